export enum Command {
  Read,
  Write,
  Prefetch,
  Flush,
  Invalidate,
  /** A cache hands a line to its victim cache. */
  Evict,
  EvictDirty,
  /** For the coprocessor; it never goes on a bus. */
  Vector,
}

/** One row a transfer, which happens in a cycle with both `request` and `ready`. */
export class Bus {
  request = false;
  command: Command = Command.Read;
  /** Of a row. Like all words, it is signed here. */
  address = 0;
  /** A bit for each byte of the row, the lowest first. */
  lanes = 0;
  writeData = 0;
  /** Whether the next row will be asked for at once. */
  more = false;
  ready = false;
  /** Right in the cycle of the transfer. In hardware it comes one cycle later. */
  readData = 0;
  /** The part that answers. */
  below: Part | undefined = undefined;

  get transfers(): boolean {
    return this.request && this.ready;
  }

  /** Asks for what another bus does. */
  follow(other: Bus, request: boolean): void {
    this.request = request;
    this.command = other.command;
    this.address = other.address;
    this.lanes = other.lanes;
    this.writeData = other.writeData;
    this.more = other.more;
  }
}

/** What every part is told of the processor. */
export interface Layout {
  readonly rowBytes: number;
  /** The bits that an address has. */
  readonly addressMask: number;
  readonly littleEndian: boolean;
}

/** The bits of a row that some lanes cover. */
export function maskOf(lanes: number): number {
  return Math.imul((lanes * 0x204081) & 0x01010101, 0xff);
}

export function merged(row: number, data: number, mask: number): number {
  return (row & ~mask) | (data & mask);
}

/**
 * A part of the memory system. In each cycle every part drives, from the processor down, and then
 * responds, from memory up. Both may be repeated, so only `clock` changes state.
 */
export abstract class Part<Settings = unknown> {
  /** Inputs: write back all that memory lacks; drop every copy. The second comes only while it is settled. */
  clean = false;
  forget = false;
  /** Its statistics, in the order in which its primitive names them. */
  readonly counts: number[] = [];
  /** Whether it is where addresses end, with nothing below. */
  readonly isHome: boolean;
  protected readonly up: Bus;
  protected readonly down: Bus;

  constructor(
    protected readonly ups: readonly Bus[],
    protected readonly downs: readonly Bus[],
    protected readonly settings: Settings,
    protected readonly layout: Layout,
  ) {
    for (const bus of ups) bus.below = this;
    this.isHome = downs.length === 0;
    this.up = ups[0];
    this.down = downs[0];
  }

  /** Whether it has no work under way, and nothing that memory lacks. */
  get isSettled(): boolean {
    return !this.isBusy;
  }

  /** Whether it needs its clock although no bus has had a request for a cycle. */
  abstract get isBusy(): boolean;

  /**
   * Asked in the second cycle in a row with no transfer and the same requests on all buses: for how many cycles, this
   * one included, it will do nothing but wait, if that goes on. The system then skips those. 0 is always safe.
   */
  get patience(): number {
    return 0;
  }

  /** Takes the place of so many such cycles. */
  wait?(cycles: number): void;

  /** In such a cycle: finishes its burst in one go, if that takes at most so many cycles. Returns those, or 0. */
  hurry?(most: number): number;

  /** Serves that for a part above, whose bus has asked for the first of `rows`. */
  burst?(bus: Bus, rows: Int32Array, most: number): number;

  /** Sets what it asks of the parts below. */
  abstract drive(): void;

  /** Sets `ready`, which must not depend on that bus's `request`, and `readData`. */
  abstract respond(): void;

  abstract clock(): void;

  /** Of a cache that is ready: another row of the line that it has found. */
  rowBeside?(address: number): number;

  /** A row as a load would find it, given what the parts below hold. Only a part that delays writes has this. */
  newest?(address: number, below: number): number;

  /** Changes its copies of a row, outside time. */
  patch?(address: number, mask: number, data: number): void;
}
