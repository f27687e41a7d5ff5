import { all, any, constant, FALSE, mux, not, substitution, TRUE } from '../expr/build.js';
import { mentions, refsOf, type Expr, type Ref } from '../expr/expr.js';
import type { RegisterSlot } from '../isa/decoder.js';
import { needsLoadedData, restarts } from '../isa/effects.js';
import { actionsOf } from '../isa/steps.js';
import type { Action, InstructionSet } from '../isa/types.js';
import { DATA } from '../netlist/builder.js';
import type { PlanTest, Seat } from './seat.js';

/** An operation that has younger ones fetched again is not predicted, even if it jumps. */
export const isPredictable: PlanTest = ({ action: { behaviour } }) => behaviour.jump && !restarts(behaviour);

/** What the decoding unit can tell of a jump. It is all read off the behaviour. */
export interface BranchFacts {
  readonly mayJump: Expr;
  readonly isCertain: Expr;
  /** Whether its target follows from the instruction, and that target. */
  readonly isDirect: Expr;
  readonly target: Expr;
  /** For each register that it may link in, whether it does. */
  readonly links: readonly { readonly when: Expr; readonly slot: RegisterSlot }[];
  /** The same for each register that its target comes from. */
  readonly through: readonly { readonly when: Expr; readonly slot: RegisterSlot }[];
  readonly isLoaded: Expr;
}

type Test = (expr: Expr) => boolean;

/** A condition on known values alone, under which `condition` is sure to hold. */
function surely(condition: Expr, isKnown: Test, depth = 0): Expr {
  const [a, b, c] = condition.args;
  if (isKnown(condition)) return condition;
  const sure = (part: Expr): Expr => (depth < 24 ? surely(part, isKnown, depth + 1) : FALSE);
  const isNegated = condition.kind === 'not';
  const inner = isNegated ? a : condition;
  const parts = inner.args.map((part) => (isNegated && part.width === 1 ? not(part) : part));
  if (inner.kind === 'mux') {
    const [choice, then, otherwise] = isNegated ? [inner.args[0], parts[1], parts[2]] : [a, b, c];
    return isKnown(choice) ? mux(choice, sure(then), sure(otherwise)) : all(sure(then), sure(otherwise));
  }
  if (inner.kind !== 'binary' || !['and', 'or'].includes(inner.operator)) return FALSE;
  return ((inner.operator === 'and') === isNegated ? any : all)(...parts.map(sure));
}

/** Whether a value is, at least sometimes, an address near the operation's own. */
function isLink(value: Expr, pc: Ref): boolean {
  if (value.kind === 'mux') return value.args.slice(1).some((part) => isLink(part, pc));
  return refsOf([value]).length === 1 && mentions(value, pc);
}

/** A step gets what an earlier one has loaded through a register. */
function jumpsThroughMemory(action: Action, { leaves, operations }: InstructionSet): boolean {
  const steps = operations.map(actionsOf).find((actions) => actions.indexOf(action) > 0) ?? [];
  return (
    needsLoadedData(action.behaviour.jump!.target, leaves) ||
    steps.some(({ behaviour }) => behaviour.accesses.some(({ stored }) => !stored))
  );
}

export function buildBranchFacts(stage: Seat): BranchFacts {
  const { isa, decoder, fields, netlist } = stage.pipeline;
  const { leaves } = isa;
  const actions = [...new Set(stage.plans.filter(isPredictable).map(({ action }) => action))];
  const knownIn = ({ behaviour }: Action): Test => {
    const known: Expr[] = [leaves.pc, leaves.word, ...behaviour.immediates.map(({ value }) => value)];
    return (expr) => refsOf([expr]).every((leaf) => known.includes(leaf));
  };
  const cases = actions.map((action) => {
    const { jump, immediates } = action.behaviour;
    const isKnown = knownIn(action);
    const values = [
      not(surely(not(jump!.when), isKnown)),
      surely(jump!.when, isKnown),
      isKnown(jump!.target) ? jump!.target : undefined,
    ];
    const bind = (expr: Expr): Expr => {
      const given = decoder.immediates.flatMap((slot): [Expr, Expr][] => {
        const use = slot.uses.get(action);
        return use ? [[immediates[use.position].value, stage.get(fields.value(slot))]] : [];
      });
      return substitution(
        new Map([...given, [leaves.pc, stage.get(fields.pc)], [leaves.word, stage.get(fields.word)]]),
      )(expr);
    };
    return { action, values: values.map((value) => value && bind(value)) };
  });
  const outputs = [
    stage.net('may_jump', 1, DATA),
    stage.net('must_jump', 1, DATA),
    stage.net('direct_target', isa.wordSize, DATA),
  ];
  netlist.blocks.push({
    ...{ kind: 'dispatch', unit: stage.scope, primitive: 'predictor', action: stage.get(fields.action) },
    when: all(stage.valid, stage.trait('is_predictable', isPredictable)),
    settled: TRUE,
    outputs,
    defaults: outputs.map(({ width }) => constant(0, width)),
    cases,
  });
  const fact = (name: string, test: (action: Action) => unknown): Expr =>
    stage.trait(name, ({ action }) => test(action), isPredictable);
  const targetOf = ({ behaviour }: Action): Expr => behaviour.jump!.target;
  const slotsWhere = (
    slots: readonly RegisterSlot[],
    prefix: string,
    test: (action: Action, position: number) => boolean,
  ) =>
    slots
      .map((slot) => ({
        slot,
        when: fact(
          `${prefix}_${slot.name}`,
          (action) => slot.uses.has(action) && test(action, slot.uses.get(action)!.position),
        ),
      }))
      .filter(({ when }) => when !== FALSE);
  return {
    mayJump: outputs[0],
    isCertain: outputs[1],
    target: outputs[2],
    isDirect: fact('jumps_directly', (action) => knownIn(action)(targetOf(action))),
    isLoaded: fact('jumps_through_memory', (action) => jumpsThroughMemory(action, isa)),
    links: slotsWhere(decoder.destinations, 'links_in', ({ behaviour }, at) =>
      isLink(behaviour.writes[at].value, leaves.pc),
    ),
    through: slotsWhere(decoder.sources, 'jumps_through', (action, at) =>
      mentions(targetOf(action), action.behaviour.sources[at].value),
    ),
  };
}
