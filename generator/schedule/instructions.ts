import { encoderFor } from '../../templates/sim/runtime/assembler/encoder.js';
import { closedScope } from '../../templates/sim/runtime/assembler/evaluate.js';
import { fromBytes } from '../../templates/sim/runtime/bytes.js';
import { decodeWord } from '../../templates/sim/runtime/decode.js';
import { assemblySyntax } from '../model/isa/syntax.js';
import type { InstructionSet, Operation } from '../model/isa/types.js';
import { doesNothing, effectsOf, type Effects } from './effects.js';

export interface Instruction {
  readonly operation: Operation;
  readonly word: number;
  readonly effects: Effects;
}

/** An instruction that does nothing, as a program writes it. */
export interface Filler {
  readonly text: string;
  readonly instruction: Instruction;
}

/** Decodes the instructions of one processor, each word once. */
export class Instructions {
  private readonly known = new Map<string, Instruction>();
  private readonly fillers = new Map<number, Filler | undefined>();

  constructor(readonly isa: InstructionSet) {}

  /** Undefined if some bytes are no instruction. */
  decode(bytes: readonly number[], mode: number): Instruction[] | undefined {
    const [data, instructions] = [Uint8Array.from(bytes), [] as Instruction[]];
    for (let at = 0; at < data.length; at += instructions.at(-1)!.operation.encoding.bytes) {
      const wordOf = ({ encoding }: Operation): number =>
        fromBytes(data, at, encoding.bytes, this.isa.littleEndian);
      const operation = this.isa.operations.find((each) => {
        const { bytes, mask, match, mode: own = 0 } = each.encoding;
        return own === mode && at + bytes <= data.length && (wordOf(each) & mask) >>> 0 === match;
      });
      if (!operation) return undefined;
      instructions.push(this.of(operation, wordOf(operation)));
    }
    return instructions;
  }

  filler(mode: number): Filler | undefined {
    if (!this.fillers.has(mode)) this.fillers.set(mode, this.findFiller(mode));
    return this.fillers.get(mode);
  }

  private of(operation: Operation, word: number): Instruction {
    const key = `${operation.name} ${word}`;
    if (!this.known.has(key))
      this.known.set(key, { operation, word, effects: this.effectsOf(operation, word) });
    return this.known.get(key)!;
  }

  /** An operation with an empty behaviour, such as a fence, is there for the order that it keeps. */
  private effectsOf(operation: Operation, word: number): Effects {
    const effects = effectsOf(this.isa, operation, word);
    const isEmpty = doesNothing(effects) && operation.behaviour.writes.length === 0;
    return isEmpty && operation.mnemonic !== 'nop' ? { ...effects, isBarrier: true } : effects;
  }

  /** The dialect's, or `nop`, or else an operation whose operands are all zero. */
  private findFiller(mode: number): Filler | undefined {
    const { isa } = this;
    const syntax = assemblySyntax(isa);
    const fillerOf = (text?: string): Filler | undefined => {
      const bytes = text && encoderFor(syntax, mode).tryEncode(text, closedScope(0, new Map()));
      const [instruction, ...more] = (Array.isArray(bytes) && this.decode(bytes, mode)) || [];
      if (!instruction || more.length > 0) return undefined;
      return doesNothing(effectsOf(isa, instruction.operation, instruction.word))
        ? { text: text!, instruction }
        : undefined;
    };
    let filler = fillerOf(isa.dialect?.slots?.filler ?? 'nop');
    for (const { encoding } of isa.operations)
      filler ??= fillerOf(decodeWord(syntax, encoding.match, encoding.bytes, mode)?.text());
    return filler;
  }
}
