import { Page, type Memory } from './memory.js';
import { createMemory, instantiate } from './translation/wasm.js';

/** Where things lie in the memory of the compiled loop, in bytes. */
export interface Places {
  readonly latches: number;
  readonly files: readonly number[];
  readonly controls: number;
  /** The cycles lost to each cause, a predictor's two counts, and then the operations retired. */
  readonly counts: number;
  /** With a hierarchy: the words that it shares, and then those of each cache that the loop reaches itself. */
  readonly ports: readonly number[];
  /** Values that only some cycles work out. */
  readonly scratch: number;
  readonly decoded: number;
  readonly pages: number;
  readonly pool: number;
}

/** A file has room for every index that its bits can spell. */
export function roomOfFile(size: number): number {
  return 2 ** Math.ceil(Math.log2(Math.max(size, 2)));
}

/** The sizes are in words. */
export function placesOf(sizes: {
  latches: number;
  files: readonly number[];
  controls: number;
  counts: number;
  ports: readonly number[];
  scratch?: number;
  decoded: number;
}): Places {
  let end = 0;
  const take = (words: number, alignment = 4): number =>
    (end = Math.ceil(end / alignment) * alignment + 4 * words) - 4 * words;
  return {
    latches: take(sizes.latches),
    files: sizes.files.map((size) => take(roomOfFile(size))),
    controls: take(sizes.controls),
    counts: take(sizes.counts + 1),
    ports: sizes.ports.map((words) => take(words)),
    scratch: take(sizes.scratch ?? 0),
    decoded: take(sizes.decoded, Page.BYTES),
    pages: take(Page.COUNT, Page.BYTES),
    pool: take(0),
  };
}

/** How the compiled loop reaches a hierarchy. */
export interface CompiledPorts {
  /** The functions that it imports. */
  attach(
    buffer: ArrayBufferLike,
    places: readonly number[],
    words: { latches: Int32Array; counts: Int32Array },
  ): object;
  /** Called after each run of the loop. */
  collect(): void;
}

/** What the loops of ordinary cycles work on. */
export interface CycleState<Latches, Storage = Memory> {
  readonly latches: Latches;
  readonly memory: Storage;
  readonly ports?: CompiledPorts;
  readonly decoder: { entries: Int32Array };
  readonly files: readonly Int32Array[];
  readonly controls: Int32Array;
  readonly stalls: Float64Array;
}

export type RunOrdinaryCycles = (
  budget: number,
  hasTohost: boolean,
  tohost: number,
) => { cycle: number; retired: number };

/** One processor's loop as a module, and how its latches get there and back. */
export interface CompiledCycles<Latches> {
  readonly base64: string;
  readonly places: Places;
  copyIn(latches: Latches, words: Int32Array): void;
  copyOut(latches: Latches, words: Int32Array): void;
}

declare function atob(base64: string): string;

/** The system backs only the pages that are used. A program that writes more goes on in TypeScript. */
const LARGEST_POOL = 2 ** 30;

/**
 * Moves the memory and the decoder's cache to where the module reaches them. Registers are few, and are
 * copied at each call. Gives nothing where there is no WebAssembly, or no room.
 */
export function startCompiledCycles<Latches>(
  compiled: CompiledCycles<Latches>,
  { latches, memory, ports, decoder, files, controls, stalls }: CycleState<Latches>,
  memorySize: number,
): RunOrdinaryCycles | undefined {
  const { places, base64 } = compiled;
  const poolBytes = ports ? 0 : Math.min((Math.ceil(memorySize / Page.BYTES) + 2) * Page.BYTES, LARGEST_POOL);
  let buffer: ArrayBufferLike;
  let run: (budget: number, hasTohost: number, tohost: number) => number;
  try {
    const shared = createMemory(places.pool + poolBytes);
    const watched = {
      latches: new Int32Array(
        shared.buffer,
        places.latches,
        ((places.files.at(0) ?? places.controls) - places.latches) / 4,
      ),
      counts: new Int32Array(shared.buffer, places.counts, stalls.length + 1),
    };
    run = instantiate(
      Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0)),
      { memory: shared, ...ports?.attach(shared.buffer, places.ports, watched) },
    );
    buffer = shared.buffer;
  } catch {
    return undefined;
  }
  const wordsAt = (place: number, { length }: ArrayLike<number>): Int32Array =>
    new Int32Array(buffer, place, length);
  if (
    !ports &&
    !memory.moveInto(
      new Uint32Array(buffer, places.pages, Page.COUNT),
      new Int32Array(buffer, places.pool, poolBytes / 4),
    )
  )
    return undefined;
  const entries = wordsAt(places.decoded, decoder.entries);
  entries.set(decoder.entries);
  decoder.entries = entries;

  const words = new Int32Array(buffer, places.latches);
  const counts = new Int32Array(buffer, places.counts, stalls.length + 1);
  const registers = [...files, controls].map((own, at) => ({
    own,
    copy: wordsAt(places.files[at] ?? places.controls, own),
  }));
  return (budget, hasTohost, tohost) => {
    compiled.copyIn(latches, words);
    for (const { own, copy } of registers) copy.set(own);
    const cycle = run(budget, Number(hasTohost), tohost);
    ports?.collect();
    // If not even one cycle was ordinary, what was assumed of the latches does not hold.
    if (cycle === 0) return { cycle, retired: 0 };
    compiled.copyOut(latches, words);
    for (const { own, copy } of registers) own.set(copy);
    for (let cause = 0; cause < stalls.length; cause++) stalls[cause] += counts[cause];
    const retired = counts[stalls.length];
    counts.fill(0);
    return { cycle, retired };
  };
}
