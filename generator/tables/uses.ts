import type { Clash, Resource, Use } from './types.js';

/** Cuts time wherever one of the uses begins or ends. */
export function spansOf(uses: readonly Use[]): { from: number; to: number }[] {
  const cuts = [...new Set(uses.flatMap(({ from, to }) => [from, to + 1]))].sort((a, b) => a - b);
  return cuts.slice(1).map((next, at) => ({ from: cuts[at], to: next - 1 }));
}

export function countAt(uses: readonly Use[], name: string, cycle: number): number {
  return uses.reduce(
    (sum, { resource, from, to, count }) =>
      resource === name && from <= cycle && cycle <= to ? sum + count : sum,
    0,
  );
}

/** One table from several. `combine` gets what each uses of a resource in a cycle. */
export function joined(
  resources: readonly Resource[],
  tables: readonly (readonly Use[])[],
  combine: (counts: number[]) => number,
): Use[] {
  const uses: Use[] = [];
  for (const { name: resource } of resources) {
    const rows = tables.map((table) => table.filter((use) => use.resource === resource));
    for (const { from, to } of spansOf(rows.flat())) {
      const count = combine(rows.map((row) => countAt(row, resource, from)));
      const last = uses.at(-1);
      const goesOn = last?.resource === resource && last.to === from - 1 && last.count === count;
      if (goesOn) uses[uses.length - 1] = { ...last, to };
      else if (count > 0) uses.push({ resource, from, to, count });
    }
  }
  return uses;
}

/** Where two tables ask for more than there is. The second is `distance` cycles later. */
export function overlapsOf(
  resources: ReadonlyMap<string, Resource>,
  first: readonly Use[],
  second: readonly Use[],
  distance: number,
): Clash[] {
  const clashes: Clash[] = [];
  for (const { resource, from, to, count } of first) {
    const { capacity = Infinity, isShared } = resources.get(resource)!;
    if (isShared && distance === 0) continue;
    for (const other of second) {
      if (other.resource !== resource || count + other.count <= capacity) continue;
      const cycle = Math.max(from, other.from + distance);
      if (cycle <= Math.min(to, other.to + distance)) clashes.push({ cause: 'resource', resource, cycle });
    }
  }
  return clashes;
}
