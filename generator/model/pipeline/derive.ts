import { all, any, FALSE, not } from '../expr/build.js';
import type { Expr, Ref } from '../expr/expr.js';
import type { Decoder, RegisterSlot, Slot } from '../isa/decoder.js';
import type { InstructionSet } from '../isa/types.js';
import { CONTROL } from '../netlist/builder.js';
import type { Netlist, Port } from '../netlist/netlist.js';
import { fold, hasEffect, prune } from '../netlist/simplify.js';
import { buildCompletion, buildSerialization, buildWrites } from './commit.js';
import { buildLatches } from './latches.js';
import { Operands } from './operands.js';
import type { Bypass, Structure } from './paths.js';
import { Derivation, STALL_CAUSES, type PlanTest, type Stage, type StallCause } from './stage.js';
import type { Plan } from './steps.js';
import type { Unit } from './structure.js';
import { buildAccess, buildFetch, buildSteps, buildTimer } from './work.js';

/** The slot whose index or value a result of the `decode` port is, if it is not a trait or the action. */
export function slotOf({ sources, destinations, immediates }: Decoder, result: string): Slot | undefined {
  const registers = [...sources, ...destinations];
  return (
    registers.find(({ name }) => result === `${name}_index`) ??
    immediates.find(({ name }) => result === `${name}_value`)
  );
}

/** Where to find a unit's state and control in the netlist. */
export interface UnitControl {
  readonly unit: Unit;
  readonly valid: Expr;
  readonly pc: Expr;
  /** Absent before the decoding unit. */
  readonly action?: Expr;
  /** One signal for each cause for which it may keep its operation. */
  readonly stalls: readonly Expr[];
  readonly advance: Expr;
  readonly flush: Expr;
  /** Whether it discards the operations behind it. */
  readonly redirect: Expr;
  /** Whether the next operation, as its delay slot, is then spared. */
  readonly sparesSlot: Expr;
  /** Cycles that the operation has worked here, where any operation takes several. */
  readonly elapsed?: Expr;
  /** The value of each source that some operation first uses here. */
  readonly operands: ReadonlyMap<RegisterSlot, Expr>;
}

export interface Pipeline extends Structure {
  readonly plans: readonly Plan[];
  readonly netlist: Netlist;
  readonly control: readonly UnitControl[];
  /** Each slot's index as the decoding unit has it. */
  readonly indices: ReadonlyMap<RegisterSlot, Expr>;
  readonly stallCauses: readonly StallCause[];
  readonly idleBypasses: readonly Bypass[];
}

const STALL_NOTES: Partial<Record<StallCause, string>> = {
  data: 'The newest value of a source is not on offer.',
  serialize: 'An older operation may still discard this one, which must have no effect before then.',
  fetch: 'Memory has not delivered the instruction.',
  memory: 'Memory has not taken the access.',
  busy: 'The operation needs more cycles here.',
};

function buildStage(stage: Stage, operands: Operands): Map<RegisterSlot, Expr> {
  const { structure, decoder, fields, plans } = stage.pipeline;
  const control = (name: string, value: Expr, about?: string): Expr =>
    stage.signal('controller', name, value, { ...CONTROL, about });
  const stallIf = (cause: StallCause, condition: Expr): void => {
    const stall = control(`stall_${cause}`, all(stage.valid, condition), STALL_NOTES[cause]);
    if (stall !== FALSE) stage.stalls.set(cause, stall);
  };

  stage.flush = control('flush', any(...stage.ahead.map((older) => stage.discardedBy(older))));
  stallIf('data', operands.gather(stage));
  const used = decoder.sources.filter((slot) =>
    plans.some(({ firstUse }) => firstUse.get(slot) === stage.unit),
  );
  const usedValues = new Map(used.map((slot) => [slot, stage.get(fields.value(slot))]));
  const busy = buildTimer(stage);
  stallIf('busy', busy);
  const computed = buildSteps(stage, 'execute', {
    when: stage.valid,
    settled: not(any(busy, stage.lacksOperand)),
  });
  for (const [carried, value] of computed) stage.set(carried, value);
  stallIf('serialize', buildSerialization(stage));
  if (stage.unit === structure.fetchPort) stallIf('fetch', buildFetch(stage));
  if (stage.unit === structure.dataPort) stallIf('memory', buildAccess(stage));

  stage.stall = any(...stage.stalls.values());
  const mayLeave = all(not(stage.stall), stage.nextIsFree);
  stage.free = control('free', any(not(stage.valid), mayLeave));
  stage.advance = control('advance', all(stage.valid, mayLeave, not(stage.flush)));
  return usedValues;
}

