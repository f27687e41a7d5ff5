import { bundleConflict, continues, withContinuation } from '../../templates/sim/runtime/bundles.js';
import { mustBeAlone } from '../model/bundle-rules.js';
import { assemblySyntax } from '../model/isa/syntax.js';
import type { Operation } from '../model/isa/types.js';
import type { Effect } from './interpreter.js';
import { encode, type Instruction } from './random-operands.js';
import { DATA_BYTES, LONGEST_SKIP, LOOP_STEPS, reachOf, Writer, type Placed } from './random-writer.js';

const TRIES_PER_SLOT = 6;
const TRIES_TO_AIM = 20;
const TRIES_TO_LOOP = 12;
/** In operations. */
const LONGEST_LOOP = 16;

/** The position of an operation's widest immediate, or -1. */
function widestImmediate({ operands }: Operation): number {
  const widths = operands.map(({ type }) => (type.kind === 'number' ? type.width : 0));
  return widths.some(Boolean) ? widths.indexOf(Math.max(...widths)) : -1;
}

/** Where a bundle's jump should lead: the address to aim at, and those that will do. */
interface Aim {
  readonly address: number;
  readonly accepts: (target: number) => boolean;
}

/**
 * Writes a program of bundles. The operations of one all read the same state, so each is tried on its own. A jump forward
 * leaves room for its slots; a jump back is kept only if the loop ends.
 */
export class BundleWriter extends Writer {
  private readonly syntax = assemblySyntax(this.isa);
  private readonly bundles = this.syntax.bundles!;
  private readonly jumping = this.isa.operations.filter((operation) => reachOf(operation).jumps);
  private readonly accessing = this.isa.operations.filter((operation) => reachOf(operation).accesses);
  private readonly plain = this.isa.operations.filter((operation) => !reachOf(operation).jumps);
  /** The targets of the latest bundles, the oldest first. */
  private delayed = Array<number | undefined>(this.isa.pc.delaySlots).fill(undefined);

  protected override writeBody(): void {
    const { random, code } = this;
    for (let attempts = 0; code.length < this.length && attempts < 20 * this.length; attempts++) {
      const mayJump = this.jumping.length > 0;
      if (mayJump && !this.isJumping && random.chance(0.15) && this.writeLoop()) continue;
      this.writeBundle(mayJump && random.chance(0.15) ? this.forward() : undefined);
    }
    for (let attempts = 0; this.isJumping && attempts < 20 * this.length; attempts++) this.writeBundle();
  }

  /** Adds instructions, each as a bundle, if the program then exits. */
  protected override append(added: readonly Instruction[]): boolean {
    return this.tentatively(() => {
      for (const instruction of added) this.place([instruction]);
      return this.run() === 'exit';
    });
  }

  private get end(): number {
    return this.isa.pc.reset + this.code.length * this.bytes;
  }

  private get isJumping(): boolean {
    return this.delayed.some((target) => target !== undefined);
  }

  /** Undoes `work` unless it succeeds. */
  private tentatively(work: () => boolean): boolean {
    const { state, pc, delayed, code } = this;
    const { length } = code;
    [this.state, this.delayed] = [state.copy(), [...delayed]];
    if (work()) return true;
    [this.state, this.pc, this.delayed, code.length] = [state, pc, delayed, length];
    return false;
  }

  private place(bundle: readonly Instruction[]): void {
    bundle.forEach(({ operation, word }, at) =>
      this.code.push({
        operation,
        word: withContinuation(this.bundles, word, at < bundle.length - 1),
        pc: this.end,
      }),
    );
  }

  /** Runs the bundle at the PC. */
  private step(): 'exit' | 'harm' | 'on' {
    const bundle: Placed[] = [];
    for (let at = (this.pc - this.isa.pc.reset) / this.bytes; ; at++) {
      if (!(at in this.code)) return 'harm';
      bundle.push(this.code[at]);
      if (!continues(this.bundles, this.code[at].word)) break;
    }
    const isAlone = mustBeAlone(bundle[0].operation, this.isa);
    if (isAlone) this.state.drain();
    const effects = bundle.map(({ operation, word, pc }) => this.state.effectOf(operation, word, pc));
    if (!effects.every((effect) => this.isHarmless(effect))) return 'harm';
    if (effects[0].call?.service === 'exit') return 'exit';
    this.state.commitBundle(effects, isAlone);
    this.delayed.push(effects.find(({ jumps }) => jumps)?.target);
    this.pc = this.delayed.shift() ?? this.pc + bundle.length * this.bytes;
    return 'on';
  }

  /** Runs up to the end of what is written. */
  private run(): 'exit' | 'harm' | 'on' {
    for (let steps = 0; this.pc !== this.end; steps++) {
      const outcome = steps < LOOP_STEPS ? this.step() : 'harm';
      if (outcome !== 'on') return outcome;
    }
    return 'on';
  }

  /** The most operations that the next bundle may have, and still leave one for each slot before a target. */
  private get room(): number {
    const due = this.delayed.findIndex((target) => target !== undefined);
    const target = this.delayed[due] ?? 0;
    const beforeTarget = target > this.pc ? (target - this.pc) / this.bytes - due : Infinity;
    return Math.max(1, Math.min(this.bundles.longest, beforeTarget, this.length - this.code.length));
  }

  private forward(): Aim | undefined {
    const { bytes, random, isa } = this;
    const { delaySlots, reset } = isa.pc;
    const after = Math.max(this.pc + this.room * bytes, ...this.delayed.map((target) => target ?? 0));
    const nearest = after + (delaySlots + Number(this.isJumping)) * bytes;
    const farthest = Math.min(nearest + (3 * delaySlots + LONGEST_SKIP) * bytes, reset + this.length * bytes);
    if (farthest < nearest) return undefined;
    return {
      address: nearest + random.below((farthest - nearest) / bytes + 1) * bytes,
      accepts: (target) => target >= nearest && target <= farthest && target % bytes === 0,
    };
  }

