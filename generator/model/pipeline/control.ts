import { all, any, FALSE, not, TRUE } from '../expr/build.js';
import type { Expr } from '../expr/expr.js';
import type { RegisterSlot } from '../isa/decoder.js';
import { restarts } from '../isa/effects.js';
import { CONTROL } from '../netlist/builder.js';
import { buildSync, syncTests } from './commands.js';
import { buildSerialization, buildWrites } from './commit.js';
import { buildCompletion, type Completion } from './completion.js';
import { awaitsOlderJump, jumpOf } from './delay-slots.js';
import { lacksSharedPort, turnsAt, type Turns } from './file-ports.js';
import { buildAccess, buildFetch } from './memory-ports.js';
import type { Operands } from './operands.js';
import { buildOrderHazard, buildSteering } from './order.js';
import type { PlanTest, Stage, StallCause } from './stage.js';
import { buildCondition } from './stated.js';
import { buildRequest } from './traps.js';
import { buildSteps, buildTimer } from './work.js';

const STALL_NOTES: Partial<Record<StallCause, string>> = {
  data: 'The newest value of a source is not on offer.',
  serialize:
    'An older operation may still discard this one or needs a register that it writes, so it must have no effect yet.',
  fetch: 'Memory has not delivered the instruction.',
  memory: 'Memory has not taken the access.',
  busy: 'The operation needs more cycles here.',
  order: 'The operation would not complete after an older one on another path.',
  port: 'The operation waits for its turn at a port.',
};

export interface BuiltStage {
  /** The value of each source that some operation first uses there. */
  readonly operands: ReadonlyMap<RegisterSlot, Expr>;
  /** In the last stage. */
  readonly completion?: Completion;
}

function control(stage: Stage, name: string, value: Expr, about?: string): Expr {
  return stage.signal('controller', name, value, { ...CONTROL, about });
}

function stallIf(stage: Stage, cause: StallCause, condition: Expr): Expr {
  const earlier = stage.stalls.get(cause) ?? FALSE;
  if (condition === FALSE) return earlier;
  const stall = control(
    stage,
    `stall_${cause}`,
    any(earlier, all(stage.valid, condition)),
    STALL_NOTES[cause],
  );
  if (stall !== FALSE) stage.stalls.set(cause, stall);
  return stall;
}

/** Whether the operation in `stage` ends the run, or takes a trap. */
function ends(stage: Stage): Expr {
  const { faulted, exits } = stage.pipeline.fields;
  return stage.next.length === 0 ? any(stage.get(faulted), stage.get(exits)) : FALSE;
}

function discards(stage: Stage): Expr {
  const { fields, prediction } = stage.pipeline;
  return any(prediction?.redirects(stage) ?? stage.get(fields.taken(stage.unit)), ends(stage));
}

/** Whether a redirect by `stage`, given that there is one, lets the operations in its delay slots run. */
function sparesSlot(stage: Stage): Expr {
  if (!stage.pipeline.isa.pc.hasDelaySlot) return FALSE;
  const resolves: PlanTest = ({ resolver }) => resolver === stage.unit;
  const { fields, prediction } = stage.pipeline;
  const delays = stage.trait('delays_jump', ({ action }) => !restarts(action.behaviour), resolves);
  return all(
    any(prediction?.steers(stage) ?? FALSE, all(delays, not(stage.get(fields.annuls)))),
    not(ends(stage)),
  );
}

/** Timing rule 6: an older operation's redirect discards this one, unless it is in a delay slot. */
function buildFlush(stage: Stage): void {
  const { ages, isa } = stage.pipeline;
  const { ahead, elders } = stage;
  const discardedBy = (older: Stage): Expr => {
    const isAhead = ahead.includes(older);
    if (!isAhead && !older.plans.some(({ resolver }) => resolver === older.unit)) return FALSE;
    // Were the one beside discarded in turn, this one would be too. Leaving that out avoids a loop of logic.
    const redirects = isAhead
      ? older.redirect
      : older.promised('would_redirect', () => all(older.valid, older.mayLeave, discards(older)));
    const spares =
      isAhead || !isa.pc.hasDelaySlot ? older.sparesSlot : older.promised('spares_slot', sparesSlot);
    const between =
      spares === FALSE
        ? []
        : elders.map((other) => all(stage.hasOlderIn(other), ages.isOlder(older, other), other.isCounted));
    const { delaySlots } = isa.pc;
    const isBeyondSlots = stage.tally(`behind_${older.unit.name}`, between, delaySlots)(delaySlots);
    return all(redirects, ages.isOlder(older, stage), any(not(spares), isBeyondSlots));
  };
  const flushes = new Map(elders.map((older) => [older, discardedBy(older)]));
  stage.flush = control(stage, 'flush', any(...flushes.values()));
  const isAllAhead = elders.every((older) => ahead.includes(older) || flushes.get(older) === FALSE);
  stage.flushFromAhead = isAllAhead ? stage.flush : any(...ahead.map((older) => flushes.get(older) ?? FALSE));
}

