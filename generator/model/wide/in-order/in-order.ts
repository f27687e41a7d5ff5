import { all, any, constant, equal, FALSE, mux, not, TRUE } from '../../expr/build.js';
import type { Expr, Ref } from '../../expr/expr.js';
import { groupBy } from '../../group-by.js';
import type { Update } from '../../netlist/netlist.js';
import { either, type Jump, type Queue } from '../../pipeline/delay-slots.js';
import { causeOf } from '../../pipeline/seat.js';
import type { BackEnd } from '../back-end.js';
import { runsAlone, type WideDesign } from '../design.js';
import { chooseJump, discards, isDiscardedBy, resolveIn, type Resolution } from '../jumps.js';
import { chosenAmong, Lane, laneOf, stallCauseAmong } from '../lane.js';
import { Retirement } from '../retirement.js';
import { buildDataPort } from './data-port.js';
import { awaitsFollowers, checkBundleTiming } from './exposure.js';
import { Forwarding, type Level } from './forwarding.js';
import { Grouping } from './grouping.js';
import { groupSize, stopsOf, type Stop } from './levels.js';

export interface MovingLevel extends Level {
  readonly scope: string;
  /** Whether its group moves on, given that it has one, and whether it can take the next. */
  readonly mayLeave: Ref;
  readonly free: Ref;
  readonly resolutions: readonly Resolution[];
}

/** A back end in which the operations that are issued together stay together, level by level. */
export class InOrder implements BackEnd {
  readonly accepts: Expr[];
  readonly seatsAll: Expr;
  readonly refusal = causeOf('data');
  readonly isEmpty: Expr;
  readonly resolutions: Resolution[];
  readonly retirement: Retirement;
  readonly dataRequest: Expr;
  readonly olderThanAccess: Expr[];
  readonly oldest: BackEnd['oldest'];
  private readonly lanesOf = new Map<Stop, Lane[]>();
  readonly levels: MovingLevel[];
  readonly grouping: Grouping;
  private readonly entries = new Map<Lane, Lane>();
  /** For each lane of the last unit, whether an exception there is next to be taken. */
  private readonly faults: Expr[] = [];

  constructor(
    private readonly design: WideDesign,
    issuing: readonly Lane[],
  ) {
    const { structure, outline, fields } = design;
    const width = Math.min(groupSize(structure, outline), issuing.length);
    const stops = stopsOf(design, width);
    checkBundleTiming(design);
    const { rank } = (this.grouping = new Grouping(design, issuing, stops, width));
    for (const stop of stops) this.addLanes(stop, width);
    this.levels = groupBy(
      stops.toSorted((a, b) => a.level - b.level),
      ({ level }) => level,
    ).map((own) => this.addLevel(own));
    const { levels } = this;
    this.resolutions = levels.flatMap(({ resolutions }) => resolutions).reverse();
    this.retirement = new Retirement(design, levels.at(-1)!.lanes);
    levels.slice(0, -1).forEach((level, at) => this.flush(level, levels.slice(at + 1)));

    const port = stops.find(({ unit, wait }) => unit === structure.dataPort && wait === 0);
    const access =
      port &&
      buildDataPort(
        this.lanesOf.get(port)!,
        levels[port.level - 1].lanes,
        levels.slice(port.level).flatMap(({ lanes }) => lanes),
        rank,
      );
    [this.dataRequest, this.olderThanAccess] = [access?.request ?? FALSE, access?.older ?? []];
    levels.slice(0, -1).forEach((level, at) => this.move(level, levels[at + 1]));
    this.retire();

    const waits = this.gather(stops, issuing);
    const { fits, clashes } = this.grouping;
    this.accepts = issuing.map((_, at) =>
      all(levels[0].free, at === 0 ? TRUE : fits[at], not(clashes[at]), not(waits[at])),
    );
    this.seatsAll = all(...issuing.slice(1).map((lane, at) => any(not(lane.valid), fits[at + 1])));
    this.isEmpty = not(any(...levels.map(({ isOccupied }) => isOccupied)));
    this.oldest = levels.toReversed().flatMap(({ lanes }) =>
      lanes.map((lane) => ({
        when: all(lane.valid, equal(lane.get(rank), 0)),
        pc: lane.incoming(fields.pc),
      })),
    );
  }

