import type { NameSet } from '../../../templates/sim/runtime/syntax.js';
import { hex } from '../../../templates/sim/runtime/text.js';
import { AlreadyReported, duplicate, Mistake, unsupported } from '../../adl/diagnostics.js';
import { argument, asName, Attributes, exactly, flatten, type Form } from '../../adl/forms.js';
import { LIMITS } from '../../adl/limits.js';
import type { Node } from '../../adl/reader.js';
import type { Span } from '../../adl/source.js';
import { Namespace, type Context } from '../context.js';
import { ref } from '../expr/build.js';
import { bitsFor } from '../expr/expr.js';
import { addressSpaceOf, componentOf, mainMemory, readComponent } from '../memory/components.js';
import { PRIMITIVES, type Primitive } from '../memory/primitives.js';
import type { Component } from '../memory/types.js';
import { ControlStorage } from './control-storage.js';
import { readModes, SIZES } from './lengths.js';
import { readEnum, readSigil } from './spellings.js';
import { Tlb } from './tlb.js';
import type { Architecture, Leaves, Memory, ProgramCounter, RegisterFile } from './types.js';

export type Store =
  | { readonly kind: 'file'; readonly file: RegisterFile }
  | { readonly kind: 'pc'; readonly pc: ProgramCounter }
  | { readonly kind: 'memory'; readonly memory: Memory; readonly component: Component }
  | { readonly kind: 'component'; readonly component: Component }
  | { readonly kind: 'enum'; readonly set: NameSet };

export interface NamedRegister {
  readonly file: RegisterFile;
  readonly index: number;
  readonly span: Span;
}

export const STORAGE_KEYWORDS = [
  'RegisterFile',
  'Register',
  'PC',
  ...PRIMITIVES.map(({ keyword }) => keyword),
  'enum',
  'abi',
  'ControlUnit',
  'mode',
];

const MEMORIES = ['sram', 'dram'];
const LANGUAGE_VERSION = 1;

/** A declaration's attributes, even if its name was left out. */
function afterName({ args }: Form): readonly Node[] {
  return args[0]?.kind === 'list' ? args : args.slice(1);
}

export function readArchitecture(context: Context): Architecture {
  const { diagnostics } = context;
  const form = context.soleForm('architecture');
  if (!form) diagnostics.fail(context.lacks('architecture', '(architecture NAME (wordsize 32))'));
  const single = ['wordsize', 'instructionsize', 'endian', 'language'];
  const attributes = form && new Attributes(form, afterName(form), { single }, diagnostics);
  const read = <T>(keyword: string, byDefault: T, parse: (node: Node) => T): T =>
    diagnostics.attempt(() => {
      const node = attributes?.value(keyword);
      return node && parse(node);
    }) ?? byDefault;

  read('language', 0, (node) => context.supportedNumber(node, 'language version', [LANGUAGE_VERSION]));
  const failuresBefore = diagnostics.failures;
  const wordSize = read('wordsize', 32, (node) => context.supportedNumber(node, 'word size', SIZES));
  const instructionSize = read('instructionsize', wordSize, (node) =>
    context.supportedNumber(node, 'instruction size', SIZES),
  );
  if (!attributes || attributes.isIncomplete || diagnostics.failures > failuresBefore)
    diagnostics.distrust('width', 'format-bits', 'encoding-overlap');
  return {
    name: (form && diagnostics.attempt(() => asName(argument(form, 0, 'a name')).text)) ?? 'unnamed',
    wordSize,
    instructionSize,
    littleEndian:
      read('endian', 'little', (node) => context.choice(node, 'endian', ['little', 'big'])) === 'little',
  };
}

/** Register files, the PC, memories and enumerations: all that a behaviour or an operand can name. */
export class Storage {
  readonly stores: Namespace<Store>;
  readonly registers = new Map<string, NamedRegister>();
  /** The files that have no storage, each with its `(view …)`. That is read once functions are known. */
  readonly views = new Map<RegisterFile, Form>();
  readonly modes: Namespace<number>;
  readonly rowSize: number;
  readonly leaves: Leaves;
  readonly control?: ControlStorage;
  readonly components: Component[] = [];
  readonly tlb?: Tlb;
  /** False if one of those was faulty. */
  knowsComponents = true;
  /** Whether a register file was faulty, so that the names of its registers are unknown. */
  registersInDoubt: boolean;

