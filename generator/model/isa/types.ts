import type {
  EncodedOperand,
  Modifier,
  NameSet,
  NumberSet,
  PseudoSyntax,
} from '../../../templates/sim/runtime/syntax.js';
import type { Span } from '../../adl/source.js';
import type { Expr, Ref } from '../expr/expr.js';
import type { Range } from '../memory/ranges.js';
import type { StatedAlternative, StatedNotation } from './alternatives.js';
import type { StatedDialect } from './dialect.js';

export interface Architecture {
  readonly name: string;
  /** Bits in a word, an address and the PC. */
  readonly wordSize: number;
  /** Bits in the longest instruction. */
  readonly instructionSize: number;
  readonly littleEndian: boolean;
}

/** An instruction set among several. The lowest bit of the PC is its number. */
export interface Mode {
  readonly name: string;
  /** Bytes in its shortest and its longest instruction. */
  readonly alignment: number;
  readonly longest: number;
}

/** How the instruction at the PC is found. These are functions of `pc`, and of the bits at `address` as `word`. */
export interface Fetch {
  readonly address: Expr;
  /** In bytes. */
  readonly length: Expr;
  /** Those bits, with zeros beyond the instruction. This is the word that is decoded. */
  readonly word: Expr;
  /** The instruction in the low bits, as traces show it. */
  readonly traced: Expr;
}

/** A single register is a file of size 1. */
export interface RegisterFile extends NameSet {
  readonly size: number;
  readonly width: number;
  /** The register that always reads 0. */
  readonly zero?: number;
  /** How many of its registers can be read, and written, in a cycle, where that is limited. */
  readonly ports?: { readonly read?: number; readonly write?: number };
  /** A view has no storage, and is not among `files`. Its register `number` is the register `index` of another file. */
  readonly view?: { readonly file: RegisterFile; readonly number: Ref; readonly index: Expr };
}

export interface ProgramCounter {
  readonly name: string;
  readonly reset: number;
  /** How many operations after a taken jump run before its target, and whether any do. */
  readonly delaySlots: number;
  readonly hasDelaySlot: boolean;
}

/** All addresses, by the name of the main memory. */
export interface Memory {
  readonly name: string;
  readonly base: number;
  /** In bytes. */
  readonly size: number;
  readonly latency: number;
  /** With 1, fetches and data accesses take turns. */
  readonly ports: number;
  readonly misaligned: 'trap' | 'perform';
  /** `timerInput` is the input of the control unit that the timer raises. */
  readonly devices?: { readonly console?: Range; readonly timer?: Range; readonly timerInput?: number };
  /** Where a fetch faults although a load would not. */
  readonly unfetchable?: readonly Range[];
  /** Without this, operations on caches do nothing. */
  readonly hasCaches?: boolean;
  /** With a coprocessor: the most elements that its local memory takes. */
  readonly longestVector?: number;
}

export interface Operand extends EncodedOperand {
  /** For a register operand, its file. */
  readonly file?: RegisterFile;
  /** Whether it names an even register and the next. Its fields then hold the number of the pair. */
  readonly isPair?: boolean;
  /** The register's index or the immediate's value, as a function of the instruction word. */
  readonly decoded: Expr;
}

export interface Encoding {
  readonly bytes: number;
  readonly mask: number;
  readonly match: number;
  /** Absent for the first. */
  readonly mode?: number;
}

export interface RegisterAccess {
  readonly file: RegisterFile;
  /** A function of the instruction word, the step and early registers. */
  readonly index: Expr;
  /** What the spec calls it. */
  readonly label: string;
}

export interface Source extends RegisterAccess {
  readonly value: Ref;
}

export interface Write extends RegisterAccess {
  readonly value: Expr;
  /** Only with bundles, and only if it has a condition. Elsewhere a condition is part of `value`, which is then the old one. */
  readonly when?: Expr;
  /** Only with bundles, and only above 1: the first bundle to see it comes so many after its own. */
  readonly latency?: number;
}

export interface Immediate {
  readonly value: Ref;
  /** A function of the instruction word, the step and early registers. */
  readonly decoded: Expr;
  /** The early register whose new value it is. */
  readonly becomes?: ControlRegister;
}

export interface MemoryAccess {
  readonly memory: Memory;
  readonly when: Expr;
  readonly address: Expr;
  /** Up to two words. Those are transferred one after the other, the lower address first. */
  readonly bytes: number;
  /** Of a store to a range within one word: how many bytes it has, in three bits. They are the value's lowest. */
  readonly length?: Expr;
  /** Absent from a load, whose data is the leaf `loaded`. */
  readonly stored?: Expr;
}

