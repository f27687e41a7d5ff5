import type { RegisterSlot } from '../../model/isa/decoder.js';
import { and, implies, not, or } from '../../targets/smv/formulas.js';
import { hasStarted, isExpected, resultIn } from './expectation.js';
import type { Seat, WideVocabulary } from './vocabulary.js';

/** Only the first operation's results are TRUE, in latches and in the window. */
export function* results(say: WideVocabulary): Generator<string> {
  for (const slot of say.machine.decoder.destinations) {
    const { name } = say.watch.fields.value(slot);
    const isRight = (seat: Seat, bit: string): string => `${bit} = (${resultIn(say, seat, slot)})`;
    const writing = say.classesThat(({ writers }) => writers.has(slot));
    for (const seat of say.lanes) {
      const bit = seat.field(name);
      const served = say.registers(/^served$/).find(({ net }) => say.isIn(net, seat));
      const held =
        served && say.registers(/^held_/, served.net.scope).find(({ net }) => net.name === `held_${name}`);
      for (const members of writing) {
        const isHere = and(seat.valid, say.isOf(seat, [members]), not(say.isTrapping));
        if (bit) yield implies(isHere, isRight(seat, bit));
        if (held) yield implies(and(isHere, say.nameOf(served)), isRight(seat, say.nameOf(held)));
      }
    }
    const written = say.entries.map((seat) =>
      implies(
        and(seat.valid, say.isDone(seat), say.isOf(seat, writing)),
        isRight(seat, seat.field(name) ?? 'FALSE'),
      ),
    );
    yield and(...written);
  }
}

/** Until the second operation has read, the tracked register has what the observer has seen retire. */
export function* files(say: WideVocabulary): Generator<string> {
  const { machine, symbols } = say;
  const [result, overwrite] = [hasStarted(say, 'result_in'), hasStarted(say, 'overwrite_in')];
  const older = say.seats.map((seat) => and(say.holds(seat, 'earlier', 'first'), say.writes(seat)));
  yield implies(result, say.status('retired'));
  yield implies(overwrite, say.status('retired', 'discarded'));
  yield implies(overwrite, not(say.status('unseen', 'fetched')));
  yield implies(or(result, overwrite), not(or(...older)));
  // Out of order, a later write may graduate once the second has no more need of the register.
  const isThrough = (machine.pipeline.completesInOrder ? [] : say.entries).map((seat) =>
    and(say.holds(seat, 'second'), or(say.isDone(seat), not(say.observer('second_reads')))),
  );
  for (const file of machine.isa.files) {
    const holds = `${symbols.instance(file)}.holds`;
    const isTracked = symbols.tracks(
      machine.decoder.destinations.filter((slot) => slot.file === file),
      '',
    );
    yield implies(and(holds, say.awaitsSecond), result);
    yield implies(
      and(say.awaitsSecond, not(or(...isThrough)), isTracked),
      `${holds} = (${and(result, not(overwrite))})`,
    );
  }
}

/** Whether no exception is known that will discard the second operation, given that it is in a seat. */
function isOnCourse(say: WideVocabulary, second: Seat): string {
  const { lane } = second;
  if (!say.machine.isa.bundles)
    return lane?.scope === say.watch.retiring[0].scope ? 'TRUE' : not(say.isTrapping);
  const faults = say.lanes.flatMap((seat) =>
    seat.lane!.level! >= lane!.level! ? and(seat.valid, say.faulted(seat)) : [],
  );
  return not(or(...faults, say.isUnreal));
}

/** What the second operation has read is what it is to get. */
export function* sightings(say: WideVocabulary): Generator<string> {
  const { seats, words } = say;
  const [sawFirst, sawOther, hasLeft, reads] = [
    'saw_first',
    'saw_other',
    'second_has_left',
    'second_reads',
  ].map((name) => say.observer(name));
  const isDecoded = or(...seats.map((seat) => say.holds(seat, 'second')));
  yield implies(hasLeft, not(say.awaitsSecond));
  for (const places of [words, seats])
    yield implies(
      hasLeft,
      not(or(...places.map((place) => say.holds(place, 'earlier', 'first', 'between')))),
    );
  yield implies(and(say.awaitsSecond, not(isDecoded)), not(or(sawFirst, sawOther, reads)));
  yield implies(and(hasLeft, reads), or(sawFirst, sawOther));
  const doubts = say.entries.map((seat) =>
    and(say.holds(seat, 'earlier', 'first', 'between'), say.flag('unsafe', seat)),
  );
  yield implies(hasLeft, not(or(...doubts)));
  const agrees = (expected: string): string =>
    and(implies(sawFirst, expected), implies(sawOther, not(expected)));
  yield implies(and(hasLeft, not(say.isUnreal)), agrees(isExpected(say)));
  for (const seat of seats)
    yield implies(and(say.holds(seat, 'second'), isOnCourse(say, seat)), agrees(isExpected(say, seat)));
}

/** What it carries to where it uses it is right too. */
export function* operands(say: WideVocabulary): Generator<string> {
  const { machine, watch } = say;
  const { layout, units } = machine.pipeline;
  const hasSeen = or(say.observer('saw_first'), say.observer('saw_other'));
  const readsOf = (slot: RegisterSlot): string => say.own(`second reads ${slot.name}`);
  for (const seat of [...say.queued, ...say.entries]) {
    const isHere = say.holds(seat, 'second');
    yield implies(
      isHere,
      and(...machine.decoder.sources.map((slot) => `${readsOf(slot)} = (${say.names(seat, slot)})`)),
    );
    for (const slot of seat.entry === undefined ? [] : machine.decoder.sources) {
      const hasRun = and(isHere, readsOf(slot), say.isDone(seat));
      const isLate = say.may(seat, ({ firstUse }) => firstUse.get(slot) === units.at(-1));
      const bit = seat.field(watch.fields.value(slot).name);
      yield implies(hasRun, or(isLate, hasSeen));
      if (bit) yield implies(and(hasRun, isLate), `${bit} = (${isExpected(say)})`);
    }
  }
  for (const seat of say.lanes) {
    const { unit, isHolding, actions } = seat.lane!;
    for (const slot of machine.decoder.sources) {
      const isHere = and(say.holds(seat, 'second'), readsOf(slot));
      const isAhead = say.may(seat, ({ action, route, firstUse }) => {
        const user = firstUse.get(slot);
        return (
          user &&
          actions.has(action) &&
          route.includes(unit) &&
          layout[isHolding ? 'precedes' : 'reaches'](unit, user)
        );
      });
      const bit = seat.field(watch.fields.value(slot).name);
      yield implies(isHere, or(isAhead, hasSeen));
      if (bit)
        yield implies(and(isHere, isAhead, isOnCourse(say, seat)), `${bit} = (${isExpected(say, seat)})`);
    }
  }
}
