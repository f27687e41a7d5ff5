import { UsageError } from '../adl/errors.js';
import { refsOf, type Expr } from '../model/expr/expr.js';
import { devicesOf } from '../model/isa/accesses.js';
import { actionsOf } from '../model/isa/steps.js';
import type { InstructionSet, Operation } from '../model/isa/types.js';
import { overlaps } from '../model/memory/ranges.js';
import { Interpreter, type Effect } from './interpreter.js';
import { ExitSearch } from './random-exit.js';
import { encode, RandomOperands, type Instruction } from './random-operands.js';
import { Random } from './random-source.js';

export interface Placed extends Instruction {
  /** With its mode. */
  readonly pc: number;
}

/** What an instruction must do to be kept, besides being harmless. */
export type Goal = 'onward' | 'loop' | 'data' | 'exit';

export const LONGEST_SKIP = 4;
const LONGEST_LOOP = 12;
export const LOOP_STEPS = 80;
const TRIES_PER_OPERATION = 12;
const TRIES_TO_AIM = 40;
const TRIES_TO_EXIT = 20_000;
const TRIES_IN_PARTS = 20;
export const DATA_BYTES = 32;

export function reachOf(operation: Operation): { jumps: boolean; accesses: boolean } {
  const behaviours = actionsOf(operation).map(({ behaviour }) => behaviour);
  return {
    jumps: behaviours.some(({ jump }) => jump),
    accesses: behaviours.some(({ accesses }) => accesses.length > 0),
  };
}

/**
 * Writes a program by running it. An instruction is kept only if execution then reaches the end of what
 * is written, with no exception and no access to the code. So every program ends, loops included.
 */
export class Writer {
  readonly code: Placed[] = [];
  /** Of the next instruction. */
  protected pc: number;
  protected readonly operands: RandomOperands;
  protected state: Interpreter;
  protected readonly random: Random;
  protected readonly bytes: number;
  private readonly codeEnd: number;
  protected readonly data: number;
  /** The control registers that install a handler or let in an exception from outside. A program leaves them alone. */
  private readonly trapControls: readonly Expr[];

  constructor(
    protected readonly isa: InstructionSet,
    seed: number,
    protected readonly length: number,
    mode = 0,
  ) {
    this.pc = isa.pc.reset + mode;
    this.random = new Random(seed);
    this.operands = new RandomOperands(isa, this.random);
    this.state = Interpreter.atReset(isa);
    this.bytes = isa.instructionSize / 8;
    this.codeEnd =
      isa.pc.reset + this.bytes * (length + 4 * LONGEST_SKIP + 2 * Math.max(0, isa.pc.delaySlots - 1));
    const { base, size } = isa.memories[0];
    this.data =
      isa.pc.reset - base >= 2 * DATA_BYTES
        ? base + DATA_BYTES
        : Math.min(this.codeEnd + DATA_BYTES, base + size - DATA_BYTES) & ~7;
    const { handlers = [], requests = [] } = isa.control ?? {};
    this.trapControls = refsOf([...handlers, ...requests].map(({ when }) => when));
  }

  write(): Placed[] {
    this.writeBody();
    return this.writeExit();
  }

  protected writeBody(): void {
    const { random } = this;
    for (let attempts = 0; this.code.length < this.length && attempts < 20 * this.length; attempts++) {
      const operation = random.pick(this.operations);
      const tried = (count: number, goal: Goal): boolean =>
        Array.from({ length: count }).some(() =>
          this.append([this.aimed(operation, goal), ...this.slotOf(operation)], goal),
        );
      const { jumps, accesses } = reachOf(operation);
      // Few random operands make a loop that ends, or reach the shared data, so those are looked for first.
      if (jumps && random.chance(0.3) && tried(TRIES_TO_AIM, 'loop')) continue;
      if (accesses && random.chance(0.85) && tried(TRIES_TO_AIM, 'data')) continue;
      tried(TRIES_PER_OPERATION, 'onward');
    }
  }

  private writeExit(): Placed[] {
    const { random } = this;
    const search = new ExitSearch(this.isa, this.operations, this.operands, random);
    const { exits } = search;
    if (exits.length === 0)
      throw new UsageError('no operation calls exit, so a random program could not end; name some programs');
    for (let tries = 0; search.needsOperands && tries < TRIES_IN_PARTS; tries++) {
      const found = search.inParts(this.state, this.pc);
      if (found && this.append(found, 'exit')) return this.code;
    }
    for (let tries = 0; tries < TRIES_TO_EXIT; tries++) {
      const setUp = Array.from({ length: tries === 0 ? 0 : 1 + Number(tries % 8 === 0) }, () =>
        search.setUp(),
      );
      if (this.append([...setUp, this.aimed(random.pick(exits), 'exit')], 'exit')) return this.code;
    }
    throw new UsageError('found no short way to make this processor exit; name some programs');
  }

  private get mode(): number {
    return this.pc % this.isa.modes.length;
  }

  /** Those of the present mode. */
  private get operations(): Operation[] {
    return this.isa.operations.filter(({ encoding: { mode = 0 } }) => mode === this.mode);
  }

  /** What fills an operation's delay slot, if it has one. It may be a jump too. */
  private slotOf(operation: Operation): Instruction[] {
    const { isa, random } = this;
    return Array.from({ length: reachOf(operation).jumps ? isa.pc.delaySlots : 0 }, () =>
      this.aimed(random.pick(isa.operations), 'onward'),
    );
  }

