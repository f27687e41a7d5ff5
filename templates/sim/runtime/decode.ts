import { listedVariant } from './assembler/dialect.js';
import { encoderFor, type Encoder } from './assembler/encoder.js';
import { closedScope } from './assembler/evaluate.js';
import { isPseudo } from './assembler/forms.js';
import { fillPattern } from './assembler/notations.js';
import { gather, originOf, regionOf, type NumberType } from './assembler/operands.js';
import { formatRegisterList } from './assembler/register-list.js';
import { writingsOf, type Writing } from './assembler/writings.js';
import { withContinuation } from './bundles.js';
import { fromBytes } from './bytes.js';
import type { AssemblySyntax, EncodedOperand } from './syntax.js';
import { hex } from './text.js';

type LabelAt = (address: number) => string | undefined;

/** A legal instruction word. */
export interface Decoded {
  readonly bytes: number;
  /** Its text assembles to the same word. */
  readonly exact: boolean;
  /** The addresses that its operands name. */
  readonly targets: readonly number[];
  /** Its text, with a label for each of those that has one. */
  readonly text: (labelAt?: LabelAt) => string;
  /** The words that its texts may stand for, such as the same operation on other units. Each ends a bundle. */
  readonly alike: () => number[];
}

/** Unsigned numbers above this are more often masks and addresses than counts. */
const LARGEST_DECIMAL = 255;

const isAddress = ({ type }: EncodedOperand) =>
  type.kind === 'number' && (type.relative || type.region !== undefined);

/** Writes one word, which lies at `at`, in the ways that its instruction has. */
class Printer {
  constructor(
    private readonly encoder: Encoder,
    private readonly word: number,
    private readonly at: number,
  ) {}

  /** Whether the operands have values that this way of writing can show. */
  applies(writing: Writing): boolean {
    const { word, encoder, at } = this;
    return (
      (word & writing.mask) >>> 0 === writing.match &&
      writing.ties.every(([tied, other]) => gather(word, tied) === gather(word, other)) &&
      writing.operands.every((operand) => this.operand(operand) !== undefined) &&
      encoder.unmetCondition(writing, word, at) === undefined
    );
  }

  isExact(writing: Writing): boolean {
    const { bytes } = writing.instruction;
    const again = this.encoder.tryEncode(this.line(writing), closedScope(this.at, new Map()));
    const { littleEndian } = this.encoder.syntax;
    return (
      Array.isArray(again) && again.length === bytes && fromBytes(again, 0, bytes, littleEndian) === this.word
    );
  }

  wordsLike(writing: Writing): number[] {
    const { encoder, at } = this;
    return encoder
      .encodings(this.line(writing), closedScope(at, new Map()))
      .map((bytes) => fromBytes(bytes, 0, bytes.length, encoder.syntax.littleEndian));
  }

  targets({ operands }: Writing): number[] {
    return operands.filter(isAddress).map((operand) => this.#number(operand, operand.type as NumberType)!);
  }

  line({ instruction, mnemonic, pattern, operands }: Writing, labelAt?: LabelAt): string {
    const textOf = (name: string) => {
      const operand = operands.find((each) => each.name === name);
      return operand && this.operand(operand, labelAt);
    };
    const isNegative = (name: string) => /^-\d/.test(textOf(name) ?? '');
    // A space after `#` would start a comment.
    const tidy = pattern
      .replace(/#\s+/g, '#')
      .replace(/\+( ?)(?=\{(\w+)\})/g, (plus, _, name: string) => (isNegative(name) ? '' : plus));
    const prefix = instruction.prefix ? this.operand(instruction.prefix) : '';
    return `${prefix} ${fillPattern(`${mnemonic} ${tidy}`, textOf)}`.trim();
  }

  /** Undefined if it has a value that cannot be written. */
  operand(operand: EncodedOperand, labelAt?: LabelAt): string | undefined {
    const { forms, numbers } = this.encoder;
    const { type } = operand;
    if (type.kind === 'name') return forms.spelling(type.set, gather(this.word, operand));
    if (type.kind === 'expression') return undefined;
    const value = this.#number(operand, type);
    if (value === undefined) return undefined;
    if (type.list) return formatRegisterList(value, type.list, forms.vocabulary.set(type.list.set));
    if (type.region !== undefined) return labelAt?.(value) ?? hex(value);
    if (type.relative)
      return labelAt?.(value) ?? `. ${value < this.at ? '-' : '+'} ${Math.abs(value - this.at)}`;
    const named = type.names && numbers.spelling(type.names, value);
    return named || (!type.signed && value > LARGEST_DECIMAL ? hex(value, 1) : String(value));
  }

  /** What a program writes for an immediate; for an address, that address. */
  #number(operand: EncodedOperand, type: NumberType): number | undefined {
    const { computed, syntax } = this.encoder;
    const stored = gather(this.word, operand);
    const written = type.computed ? computed.written(BigInt(stored), type.computed) : BigInt(stored);
    if (written === undefined) return undefined;
    if (type.region !== undefined) return regionOf(type, this.at, syntax.wordSize) + stored;
    const isSigned = written < 0n || (type.relative && type.computed !== undefined);
    const number = Number(isSigned ? BigInt.asIntN(syntax.wordSize, written) : BigInt.asUintN(32, written));
    return type.relative ? originOf(type, this.at) + number : number;
  }
}

/** The instruction that a word of that many bytes holds, if any. With modes, the lowest bit of `pc` says which. */
export function decodeWord(syntax: AssemblySyntax, word: number, bytes: number, pc = 0): Decoded | undefined {
  const mode = syntax.modes ? pc % 2 : 0;
  const variant = listedVariant(syntax);
  const encoder = encoderFor(syntax, mode, variant);
  // Its text says nothing of the bundle that it is in.
  const printer = new Printer(
    encoder,
    syntax.bundles ? withContinuation(syntax.bundles, word, false) : word,
    pc - mode,
  );
  const instruction = syntax.instructions.find(
    (each) =>
      (word & each.mask) >>> 0 === each.match &&
      each.bytes === bytes &&
      (each.mode ?? 0) === mode &&
      [...each.operands, ...(each.prefix ? [each.prefix] : [])].every(
        (operand) => operand.type.kind !== 'name' || printer.operand(operand) !== undefined,
      ),
  );
  if (!instruction) return undefined;
  const writings = writingsOf(instruction, syntax).filter(
    (each) => (each.variant ?? variant) === variant && printer.applies(each),
  );
  const best = writings.find((each) => printer.isExact(each));
  const alike = () => [...new Set(writings.flatMap((each) => printer.wordsLike(each)))];
  if (!best) {
    const text = () => (writings.length > 0 ? printer.line(writings[0]) : instruction.mnemonic);
    return { bytes, exact: false, targets: [], text, alike };
  }
  const targets = printer.targets(best);
  const text = (labelAt?: LabelAt) => {
    if (targets.length === 0) return printer.line(best);
    // Given a label, the assembler might settle on a shorter form, which brings the label nearer.
    const hasShorterForm = encoder.forms
      .named(printer.line(best).split(' ')[0])
      .some((form) => !isPseudo(form) && form.instruction.bytes < bytes);
    const labels = hasShorterForm ? undefined : labelAt;
    if (targets.every((target) => labels?.(target))) return printer.line(best, labels);
    const direct = writings.find((each) => !each.operands.some(isAddress) && printer.isExact(each));
    return printer.line(direct ?? best, labels);
  };
  return { bytes, exact: true, targets, text, alike };
}
