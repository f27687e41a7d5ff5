import type { Expr } from '../expr/expr.js';
import type { Resolution } from './jumps.js';
import type { Retirement } from './retirement.js';

/** Where operations run and retire: in order and in step, or through a window. */
export interface BackEnd {
  /** For each issuing lane, whether its operation can enter, given that those before it do. */
  readonly accepts: readonly Expr[];
  /** Whether there are units and ports for every issuing lane's operation. */
  readonly seatsAll: Expr;
  /** Why the first lane's operation cannot enter, given that it cannot. */
  readonly refusal: Expr;
  readonly isEmpty: Expr;
  /** At most one redirects in a cycle. */
  readonly resolutions: readonly Resolution[];
  readonly retirement: Retirement;
  readonly dataRequest: Expr;
  /** Numbers whose sum is that of the operations that must retire before the one at the data port. */
  readonly olderThanAccess: readonly Expr[];
  /** The first that holds has the address of the oldest operation. */
  readonly oldest: readonly { readonly when: Expr; readonly pc: Expr }[];
  /** Builds its latches. `idle` is why nothing enters, if nothing does. */
  connect(idle: Expr): void;
}
