import { roomOfFile } from './compiled-cycles.js';
import { Control, sampleOf, type Interrupt, type Sample } from './control.js';
import { Devices, type DeviceHost } from './devices.js';
import { readProgramFile } from './files.js';
import type { ProgramImage } from './image.js';
import { Memory } from './memory.js';
import { registerNames, type Processor } from './processor.js';
import { checkImage } from './program.js';
import {
  exceptionOutcome,
  Recorder,
  tohostStatus,
  type Observers,
  type Outcome,
  type Stats,
} from './records.js';
import { placeProgram } from './runtime-code.js';

export enum Service {
  Exit,
  Putchar,
  Write,
}

export const TRANSLATIONS = ['hot', 'eager', 'off'] as const;
/** When an engine runs as WebAssembly: once that is worth it, from the start, or never. */
export type Translation = (typeof TRANSLATIONS)[number];

export interface SimulatorOptions extends Observers, DeviceHost {
  /** `hot` by default. With `onRetire` or `replay` it is `off`. */
  readonly translation?: Translation;
  readonly interrupts?: readonly Interrupt[];
  /**
   * Has the instruction-set engine take time and interrupts from a timed engine's `onSample`, through
   * this queue, which it empties as it goes.
   */
  readonly replay?: Sample[];
  /** Gets the control state and signals in each cycle of the cycle engine, by `Unit.name`. */
  readonly onCycle?: (signals: Readonly<Record<string, number>>) => void;
}

/** Linux's numbers, which `write` returns negated. */
const EBADF = 9;
const EFAULT = 14;
const OUTPUT_CHUNK = 1 << 16;
/** The most steps in one call of an engine's loop. V8 optimises a function that returns often far better than one that it has to replace while it runs. */
export const LONGEST_PASS = 1 << 11;

/** What the engines have in common. A step is an instruction or a cycle, as the engine counts. */
export abstract class Simulator {
  /** How the program ended, once it has. */
  outcome: Outcome | undefined = undefined;
  instructions = 0;
  /** Exceptions that a handler has taken. */
  traps = 0;
  protected readonly files: Int32Array[];
  protected readonly control: Control;
  protected readonly devices: Devices;
  protected readonly recorder: Recorder;
  /** The address of the program's `tohost`, if it has one. */
  protected hasTohost = false;
  protected tohost = 0;
  /** Set once `tohost` is stored to: the program ends when that store has retired. */
  private ending: { readonly instructions: number; readonly status: number } | undefined = undefined;

  constructor(
    readonly processor: Processor,
    protected readonly options: SimulatorOptions = {},
    readonly memory = new Memory(processor.syntax.littleEndian),
  ) {
    this.files = processor.files.map(({ size }) => new Int32Array(roomOfFile(size)));
    this.control = new Control(processor, options.interrupts);
    this.devices = new Devices(processor, this.control, options);
    this.recorder = new Recorder(processor);
  }

  /** The address of the oldest operation that has not retired. */
  abstract get pc(): number;

  abstract get stats(): Stats;

  /** Steps taken since the program was loaded. */
  abstract get steps(): number;

  /** How many of the instructions have run as translated code. */
  get translated(): number {
    return 0;
  }

  /** The most steps that the engine takes in one go. */
  protected get longestPass(): number {
    return LONGEST_PASS;
  }

  /** Every register of a file, unsigned, by its usual name. */
  get registers(): Record<string, number> {
    const { processor, files } = this;
    return Object.fromEntries(
      processor.files.flatMap(({ name }, file) =>
        registerNames(processor, name).map(([usual], index) => [usual, files[file][index] >>> 0]),
      ),
    );
  }

  /** A register of a file, or of the control unit. */
  getRegister(name: string): number {
    const control = this.findControl(name);
    if (control >= 0) return this.control.read(control, this.steps, this.instructions) >>> 0;
    const { file, index } = this.findRegister(name);
    return this.files[file][index] >>> 0;
  }

  /** Operations that have read the register already keep the value that they read. */
  setRegister(name: string, value: number): void {
    const control = this.findControl(name);
    if (control >= 0) {
      const kept = value & (2 ** this.processor.control!.registers[control].width - 1);
      // As if the step before had written it.
      return this.control.write(control, kept, this.steps - 1, this.instructions - 1);
    }
    const { file, index } = this.findRegister(name);
    const { width, zero } = this.processor.files[file];
    if (index !== zero) this.files[file][index] = value & (2 ** width - 1);
  }

