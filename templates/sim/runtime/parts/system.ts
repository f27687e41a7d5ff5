import type { Devices } from '../devices.js';
import { Memory } from '../memory.js';
import { Command, maskOf, type Bus, type Layout, type Part } from './part.js';
import type { Shortcuts } from './shortcuts.js';
import type { VectorOperation } from './vectors.js';

/** What the last unit waits for: that the host, or a fetch, would find every store. It may be both. */
export enum Sync {
  None = 0,
  Host = 1,
  Fence = 2,
}

/** The words of a system's state that the compiled loop shares. */
export enum Shared {
  /** With the answer to a call: the row that starts at the address, and whether the coprocessor is busy. */
  ROW,
  IS_COPROCESSOR_BUSY,
  /** Whether the hierarchy needs its clock. */
  IS_ACTIVE,
  /** Not 0 if a request of the last cycle was left waiting. */
  REFUSED,
  WORDS,
}

enum Refusal {
  Fetch = 1,
  Data = 2,
  Coprocessor = 4,
}

/** For a cycle that has a transfer, or more buses than a word has bits. */
const NO_PATTERN = -1;

/** One processor's parts, wired together. */
export interface Hierarchy {
  readonly fetch: Bus;
  readonly data: Bus;
  readonly buses: readonly Bus[];
  /** From the processor down. */
  readonly parts: readonly Part[];
  /** The caches that the compiled loop reaches by itself. */
  readonly direct: readonly { readonly shortcuts: Shortcuts; collect(): void }[];
  /** The memory that holds an address. */
  homeOf(address: number): Part;
  /** Whether the coprocessor keeps loads and stores waiting; whether it takes a further operation. */
  isCoprocessorBusy(): boolean;
  takesVector(): boolean;
  hasSynced(sync: Sync): boolean;
  /** Works out every bus from the two ports. */
  settle(): void;
  clock(sync: Sync, vector: VectorOperation | undefined): void;
}

export type BuildHierarchy = (main: Memory, devices: Devices) => Hierarchy;

/** The ports through which a pipeline reaches its hierarchy. As a `Memory`, it shows what a load would find. */
export class MemorySystem extends Memory {
  private state: Int32Array = new Int32Array(Shared.WORDS);
  /** What has been refused in this cycle. */
  private refused = 0;
  private readonly main: Memory;
  private hierarchy!: Hierarchy;
  private devices!: Devices;
  private isSettled = false;
  private sync = Sync.None;
  private vector: VectorOperation | undefined = undefined;
  private shared: { buffer: ArrayBufferLike; places: readonly number[] } | undefined = undefined;

  constructor(
    private readonly build: BuildHierarchy,
    private readonly layout: Layout,
    /** Whether the addresses on each port keep their low bits, for a splitter. */
    private readonly splits: { readonly fetch: boolean; readonly data: boolean },
  ) {
    super(layout.littleEndian);
    this.main = new Memory(layout.littleEndian);
  }

  get counts(): number[] {
    return this.hierarchy.parts.flatMap(({ counts }) => counts);
  }

  get isCoprocessorBusy(): boolean {
    return this.hierarchy.isCoprocessorBusy();
  }

  /** After a request that was ready: the row that starts at its address. */
  get row(): number {
    return this.state[Shared.ROW];
  }

  connect(devices: Devices): void {
    this.devices = devices;
    this.clear();
  }

  askFetch(request: boolean, address: number): boolean {
    if (!request) return false;
    const { fetch } = this.hierarchy;
    const { rowBytes } = this.layout;
    fetch.address = this.splits.fetch ? address : address & -rowBytes;
    fetch.lanes = (1 << rowBytes) - 1;
    return this.ask(fetch, address, Refusal.Fetch);
  }

  /** After a fetch that was ready: the row that starts at another address of its line. */
  fetchBeside(address: number): number {
    return this.turned(this.hierarchy.fetch.below!.rowBeside!(address), address, 8);
  }

