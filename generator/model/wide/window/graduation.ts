import { all, any, binary, constant, equal, FALSE, mux, not, plus, TRUE } from '../../expr/build.js';
import type { Expr, Ref } from '../../expr/expr.js';
import type { Jump, Queue } from '../../pipeline/delay-slots.js';
import { changesMemory } from '../../pipeline/work.js';
import { runsAlone } from '../design.js';
import { chooseJump, discards, keptOf, type Resolution } from '../jumps.js';
import { Lane, laneOf } from '../lane.js';
import { countOf, isBefore, minus } from '../numbers.js';
import { PortRations } from '../ports.js';
import { Retirement } from '../retirement.js';
import { meetsOthers } from './renaming.js';
import { both, hasAny, onlyIf, union, without, type EntrySet } from './sets.js';
import { Flags, type EntryWindow } from './window.js';

/** Takes operations that have run out of the window: the oldest first or, with `(completion any)`, some before their turn. */
export class Graduation {
  readonly retirement: Retirement;
  /** The serial number of the oldest operation that stays. */
  private readonly nextHead: Ref;
  private readonly places: Ref[];
  private readonly lanes: Lane[];

  constructor(
    private readonly window: EntryWindow,
    resolutions: readonly Resolution[],
  ) {
    const { design, sets, scope, head, tail, live, issuing } = window;
    const { outline, structure, netlist, restarts, nextSerial } = design;
    const count = Math.min(outline.last.capacity, outline.last.queue!);
    this.places = Array.from({ length: count }, (_, at) =>
      design.wire(laneOf(outline.last, at, count).scope, 'place', sets.placeBits),
    );
    this.lanes = this.places.map(
      (place, at) =>
        new Lane(design, outline.last, {
          ...laneOf(outline.last, at, count),
          plans: design.plans.filter((plan) => at === 0 || meetsOthers(plan)),
          source: (carried, lane) => this.read(carried, lane, place, at),
        }),
    );
    this.nextHead = design.wire(scope, 'next_head', head.width);
    this.retirement = new Retirement(design, this.lanes);
    if (structure.completesInOrder) this.inOrder();
    else this.inAnyOrder();

    const entered = binary(
      'add',
      tail,
      countOf(
        issuing.map(({ advance }) => advance),
        tail.width,
      ),
    );
    netlist.capture('queue', head, mux(restarts, nextSerial, this.nextHead));
    netlist.capture('queue', tail, mux(restarts, nextSerial, keptOf(resolutions, entered)));
    const discarded = resolutions.map((jump) =>
      onlyIf(all(discards(jump), isBefore(jump.cut, tail)), without(sets.every, sets.before(jump.cut))),
    );
    live.clear(union(onlyIf(restarts, sets.every), ...discarded));
    this.retirement.keepJumps((pending) => this.jumpsAfter(pending));
  }

  private read(carried: Ref, lane: Lane, place: Expr, at: number): Expr {
    const { design, decoded, results } = this.window;
    const { fields, forecaster } = design;
    if (!lane.receives(carried) || (at > 0 && carried === fields.faulted)) return constant(0, carried.width);
    const isDecoded =
      design.comesFromDecoder(carried) ||
      [fields.pc, fields.word, forecaster?.fields.isBranch].includes(carried);
    return (isDecoded ? decoded : results).read(lane, carried, place);
  }

  private inOrder(): void {
    const { design, sets, scope, head, live, done, unsafe } = this.window;
    const ports = new PortRations(design, 'write');
    const complete = sets.named(scope, 'complete', both(live.set, done.set));
    let goesOn = TRUE;
    this.lanes.forEach((lane, at) => {
      const place = this.places[at];
      design.define(place, sets.placeOf(plus(head, at)));
      design.define(
        lane.valid,
        all(goesOn, sets.has(at === 0 ? complete : without(complete, unsafe.set), place)),
      );
      const hasPorts = ports.take(lane);
      design.define(lane.advance, all(lane.valid, at === 0 ? not(lane.stall) : hasPorts));
      goesOn = at === 0 ? this.retirement.completion.retires : lane.advance;
      live.clear(sets.one(place, lane.advance));
    });
    design.define(
      this.nextHead,
      binary(
        'add',
        head,
        countOf(
          this.lanes.map(({ advance }) => advance),
          head.width,
        ),
      ),
    );
  }

