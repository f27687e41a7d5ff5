import { createHash } from 'node:crypto';
import { disassembleWord } from '../../templates/sim/runtime/disassembler.js';
import type { Processor } from '../../templates/sim/runtime/processor.js';
import { describeOutcome, type Retirement, type RunResult } from '../../templates/sim/runtime/records.js';
import { hex } from '../../templates/sim/runtime/text.js';

export interface Mismatch {
  /** The two that were compared; the first is the reference. */
  readonly engines: readonly [string, string];
  /** The first instruction that differs. */
  readonly instruction?: { readonly seq: number; readonly pc: number; readonly asm: string };
  readonly differences: readonly {
    readonly what: string;
    readonly expected: string;
    readonly actual: string;
  }[];
}

/** A run's end, with a digest of all that it wrote. */
export interface Ending extends RunResult {
  readonly output: { readonly bytes: number; readonly sha256: string };
}

/** A run that can be read one retirement at a time. */
export interface Trace {
  readonly name: string;
  /** Nothing, once the run is over. */
  next(): Retirement | undefined;
  /** Known once `next` has given nothing. */
  ending(): Ending;
}

export class OutputDigest {
  private readonly hash = createHash('sha256');
  private bytes = 0;
  private descriptor = 1;

  readonly add = (descriptor: number, bytes: Uint8Array): void => {
    if (descriptor !== this.descriptor) this.hash.update(`\0to ${(this.descriptor = descriptor)}\0`);
    this.hash.update(bytes);
    this.bytes += bytes.length;
  };

  get value(): Ending['output'] {
    return { bytes: this.bytes, sha256: this.hash.copy().digest('hex') };
  }
}

const COUNTED = ['caches', 'parts', 'branches'] as const;

function differing(
  rows: readonly (readonly [what: string, expected: string | undefined, actual: string | undefined])[],
): Mismatch['differences'] {
  return rows.flatMap(([what, expected, actual]) =>
    expected === undefined || actual === undefined || expected === actual ? [] : [{ what, expected, actual }],
  );
}

function describeWrites({ writes }: Retirement): string {
  return writes.map(({ register, value }) => `${register} = ${hex(value)}`).join(', ') || 'none';
}

function describeStores({ stores }: Retirement): string {
  return (
    stores.map(({ address, bytes, value }) => `[${hex(address)}] = ${hex(value, 2 * bytes)}`).join(', ') ||
    'none'
  );
}

function describeTraps({ traps = [] }: Retirement): string {
  return traps.map(({ exception, pc }) => `${exception} at ${hex(pc)}`).join(', ') || 'none';
}

/** The usual case, which needs no text. */
function isPlainlyAlike(one: Retirement, other: Retirement, comparesCycles: boolean): boolean {
  const isTimed = comparesCycles && one.cycle !== undefined && other.cycle !== undefined;
  return (
    one.pc === other.pc &&
    one.word === other.word &&
    (!isTimed || one.cycle === other.cycle) &&
    !one.traps &&
    !other.traps &&
    one.writes.length === other.writes.length &&
    one.writes.every(
      ({ register, value }, at) => other.writes[at].register === register && other.writes[at].value === value,
    ) &&
    one.stores.length === other.stores.length &&
    one.stores.every(({ address, bytes, value }, at) => {
      const store = other.stores[at];
      return store.address === address && store.bytes === bytes && store.value === value;
    })
  );
}

/** Compares what one engine does, as it does it, with a trace. Cycles count only if both have them. */
export class Comparison {
  mismatch?: Mismatch;
  /** What the reference has retired, and the other engine has overtaken. */
  private readonly overtaken: Retirement[] = [];

  constructor(
    private readonly processor: Processor,
    private readonly reference: Trace,
    private readonly name: string,
    private readonly comparesCycles = true,
    /** How many operations one may overtake. */
    private readonly slack = 0,
  ) {}

