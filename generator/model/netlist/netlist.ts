import type { Rewrite } from '../expr/build.js';
import type { Expr, FloatOperator, Ref } from '../expr/expr.js';
import type { RegisterSlot, Slot } from '../isa/decoder.js';
import type { Action, ControlRegister, RegisterFile } from '../isa/types.js';

/** What a net carries. Targets pick names, symbols and abstractions by it. */
export type NetKind =
  | 'control'
  /** The number of the action in a unit. */
  | 'action'
  /** One bit that the action alone decides. */
  | 'trait'
  | 'index'
  /** A value on its way from or to a register file. */
  | 'value'
  /** A stall cause. These count cycles, and no hardware depends on them. */
  | 'cause'
  | 'exception'
  | 'service'
  | 'data';

export interface Net {
  readonly kind: NetKind;
  readonly file?: RegisterFile;
  /** For the value of a source, its slot. */
  readonly source?: RegisterSlot;
  /** For an index that an operation carries, its slot. */
  readonly slot?: RegisterSlot;
  /** For an immediate, its slot. */
  readonly immediate?: Slot;
  /** Whether it says that an operation has raised an exception. */
  readonly isFault?: boolean;
  /** For whether an operation writes a control register, or what it writes: that register. */
  readonly control?: { readonly register: ControlRegister; readonly part: 'when' | 'value' };
  /** Whether it is a decision that control takes from data, so that a model without data leaves it free. */
  readonly dependsOnData?: boolean;
  /** Whether a register speaks of operations that have left the pipeline. */
  readonly outlasts?: boolean;
  /** Whether a register matters only while one operation stays in its unit. Otherwise it has its initial value, if any. */
  readonly isOfStay?: boolean;
  /** Whether it has a bit for each entry of a queue. */
  readonly isSet?: boolean;
  /** For a trait, the actions that have it. */
  readonly actions?: ReadonlySet<Action>;
  /** For a register that reset gives a value. */
  readonly initial?: Expr;
  /** For a register that starts as 0 and that reset leaves alone, as it does a file. */
  readonly startsAsZero?: boolean;
  /** Whether Verilog works it out in a process, which Icarus runs once where it would follow each glitch along wires. */
  readonly isProcedural?: boolean;
  readonly about?: string;
}

/** The template that prints a block. */
export type Primitive =
  | 'fetch'
  | 'decode'
  | 'register-file'
  | 'execute'
  | 'memory'
  | 'writeback'
  | 'controller'
  | 'control-unit'
  | 'predictor'
  | 'queue'
  | 'latch';

interface Part {
  readonly unit: string;
  readonly primitive: Primitive;
  readonly about?: string;
}

export interface Choice {
  readonly when: Expr;
  readonly values: readonly Expr[];
  readonly about?: string;
}

/** The first choice that holds gives the outputs; the last always holds. An equation has only that one. */
export interface Selection extends Part {
  readonly kind: 'selection';
  readonly outputs: readonly Ref[];
  readonly choices: readonly Choice[];
}

/** The steps of a unit: outputs by the action that it holds. */
export interface Dispatch extends Part {
  readonly kind: 'dispatch';
  /** The outputs that go to registers. The formal model follows who computed those, so even a constant stays a step. */
  readonly results?: readonly Ref[];
  /** For an output that only some actions give a meaning, those. Hardware may give the others any value. */
  readonly users?: ReadonlyMap<Ref, ReadonlySet<Action>>;
  /** The same for the record of an exception, which also means something for an action that arrives with one. */
  readonly raisers?: ReadonlyMap<Ref, ReadonlySet<Action>>;
  readonly action: Expr;
  /** Unless this holds, nothing uses the outputs or they have their defaults. */
  readonly when: Expr;
  /** Whether the action has been here long enough for the outputs to be right. */
  readonly settled: Expr;
  readonly outputs: readonly Ref[];
  readonly defaults: readonly Expr[];
  readonly cases: readonly { readonly action: Action; readonly values: readonly (Expr | undefined)[] }[];
}

/**
 * | port | inputs | outputs |
 * |---|---|---|
 * | `ready` | with a hierarchy, what must be known first | `ready`; with a coprocessor, `busy` |
 * | `sync` | `request`, `host`, `fence` | `ready` |
 * | `clock` | in the simulator, ends the hierarchy's cycle | |
 * | `fetch` | `request`, `transfer`, `address` | `data` |
 * | `access` | `request`, `transfer`, `write`, `address`, `bytes`, `data`; if there are any, `command`, `kernel`, `length`, `source0`…, `scalar0`… | `data` |
 * | `decode` | `pc`, `word`, `context`; in a wide pipeline, `valid` | each field that the decoder gives, by name |
 * | `read` | `index` | `value` |
 * | `write` | `enable`, `index`, `value` | |
 * | `host` | `enable`, `service`, `argument0`… | `result` |
 * | `exception` | `enable`, `exception`, `pc`, `detail` | |
 * | `retire` | `enable`, `continues`, `pc`, `word`, `write0`, `index0`, `value0`…, `store`, `address`, `bytes`, `data`, `second_store`, `second_data` | |
 * | `control` | | `value`: of its control register, or without one, of the inputs |
 * | `set` | `enable`, `value` | |
 * | `trap` | `enable`, `exception`, `pc`, `detail`, `acknowledge` | |
 * | `account` | `retires`, `cause`; with a predictor, `branch`, `mispredicted` | |
 * | `traits` | `op` | each trait, by name |
 * | `search` | `key` | `found0`…: a bit for each entry of a table that equals it, 32 to a word |
 * | `lowest`, `highest` | `bits` | `value`: the position of that bit among those that are set, if any is |
 * | `count` | `bits` | `value`: how many are set |
 * | `divide` | `start`, `signed`, `dividend`, `divisor`, `cycles` | `quotient`, `remainder` |
 * | `float` | `a`, `b`, `subtract`, `truncate`, `start`, `cycles`, as its operator needs | `result` |
 */
