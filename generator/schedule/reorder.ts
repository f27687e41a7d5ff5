import { targetOf } from './anchors.js';
import { instructionsOf, type Arrangement } from './arrangement.js';
import type { Block } from './blocks.js';
import { Clock, type Timing } from './clock.js';
import type { Cautions } from './dependences.js';
import type { Instruction } from './instructions.js';
import { ListOrder } from './list-order.js';

/** A way from the end of one block to the start of another. */
interface Flow {
  readonly from: Block;
  readonly to: Block;
  readonly isTaken: boolean;
}

/** How much of a neighbouring block is looked at, and how many of those that lead to a block. */
const NEIGHBOURING_INSTRUCTIONS = 8;
const MOST_ENTRIES = 3;

function flowsOf({ isa, program: { blocks } }: Cautions): Flow[] {
  const starts = new Map(blocks.map((block) => [block.items[0].address, block]));
  return blocks.flatMap((from) => {
    const { jump, items } = from;
    const { piece } = items.at(-1)!.site;
    const { address, size, getsSlots } = items.at(-1)!;
    const next = jump?.effects.jump!.isCertain
      ? undefined
      : starts.get(getsSlots ? piece.address + piece.size : address + size);
    const target = jump && starts.get(targetOf(isa, jump) ?? -1);
    return [
      ...(next ? [{ from, to: next, isTaken: false }] : []),
      ...(target ? [{ from, to: target, isTaken: true }] : []),
    ];
  });
}

/**
 * Gives each block a quicker order, if one is found. It must not be slower on any known way into
 * and out of the block, since an order that gains here may leave a result late for the next block.
 */
export function reorder(
  original: ReadonlyMap<Block, Arrangement>,
  cautions: Cautions,
  timing: Timing,
): Map<Block, Arrangement> {
  const chosen = new Map(original);
  const [entries, exits] = [0, 1].map(
    () => new Map([...original.keys()].map((block) => [block, [] as Flow[]])),
  );
  for (const flow of flowsOf(cautions)) {
    entries.get(flow.to)!.push(flow);
    exits.get(flow.from)!.push(flow);
  }

  for (const [block, before] of original) {
    if (block.items.length < 2) continue;
    const ins = entries.get(block)!.slice(0, MOST_ENTRIES);
    const entered = (flow: Flow | undefined, own: readonly Instruction[]): Clock => {
      const clock = new Clock(timing);
      if (!flow) return clock;
      // A loop of one block is seen whole.
      clock.run(
        flow.from === block ? own : instructionsOf(chosen.get(flow.from)!).slice(-NEIGHBOURING_INSTRUCTIONS),
      );
      return flow.isTaken ? clock.jump() : clock;
    };
    const costsOf = (arrangement: Arrangement): number[] => {
      const own = instructionsOf(arrangement);
      return [undefined, ...ins].flatMap((entry) =>
        [undefined, ...exits.get(block)!].map((exit) => {
          const clock = entered(entry, own).run(own);
          if (!exit) return clock.cycles;
          const later =
            exit.to === block
              ? own
              : instructionsOf(chosen.get(exit.to)!).slice(0, NEIGHBOURING_INSTRUCTIONS);
          return (exit.isTaken ? clock.jump() : clock).run(later).cycles;
        }),
      );
    };
    const total = (costs: readonly number[]): number => costs.reduce((sum, cost) => sum + cost);

    const limits = costsOf(before);
    let least = total(limits);
    const start = (): Clock => entered(ins.at(0), instructionsOf(before));
    for (const candidate of new ListOrder(block, cautions, timing).candidates(start)) {
      const costs = costsOf(candidate);
      if (total(costs) >= least || costs.some((cost, at) => cost > limits[at])) continue;
      least = total(costs);
      chosen.set(block, candidate);
    }
  }
  return chosen;
}
