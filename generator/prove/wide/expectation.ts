import type { RegisterSlot } from '../../model/isa/decoder.js';
import { runsAlone } from '../../model/wide/design.js';
import { latencyOf } from '../../model/wide/in-order/forwarding.js';
import { and, implies, not, or } from '../../targets/smv/formulas.js';
import type { Seat, WideVocabulary } from './vocabulary.js';

/** What the observer counts down to: the first one's result, and a write after it. */
const COUNTDOWNS = ['result_in', 'overwrite_in'] as const;
type Countdown = (typeof COUNTDOWNS)[number];

/** The bit that a slot has once the operation in a seat has worked it out. */
export function resultIn(say: WideVocabulary, seat: Seat, slot: RegisterSlot): string {
  return and(say.holds(seat, 'first'), say.symbols.tracks([slot], ''));
}

/** Whether a write of the operation in a seat will start a countdown. */
function starts(say: WideVocabulary, countdown: Countdown, seat: Seat, slot: RegisterSlot): string {
  const { destinations } = say.machine.decoder;
  const before = destinations.slice(0, destinations.indexOf(slot));
  return and(
    countdown === 'result_in'
      ? resultIn(say, seat, slot)
      : or(say.holds(seat, 'between'), and(say.holds(seat, 'first'), say.symbols.tracks(before, ''))),
    say.names(seat, slot),
    not(seat.field(say.watch.fields.omits(slot).name) ?? 'FALSE'),
  );
}

/** The value of a countdown that has not started. */
function neverOf({ watch }: WideVocabulary): number {
  return Math.max(
    1,
    ...watch.retiring.flatMap(({ writes }) => writes.flatMap(({ late }) => [...late.keys()])),
  );
}

export function hasStarted(say: WideVocabulary, countdown: Countdown): string {
  return `${say.observer(countdown)} < ${neverOf(say)}`;
}

/** How many levels hold a bundle, from one up to another that is left out. */
function bundlesIn(say: WideVocabulary, from: number, to = Infinity): string {
  const levels = new Set(
    say.lanes.map(({ lane }) => lane!.level!).filter((level) => level >= from && level < to),
  );
  const occupied = [...levels].map((level) =>
    or(...say.lanes.flatMap((seat) => (seat.lane!.level === level ? seat.valid : []))),
  );
  return occupied.length > 0 ? `count(${occupied.join(', ')})` : '0';
}

/** Whether the second operation is to get the first one's result. With bundles that depends on where it is. */
export function isExpected(say: WideVocabulary, second?: Seat): string {
  const { isa, decoder, pipeline } = say.machine;
  if (isa.bundles && !second) return say.observer('expects_first');
  const level = isa.bundles && second!.lane!.level!;
  const isSeen = (seat: Seat, slot: RegisterSlot): string => {
    if (level === undefined) return 'TRUE';
    const latencies = new Set(
      pipeline.plans.flatMap((plan) => (plan.writers.has(slot) ? latencyOf(plan, slot) : [])),
    );
    const due = [...latencies].map((latency) =>
      and(
        say.may(seat, (plan) => plan.writers.has(slot) && latencyOf(plan, slot) === latency),
        `${bundlesIn(say, level, seat.lane!.level)} >= ${latency}`,
      ),
    );
    return or(...due);
  };
  const [result, overwrite] = COUNTDOWNS.map((countdown) => {
    const hasEnded =
      level === undefined
        ? 'TRUE'
        : or(`${say.observer(countdown)} <= ${bundlesIn(say, level + 1)}`, say.may(second!, runsAlone));
    const writes = say.seats.flatMap((seat) =>
      decoder.destinations.map((slot) => and(starts(say, countdown, seat, slot), isSeen(seat, slot))),
    );
    return or(and(hasStarted(say, countdown), hasEnded), ...writes);
  });
  return and(result, not(overwrite));
}

/** A result is in the file while it is hidden only if the bundles that must not see it have read, or never will. */
export function* exposure(say: WideVocabulary): Generator<string> {
  if (neverOf(say) === 1) return;
  const resolving = say.lanes.filter(({ lane }) =>
    say.watch.jumps.some((jump) => jump.lane.scope === lane!.scope),
  );
  const from = Math.max(0, ...resolving.map(({ lane }) => lane!.level!));
  const excuses = [
    say.isUnreal,
    not(say.awaitsSecond),
    and(say.observer('loner_waits'), `${bundlesIn(say, 0, from + 1)} = 0`, say.words[0].valid),
    ...say.lanes.map((seat) =>
      and(seat.valid, or(say.may(seat, runsAlone), seat.lane!.level! >= from ? say.faulted(seat) : 'FALSE')),
    ),
  ];
  for (const countdown of COUNTDOWNS)
    yield implies(
      hasStarted(say, countdown),
      or(`${say.observer(countdown)} <= ${bundlesIn(say, from)}`, ...excuses),
    );
}