export const CACHE_OPERATIONS = ['prefetch', 'flush', 'invalidate'] as const;
export type CacheOperation = (typeof CACHE_OPERATIONS)[number];

/** What an operation asks of the memory system in place of a load or a store. */
export interface MemoryCommand {
  readonly operation: CacheOperation | 'vector';
  readonly when: Expr;
  /** Of a vector operation, where its result goes. */
  readonly address: Expr;
  /** `sources` are addresses. `kernel` gives an element of the result: see vectors.ts. */
  readonly vector?: {
    readonly length: Expr;
    readonly sources: readonly Expr[];
    readonly scalars: readonly Expr[];
    readonly kernel: Expr;
  };
}

export const HOST_SERVICES = ['exit', 'putchar', 'write'] as const;
export type HostService = (typeof HOST_SERVICES)[number];

export interface HostCall {
  readonly service: HostService;
  readonly when: Expr;
  readonly args: readonly Expr[];
}

export interface Raise {
  readonly exception: string;
  readonly when: Expr;
  readonly value?: Expr;
}

/** A register of the control unit. Any unit reads it; only the last writes it. */
export interface ControlRegister {
  readonly name: string;
  readonly width: number;
  readonly reset: number;
  /** Whether it is a word of a counter. */
  readonly isCounter: boolean;
  /** Whether the decoder sees it. Behaviours then read it as an immediate. */
  readonly isEarly?: boolean;
  /** The leaf that stands for it in behaviours. */
  readonly value: Ref;
}

export interface ControlWrite {
  readonly register: ControlRegister;
  readonly when: Expr;
  readonly value: Expr;
  /** Whether the decoder knows it, so that nothing is fetched again. `value` is then an immediate. */
  readonly isEarly?: boolean;
}

export interface Counter {
  readonly counts: 'cycles' | 'instructions';
  /** The lowest word first. */
  readonly parts: readonly ControlRegister[];
}

/** An exception from outside. */
export interface Request extends Raise {
  /** The inputs that raise it, by number. */
  readonly inputs: readonly number[];
}

/** What an `interrupt` form does in place of an operation that has raised one of its exceptions. */
export interface Handler {
  readonly name: string;
  /** Each of its exceptions, with the value that `cause` then has. */
  readonly causes: ReadonlyMap<string, number>;
  /** Whether it is installed. */
  readonly when: Expr;
  readonly sets: readonly ControlWrite[];
  /** Their indices are functions of the control registers as they were. */
  readonly sources: readonly Source[];
  readonly writes: readonly Write[];
  /** Where execution goes on. If it does not jump, the operation is tried again. */
  readonly jump: { readonly when: Expr; readonly target: Expr };
  readonly span: Span;
  /** The inputs, by number, whose requests it cancels. */
  readonly masks: readonly number[];
}

export interface ControlUnit {
  readonly name: string;
  /** A register's position here is its number in every target, as is an input's. */
  readonly registers: readonly ControlRegister[];
  readonly counters: readonly Counter[];
  readonly inputs: readonly string[];
  /** The first that holds is taken. */
  readonly requests: readonly Request[];
  readonly handlers: readonly Handler[];
}

/** A value that `let` has named, or that a function has given for some arguments. */
export interface NamedValue {
  readonly name: string;
  readonly value: Expr;
  readonly args?: readonly NamedValue[];
}

/**
 * What an operation does, as pure functions of its sources, its immediates and the leaves in
 * `Leaves`. The first raise that holds cancels everything else; an exit cancels the writes.
 */
export interface Behaviour {
  readonly sources: readonly Source[];
  readonly immediates: readonly Immediate[];
  readonly raises: readonly Raise[];
  readonly accesses: readonly MemoryAccess[];
  readonly command?: MemoryCommand;
  /** At most one holds at a time. */
  readonly calls: readonly HostCall[];
  /** In order: of two writes to one register, the later stands. */
  readonly writes: readonly Write[];
  readonly sets: readonly ControlWrite[];
  readonly jump?: { readonly when: Expr; readonly target: Expr };
  /** When its delay slot does not run. An operation that has this has a jump, if only one that is never taken. */
  readonly annuls?: Expr;
  /** Whether younger operations must be fetched again, even if it sets no control register. */
  readonly refetches: boolean;
  /** Whether they must then see every earlier store. */
  readonly fences?: boolean;
  readonly names: readonly NamedValue[];
}

