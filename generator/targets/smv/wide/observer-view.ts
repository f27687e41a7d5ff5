import { all, any, constant, FALSE, not as notExpr, plus } from '../../../model/expr/build.js';
import { bitsFor, type Expr } from '../../../model/expr/expr.js';
import { exceeds, minus } from '../../../model/wide/numbers.js';
import type { RetiringLane, Watch, WatchedJump } from '../../../model/wide/watch.js';
import { and, not, or, several } from '../formulas.js';
import { OBSERVER } from '../symbols.js';
import { WideGhost, type Place } from './ghost.js';
import { onesIn } from './scope-view.js';
import type { WideSymbols } from './symbols.js';

/** With `(completion any)`, `safe_graduation` takes the place of `in_order_retirement`. */
export const WIDE_PROPERTIES = [
  'no_operation_lost',
  'no_operation_duplicated',
  'no_wrong_path_operation',
  'no_stale_operand',
  'in_order_retirement',
  'safe_graduation',
  'no_queue_overflow',
  'progress',
];

/** The names that the templates declare, and that one made from the spec's could be. */
export const WIDE_NAMES = [
  ...WIDE_PROPERTIES,
  ...`entry holds tracked_number tracked_result coming first_status first_serial first_number first_stored idle
  on_time stale overtaken strayed overflows restarts owes owed unreal`.split(/\s+/),
];

/** A condition with a line for each of its alternatives. */
function anyOf(parts: readonly string[]): string {
  const kept = [...new Set(parts)].filter((part) => part !== 'FALSE');
  return kept.length > 1
    ? kept.map((part) => (part.includes('?') ? `(${part})` : part)).join('\n    | ')
    : or(...kept);
}

/** The ghost state behind the properties. It only watches: no equation of control reads it. */
export class WideObserverView {
  private readonly ghost: WideGhost;
  private readonly watch: Watch;
  private readonly hasBundles: boolean;

  constructor(private readonly symbols: WideSymbols) {
    this.ghost = new WideGhost(symbols, OBSERVER);
    this.watch = this.ghost.watch;
    this.hasBundles = symbols.machine.isa.bundles !== undefined;
  }

  view() {
    const { symbols, ghost, watch, hasBundles } = this;
    return {
      hasBundles,
      completesInOrder: symbols.machine.pipeline.completesInOrder,
      fetching: watch.fetching.map(({ advance }, at) => ({
        at,
        next: at + 1,
        advance: ghost.operand(advance),
      })),
      lanes: watch.fetching.length,
      places: [...ghost.homes, ...ghost.pipes],
      ...this.presence(),
      ...this.path(),
      ...this.order(),
      ...this.operands(),
      overflows: anyOf(this.overflows()),
      ...this.progress(),
    };
  }

  private presence(): object {
    const { ghost, watch } = this;
    const chain = (places: readonly Place[]) => {
      let before = 'FALSE';
      return places.map(({ name }) => {
        const [isHere, upTo] = [`${name} = first`, ghost.own(`first up to ${name.slice('in_'.length)}`)];
        const link = { name: upTo, value: or(before, isHere), twice: and(before, isHere) };
        before = upTo;
        return link;
      });
    };
    const [homes, pipes] = [chain(ghost.homes), chain(ghost.pipes)];
    const done = ghost
      .inWindow()
      .map(({ name }, at) => and(`${name} = first`, ghost.has(watch.window!.done, at)));
    return {
      links: [...homes, ...pipes],
      isPresent: homes.at(-1)!.name,
      isRunning: pipes.at(-1)?.name ?? 'FALSE',
      holdsMarked: anyOf(ghost.homes.map(({ name }) => `${name} in {first, between, second}`)),
      isDone: anyOf(done),
      isCopied: anyOf([...homes, ...pipes].map(({ twice }) => twice)),
      leavesTwice: anyOf(several(watch.retiring.map((lane) => ghost.leaves(lane, 'first')))),
    };
  }