/** Operands, steps and memory: all that the operation does before it can leave. */
function buildWork(stage: Stage, operands: Operands, mayLinger: boolean): BuiltStage['operands'] {
  const { structure, decoder, fields } = stage.pipeline;
  const { waits, lacksPort } = operands.gather(stage);
  stage.hazards.data = stallIf(stage, 'data', waits);
  stallIf(stage, 'port', lacksPort);
  const used = decoder.sources.filter((slot) =>
    stage.plans.some(({ firstUse }) => firstUse.get(slot) === stage.unit),
  );
  const usedValues = new Map(used.map((slot) => [slot, stage.get(fields.value(slot))]));
  const busy = buildTimer(stage);
  stallIf(stage, 'busy', busy);
  const computed = buildSteps(stage, 'execute', {
    when: stage.valid,
    settled: not(any(busy, stage.lacksOperand)),
  });
  for (const [carried, value] of computed) stage.set(carried, value);
  stallIf(stage, 'serialize', any(buildSerialization(stage), awaitsOlderJump(stage)));
  if (stage.unit === structure.fetchPort) {
    const fetch = buildFetch(stage);
    stallIf(stage, 'fetch', fetch.waits);
    stallIf(stage, 'port', fetch.lacksPort);
  }
  // Until its last turn at the read ports an operation has no address, and cannot be waiting for memory.
  if (stage.unit === structure.dataPort)
    stallIf(stage, 'memory', all(not(lacksPort), buildAccess(stage, mayLinger)));
  stage.unfinished = any(...stage.stalls.values());
  return usedValues;
}

/** Whether the operation stays, by the derived interlocks or by the condition that the spec states in their place. */
function buildStall(stage: Stage, writeTurns: readonly Turns[]): void {
  const stated = stage.pipeline.structure.statedStalls.get(stage.unit);
  stage.hazards.order = stallIf(stage, 'order', buildOrderHazard(stage));
  const lacksPort = lacksSharedPort(stage);
  const hasTurnsLeft = not(all(...writeTurns.map(({ isLast }) => isLast)));
  stage.writesEarly = all(stage.valid, hasTurnsLeft, not(stage.unfinished), not(lacksPort));
  for (const turns of writeTurns) turns.count(stage.writesEarly);
  stallIf(stage, 'port', any(hasTurnsLeft, lacksPort));
  const syncs = stage.next.length === 0 ? buildSync(stage) : FALSE;
  if (syncs !== FALSE) stage.unfinished = any(stage.unfinished, stallIf(stage, 'memory', syncs));
  if (stated) {
    const stall = stage.net('stated_stall', 1, {
      ...CONTROL,
      about: 'The stall condition that the spec states.',
    });
    stage.pipeline.netlist.equation(
      'controller',
      stall,
      all(stage.valid, buildCondition(stated.condition, stage)),
    );
    // The derived hazards are left only to name the cause.
    for (const cause of ['data', 'order'] as const) {
      const hazard = stage.hazards[cause];
      if (hazard !== FALSE) stage.stalls.set(cause, control(stage, `stated_${cause}`, all(stall, hazard)));
    }
    stage.stalls.set('stated', stall);
    // A counter's value is final only in the cycle in which the operation retires.
    if (stage.next.length === 0) stage.unfinished = any(stage.unfinished, stall);
  }
  stage.stall = any(...stage.stalls.values());
  stage.mayLeave = all(not(stage.stall), stated ? TRUE : stage.nextIsFree);
}

/** Builds a unit's logic. The stages ahead of it must be built. */
export function buildStage(stage: Stage, operands: Operands): BuiltStage {
  const { isa, structure } = stage.pipeline;
  const writeTurns = isa.files.flatMap((file) => turnsAt(stage, file, 'write') ?? []);
  const sharesPort = structure.dataPaths.some(
    ({ unit, sharedPort }) => unit === stage.unit && sharedPort !== undefined,
  );
  const maySync =
    stage.next.length === 0 && Object.values(syncTests(stage)).some((test) => stage.plans.some(test));
  const mayLinger = writeTurns.length > 0 || sharesPort || maySync || structure.statedStalls.has(stage.unit);
  stage.hasBegun = true;
  buildFlush(stage);
  buildSteering(stage);
  const used = buildWork(stage, operands, mayLinger);
  stage.pipeline.prediction?.build(stage);
  buildStall(stage, writeTurns);
  if (stage.unit === structure.decodeUnit)
    stage.repeats = control(
      stage,
      'repeats',
      all(stage.valid, stage.continues),
      'The operation stays for a further step.',
    );
  stage.free = control(stage, 'free', any(not(stage.valid), all(stage.mayLeave, not(stage.repeats))));
  stage.advance = control(stage, 'advance', all(stage.valid, stage.mayLeave, not(stage.flush)));

  if (stage.unit.position === structure.decodeUnit.position - 1) buildRequest(stage);
  const completion =
    stage.next.length === 0 ? buildCompletion(stage, stage.continues, () => jumpOf(stage)) : undefined;
  stage.redirect = control(
    stage,
    'redirect',
    all(stage.advance, discards(stage)),
    'Younger operations are discarded.',
  );
  stage.sparesSlot = sparesSlot(stage);
  buildWrites(stage, writeTurns);
  for (const work of stage.afterControl) work();
  return { operands: used, completion };
}
