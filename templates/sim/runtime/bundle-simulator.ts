import { bundleConflict, continues, instructionOf } from './bundles.js';
import { PendingWrites, type RegisterWrite } from './pending-writes.js';
import type { Stats } from './records.js';
import { Simulator } from './simulator.js';

/** An operation that has read its sources, and what it will do as it retires. */
export interface Executed {
  readonly pc: number;
  readonly word: number;
  readonly writes: RegisterWrite[];
  /** Its store, or whatever else it does through the data port. */
  access?: () => void;
  target?: number;
  /** Whether it must be alone in its bundle. Its writes then land at once. */
  isAlone?: boolean;
}

export interface Raised {
  readonly exception: number;
  readonly detail: number;
}

/** What an operation sees of time. */
export interface Moment {
  readonly inputs: number;
  readonly cycles: number;
}

/** Runs a processor with bundles from its behaviours. A bundle executes as a whole, and retires an operation a step. */
export abstract class BundleSimulator extends Simulator {
  /** The address of the bundle after the one that is retiring. */
  private next = this.processor.resetAddress | 0;
  /** The operations of that one which have yet to retire. */
  private retiring: Executed[] = [];
  private target: number | undefined = undefined;
  /** For each of the latest bundles, where it has jumped if it has. The oldest is first. */
  private jumps: (number | undefined)[] = [];
  private pending = new PendingWrites();
  /** The words that last formed a legal bundle at each address. */
  private readonly legal = new Map<number, readonly number[]>();
  private endsByStore = false;

  protected abstract readonly delaySlots: number;
  protected abstract readonly illegalBundle: number;

  get pc(): number {
    return (this.retiring.at(0)?.pc ?? this.next) >>> 0;
  }

  get steps(): number {
    return this.instructions + this.traps;
  }

  get stats(): Stats {
    return { instructions: this.instructions };
  }

  /** The word at an address, unless it cannot be fetched. */
  protected abstract fetch(pc: number): number | undefined;

  protected abstract after(pc: number): number;

  /** Fills in what an operation does, behind `retired` others of its bundle. Only one that is alone has effects here. */
  protected abstract execute(operation: Executed, retired: number, moment: Moment): Raised | undefined;

  /** The exception from outside that is due, if any. */
  protected request?(inputs: number): number | undefined;

  /** Runs the handler of an exception, if one is installed. */
  protected handle?(
    raised: Raised,
    pc: number,
    delayed: number,
  ): { readonly target: number | undefined; readonly acknowledge: number } | undefined;

  protected reset(entry: number): void {
    [this.retiring, this.pending, this.endsByStore] = [[], new PendingWrites(), false];
    this.goTo(entry);
  }

  protected advance(budget: number): void {
    for (let step = 0; step < budget && !this.outcome && !this.endsByStore; step++) {
      const raised = this.retiring.length > 0 ? undefined : this.start();
      if (raised) this.trap(raised);
      else this.retire(this.retiring.shift()!);
    }
  }

  /** Such an operation sees every older write. */
  protected runAlone(operation: Executed): void {
    operation.isAlone = true;
    this.pending.drain(this.land);
  }

  /** Notes a store that has been made. */
  protected stored(address: number, bytes: number, value: number): void {
    if (this.options.onRetire) this.recorder.store(address, bytes, value);
    if (!this.hasTohost || address !== this.tohost) return;
    this.storedToHost(value, 0);
    this.endsByStore = (value & 1) === 1;
  }

  private readonly land = ({ file, index, value }: RegisterWrite): void => {
    if (index !== this.processor.files[file].zero) this.files[file][index] = value;
  };

  private goTo(pc: number): void {
    this.next = pc;
    this.jumps = Array<undefined>(this.delaySlots).fill(undefined);
  }

  /** Executes the next bundle, unless it raises an exception or an interrupt takes its place. */
  private start(): Raised | undefined {
    const {
      steps,
      options: { replay },
    } = this;
    while (replay?.length && replay[0].step < steps) replay.shift();
    const sample = replay?.[0]?.step === steps ? replay[0] : undefined;
    const inputs = sample?.inputs ?? this.control.inputs(steps);
    const request = replay && !sample?.isInterrupted ? undefined : this.request?.(inputs);
    if (request !== undefined) return { exception: request, detail: inputs };

    const bundle = this.fetchBundle();
    if (!bundle) return { exception: this.illegalBundle, detail: 0 };
    const moment = { inputs, cycles: sample ? sample.cycle - 1 : steps };
    for (let at = 0; at < bundle.length; at++) {
      const raised = this.execute(bundle[at], at, moment);
      if (raised) return raised;
    }
    [this.retiring, this.target] = [bundle, undefined];
    return undefined;
  }

  /** Undefined if the bundle is illegal. */
  private fetchBundle(): Executed[] | undefined {
    const { syntax } = this.processor;
    const bundles = syntax.bundles!;
    const [bundle, words]: [Executed[], number[]] = [[], []];
    for (let pc = this.next; ; pc = this.after(pc)) {
      if (bundle.length === bundles.longest) return undefined;
      const word = this.fetch(pc);
      bundle.push({ pc, word: word ?? 0, writes: [], access: undefined, target: undefined, isAlone: false });
      if (word === undefined) return words.length > 0 ? undefined : bundle;
      words.push(word);
      if (!continues(bundles, word)) break;
    }
    if (words.length < 2) return bundle;
    const known = this.legal.get(this.next);
    if (known?.length === words.length && known.every((word, at) => word === words[at])) return bundle;
    if (words.some((word) => !instructionOf(syntax, word)) || bundleConflict(syntax, words)) return undefined;
    this.legal.set(this.next, words);
    return bundle;
  }

  private retire({ pc, word, writes, access, target, isAlone }: Executed): void {
    const { pending, recorder, land } = this;
    const { onRetire } = this.options;
    access?.();
    for (const write of writes) pending.add(write);
    this.target ??= target;
    if (onRetire) {
      // Every engine lists them file by file.
      writes.sort((a, b) => a.file - b.file);
      for (const { file, index, value } of writes) recorder.write(file, index, value);
      this.recordControls();
      onRetire(recorder.finish(this.instructions, undefined, pc, word));
    }
    this.instructions++;
    if (isAlone || this.outcome || this.endsByStore) pending.drain(land);
    if (this.retiring.length > 0 || this.outcome) return;
    pending.advance(land);
    this.jumps.push(this.target);
    this.next = this.jumps.shift() ?? this.after(pc);
  }

  /** Has the next bundle's place taken by a handler, or stops. */
  private trap(raised: Raised): void {
    const { next: pc, jumps } = this;
    this.pending.drain(this.land);
    const oldest = jumps.findIndex((target) => target !== undefined);
    const handled = this.handle?.(raised, pc, oldest < 0 ? 0 : jumps.length - oldest);
    if (!handled) return this.raise(raised.exception, pc, raised.detail);
    this.trapped(raised.exception, pc, handled.acknowledge);
    if (handled.target !== undefined) this.goTo(handled.target);
  }
}