  private writeLoop(): boolean {
    const { random, code } = this;
    const attempt = (): boolean => {
      // It may lead into the middle of a bundle.
      const address = this.end - random.below(Math.min(LONGEST_LOOP, code.length) + 1) * this.bytes;
      if (!this.writeBundle({ address, accepts: (target) => target === address })) return false;
      if (![this.pc, ...this.delayed].includes(address)) return false;
      while (this.isJumping) if (!this.writeBundle()) return false;
      return this.run() === 'on' && !this.isJumping;
    };
    return Array.from({ length: TRIES_TO_LOOP }).some(() => this.tentatively(attempt));
  }

  /** Adds a bundle and runs it. With `aim` it has a jump, if one can be found. */
  private writeBundle(aim?: Aim): boolean {
    const { random, state, bytes } = this;
    const size = random.chance(0.2) ? 1 : 1 + random.below(this.room);
    const [jumpAt, accessAt, pointerAt] = [
      random.below(size),
      random.below(1.5 * size),
      random.below(3 * size),
    ];
    const bundle: Instruction[] = [];
    for (let slot = 0; slot < size; slot++) {
      const pc = this.pc + bundle.length * bytes;
      const finds = (tries: number, draw: () => Instruction, suits: (effect: Effect) => boolean): boolean =>
        Array.from({ length: tries }).some(() => {
          const drawn = draw();
          if (!this.fits(bundle, drawn)) return false;
          const effect = state.effectOf(drawn.operation, drawn.word, pc);
          return (
            this.isHarmless(effect) && effect.call?.service !== 'exit' && suits(effect) && bundle.push(drawn)
          );
        });
      if (aim && slot === jumpAt) {
        const mayFail = random.chance(0.4);
        const draw = (): Instruction => this.drawn(this.jumping, aim.address, pc);
        if (finds(TRIES_TO_AIM, draw, ({ jumps, target }) => (jumps ? aim.accepts(target!) : mayFail)))
          continue;
      }
      if (slot === accessAt && this.accessing.length > 0) {
        const draw = (): Instruction => this.drawn(this.accessing, this.dataAddress(), pc);
        const isNear = ({ access, jumps }: Effect): boolean =>
          !jumps && Math.abs((access?.address ?? Infinity) - this.data) <= DATA_BYTES;
        if (finds(TRIES_TO_AIM, draw, isNear)) continue;
      }
      if (slot === pointerAt) {
        // Few random values are of use as the base of an access, or as a target.
        const address = (random.chance(0.4) && this.forward()?.address) || this.dataAddress();
        const points = (effect: Effect): boolean =>
          effect.writes().some(({ value }) => value === BigInt(address));
        if (finds(TRIES_TO_AIM, () => this.holding(address), points)) continue;
      }
      finds(
        TRIES_PER_SLOT,
        () => this.drawn(this.plain),
        () => true,
      );
    }
    // An operation that must be alone sees the pending writes too, and may do harm with those.
    const runs = (): boolean => {
      this.place(bundle);
      return this.step() === 'on';
    };
    if (bundle.length === 0 || !this.tentatively(runs)) return false;
    this.fillGap();
    return true;
  }

  private fits(bundle: readonly Instruction[], added: Instruction): boolean {
    return (
      bundle.length === 0 ||
      !bundleConflict(
        this.syntax,
        [...bundle, added].map(({ word }) => word),
      )
    );
  }

  /** Half the operations go without their prefix, which would keep too many from having any effect. */
  private valuesFor({ operands, prefix }: Operation): number[] {
    return operands.map((operand) => {
      const { name, type } = operand;
      if (name !== prefix || type.kind !== 'name' || this.random.chance(0.5))
        return this.operands.value(operand);
      const { spellings } = this.isa.nameSets.find((set) => set.name === type.set)!;
      return spellings.findIndex((each) => each.includes(''));
    });
  }

  /** One of some operations, which with `address` is bent to jump there or to access it. */
  private drawn(operations: readonly Operation[], address?: number, pc = this.pc): Instruction {
    const operation = this.random.pick(operations);
    const values = this.valuesFor(operation);
    const bent = widestImmediate(operation);
    return address === undefined || bent < 0
      ? encode(operation, values)
      : this.reaching(address, operation, values, bent, pc);
  }

  /** An operation that has a number as its immediate. */
  private holding(number: number): Instruction {
    const operation = this.random.pick(this.wide);
    const values = this.valuesFor(operation);
    return encode(
      operation,
      values.map((value, at) => (at === widestImmediate(operation) ? number : value)),
    );
  }

  /** The operations without a jump or an access whose immediates are the widest. */
  private readonly wide = ((): Operation[] => {
    const widthOf = (operation: Operation): number => {
      const type = operation.operands[widestImmediate(operation)]?.type;
      return type?.kind === 'number' && !this.accessing.includes(operation) ? type.width : 0;
    };
    const widest = Math.max(...this.plain.map(widthOf));
    return this.plain.filter((operation) => widthOf(operation) === widest);
  })();

  /** What a jump skips is fetched all the same, and must have no effect. */
  private fillGap(): void {
    while (this.end < this.pc) {
      const size = 1 + this.random.below(Math.min(this.bundles.longest, (this.pc - this.end) / this.bytes));
      const drawn = Array.from({ length: size }, () => this.drawn(this.isa.operations));
      this.place(
        drawn.reduce<Instruction[]>((kept, one) => (this.fits(kept, one) ? [...kept, one] : kept), []),
      );
    }
  }
}
