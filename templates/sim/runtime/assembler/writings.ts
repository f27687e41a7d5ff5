import type {
  Alternative,
  AssemblySyntax,
  EncodedOperand,
  InstructionSyntax,
  SyntaxTerm,
} from '../syntax.js';
import { combinationsOf, fillPattern, placeholdersIn, splitMnemonic, type Combination } from './notations.js';
import { scatter } from './operands.js';

/** One way to write an instruction. */
export interface Writing {
  readonly instruction: InstructionSyntax;
  readonly mnemonic: string;
  readonly pattern: string;
  /** Those in the text, with the types that they have there. */
  readonly operands: readonly EncodedOperand[];
  /** The instruction's fixed bits, and those of the operands that have a set value. */
  readonly mask: number;
  readonly match: number;
  /** Operands that are not in the text, each with the one that it equals. */
  readonly ties: readonly (readonly [tied: EncodedOperand, other: EncodedOperand])[];
  readonly conditions: readonly string[];
  readonly variant?: number;
}

type Tables = Pick<AssemblySyntax, 'nameSets' | 'notations'>;

function clashes(
  { mask, match }: Pick<Writing, 'mask' | 'match'>,
  { fields }: EncodedOperand,
  value: bigint,
): boolean {
  return ((scatter(value, fields) ^ match) & mask & scatter(-1n, fields)) !== 0;
}

/** Whether the fixed bits of an instruction rule out a value of one of its written operands. */
export function contradicts(writing: Writing, name: string, value: bigint): boolean {
  return clashes(
    writing,
    writing.operands.find((operand) => operand.name === name)!,
    value,
  );
}

/** The number that a term gives an operand; undefined if the operand's type has no such value. */
function valueFor({ type }: EncodedOperand, value: number | string, { nameSets }: Tables) {
  if (typeof value === 'number') return type.kind === 'number' ? value : undefined;
  const set = type.kind === 'name' ? nameSets.find(({ name }) => name === type.set) : undefined;
  const index = set?.spellings.findIndex((spellings) => spellings.includes(value)) ?? -1;
  return index < 0 ? undefined : index;
}

/** An operand as a term has it written; undefined if the term is for another type. */
function restyled(operand: EncodedOperand, { names, style }: SyntaxTerm): EncodedOperand | undefined {
  const { type } = operand;
  if (names !== undefined)
    return type.kind === 'name' ? { ...operand, type: { ...type, set: names } } : undefined;
  return type.kind === 'number' ? { ...operand, type: { ...type, ...style } } : undefined;
}

/** Undefined if the terms contradict each other, the text or the instruction's fixed bits. */
export function writingOf(
  instruction: InstructionSyntax,
  { text, parts }: Combination<Alternative>,
  tables: Tables,
): Writing | undefined {
  const operands = new Map(instruction.operands.map((operand) => [operand.name, operand]));
  const written = [...new Set(placeholdersIn(text))].filter((name) => operands.has(name));
  const ties: [EncodedOperand, EncodedOperand][] = [];
  const [variant, rival] = new Set(parts.flatMap((part) => part.variant ?? []));
  if (rival !== undefined) return undefined;
  let { mask, match } = instruction;
  for (const term of parts.flatMap(({ terms = [] }) => terms)) {
    const operand = operands.get(term.operand)!;
    if (term.is === undefined) {
      const changed = restyled(operand, term);
      if (!changed) return undefined;
      operands.set(term.operand, changed);
      continue;
    }
    if (written.includes(term.operand)) return undefined;
    const other = typeof term.is === 'string' && term.is !== term.operand ? operands.get(term.is) : undefined;
    if (other && other.type.kind !== operand.type.kind) return undefined;
    if (other) {
      ties.push([operand, other]);
      continue;
    }
    const value = valueFor(operand, term.is, tables);
    if (value === undefined) return undefined;
    if (clashes({ mask, match }, operand, BigInt(value))) return undefined;
    mask = (mask | scatter(-1n, operand.fields)) >>> 0;
    match = (match | scatter(BigInt(value), operand.fields)) >>> 0;
  }
  const isOpcode = (name: string) => name.toLowerCase() === 'opcode' && !operands.has(name);
  return {
    instruction,
    ...splitMnemonic(fillPattern(text, (name) => (isOpcode(name) ? instruction.mnemonic : undefined))),
    operands: written.map((name) => operands.get(name)!),
    mask,
    match,
    ties,
    conditions: parts.flatMap(({ when }) => when ?? []),
    variant,
  };
}

function expand(instruction: InstructionSyntax, tables: Tables): Writing[] {
  const { mnemonic, pattern, operands, mask, match, alternatives } = instruction;
  if (!alternatives)
    return [{ instruction, mnemonic, pattern, operands, mask, match, ties: [], conditions: [] }];
  const notation = (name: string) =>
    operands.some((operand) => operand.name === name)
      ? undefined
      : tables.notations?.find((each) => each.name === name)?.alternatives;
  return alternatives
    .flatMap((alternative) => combinationsOf(alternative, notation))
    .flatMap((combination) => writingOf(instruction, combination, tables) ?? []);
}

const expanded = new WeakMap<InstructionSyntax, readonly Writing[]>();

/** The ways to write an instruction, in the order of preference. */
export function writingsOf(instruction: InstructionSyntax, tables: Tables): readonly Writing[] {
  if (!expanded.has(instruction)) {
    const [{ suffix }, plain] = [instruction, expand(instruction, tables)];
    const suffixed = suffix ? plain.map((each) => ({ ...each, mnemonic: each.mnemonic + suffix })) : [];
    expanded.set(instruction, [...suffixed, ...plain]);
  }
  return expanded.get(instruction)!;
}