  constructor(
    private readonly context: Context,
    readonly architecture: Architecture,
    ownPrimitives: readonly Primitive[],
  ) {
    const { wordSize, instructionSize } = architecture;
    this.stores = new Namespace('storage', context);
    this.rowSize = Math.max(wordSize, instructionSize);
    this.leaves = {
      pc: ref('$', 'pc', wordSize),
      word: ref('$', 'word', instructionSize),
      step: ref('$', 'step', bitsFor(LIMITS.steps)),
      loaded: ref('$', 'loaded', this.rowSize),
      loadedFirst: ref('$', 'loadedFirst', this.rowSize),
      hostResult: ref('$', 'hostResult', wordSize),
      inputs: ref('$', 'inputs', wordSize),
      cause: ref('$', 'cause', wordSize),
      detail: ref('$', 'detail', wordSize),
      delayed: ref('$', 'delayed', wordSize),
      following: ref('$', 'following', wordSize),
    };
    this.modes = readModes(context);
    context.limitForms(['registerfile', 'register', 'enum'], LIMITS.stores, 'register files and enums');
    this.registersInDoubt = context.mayHaveLost('RegisterFile');
    const files = this.declareAll(['registerfile', 'register'], (name, form) => this.readFile(name, form));
    this.registersInDoubt ||= files.length < context.forms('registerfile', 'register').length;
    this.readComponents([...PRIMITIVES, ...ownPrimitives]);
    this.declareAll(['pc'], (name, form) => this.readPc(name, form));
    this.declareAll(['enum'], (name, form) => ({ kind: 'enum', set: readEnum(name, form, context) }));
    for (const { head } of context.forms('pc').slice(1))
      context.diagnostics.fail(unsupported('a second PC', head.span));
    const control = context.soleForm('controlunit');
    this.control =
      control && context.diagnostics.attempt(() => new ControlStorage(context, control, wordSize));
    this.registersInDoubt ||= control !== undefined && (this.control?.attributes.isIncomplete ?? true);
    const tlb = componentOf(this.components, 'TLB');
    if (tlb && (this.control || !control))
      this.tlb = context.diagnostics.attempt(() => new Tlb(tlb, this.control, wordSize));
    this.knowsComponents &&= !tlb || this.tlb !== undefined;
    this.checkNamesDiffer();
  }

  /** Whether the spec has no PC or no memory, whose name would then be unknown wherever it is used. */
  get lacksEssentials(): boolean {
    return [['pc'], MEMORIES].some((keywords) => this.context.forms(...keywords).length === 0);
  }

  get hasBundles(): boolean {
    return this.context.forms('bundle').length > 0 || this.context.mayHaveLost('bundle');
  }

  get files(): RegisterFile[] {
    return this.stores.values.flatMap((store) =>
      store.kind === 'file' && !this.views.has(store.file) ? [store.file] : [],
    );
  }

  get enums(): NameSet[] {
    return this.stores.values.flatMap((store) => (store.kind === 'enum' ? [store.set] : []));
  }

  memory(): Memory {
    const store = this.stores.values.find((candidate) => candidate.kind === 'memory');
    return store?.memory ?? this.lacking(MEMORIES, 'memory', '(SRAM M (size 65536) (latency 1))');
  }

  pc(): ProgramCounter {
    const store = this.stores.values.find((candidate) => candidate.kind === 'pc');
    return store?.pc ?? this.lacking(['pc'], 'program counter', '(PC pc (reset 0))');
  }

  register(node: Node): NamedRegister {
    const { text, span } = asName(node, 'a register');
    const register = this.registers.get(text);
    if (register) return register;
    if (this.registersInDoubt) throw new AlreadyReported();
    throw this.context.unknown('register', text, span, this.registers.keys());
  }

