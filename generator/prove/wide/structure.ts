import { constant, equal } from '../../model/expr/build.js';
import type { Expr } from '../../model/expr/expr.js';
import { groupBy } from '../../model/group-by.js';
import { usesDataPort } from '../../model/isa/accesses.js';
import { isPredictable } from '../../model/pipeline/branch-facts.js';
import type { Plan } from '../../model/pipeline/steps.js';
import { cyclesIn } from '../../model/pipeline/structure.js';
import { runsAlone } from '../../model/wide/design.js';
import { exceeds, minus } from '../../model/wide/numbers.js';
import { and, implies, not, or, several } from '../../targets/smv/formulas.js';
import type { Seat, WideVocabulary } from './vocabulary.js';

/** Each queue keeps to its size. */
export function* queues(say: WideVocabulary): Generator<string> {
  const { rings, window, nextSerial } = say.watch;
  for (const { held, size } of [...rings.flatMap(({ stretches }) => stretches), ...(window?.shares ?? [])])
    yield not(say.print(exceeds(held, size)));
  if (!window) return;
  yield not(say.print(exceeds(minus(window.tail, window.head), window.addresses.size)));
  yield say.print(equal(window.tail, rings.at(1)?.head ?? nextSerial));
  yield not(say.observer('overflows'));
}

/** A lane has only its own operations, and what it keeps for one goes with it. */
export function* stays(say: WideVocabulary): Generator<string> {
  const { symbols } = say;
  for (const seat of say.lanes) {
    const { scope, unit, actions, elapsed } = seat.lane!;
    const classes = symbols.classes.filter((members) => members.some((one) => actions.has(one)));
    yield implies(seat.valid, say.isOf(seat, classes));
    for (const members of classes)
      yield implies(
        and(seat.valid, say.isOf(seat, [members])),
        seat.field(say.watch.fields.faulted.name) ?? 'TRUE',
      );
    for (const members of elapsed ? classes : []) {
      const isOver = say.ifKept(
        exceeds(elapsed!, Math.max(...members.map((one) => cyclesIn(unit, one))) - 1),
      );
      if (isOver) yield not(and(say.isOf(seat, [members]), isOver));
    }
    if (elapsed) yield or(seat.valid, say.ifKept(equal(elapsed, 0)) ?? 'TRUE');
    for (const { net, logic } of symbols.control.signals.values())
      if (logic.kind === 'decision' && net.scope === scope)
        yield implies(symbols.kept(net, 'kept', ''), seat.valid);
  }
  for (const flag of say.registers(/^(served|second_word)$/)) {
    const users = say.lanes.filter((seat) => say.isIn(flag.net, seat));
    yield implies(say.nameOf(flag), or(...users.map((seat) => and(seat.valid, say.may(seat, accesses)))));
  }
}

/** The rare cycle in which nothing gets further is followed by one in which something can. */
export function* idling(say: WideVocabulary): Generator<string> {
  const halves = say.registers(/^second_word$/).map((flag) => say.nameOf(flag));
  const idle = say.observer('idle');
  yield `${idle} = 0`;
  yield or(`${idle} = 0`, and(`${idle} = 1`, or(say.isTrapping, ...halves)));
}

function accesses({ action }: Plan): unknown {
  return usesDataPort(action.behaviour);
}

/** How many operations, or bundles, have left the decoding unit since that of a seat. */
export function numbersBehind(say: WideVocabulary, seat: Seat): string {
  const younger = say.seats.filter((other) => say.isOlder(seat, other) !== 'FALSE');
  if (!say.machine.isa.bundles)
    return say.count(younger.map((other) => and(other.valid, say.isOlder(seat, other))));
  const levels = groupBy(
    younger.filter(({ lane }) => lane!.level !== seat.lane!.level),
    ({ lane }) => lane!.level,
  );
  return say.count(levels.map((level) => or(...level.map(({ valid }) => valid))));
}

/** In order, a level holds a group that is ranked from 0, and serial numbers count the operations. */
export function* groups(say: WideVocabulary): Generator<string> {
  if (say.watch.window) return;
  for (const level of groupBy(say.lanes, ({ lane }) => lane!.level)) {
    const { width } = level[0].lane!.rank!;
    const has = (seat: Seat, rank: number): string =>
      and(seat.valid, say.ifKept(equal(seat.lane!.rank!, rank)) ?? 'FALSE');
    for (let rank = 0; rank < 2 ** width; rank++) {
      const holders = level.map((seat) => has(seat, rank));
      yield* [...holders, ...several(holders)].map(not);
      if (rank > 0) yield implies(or(...holders), or(...level.map((seat) => has(seat, rank - 1))));
    }
    for (const test of [isPredictable, accesses])
      yield* several(level.map((seat) => and(seat.valid, say.may(seat, test)))).map(not);
    if (!say.machine.isa.bundles)
      yield* several(level.map((seat) => and(seat.valid, say.writes(seat)))).map(not);
    for (const seat of level) {
      for (const other of level) yield implies(seat.valid, and(other.valid, say.isOlder(other, seat)));
      yield* routes(say, seat, level);
    }
  }
  for (const seat of say.lanes.filter(({ serial }) => serial))
    yield implies(
      seat.valid,
      `${say.print(say.watch.nextSerial)} = ${seat.serial} + ${say.number(1)} + ${numbersBehind(say, seat)}`,
    );
}

