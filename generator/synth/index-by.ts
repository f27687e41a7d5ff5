import { groupBy } from '../model/group-by.js';

/** The items that have each key. */
export function indexBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  return new Map(groupBy(items, keyOf).map((group) => [keyOf(group[0]), group]));
}
