import {
  binary,
  compare,
  constant,
  equal,
  extend,
  FALSE,
  isZero,
  mux,
  not,
  resize,
  slice,
  TRUE,
} from '../expr/build.js';
import { bitsFor, type Expr } from '../expr/expr.js';
import type { Seat } from '../pipeline/seat.js';

/** How many of the conditions hold. */
export function countOf(conditions: readonly Expr[], width = bitsFor(conditions.length + 1)): Expr {
  return conditions.reduce((sum, one) => binary('add', sum, extend(one, width)), constant(0, width));
}

export function minus(a: Expr, b: Expr): Expr {
  return binary('sub', a, b);
}

/** Whether a number is above a bound, which may lie beyond its width. */
export function exceeds(value: Expr, bound: number): Expr {
  if (bound < 0 || bound >= 2 ** value.width - 1) return bound < 0 ? TRUE : FALSE;
  return bound === 0 ? not(equal(value, 0)) : compare('ult', constant(bound, value.width), value);
}

export function smaller(a: Expr, b: Expr): Expr {
  return mux(compare('ult', a, b), a, b);
}

/** Of two serial numbers, which wrap around. */
export function isBefore(a: Expr, b: Expr): Expr {
  return slice(minus(a, b), a.width - 1, 1);
}

/** Something of which the operations that move together can have only so much. It is asked of them from the oldest on. */
export class Ration {
  private taken: Expr;

  constructor(
    private readonly name: string,
    private readonly most: number,
    /** What is in use already. */
    used: Expr = FALSE,
    /** The most that one operation takes. */
    largest = 1,
  ) {
    this.taken = resize(used, bitsFor(most + largest + 1));
  }

  /** Whether so much is taken. */
  is(amount: number): Expr {
    return equal(this.taken, amount);
  }

  isAtLeast(amount: number): Expr {
    return exceeds(this.taken, amount - 1);
  }

  get hasRoom(): Expr {
    return not(this.isAtLeast(this.most));
  }

  /** Takes one for each condition that holds. Returns whether there is enough, given that there was for the older ones. */
  take(lane: Seat, ...wants: Expr[]): Expr {
    const amount = countOf(wants, this.taken.width);
    if (isZero(amount)) return TRUE;
    this.taken = lane.signal('controller', `${this.name}_taken`, binary('add', this.taken, amount));
    return not(exceeds(this.taken, this.most));
  }
}
