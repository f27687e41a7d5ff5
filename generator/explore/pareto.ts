/** A point's objectives, each the better the smaller it is. */
export type Costs = readonly number[];

function dominates(one: Costs, other: Costs): boolean {
  return one.every((cost, at) => cost <= other[at]) && one.some((cost, at) => cost < other[at]);
}

function byCosts(one: Costs, other: Costs): number {
  const at = one.findIndex((cost, objective) => cost !== other[objective]);
  return at < 0 ? 0 : one[at] - other[at];
}

/** The items that no other beats in one objective without losing in another, best first. */
export function paretoFront<Item>(items: readonly Item[], costsOf: (item: Item) => Costs): Item[] {
  const sorted = items
    .map((item) => ({ item, costs: costsOf(item) }))
    .sort((a, b) => byCosts(a.costs, b.costs));
  const front: typeof sorted = [];
  // In this order only an earlier item can dominate, and if any does, one of the front does.
  for (const entry of sorted)
    if (!front.some(({ costs }) => dominates(costs, entry.costs))) front.push(entry);
  return front.map(({ item }) => item);
}

/** A front in the order of crowding distance: its ends first, then those with most room around them. */
function spreadOut<Item>(front: readonly Item[], costsOf: (item: Item) => Costs): Item[] {
  const entries = front.map((item) => ({ item, costs: costsOf(item), room: 0 }));
  entries[0].costs.forEach((_, objective) => {
    const sorted = entries.toSorted((a, b) => a.costs[objective] - b.costs[objective]);
    const costs = sorted.map((entry) => entry.costs[objective]);
    const extent = costs.at(-1)! - costs[0] || 1;
    sorted.forEach((entry, at) => {
      const isEnd = at === 0 || at === sorted.length - 1;
      entry.room += isEnd ? entries[0].costs.length : (costs[at + 1] - costs[at - 1]) / extent;
    });
  });
  return entries.sort((a, b) => b.room - a.room).map(({ item }) => item);
}

/** The best `count` items as NSGA-II ranks them: front after front, and within one by crowding. */
export function fittest<Item>(items: readonly Item[], costsOf: (item: Item) => Costs, count: number): Item[] {
  const ranked: Item[] = [];
  for (let rest = items; rest.length > 0 && ranked.length < count;) {
    const front = new Set(paretoFront(rest, costsOf));
    for (const item of spreadOut([...front], costsOf)) ranked.push(item);
    rest = rest.filter((item) => !front.has(item));
  }
  return ranked.slice(0, count);
}
