import { Ages } from './ages.js';
import { Pace } from './pace.js';
import { Command, maskOf, merged, Part } from './part.js';
import { NO_LINE, Shortcuts } from './shortcuts.js';

export interface CacheSettings {
  readonly sets: number;
  readonly ways: number;
  readonly lineBytes: number;
  readonly latency: number;
  readonly replacement: 'lru' | 'fifo' | 'random';
  readonly writesBack: boolean;
  readonly allocates: boolean;
  /** Whether a victim cache below takes every line that it replaces. */
  readonly hasVictimCache: boolean;
}

enum State {
  Idle,
  /** The first word of a line comes out of the RAM. */
  ReadOut,
  Evict,
  Fill,
  /** The last word of a line arrives. */
  Finish,
  /** It looks through the sets for dirty lines. */
  Sweep,
}

enum Count {
  Hits,
  Misses,
  Writebacks,
}

/** A blocking cache. A place is a way of a set, counted through all sets. */
export class Cache extends Part<CacheSettings> {
  override readonly counts = [0, 0, 0];
  private readonly lineBits = Math.log2(this.settings.lineBytes);
  private readonly rowBits = Math.log2(this.layout.rowBytes);
  private readonly rows = this.settings.lineBytes / this.layout.rowBytes;
  /** By place: the line's address without its offset. */
  private readonly lines = new Int32Array(this.settings.sets * this.settings.ways).fill(NO_LINE);
  private readonly dirty = new Uint8Array(this.lines.length);
  private readonly ages = new Ages(this.settings.sets, this.settings.ways);
  private readonly pace = new Pace(this.up, this.layout, this.settings.latency);
  readonly shortcuts = new Shortcuts(this.settings.sets, this.lines.length * this.rows);

  private state = State.Idle;
  /** The place that it works on, the row within that, and the line that is to go there. */
  private place = 0;
  private row = 0;
  private wanted = NO_LINE;
  private isSweeping = false;
  private hasDirty = false;
  /** Whether the request that waits has been counted as a miss. */
  private hasMissed = false;
  private noise = 1;

  /** Of this cycle's request: where its line is, or -1; whether it can be served; whether it goes below. */
  private found = -1;
  private isDue = false;
  private passes = false;

  get isBusy(): boolean {
    return this.state !== State.Idle;
  }

  override get isSettled(): boolean {
    return !this.isBusy && !this.hasDirty;
  }

  override get patience(): number {
    if (this.isBusy) return this.down.request ? Infinity : 0;
    return this.isDue && !this.passes ? 0 : this.pace.patience(this.settings.latency);
  }

  private get follows(): boolean {
    return this.pace.follows && this.rowOf(this.up.address) !== 0;
  }

  drive(): void {
    const { up, down, state } = this;
    this.isDue =
      state === State.Idle && up.request && (this.pace.hasTaken(this.settings.latency) || this.follows);
    down.request = state === State.Evict || state === State.Fill;
    if (down.request) return this.driveLine();
    if (!this.isDue) return;
    this.found = this.find(up.address);
    this.passes = this.goesBelow();
    if (this.passes) down.follow(up, true);
  }

  respond(): void {
    const { up, found } = this;
    const isServed = up.command === Command.Prefetch || (up.command <= Command.Write && found >= 0);
    up.ready = this.isDue && (this.passes ? this.down.ready : isServed);
    if (up.ready && found >= 0) up.readData = this.shortcuts.data[found * this.rows + this.rowOf(up.address)];
  }

  clock(): void {
    const { up, down } = this;
    if (this.isDue) this.serve();
    else if (this.state === State.ReadOut) this.state = State.Evict;
    else if (this.state === State.Finish) this.state = State.Idle;
    else if (this.state === State.Sweep) this.sweep();
    else if (down.transfers) this.moveRow();
    else if (this.clean && this.hasDirty && !this.isBusy && !up.request) this.startSweep();
    if (!up.request || up.ready) this.hasMissed = false;
    if (this.forget) this.forgetAll();
    this.pace.clock();
    this.shortcuts.setOpen(!this.isBusy && !this.hasMissed);
  }

  override wait(cycles: number): void {
    this.pace.wait(cycles);
  }

  override hurry(most: number): number {
    const { down, place, rows } = this;
    if (!this.isBusy || !down.request) return 0;
    const rest = this.shortcuts.data.subarray(place * rows + this.row, (place + 1) * rows);
    const cycles = down.below!.burst?.(down, rest, most) ?? 0;
    if (cycles > 0) this.endLine();
    return cycles;
  }

  /** Counts the hits that have taken a shortcut. */
  collect(): void {
    this.counts[Count.Hits] += this.shortcuts.takeHits();
  }

  override rowBeside(address: number): number {
    return this.shortcuts.data[this.found * this.rows + this.rowOf(address)] | 0;
  }

  override newest(address: number, below: number): number {
    const place = this.find(address);
    return place >= 0 && this.dirty[place]
      ? this.shortcuts.data[place * this.rows + this.rowOf(address)]
      : below;
  }

