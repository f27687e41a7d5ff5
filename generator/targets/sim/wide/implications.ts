import { not, termsOf } from '../../../model/expr/build.js';
import type { Expr } from '../../../model/expr/expr.js';
import { equationOf, outputsOf, type Block } from '../../../model/netlist/netlist.js';

/** Bits of nets, or their negations, that all hold. */
export type Guard = readonly Expr[];

function isLiteral(expr: Expr): boolean {
  const bit = expr.kind === 'not' ? expr.args[0] : expr;
  return (bit.kind === 'slice' ? bit.args[0] : bit).kind === 'ref';
}

/** What follows from a condition, by the equations of some logic. */
export class Implications {
  private readonly equations: ReadonlyMap<Expr, Expr>;
  private readonly found = new Map<Expr, Guard>();

  constructor(logic: readonly Block[]) {
    this.equations = new Map(
      logic.flatMap((block) =>
        equationOf(block)?.width === 1 ? [[outputsOf(block)[0], equationOf(block)!]] : [],
      ),
    );
  }

  /** The literals that hold if a condition does, each after those that it implies. */
  of(condition: Expr): Guard {
    if (!this.found.has(condition)) {
      const isNegated = condition.kind === 'not';
      const inner = isNegated ? condition.args[0] : condition;
      const definition = this.equations.get(inner);
      const terms = isNegated ? termsOf('or', inner).map(not) : termsOf('and', inner);
      const literals = isLiteral(condition)
        ? [...(definition ? this.of(isNegated ? not(definition) : definition) : []), condition]
        : terms.flatMap((term) => (term === condition ? [] : this.of(term)));
      this.found.set(condition, [...new Set(literals)]);
    }
    return this.found.get(condition)!;
  }
}
