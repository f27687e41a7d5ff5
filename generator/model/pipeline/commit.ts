import { all, any, equal, FALSE, not, TRUE } from '../expr/build.js';
import type { Expr } from '../expr/expr.js';
import type { RegisterSlot } from '../isa/decoder.js';
import { DATA } from '../netlist/builder.js';
import type { PlanTest, Stage } from './stage.js';
import { accessBytes, buildSteps, makesAccess, stores } from './work.js';

/** Timing rule 8. Returns whether a store or a register write here must wait for an older operation. */
export function buildSerialization(stage: Stage): Expr {
  const { structure, fields } = stage.pipeline;
  const commits: PlanTest = (plan) =>
    (structure.dataPort === stage.unit && stores(plan)) ||
    [...plan.finish.keys()].some(({ file }) => structure.writers.get(file) === stage.unit);
  if (!stage.pipeline.plans.some(commits)) return FALSE;

  const undecided = stage.ahead.map((older) => {
    const { position, name } = older.unit;
    const isLast = older.ahead.length === 0;
    const lingers = any(older.stall, not(older.nextIsFree));
    const actsLater = older.trait(
      `may_discard_after_${name}`,
      ({ action, resolver, steps }) =>
        (!isLast && action.behaviour.calls.length > 0) ||
        (resolver?.position ?? 0) > position ||
        steps.some(({ field, unit }) => field === fields.faulted && unit.position > position),
    );
    const actsHere = older.trait(
      `may_discard_in_${name}`,
      ({ action, resolver }) => (isLast && action.behaviour.calls.length > 0) || resolver === older.unit,
    );
    return all(
      older.valid,
      any(actsLater, all(actsHere, lingers), all(older.get(fields.faulted), isLast ? lingers : TRUE)),
    );
  });
  return all(stage.trait(`commits_in_${stage.unit.name}`, commits), any(...undecided));
}

/** Whether the operation in `stage` changes the register of a slot, given that it has not faulted. */
function changes(stage: Stage, slot: RegisterSlot): Expr {
  const isZero = slot.file.zero === undefined ? FALSE : equal(stage.index(slot), slot.file.zero);
  return all(stage.writes(slot), not(isZero), not(stage.get(stage.pipeline.fields.exits)));
}

export function buildWrites(stage: Stage): void {
  const { structure, decoder, fields } = stage.pipeline;
  for (const slot of decoder.destinations.filter(({ file }) => structure.writers.get(file) === stage.unit)) {
    const writes = all(stage.advance, not(stage.get(fields.faulted)), changes(stage, slot));
    const enable = stage.signal('writeback', `write_${slot.name}`, writes);
    stage.port(
      'register-file',
      'write',
      { enable, index: stage.index(slot), value: stage.get(fields.value(slot)) },
      {},
      slot.file,
    );
  }
}

/** What only the last unit does: host services, exceptions and retirement. Returns whether an operation retires. */
export function buildCompletion(stage: Stage): Expr {
  const { isa, decoder, fields } = stage.pipeline;
  const faulted = stage.get(fields.faulted);
  const retires = stage.signal('writeback', 'retires', all(stage.advance, not(faulted)));

  const result = stage.net('host_result', isa.wordSize, DATA);
  const args = Object.fromEntries(
    [0, 1, 2].map((position) => [`argument${position}`, stage.get(fields.argument(position))]),
  );
  stage.port(
    'writeback',
    'host',
    { enable: all(retires, stage.get(fields.calls)), service: stage.get(fields.service), ...args },
    { result },
  );
  const answered = buildSteps(stage, 'host', {
    when: stage.valid,
    settled: not(stage.stall),
    prefix: 'answered_',
    leaf: [isa.leaves.hostResult, result],
  });
  for (const [carried, value] of answered) stage.set(carried, value);

  const pc = stage.get(fields.pc);
  stage.port('writeback', 'exception', {
    enable: all(stage.advance, faulted),
    exception: stage.get(fields.exception),
    pc,
    detail: stage.get(fields.detail),
  });
  const writes = decoder.destinations.flatMap((slot, position): [string, Expr][] => [
    [`write${position}`, changes(stage, slot)],
    [`index${position}`, stage.index(slot)],
    [`value${position}`, stage.get(fields.value(slot))],
  ]);
  stage.port('writeback', 'retire', {
    enable: retires,
    pc,
    word: stage.get(fields.word),
    ...Object.fromEntries(writes),
    store: all(stage.trait('stores', stores), makesAccess(stage)),
    address: stage.get(fields.address),
    bytes: accessBytes(stage),
    data: stage.get(fields.storeData),
  });
  return retires;
}
