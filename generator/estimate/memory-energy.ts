import type { CacheSettings } from '../../templates/sim/runtime/parts/cache.js';
import type { StreamBufferSettings } from '../../templates/sim/runtime/parts/stream-buffer.js';
import type { InstructionSet } from '../model/isa/types.js';
import type { Machine } from '../model/machine.js';
import type { CoprocessorSettings } from '../model/memory/coprocessor.js';
import type { Bus, Hierarchy, Part } from '../model/memory/types.js';
import { gatesOf, sum } from './elements.js';
import { localBitsOf, partHardware, setBitsOf, settingsOf } from './memory-parts.js';
import { hardwareOf } from './operators.js';
import { arrayAccess, DRAM_BIT, MAIN_SRAM_BITS, SWITCHING } from './technology.js';
import type { Share } from './types.js';
import type { Work } from './work.js';

/** Rows of memory on a bus. */
interface Traffic {
  readonly reads: number;
  readonly writes: number;
}

/** What a part spends in its arrays and its own arithmetic, and what it asks of the parts below. */
interface Service {
  readonly energy: number;
  readonly below: Traffic;
}

const NONE: Traffic = { reads: 0, writes: 0 };

function rowsOf({ reads, writes }: Traffic): number {
  return reads + writes;
}

function scaled({ reads, writes }: Traffic, factor: number): Traffic {
  return { reads: reads * factor, writes: writes * factor };
}

function mainAccess(bytes: number, rowSize: number): number {
  return arrayAccess(Math.min(8 * bytes, MAIN_SRAM_BITS), rowSize);
}

/** Follows the traffic from the processor's ports down to memory. */
class Flow {
  private readonly traffic = new Map<Bus, Traffic>();

  constructor(
    private readonly isa: InstructionSet,
    private readonly hierarchy: Hierarchy,
    private readonly work: Work,
    ports: Record<'fetch' | 'data', Traffic>,
  ) {
    this.traffic.set(hierarchy.fetch, ports.fetch);
    if (hierarchy.data) this.traffic.set(hierarchy.data, ports.data);
  }

  /** Each part must come after those above it. */
  energyOf(part: Part): number {
    const ups = part.ups.map((bus) => this.traffic.get(bus) ?? NONE);
    const above = { reads: sum(ups.map(({ reads }) => reads)), writes: sum(ups.map(({ writes }) => writes)) };
    const { energy, below } = this.serve(part, above);
    this.passDown(part, below);
    if (part === this.hierarchy.main || part === this.hierarchy.coprocessor) return energy;
    const logic = gatesOf({ ...partHardware(part, this.isa).tally, flipFlop: 0, tableBit: 0, tableRead: 0 });
    return energy + SWITCHING * logic * rowsOf(above);
  }

  private countsOf({ name }: Part): { hits: number; misses: number; writebacks: number } | undefined {
    const { caches = {} } = this.work.stats;
    return Object.hasOwn(caches, name) ? { hits: 0, misses: 0, writebacks: 0, ...caches[name] } : undefined;
  }

  /** Behind a router, a part that counts its accesses gets those. The memories that do not share the rest. */
  private passDown({ downs }: Part, traffic: Traffic): void {
    const ends = downs.map((bus) => ({
      bus,
      part: this.hierarchy.parts.find(({ ups }) => ups.includes(bus))!,
    }));
    const memories = ends.filter(({ part }) => part.primitive !== 'device');
    const counted = memories.map(({ part }) => {
      const counts = memories.length > 1 ? this.countsOf(part) : undefined;
      return counts && Math.min(1, (counts.hits + counts.misses) / (rowsOf(traffic) || 1));
    });
    const rest = Math.max(0, 1 - sum(counted.map((share) => share ?? 0)));
    const others = counted.filter((share) => share === undefined).length;
    memories.forEach(({ bus }, at) => this.traffic.set(bus, scaled(traffic, counted[at] ?? rest / others)));
  }

