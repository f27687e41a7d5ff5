import { binary, constant, equal, plus } from '../expr/build.js';
import { bitsFor, type Expr, type Ref } from '../expr/expr.js';
import type { Unit } from '../pipeline/structure.js';
import type { WideDesign } from './design.js';
import type { Lane } from './lane.js';
import { countOf, exceeds, minus, smaller } from './numbers.js';
import { Store } from './store.js';

/**
 * Units that operations pass in order and unchanged. They share one ring of entries, in which each unit has a stretch:
 * an operation moves on when the border between two stretches moves past it.
 */
export class Ring {
  readonly store: Store;
  /** The oldest operation in the last unit. */
  readonly head: Ref;
  /** How many leave the last unit. */
  readonly leaving: Ref;
  /** How many can enter the first. */
  readonly room: Expr;
  /** How many each unit holds. */
  readonly counts: readonly Expr[];
  readonly moves: { readonly border: Ref; readonly count: Expr }[] = [];

  /** `tail` is where the next operation goes. */
  constructor(
    private readonly design: WideDesign,
    readonly units: readonly Unit[],
    readonly sizes: readonly number[],
    readonly tail: Ref,
  ) {
    const { name } = units.at(-1)!;
    const number = (value: number): Expr => constant(value, tail.width);
    const borders = units.map((unit) =>
      design.register(unit.name, 'head', tail.width, 'The place of its oldest operation.'),
    );
    const counts = units.map((unit, at) =>
      design.signal(unit.name, 'held', minus(borders[at - 1] ?? tail, borders[at])),
    );
    this.store = new Store(design, name, 2 ** bitsFor(sizes.reduce((sum, size) => sum + size)));
    [this.head, this.counts] = [borders.at(-1)!, counts];
    this.leaving = design.wire(name, 'leaving', tail.width);
    let room: Expr | undefined;
    for (const [at, unit] of [...units.entries()].reverse()) {
      const count = room
        ? design.signal(unit.name, 'leaving', smaller(smaller(counts[at], number(unit.capacity)), room))
        : this.leaving;
      this.moves.push({ border: borders[at], count });
      room = design.signal(unit.name, 'room', binary('add', minus(number(sizes[at]), counts[at]), count));
    }
    this.room = room!;
  }

  get isEmpty(): Expr {
    return equal(this.head, this.tail);
  }

  /** Whether the last unit has an operation for a lane. */
  has(lane: number): Expr {
    return exceeds(this.counts.at(-1)!, lane);
  }

  placeOf(lane: number): Expr {
    return plus(this.head, lane);
  }

  /** `kept` takes where a border would go to where it does go, given what is discarded. */
  connect(entering: readonly Lane[], leaving: readonly Expr[], kept: (border: Expr) => Expr): void {
    const { design, tail } = this;
    design.define(this.leaving, countOf(leaving, tail.width));
    for (const { border, count } of this.moves)
      design.netlist.capture('queue', border, kept(binary('add', border, count)));
    this.store.connect(
      entering.map((lane, at) => ({ lane, enable: lane.advance, position: plus(tail, at) })),
    );
  }
}