  /** Picks operands, and bends an immediate so that a jump lands nearby or an access hits the shared data. */
  private aimed(operation: Operation, goal: Goal): Instruction {
    const { random } = this;
    const values = operation.operands.map((operand) => this.operands.value(operand));
    const bent = operation.operands.findIndex(({ type }) => type.kind === 'number');
    const { jumps, accesses } = reachOf(operation);
    if (bent < 0 || (!jumps && (goal !== 'data' || !accesses))) return encode(operation, values);

    const { pc } = this;
    const distance =
      goal === 'loop' || random.chance(0.15)
        ? -random.below(Math.min(LONGEST_LOOP, this.code.length + 1))
        : 1 + Math.max(0, this.isa.pc.delaySlots - 1) + random.below(LONGEST_SKIP);
    const back = distance < 0 ? this.code.at(distance)!.pc : pc + distance * operation.encoding.bytes;
    return this.reaching(jumps ? back : this.dataAddress(), operation, values, bent, pc);
  }

  protected dataAddress(): number {
    return this.data + this.random.below(DATA_BYTES / 4) * (this.random.chance(0.6) ? 4 : 1);
  }

  /** The operation at `pc`, with its immediate number `bent` set so that it jumps to an address or accesses it. */
  protected reaching(
    address: number,
    operation: Operation,
    values: readonly number[],
    bent: number,
    pc: number,
  ): Instruction {
    const { align } = operation.operands[bent].type as { align: number };
    const reached = (value: number): number => {
      const { target, access } = this.state.effectOf(
        operation,
        encode(operation, values.with(bent, value)).word,
        pc,
      );
      return target ?? access?.address ?? 0;
    };
    const slope = ((reached(2 * align) - reached(0)) | 0) / (2 * align) || 1;
    return encode(operation, values.with(bent, Math.round((address - reached(0)) / slope)));
  }

  protected isHarmless({ raises, accesses, call, changes, isTimed }: Effect): boolean {
    const { base, size } = this.isa.memories[0];
    const touchesCode = (address: number, bytes: number): boolean =>
      address + bytes > this.isa.pc.reset && address < this.codeEnd;
    if (isTimed || changes.some(({ value }) => this.trapControls.includes(value))) return false;
    if (raises || accesses.some(({ address, bytes }) => touchesCode(address, bytes))) return false;
    const devices = devicesOf(this.isa.memories[0]);
    if (
      accesses.some(({ address, bytes }) =>
        devices.some((device) => overlaps(device, { base: address, size: bytes })),
      )
    )
      return false;
    if (call?.service !== 'write') return true;
    const [descriptor, address, length] = call.args;
    return (
      (descriptor === 1 || descriptor === 2) &&
      length <= DATA_BYTES &&
      address >= base &&
      address + length <= base + size
    );
  }

  /** Adds instructions if they meet the goal, and the program then exits or runs on to its end. */
  protected append(added: readonly Instruction[], goal: Goal): boolean {
    const { isa, random } = this;
    let end = this.pc;
    const placed = added.map((one) => ({
      ...one,
      pc: (end += one.operation.encoding.bytes) - one.operation.encoding.bytes,
    }));
    const code = [...this.code, ...placed];
    const addressOf = (pc: number): number => pc - (pc % isa.modes.length);
    const state = this.state.copy();
    let { pc } = this;
    let steps = 0;
    const delayed = Array<number | undefined>(isa.pc.delaySlots).fill(undefined);
    for (; addressOf(pc) < addressOf(end); steps++) {
      const { operation, word = 0 } = code.findLast((one) => one.pc === pc) ?? {};
      if (!operation || steps > LOOP_STEPS) return false;
      const effect = state.effectOf(operation, word, pc);
      if (!this.isHarmless(effect)) return false;
      if (goal === 'data' && Math.abs((effect.access?.address ?? Infinity) - this.data) > DATA_BYTES)
        return false;
      if (effect.call?.service === 'exit') return goal === 'exit' && this.code.push(...placed) > 0;
      effect.commit();
      delayed.push(effect.jumps ? effect.target : undefined);
      const { bytes } = operation.encoding;
      pc = delayed.shift() ?? pc + bytes;
      if (effect.annuls) pc = delayed.splice(0, 1, undefined)[0] ?? pc + bytes;
    }
    if (goal === 'exit' || (goal === 'loop' && steps <= added.length)) return false;
    const isAligned = addressOf(pc) % isa.modes[pc % isa.modes.length].alignment === 0;
    if (
      delayed.some((target) => target !== undefined) ||
      !isAligned ||
      addressOf(pc) > end + LONGEST_SKIP * this.bytes
    )
      return false;
    this.state = state;
    this.code.push(...placed);
    // What a jump skips is fetched all the same, and must have no effect.
    for (
      this.pc = end;
      addressOf(this.pc) < addressOf(pc);
      this.pc += this.code.at(-1)!.operation.encoding.bytes
    ) {
      const fits = ({ encoding }: Operation): boolean => encoding.bytes <= addressOf(pc) - addressOf(this.pc);
      const fillers = this.operations.some(fits) ? this.operations : isa.operations;
      this.code.push({ ...this.aimed(random.pick(fillers.filter(fits)), 'data'), pc: this.pc });
    }
    this.pc = pc;
    return true;
  }
}
