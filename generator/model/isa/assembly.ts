import type { OperandSyntax, OperandType } from '../../../templates/sim/runtime/syntax.js';
import { isSpace } from '../../../templates/sim/runtime/text.js';
import { Mistake } from '../../adl/diagnostics.js';
import {
  argument,
  asForm,
  asName,
  asString,
  exactly,
  unexpected,
  wordsOf,
  type Form,
} from '../../adl/forms.js';
import { LIMITS } from '../../adl/limits.js';
import type { Quoted } from '../../adl/reader.js';
import type { Span } from '../../adl/source.js';
import type { Context } from '../context.js';
import { readType } from './operands.js';
import type { Storage } from './storage.js';
import type { InstructionSet } from './types.js';

const PLACEHOLDER = /\{([^{}]*)\}/g;

function plainSpaces(text: string): string {
  return [...text]
    .map((character) => (isSpace(character) ? ' ' : character))
    .join('')
    .replace(/ +/g, ' ')
    .trim();
}

/** Splits a line of syntax after its mnemonic. */
function splitSyntax(text: string, span: Span): { mnemonic: string; pattern: string } {
  const match = /^([A-Za-z_][\w.]*)(?: (.*))?$/su.exec(plainSpaces(text));
  if (!match)
    throw new Mistake('assembly-syntax', span, 'syntax must start with a mnemonic, followed by a space');
  if (/[{}]/.test(text.replace(PLACEHOLDER, '')))
    throw new Mistake('assembly-syntax', span, 'the braces of this syntax do not pair up');
  return { mnemonic: match[1], pattern: match[2] ?? '' };
}

function checkOnce(names: readonly string[], span: Span): void {
  const repeated = names.find((name, index) => names.indexOf(name) < index);
  if (repeated) throw new Mistake('assembly-syntax', span, `{${repeated}} stands twice in this syntax`);
}

/** How an operation is written: as its `syntax` says, or else as its name and its operands. */
export function readSyntax(
  form: Form | undefined,
  opcode: string,
  operands: readonly string[],
  context: Context,
): { mnemonic: string; pattern: string } {
  if (!form) return { mnemonic: opcode, pattern: operands.map((name) => `{${name}}`).join(', ') };
  const { text, span } = asString(exactly(form, 'a quoted string')[0]);
  const [placeholder = '', first] = /^\{(\w+)\}/.exec(plainSpaces(text)) ?? [];
  if (first !== undefined && first.toLowerCase() !== 'opcode' && !operands.includes(first))
    throw context.unknown('placeholder', first, span, ['opcode']);
  const isByName = placeholder.toLowerCase() === '{opcode}';
  const syntax = splitSyntax(isByName ? text.replace(placeholder, opcode) : text, span);
  const used = [...syntax.pattern.matchAll(PLACEHOLDER)].map(([, name]) => name);
  const stray = used.find((name) => !operands.includes(name));
  if (stray !== undefined) throw context.unknown('operand', stray, span, operands);
  checkOnce(used, span);
  const absent = operands.find((name) => !used.includes(name));
  if (absent) throw new Mistake('assembly-syntax', span, `this syntax has no place for {${absent}}`);
  return syntax;
}

/** Reads every form of a kind, and adds to `lost` the name of each that has a mistake. */
function readEach<T>(
  keyword: string,
  prefix: string,
  lost: Set<string>,
  context: Context,
  read: (form: Form) => T,
): T[] {
  return context.forms(keyword).flatMap((form) => {
    const results = context.diagnostics.each([form], read);
    const name = /[\w.]+/.exec(wordsOf(form.args)[0] ?? '')?.[0];
    if (results.length === 0 && name) lost.add(prefix + name.toLowerCase());
    return results;
  });
}

/** Reads each `(pseudo "name {operand:type}…" (when "condition")? "instruction"…)`. */
export function readPseudos(
  context: Context,
  storage: Storage,
  lost: Set<string>,
): InstructionSet['pseudos'] {
  context.limitForms(['pseudo'], LIMITS.pseudos, 'pseudo-instructions');
  const typeOf = (text: string | undefined, span: Span): OperandType => {
    if (text === undefined) return { kind: 'expression' };
    const type = readType(text, span, storage, context);
    if (type.kind === 'name') return { kind: 'name', set: type.set.name };
    return { ...type, width: type.width ?? storage.architecture.wordSize };
  };

  return readEach('pseudo', '', lost, context, (form) => {
    const { text, span } = asString(argument(form, 0, 'its syntax'));
    const { mnemonic, pattern: typed } = splitSyntax(text, span);
    const operands: OperandSyntax[] = [];
    const pattern = typed.replace(PLACEHOLDER, (_, inner: string) => {
      const [, name, type] = /^([A-Za-z_]\w*)(?::(.+))?$/.exec(inner) ?? [];
      if (!name)
        throw new Mistake('assembly-syntax', span, `expected {name} or {name:type}, found {${inner}}`);
      operands.push({ name, type: typeOf(type, span) });
      return `{${name}}`;
    });
    checkOnce(
      operands.map(({ name }) => name),
      span,
    );

    const guard =
      argument(form, 1, 'the instructions that it stands for').kind === 'list'
        ? asForm(form.args[1])
        : undefined;
    if (guard && guard.keyword !== 'when')
      throw context.unknown('attribute', guard.head.text, guard.head.span, ['when']);
    const textSpans = new Map<string, Span>();
    const plain = (quoted: Quoted): string => {
      const line = plainSpaces(quoted.text);
      textSpans.set(line, quoted.span);
      return line;
    };
    argument(form, guard ? 2 : 1, 'the instructions that it stands for');
    return {
      mnemonic,
      pattern,
      operands,
      when: guard && plain(asString(exactly(guard, 'a quoted condition')[0])),
      expansion: form.args.slice(guard ? 2 : 1).map((node) => plain(asString(node))),
      span,
      textSpans,
    };
  });
}

/** Reads each `(modifier name (parameter) "expression")`. */
export function readModifiers(context: Context, lost: Set<string>): InstructionSet['modifiers'] {
  context.limitForms(['modifier'], LIMITS.modifiers, 'modifiers');
  return readEach('modifier', '%', lost, context, (form) => {
    const [name, parameters, body] = exactly(form, 'a name', 'a parameter', 'a quoted expression');
    if (parameters.kind !== 'list' || parameters.items.length !== 1)
      throw unexpected(parameters, 'one parameter in brackets');
    const { text, span } = asString(body);
    return {
      name: asName(name).text,
      parameter: asName(parameters.items[0]).text,
      expression: plainSpaces(text),
      span,
    };
  });
}
