import type { CompiledPorts } from '../compiled-cycles.js';
import type { MemorySystem } from './system.js';

/** What the compiled loop calls, in the order of their numbers, with the words that each takes. */
export const CALLS = { askFetch: 1, askData: 4, clock: 0, rest: 2, fetchBeside: 1 };

const NEVER = -2;

/** Copies some words. Returns the place of the last that had changed, or -1. */
function update(copy: Int32Array, words: Int32Array): number {
  let changed = -1;
  for (let at = 0; at < words.length; at++) {
    if (copy[at] !== words[at]) changed = at;
    copy[at] = words[at];
  }
  return changed;
}

export function compiledPortsOf(system: MemorySystem): CompiledPorts {
  /** The cycle of the loop's run before which the copies were made. */
  let copiedAt = NEVER;
  return {
    attach(buffer, places, { latches, counts }): Record<keyof typeof CALLS, (...words: number[]) => number> {
      const [latchesBefore, countsBefore] = [latches.slice(), counts.slice()];
      system.share(buffer, places);
      return {
        askFetch: (address) => (system.askFetch(true, address) ? 1 : 0),
        askData: (command, address, bytes, value) =>
          system.askData(true, command, address, bytes, value) ? 1 : 0,
        fetchBeside: (address) => system.fetchBeside(address),
        clock: () => (system.clock(), 0),

        // Called after a refusal. If that cycle changed no latch and was lost, so is each until memory answers.
        rest(cycle, budget) {
          const isStill = update(latchesBefore, latches) < 0 && copiedAt === cycle - 1;
          const cause = update(countsBefore, counts);
          copiedAt = cycle;
          if (!isStill || cause === counts.length - 1) return 0;
          const cycles = system.wait(budget - cycle);
          counts[cause] += cycles;
          copiedAt = NEVER;
          return cycles;
        },
      };
    },

    collect() {
      copiedAt = NEVER;
      system.collect();
    },
  };
}