  /** Stated afresh rather than by the names of the flushes, so that a fault in those does not mislead the observer too. */
  private path(): object {
    const { symbols, ghost, watch, hasBundles } = this;
    const { decoding, retiring, jumps, serial } = watch;
    const { delaySlots } = symbols.machine.isa.pc;
    const isWrong = ({ lane, isWrong: when }: WatchedJump): Expr => all(lane.advance, when);
    const number = (value: number): string => ghost.print(constant(value, serial.width));
    const beyond = (jump: WatchedJump, from: string): string =>
      delaySlots === 0 && !hasBundles
        ? 'TRUE'
        : or(ghost.print(jump.annuls), `${from} - ${ghost.operand(jump.serial)} > ${number(delaySlots)}`);
    const owing = delaySlots > 0 && jumps.length > 0;
    const isLastSlot = (hasBundles ? decoding.slice(0, 1) : decoding).map((lane) =>
      owing
        ? and(
            ghost.print(all(lane.advance, notExpr(lane.continues))),
            'owes_now',
            `${ghost.operand(lane.serial)} = owed_now`,
          )
        : 'FALSE',
    );
    const turns = decoding.map((lane, at) =>
      hasBundles ? 'FALSE' : or(ghost.print(all(lane.advance, lane.turns)), isLastSlot[at]),
    );
    const isFaulted = (lane: RetiringLane): string => ghost.print(all(lane.valid, lane.faulted));
    const nextSerial = ghost.print(watch.nextSerial);
    return {
      serialType: symbols.typeOf('bits', serial.width),
      nextSerial,
      fetchesFirst: anyOf(watch.fetching.map((lane) => ghost.leaves(lane, 'first'))),
      redirects: ghost.print(watch.redirects),
      turnsAway: or(ghost.print(watch.steers), ...isLastSlot),
      decodesFirst: anyOf(
        decoding.map((lane, at) => and(ghost.leaves(lane, 'first'), not(or(...turns.slice(0, at))))),
      ),
      serials: decoding.map((lane) => ({
        when: ghost.leaves(lane, 'first'),
        value: ghost.print(lane.serial),
      })),
      restarts: ghost.print(all(retiring[0].advance, watch.ends)),
      discards: anyOf([
        and('restarts', ghost.is(retiring[0], 'earlier')),
        ...jumps.map((jump) =>
          and(ghost.print(isWrong(jump)), ghost.is(jump.lane, 'earlier'), beyond(jump, 'first_number')),
        ),
      ]),
      faultsBefore: anyOf(retiring.map((lane) => and(isFaulted(lane), ghost.is(lane, 'earlier')))),
      faultsBeside: anyOf(hasBundles ? retiring.slice(1).map(isFaulted) : []),
      firstLeaves: anyOf(retiring.map((lane) => ghost.leaves(lane, 'first'))),
      firstRetires: anyOf(retiring.map((lane) => and(ghost.print(lane.retires), ghost.is(lane, 'first')))),
      firstStores: anyOf(
        watch.stores.map(({ lane, when }) => and(ghost.print(when), ghost.is(lane, 'first'))),
      ),
      debt: owing && {
        lastSlot:
          decoding[0].continues === FALSE
            ? 'owed_now'
            : `${ghost.operand(all(decoding[0].advance, decoding[0].continues))} ? owed_now + ${number(1)} : owed_now`,
        found: jumps.map((jump) => ({
          when: and(ghost.print(all(isWrong(jump), jump.isTaken)), not(beyond(jump, nextSerial))),
          lastSlot: ghost.print(plus(jump.serial, delaySlots)),
        })),
        ends: anyOf([
          'restarts',
          ...isLastSlot,
          ...jumps.map((jump) => and(ghost.print(isWrong(jump)), beyond(jump, nextSerial))),
        ]),
      },
    };
  }

  private order(): object {
    const { symbols, ghost, watch } = this;
    const { retiring, decoding } = watch;
    const overtakes = retiring.map((lane, at) =>
      and(
        ghost.leaves(lane, 'between', 'second', 'later'),
        not(or(...retiring.slice(0, at).map((older) => ghost.leaves(older, 'first')))),
      ),
    );
    if (symbols.machine.pipeline.completesInOrder) return { overtakes: anyOf(overtakes) };
    const asDecoded = (name: string, valueIn: (lane: (typeof decoding)[0]) => string): object => ({
      name,
      when: anyOf(decoding.map((lane) => and(ghost.leaves(lane, 'first'), valueIn(lane)))),
    });
    return {
      facts: [
        asDecoded('first_changes_memory', (lane) => ghost.print(lane.changesMemory)),
        asDecoded('first_reads', (lane) => ghost.touches(lane.reads)),
        asDecoded('first_writes', (lane) => ghost.touches(lane.writes)),
      ],
      overtakes: anyOf(
        retiring.map((lane, at) =>
          and(
            overtakes[at],
            or('first_changes_memory', and('first_needs_tracked', ghost.touches(lane.writes))),
          ),
        ),
      ),
    };
  }

