import {
  all,
  binary,
  compare,
  constant,
  equal,
  isConstant,
  mux,
  not,
  rewriter,
  slice,
  termsOf,
} from '../../model/expr/build.js';
import type { Expr } from '../../model/expr/expr.js';
import { rewriteBlock, type Block } from '../../model/netlist/netlist.js';

/** A choice between a sum and its first term becomes a sum whose second term may be 0, which needs no multiplexer. */
function withoutBypassedAdder({ kind, width, args: [when, sum, otherwise] }: Expr): Expr | undefined {
  if (kind !== 'mux' || sum.kind !== 'binary' || sum.operator !== 'add' || sum.args[0] !== otherwise)
    return undefined;
  return binary('add', otherwise, mux(when, sum.args[1], constant(0, width)));
}

/** The operands of `a <= b`. */
function atMost({ kind, args: [test] }: Expr): Expr[] {
  return kind === 'not' && test.kind === 'compare' && test.operator === 'ult' ? test.args.toReversed() : [];
}

/** Two comparators for a range between constants need only the low bits, in which its ends differ. */
function withShortRange(expr: Expr): Expr | undefined {
  const terms = termsOf('and', expr);
  if (terms.length !== 2) return undefined;
  const [[first, value], [same, last]] = terms.map(atMost);
  if (!value || value !== same || !isConstant(first) || !isConstant(last)) return undefined;
  const low = (first.value ^ last.value).toString(2).length;
  if (low >= value.width) return undefined;
  const [upper, prefix] = [value, first].map((whole) => slice(whole, low, value.width - low));
  const [from, own, to] = [first, value, last].map((whole) => slice(whole, 0, low));
  return all(equal(upper, prefix), not(compare('ult', own, from)), not(compare('ult', to, own)));
}

/** The same logic, in forms for which synthesis needs fewer gates and which it does not find itself. */
export function withCheaperForms(block: Block): Block {
  const isOfSpec = block.primitive === 'control-unit' || block.primitive === 'execute';
  const rewrite = rewriter((expr, again) => {
    const cheaper = withoutBypassedAdder(expr) ?? withShortRange(expr);
    return cheaper && again(cheaper);
  });
  return isOfSpec ? rewriteBlock(block, rewrite) : block;
}