  /** A behaviour names registers, storage and parameters alike, so none may hide another. */
  private checkNamesDiffer(): void {
    const { params, diagnostics } = this.context;
    const clash = (name: string, span: Span, other: Span | undefined): void =>
      other && diagnostics.fail(duplicate(`the name '${name}'`, span, other));
    for (const [name, { file, span }] of this.registers) {
      if (file.name !== name) clash(name, span, this.stores.spanOf(name) ?? params.spanOf(name));
    }
    for (const name of this.control?.names.names ?? []) {
      const other = this.registers.get(name)?.span ?? this.stores.spanOf(name) ?? params.spanOf(name);
      clash(name, this.control!.names.spanOf(name)!, other);
    }
    for (const name of this.stores.names) clash(name, this.stores.spanOf(name)!, params.spanOf(name));
  }

  private lacking(keywords: string[], what: string, example: string): never {
    throw this.context.forms(...keywords).length > 0
      ? new AlreadyReported()
      : this.context.lacks(what, example);
  }

  private declareAll(keywords: string[], read: (name: string, form: Form) => Store): Store[] {
    return this.context.eachForm(keywords, (form) => {
      const name = this.context.declaredName(form);
      return this.stores.declare(name, () => read(name.text, form));
    });
  }

  private attributes(form: Form, single: string[], repeated?: string[]): Attributes {
    return new Attributes(form, form.args.slice(1), { single, repeated }, this.context.diagnostics);
  }

  private number(node: Node | undefined, what: string, min: number, max: number): number | undefined {
    return node && this.context.diagnostics.attempt(() => this.context.number(node, what, min, max));
  }

  private readFile(name: string, form: Form): Store {
    const { context } = this;
    const isSingle = form.keyword === 'register';
    const attributes = isSingle
      ? this.attributes(form, ['width'])
      : this.attributes(
          form,
          ['size', 'width', 'prefix', 'zero', 'names', 'ports', 'view', 'sigil'],
          ['alias'],
        );
    this.registersInDoubt ||= attributes.isIncomplete && !isSingle;
    const size = isSingle ? 1 : context.number(attributes.required('size'), 'size', 1, LIMITS.registers);
    const widthNode = attributes.value('width');
    const width = widthNode ? context.number(widthNode, 'width', 1, 64) : this.architecture.wordSize;
    if (widthNode && width > 32) throw unsupported('a register of more than 32 bits', widthNode.span);

    const spellings = Array.from({ length: size }, (): string[] => []);
    const sigilForm = attributes.get('sigil');
    const marked = sigilForm && readSigil(sigilForm);
    const file: RegisterFile & { zero?: number } = {
      name,
      size,
      width,
      spellings,
      ...(marked && { sigil: marked.sigil }),
      ports: this.readPorts(attributes.get('ports')),
    };
    const spell = (text: string, index: number, span: Span): void => {
      const earlier = this.registers.get(text);
      if (earlier?.file === file && earlier.index === index) return;
      if (earlier) throw duplicate(`the register name '${text}'`, span, earlier.span);
      this.registers.set(text, { file, index, span });
      spellings[index].push(text);
    };
    const own = (node: Node): number => {
      const register = this.register(node);
      if (register.file === file) return register.index;
      throw new Mistake('bad-value', node.span, `this register is not in ${name}`);
    };

    const names = flatten(attributes.get('names')?.args ?? []);
    if (names.length > size)
      context.diagnostics.error('bad-value', names[size].span, `${name} has only ${size} registers`);
    const spelt = context.diagnostics.each(names.slice(0, size).entries(), ([index, node]) =>
      spell(asName(node).text, index, node.span),
    );
    this.registersInDoubt ||= spelt.length < names.length;
    const prefix = asName(attributes.value('prefix') ?? form.args[0]);
    spellings.forEach((_, index) => spell(isSingle ? name : `${prefix.text}${index}`, index, prefix.span));
    const aliases = context.diagnostics.each(attributes.all('alias'), (alias) => {
      const [added, existing] = exactly(alias, 'a new name', 'a register');
      spell(asName(added).text, own(existing), added.span);
    });
    this.registersInDoubt ||= aliases.length < attributes.all('alias').length;
    if (marked?.isNumbered) spellings.forEach((each, index) => each.push(`${index}`));
    const zero = attributes.value('zero');
    if (zero) file.zero = context.diagnostics.attempt(() => own(zero));
    const view = attributes.get('view');
    const misplaced = view && (attributes.get('zero') ?? attributes.get('ports'));
    if (misplaced)
      throw new Mistake(
        'bad-value',
        misplaced.span,
        `a view has no storage; give (${misplaced.head.text} …) to the file that it shows`,
      );
    if (view) this.views.set(file, view);
    return { kind: 'file', file };
  }

