import type { Machine } from '../model/machine.js';
import { gatesOf, RAM_BIT } from './elements.js';
import { inventoryOf, type Item } from './inventory.js';
import { estimateOf } from './shares.js';
import type { Estimate } from './types.js';

export function areaOf({ tally, ramBits = 0 }: Item): number {
  return gatesOf(tally) + RAM_BIT * ramBits;
}

/** In gate equivalents: the area of so many two-input NAND gates. Main memory is left out. */
export function estimateArea(machine: Machine): Estimate {
  return estimateOf(inventoryOf(machine).map((item) => ({ part: item.part, amount: areaOf(item) })));
}