  /** Starts afresh with a program, or with the program in a file. */
  load(program: ProgramImage | string): this {
    const image = typeof program === 'string' ? readProgramFile(program, this.processor) : program;
    checkImage(image, this.processor);
    const { runs, entry } = placeProgram(image, this.processor);
    this.memory.clear();
    for (const { address, bytes } of runs) this.memory.write(address, bytes);
    for (const file of this.files) file.fill(0);
    const { stack } = this.processor;
    if (stack) this.files[stack.file][stack.index] = stack.top;
    this.hasTohost = image.symbols.has('tohost');
    this.tohost = (image.symbols.get('tohost') ?? 0) | 0;
    this.outcome = this.ending = undefined;
    this.instructions = this.traps = 0;
    this.control.reset();
    this.devices.reset();
    this.recorder.reset();
    this.reset(entry | 0);
    return this;
  }

  /** Takes one step. Returns how the program ended, if it has. */
  step(): Outcome | undefined {
    this.run(1);
    return this.outcome;
  }

  /** Runs until the program ends, or for at most `maxSteps` more steps. */
  run(maxSteps = Infinity): Outcome {
    const limit = this.steps + maxSteps;
    while (!this.outcome && this.steps < limit) {
      this.advance(this.ending ? 1 : Math.min(limit - this.steps, this.longestPass));
      const { ending } = this;
      if (ending && this.instructions >= ending.instructions)
        this.outcome ??= { kind: 'exit', status: ending.status };
    }
    return this.outcome ?? { kind: 'limit', pc: this.pc };
  }

  protected abstract reset(entry: number): void;

  /** Takes at most `budget` steps, and stops after one that ends the program or stores to `tohost`. */
  protected abstract advance(budget: number): void;

  protected raise(exception: number, pc: number, detail: number): void {
    this.outcome = exceptionOutcome(this.processor, exception, pc, detail);
  }

  protected trapped(exception: number, pc: number, acknowledge: number): void {
    this.traps++;
    this.control.acknowledge(acknowledge);
    if (this.options.onRetire) this.recorder.trap(exception, pc);
  }

  /** Tells the observer of an operation that ends after so many instructions and cycles. */
  protected sample(instructions: number, cycles: number, exception?: number, detail = 0): void {
    const raised = exception === undefined ? undefined : { exception, detail };
    this.options.onSample?.(
      sampleOf(this.processor, instructions + this.traps, cycles + 1, this.control.inputs(cycles), raised),
    );
  }

  protected recordControls(): void {
    this.control.registers.forEach((value, register) => this.recorder.control(register, value));
  }

  /**
   * Notes a store to `tohost`, behind `older` operations that `instructions` does not count yet.
   * Returns the budget that the engine has left: none.
   */
  protected storedToHost(value: number, older: number): number {
    if ((value & 1) === 1)
      this.ending ??= { instructions: this.instructions + older + 1, status: tohostStatus(value) };
    return 0;
  }

  /** Whether a store to `tohost` is among the operations that have retired, of which `instructions` lacks `more`. */
  protected endsAfter(more: number): boolean {
    return this.ending !== undefined && this.instructions + more >= this.ending.instructions;
  }

  /** Whether such a store has yet to retire. */
  protected get isEnding(): boolean {
    return this.ending !== undefined;
  }

  protected callHost(service: Service, first: number, second = 0, third = 0): number {
    if (service === Service.Exit) this.outcome = { kind: 'exit', status: first & 0xff };
    if (service === Service.Putchar) this.options.onOutput?.(1, Uint8Array.of(first));
    if (service !== Service.Write) return 0;
    return this.write(first, second >>> 0, third >>> 0) & (2 ** this.processor.syntax.wordSize - 1);
  }

  private write(descriptor: number, address: number, length: number): number {
    const { base, size } = this.processor.memory;
    if (descriptor !== 1 && descriptor !== 2) return -EBADF;
    if (length > 0 && (address < base || address + length > base + size)) return -EFAULT;
    for (let sent = 0; sent < length; sent += OUTPUT_CHUNK) {
      this.options.onOutput?.(
        descriptor,
        this.memory.read(address + sent, Math.min(OUTPUT_CHUNK, length - sent)),
      );
    }
    return length;
  }

  private findControl(name: string): number {
    return this.processor.control?.registers.findIndex((register) => register.name === name) ?? -1;
  }

  private findRegister(name: string): { file: number; index: number } {
    for (const [file, { name: fileName }] of this.processor.files.entries()) {
      const index = registerNames(this.processor, fileName).findIndex((spellings) =>
        spellings.includes(name),
      );
      if (index >= 0) return { file, index };
    }
    throw new RangeError(`${this.processor.name} has no register ${name}`);
  }
}
