import { duplicate, Mistake } from '../../adl/diagnostics.js';
import { asForm, asName, exactly, type Form } from '../../adl/forms.js';
import type { Atom, Node } from '../../adl/reader.js';
import { Namespace, type Context } from '../context.js';

/** Reads each `(family NAME part… member…)`: an opclass that has no operations until a class uses it. */
export function readFamilies(context: Context): Namespace<Form> {
  const families = new Namespace<Form>('family', context);
  context.eachForm(['family'], (form) =>
    families.declare(context.declaredName(form), () => ({ ...form, keyword: 'opclass' })),
  );
  return families;
}

/** Reads `(types (NAME TYPE)…)`. */
export function readTypeNames(form: Form | undefined, context: Context): Map<string, string> {
  const given = new Map<string, { name: Atom; type: Atom }>();
  context.diagnostics.each(form?.args ?? [], (node) => {
    const pair = asForm(node, 'a name and a type, such as (own A)');
    const [name, type] = [asName(pair.head), asName(exactly(pair, 'a type')[0], 'a type')];
    const earlier = given.get(name.text);
    if (earlier) throw duplicate(`the type ${name.text}`, name.span, earlier.name.span);
    given.set(name.text, { name, type });
  });
  return new Map([...given].map(([name, { type }]) => [name, type.text]));
}

/** An operand's declaration, with the types that those names stand for. */
export function withTypes(operand: Node, types: ReadonlyMap<string, string>): Node {
  const type = operand.kind === 'list' ? operand.items.at(1) : undefined;
  if (operand.kind !== 'list' || type?.kind !== 'atom') return operand;
  const text = type.text.replace(/[^/]+/g, (name) => types.get(name) ?? name);
  return { ...operand, items: operand.items.with(1, { ...type, text }) };
}

/** The class that has taken on some families, and those of them that are being read. */
export interface Usage {
  readonly suffix: string;
  readonly families: readonly Form[];
}

/** How the members of a family are read within the class `user`. A family that uses another adds no suffix. */
export function usageOf(family: Form, mention: Node, user: Atom, outer: Usage | undefined): Usage {
  if (outer?.families.includes(family))
    throw new Mistake('bad-value', mention.span, `the family '${asName(mention).text}' uses itself`);
  return { suffix: outer?.suffix ?? `.${user.text}`, families: [...(outer?.families ?? []), family] };
}