  private operands(): object {
    const { symbols, ghost, watch, hasBundles } = this;
    const { sources, destinations } = symbols.machine.decoder;
    const { retiring, decoding } = watch;
    const readsOf = ({ name }: (typeof sources)[0]): string => ghost.own(`second reads ${name}`);
    const writes = retiring.flatMap((lane) => lane.writes.map((write) => ({ lane, ...write })));
    const never = Math.max(1, ...writes.flatMap(({ late }) => [...late.keys()]));
    const countdown = (name: string, isBy: (write: (typeof writes)[0]) => string): object => ({
      name,
      never,
      isExposed: never > 1,
      latencies: Array.from({ length: never }, (_, left) => ({
        left,
        latency: left + 1,
        when: anyOf(
          writes.map((write) => {
            const has =
              left === 0 ? notExpr(any(...write.late.values())) : (write.late.get(left + 1) ?? FALSE);
            return and(ghost.print(all(write.lane.retires, has)), isBy(write), ghost.touches([write]));
          }),
        ),
      })),
    });
    const sees = (isFirst: boolean): string =>
      anyOf(
        watch.operands.map(({ lane, slot, when, value }) => {
          const bit = ghost.print(value, 'value');
          return and(
            ghost.leaves(lane, 'second'),
            ghost.print(when),
            readsOf(slot),
            isFirst ? bit : not(bit),
          );
        }),
      );
    const [front] = decoding;
    return {
      results: destinations.length > 1 && destinations.map((slot) => symbols.result(slot)).join(', '),
      reads: sources.map((slot) => ({
        name: readsOf(slot),
        when: anyOf(
          decoding.map((lane) =>
            and(ghost.leaves(lane, 'second'), ghost.touches(lane.reads.filter((read) => read.slot === slot))),
          ),
        ),
      })),
      readsAny: or(...sources.map(readsOf)),
      seesFirst: sees(true),
      seesOther: sees(false),
      secondLeaves: anyOf(
        retiring.map((lane) =>
          and(ghost.print(hasBundles ? lane.retires : lane.advance), ghost.is(lane, 'second')),
        ),
      ),
      bundleRetires: ghost.print(retiring[0].retires),
      lands: ghost.print(all(retiring[0].advance, any(retiring[0].faulted, retiring[0].runsAlone))),
      countdowns: [
        countdown('result', ({ lane, slot }) =>
          and(ghost.is(lane, 'first'), symbols.tracks([slot], OBSERVER)),
        ),
        countdown('overwrite', ({ lane, slot }) =>
          or(
            ghost.is(lane, 'between'),
            and(
              ghost.is(lane, 'first'),
              symbols.tracks(destinations.slice(0, destinations.indexOf(slot)), OBSERVER),
            ),
          ),
        ),
      ],
      isExposed: never > 1,
      awaitsBetween:
        !symbols.machine.pipeline.completesInOrder &&
        anyOf(ghost.inWindow().map(({ name }) => `${name} in {first, between}`)),
      loner: {
        isHere: ghost.print(all(front.valid, front.runsAlone)),
        stays: ghost.print(notExpr(any(front.advance, watch.redirects))),
      },
    };
  }

  private overflows(): string[] {
    const { symbols, ghost } = this;
    const { rings, window } = this.watch;
    const queues = [...rings.flatMap(({ stretches }) => stretches), ...(window?.shares ?? [])];
    const limits = queues.map(({ held, size }) => ghost.print(exceeds(held, size)));
    if (!window) return limits;
    const { size } = window.addresses;
    const width = bitsFor(size + 1);
    const used = onesIn(
      symbols,
      window.live.map((word) => symbols.control.take(word)),
      width,
      OBSERVER,
    );
    const { queue } = symbols.machine.pipeline.wide!.outline.last;
    return [
      ...limits,
      ghost.print(exceeds(minus(window.tail, window.head), size)),
      queue! < size ? `${used} > ${ghost.print(constant(queue!, width))}` : 'FALSE',
    ];
  }

  private progress(): object {
    const { symbols, ghost, watch } = this;
    const { window, latched, rings, requests } = watch;
    const lanes = [watch.fetching[0], ...watch.retiring, ...(window ? [] : latched)];
    const ports = requests.map(({ unit, request, ready, latency }) => {
      const waited = ghost.own(`${unit} waited`);
      return {
        waited,
        last: latency - 1,
        waits: ghost.print(all(request, notExpr(ready))),
        onTime: latency === 1 ? ghost.print(ready) : `${ghost.print(ready)} = (${waited} = ${latency - 1})`,
      };
    });
    const timers = latched.flatMap(({ elapsed }) =>
      elapsed && symbols.control.take(elapsed).kind === 'ref' ? elapsed : [],
    );
    return {
      running: ghost.operand(watch.running),
      moves: anyOf(
        [
          ...lanes.map(({ advance }) => advance),
          ...rings.map(({ moves }) => moves),
          window?.moves ?? FALSE,
        ].map((move) => ghost.print(move)),
      ),
      parksOldest: window && window.parksOldest !== FALSE && ghost.print(window.parksOldest),
      works: anyOf([
        ...ports.map(({ waits }) => waits),
        ...timers.map((timer) => {
          const name = ghost.print(timer);
          return timer.width === 1 ? `next(${name}) & !${name}` : `next(${name}) > ${name}`;
        }),
      ]),
      slowPorts: ports.filter(({ last }) => last > 0),
      onTime: and(...ports.map(({ onTime }) => onTime)),
    };
  }
}