  private serve(part: Part, above: Traffic): Service {
    const { rowSize } = this.isa;
    const rows = rowsOf(above);
    if (part.primitive === 'cache') return this.cache(part, above);
    if (part.primitive === 'coprocessor') return this.coprocessor(part);
    if (part.primitive === 'ram') {
      const { size } = part.range!;
      const sram = part === this.hierarchy.main ? mainAccess(size, rowSize) : arrayAccess(8 * size, rowSize);
      return { energy: rows * (part.keyword === 'DRAM' ? DRAM_BIT * rowSize : sram), below: NONE };
    }
    const energy = rows * arrayAccess(partHardware(part, this.isa).tally.tableBit ?? 0, rowSize);
    const counts = this.countsOf(part);
    if (!counts) return { energy, below: above };
    if (part.primitive === 'stream-buffer') {
      // It reads ahead by its whole depth, which is lost at each miss.
      const ahead = counts.misses * settingsOf<StreamBufferSettings>(part).rows;
      return { energy, below: { ...above, reads: above.reads + ahead } };
    }
    const missed = counts.misses / (counts.hits + counts.misses || 1);
    return { energy, below: { ...above, reads: above.reads * missed } };
  }

  private cache(part: Part, above: Traffic): Service {
    const { wordSize, rowSize } = this.isa;
    const settings = settingsOf<CacheSettings>(part);
    const { sets, ways, lineBytes, writesBack, allocates } = settings;
    const { hits = 0, misses = 0, writebacks = 0 } = this.countsOf(part) ?? {};
    const lineRows = (8 * lineBytes) / rowSize;
    const passingWrites = allocates ? 0 : (misses * above.writes) / (rowsOf(above) || 1);
    const filled = (misses - passingWrites) * lineRows;
    const evicted = writebacks * lineRows;
    const setBits = setBitsOf(settings, wordSize);
    const rows = Math.max(rowsOf(above), hits + misses) + filled + evicted;
    return {
      energy:
        (hits + 2 * misses) * arrayAccess(sets * setBits, setBits) +
        rows * arrayAccess(8 * sets * ways * lineBytes, rowSize),
      below: { reads: filled, writes: evicted + (writesBack ? passingWrites : above.writes) },
    };
  }

  private coprocessor(part: Part): Service {
    const { wordSize } = this.isa;
    const settings = settingsOf<CoprocessorSettings>(part);
    const kernels = settings.kernels.map((kernel) => ({
      ...kernel,
      elements: this.work.elementsOf(kernel.name),
    }));
    const below = {
      reads: sum(kernels.map(({ elements, sources }) => elements * sources)),
      writes: sum(kernels.map(({ elements }) => elements)),
    };
    const gates = kernels.map(
      ({ elements, value }) =>
        elements * sum(Object.values(hardwareOf([value])).map((tally) => gatesOf(tally))),
    );
    // Each word is written to the local memory once, and read once.
    const local = 2 * rowsOf(below) * arrayAccess(localBitsOf(settings, wordSize), wordSize);
    return { energy: local + SWITCHING * sum(gates), below };
  }
}

/** The energy of every access to the hierarchy and to main memory. */
export function memoryEnergy({ isa, pipeline: { hierarchy } }: Machine, work: Work): Share[] {
  const rowsIn = (isStore: boolean): number =>
    work.total(({ behaviour }) =>
      sum(
        behaviour.accesses.map(({ bytes, stored }) =>
          isStore === (stored !== undefined) ? Math.ceil((8 * bytes) / isa.rowSize) : 0,
        ),
      ),
    );
  const fetch = { reads: work.fetched, writes: 0 };
  const data = { reads: rowsIn(false), writes: rowsIn(true) };
  if (!hierarchy) {
    const [{ name, size }] = isa.memories;
    return [{ part: name, amount: (rowsOf(fetch) + rowsOf(data)) * mainAccess(size, isa.rowSize) }];
  }
  const flow = new Flow(isa, hierarchy, work, { fetch, data });
  return hierarchy.parts.map((part) => ({ part: part.name, amount: flow.energyOf(part) }));
}
