import { inOrder, type Arrangement } from './arrangement.js';
import type { Block } from './blocks.js';
import type { Clock, Timing } from './clock.js';
import { dependencesOf, isBarrier, type Cautions } from './dependences.js';
import { doesNothing } from './effects.js';
import type { Item } from './items.js';

/** How many items are tried in the last delay slot. */
const SLOT_TRIES = 4;

/** List scheduling for a processor that waits for results by itself. */
export class ListOrder {
  /** The body, and then the jump. */
  private readonly items: readonly Item[];
  private readonly successors: number[][];
  /** The cycles from each item's start to the end of the longest chain behind it. */
  private readonly heights: number[] = [];

  constructor(
    private readonly block: Block,
    private readonly cautions: Cautions,
    private readonly timing: Timing,
  ) {
    const items = (this.items = block.jump ? [...block.body, block.jump] : block.body);
    this.successors = items.map(() => []);
    for (const { from, to } of dependencesOf(items, cautions)) this.successors[from].push(to);
    for (let at = items.length - 1; at >= 0; at--) {
      const { instructions } = items[at];
      const latencyTo = (to: number): number =>
        Math.max(
          1,
          ...instructions.flatMap((one) => items[to].instructions.map((other) => timing.latency(one, other))),
        );
      this.heights[at] = Math.max(
        ...instructions.map((one) => timing.waysOf(one)[0].table.cycles),
        timing.depth,
        ...this.successors[at].map((to) => latencyTo(to) + this.heights[to]),
      );
    }
  }

  /** Some good orders, those that change least first. `start` gives the state of the pipeline before the block. */
  candidates(start: () => Clock): Arrangement[] {
    const { block, items } = this;
    // A processor that issues out of order finds a better one than its tables can tell.
    const priorities = this.timing.tables.machine.pipeline.wide?.outline.hasWindow ? [] : [false, true];
    return this.slotChoices().flatMap((inSlots) => {
      const rest = block.body.map((_, at) => at).filter((at) => !inSlots.includes(at));
      const orders = [rest, ...priorities.map((byHeight) => this.listed(rest, start(), byHeight))];
      return orders
        .filter((order, at) => orders.findIndex((other) => other.join() === order.join()) === at)
        .map((order) =>
          inOrder(
            block,
            order.map((at) => items[at]),
            inSlots.map((at) => items[at]),
          ),
        );
    });
  }

  /** The items that nothing but those already in the slots must follow, the latest first. */
  private movable(inSlots: readonly number[]): number[] {
    const fits = (item: Item): boolean =>
      item.instructions.length === 1 &&
      item.size === this.block.filler?.instruction.operation.encoding.bytes &&
      !item.effects.readsPc &&
      !doesNothing(item.effects) &&
      !isBarrier(item, this.cautions);
    return this.block.body
      .flatMap((item, at) =>
        fits(item) && !inSlots.includes(at) && this.successors[at].every((to) => inSlots.includes(to))
          ? at
          : [],
      )
      .reverse();
  }

  private slotChoices(): number[][] {
    const { mayFill, openSlots } = this.block;
    // Traps may enter a table of equal entries, which must not shrink.
    const keepsSize = this.cautions.hasHandler && this.cautions.program.resizing === 'shrinks';
    const lasts = mayFill && !keepsSize && openSlots > 0 ? this.movable([]).slice(0, SLOT_TRIES) : [];
    const choices = lasts.map((last) => {
      const inSlots = [last];
      while (inSlots.length < openSlots && this.movable(inSlots).length > 0)
        inSlots.unshift(this.movable(inSlots)[0]);
      return inSlots;
    });
    return [[], ...choices];
  }

  /** Takes, each time, the item that can start soonest; of those the first, or the one with the longest chain. */
  private listed(members: readonly number[], clock: Clock, byHeight: boolean): number[] {
    const { items, successors, heights } = this;
    const waiting = items.map(() => 0);
    for (const from of members) for (const to of successors[from]) waiting[to]++;
    const [left, order] = [new Set(members), [] as number[]];
    while (left.size > 0) {
      let best: { at: number; cycle: number } | undefined;
      for (const at of left) {
        if (waiting[at] > 0) continue;
        const [first] = items[at].instructions;
        const cycle = first ? clock.next(first).cycle : 0;
        if (
          !best ||
          cycle < best.cycle ||
          (byHeight && cycle === best.cycle && heights[at] > heights[best.at])
        )
          best = { at, cycle };
      }
      const { at } = best!;
      left.delete(at);
      order.push(at);
      clock.run(items[at].instructions);
      for (const to of successors[at]) waiting[to]--;
    }
    return order;
  }
}
