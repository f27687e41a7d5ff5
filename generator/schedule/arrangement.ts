import type { Block } from './blocks.js';
import type { Instruction } from './instructions.js';
import type { Item } from './items.js';

/** An item in its new place, perhaps written for another unit. Without an item, it is the block's filler. */
export interface Placed {
  readonly item?: Item;
  readonly text?: string;
  readonly instructions: readonly Instruction[];
}

/** A block in its new order. Without bundles, each has one member. */
export type Arrangement = readonly (readonly Placed[])[];

export function placed(item: Item): Placed {
  return { item, instructions: item.instructions };
}

export function fillerOf({ filler }: Block): Placed {
  return { instructions: [filler!.instruction] };
}

export function instructionsOf(arrangement: Arrangement): Instruction[] {
  return arrangement.flat().flatMap(({ instructions }) => instructions);
}

/** The body in some order, and then the jump with some of the body in its slots. */
export function inOrder(block: Block, body: readonly Item[], inSlots: readonly Item[] = []): Arrangement {
  const { jump, openSlots, keptSlots } = block;
  const fillers = Array.from({ length: openSlots - inSlots.length }, () => fillerOf(block));
  const own = [...body, ...(jump ? [jump] : []), ...inSlots].map(placed);
  return [...own, ...fillers, ...keptSlots.map(placed)].map((one) => [one]);
}
