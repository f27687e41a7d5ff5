import type { Retirement } from '../../templates/sim/runtime/records.js';
import { LIMITS } from '../adl/limits.js';
import type { Operation } from '../model/isa/types.js';
import type { Machine } from '../model/machine.js';

type Store = Retirement['stores'][number];

/** Within what a `Set` can hold. */
const MOST_UNFENCED = 2 ** 23;

/** The most places by which an operation can retire early or late. */
export function reordering({ pipeline }: Machine): number {
  if (pipeline.wide) return pipeline.completesInOrder ? 0 : pipeline.wide.inFlight;
  const stays = pipeline.units.map(({ cycles, defaultCycles }) =>
    Math.max(defaultCycles, ...cycles.values()),
  );
  // A load that misses may be overtaken for as long as it waits.
  return pipeline.completesInOrder
    ? 0
    : stays.reduce((sum, cycles) => sum + cycles, pipeline.hierarchy ? LIMITS.cycles : 0);
}

/** The addresses that were fetched for a retirement: those of the traps before it, and its own. */
export function placesOf({ traps = [], pc }: Retirement): number[] {
  return [...traps.map((trap) => trap.pc), pc];
}

/**
 * A pipeline fetches ahead, so a store into the next few instructions may or may not be seen. Either
 * is legal until an operation has them fetched again. This remembers the stores that could be so close.
 */
export class RecentStores {
  /** Oldest first, each with the count of retirements up to its own. */
  private readonly recent: { readonly store: Store; readonly seq: number }[] = [];
  private retired = 0;
  /** Where a cache or a buffer can hide a store from the fetch for any time: each byte stored since the last fence. */
  private readonly unfenced = new Set<number>();

  private readonly depth: number;
  /** Those that end a race, which are few. */
  private readonly fences: readonly Operation[];

  constructor(private readonly machine: Machine) {
    const { isa, pipeline } = machine;
    this.depth = (pipeline.wide?.inFlight ?? pipeline.units.length) + reordering(machine);
    this.fences = isa.operations.filter(({ behaviour }) => behaviour.fences || behaviour.refetches);
  }

  /** Whether the instruction at `pc` may have been fetched before a store to it. */
  mayRace(pc: number, alsoStored: Retirement['stores'] = []): boolean {
    const { modes } = this.machine.isa;
    const start = pc - (pc % modes.length);
    const end = start + modes[pc % modes.length].longest;
    for (let at = start; at < end; at++) if (this.unfenced.has(at)) return true;
    const touches = ({ address, bytes }: Store): boolean => address < end && start < address + bytes;
    return this.recent.some(({ store }) => touches(store)) || alsoStored.some(touches);
  }

  /** Those of a retirement's addresses. Its stores include those of any steps that ran before a trap. */
  racesOf(retirement: Retirement): number[] {
    return placesOf(retirement).filter((pc) => this.mayRace(pc, retirement.traps && retirement.stores));
  }

  note({ pc, word, stores }: Retirement): void {
    const { isa, pipeline } = this.machine;
    const operation = this.fences.find(
      ({ encoding: { mode = 0, bytes, mask, match } }) =>
        (word & mask) >>> 0 === match && mode === pc % isa.modes.length && word < 256 ** bytes,
    );
    for (const { address, bytes } of pipeline.hierarchy?.syncs.fence.waitsFor.length ? stores : [])
      for (let at = address; at < address + bytes && this.unfenced.size < MOST_UNFENCED; at++)
        this.unfenced.add(at);
    if (operation?.behaviour.fences) this.unfenced.clear();
    const seq = ++this.retired;
    for (const store of stores) this.recent.push({ store, seq });
    if (operation?.behaviour.refetches) this.recent.length = 0;
    while (this.recent.length > 0 && this.recent[0].seq <= seq - this.depth) this.recent.shift();
  }
}
