import { all, any, not, rewriter, termsOf, type Rewrite } from '../../../model/expr/build.js';
import type { Expr, Ref } from '../../../model/expr/expr.js';
import { rewriteBlock, type Block } from '../../../model/netlist/netlist.js';
import { Implications } from './implications.js';

/** Something that matters only if its condition holds. */
interface Conditional {
  readonly when: Expr;
}

/** Neighbours that one test can skip. */
export interface Gated<Item> extends Conditional {
  readonly within: readonly Nested<Item>[];
}

export type Nested<Item> = Item | Gated<Item>;

function isGate(literal: Expr): literal is Ref {
  return literal.kind === 'ref' && literal.name === 'valid';
}

/** A lane's `valid` is a gate: if it is clear, one test can stand for all that would ask about the lane. */
export class Gates {
  /** The logic, with conditions that make the most of gates. */
  readonly logic: readonly Block[];
  private readonly implications: Implications;

  constructor(logic: readonly Block[]) {
    this.implications = new Implications(logic);
    this.logic = logic.map((block) => (block.kind === 'selection' ? rewriteBlock(block, this.ahead) : block));
  }

  /** Makes conditions test a lane's gate before its signals, so that an idle lane need not work those out. */
  private readonly ahead: Rewrite = rewriter((expr, again) => {
    if (expr.width !== 1) return undefined;
    if (expr.kind === 'ref') {
      const own = this.gatesOf(expr).find(({ scope }) => scope === expr.scope);
      return own && all(own, expr);
    }
    if (expr.kind !== 'binary' || (expr.operator !== 'or' && expr.operator !== 'and')) return undefined;
    const terms = termsOf(expr.operator, expr).map(again);
    if (expr.operator === 'or') return this.anyOf(terms);
    const failures = this.nest(terms.map((term) => ({ when: negated(term), term })));
    return all(...failures.map((one) => ('within' in one ? not(joined(one)) : one.term)));
  });

  /** Puts neighbours whose conditions imply one gate under a single test of it. */
  nest<Item extends Conditional>(items: readonly Item[], tested: readonly Expr[] = []): Nested<Item>[] {
    const nested: Nested<Item>[] = [];
    const known = tested.flatMap((gate) => this.gatesOf(gate));
    for (let from = 0; from < items.length;) {
      const runs = this.gatesOf(items[from].when)
        .filter((gate) => !known.includes(gate))
        .map((gate) => {
          const end = items.findIndex(({ when }, at) => at > from && !this.gatesOf(when).includes(gate));
          return { gate, run: items.slice(from, end < 0 ? undefined : end) };
        });
      // Of gates that cover as much, the last implies the most.
      const best = runs.toSorted((a, b) => a.run.length - b.run.length).at(-1);
      const count = best?.run.length ?? 1;
      const item = items[from];
      if (best && count > 1)
        nested.push({
          when: best.gate,
          within: this.nest(best.run, [...tested, best.gate]),
        });
      else
        nested.push({
          ...item,
          when: all(...termsOf('and', item.when).filter((term) => !tested.includes(term))),
        });
      from += count;
    }
    return nested;
  }

  private anyOf(terms: readonly Expr[]): Expr {
    return any(...this.nest(terms.map((when) => ({ when }))).map(joined));
  }

  private gatesOf(condition: Expr): Ref[] {
    return this.implications.of(condition).filter(isGate);
  }
}

function negated(term: Expr): Expr {
  const parts = termsOf('or', term);
  return parts.length > 1 ? all(...parts.map(not)) : not(term);
}

function joined(one: Nested<Conditional>): Expr {
  return 'within' in one ? all(one.when, any(...one.within.map(joined))) : one.when;
}
