import { PendingWrites, type RegisterWrite } from '../../templates/sim/runtime/pending-writes.js';
import { evaluator } from '../model/expr/evaluate.js';
import type { Expr } from '../model/expr/expr.js';
import { transfersOf } from '../model/isa/accesses.js';
import { expressionsOf, readsTime } from '../model/isa/effects.js';
import { offsetOf } from '../model/isa/lengths.js';
import { actionsOf } from '../model/isa/steps.js';
import type {
  Action,
  ControlRegister,
  HostService,
  InstructionSet,
  Operation,
  RegisterAccess,
  RegisterFile,
} from '../model/isa/types.js';
import { vectorEffect } from './vector-effect.js';

interface Access {
  readonly address: number;
  readonly bytes: number;
}

/** What one operation did, or would do. */
export interface Effect {
  readonly raises: boolean;
  readonly jumps: boolean;
  readonly annuls: boolean;
  /** Where it would jump, whether or not it does. */
  readonly target?: number;
  /** The first of its accesses. An operation with steps may make several. */
  readonly access?: Access;
  readonly accesses: readonly Access[];
  readonly call?: { readonly service: HostService; readonly args: readonly number[] };
  /** The control registers that it changes. */
  readonly changes: readonly ControlRegister[];
  /** Whether it would do something else at another time. */
  readonly isTimed: boolean;
  /** What it writes to register files. */
  writes(): RegisterWrite<bigint>[];
  /** Changes the state as the operation does, with no latency. With `land`, the writes to files go there instead. */
  commit(land?: (write: RegisterWrite<bigint>) => void): void;
}

interface Place {
  /** As it is fetched. */
  readonly word: number;
  readonly pc: number;
  readonly step: number;
}

/** A slow interpreter of behaviours whose state is cheap to copy. It lets a program be tried as it is written. */
export class Interpreter {
  constructor(
    private readonly isa: InstructionSet,
    private readonly registers = new Map<string, bigint>(),
    private readonly memory = new Map<number, bigint>(),
    private readonly timed = new Set(
      isa.operations.flatMap(actionsOf).filter(({ behaviour }) => readsTime(behaviour, isa)),
    ),
    private readonly pending = new PendingWrites<bigint>(),
  ) {}

  static atReset(isa: InstructionSet): Interpreter {
    const { stack } = isa.abi;
    return new Interpreter(isa, new Map(stack && [[`${stack.file.name} ${stack.index}`, BigInt(stack.top)]]));
  }

  copy(): Interpreter {
    return new Interpreter(
      this.isa,
      new Map(this.registers),
      new Map(this.memory),
      this.timed,
      this.pending.copy(),
    );
  }

  register({ name }: RegisterFile, index: number): bigint {
    return this.registers.get(`${name} ${index}`) ?? 0n;
  }

  setRegister({ name }: RegisterFile, index: number, value: bigint): void {
    this.registers.set(`${name} ${index}`, value);
  }

  /** Lands every pending write, as happens before an operation that must be alone. */
  drain(): void {
    this.pending.drain(this.land);
  }

  /** Commits the operations of a bundle, whose effects were all found beforehand. */
  commitBundle(effects: readonly Effect[], isAlone = false): void {
    const { pending, land } = this;
    for (const effect of effects) effect.commit((write) => pending.add(write));
    if (isAlone) pending.drain(land);
    pending.advance(land);
  }

  private readonly land = ({ file, index, value }: RegisterWrite<bigint>): void =>
    this.setRegister(this.isa.files[file], index, value);

  effectOf(operation: Operation, instruction: number, pc: number): Effect {
    const word = (instruction << offsetOf(operation.encoding.bytes, this.isa)) >>> 0;
    if (operation.steps.length === 0) return this.effectOfStep(operation, { word, pc, step: 0 });
    const runOn = (state: Interpreter): Effect[] => {
      const effects: Effect[] = [];
      for (let step = 0; effects.length === 0 || (step !== 0 && !effects.at(-1)!.raises);) {
        const action = operation.steps.findLast(({ first }) => first <= step)?.action ?? operation;
        effects.push(state.effectOfStep(action, { word, pc, step }));
        effects.at(-1)!.commit();
        step = Number(
          evaluator((leaf) => BigInt(leaf === this.isa.leaves.step ? step : word))(operation.nextStep),
        );
      }
      return effects;
    };
    const effects = runOn(this.copy());
    const accesses = effects.flatMap((effect) => effect.accesses);
    return {
      ...effects.at(-1)!,
      access: accesses.at(0),
      accesses,
      isTimed: effects.some(({ isTimed }) => isTimed),
      commit: () => void runOn(this),
    };
  }

