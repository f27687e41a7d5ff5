import { evaluator } from '../model/expr/evaluate.js';
import { refsOf, type Expr } from '../model/expr/expr.js';
import { devicesOf } from '../model/isa/accesses.js';
import type { InstructionSet } from '../model/isa/types.js';
import type { Program } from './blocks.js';
import { REGISTER } from './effects.js';
import type { Item } from './items.js';

/** What must be seen to happen in order, besides the flow of values. */
export interface Cautions {
  readonly isa: InstructionSet;
  readonly program: Program;
  /** A handler may see the state at an exception. */
  readonly hasHandler: boolean;
  /** Any access may reach a device, or end the program. */
  readonly hasDevices: boolean;
}

/** The later item must come at least `distance` bundles after the earlier. With 0, they may share one. */
export interface Edge {
  readonly from: number;
  readonly to: number;
  readonly distance: number;
}

/** Some unknown value, and a number added to it. Root 0 is zero itself. */
interface Sum {
  readonly root: number;
  readonly offset: bigint;
}

interface Place {
  readonly isStore: boolean;
  readonly bytes: number;
  readonly address?: Sum;
}

export function cautionsOf(
  isa: InstructionSet,
  program: Program,
  symbols: ReadonlyMap<string, number>,
): Cautions {
  const { handlers = [], registers = [] } = isa.control ?? {};
  const atReset = evaluator((leaf) => BigInt(registers.find(({ value }) => value === leaf)?.reset ?? 0));
  const installers: readonly Expr[] = refsOf(handlers.map(({ when }) => when));
  const installs = ({ effects }: Item): boolean =>
    effects.sets.some(({ value }) => installers.includes(value));
  return {
    isa,
    program,
    hasHandler:
      handlers.some(({ when }) => atReset(when)) || program.blocks.some(({ items }) => items.some(installs)),
    hasDevices: devicesOf(isa.memories[0]).length > 0 || symbols.has('tohost'),
  };
}

export function isBarrier(item: Item, { program, hasHandler }: Cautions): boolean {
  return item.effects.isBarrier || program.fixed.has(item) || (hasHandler && item.effects.mayRaise);
}

/** Follows the numbers that are added to registers, to tell which accesses are at known distances. */
function placesOf(items: readonly Item[], { isa, program }: Cautions): Place[][] {
  const values = new Map<string, Sum>();
  let roots = 0;
  const sumOf = (expr?: Expr): Sum | undefined => {
    if (expr?.width !== isa.wordSize) return undefined;
    if (expr.kind === 'const') return { root: 0, offset: expr.value };
    if (expr.kind === 'ref' && expr.scope === REGISTER) {
      if (!values.has(expr.name)) values.set(expr.name, { root: ++roots, offset: 0n });
      return values.get(expr.name);
    }
    if (expr.kind !== 'binary' || (expr.operator !== 'add' && expr.operator !== 'sub')) return undefined;
    const [a, b] = expr.args.map(sumOf);
    if (!a || !b) return undefined;
    if (expr.operator === 'sub')
      return b.root === 0 ? { root: a.root, offset: a.offset - b.offset } : undefined;
    return a.root === 0 || b.root === 0 ? { root: a.root + b.root, offset: a.offset + b.offset } : undefined;
  };
  return items.map(({ effects, namesAddress }) => {
    const isSettled = !namesAddress || program.resizing === 'none';
    const known = (expr?: Expr): Sum | undefined => (isSettled ? sumOf(expr) : undefined);
    const places = effects.accesses.map(({ isStore, bytes, address }) => ({
      isStore,
      bytes,
      address: known(address),
    }));
    const sums = effects.results.map(({ value }) => known(value));
    effects.results.forEach(({ register }, at) =>
      sums[at] ? values.set(register, sums[at]) : values.delete(register),
    );
    // The registers may be those of another window now.
    if (effects.isBarrier) values.clear();
    return places;
  });
}

function mayOverlap(a: Place, b: Place, wordSize: number): boolean {
  if (!a.address || a.address.root !== b.address?.root) return true;
  const distance = BigInt.asIntN(wordSize, b.address.offset - a.address.offset);
  return distance < a.bytes && -distance < b.bytes;
}

/** The bundles after which all of an item's results are seen. */
export function latencyOf({ effects }: Item): number {
  return Math.max(1, ...effects.results.map(({ latency }) => latency));
}

/** Every pair of items that must keep its order. */
export function dependencesOf(items: readonly Item[], cautions: Cautions): Edge[] {
  const places = placesOf(items, cautions);
  const { isa, hasDevices } = cautions;
  const distancesOf = (from: number, to: number): number[] => {
    const [first, second] = [items[from].effects, items[to].effects];
    if (isBarrier(items[from], cautions) || isBarrier(items[to], cautions)) return [latencyOf(items[from])];
    const distances = second.results.some(({ register }) => first.reads.includes(register)) ? [0] : [];
    for (const { register, latency } of first.results) {
      if (second.reads.includes(register)) distances.push(latency);
      for (const later of second.results)
        if (later.register === register) distances.push(Math.max(1, latency - later.latency + 1));
    }
    const meets = (a: Place, b: Place): boolean => (a.isStore || b.isStore) && mayOverlap(a, b, isa.wordSize);
    const isSeen = [first, second].every(({ accesses, mayRaise }) => accesses.length > 0 || mayRaise);
    const isOrdered = hasDevices && isSeen && places[from].length + places[to].length > 0;
    if (isOrdered || places[from].some((a) => places[to].some((b) => meets(a, b)))) distances.push(1);
    return distances;
  };
  const edges: Edge[] = [];
  for (let to = 1; to < items.length; to++) {
    for (let from = 0; from < to; from++) {
      const distances = distancesOf(from, to);
      if (distances.length > 0) edges.push({ from, to, distance: Math.max(...distances) });
    }
  }
  return edges;
}
