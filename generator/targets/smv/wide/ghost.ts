import { binary, constant, plus, slice } from '../../../model/expr/build.js';
import { bitsFor, type Expr } from '../../../model/expr/expr.js';
import type { Unit } from '../../../model/pipeline/structure.js';
import { exceeds, minus } from '../../../model/wide/numbers.js';
import { SET_WORD } from '../../../model/wide/store.js';
import type { LatchedLane, Use, Watch, WatchedLane, WatchedRing } from '../../../model/wide/watch.js';
import { and, or } from '../formulas.js';
import { OBSERVER } from '../symbols.js';
import type { Sort } from './control.js';
import { isIn, type Mark, type WideSymbols } from './symbols.js';

/** Somewhere that an operation can be. */
export interface Place {
  /** The observer's name for the mark of the operation there, which is `nothing` if there is none. */
  readonly name: string;
  readonly valid: string;
  readonly mark: string;
  /** The unit that has the operation: the first whose condition holds. */
  readonly units: readonly { readonly unit: Unit; readonly when: string }[];
}

/** What the observer sees of a wide pipeline, as the instance `user` writes it. */
export class WideGhost {
  readonly watch: Watch;

  constructor(
    readonly symbols: WideSymbols,
    private readonly user: string,
  ) {
    this.watch = symbols.control.watch;
  }

  /** One of the watch's expressions, or one that is made of them. */
  print(watched: Expr, sort?: Sort): string {
    return this.symbols.print(this.symbols.control.take(watched, sort), this.user, sort);
  }

  operand(watched: Expr, sort?: Sort): string {
    return this.symbols.operand(this.symbols.control.take(watched, sort), this.user, sort);
  }

  observer(name: string): string {
    return this.symbols.qualified(OBSERVER, name, this.user);
  }

  /** A name of the observer's that has one from the spec in it. */
  own(name: string): string {
    return this.observer(this.symbols.local(OBSERVER, name, name));
  }

  is({ pc }: WatchedLane, ...marks: Mark[]): string {
    return isIn(this.operand(pc, 'mark'), marks);
  }

  leaves(lane: WatchedLane, ...marks: Mark[]): string {
    return and(this.print(lane.advance), this.is(lane, ...marks));
  }

  /** Whether one of some reads or writes is of the tracked register. */
  touches(uses: readonly Use[]): string {
    const { symbols, user } = this;
    const { destinations } = symbols.machine.decoder;
    return or(
      ...uses.map(({ slot: { file }, when, index }) =>
        and(
          symbols.tracks(
            destinations.filter((slot) => slot.file === file),
            user,
          ),
          this.print(when),
          symbols.isTracked(file, symbols.control.take(index), user),
        ),
      ),
    );
  }

  /** Whether a set has an entry. */
  has(set: readonly Expr[], entry: number): string {
    return this.print(slice(set[Math.floor(entry / SET_WORD)], entry % SET_WORD, 1));
  }

  /** From the oldest. */
  inRing({ head, tail, stretches, addresses }: WatchedRing): Place[] {
    const { symbols, user } = this;
    const size = stretches.reduce((sum, stretch) => sum + stretch.size, 0);
    return Array.from({ length: size }, (_, at) => {
      const index = symbols.control.take(slice(plus(head, at), 0, bitsFor(addresses.size)));
      let reach = constant(0, head.width);
      return {
        name: this.own(`in ${stretches.at(-1)!.unit.name} place ${at}`),
        valid: this.print(exceeds(minus(tail, head), at)),
        mark: symbols.entry(addresses, index, user),
        units: stretches.toReversed().map(({ unit, held }) => ({
          unit,
          when: this.print(exceeds((reach = binary('add', reach, held)), at)),
        })),
      };
    });
  }

  inLane(lane: LatchedLane): Place {
    return {
      name: this.own(`in ${lane.scope}`),
      valid: this.print(lane.valid),
      mark: this.print(lane.pc, 'mark'),
      units: [{ unit: lane.unit, when: 'TRUE' }],
    };
  }

  /** By their numbers. */
  inWindow(): Place[] {
    const { symbols, user } = this;
    const { window } = this.watch;
    const { last } = symbols.machine.pipeline.wide!.outline;
    return Array.from({ length: window?.addresses.size ?? 0 }, (_, at) => ({
      name: this.own(`in ${last.name} entry ${at}`),
      valid: this.has(window!.live, at),
      mark: symbols.entry(window!.addresses, constant(at, 32), user),
      units: [{ unit: last, when: 'TRUE' }],
    }));
  }

  /** An operation in flight is in exactly one of these. */
  get homes(): Place[] {
    const { rings, latched, window } = this.watch;
    return [
      ...rings.flatMap((ring) => this.inRing(ring)),
      ...(window ? this.inWindow() : latched.map((lane) => this.inLane(lane))),
    ];
  }

  /** While it runs, one in the window is in one of these too. */
  get pipes(): Place[] {
    const { latched, window } = this.watch;
    return window ? latched.map((lane) => this.inLane(lane)) : [];
  }
}