  /**
   * An operation may go before its turn if nothing older can discard it or is a store, and no older one has yet to read or
   * write a register that it writes. One that is refused is not tried again until the head moves.
   */
  private inAnyOrder(): void {
    const { window, retirement } = this;
    const { design, sets, scope, head, tail, live, done, unsafe } = window;
    const ports = new PortRations(design, 'write');
    const refused = new Flags(
      window,
      'refused',
      'The entries that must wait for an older one to graduate.',
      () => FALSE,
    );
    const barriers = union(
      unsafe.set,
      window.ofKind('keeps_place', (plan) => changesMemory(plan) || runsAlone(plan)),
    );
    let left = live.set;
    let tried = sets.none;
    let goesOn = TRUE;
    this.lanes.forEach((lane, at) => {
      const named = (name: string, set: EntrySet): EntrySet => sets.named(lane.scope, name, set);
      const oldest = at === 0 ? sets.placeOf(head) : sets.oldest(lane.scope, 'oldest', left);
      const bars = named('barriers', both(left, barriers));
      const beyond = onlyIf(
        hasAny(bars),
        without(sets.every, sets.before(sets.oldest(lane.scope, 'first_barrier', bars))),
      );
      const inTurn = without(sets.one(oldest), at === 0 ? sets.none : unsafe.set);
      const among = named(
        'candidates',
        both(left, done.set, union(inTurn, without(sets.every, beyond, refused.set, tried))),
      );
      const place = this.places[at];
      design.define(place, sets.oldest(lane.scope, 'pick', among));
      design.define(lane.valid, all(goesOn, hasAny(among)));
      const isRefused = lane.control(
        'is_refused',
        all(lane.valid, this.isNeeded(lane, named('older', both(left, sets.before(place))))),
      );
      const hasPorts = ports.take(lane);
      design.define(lane.advance, all(lane.valid, not(isRefused), at === 0 ? not(lane.stall) : hasPorts));
      goesOn =
        at === 0
          ? all(lane.valid, not(retirement.isFaulted), not(retirement.isAlone))
          : all(lane.valid, hasPorts);
      tried = named('tried', union(tried, sets.one(place, isRefused)));
      left = named('left', without(left, sets.one(place, lane.advance)));
    });
    live.clear(without(live.set, left));
    design.define(
      this.nextHead,
      mux(hasAny(left), sets.serialAt(sets.oldest(scope, 'oldest_left', left)), tail),
    );
    refused.raise(tried);
    refused.clear(onlyIf(not(equal(this.nextHead, head)), sets.every));
  }

  /** Whether one of some entries has yet to read or write a register that the operation in a lane writes. */
  private isNeeded(lane: Lane, older: EntrySet): Expr {
    const { window } = this;
    const { sources, destinations } = window.design.decoder;
    const clashes = destinations
      .filter((own) => lane.produces(own) !== FALSE)
      .map((own) => {
        const users = [
          ...destinations.map((slot) => ({ slot, entries: () => window.producing(slot) })),
          ...sources.map((slot) => ({
            slot,
            entries: () =>
              without(
                window.ofKind(`reads_${slot.name}`, (plan) => plan.firstUse.has(slot) && meetsOthers(plan)),
                window.done.set,
              ),
          })),
        ].filter(({ slot }) => slot.file === own.file);
        const found = users.map(({ slot, entries }) =>
          both(window.naming(lane, slot, lane.index(own), `${own.name}_as_${slot.name}`), entries()),
        );
        return all(
          lane.produces(own),
          not(lane.isZero(own)),
          hasAny(both(older, union(window.sets.none, ...found))),
        );
      });
    return any(...clashes);
  }

  /** The entries that the head has just passed are not in use again yet, and still say whether they jumped. */
  private jumpsAfter(pending: Queue): Queue {
    const { design, results, head, scope } = this.window;
    const moved = design.signal(scope, 'head_moves', minus(this.nextHead, head));
    return pending.map((_, at) => {
      const back = pending.length - at;
      const [when, target] = [design.jumped, design.jumpTarget].map((carried) =>
        results.read(this.lanes[0], carried, plus(this.nextHead, -back), `${carried.name}_${back}_back`),
      );
      return pending
        .slice(at)
        .reduceRight((rest: Jump, old, by) => chooseJump(equal(moved, by), old, rest), { when, target });
    });
  }
}