  askData(request: boolean, command: Command, address: number, bytes: number, value: number): boolean {
    const { isCoprocessorBusy } = this;
    this.state[Shared.IS_COPROCESSOR_BUSY] = isCoprocessorBusy ? 1 : 0;
    if (request && isCoprocessorBusy) this.refused |= Refusal.Coprocessor;
    if (!request || isCoprocessorBusy) return false;
    const { data } = this.hierarchy;
    data.command = command;
    data.address = this.splits.data ? address : address & -this.layout.rowBytes;
    data.lanes = this.lanesOf(address, bytes);
    if (command === Command.Write) data.writeData = this.placed(value, address, bytes);
    return this.ask(data, address, Refusal.Data);
  }

  askVector(request: boolean, vector: VectorOperation): boolean {
    this.vector = request ? vector : undefined;
    return request && this.hierarchy.takesVector();
  }

  askSync(request: boolean, forHost: boolean, isFence: boolean): boolean {
    this.sync = request ? (forHost ? Sync.Host : Sync.None) | (isFence ? Sync.Fence : Sync.None) : Sync.None;
    return request && this.hierarchy.hasSynced(this.sync);
  }

  /** Ends a cycle. A port that was not asked in it makes no request. */
  clock(): void {
    const { hierarchy, sync, vector, state } = this;
    if (state[Shared.IS_ACTIVE] === 0 && sync === Sync.None && vector === undefined) return;
    if (!this.isSettled) hierarchy.settle();
    hierarchy.clock(sync, vector);
    state[Shared.IS_ACTIVE] = this.needsClock() ? 1 : 0;
    state[Shared.REFUSED] = this.refused;
    this.retract();
    this.sync = Sync.None;
    this.vector = undefined;
  }

  /**
   * Runs the cycles in which a pipeline does nothing but ask again for what was refused, up to the one that
   * would answer it. Returns how many those were.
   */
  wait(most: number): number {
    const { hierarchy } = this;
    const { fetch, data } = hierarchy;
    const refused = this.state[Shared.REFUSED];
    fetch.request = (refused & Refusal.Fetch) !== 0;
    data.request = (refused & Refusal.Data) !== 0;
    let cycles = 0;
    for (let before = NO_PATTERN; cycles < most;) {
      if ((refused & Refusal.Coprocessor) !== 0 && !hierarchy.isCoprocessorBusy()) break;
      hierarchy.settle();
      if (fetch.transfers || data.transfers) break;
      const pattern = this.patternOfRequests();
      if (pattern !== NO_PATTERN && pattern === before) {
        cycles += this.skip(most - cycles);
      } else {
        hierarchy.clock(Sync.None, undefined);
        cycles++;
      }
      before = pattern;
    }
    this.retract();
    return cycles;
  }

  /** Forgets what has been asked in this cycle, as when that is given up. */
  retract(): void {
    this.hierarchy.fetch.request = this.hierarchy.data.request = this.isSettled = false;
    this.refused = 0;
  }

  /** Keeps its shared words, and then the data of the direct caches, at those places of the compiled loop's memory. */
  share(buffer: ArrayBufferLike, places: readonly number[]): void {
    const state = new Int32Array(buffer, places[0], Shared.WORDS);
    state.set(this.state);
    this.state = state;
    this.shared = { buffer, places };
    this.hierarchy.direct.forEach(({ shortcuts }, at) => shortcuts.moveInto(buffer, places[at + 1]));
  }

  /** Counts what the compiled loop has done by itself. */
  collect(): void {
    for (const cache of this.hierarchy.direct) cache.collect();
  }

  override load8(address: number): number {
    const { rowBytes, littleEndian } = this.layout;
    const [start, offset] = [address & -rowBytes & this.layout.addressMask, address & (rowBytes - 1)];
    const row = this.buffers().reduceRight(
      (below, part) => part.newest?.(start, below) ?? below,
      this.hierarchy.homeOf(start).newest!(start, 0),
    );
    return (row >> (8 * (littleEndian ? offset : rowBytes - 1 - offset))) & 0xff;
  }

