import { concat, constant, extend, ref } from '../../model/expr/build.js';
import type { Expr, Ref } from '../../model/expr/expr.js';
import { mixesLengths } from '../../model/isa/lengths.js';
import type { Action, ControlRegister, RegisterFile } from '../../model/isa/types.js';
import type { Machine } from '../../model/machine.js';
import { camelCase, constantCase, pascalCase, Scope } from '../names.js';
import { ARITHMETIC, type Callable } from './expression.js';
import { FLOAT_FUNCTIONS } from './float.js';
import { Functions } from './functions.js';
import { PackedTraits } from './traits.js';
import { Lookups, type Lookup } from './wide/lookups.js';

const KEYWORDS =
  `abstract any arguments as async await boolean break case catch class const constructor continue debugger
  declare default delete do else enum eval export extends false finally for from function if implements import in
  instanceof interface let new null number of package private protected public return static string super switch
  symbol this throw true try type typeof undefined var void while with yield`.split(/\s+/);

/** The locals that the engines' templates declare. */
const TEMPLATE_LOCALS = [
  'memory',
  'decoded',
  'entry',
  'budget',
  'cycle',
  'retired',
  'tracing',
  'stalls',
  'pc',
  'nextPc',
  'jumped',
  'untilJump',
  'step',
  'context',
  'bits',
  'following',
  'word',
  'op',
  'answer',
  'writes',
  'decoder',
  'latches',
  'tohost',
  'hasTohost',
  'onCycle',
  'onRetire',
  'loop',
  'files',
  'machine',
  'latch',
  'spec',
  ...[
    'control',
    'controls',
    'inputs',
    'cycles',
    'thrown',
    'detail',
    'cause',
    'delayed',
    'handle',
    'requestOf',
  ],
];

/** The trait of the actions that an ordinary cycle does not handle. It has the lowest bit. */
export const RARE = 'Rare';

/** The names that the files of one simulator share. */
export class Symbols {
  /** The identifiers of an engine's main loop. */
  readonly locals = new Scope([...KEYWORDS, ...ARITHMETIC, ...FLOAT_FUNCTIONS, ...TEMPLATE_LOCALS]);
  readonly packed: PackedTraits;
  readonly lookups: Lookups;
  /** Every array but the register files. */
  readonly tables: readonly Lookup[];
  readonly functions: Functions;
  /** Those functions as the engines see them. */
  readonly callable: Callable;
  private readonly actions = new Scope();
  private readonly exceptions = new Scope();
  private readonly controls = new Scope();
  private readonly traits = new Scope([RARE]);
  private readonly fields = new Map<string, Scope>();
  private readonly entries = new Scope();

  constructor(readonly machine: Machine) {
    const { isa, decoder } = machine;
    if (isa.bundles) this.locals.fresh('operation');
    this.packed = new PackedTraits(machine);
    this.lookups = new Lookups(machine);
    this.tables = [...machine.pipeline.tables, ...this.lookups.all];
    this.functions = new Functions(
      decoder.actions,
      new Scope([...KEYWORDS, ...ARITHMETIC, ...FLOAT_FUNCTIONS]),
    );
    this.callable = { callOf: this.functions.callOf, nameOf: this.functions.nameOf, prefix: 'spec.' };
    for (const part of ['word', 'op', 'context']) this.entry(part);
    for (const file of [...isa.files, ...this.tables]) this.file(file);
    for (const action of [...isa.operations, ...decoder.actions]) this.action(action);
  }

  file(file: RegisterFile): string {
    return this.locals.of(file, camelCase(file.name));
  }

  action(action: Action): string {
    return this.actions.of(action, pascalCase(action.name));
  }

  exception(name: string): string {
    return this.exceptions.of(name, pascalCase(name));
  }

  control(register: ControlRegister): string {
    return this.controls.of(register, pascalCase(register.name));
  }

  /** How to read a leaf, if it is a control register. `time` is the cycles and instructions that have passed. */
  controlLeaf(leaf: Expr, time?: string): string | undefined {
    const register = this.machine.isa.control?.registers.find(({ value }) => value === leaf);
    if (!register) return undefined;
    const number = `Register.${this.control(register)}`;
    return register.isCounter ? `control.read(${number}, ${time})` : `controls[${number}]`;
  }

  /** The statement that writes a control register. */
  setControl(register: ControlRegister, value: string, time: string): string {
    const number = `Register.${this.control(register)}`;
    return register.isCounter
      ? `control.write(${number}, ${value}, ${time})`
      : `controls[${number}] = ${value}`;
  }

  /** A register's name in its unit's latch. */
  field(net: Ref): string {
    if (!this.fields.has(net.scope)) this.fields.set(net.scope, new Scope(['constructor']));
    return this.fields.get(net.scope)!.of(net, camelCase(net.name));
  }

  trait(name: string): string {
    return this.traits.of(name, pascalCase(name));
  }

  /** The offset of one of the decoder's results in an entry of its cache. */
  entry(result: string): string {
    return this.entries.of(result, constantCase(result));
  }

  /** A leaf that stands for reading `bytes` from memory, placed as the `loaded` leaf has them. */
  loadOf(bytes: number, name = 'data'): Expr {
    const { rowSize, littleEndian } = this.machine.isa;
    const data = ref('$load', name, bytes * 8);
    return littleEndian || data.width === rowSize
      ? extend(data, rowSize)
      : concat(data, constant(0, rowSize - data.width));
  }

  /** How to read the bits of an instruction. Only the shortest need be aligned. */
  fetchCall(address: string): string {
    const { isa } = this.machine;
    const { instructionSize: size, littleEndian } = isa;
    const alignment = Math.min(...isa.modes.map((mode) => mode.alignment));
    const whole = `memory.load${size}(${address})`;
    if (8 * alignment === size) return whole;
    if (!mixesLengths(isa))
      return `(${whole} ${littleEndian ? '>>' : '<<'} (((${address}) & ${size / 8 - alignment}) << 3))`;
    if (alignment === 1) return `memory.loadUnaligned(${address}, ${size / 8})`;
    const halves = [`memory.load16(${address})`, `memory.load16((${address}) + 2)`];
    return `((${(littleEndian ? halves.reverse() : halves).join(' << 16) | ')})`;
  }

  loadCall(bytes: number, address: string): string {
    const mayStraddle = bytes > 1 && this.machine.isa.memories[0].misaligned === 'perform';
    return mayStraddle ? `memory.loadUnaligned(${address}, ${bytes})` : `memory.load${bytes * 8}(${address})`;
  }
}
