import { duplicate, Mistake, unknownName } from '../../adl/diagnostics.js';
import { asForm, type Form } from '../../adl/forms.js';
import { keywordMeant } from '../../adl/spelling.js';
import type { Context } from '../context.js';

export const ATTRIBUTES = ['operands', 'format', 'syntax', 'behavior', 'exceptions'];
/** A field may have these names too. */
const SHARED_NAMES = ['steps', 'only', 'latency', 'types'];
const MEMBERS = ['opcode', 'opclass', 'use'];

/** What an `opcode` or `opclass` states, with what it inherits. */
export interface Statements {
  readonly attributes: ReadonlyMap<string, Form>;
  readonly fieldValues: ReadonlyMap<string, Form>;
  /** False if a part was refused, which may be the one that seems to be missing. */
  readonly isWhole: boolean;
}

export const NOTHING_STATED: Statements = { attributes: new Map(), fieldValues: new Map(), isWhole: true };

/** Whether a part is `(field value)`. A field may be called `opcode`, but a member's name is no value. */
function isFieldValue({ keyword, args }: Form, context: Context): boolean {
  const [value] = args;
  if (args.length !== 1 || value.kind !== 'atom' || ATTRIBUTES.includes(keyword)) return false;
  if (keyword === 'latency') return context.forms('bundle').length === 0;
  if (keyword === 'use') return context.forms('family').length === 0;
  return !MEMBERS.includes(keyword) || /^(\d|[01x_]+$)/i.test(value.text) || context.params.has(value.text);
}

/** The keyword of a part that is no field's value, or the one that was plainly meant. */
function keywordOf(part: Form, owner: Form, context: Context): string {
  const { head, keyword } = part;
  const known =
    owner.keyword === 'opclass'
      ? [...ATTRIBUTES, ...SHARED_NAMES, ...MEMBERS]
      : [...ATTRIBUTES, ...SHARED_NAMES];
  if (known.includes(keyword)) return keyword;
  const meant = keywordMeant(keyword.replace('iour', 'ior'), known);
  if (meant) {
    context.diagnostics.fail(unknownName('attribute', head.text, head.span, [meant]));
    return meant;
  }
  context.disregard(part);
  if (MEMBERS.includes(keyword)) {
    throw new Mistake(
      'syntax',
      head.span,
      `an opcode cannot hold ${keyword === 'use' ? 'a' : 'an'} (${keyword} …)`,
      {
        hint: "write opclass for a family, or add the ')' that ends the opcode before",
      },
    );
  }
  throw unknownName('attribute', head.text, head.span, known);
}

/** Sorts the parts of an `opcode` or `opclass` into attributes, values of fields, and members. */
export function readStatements(
  form: Form,
  inherited: Statements,
  context: Context,
): { statements: Statements; members: Form[] } {
  const attributes = new Map<string, Form>();
  const fieldValues = new Map<string, Form>();
  const members: Form[] = [];
  const state = (stated: Map<string, Form>, key: string, part: Form): void => {
    const earlier = stated.get(key);
    if (earlier) context.diagnostics.fail(duplicate(`(${key} …)`, part.head.span, earlier.head.span));
    else stated.set(key, part);
  };
  const nodes = form.args.slice(1);
  const read = context.diagnostics.each(nodes, (node) => {
    const part = asForm(node, 'an attribute such as (format …)');
    if (isFieldValue(part, context)) return state(fieldValues, part.head.text, part);
    const keyword = keywordOf(part, form, context);
    if (MEMBERS.includes(keyword)) members.push({ ...part, keyword });
    else state(attributes, keyword, part);
  });
  const statements = {
    attributes: new Map([...inherited.attributes, ...attributes]),
    fieldValues: new Map([...inherited.fieldValues, ...fieldValues]),
    isWhole: inherited.isWhole && read.length === nodes.length,
  };
  return { statements, members };
}