  connect(idle: Expr): void {
    const { design, levels, grouping } = this;
    const bubbles = levels.map(({ scope }) => design.bubble(scope, 'Why its level is empty, when it is.'));
    const flushed = mux(design.restarts, this.retirement.cause, causeOf('branch'));
    const causeIn = (at: number): Expr =>
      mux(levels[at].isOccupied, stallCauseAmong(levels[at].lanes, causeOf('order')), bubbles[at]);
    levels.forEach(({ lanes, free }, at) => {
      const isFlushed = any(
        design.restarts,
        ...levels.slice(at).flatMap(({ resolutions }) => resolutions.map(discards)),
      );
      const emptied = any(free, ...lanes.map(({ flushFromAhead }) => flushFromAhead));
      design.netlist.capture(
        'latch',
        bubbles[at],
        at === 0 ? idle : mux(isFlushed, flushed, causeIn(at - 1)),
        emptied,
      );
    });
    const last = levels.length - 1;
    this.retirement.account(
      mux(
        levels[last].isOccupied,
        mux(any(...this.faults), causeOf('exception'), causeOf('order')),
        bubbles[last],
      ),
    );

    for (const [stop, lanes] of [...this.lanesOf].sort(([a], [b]) => b.level - a.level)) {
      lanes.forEach((lane, number) => {
        const entries = stop.previous.flatMap((before) =>
          this.lanesOf.get(before)!.map((from, at) => ({
            from,
            when: all(from.advance, grouping.goesTo(from, before, at, stop, number)),
          })),
        );
        const entry = this.entries.get(lane);
        const possible = entry
          ? [{ from: entry, when: entry.advance }]
          : entries.filter(({ when }) => when !== FALSE);
        const { free } = levels[stop.level - 1];
        if (stop.level <= last) lane.latch(possible, any(free, lane.flush));
        else
          lane.latch(
            possible,
            any(free, design.restarts, ...this.faults),
            number === 0 ? this.faultMoves() : [],
          );
      });
    }
  }

  private addLanes(stop: Stop, width: number): void {
    const { unit, wait, segment } = stop;
    const count = segment?.lanes ?? width;
    const lanes = Array.from({ length: count }, (_, number) => {
      const { scope, title } = laneOf(unit, number, count);
      const taken = this.design.lanes.filter((lane) => lane.scope.startsWith(`${scope}.wait`)).length;
      const holding = {
        scope: `${scope}.wait${taken + 1}`,
        title: `Keeps what has left ${scope} in step with longer paths.`,
        isHolding: true,
      };
      const plans = stop.plans.filter((plan) => number === 0 || !runsAlone(plan));
      const lane = new Lane(this.design, unit, { scope, title, plans, ...(wait > 0 && holding) });
      if (!segment)
        for (const fields of [lane.arrived, lane.computed])
          fields.set(this.grouping.rank, constant(number, this.grouping.rank.width));
      return lane;
    });
    this.lanesOf.set(stop, lanes);
  }

  private addLevel(stops: readonly Stop[]): MovingLevel {
    const { design } = this;
    const lanes = stops.flatMap((stop) => this.lanesOf.get(stop)!);
    const scope = stops.find(({ wait }) => wait === 0)?.unit.name ?? lanes[0].scope;
    const working = lanes.filter(({ unit }) => unit !== design.outline.last);
    for (const lane of working) lane.work();
    return {
      lanes,
      scope,
      isOccupied: design.signal(scope, 'level_is_occupied', any(...lanes.map(({ valid }) => valid))),
      mayLeave: design.wire(scope, 'level_may_leave'),
      free: design.wire(scope, 'level_is_free'),
      resolutions: working.flatMap((lane) => resolveIn(lane) ?? []),
    };
  }

  /** Timing rule 6. */
  private flush({ lanes, resolutions, mayLeave }: MovingLevel, ahead: readonly MovingLevel[]): void {
    const { design } = this;
    const later = ahead.flatMap((level) => level.resolutions);
    for (const lane of lanes) {
      lane.flushFromAhead = lane.control('is_discarded', any(design.restarts, isDiscardedBy(later, lane)));
      const beside = resolutions.filter(({ stage }) => stage !== lane && !design.isa.bundles);
      design.define(lane.flush, any(lane.flushFromAhead, isDiscardedBy(beside, lane)));
    }
    for (const { stage, isWrong } of resolutions)
      design.define(stage.redirect, all(stage.valid, isWrong, mayLeave, not(stage.flushFromAhead)));
  }

