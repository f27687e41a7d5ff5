import { FALSE, TRUE } from '../../model/expr/build.js';
import type { Expr, Ref } from '../../model/expr/expr.js';
import type { Action } from '../../model/isa/types.js';
import { CONTROL, NetlistBuilder } from '../../model/netlist/builder.js';
import type { Netlist } from '../../model/netlist/netlist.js';

/** An action that calls the host, has operations fetched again, or always raises an exception. */
export function isRare({ behaviour: { calls, refetches, raises } }: Action): boolean {
  return calls.length > 0 || refetches || raises.some(({ when }) => when === TRUE);
}

/** A pipeline in the cycles in which it holds no rare action and nothing raises an exception. */
export interface Ordinary extends Netlist {
  /** The nets that those assumptions decide. */
  readonly known: ReadonlyMap<Expr, Expr>;
  /** Step outputs that show that the cycle is not ordinary after all. */
  readonly alarms: readonly Ref[];
  /** What such a cycle needs in order to be run again in full. */
  readonly kept: readonly Expr[];
}

export function assumeOrdinary(netlist: Netlist, actions: readonly Action[]): Ordinary {
  const ordinary = new NetlistBuilder(netlist);
  const usual = actions.filter((action) => !isRare(action));
  const known = new Map<Expr, Expr>();
  for (const [net, { actions: having, isFault }] of netlist.nets) {
    if (isFault || (having && !usual.some((action) => having.has(action)))) known.set(net, FALSE);
  }

  const [alarms, kept]: [Ref[], Expr[]] = [[], []];
  for (const block of netlist.blocks) {
    if (block.kind !== 'dispatch') {
      ordinary.blocks.push(block);
      continue;
    }
    const cases = block.cases.filter(({ action }) => !isRare(action));
    const outputs = block.outputs.map((output) => {
      if (!netlist.nets.get(output)!.isFault) return output;
      alarms.push(ordinary.net(block.unit, 'raises', 1, CONTROL));
      return alarms.at(-1)!;
    });
    const raising = cases.filter(({ values }) =>
      values.some((value, at) => value && alarms.includes(outputs[at])),
    );
    kept.push(...raising.flatMap(({ values }) => values.filter((value) => value !== undefined)));
    ordinary.blocks.push({ ...block, outputs, cases });
  }
  return { nets: ordinary.nets, blocks: ordinary.blocks, known, alarms, kept };
}