/** The values that behaviours start from, besides sources and immediates. */
export interface Leaves {
  readonly pc: Ref;
  readonly word: Ref;
  /** The position of the step that runs; 0 for an operation's own behaviour. */
  readonly step: Ref;
  /** The memory row's worth of bytes that starts at a load's address. */
  readonly loaded: Ref;
  /** Of a load of two words, the first; `loaded` is then the second. */
  readonly loadedFirst: Ref;
  readonly hostResult: Ref;
  /** A word with a bit for each input of the control unit. */
  readonly inputs: Ref;
  /** In a handler: the exception's cause and value, and which delay slot of a taken jump the operation is in. */
  readonly cause: Ref;
  readonly detail: Ref;
  readonly delayed: Ref;
  /** In a handler: the address of the operation that would have come next. */
  readonly following: Ref;
}

/** Whatever can occupy a unit: an operation, or the fault that stands in for one. */
export interface Action {
  readonly name: string;
  readonly behaviour: Behaviour;
  /** The behaviour as the spec writes it, on one line. */
  readonly text: string;
  readonly span: Span;
}

/** What an operation does after its behaviour. It runs at position `first` + k for each bit k of `enabled`. */
export interface OperationStep {
  readonly action: Action & { readonly opcode: string };
  readonly first: number;
  /** A function of the instruction word. */
  readonly enabled: Expr;
}

export interface Operation extends Action {
  /** The name in its `opcode` form, which alternative encodings share. */
  readonly opcode: string;
  readonly mnemonic: string;
  readonly pattern: string;
  /** Of a member of a family: what follows each of its mnemonics, unless a program leaves it out. */
  readonly suffix?: string;
  /** The operand that is written before the mnemonic, and has no place in the syntax. */
  readonly prefix?: string;
  /** These take the place of the pattern, unless there is just one, with neither terms nor notations. */
  readonly alternatives?: readonly StatedAlternative[];
  readonly operands: readonly Operand[];
  readonly encoding: Encoding;
  readonly steps: readonly OperationStep[];
  /** The position of the step after the one that runs, or 0 if that is the last. */
  readonly nextStep: Expr;
}

/** A limit on what one bundle may hold. */
export interface SlotRule {
  /** What there is only so much of, as a message names it. */
  readonly name: string;
  readonly most: number;
  /** How much of it each operation takes, as a function of the word. The rest take none. */
  readonly uses: ReadonlyMap<Action, Expr>;
  /** Whether a bundle that breaks it has an operation that finds no seat, so that the pipeline need not count. */
  readonly isSeating?: boolean;
}

/** Operations that run together: all read their sources before any writes. */
export interface Bundles {
  readonly longest: number;
  /** Whether the next word is in the same bundle, as a function of the word. */
  readonly continues: Expr;
  /** The spec's own, and those that follow from its units and ports. */
  readonly rules: readonly SlotRule[];
}

export interface Abi {
  readonly elfMachine: number;
  readonly otherElfMachines?: readonly number[];
  readonly elfFlags?: number;
  readonly mappingSymbols?: readonly string[];
  readonly stack?: { readonly file: RegisterFile; readonly index: number; readonly top: number };
}

/** All that a program can observe, and how programs are written. */
export interface InstructionSet extends Architecture {
  readonly files: readonly RegisterFile[];
  readonly pc: ProgramCounter;
  readonly memories: readonly Memory[];
  /** Bits that a memory delivers at a time. */
  readonly rowSize: number;
  readonly leaves: Leaves;
  /** At least one. */
  readonly modes: readonly Mode[];
  readonly fetch: Fetch;
  readonly operations: readonly Operation[];
  readonly bundles?: Bundles;
  readonly control?: ControlUnit;
  readonly abi: Abi;
  readonly nameSets: readonly NameSet[];
  readonly numberSets: readonly NumberSet[];
  readonly notations: readonly StatedNotation[];
  readonly dialect?: StatedDialect;
  readonly pseudos: readonly (PseudoSyntax & {
    readonly span: Span;
    /** Where its condition and each line of its expansion are written, by their text. */
    readonly textSpans: ReadonlyMap<string, Span>;
  })[];
  readonly modifiers: readonly (Modifier & { readonly span: Span })[];
}