  /** The reference's oldest retirement at `pc` within the slack; failing that, its oldest. */
  private counterpart(pc: number): Retirement | undefined {
    const { overtaken } = this;
    let at = overtaken.findIndex((retirement) => retirement.pc === pc);
    while (at < 0 && overtaken.length <= this.slack) {
      const next = this.reference.next();
      if (!next) break;
      if (next.pc === pc) at = overtaken.length;
      overtaken.push(next);
    }
    const [found] = overtaken.splice(Math.max(at, 0), 1) as (Retirement | undefined)[];
    const [first] = overtaken;
    if (at <= 0 || !found || !first.traps) return found;
    // A trap is recorded with the first operation to retire after it, which is now another.
    const isControl = ({ register }: Retirement['writes'][0]): boolean =>
      this.processor.control!.registers.some(({ name }) => name === register);
    overtaken[0] = { ...first, traps: undefined, writes: first.writes.filter((write) => !isControl(write)) };
    return { ...found, traps: first.traps, writes: [...found.writes, ...first.writes.filter(isControl)] };
  }

  /** Returns the reference's retirement. */
  retired(actual: Retirement): Retirement | undefined {
    if (this.mismatch) return undefined;
    const expected = this.counterpart(actual.pc);
    if (!expected) {
      this.record(actual, [
        { what: 'run', expected: this.describe(this.reference.ending()), actual: 'retires this instruction' },
      ]);
      return undefined;
    }
    if (isPlainlyAlike(expected, actual, this.comparesCycles)) return expected;
    const text = ({ word, pc }: Retirement): string =>
      `${hex(word)}  ${disassembleWord(this.processor.syntax, word, pc)}`;
    const isSameWord = expected.word === actual.word;
    this.record(
      expected,
      differing([
        ['traps before it', describeTraps(expected), describeTraps(actual)],
        ['pc', hex(expected.pc), hex(actual.pc)],
        ['word', isSameWord ? undefined : text(expected), isSameWord ? undefined : text(actual)],
        ['writes', describeWrites(expected), describeWrites(actual)],
        ['stores', describeStores(expected), describeStores(actual)],
        ['cycle', this.comparesCycles ? expected.cycle?.toString() : undefined, actual.cycle?.toString()],
      ]),
    );
    return expected;
  }

  ended(actual: Ending): void {
    if (this.mismatch) return;
    const missed = this.overtaken.shift() ?? this.reference.next();
    if (missed)
      return this.record(missed, [
        { what: 'run', expected: 'retires this instruction', actual: this.describe(actual) },
      ]);
    const expected = this.reference.ending();
    const facts = ({ outcome, stats, output }: Ending): (string | undefined)[] => [
      describeOutcome(outcome, { instructions: stats.instructions }),
      `${output.bytes} bytes with SHA-256 ${output.sha256.slice(0, 16)}`,
      this.comparesCycles ? stats.cycles?.toString() : undefined,
      this.comparesCycles && stats.stalls
        ? Object.entries(stats.stalls)
            .flatMap(([cause, count]) => (count ? [`${cause} ${count}`] : []))
            .sort()
            .join(', ')
        : undefined,
      ...COUNTED.map((group) =>
        this.comparesCycles && stats[group] ? JSON.stringify(stats[group]) : undefined,
      ),
    ];
    const [wanted, found] = [facts(expected), facts(actual)];
    this.record(
      undefined,
      differing(
        ['end', 'output', 'cycles', 'stalls', ...COUNTED].map((what, at) => [what, wanted[at], found[at]]),
      ),
    );
  }

  private describe({ outcome, stats }: Ending): string {
    return describeOutcome(outcome, stats);
  }

  private record(at: Retirement | undefined, differences: Mismatch['differences']): void {
    if (differences.length === 0) return;
    const instruction = at && {
      seq: at.seq,
      pc: at.pc,
      asm: disassembleWord(this.processor.syntax, at.word, at.pc),
    };
    this.mismatch = { engines: [this.reference.name, this.name], instruction, differences };
  }
}

export function formatMismatch({ engines: [reference, other], instruction, differences }: Mismatch): string {
  const place = instruction
    ? ` at instruction ${instruction.seq}, pc ${hex(instruction.pc)}: ${instruction.asm}`
    : '';
  const width = Math.max(reference.length, other.length);
  return [
    `${other} differs from ${reference}${place}`,
    ...differences.flatMap(({ what, expected, actual }) => [
      `  ${what}`,
      `    expected (${reference})${' '.repeat(width - reference.length)}  ${expected}`,
      `    actual   (${other})${' '.repeat(width - other.length)}  ${actual}`,
    ]),
  ].join('\n');
}