  override patch(address: number, mask: number, data: number): void {
    const place = this.find(address);
    const at = place * this.rows + this.rowOf(address);
    if (place >= 0) this.shortcuts.data[at] = merged(this.shortcuts.data[at], data, mask);
  }

  private rowOf(address: number): number {
    return (address >>> this.rowBits) & (this.rows - 1);
  }

  private setOf(address: number): number {
    return (address >>> this.lineBits) & (this.settings.sets - 1);
  }

  private find(address: number): number {
    const { ways } = this.settings;
    const first = this.setOf(address) * ways;
    for (let place = first; place < first + ways; place++)
      if (this.lines[place] === address >>> this.lineBits) return place;
    return -1;
  }

  private goesBelow(): boolean {
    const { found, settings } = this;
    const { command } = this.up;
    if (command === Command.Write) return found < 0 ? !settings.allocates : !settings.writesBack;
    return command >= Command.Flush && (found < 0 || !this.dirty[found]);
  }

  private driveLine(): void {
    const { down, place, row } = this;
    const isFill = this.state === State.Fill;
    const isVictim = this.settings.hasVictimCache && this.wanted !== NO_LINE;
    const eviction = !isVictim ? Command.Write : this.dirty[place] ? Command.EvictDirty : Command.Evict;
    down.command = isFill ? Command.Read : eviction;
    down.address = (this.lines[place] << this.lineBits) | (row << this.rowBits);
    down.lanes = (1 << this.layout.rowBytes) - 1;
    down.writeData = this.shortcuts.data[place * this.rows + row];
    down.more = row < this.rows - 1;
  }

  private serve(): void {
    const { up, found, counts } = this;
    const isAccess = up.command <= Command.Write;
    if (up.ready && isAccess && !this.hasMissed && !this.follows)
      counts[found < 0 ? Count.Misses : Count.Hits]++;
    if (up.ready && isAccess && found >= 0) return this.hit();
    this.shortcuts.drop(this.setOf(up.address));
    if (this.passes) {
      if (up.ready && up.command === Command.Invalidate && found >= 0) this.lines[found] = NO_LINE;
    } else if (found < 0) {
      if (isAccess) counts[Count.Misses]++;
      this.replace();
    } else if (up.command !== Command.Prefetch) {
      this.evict(found);
    }
  }

  private hit(): void {
    const { up, found, settings } = this;
    const set = this.setOf(up.address);
    if (up.command === Command.Write) {
      this.patch(up.address, maskOf(up.lanes), up.writeData);
      if (settings.writesBack) this.dirty[found] = 1;
      this.hasDirty = settings.writesBack;
    }
    if (settings.replacement === 'lru') this.ages.touch(set * settings.ways, found);
    this.shortcuts.note(set, this.lines[found], this.dirty[found] === 1, found * this.rows);
  }

  private replace(): void {
    const { ways, replacement, hasVictimCache } = this.settings;
    const first = this.setOf(this.up.address) * ways;
    let place = replacement === 'random' ? first + (this.noise % ways) : this.ages.oldest(first);
    for (let other = first + ways - 1; other >= first; other--)
      if (this.lines[other] === NO_LINE) place = other;
    // A shift register of 16 bits with feedback, stepped by each miss.
    this.noise = (this.noise >> 1) ^ (this.noise & 1 ? 0xb400 : 0);
    this.ages.touch(first, place);
    this.wanted = this.up.address >>> this.lineBits;
    this.hasMissed = true;
    this.place = place;
    if (this.dirty[place] || (hasVictimCache && this.lines[place] !== NO_LINE)) this.evict(place);
    else this.fill();
  }

  private evict(place: number): void {
    this.place = place;
    this.state = State.ReadOut;
    this.counts[Count.Writebacks] += this.dirty[place];
  }

  private fill(): void {
    this.lines[this.place] = this.wanted;
    this.wanted = NO_LINE;
    this.state = State.Fill;
  }

  private moveRow(): void {
    const { place, state } = this;
    if (state === State.Fill) this.shortcuts.data[place * this.rows + this.row] = this.down.readData;
    if (++this.row === this.rows) this.endLine();
  }

  private endLine(): void {
    this.row = this.dirty[this.place] = 0;
    if (this.state === State.Fill) this.state = State.Finish;
    else if (this.wanted !== NO_LINE) this.fill();
    else this.state = this.isSweeping ? State.Sweep : State.Idle;
  }

  private startSweep(): void {
    this.shortcuts.dropAll();
    this.place = 0;
    this.isSweeping = true;
    this.state = State.Sweep;
  }

  private sweep(): void {
    const { ways } = this.settings;
    const first = this.place - (this.place % ways);
    for (let place = first; place < first + ways; place++) if (this.dirty[place]) return this.evict(place);
    this.place = first + ways;
    if (this.place < this.lines.length) return;
    this.isSweeping = this.hasDirty = false;
    this.state = State.Idle;
  }

  private forgetAll(): void {
    this.lines.fill(NO_LINE);
    this.ages.reset();
    this.shortcuts.dropAll();
  }
}