  private effectOfStep(action: Action, place: Place): Effect {
    const { summary, ...effect } = this.effectAt(0n, action, place);
    const times = this.timed.has(action) ? [-1n, 0x5a5a5a5an] : [];
    return {
      ...effect,
      isTimed: times.some((time) => this.effectAt(time, action, place).summary() !== summary()),
    };
  }

  /** `time` is what every counter and the inputs read as. */
  private effectAt(
    time: bigint,
    { behaviour }: Action,
    { word, pc, step }: Place,
  ): Omit<Effect, 'isTimed'> & { summary: () => string } {
    const { isa, registers, memory } = this;
    const { leaves, littleEndian } = isa;
    const keyOf = ({ file, index }: RegisterAccess): string => `${file.name} ${evaluate(index)}`;
    const number = (expr: Expr): number => Number(evaluate(expr));
    const shiftOf = (byte: number, bytes: number): bigint =>
      BigInt(8 * (littleEndian ? byte : bytes - 1 - byte));
    const byteAt = (byte: number): number =>
      (number(behaviour.accesses[0].address) + byte) % 2 ** isa.wordSize;
    const evaluate: (expr: Expr) => bigint = evaluator((leaf) => {
      if (leaf === leaves.pc) return BigInt(pc);
      if (leaf === leaves.word) return BigInt(word);
      if (leaf === leaves.step) return BigInt(step);
      // Only writes that the host accepts are ever kept, and those return their length.
      if (leaf === leaves.hostResult)
        return evaluate(behaviour.calls.find(({ service }) => service === 'write')!.args[2]);
      const control = isa.control?.registers.find(({ value }) => value === leaf);
      if (leaf === leaves.inputs || control?.isCounter) return time;
      if (control) return registers.get(control.name) ?? BigInt(control.reset);
      if (leaf === leaves.loaded || leaf === leaves.loadedFirst) {
        const skipped =
          leaf === leaves.loaded
            ? (transfersOf(behaviour.accesses[0], isa).length - 1) * (isa.wordSize / 8)
            : 0;
        const bytes = Array.from(
          { length: isa.rowSize / 8 },
          (_, byte) => (memory.get(byteAt(skipped + byte)) ?? 0n) << shiftOf(byte, isa.rowSize / 8),
        );
        return bytes.reduce((row, byte) => row | byte);
      }
      const source = behaviour.sources.find(({ value }) => value === leaf);
      return source
        ? (registers.get(keyOf(source)) ?? 0n)
        : evaluate(behaviour.immediates.find(({ value }) => value === leaf)!.decoded);
    });

    const access = behaviour.accesses.find(({ when }) => evaluate(when));
    const bytes = access?.length ? number(access.length) : (access?.bytes ?? 0);
    const vector =
      behaviour.command && evaluate(behaviour.command.when)
        ? vectorEffect(behaviour.command, evaluate, isa)
        : undefined;
    const accesses = access ? [{ address: number(access.address), bytes }] : (vector?.accesses ?? []);
    const call = behaviour.calls.find(({ when }) => evaluate(when));
    const { jump } = behaviour;
    const sets = behaviour.sets.filter(({ when }) => evaluate(when));
    const writes = (): RegisterWrite<bigint>[] =>
      behaviour.writes
        .filter(({ file, index, when }) => number(index) !== file.zero && (!when || evaluate(when)))
        .map(({ file, index, value, latency = 1 }) => ({
          file: isa.files.indexOf(file),
          index: number(index),
          value: evaluate(value),
          latency,
        }));
    const settings = (): (readonly [string, bigint])[] =>
      sets.flatMap(({ register, value }) =>
        register.isCounter ? [] : [[register.name, evaluate(value)] as const],
      );
    return {
      writes,

      summary: () =>
        [
          writes().map(Object.values),
          settings(),
          expressionsOf({ ...behaviour, writes: [], sets: [] }).map(evaluate),
        ].join(),
      changes: sets.flatMap(({ register, value }) =>
        evaluate(value) === evaluate(register.value) ? [] : [register],
      ),
      raises: behaviour.raises.some(({ when }) => evaluate(when)),
      jumps: jump !== undefined && evaluate(jump.when) === 1n,
      annuls: behaviour.annuls !== undefined && evaluate(behaviour.annuls) === 1n,
      target: jump && number(jump.target),
      access: accesses.at(0),
      accesses,
      call: call && { service: call.service, args: call.args.map(number) },
      commit: (land = this.land) => {
        const [written, set] = [writes(), settings()];
        vector?.commit(memory);
        const stored = access?.stored && evaluate(access.stored);
        for (let byte = 0; stored !== undefined && byte < bytes; byte++)
          memory.set(byteAt(byte), (stored >> shiftOf(byte, bytes)) & 0xffn);
        written.forEach((write) => land(write));
        for (const [name, value] of set) registers.set(name, value);
      },
    };
  }
}
