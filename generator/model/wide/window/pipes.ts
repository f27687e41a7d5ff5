import { all, any, FALSE, not, TRUE } from '../../expr/build.js';
import type { Expr, Ref } from '../../expr/expr.js';
import { CONTROL } from '../../netlist/builder.js';
import { mayDiscardFrom } from '../../pipeline/exposure.js';
import type { Route } from '../../pipeline/layout.js';
import type { Plan } from '../../pipeline/steps.js';
import type { Unit } from '../../pipeline/structure.js';
import { routesInOrder } from '../design.js';
import { isDiscardedBy, resolveIn, type Resolution } from '../jumps.js';
import { Lane, laneOf } from '../lane.js';
import { isBefore, Ration } from '../numbers.js';
import { LoadStoreQueue, usesMemory } from './load-store-queue.js';
import { meetsOthers } from './renaming.js';
import { union } from './sets.js';
import type { EntryWindow } from './window.js';

/** The lanes that lead one operation at a time from an IssueUnit to the completion queue. */
export interface Pipe {
  readonly station: Unit;
  readonly lanes: readonly Lane[];
  /** Whether its first lane can take an operation. */
  readonly free: Expr;
}

/** The pipes of a window, and how operations move along them. */
export class Pipes {
  readonly all: Pipe[];
  readonly resolutions: Resolution[];
  readonly memory?: LoadStoreQueue;
  /** For each lane, whether its operation has results that a bypass can carry. */
  readonly offers = new Map<Lane, Expr>();
  /** For the last lane of each pipe, whether its operation completes. */
  readonly completes = new Map<Lane, Expr>();
  private readonly mayLeave = new Map<Lane, Ref>();
  private readonly entries = new Map<Lane, Expr>();

  constructor(private readonly window: EntryWindow) {
    const { design } = window;
    this.all = routesInOrder(design).flatMap((route) => this.pipesOn(route));
    const lanes = this.all.flatMap((pipe) => pipe.lanes);
    for (const lane of lanes) lane.work();
    this.resolutions = lanes.flatMap((lane) => resolveIn(lane) ?? []);
    const port = lanes.find((lane) => lane.unit === design.structure.dataPort && lane.plans.some(usesMemory));
    this.memory = port && new LoadStoreQueue(window, port);
    for (const lane of lanes) {
      const hasResults = lane.trait('has_results', (plan) => plan.writers.size > 0 && meetsOthers(plan));
      this.offers.set(
        lane,
        lane.control(
          'offers',
          all(lane.valid, hasResults, lane.hasFinished(undefined, any(lane.stall, this.parks(lane)))),
        ),
      );
    }
    this.shareBuses();
    for (const pipe of this.all) this.move(pipe);
    this.redirect();
    const completing = [...this.completes].map(([lane, when]) =>
      window.sets.one(lane.get(design.serial), when),
    );
    union(window.sets.none, ...completing).forEach((word, at) => design.define(window.completing[at], word));
    window.done.raise(window.completing);
  }

  /** Timing rule 6, for any lane of the window. */
  discard(lane: Lane): void {
    const { design } = this.window;
    design.define(
      lane.flush,
      any(
        design.restarts,
        isDiscardedBy(
          this.resolutions.filter(({ stage }) => stage !== lane),
          lane,
        ),
      ),
    );
  }

  /** `issued` has the lane that reads each pipe's next operation from the window. */
  connect(issued: ReadonlyMap<Pipe, Lane>): void {
    const { design, results } = this.window;
    results.connect(
      [...this.completes].map(([lane, enable]) => ({ lane, enable, position: lane.get(design.serial) })),
    );
    this.memory?.connect();
    for (const pipe of this.all) {
      for (const [at, lane] of [...pipe.lanes.entries()].reverse()) {
        const from = pipe.lanes[at - 1] ?? issued.get(pipe)!;
        lane.latch(
          [{ from, when: this.entries.get(lane) ?? from.advance }],
          any(this.mayLeave.get(lane)!, lane.flush),
        );
      }
    }
  }

