import { PREFIX } from '../../../templates/sim/runtime/assembler/prefix.js';
import type { NameSet, NumberStyle, RegisterList } from '../../../templates/sim/runtime/syntax.js';
import { Mistake, unsupported } from '../../adl/diagnostics.js';
import {
  argument,
  asForm,
  asName,
  Attributes,
  exactly,
  isKeyword,
  unexpected,
  type Form,
} from '../../adl/forms.js';
import type { Atom, Node } from '../../adl/reader.js';
import type { Span } from '../../adl/source.js';
import type { Context } from '../context.js';
import { numberSets } from './numbers.js';
import { pairsOf } from './pairs.js';
import type { Storage } from './storage.js';
import type { RegisterFile } from './types.js';

export type DeclaredType =
  | {
      readonly kind: 'name';
      readonly set: NameSet;
      /** For registers: the file, and the index of the one encoded as 0. */
      readonly file?: RegisterFile;
      readonly first: number;
      readonly isRange: boolean;
      /** Whether each name stands for an even register and the next. */
      readonly isPair?: boolean;
    }
  | (NumberStyle & {
      readonly kind: 'number';
      /** Absent where the format decides it. */
      readonly width?: number;
      readonly signed: boolean;
      readonly align: number;
    });

export interface DeclaredOperand {
  readonly name: string;
  readonly span: Span;
  /** One type, or two for `reg/int16`. */
  readonly types: readonly DeclaredType[];
  /** The one-bit field that picks between two types. */
  readonly selector?: Atom;
  /** Whether it stands for the vector at that address. */
  readonly isMemory?: boolean;
  /** Whether it is written before the mnemonic. */
  readonly isPrefix?: boolean;
}

export function readType(text: string, span: Span, storage: Storage, context: Context): DeclaredType {
  const store = storage.stores.find(text);
  if (store?.kind === 'file')
    return { kind: 'name', set: store.file, file: store.file, first: 0, isRange: false };
  if (store?.kind === 'enum') return { kind: 'name', set: store.set, first: 0, isRange: false };
  const [, family, digits] = /^(?:(int|uint|imm)(\d+)|imm)$/i.exec(text) ?? [undefined, 'none'];
  if (family === 'none') {
    if (store)
      throw new Mistake('bad-value', span, `${text} cannot be an operand's type`, {
        hint: 'a type is a register file, an enum, intN or uintN',
      });
    if (/^u?int$/i.test(text))
      throw new Mistake('missing', span, `${text} needs a number of bits, as in ${text}16`);
    if (text.toLowerCase() === 'mem') throw unsupported('a memory operand here', span);
    const typeNames = [...storage.files, ...storage.enums].map(({ name }) => name);
    const width = /\d+/.exec(text)?.[0] ?? '16';
    throw context.unknown('operand type', text, span, [
      ...typeNames,
      `int${width}`,
      `uint${width}`,
      `imm${width}`,
    ]);
  }
  const width = digits === undefined ? undefined : Number(digits);
  const { wordSize } = storage.architecture;
  if (width === 0 || (width ?? 0) > wordSize) {
    throw new Mistake('width', span, `an immediate has from 1 to ${wordSize} bits, the size of a word`);
  }
  return { kind: 'number', width, signed: family?.toLowerCase() !== 'uint', relative: false, align: 1 };
}

