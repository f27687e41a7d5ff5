import type { Sample } from './control.js';
import { disassembleWord } from './disassembler.js';
import { registerNames, type Processor } from './processor.js';
import { hex } from './text.js';

/** What one operation did. All numbers are unsigned. */
export interface Retirement {
  /** Counts from 0. */
  readonly seq: number;
  /** Its last cycle in the last unit, on engines that have cycles. */
  readonly cycle?: number;
  readonly pc: number;
  readonly word: number;
  readonly writes: readonly { readonly register: string; readonly value: number }[];
  readonly stores: readonly { readonly address: number; readonly bytes: number; readonly value: number }[];
  /** The traps since the operation before. What they changed in control registers is among `writes`. */
  readonly traps?: readonly { readonly exception: string; readonly pc: number }[];
}

/** Why a run stopped. */
export type Outcome =
  | { readonly kind: 'exit'; readonly status: number }
  | { readonly kind: 'exception'; readonly exception: string; readonly pc: number; readonly detail?: number }
  /** The program has not ended; `pc` is the oldest operation that has not retired. */
  | { readonly kind: 'limit' | 'interrupted'; readonly pc: number };

/** On a timed engine, `stalls` has the cycles in which nothing retires, by cause. */
export interface Stats {
  readonly instructions: number;
  readonly cycles?: number;
  readonly stalls?: Counts;
  /** By name: `hits`, `misses` and `writebacks`. */
  readonly caches?: Readonly<Record<string, Counts>>;
  /** The same for the counters of a spec's own primitives. */
  readonly parts?: Readonly<Record<string, Counts>>;
  /** Of the retired operations that may jump: those that were predicted rightly, and the others. */
  readonly branches?: { readonly predicted: number; readonly mispredicted: number };
}

type Counts = Readonly<Record<string, number>>;

export interface RunResult {
  readonly outcome: Outcome;
  readonly stats: Stats;
}

export interface Observers {
  /** Gets what the program writes to descriptor 1 or 2. */
  readonly onOutput?: (descriptor: number, bytes: Uint8Array) => void;
  /** Slows the engine; without it, nothing is recorded. */
  readonly onRetire?: (retirement: Retirement) => void;
  /** With `onRetire`, on a timed engine of a processor that has a control unit: called first, and for traps too. */
  readonly onSample?: (sample: Sample) => void;
}

const MOST_TRAPS_IN_A_ROW = 256;

/** Collects the effects of one operation, in the one form that every engine reports. */
export class Recorder {
  private writes: { register: string; value: number }[] = [];
  private stores: { address: number; bytes: number; value: number }[] = [];
  private traps: { exception: string; pc: number }[] = [];
  /** The control registers as they were last recorded. */
  private controls: number[] = [];
  private readonly names: string[][];

  constructor(private readonly processor: Processor) {
    this.names = processor.files.map(({ name }) => registerNames(processor, name).map(([usual]) => usual));
    this.reset();
  }

  reset(): void {
    this.traps = [];
    this.controls = this.processor.control?.registers.map(({ reset }) => reset) ?? [];
  }

  /** Records a control register if it has changed. Counters, which always do, are left out. */
  control(register: number, value: number): void {
    if (this.controls[register] === value >>> 0) return;
    this.controls[register] = value >>> 0;
    this.writes.push({ register: this.processor.control!.registers[register].name, value: value >>> 0 });
  }

  trap(exception: number, pc: number): void {
    // A handler that cannot be fetched traps for ever, and retires nothing.
    if (this.traps.length < MOST_TRAPS_IN_A_ROW)
      this.traps.push({ exception: this.processor.exceptions[exception].name, pc: pc >>> 0 });
  }

  write(file: number, index: number, value: number): void {
    if (index === this.processor.files[file].zero) return;
    const register = this.names[file][index];
    const earlier = this.writes.find((write) => write.register === register);
    if (earlier) earlier.value = value >>> 0;
    else this.writes.push({ register, value: value >>> 0 });
  }

  store(address: number, bytes: number, value: number): void {
    this.stores.push({ address: address >>> 0, bytes, value: (value >>> 0) % 2 ** (8 * bytes) });
  }

  finish(seq: number, cycle: number | undefined, pc: number, word: number): Retirement {
    const { writes, stores, traps } = this;
    [this.writes, this.stores] = [[], []];
    const retirement = { seq, cycle, pc: pc >>> 0, word: word >>> 0, writes, stores };
    if (traps.length === 0) return retirement;
    this.traps = [];
    return { ...retirement, traps };
  }
}

export function exceptionOutcome(
  { exceptions }: Processor,
  number: number,
  pc: number,
  detail: number,
): Outcome {
  const { name, hasDetail } = exceptions[number];
  return { kind: 'exception', exception: name, pc: pc >>> 0, ...(hasDetail && { detail: detail >>> 0 }) };
}

/** The status in a value stored to `tohost`. A process has only eight bits for it, and a failure must not become 0. */
export function tohostStatus(value: number): number {
  return Math.min(value >>> 1, 255);
}

export function stallsByName({ stallCauses }: Processor, counts: ArrayLike<number>): Record<string, number> {
  return Object.fromEntries(
    stallCauses.flatMap(({ name, isPossible }, cause) => (isPossible ? [[name, counts[cause]]] : [])),
  );
}

/** The statistics of caches, other parts and the predictor, from the values of the processor's `counters`. */
export function countsByName(
  { counters = [] }: Processor,
  values: readonly number[],
): Pick<Stats, 'caches' | 'parts' | 'branches'> {
  // Built from entries, since a cache may be called `__proto__`.
  const nested = (rows: readonly (readonly [path: readonly string[], value: number])[]): object =>
    Object.fromEntries(
      [...new Set(rows.map(([[key]]) => key))].map((key) => {
        const inner = rows
          .filter(([path]) => path[0] === key)
          .map(([path, value]) => [path.slice(1), value] as const);
        return [key, inner[0][0].length === 0 ? inner[0][1] : nested(inner)];
      }),
    );
  return nested(counters.map((path, at) => [path, values[at]]));
}

const DISASSEMBLY_CACHE_SIZE = 1 << 14;

/** Returns a function that gives the line of a trace for each retirement. */
export function traceFormatter({ syntax }: Processor): (retirement: Retirement) => string {
  const disassembled = new Map<number, { word: number; text: string }>();
  return ({ seq, cycle, pc, word, writes, stores, traps }) => {
    if (disassembled.size > DISASSEMBLY_CACHE_SIZE) disassembled.clear();
    if (disassembled.get(pc)?.word !== word)
      disassembled.set(pc, { word, text: disassembleWord(syntax, word, pc) });
    return JSON.stringify({ seq, cycle, pc, word, asm: disassembled.get(pc)!.text, writes, stores, traps });
  };
}

export function describeOutcome(outcome: Outcome, { cycles, instructions }: Stats): string {
  const after = `after ${cycles === undefined ? `${instructions} instructions` : `${cycles} cycles`}`;
  switch (outcome.kind) {
    case 'exit':
      return `exited with status ${outcome.status} ${after}`;
    case 'exception': {
      const detail = outcome.detail === undefined ? '' : ` (${hex(outcome.detail)})`;
      return `stopped by ${outcome.exception}${detail} at pc ${hex(outcome.pc)} ${after}`;
    }
    case 'limit':
      return `stopped by --max-cycles at pc ${hex(outcome.pc)} ${after}`;
    case 'interrupted':
      return `interrupted at pc ${hex(outcome.pc)} ${after}`;
  }
}
