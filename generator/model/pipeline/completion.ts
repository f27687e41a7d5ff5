import { all, FALSE, mux, not } from '../expr/build.js';
import type { Expr } from '../expr/expr.js';
import type { RegisterSlot } from '../isa/decoder.js';
import { DATA } from '../netlist/builder.js';
import { buildRetiredJumps, type Jump, type RetiredJumps } from './delay-slots.js';
import { accessBytes, accessesTwice, makesAccess } from './memory-ports.js';
import type { Seat } from './seat.js';
import { buildTrap, type Trap } from './traps.js';
import { buildSteps, stores } from './work.js';

/** Whether a write of a slot changes its register, given that the operation has not faulted. */
export function takesEffect(stage: Seat, slot: RegisterSlot): Expr {
  const { exits, omits } = stage.pipeline.fields;
  return all(not(stage.isZero(slot)), not(stage.get(exits)), not(stage.get(omits(slot))));
}

/** Reports what the operation in a seat of the last unit has done. */
export function buildRetirementPort(stage: Seat, enable: Expr, continues: Expr = FALSE): void {
  const { isa, decoder, fields } = stage.pipeline;
  const writes = decoder.destinations.flatMap((slot, position): [string, Expr][] => [
    [`write${position}`, all(stage.writes(slot), takesEffect(stage, slot))],
    [`index${position}`, stage.index(slot)],
    [`value${position}`, stage.get(fields.value(slot))],
  ]);
  const store = all(stage.trait('stores', stores), makesAccess(stage));
  const storesTwice = all(store, accessesTwice(stage));
  stage.port('writeback', 'retire', {
    enable,
    ...(continues !== FALSE && { continues }),
    pc: stage.get(fields.pc),
    word: stage.ofInstruction(isa.fetch.traced, stage.get(fields.word)),
    ...Object.fromEntries(writes),
    store,
    address: stage.get(fields.address),
    bytes: accessBytes(stage),
    data: stage.get(fields.storeData),
    ...(storesTwice !== FALSE && {
      second_store: storesTwice,
      second_data: stage.get(fields.secondStoreData),
    }),
  });
}

export interface Completion {
  readonly retires: Expr;
  readonly halts: Expr;
  readonly trap: Trap;
  /** With delay slots. */
  readonly jumps?: RetiredJumps;
}

/** What only the last unit does: host services, exceptions and retirement. */
export function buildCompletion(
  stage: Seat,
  continues: Expr,
  ownJump: () => Jump,
  mayAsk = stage.valid,
): Completion {
  const { isa, fields } = stage.pipeline;
  const faulted = stage.get(fields.faulted);
  const acts = all(stage.advance, not(faulted));
  const retires = stage.signal('writeback', 'retires', all(acts, not(continues)));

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
    when: mayAsk,
    settled: not(stage.stall),
    prefix: 'answered_',
    leaves: [[isa.leaves.hostResult, result]],
  });
  for (const [carried, value] of answered) stage.set(carried, value);

  const pc = stage.get(fields.pc);
  const jumps = buildRetiredJumps(stage, ownJump);
  const trap = buildTrap(stage, retires, jumps);
  const stops = mux(faulted, not(trap.isHandled), stage.get(fields.exits));
  const halts = stage.signal('controller', 'halts', all(stage.advance, stops));
  stage.port('writeback', 'exception', {
    enable: all(stage.advance, faulted, not(trap.isHandled)),
    exception: stage.get(fields.exception),
    pc,
    detail: stage.get(fields.detail),
  });
  buildRetirementPort(stage, continues === FALSE ? retires : acts, continues);
  return { retires, halts, trap, jumps };
}
