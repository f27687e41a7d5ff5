import { all, any, equal, FALSE, not, TRUE } from '../expr/build.js';
import type { Expr } from '../expr/expr.js';
import type { RegisterSlot } from '../isa/decoder.js';
import { readsTimer } from './commands.js';
import { takesEffect } from './completion.js';
import { mayDiscardFrom } from './exposure.js';
import { writeThroughPorts, type Turns } from './file-ports.js';
import type { PlanTest, Stage } from './stage.js';
import { changesMemory } from './work.js';

/** Whether the operation in `older` may discard younger ones after this cycle. */
function isUndecided(older: Stage): Expr {
  const { faulted } = older.pipeline.fields;
  const isLast = older.next.length === 0;
  const lingers = not(older.mayLeave);
  const actsLater = older.trait(`may_discard_after_${older.unit.name}`, (plan) =>
    older.next.some((next) => mayDiscardFrom(next, plan)),
  );
  const actsHere = older.trait(
    `may_discard_in_${older.unit.name}`,
    ({ action, resolver }) => (isLast && action.behaviour.calls.length > 0) || resolver === older.unit,
  );
  return any(actsLater, all(actsHere, lingers), all(older.get(faulted), isLast ? lingers : TRUE));
}

/** The same from its latch alone, so that the logic of side-by-side units forms no loop. */
function mayBeUndecided(older: Stage): Expr {
  const trait = older.trait(`may_discard_from_${older.unit.name}`, (plan) => mayDiscardFrom(older, plan));
  return any(trait, older.incoming(older.pipeline.fields.faulted));
}

/** Whether the operation in `older` has yet to read or write a register that the one in `stage` writes there. */
function stillNeeds(stage: Stage, older: Stage): Expr {
  const { decoder, structure } = stage.pipeline;
  const willRead = (slot: RegisterSlot): Expr =>
    structure.layout.reaches(older.unit, structure.readers.get(slot.file))
      ? older.trait(`needs_${slot.name}`, ({ firstUse }) => firstUse.has(slot))
      : FALSE;
  const uses = [
    ...decoder.sources.map((slot) => ({ slot, when: willRead(slot) })),
    ...decoder.destinations.map((slot) => ({ slot, when: older.willWrite(slot) })),
  ];
  const clashes = decoder.destinations.flatMap((own) =>
    uses
      .filter(({ slot }) => slot.file === own.file)
      .map(({ slot, when }) =>
        all(stage.writesHere(own), when, equal(stage.index(own), older.index(slot)), not(stage.isZero(own))),
      ),
  );
  return any(...clashes);
}

/** Timing rule 8. Returns whether a store or a register write here must wait for an older operation. */
export function buildSerialization(stage: Stage): Expr {
  const commits: PlanTest = (plan) =>
    (stage.pipeline.structure.dataPort === stage.unit && changesMemory(plan)) ||
    [...plan.writers.values()].includes(stage.unit);
  const isTimed = readsTimer(stage);
  if (!stage.plans.some(commits) && isTimed === FALSE) return FALSE;
  const { ahead, elders } = stage;
  const undecided = elders.map((older) =>
    all(stage.hasOlderIn(older), ahead.includes(older) ? isUndecided(older) : mayBeUndecided(older)),
  );
  return any(
    all(any(stage.trait(`commits_in_${stage.unit.name}`, commits), isTimed), any(...undecided)),
    ...elders.map((older) => all(stage.hasOlderIn(older), stillNeeds(stage, older))),
  );
}

export function buildWrites(stage: Stage, allTurns: readonly Turns[]): void {
  const { isa, decoder, fields } = stage.pipeline;
  for (const file of isa.files) {
    const turns = allTurns.find((one) => one.file === file);
    const isEarlyTurn = turns ? all(stage.writesEarly, not(turns.isLast), not(stage.flush)) : FALSE;
    const writes = decoder.destinations
      .filter(
        (slot) => slot.file === file && stage.plans.some(({ writers }) => writers.get(slot) === stage.unit),
      )
      .map((slot) => {
        const acts = all(any(stage.advance, isEarlyTurn), not(stage.get(fields.faulted)));
        const enable = stage.signal(
          'writeback',
          `write_${slot.name}`,
          all(acts, stage.writesHere(slot), takesEffect(stage, slot)),
        );
        return { slot, enable, index: stage.index(slot), value: stage.get(fields.value(slot)) };
      });
    if (writes.length > 0) writeThroughPorts(stage, writes, turns);
  }
}