  override load16(address: number): number {
    return this.loadUnaligned(address & -2, 2);
  }

  override load32(address: number): number {
    return this.loadUnaligned(address & -4, 4);
  }

  override store(address: number, size: number, value: number): void {
    if (size > 1) return this.storeUnaligned(address & -size, size, value);
    const start = address & -this.layout.rowBytes & this.layout.addressMask;
    const [mask, data] = [maskOf(this.lanesOf(address, 1)), this.placed(value & 0xff, address, 1)];
    for (const part of [...this.buffers(), this.hierarchy.homeOf(start)]) part.patch?.(start, mask, data);
    this.isSettled = false;
  }

  override storeIfOrdinary(): boolean {
    return false;
  }

  /** Those of the main memory, as they are there. */
  override writtenPages(): { address: number; bytes: Uint8Array }[] {
    return this.main.writtenPages();
  }

  override clear(): void {
    this.main.clear();
    this.hierarchy = this.build(this.main, this.devices);
    this.state.fill(0);
    this.retract();
    if (this.shared) this.share(this.shared.buffer, this.shared.places);
  }

  private buffers(): Part[] {
    return this.hierarchy.parts.filter(({ isHome }) => !isHome);
  }

  private ask(port: Bus, address: number, refusal: Refusal): boolean {
    port.request = this.isSettled = true;
    this.hierarchy.settle();
    this.state[Shared.IS_ACTIVE] = 1;
    if (port.ready) this.state[Shared.ROW] = this.turned(port.readData, address, 8);
    else this.refused |= refusal;
    return port.ready;
  }

  private needsClock(): boolean {
    const { buses, parts } = this.hierarchy;
    for (let at = 0; at < buses.length; at++) if (buses[at].request) return true;
    return parts.some(({ isBusy }) => isBusy);
  }

  private patternOfRequests(): number {
    const { buses } = this.hierarchy;
    let pattern = 0;
    for (let at = 0; at < buses.length; at++) {
      if (!buses[at].request) continue;
      if (buses[at].ready || at > 30) return NO_PATTERN;
      pattern |= 1 << at;
    }
    return pattern;
  }

  /** Takes this cycle, in which every part only waits, and as many more as are sure to follow. Returns how many. */
  private skip(most: number): number {
    const { parts } = this.hierarchy;
    let [ofBuffers, ofMemories, memoriesAtWork] = [most, most, 0];
    for (const { isHome, patience } of parts) {
      if (isHome && patience !== Infinity) memoriesAtWork++;
      if (isHome) ofMemories = Math.min(ofMemories, patience);
      else ofBuffers = Math.min(ofBuffers, patience);
    }
    let hurried = 0;
    for (const part of parts) if (memoriesAtWork === 1) hurried ||= part.hurry?.(ofBuffers) ?? 0;
    if (hurried === 0) this.hierarchy.clock(Sync.None, undefined);
    const cycles = hurried || Math.max(Math.min(ofBuffers, ofMemories), 1);
    for (const part of parts) part.wait?.(hurried || cycles - 1);
    return cycles;
  }

  /** Rotates a row of lanes that have `bits` each, so that an address's own comes first. */
  private turned(row: number, address: number, bits: number): number {
    const { rowBytes, littleEndian } = this.layout;
    const width = bits * rowBytes;
    const right = (bits * (littleEndian ? address : -address)) & (width - 1);
    return right === 0 ? row : ((row >>> right) | (row << (width - right))) & (-1 >>> (32 - width));
  }

  private lanesOf(address: number, bytes: number): number {
    const { rowBytes, littleEndian } = this.layout;
    return this.turned(((1 << bytes) - 1) << (littleEndian ? 0 : rowBytes - bytes), -address, 1);
  }

  private placed(value: number, address: number, bytes: number): number {
    const { rowBytes, littleEndian } = this.layout;
    const row = (littleEndian ? value : value << (8 * (rowBytes - bytes))) & (-1 >>> (32 - 8 * rowBytes));
    return this.turned(row, -address, 8);
  }
}