  /** Only the first pipe of a route takes accesses, so that they reach the data port in the order of their issue. */
  private pipesOn(route: Route): Pipe[] {
    const { design } = this.window;
    const [station, ...units] = route.slice(route.indexOf(design.outline.issuing) + 1, -1);
    const plans = design.plans.filter((plan) => plan.route === route);
    const others = plans.filter((plan) => meetsOthers(plan) && !usesMemory(plan));
    const count = others.length > 0 ? Math.min(...units.map(({ capacity }) => capacity)) : 1;
    return Array.from({ length: count }, (_, number) => {
      const lanes = units.map(
        (unit) =>
          new Lane(design, unit, { ...laneOf(unit, number, count), plans: number === 0 ? plans : others }),
      );
      for (const lane of lanes) {
        // What a jump discards may depend on whether memory answers, so a request cannot depend on that.
        lane.flushFromAhead = design.restarts;
        this.mayLeave.set(lane, lane.net('may_leave', 1, CONTROL));
      }
      return { station, lanes, free: this.isFree(lanes[0]) };
    });
  }

  private isFree(lane: Lane): Expr {
    return lane.control('free', any(not(lane.valid), this.mayLeave.get(lane)!));
  }

  private parks(lane: Lane): Expr {
    return lane === this.memory?.lane ? this.memory.parks : FALSE;
  }

  /** The longest pipes go first, since a wait there holds up the most. */
  private shareBuses(): void {
    const { buses = Infinity } = this.window.design.outline.last;
    if (buses >= this.all.length) return;
    const ration = new Ration('buses', this.all.length);
    for (const { lanes } of this.all.toSorted((a, b) => b.lanes.length - a.lanes.length)) {
      const lane = lanes.at(-1)!;
      const offers = this.offers.get(lane)!;
      lane.stallIf('port', all(offers, ration.isAtLeast(buses)));
      ration.take(lane, offers);
    }
  }

  private move({ lanes }: Pipe): void {
    const { design, sets, unsafe } = this.window;
    const { fields, outline } = design;
    lanes.forEach((lane, at) => {
      const next = lanes.at(at + 1);
      const [mayLeave, parks] = [this.mayLeave.get(lane)!, this.parks(lane)];
      design.define(mayLeave, all(not(lane.stall), any(parks, next ? this.isFree(next) : TRUE)));
      this.discard(lane);
      design.define(lane.advance, all(lane.valid, mayLeave, not(lane.flush)));
      const goesOn = parks === FALSE ? lane.advance : lane.control('goes_on', all(lane.advance, not(parks)));
      if (next) this.entries.set(next, goesOn);
      else this.completes.set(lane, goesOn);

      const mayDiscard = (unit: Unit, plan: Plan): boolean =>
        mayDiscardFrom({ unit, pipeline: design }, plan);
      const isLastDoubt = lane.trait(
        `is_safe_after_${lane.unit.name}`,
        (plan) => !mayDiscard(next?.unit ?? outline.last, plan),
        (plan) => mayDiscard(lane.unit, plan),
      );
      if (isLastDoubt !== FALSE) {
        const isSafe = all(lane.advance, isLastDoubt, not(lane.get(fields.faulted)));
        unsafe.clear(sets.one(lane.get(design.serial), isSafe));
      }
    });
  }

  /** Of several jumps that were not foreseen, the oldest wins. */
  private redirect(): void {
    const { design } = this.window;
    const attempts = this.resolutions.map(({ stage, isWrong }) => ({
      stage,
      when: stage.control('would_redirect', all(stage.valid, isWrong, this.mayLeave.get(stage)!)),
      serial: stage.get(design.serial),
    }));
    for (const { stage, when, serial } of attempts) {
      const older = attempts
        .filter((other) => other.stage !== stage)
        .map((other) => all(other.when, isBefore(other.serial, serial)));
      design.define(stage.redirect, all(when, not(design.restarts), not(any(...older))));
    }
  }
}
