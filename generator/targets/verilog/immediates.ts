import { extend, isConstant, rewriter, slice, substitution } from '../../model/expr/build.js';
import { refsOf, type Expr, type Ref } from '../../model/expr/expr.js';
import type { Action } from '../../model/isa/types.js';
import { DATA } from '../../model/netlist/builder.js';
import type { SharedDispatch } from './shared-dispatch.js';
import { stemOf } from './signals.js';

/**
 * Operations share a field for their immediates, which is as wide as the widest. One that compares its own with a
 * constant need look only at the bits that it has, and the others need not travel down the pipeline for it.
 */
export function narrowImmediates(steps: SharedDispatch): void {
  const named = new Map<Expr, Expr>();
  const narrowed = (net: Ref, action: Action): Expr => {
    const decoded = steps.netlist.nets.get(net)?.immediate?.uses.get(action)?.decoded;
    if (decoded?.kind !== 'extend' || decoded.signed) return net;
    const [{ width }] = decoded.args;
    const value = extend(slice(net, 0, width), net.width);
    if (!named.has(value))
      named.set(
        value,
        steps.netlist.signal(steps.dispatch.unit, 'execute', `${stemOf(net)}_of_${width}_bits`, value, DATA),
      );
    return named.get(value)!;
  };
  steps.rewrite((action) =>
    rewriter((expr) => {
      const nets = expr.kind === 'compare' && expr.args.some(isConstant) ? refsOf([expr]) : [];
      return nets.length === 1
        ? substitution(new Map([[nets[0], narrowed(nets[0], action)]]))(expr)
        : undefined;
    }),
  );
}