  /** `(ports (read n) (write n))`. */
  private readPorts(form: Form | undefined): RegisterFile['ports'] {
    if (!form) return undefined;
    if (form.args[0]?.kind !== 'list')
      throw new Mistake('syntax', form.span, 'ports needs a limit for reads, writes or both', {
        hint: 'write (ports (read 2) (write 1))',
      });
    const limits = new Attributes(form, form.args, { single: ['read', 'write'] }, this.context.diagnostics);
    const [read, write] = ['read', 'write'].map((use) =>
      this.number(limits.value(use), 'ports', 1, LIMITS.registerUses),
    );
    return { read, write };
  }

  private readComponents(primitives: readonly Primitive[]): void {
    const { context, components, architecture } = this;
    const keywords = primitives.map(({ keyword }) => keyword.toLowerCase());
    context.limitForms(keywords, LIMITS.components, 'memories, caches and other components');
    const stores = context.eachForm(keywords, (form) => {
      const [name, primitive] = [context.declaredName(form), primitives[keywords.indexOf(form.keyword)]];
      return this.stores.declare(name, () => {
        components.push(readComponent(name, form, primitive, context, architecture));
        return { kind: 'component', component: components.at(-1)! };
      });
    });
    const isWhole = (...kinds: string[]): boolean =>
      components.filter(({ keyword }) => kinds.includes(keyword.toLowerCase())).length ===
      context.forms(...kinds).length;
    const [main, failures] = [mainMemory(components), context.diagnostics.failures];
    // If a memory was faulty, it is not known which is the main one.
    if (main && isWhole(...MEMORIES))
      Object.assign(stores[components.indexOf(main)], {
        kind: 'memory',
        memory: addressSpaceOf(main, components, context),
      });
    this.knowsComponents = isWhole(...keywords) && context.diagnostics.failures === failures;
  }

  private readPc(name: string, form: Form): Store {
    const { wordSize } = this.architecture;
    const rowBytes = this.rowSize / 8;
    const attributes = this.attributes(form, ['reset', 'delay']);
    const delay = attributes.value('delay');
    const slots = this.number(delay, 'delay', 0, LIMITS.delaySlots) ?? 0;
    const node = attributes.value('reset');
    const given = this.number(node, 'reset', 0, 2 ** wordSize - 1);
    const reset = given ?? 0;
    const pc = { name, reset, delaySlots: slots, hasDelaySlot: slots > 0 };
    const { diagnostics } = this.context;
    const memory = diagnostics.attempt(() => this.memory());
    const { span } = node ?? form.head;
    if (given === undefined && (node || attributes.isIncomplete)) return { kind: 'pc', pc };
    if (memory && (reset < memory.base || reset >= memory.base + memory.size)) {
      diagnostics.error('bad-value', span, `the reset address ${hex(reset)} lies outside ${memory.name}`, {
        hint: `${memory.name} runs from ${hex(memory.base)} to ${hex(memory.base + memory.size - 1)}`,
        check: 'architecture',
      });
    } else if (reset % rowBytes !== 0) {
      diagnostics.error('bad-value', span, `the reset address must be a multiple of ${rowBytes}`);
    }
    return { kind: 'pc', pc };
  }
}
