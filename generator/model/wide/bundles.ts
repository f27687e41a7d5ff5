import { all, any, binary, constant, extend, FALSE, mux, not, substitution, TRUE } from '../expr/build.js';
import { bitsFor, type Expr } from '../expr/expr.js';
import type { Action, Bundles } from '../isa/types.js';
import { DATA } from '../netlist/builder.js';
import { DECISION, runsAlone } from './design.js';
import type { Lane } from './lane.js';
import { exceeds } from './numbers.js';
import type { Ring } from './ring.js';

/** The bundle at the front of the decoding unit. Its operations are in the lanes that are valid. */
export interface Bundle {
  readonly isWhole: Expr;
  readonly isIllegal: Expr;
}

/** Whether the operations break one of the rules that the back end does not keep by seating them. */
function breaksRule(lanes: readonly Lane[], bundles: Bundles): Expr {
  const rules = bundles.rules.filter(({ isSeating }) => !isSeating);
  const { isa, fields, netlist } = lanes[0].pipeline;
  if (rules.length === 0) return FALSE;
  const widths = rules.map(({ uses }) => Math.max(1, ...[...uses.values()].map(({ width }) => width)));
  const taken = lanes.map((lane) => {
    const bind = substitution(new Map([[isa.leaves.word, lane.get(fields.word)]]));
    const outputs = widths.map((width, at) =>
      lane.net(`rule${at}_use`, width, { ...DATA, about: rules[at].name }),
    );
    netlist.blocks.push({
      ...{ kind: 'dispatch', unit: lane.scope, primitive: 'decode', action: lane.get(fields.action) },
      about: 'What the operation takes under each slot rule.',
      when: lane.valid,
      settled: TRUE,
      outputs,
      defaults: widths.map((width) => constant(0, width)),
      cases: isa.operations.map((action) => ({
        action,
        values: rules.map(({ uses }, at) =>
          uses.has(action) ? extend(bind(uses.get(action)!), widths[at]) : undefined,
        ),
      })),
    });
    return outputs;
  });
  const broken = rules.map(({ most }, at) => {
    const width = widths[at] + bitsFor(lanes.length);
    const none = constant(0, width);
    return exceeds(
      lanes.reduce(
        (sum, lane, place) => binary('add', sum, mux(lane.valid, extend(taken[place][at], width), none)),
        none,
      ),
      most,
    );
  });
  return lanes[0].signal('decode', 'breaks_rule', any(...broken), DECISION);
}

/** Finds the lanes that make a bundle. One that is illegal goes on as its first operation alone, which raises the exception. */
export function buildBundle(lanes: readonly Lane[], fetched: Ring, seatsAll: Expr): Bundle {
  const [first] = lanes;
  const design = first.pipeline;
  const { isa, decoder, fields } = design;
  const bundles = isa.bundles!;
  let isOpen = TRUE;
  const ends = lanes.map((lane, at) => {
    design.define(lane.valid, all(isOpen, fetched.has(at)));
    const says = substitution(new Map([[isa.leaves.word, lane.get(fields.word)]]))(bundles.continues);
    const isUnfetched = lane.trait('is_unfetched', ({ action }) =>
      decoder.fetchFaults.some((fault) => fault.action === action),
    );
    isOpen = lane.control(
      'joins_next',
      all(lane.valid, lane.signal('decode', 'says_more', says, DECISION), not(isUnfetched)),
    );
    return all(lane.valid, not(isOpen));
  });
  const operations = new Set<Action>(isa.operations);
  const isLoner = (lane: Lane): Expr =>
    all(
      lane.valid,
      lane.trait('is_loner', (plan) => runsAlone(plan) || !operations.has(plan.action)),
    );
  const hasLoner = lanes.length > 1 ? all(lanes[1].valid, any(...lanes.map(isLoner))) : FALSE;
  const isIllegal = design.signal(
    first.unit.name,
    'is_illegal',
    any(isOpen, hasLoner, breaksRule(lanes, bundles), not(seatsAll)),
    'The bundle breaks a rule.',
  );

  const wasFaulted = first.get(fields.faulted);
  const exception = constant(decoder.exceptions.indexOf('illegal_bundle'), fields.exception.width);
  first.carry('decode', fields.exception, mux(wasFaulted, first.get(fields.exception), exception));
  first.carry('decode', fields.faulted, any(wasFaulted, isIllegal));
  return { isWhole: design.signal(first.unit.name, 'is_whole', any(...ends, isOpen)), isIllegal };
}
