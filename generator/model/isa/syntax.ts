import type {
  Alternative,
  AssemblySyntax,
  BundleSyntax,
  InstructionSyntax,
  SlotUse,
} from '../../../templates/sim/runtime/syntax.js';
import { isConstant, TRUE } from '../expr/build.js';
import { evaluator } from '../expr/evaluate.js';
import { bitsRead } from '../expr/exhaust.js';
import type { Expr } from '../expr/expr.js';
import { groupBy } from '../group-by.js';
import type { StatedAlternative } from './alternatives.js';
import { continuationBit } from './bundles.js';
import type { Bundles, InstructionSet, Operation } from './types.js';

function withoutSpans({ text, terms, when, variant }: StatedAlternative): Alternative {
  const plain = terms.map(({ operand, is, names, style }) => ({ operand, is, names, style }));
  return { text, terms: plain.length > 0 ? plain : undefined, when, variant };
}

/** A use that depends on the word is listed by the values of the few bits that it tests. */
function slotUses(use: Expr, rule: number): SlotUse[] {
  if (isConstant(use)) return [{ rule, amount: Number(use.value) }];
  const bits = bitsRead(use).map(([, bit]) => 2 ** Number(bit));
  const words = bits.reduce((lower, bit) => [...lower, ...lower.map((word) => word + bit)], [0]);
  const amountIn = (word: number): number => Number(evaluator(() => BigInt(word))(use));
  return groupBy(words, amountIn)
    .map((values) => ({ rule, amount: amountIn(values[0]), when: { mask: words.at(-1)!, values } }))
    .filter(({ amount }) => amount > 0);
}

function bundleSyntax({ longest, continues, rules }: Bundles): BundleSyntax {
  return {
    longest,
    continues: continuationBit(continues)!,
    rules: rules.map(({ name, most }) => ({ name, most })),
  };
}

function instructionSyntax(operation: Operation, { dialect, bundles }: InstructionSet): InstructionSyntax {
  const { mnemonic, pattern, suffix, alternatives, encoding, behaviour, steps } = operation;
  const operands = operation.operands.map(({ name, type, fields, copies }) => ({
    name,
    type,
    fields,
    copies,
  }));
  const prefix = operands.find(({ name }) => name === operation.prefix);
  const { jump, annuls } = steps.at(-1)?.action.behaviour ?? behaviour;
  return {
    mnemonic,
    pattern,
    ...(suffix && { suffix }),
    ...(prefix && { prefix }),
    ...(alternatives && { alternatives: alternatives.map(withoutSpans) }),
    ...encoding,
    ...(dialect?.slots && jump && annuls !== TRUE && { hasSlots: true }),
    operands: operands.filter((operand) => operand !== prefix),
    ...(bundles && {
      uses: bundles.rules.flatMap(({ uses }, rule) =>
        uses.has(operation) ? slotUses(uses.get(operation)!, rule) : [],
      ),
    }),
  };
}

function tablesOf(isa: InstructionSet): AssemblySyntax {
  const { notations, modes, dialect } = isa;
  return {
    wordSize: isa.wordSize,
    littleEndian: isa.littleEndian,
    nameSets: isa.nameSets.map(({ name, spellings, sigil }) => ({ name, spellings, sigil })),
    numberSets: isa.numberSets.map(({ name, numbers }) => ({ name, numbers })),
    instructions: isa.operations.map((operation) => instructionSyntax(operation, isa)),
    pseudos: isa.pseudos.map(({ mnemonic, pattern, operands, mode, variant, when, expansion }) => ({
      mnemonic,
      pattern,
      operands,
      mode,
      variant,
      when,
      expansion,
    })),
    modifiers: isa.modifiers.map(({ name, parameter, expression }) => ({ name, parameter, expression })),
    ...(notations.length > 0 && {
      notations: notations.map(({ name, alternatives }) => ({
        name,
        alternatives: alternatives.map(withoutSpans),
      })),
    }),
    ...(modes.length > 1 && { modes: modes.map(({ name }) => name) }),
    ...(isa.bundles && { bundles: bundleSyntax(isa.bundles) }),
    dialect: dialect && {
      variants: dialect.variants,
      comments: dialect.comments,
      optional: dialect.optional,
      localPrefixes: dialect.localPrefixes,
      ignored: dialect.ignored,
      aligned: dialect.aligned,
      directives: dialect.directives,
      slots: dialect.slots,
    },
  };
}

const tables = new WeakMap<InstructionSet, AssemblySyntax>();

/** The tables that drive the assembler and the disassembler. */
export function assemblySyntax(isa: InstructionSet): AssemblySyntax {
  if (!tables.has(isa)) tables.set(isa, tablesOf(isa));
  return tables.get(isa)!;
}