  private move({ lanes, mayLeave, free, isOccupied }: MovingLevel, next: MovingLevel): void {
    const { design } = this;
    design.define(mayLeave, all(next.free, not(any(...lanes.map(({ stall }) => stall)))));
    design.define(free, any(not(isOccupied), mayLeave));
    for (const lane of lanes) design.define(lane.advance, all(lane.valid, mayLeave, not(lane.flush)));
  }

  /** An exception is taken in the first lane. One in another moves there, once the operations before it are gone. */
  private retire(): void {
    const { design, retirement } = this;
    const { isa, fields, jumped, jumpTarget } = design;
    const { lanes, mayLeave, free, isOccupied } = this.levels.at(-1)!;
    const [first, ...others] = lanes;
    design.define(mayLeave, all(not(first.stall), not(awaitsFollowers(design, this.levels))));
    const faulted = others.map((lane) => all(lane.valid, lane.get(fields.faulted)));
    const isCancelled = isa.bundles ? all(not(retirement.isFaulted), any(...faulted)) : FALSE;
    design.define(first.advance, all(first.valid, mayLeave, not(isCancelled)));
    let goesOn = retirement.completion.retires;
    others.forEach((lane, at) => {
      this.faults.push(lane.control('fault_moves', all(faulted[at], isa.bundles ? isCancelled : goesOn)));
      design.define(lane.advance, all(goesOn, lane.valid, not(faulted[at])));
      goesOn = lane.advance;
    });
    design.define(free, any(not(isOccupied), all(mayLeave, not(any(...this.faults)))));

    const jumpIn = (lane: Lane): Jump => ({
      when: all(lane.valid, lane.get(jumped)),
      target: lane.get(jumpTarget),
    });
    const retiring = isa.bundles
      ? [{ when: first.advance, jump: () => either(lanes.map(jumpIn)) }]
      : lanes.map((lane) => ({ when: lane.advance, jump: () => jumpIn(lane) }));
    retirement.keepJumps((pending) =>
      retiring.reduce((queue: Queue, { when, jump }) => {
        const moved = [...queue.slice(1), jump()];
        return queue.map((old, at) => chooseJump(when, moved[at], old));
      }, pending),
    );
  }

  private faultMoves(): Update['cases'] {
    const { isa, fields } = this.design;
    const [first, ...others] = this.levels.at(-1)!.lanes;
    const moved = [fields.faulted, fields.exception, fields.detail, ...(isa.bundles ? [] : [fields.pc])];
    return others.map((lane, at) => ({
      when: this.faults[at],
      assignments: moved.flatMap((carried) => {
        const target = first.incoming(carried);
        return target.kind === 'ref' ? [{ target, value: lane.get(carried) }] : [];
      }),
    }));
  }

  /** Returns for each issuing lane whether it waits for a source. */
  private gather(stops: readonly Stop[], issuing: readonly Lane[]): Expr[] {
    const { design, grouping } = this;
    const entries = stops
      .filter(({ level }) => level === 1)
      .flatMap((stop) =>
        this.lanesOf.get(stop)!.flatMap((lane, number) => {
          const candidates = grouping.candidates(stop, number);
          if (candidates.length === 0) return [];
          const options = {
            scope: `${lane.scope}.entry`,
            title: `The operation that enters ${lane.scope}, and its operands.`,
            plans: lane.plans,
          };
          this.entries.set(lane, chosenAmong(design.outline.issuing, options, candidates));
          return [{ entry: this.entries.get(lane)!, to: stop.unit, candidates }];
        }),
      );
    const waits = new Forwarding(design, this.levels, grouping.rank).gather(entries);
    const waitsIn = (lane: Lane): Expr =>
      any(
        ...entries.flatMap(({ candidates }, at) =>
          candidates.flatMap((one) => (one.lane === lane ? all(one.when, waits[at]) : [])),
        ),
      );
    if (!design.isa.bundles) return issuing.map(waitsIn);
    // A bundle waits as a whole. Of an illegal one, only the first operation goes.
    const anyWaits = design.signal(design.outline.issuing.name, 'bundle_waits', any(...waits));
    return issuing.map((lane, at) => (at === 0 ? all(anyWaits, waitsIn(lane)) : anyWaits));
  }
}
