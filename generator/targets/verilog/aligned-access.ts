// An access that is aligned to its size needs no shifter between its data and its place in the row.
import { concat, extend, mux, slice } from '../../model/expr/build.js';
import type { Expr } from '../../model/expr/expr.js';
import { transfersOf } from '../../model/isa/accesses.js';
import { actionsOf } from '../../model/isa/steps.js';
import type { Action, InstructionSet } from '../../model/isa/types.js';
import type { Machine } from '../../model/machine.js';
import { DATA, equationBlock, type NetlistBuilder } from '../../model/netlist/builder.js';
import { outputsOf, type Block, type Netlist, type Port } from '../../model/netlist/netlist.js';

/** The bytes that the transfers of loads or stores have, the fewest first, if each is aligned. */
export function alignedSizes(isa: InstructionSet, kind: 'load' | 'store'): number[] | undefined {
  const transfers = isa.operations
    .flatMap(actionsOf)
    .flatMap(({ behaviour }) => behaviour.accesses)
    .filter(({ stored }) => Boolean(stored) === (kind === 'store'))
    .flatMap((access) => transfersOf(access, isa));
  if (isa.memories[0].misaligned !== 'trap' || transfers.some(({ length }) => length)) return undefined;
  return [...new Set(transfers.map(({ bytes }) => bytes))].sort((a, b) => a - b);
}

/** A data port whose row is turned by halves, down to `smallest` bytes. Past the end of a load, its data is anything. */
export function alignedLoad(
  port: Port,
  offset: Expr,
  smallest: number,
  { rowSize, littleEndian }: InstructionSet,
  netlist: NetlistBuilder,
): Block[] {
  const { unit, primitive, results } = port;

  const row = netlist.net(unit, 'row', rowSize, DATA);
  const blocks: Block[] = [{ ...port, results: { data: row } }];
  /** Bits of a value, counted from its lowest address. */
  const part = (value: Expr, from: number, width: number): Expr =>
    slice(value, littleEndian ? from : value.width - from - width, width);
  const later: Expr[] = [];
  let first: Expr = row;
  for (let size = rowSize / 2; size >= 8 * smallest; size /= 2) {
    const half = netlist.net(unit, `first_${size}_bits`, size, DATA);
    const isSecond = slice(offset, Math.log2(size / 8), 1);
    blocks.push(equationBlock(primitive, half, mux(isSecond, part(first, size, size), part(first, 0, size))));
    later.unshift(part(first, size, size));
    first = half;
  }
  const inOrder = [first, ...later];
  return [
    ...blocks,
    equationBlock(primitive, results.data, concat(...(littleEndian ? inOrder.reverse() : inOrder))),
  ];
}

/** What an aligned store copies along the row. Its lanes cut that to size, so the value of which all store a part will do. */
export function copiedDataOf(
  { port, inputs }: Port,
  { blocks }: Netlist,
  { isa, pipeline }: Machine,
): { copied?: Expr } {
  if (port !== 'access' || pipeline.wide || !alignedSizes(isa, 'store')) return {};
  const steps = blocks.find((block) => outputsOf(block).some((net) => net === inputs.data));
  if (steps?.kind !== 'dispatch') return { copied: extend(inputs.data, isa.rowSize) };
  const at = steps.outputs.findIndex((net) => net === inputs.data);
  const valueOf = (action: Action): Expr =>
    steps.cases.find((one) => one.action === action)?.values[at] ?? steps.defaults[at];
  const stores = [...(steps.users?.get(steps.outputs[at]) ?? [])];
  const isPartOf = (whole: Expr) => (action: Action) => {
    const [{ bytes }] = transfersOf(action.behaviour.accesses[0], isa);
    return valueOf(action) === extend(slice(whole, 0, 8 * bytes), whole.width);
  };
  const whole = stores.map(valueOf).find((value) => value.kind === 'ref' && stores.every(isPartOf(value)));
  return { copied: extend(whole ?? inputs.data, isa.rowSize) };
}

export function copiedView(copied: Expr, isa: InstructionSet, print: (value: Expr) => string): object {
  const laneCount = isa.rowSize / 8;
  const sizes = alignedSizes(isa, 'store')!.filter((bytes) => bytes < laneCount);
  return {
    whole: print(copied),
    parts: sizes.map((bytes) => ({
      bytes,
      copies: laneCount / bytes,
      part: print(slice(copied, 0, 8 * bytes)),
    })),
    lanes: Array.from({ length: laneCount }, (_, at) => laneCount - 1 - at),
  };
}