export type PortName =
  | 'ready'
  | 'sync'
  | 'clock'
  | 'fetch'
  | 'access'
  | 'decode'
  | 'read'
  | 'write'
  | 'host'
  | 'exception'
  | 'retire'
  | 'control'
  | 'set'
  | 'trap'
  | 'account'
  | 'traits'
  | 'search'
  | 'lowest'
  | 'highest'
  | 'count'
  | 'float'
  | 'divide';

/** Where the pipeline meets what each target builds in its own way. */
export interface Port extends Part {
  readonly kind: 'port';
  readonly port: PortName;
  /** Of several `fetch`, `retire` or `account` ports, which one. The first has the oldest operation. */
  readonly lane?: number;
  readonly register?: ControlRegister;
  /** For a `float` port, what it computes. */
  readonly operator?: FloatOperator;
  readonly file?: RegisterFile;
  /** For a `write` port: whether it acts in a trap, and so never together with an operation's. */
  readonly isByHandler?: boolean;
  readonly inputs: Readonly<Record<string, Expr>>;
  readonly results: Readonly<Record<string, Ref>>;
}

export interface Assignment {
  readonly target: Ref;
  readonly value: Expr;
}

/** At the clock edge, the first case that holds assigns; all other registers keep their values. */
export interface Update extends Part {
  readonly kind: 'update';
  /** Set if its registers are part of a file's hardware. */
  readonly file?: RegisterFile;
  readonly cases: readonly { readonly when: Expr; readonly assignments: readonly Assignment[] }[];
}

export type Block = Selection | Dispatch | Port | Update;

/** A pipeline as logic. A block that is no update comes after the blocks whose outputs it reads. */
export interface Netlist {
  readonly nets: ReadonlyMap<Ref, Net>;
  readonly blocks: readonly Block[];
}

export function outputsOf(block: Block): readonly Ref[] {
  if (block.kind === 'port') return Object.values(block.results);
  if (block.kind !== 'update') return block.outputs;
  return [...new Set(block.cases.flatMap(({ assignments }) => assignments.map(({ target }) => target)))];
}

export function rewriteBlock<B extends Block>(block: B, rewrite: Rewrite): B;
export function rewriteBlock(block: Block, rewrite: Rewrite): Block {
  switch (block.kind) {
    case 'selection':
      return {
        ...block,
        choices: block.choices.map((choice) => ({
          ...choice,
          when: rewrite(choice.when),
          values: choice.values.map(rewrite),
        })),
      };
    case 'dispatch':
      return {
        ...block,
        action: rewrite(block.action),
        when: rewrite(block.when),
        settled: rewrite(block.settled),
        defaults: block.defaults.map(rewrite),
        cases: block.cases.map(({ action, values }) => ({
          action,
          values: values.map((value) => value && rewrite(value)),
        })),
      };
    case 'port':
      return {
        ...block,
        inputs: Object.fromEntries(
          Object.entries(block.inputs).map(([name, value]) => [name, rewrite(value)]),
        ),
      };
    case 'update':
      return {
        ...block,
        cases: block.cases.map(({ when, assignments }) => ({
          when: rewrite(when),
          assignments: assignments.map(({ target, value }) => ({ target, value: rewrite(value) })),
        })),
      };
  }
}

/** Every expression that a block evaluates. */
export function inputsOf(block: Block): Expr[] {
  const inputs: Expr[] = [];
  rewriteBlock(block, (expr) => (inputs.push(expr), expr));
  return inputs;
}

export function portsOf({ blocks }: Netlist, name: PortName): Port[] {
  return blocks.filter((block): block is Port => block.kind === 'port' && block.port === name);
}

export function registersOf({ blocks }: Netlist): Ref[] {
  return [...new Set(blocks.filter(({ kind }) => kind === 'update').flatMap(outputsOf))];
}

/** The value of a selection that is a plain equation. */
export function equationOf(block: Block): Expr | undefined {
  const isEquation = block.kind === 'selection' && block.choices.length === 1 && block.outputs.length === 1;
  return isEquation ? block.choices[0].values[0] : undefined;
}
