import { changesMemory } from '../../model/pipeline/work.js';
import { and, implies, not, or } from '../../targets/smv/formulas.js';
import type { Place } from '../../targets/smv/wide/ghost.js';
import { numbersBehind } from './structure.js';
import type { Seat, WideVocabulary } from './vocabulary.js';

/** The marks are in program order, and the observer knows where the first is. */
export function* marks(say: WideVocabulary): Generator<string> {
  const { words, seats } = say;
  const coming = say.observer('coming');
  const inOrder = (a: Place, b: Place, isOlder: string): string =>
    implies(
      and(a.valid, isOlder),
      and(
        implies(say.holds(b, 'earlier', 'first'), say.holds(a, 'earlier')),
        implies(say.holds(b, 'between', 'second'), say.holds(a, 'earlier', 'first', 'between')),
      ),
    );
  for (const [at, word] of words.entries())
    yield and(...[...words.slice(0, at), ...seats].map((older) => inOrder(older, word, 'TRUE')));
  for (const seat of seats)
    yield and(...seats.map((other) => inOrder(other, seat, say.isOlder(other, seat))));

  const anywhere = (places: readonly Place[], ...wanted: Parameters<typeof say.holds>[1][]): string =>
    or(...places.map((place) => say.holds(place, ...wanted)));
  const all = [...words, ...seats];
  yield `(${coming} = earlier) = (${say.status('unseen')})`;
  yield implies(`${coming} = earlier`, not(anywhere(all, 'first', 'between', 'second', 'later')));
  yield implies(`${coming} = between`, not(anywhere(all, 'second', 'later')));
  yield `(${say.status('fetched')}) = (${anywhere(words, 'first')})`;
  yield implies(say.status('decoded'), anywhere(seats, 'first'));
  yield implies(anywhere(seats, 'first'), say.status('decoded', 'doomed'));
  yield implies(say.status('fetched'), not(anywhere(seats, 'between', 'second', 'later')));
  yield implies(say.status('decoded', 'doomed', 'retired', 'discarded'), not(anywhere(words, 'earlier')));
  yield implies(say.status('retired'), not(anywhere(seats, 'earlier')));
  for (const flag of ['strayed', 'overtaken', 'first_left_twice']) yield not(say.observer(flag));

  const [serial, next] = [say.observer('first_serial'), say.print(say.watch.nextSerial)];
  for (const seat of seats) {
    const isNumbered = seat.serial
      ? `${serial} = ${seat.serial}`
      : `${next} = ${serial} + ${say.number(1)} + ${numbersBehind(say, seat)}`;
    yield implies(and(say.status('decoded'), say.holds(seat, 'first')), isNumbered);
  }
}

/** What can still discard the first operation, once it has stored, graduated or been doomed. */
export function* doubts(say: WideVocabulary): Generator<string> {
  const { machine, watch, seats } = say;
  const stored = say.observer('first_stored');
  const isLast = (scope: string): boolean => watch.retiring.some((lane) => lane.scope === scope);
  const faults = say.lanes.flatMap((seat) =>
    isLast(seat.lane!.scope)
      ? and(machine.isa.bundles ? seat.valid : say.holds(seat, 'earlier'), say.faulted(seat))
      : [],
  );
  yield implies(say.status('doomed'), or(...faults));
  yield implies(stored, say.status('decoded', 'retired'));
  for (const seat of seats) {
    const isFirst = say.holds(seat, 'first');
    yield not(and(stored, isFirst));
    if (seat.lane) {
      const isOlder = and(stored, say.holds(seat, 'earlier'));
      yield not(isOlder);
      const beside = say.lanes.filter(({ lane }) => machine.isa.bundles && lane!.level! >= seat.lane!.level!);
      yield implies(
        and(stored, isFirst),
        not(or(...beside.map((other) => and(other.valid, say.faulted(other))))),
      );
      for (const members of say.symbols.classes) yield not(and(isOlder, say.isOf(seat, [members])));
      for (const flag of [isOlder, and(stored, isFirst)]) yield not(and(flag, say.faulted(seat)));
    }
  }
  if (!watch.window) return;
  const isSafe = and(
    ...say.entries.map((seat) => not(and(say.holds(seat, 'earlier'), say.flag('unsafe', seat)))),
  );
  yield implies(or(stored, say.status('retired')), isSafe);
  for (const name of ['first_changes_memory', 'first_reads', 'first_writes'])
    yield implies(say.status('unseen', 'fetched'), not(say.observer(name)));
  const { sources } = machine.decoder;
  const facts = {
    first_changes_memory: (seat: Seat) => say.may(seat, changesMemory),
    first_reads: (seat: Seat) => or(...sources.map((slot) => say.names(seat, slot))),
    first_writes: (seat: Seat) => say.writes(seat),
  };
  for (const [name, factOf] of Object.entries(facts))
    yield and(
      ...seats.map((seat) => implies(say.holds(seat, 'first'), `${say.observer(name)} = (${factOf(seat)})`)),
    );
}
