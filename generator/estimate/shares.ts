import { groupBy } from '../model/group-by.js';
import { sum } from './elements.js';
import type { Estimate, Share } from './types.js';

/** One share for each part, in whole units. */
export function estimateOf(amounts: readonly Share[]): Estimate {
  const shares = groupBy(amounts, ({ part }) => part)
    .map((group) => ({ part: group[0].part, amount: Math.round(sum(group.map(({ amount }) => amount))) }))
    .filter(({ amount }) => amount !== 0);
  return { total: sum(shares.map(({ amount }) => amount)), shares };
}