/** Before a fork, an operation knows its lane beyond it: one that takes its class, and that no other has. */
function* routes(say: WideVocabulary, seat: Seat, level: readonly Seat[]): Generator<string> {
  const placesOf = ({ lane }: Seat): (readonly [string, Expr])[] =>
    [...lane!.arrived].flatMap(([{ name }, value]) =>
      name.startsWith('lane_in_') && say.ifKept(value) ? [[name, value] as const] : [],
    );
  for (const [name, place] of placesOf(seat)) {
    const is = (number: number, value = place): string =>
      say.print(equal(value, constant(number, value.width)));
    for (const members of say.symbols.classes)
      for (const fact of [is(0), not(is(0))]) yield implies(and(seat.valid, say.isOf(seat, [members])), fact);
    for (let number = 1; number < 2 ** place.width; number++) {
      yield not(and(seat.valid, is(number)));
      const others = level.flatMap((other) =>
        placesOf(other).flatMap(([own, value]) => (own === name && other !== seat ? [{ other, value }] : [])),
      );
      for (const { other, value } of others)
        yield not(and(seat.valid, is(number), other.valid, is(number, value)));
      if (number === 1) continue;
      const before = others.map(({ other, value }) =>
        and(other.valid, say.isOlder(other, seat), is(number - 1, value)),
      );
      yield implies(and(seat.valid, is(number)), or(...before));
    }
    const taken = placesOf(seat).map(([, value]) => not(is(0, value)));
    yield implies(seat.valid, or(...taken));
    for (const other of taken) yield not(and(seat.valid, not(is(0)), other));
  }
}

/** An operation that runs alone does, and blocks the decoding unit meanwhile. */
export function* loners(say: WideVocabulary): Generator<string> {
  const [flag] = say.registers(/^is_blocked$/);
  const isBlocked = flag ? say.nameOf(flag) : 'FALSE';
  const alone = say.seats.map((seat) => and(seat.valid, say.may(seat, runsAlone)));
  yield implies(isBlocked, or(...alone));
  for (const one of alone) yield implies(one, isBlocked);
  yield implies(isBlocked, not(or(...several(say.seats.map(({ valid }) => valid)))));
}

/** No jump is in flight behind another whose delay slot it may be, and a turn that is owed is pending. */
export function* slots(say: WideVocabulary): Generator<string> {
  const { delaySlots } = say.machine.isa.pc;
  const next = say.print(say.watch.nextSerial);
  const [owes, owed] = ['owes', 'owed'].map((name) => say.observer(name));
  const pending = say.registers(/^jumps_after_/).sort((a, b) => a.net.name.localeCompare(b.net.name));
  if (delaySlots === 0) return;
  const isDue = pending.map((flag, at) => and(`${owed} = ${next} + ${say.number(at)}`, say.nameOf(flag)));
  yield implies(owes, or(...isDue));
  const jumps = say.seats.flatMap((seat) =>
    seat.serial ? [{ seat, isJump: and(seat.valid, say.may(seat, isPredictable)) }] : [],
  );
  for (const { seat, isJump } of jumps) {
    const isOpen =
      seat.entry === undefined ? isJump : and(isJump, not(say.has(say.watch.window!.done, seat.entry)));
    for (const counter of say.registers(/^slots_left$/)) {
      for (let passed = 0; passed < delaySlots; passed++) {
        const isRecent = `${next} = ${seat.serial} + ${say.number(passed + 1)}`;
        yield implies(and(isOpen, isRecent), say.print(exceeds(counter.net, delaySlots - 1 - passed)));
        yield implies(and(isJump, isRecent), say.print(exceeds(counter.net, delaySlots - 1 - passed)));
      }
    }
    for (const other of jumps.filter((one) => one.seat !== seat))
      yield not(
        and(isJump, other.isJump, `${other.seat.serial} - ${seat.serial} <= ${say.number(delaySlots)}`),
      );
  }
}