function usedCauses(netlist: Netlist): StallCause[] {
  const causeValues = netlist.blocks.flatMap((block) => {
    if (block.kind === 'port') return block.port === 'account' ? [block.inputs.cause] : [];
    if (block.kind !== 'update') return [];
    return block.cases.flatMap(({ assignments }) =>
      assignments
        .filter(({ target }) => netlist.nets.get(target)?.kind === 'cause')
        .map(({ value }) => value),
    );
  });
  const leaves = (expr: Expr): Expr[] => (expr.kind === 'mux' ? expr.args.slice(1).flatMap(leaves) : [expr]);
  const numbers = causeValues
    .flatMap(leaves)
    .flatMap((leaf) => (leaf.kind === 'const' ? [Number(leaf.value)] : []));
  return STALL_CAUSES.filter((cause, number) => cause === 'fill' || numbers.includes(number));
}

/** The decoder is placed last, when it is known what is asked of it, before all that reads it. */
function insertDecoder(derivation: Derivation): void {
  const { netlist, fields, stages, structure } = derivation;
  const stage = stages[structure.decodeUnit.position];
  const results = Object.fromEntries(
    [...stage.decoded].map(([carried, net]): [string, Ref] => [carried.name, net]),
  );
  const inputs = { pc: stage.get(fields.pc), word: stage.get(fields.word) };
  const port: Port = {
    kind: 'port',
    unit: stage.unit.name,
    primitive: 'decode',
    port: 'decode',
    inputs,
    results,
  };
  netlist.blocks.splice(
    netlist.blocks.findIndex(({ unit }) => unit === stage.unit.name),
    0,
    port,
  );
}

/** Works out every stall, flush and forward, and the fields of every latch. */
export function derivePipeline(
  isa: InstructionSet,
  decoder: Decoder,
  structure: Structure,
  plans: readonly Plan[],
): Pipeline {
  const derivation = new Derivation(isa, decoder, structure, plans);
  const { stages, fields } = derivation;
  const operands = new Operands(stages);
  const control: UnitControl[] = [];
  let [retires, halts] = [FALSE, FALSE];

  for (const stage of [...stages].reverse()) {
    const usedValues = buildStage(stage, operands);
    const isLast = stage.ahead.length === 0;
    const ends = isLast ? any(stage.get(fields.faulted), stage.get(fields.exits)) : FALSE;
    if (isLast) retires = buildCompletion(stage);
    if (isLast) halts = stage.signal('controller', 'halts', all(stage.advance, ends));
    const jumps = all(stage.advance, any(stage.get(fields.taken(stage.unit)), ends));
    stage.redirect = stage.signal('controller', 'redirect', jumps, {
      ...CONTROL,
      about: 'Younger operations are discarded.',
    });
    if (isa.pc.hasDelaySlot) {
      const resolves: PlanTest = ({ resolver }) => resolver === stage.unit;
      const isDelayed = stage.trait('delays_jump', ({ action }) => !action.behaviour.refetches, resolves);
      stage.sparesSlot = all(isDelayed, not(ends));
    }
    buildWrites(stage);
    for (const work of stage.afterControl) work();
    const { unit, valid, advance, flush, redirect, elapsed } = stage;
    const action = unit.kind === 'FetchUnit' ? undefined : stage.get(fields.action);
    control.unshift({
      unit,
      valid,
      pc: stage.get(fields.pc),
      action,
      stalls: [...stage.stalls.values()],
      advance,
      flush,
      redirect,
      sparesSlot: stage.sparesSlot,
      elapsed,
      operands: usedValues,
    });
  }
  operands.finish();
  const decoding = stages[structure.decodeUnit.position];
  const indices = new Map(
    [...decoder.sources, ...decoder.destinations].map((slot) => [slot, decoding.index(slot)]),
  );
  buildLatches(stages, retires, halts);
  insertDecoder(derivation);

  const folded = fold(derivation.netlist);
  const { rewrite } = folded;
  const observed = control.flatMap(({ action, operands }) => [
    ...(action ? [action] : []),
    ...operands.values(),
  ]);
  const netlist = prune(folded, hasEffect, [...indices.values(), ...observed].map(rewrite));
  return {
    ...structure,
    plans,
    netlist,
    control: control.map((one) => ({
      ...one,
      valid: rewrite(one.valid),
      stalls: one.stalls.map(rewrite),
      advance: rewrite(one.advance),
      flush: rewrite(one.flush),
      redirect: rewrite(one.redirect),
      sparesSlot: rewrite(one.sparesSlot),
      operands: new Map([...one.operands].map(([slot, value]) => [slot, rewrite(value)])),
    })),
    indices,
    stallCauses: usedCauses(netlist),
    idleBypasses: structure.bypasses.filter((bypass) => !derivation.usedBypasses.has(bypass)),
  };
}
