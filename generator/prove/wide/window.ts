import { compare, extend } from '../../model/expr/build.js';
import { runsAlone } from '../../model/wide/design.js';
import { minus } from '../../model/wide/numbers.js';
import { and, implies, not, or, several } from '../../targets/smv/formulas.js';
import type { Seat, WideVocabulary } from './vocabulary.js';

/** A fact of each entry's operation. */
type Fact = (entry: Seat) => string;

/** The bits that the window keeps for each entry. */
function flagsOf(say: WideVocabulary): Fact[] {
  return say.sets.map(
    ({ net }) =>
      (seat) =>
        say.has([net], seat.entry!),
  );
}

function always(say: WideVocabulary, fact: Fact): string {
  return and(...say.entries.map((seat) => implies(seat.valid, fact(seat))));
}

/** Whether a lane has the operation of an entry. */
function runs(say: WideVocabulary, lane: Seat, entry: Seat): string {
  return and(lane.valid, `${lane.serial} = ${entry.serial}`);
}

/** The entries in use lie between head and tail, and their flags agree with their classes and with each other. */
export function* entries(say: WideVocabulary): Generator<string> {
  const { window, fields } = say.watch;
  if (!window) return;
  const span = minus(window.tail, window.head);
  const isWithin: Fact = ({ entry }) =>
    say.print(compare('ult', extend(say.ageOf(entry!), span.width), span));
  yield always(say, isWithin);
  yield and(...say.entries.map((seat) => implies(isWithin(seat), seat.valid)));
  yield and(...say.entries.map((seat) => implies(and(isWithin(seat), say.isOldest(seat)), seat.valid)));

  const flags = flagsOf(say);
  const literals = flags.flatMap((flag): Fact[] => [flag, (seat) => not(flag(seat))]);
  for (const [at, literal] of literals.entries()) {
    for (const members of say.symbols.classes)
      yield always(say, (seat) => implies(say.isOf(seat, [members]), literal(seat)));
    for (const other of literals.slice(0, at)) yield always(say, (seat) => or(literal(seat), other(seat)));
  }
  const isUnsafe: Fact = (seat) => say.flag('unsafe', seat);
  const isWaiting: Fact = (seat) => say.flag('waiting', seat);
  const isParked: Fact = (seat) => say.flag('parked', seat);
  const faults = ['', 'done.'].map(
    (part): Fact =>
      (seat) =>
        seat.field(part + fields.faulted.name) ?? 'FALSE',
  );
  yield always(say, (seat) => implies(faults[0](seat), isUnsafe(seat)));
  yield always(say, (seat) => implies(and(say.isDone(seat), faults[1](seat)), isUnsafe(seat)));
  for (const members of say.symbols.classes) {
    const isOf: Fact = (seat) => say.isOf(seat, [members]);
    yield always(say, (seat) => implies(and(isOf(seat), isWaiting(seat)), isUnsafe(seat)));
    yield always(say, (seat) =>
      implies(and(isOf(seat), isWaiting(seat), not(isParked(seat))), isUnsafe(seat)),
    );
    yield always(say, (seat) => implies(and(isOf(seat), isWaiting(seat)), say.flag('open', seat)));
  }
  yield always(say, (seat) => implies(say.isOldest(seat), not(say.flag('refused', seat))));
}

/** An entry that neither waits nor is done is in one lane of a pipe, which has copies of its fields. */
export function* pipes(say: WideVocabulary): Generator<string> {
  const { window, fields } = say.watch;
  if (!window) return;
  const flags = flagsOf(say);
  const isUnsafe: Fact = (seat) => say.flag('unsafe', seat);
  yield always(say, (seat) =>
    or(say.flag('waiting', seat), say.isDone(seat), ...say.lanes.map((lane) => runs(say, lane, seat))),
  );
  for (const seat of say.entries) yield not(or(...several(say.lanes.map((lane) => runs(say, lane, seat)))));
  for (const lane of say.lanes) {
    const ofOwn = (fact: Fact): string =>
      and(...say.entries.map((seat) => implies(runs(say, lane, seat), fact(seat))));
    yield implies(lane.valid, or(...say.entries.map((seat) => and(seat.valid, runs(say, lane, seat)))));
    yield ofOwn((seat) => `${lane.name} = ${seat.name}`);
    for (const { name } of lane.lane!.arrived.keys())
      yield ofOwn((seat) =>
        lane.field(name) && seat.field(name) && !name.endsWith('_value')
          ? `${lane.field(name)} = ${seat.field(name)}`
          : 'TRUE',
      );
    yield implies(lane.field(fields.faulted.name) ?? 'FALSE', ofOwn(isUnsafe));
    for (const members of say.symbols.classes)
      yield implies(
        say.isOf(lane, [members]),
        ofOwn((seat) => or(isUnsafe(seat), say.flag('parked', seat))),
      );
    for (const flag of flags) {
      yield ofOwn((seat) => not(flag(seat)));
      for (const members of say.symbols.classes) yield implies(say.isOf(lane, [members]), ofOwn(flag));
    }
  }
}

/** A source's tag names its newest writer in the window, and the source lacks its value until that is done. */
export function* renaming(say: WideVocabulary): Generator<string> {
  const { machine, entries: seats } = say;
  if (!say.watch.window) return;
  const { sources, destinations } = machine.decoder;
  for (const slot of sources) {
    const lacks: Fact = (seat) => say.flag(`lacking_${slot.name}`, seat);
    const isTag = (seat: Seat, other: Seat): string =>
      and(
        seat.field(`${slot.name}_is_renamed`) ?? 'FALSE',
        `${seat.field(`${slot.name}_tag`)} = ${say.print(say.placeOf(other))}`,
        other.valid,
        say.isOlder(other, seat),
      );
    const writers = destinations.filter(({ file }) => file === slot.file);
    const produces: Fact = (seat) =>
      say.may(seat, (plan) => !runsAlone(plan) && writers.some((one) => plan.writers.has(one)));
    yield always(
      say,
      (seat) =>
        `${lacks(seat)} = (${or(...seats.map((other) => and(isTag(seat, other), not(say.isDone(other)))))})`,
    );
    yield always(say, (seat) => and(...seats.map((other) => implies(isTag(seat, other), produces(other)))));
    const isPending: Fact = (seat) => and(say.names(seat, slot), not(say.isDone(seat)));
    const isOlderWriter = (seat: Seat, other: Seat): string =>
      and(other.valid, say.isOlder(other, seat), say.writes(other));
    const isNewest = (seat: Seat, other: Seat): string =>
      and(
        isOlderWriter(seat, other),
        not(or(...seats.map((third) => and(isOlderWriter(seat, third), say.isOlder(other, third))))),
      );
    yield always(say, (seat) =>
      implies(
        isPending(seat),
        and(...seats.map((other) => `(${isTag(seat, other)}) = (${isNewest(seat, other)})`)),
      ),
    );
    for (const [at, writer] of writers.entries()) {
      const isNewestSlot = (other: Seat): string =>
        and(
          say.names(other, writer),
          not(or(...writers.slice(at + 1).map((later) => say.names(other, later)))),
        );
      yield always(say, (seat) => {
        const isIt = seat.field(`${slot.name}_is_${writer.name}`);
        return isIt
          ? and(
              ...seats.map((other) =>
                implies(and(isPending(seat), isTag(seat, other)), `${isIt} = (${isNewestSlot(other)})`),
              ),
            )
          : 'TRUE';
      });
    }
  }
}