/** Reads `(name type option…)`, or `(name mem type? option…)` for a vector whose address has that type. */
export function readOperand(node: Node, storage: Storage, context: Context): DeclaredOperand {
  const form = asForm(node, 'an operand such as (dst reg)');
  const name = asName(form.head);
  const typeNode = argument(form, 0, 'a type');
  if (typeNode.kind !== 'atom') throw unexpected(typeNode, 'a type');
  if (isKeyword(typeNode, 'mem') && !storage.stores.has(typeNode.text)) {
    const [, holder] = form.args;
    const rest =
      holder?.kind === 'atom' ? form.args.slice(1) : [{ ...typeNode, text: 'imm' }, ...form.args.slice(1)];
    const operand = readOperand(
      { kind: 'list', span: form.span, items: [form.head, ...rest] },
      storage,
      context,
    );
    const types = operand.types.map((type) =>
      type.kind === 'number' && !type.width ? { ...type, signed: false } : type,
    );
    return { ...operand, types, isMemory: true };
  }
  if (isKeyword(form.args[1], 'prefix')) return readPrefix(form, storage, context);
  const declared = typeNode.text.split('/').map((text) => readType(text, typeNode.span, storage, context));
  if (declared.length > 2) throw unsupported('an operand of more than two types', typeNode.span);

  const hasNumber = declared.some(({ kind }) => kind === 'number');
  const hasRegister = declared.some((type) => type.kind === 'name' && type.file);
  const flags = hasNumber ? ['relative', 'target'] : [];
  const options = form.args.slice(1).filter((option) => !flags.some((flag) => isKeyword(option, flag)));
  const [relative, isTarget] = flags.map((flag) =>
    form.args.slice(1).some((option) => isKeyword(option, flag)),
  );
  const misspelt = options.find((option) => option.kind === 'atom');
  if (misspelt && hasNumber) throw context.unknown('option', misspelt.text, misspelt.span, flags);
  const single = [
    hasNumber && 'align',
    hasNumber && 'relative',
    hasNumber && 'names',
    hasNumber && 'region',
    hasNumber && 'list',
    hasRegister && 'range',
    hasRegister && 'pair',
    declared.length > 1 && 'select',
  ];
  const attributes = context.diagnostics.strictly(
    () =>
      new Attributes(form, options, { single: single.filter((word) => word !== false) }, context.diagnostics),
  );

  const list = attributes.get('list');
  const listed = list && readList(list, storage);
  const refine = (plain: DeclaredType): DeclaredType => {
    const type: DeclaredType = isTarget && plain.kind === 'number' ? { ...plain, role: 'target' } : plain;
    if (type.kind === 'number') {
      const align = readAlignment(attributes.value('align'), context);
      const origin = attributes.get('relative');
      const names = attributes.value('names');
      if (names && (relative || origin))
        throw new Mistake(
          'bad-value',
          names.span,
          'a relative operand is a distance, so it cannot have names',
        );
      const region = attributes.value('region');
      const [style, rival] = [relative || origin, names, region, list].filter(Boolean);
      if (style && rival)
        throw new Mistake(
          'bad-value',
          form.span,
          'an operand has at most one of relative, names, region and list',
        );
      if (region) return { ...type, align, region: context.number(region, 'region', 0, 1024) };
      if (listed && (type.signed || align > 1 || listed.members.length > type.width!))
        throw new Mistake(
          'width',
          list.span,
          `a list of these registers needs the type uint${listed.members.length}`,
        );
      if (listed) return { ...type, list: listed };
      if (names) return { ...type, align, names: numberSets(context).get(names).name };
      if (!origin) return { ...type, relative, align };
      return { ...type, ...readOrigin(origin, context), align };
    }
    const range = attributes.get('range');
    if (!range || !type.file) return type;
    const [first, last] = exactly(range, 'a first register', 'a last register').map((end) =>
      storage.register(end),
    );
    if (first.file !== type.file || last.file !== type.file || first.index > last.index) {
      throw new Mistake(
        'bad-value',
        range.span,
        `a range runs upward between two registers of ${type.file.name}`,
      );
    }
    const spellings = type.file.spellings.slice(first.index, last.index + 1);
    const set = { name: `${spellings[0][0]} to ${spellings.at(-1)![0]}`, spellings, sigil: type.file.sigil };
    return { ...type, set, first: first.index, isRange: true };
  };

  const paired = (type: DeclaredType): DeclaredType => {
    const pair = attributes.get('pair');
    if (!pair || type.kind !== 'name' || !type.file) return type;
    if (pair.args.length > 0) throw unexpected(pair.args[0], "')'");
    return { ...type, set: pairsOf(type.set, type.first, pair.span), isPair: true };
  };

  const selector = attributes.value('select');
  if (declared.length > 1 && !selector) {
    throw new Mistake(
      'format-bits',
      typeNode.span,
      `nothing in the encoding tells the two types of ${name.text} apart`,
      {
        hint: `write (${name.text} ${typeNode.text} (select BIT)) and give BIT one bit of the format`,
      },
    );
  }
  return {
    name: name.text,
    span: name.span,
    types: declared.map(refine).map(paired),
    selector: selector && asName(selector),
  };
}

/** Reads `(name ENUM prefix)`. */
function readPrefix(form: Form, storage: Storage, context: Context): DeclaredOperand {
  const { text, span } = asName(exactly(form, 'a type', 'prefix')[0], 'an enum');
  const type = readType(text, span, storage, context);
  const spellings = type.kind === 'name' ? type.set.spellings.flat() : [];
  if (!spellings.includes('') || spellings.some((one) => one !== '' && PREFIX.exec(one)?.[0] !== one))
    throw new Mistake(
      'assembly-syntax',
      span,
      'a prefix is an enum with the value "", whose other values stand in brackets',
      {
        hint: 'as in (enum condition "" "[p]" "[!p]")',
      },
    );
  return { name: form.head.text, span: form.head.span, types: [type], isPrefix: true };
}

/** Reads `(relative bytes (align n)?)`. */
export function readOrigin(form: Form, context: Context): NumberStyle {
  const origin = context.number(argument(form, 0, 'a value'), 'relative', 0, 1024);
  const options = context.diagnostics.strictly(
    () => new Attributes(form, form.args.slice(1), { single: ['align'] }, context.diagnostics),
  );
  const originAlign = readAlignment(options.value('align'), context);
  return { relative: true, origin, ...(originAlign > 1 && { originAlign }) };
}

/** Reads `(list FILE)` or `(list REGISTER…)`. */
function readList(form: Form, storage: Storage): RegisterList {
  const store = storage.stores.find(asName(argument(form, 0, 'a register file, or registers')).text);
  if (store?.kind === 'file' && form.args.length === 1)
    return { set: store.file.name, members: [...store.file.spellings.keys()] };
  const registers = form.args.map((node) => storage.register(node));
  const members = registers.map(({ index }) => index);
  const stray = registers.findIndex(
    ({ file, index }, at) => file !== registers[0].file || members.indexOf(index) < at,
  );
  if (stray >= 0)
    throw new Mistake('bad-value', form.args[stray].span, 'a list has different registers of one file');
  return { set: registers[0].file.name, members };
}

function readAlignment(node: Node | undefined, context: Context): number {
  if (!node) return 1;
  const align = context.number(node, 'align', 1, 2 ** 30);
  if (Number.isInteger(Math.log2(align))) return align;
  throw new Mistake('bad-value', node.span, 'align must be a power of two');
}
