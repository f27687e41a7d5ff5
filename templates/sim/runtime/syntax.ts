/** The assembly language of one processor, as plain data. The assembler and disassembler read nothing else. */
export interface AssemblySyntax {
  /** Bits in a machine word, and so in an address. */
  readonly wordSize: number;
  readonly littleEndian: boolean;
  /** Tried in order, before the pseudo-instructions of the same mnemonic. */
  readonly instructions: readonly InstructionSyntax[];
  /** Tried in order; the first that fits is expanded. */
  readonly pseudos: readonly PseudoSyntax[];
  /** Functions written `%name(value)`. */
  readonly modifiers: readonly Modifier[];
  /** Register files and enumerations, by name. */
  readonly nameSets: readonly NameSet[];
  readonly numberSets?: readonly NumberSet[];
  /** Pieces of syntax that alternatives share. `{name}` stands for each of their alternatives in turn. */
  readonly notations?: readonly { readonly name: string; readonly alternatives: readonly Alternative[] }[];
  /** The names of the instruction sets, if there are several. The lowest bit of the PC picks one. */
  readonly modes?: readonly string[];
  readonly dialect?: DialectSyntax;
  readonly bundles?: BundleSyntax;
}

/** What may run together. */
export interface BundleSyntax {
  readonly longest: number;
  /** The next word is in the same bundle if this bit has this value. */
  readonly continues: { readonly bit: number; readonly value: number };
  /** What a bundle has only so much of. Each instruction lists its `uses`. */
  readonly rules: readonly { readonly name: string; readonly most: number }[];
}

export interface SlotUse {
  /** A position in the bundle's `rules`. */
  readonly rule: number;
  readonly amount: number;
  /** It holds only for words that have one of these values under the mask. */
  readonly when?: { readonly mask: number; readonly values: readonly number[] };
}

/** How what surrounds the instructions differs from the assembler's own language. */
export interface DialectSyntax {
  /** The names of syntaxes that read some text differently. Programs start in the first; listings use the last. */
  readonly variants: readonly string[];
  /** The marks that start a comment. */
  readonly comments: readonly string[];
  /** The marks that operands may leave out. */
  readonly optional: readonly string[];
  /** Labels that start so stay out of the symbol table. */
  readonly localPrefixes: readonly string[];
  /** The first words of directives that have no effect. */
  readonly ignored: readonly string[];
  /** The data directives that align their values, and the labels before them. */
  readonly aligned: readonly string[];
  readonly directives: readonly (readonly [words: string, replacement: string])[];
  /** The instruction that fills each delay slot of a jump. */
  readonly slots?: { readonly count: number; readonly filler: string };
}

/** Names for some values of an immediate. Of several names for one value, the first is printed. */
export interface NumberSet {
  readonly name: string;
  readonly numbers: readonly (readonly [name: string, value: number])[];
}

export interface NameSet {
  readonly name: string;
  /** The spellings of each value; the first is the one that the disassembler prints. */
  readonly spellings: readonly (readonly string[])[];
  /** Programs write this before each spelling. */
  readonly sigil?: string;
}

/** An immediate that is written as a set of registers. */
export interface RegisterList {
  /** One of `nameSets`. */
  readonly set: string;
  /** The register that each bit stands for, from the lowest. */
  readonly members: readonly number[];
}

/** A target is an address to jump to, in the same mode. A literal goes into a pool, and stands for its address there. */
export type Role = 'target' | 'literal';

/** How a program writes an immediate. */
export interface NumberStyle {
  /** An address is written as its distance from the instruction. */
  readonly relative: boolean;
  /** The operand holds that distance less this many bytes: it counts from a later address. */
  readonly origin?: number;
  /** That later address is rounded down to a multiple of this. */
  readonly originAlign?: number;
  /** The operand holds the low bits of an address. The rest are those of the address so many bytes on. */
  readonly region?: number;
  /** One of `numberSets`, whose names may stand for the value. */
  readonly names?: string;
  readonly list?: RegisterList;
  /** A modifier, which gives what is written from what the operand holds. */
  readonly computed?: string;
  readonly role?: Role;
}

export type OperandType =
  | { readonly kind: 'name'; readonly set: string }
  | (NumberStyle & {
      readonly kind: 'number';
      readonly width: number;
      readonly signed: boolean;
      /** The value must be a multiple of this. */
      readonly align: number;
    })
  /** Any expression. Only pseudo-instructions have these. */
  | { readonly kind: 'expression'; readonly role?: Role };

export interface OperandSyntax {
  readonly name: string;
  readonly type: OperandType;
}

/** Bits `from` and up of an operand's value lie at bits `at` and up of the instruction. */
export interface BitField {
  readonly from: number;
  readonly at: number;
  readonly width: number;
}

export interface EncodedOperand extends OperandSyntax {
  readonly fields: readonly BitField[];
  /** Fields that the processor ignores, and in which the assembler repeats it. */
  readonly copies?: readonly BitField[];
}

/** What an alternative says of one operand. */
export interface SyntaxTerm {
  readonly operand: string;
  /** It is not in the text, and has this value: a number, another operand or one of its names. */
  readonly is?: number | string;
  /** It is written with the names of this one of `nameSets`. */
  readonly names?: string;
  readonly style?: Partial<NumberStyle>;
}

export interface Alternative {
  readonly text: string;
  readonly terms?: readonly SyntaxTerm[];
  /** An expression over the operands as the word holds them; the alternative applies only where it is not zero. */
  readonly when?: string;
  /** The one of the dialect's `variants` that has it, unless all do. */
  readonly variant?: number;
}

export interface InstructionSyntax {
  /** It may hold `{name}` for operands that are enumerations. */
  readonly mnemonic: string;
  /** What follows the mnemonic, with `{name}` for each operand: `{d}, {k}({s})`. */
  readonly pattern: string;
  /** Whole lines that take the place of the pattern. `{opcode}` in them is `mnemonic`. */
  readonly alternatives?: readonly Alternative[];
  /** It follows the mnemonic of each of those, and may be left out. */
  readonly suffix?: string;
  readonly operands: readonly EncodedOperand[];
  /** A further operand, such as a predicate, which is written before the mnemonic. */
  readonly prefix?: EncodedOperand;
  readonly uses?: readonly SlotUse[];
  /** A position in `modes`; absent for the first. */
  readonly mode?: number;
  /** Whether delay slots follow it, where the dialect fills them. */
  readonly hasSlots?: boolean;
  readonly bytes: number;
  /** A word is this instruction when `word & mask` equals `match`. Both are unsigned. */
  readonly mask: number;
  readonly match: number;
}

export interface PseudoSyntax {
  readonly mnemonic: string;
  readonly pattern: string;
  readonly operands: readonly OperandSyntax[];
  readonly mode?: number;
  readonly variant?: number;
  /** An expression over the operands' names; the form fits only where it is not zero. */
  readonly when?: string;
  /** Instructions with `{name}` for each operand. In all of them `.` is the address of the first. */
  readonly expansion: readonly string[];
}

export interface Modifier {
  readonly name: string;
  readonly parameter: string;
  readonly expression: string;
}

/** The lengths of the instructions of a mode, shortest first. */
export function instructionSizes({ instructions }: AssemblySyntax, mode = 0): number[] {
  const sizes = instructions.flatMap((each) => ((each.mode ?? 0) === mode ? each.bytes : []));
  return sizes.length > 0 ? [...new Set(sizes)].sort((a, b) => a - b) : [1];
}
