import {
  all,
  any,
  binary,
  compare,
  concat,
  constant,
  equal,
  extend,
  FALSE,
  firstOf,
  isZero,
  mux,
  not,
  slice,
  TRUE,
} from '../../expr/build.js';
import { bitsFor, type Expr } from '../../expr/expr.js';
import type { WideDesign } from '../design.js';
import { exceeds, minus } from '../numbers.js';
import { SET, setNets } from '../store.js';

/** A bit for each entry of the window, in words. */
export type EntrySet = readonly Expr[];

export function both(first: EntrySet, ...others: EntrySet[]): EntrySet {
  return first.map((word, at) => others.reduce((sum, other) => binary('and', sum, other[at]), word));
}

export function union(first: EntrySet, ...others: EntrySet[]): EntrySet {
  return first.map((word, at) => others.reduce((sum, other) => binary('or', sum, other[at]), word));
}

export function without(set: EntrySet, ...others: EntrySet[]): EntrySet {
  return both(set, ...others.map((other) => other.map(not)));
}

export function onlyIf(condition: Expr, set: EntrySet): EntrySet {
  return set.map((word) => mux(condition, word, constant(0, word.width)));
}

export function hasAny(set: EntrySet): Expr {
  return any(...set.map((word) => not(equal(word, 0))));
}

/** Sets of the entries of a ring. An entry's place is the low bits of its operation's serial number. */
export class Sets {
  readonly none: EntrySet;
  readonly every: EntrySet;
  readonly placeBits: number;
  private readonly fromHead: EntrySet;
  private readonly wordBits: number;

  constructor(
    private readonly design: WideDesign,
    private readonly scope: string,
    readonly size: number,
    /** The serial number of the oldest entry. */
    readonly head: Expr,
  ) {
    this.none = setNets(size, '').map(({ width }) => constant(0, width));
    this.every = this.none.map(not);
    [this.placeBits, this.wordBits] = [bitsFor(size), bitsFor(this.none[0].width)];
    this.fromHead = this.named(scope, 'from_head', this.from(head));
  }

  placeOf(serial: Expr): Expr {
    return slice(serial, 0, this.placeBits);
  }

  /** The serial number of the operation at a place. */
  serialAt(place: Expr): Expr {
    const { head } = this;
    return binary('add', head, extend(minus(place, this.placeOf(head)), head.width));
  }

  named(scope: string, name: string, set: EntrySet, about?: string): EntrySet {
    return setNets(this.size, name).map((word, at) =>
      this.design.netlist.signal(scope, 'controller', word.name, set[at], { ...SET, about }),
    );
  }

  one(place: Expr, when: Expr = TRUE): EntrySet {
    return this.none.map(({ width }, at) =>
      mux(
        all(when, this.isInWord(place, at)),
        binary('shl', constant(1, width), this.bitOf(place)),
        constant(0, width),
      ),
    );
  }

  has(set: EntrySet, place: Expr): Expr {
    const word = firstOf(set.map((value, at) => ({ when: this.isInWord(place, at), value })));
    return slice(binary('lshr', word, this.bitOf(place)), 0, 1);
  }

  /** The places from the head up to one, which is left out. */
  before(place: Expr): EntrySet {
    const wraps = compare('ult', this.placeOf(place), this.placeOf(this.head));
    return this.from(place).map((word, at) => {
      const between = binary('xor', this.fromHead[at], word);
      return mux(wraps, not(between), between);
    });
  }

  /** The place of the oldest entry of a set, given that it has one. */
  oldest(scope: string, name: string, set: EntrySet): Expr {
    return this.find(
      scope,
      name,
      'lowest',
      [both(set, this.fromHead), set].flatMap((part) => [...part.entries()]),
    );
  }

  youngest(scope: string, name: string, set: EntrySet): Expr {
    return this.find(
      scope,
      name,
      'highest',
      [without(set, this.fromHead), set].flatMap((part) => [...part.entries()].reverse()),
    );
  }

  count(name: string, set: EntrySet): Expr {
    const width = bitsFor(this.size + 1);
    const counts = this.named(this.scope, name, set).map((word) =>
      extend(this.ofBits(this.scope, `${name}_count`, 'count', word, bitsFor(word.width + 1)), width),
    );
    return counts.reduce((sum, one) => binary('add', sum, one));
  }

  private from(place: Expr): EntrySet {
    return this.every.map((word, at) => {
      const isBelow = this.every.length > 1 ? not(exceeds(this.wordOf(place), at - 1)) : FALSE;
      return mux(
        this.isInWord(place, at),
        binary('shl', word, this.bitOf(place)),
        mux(isBelow, word, not(word)),
      );
    });
  }

  private bitOf(place: Expr): Expr {
    return slice(place, 0, this.wordBits);
  }

  private wordOf(place: Expr): Expr {
    return slice(place, this.wordBits, this.placeBits - this.wordBits);
  }

  private isInWord(place: Expr, at: number): Expr {
    return this.placeBits > this.wordBits ? equal(this.wordOf(place), at) : TRUE;
  }

  /** Looks in the first of `words` that is not empty. */
  private find(
    scope: string,
    name: string,
    port: 'lowest' | 'highest',
    words: readonly [number, Expr][],
  ): Expr {
    const first = (valueOf: (word: Expr, at: number) => Expr): Expr =>
      firstOf(words.map(([at, word]) => ({ when: hasAny([word]), value: valueOf(word, at) })));
    const bits = this.design.netlist.signal(
      scope,
      'controller',
      `${name}_among`,
      first((word) => word),
      SET,
    );
    const high = this.placeBits - this.wordBits;
    if (high === 0) return this.ofBits(scope, name, port, bits, this.wordBits);
    const bit = this.ofBits(scope, `${name}_bit`, port, bits, this.wordBits);
    return this.design.signal(
      scope,
      name,
      concat(
        first((_, at) => constant(at, high)),
        bit,
      ),
    );
  }

  private ofBits(
    scope: string,
    name: string,
    port: 'lowest' | 'highest' | 'count',
    bits: Expr,
    width: number,
  ): Expr {
    if (isZero(bits)) return constant(0, width);
    const value = this.design.wire(scope, name, width);
    this.design.netlist.blocks.push({
      kind: 'port',
      unit: scope,
      primitive: 'queue',
      port,
      inputs: { bits },
      results: { value },
    });
    return value;
  }
}
