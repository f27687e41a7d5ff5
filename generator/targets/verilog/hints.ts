import { firstOf, rewriter, TRUE } from '../../model/expr/build.js';
import { refsOf, type Expr, type Ref } from '../../model/expr/expr.js';
import type { Machine } from '../../model/machine.js';
import type { Part } from '../../model/memory/types.js';
import { outputsOf, type Netlist, type Port } from '../../model/netlist/netlist.js';

/** A cache that answers in one cycle can keep its tags in block RAM only if it hears of each address a cycle early. */
export function wantsHint({ primitive, latency, ups, settings }: Part): boolean {
  return primitive === 'cache' && latency === 1 && ups[0].port !== undefined && settings.sets !== 1;
}

/** A port's address in the next cycle, if a cache wants that, and the address comes straight from registers. */
export function hintOf(
  { port, inputs, lane }: Port,
  { blocks }: Netlist,
  { pipeline }: Machine,
): { next_address?: Expr } {
  if (lane) return {};
  const side = port === 'fetch' ? 'fetch' : 'data';
  if (!pipeline.hierarchy?.parts.some((part) => wantsHint(part) && part.ups[0].port === side)) return {};
  const nextOf = (register: Ref): Expr | undefined => {
    const update = blocks.find((block) => block.kind === 'update' && outputsOf(block).includes(register));
    if (update?.kind !== 'update') return undefined;
    const cases = update.cases.map(({ when, assignments }) => ({
      when,
      value: assignments.find(({ target }) => target === register)?.value ?? register,
    }));
    return firstOf([...cases, { when: TRUE, value: register }]);
  };
  if (!refsOf([inputs.address]).every(nextOf)) return {};
  return {
    next_address: rewriter((leaf) => (leaf.kind === 'ref' ? nextOf(leaf) : undefined))(inputs.address),
  };
}
