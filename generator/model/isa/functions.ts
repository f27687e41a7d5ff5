import { infixSpan, parseTerm } from '../../adl/behaviour-parser.js';
import type { Term } from '../../adl/behaviour-syntax.js';
import { Mistake } from '../../adl/diagnostics.js';
import { argument, asName, unexpected } from '../../adl/forms.js';
import { Namespace, type Context } from '../context.js';

export interface SpecFunction {
  readonly parameters: readonly string[];
  readonly body: Term;
}

/** The functions of the language, with the number of arguments that each takes. */
export const BUILT_INS = new Map<string, number | 'many'>([
  ['signed', 1],
  ['unsigned', 1],
  ['sext', 2],
  ['zext', 2],
  ['concat', 'many'],
  ['exit', 1],
  ['putchar', 1],
  ['write', 3],
  ['refetch', 0],
]);

/** Reads each `(function name (parameter…) value)`. */
export function readFunctions(context: Context): Namespace<SpecFunction> {
  const functions = new Namespace<SpecFunction>('function', context);
  context.eachForm(['function'], (form) => {
    const name = context.declaredName(form);
    if (BUILT_INS.has(name.text.toLowerCase()))
      throw new Mistake('duplicate', name.span, `'${name.text}' is built in`);
    functions.declare(name, () => {
      const list = argument(form, 1, 'a list of parameters');
      if (list.kind !== 'list') throw unexpected(list, 'a list of parameters');
      const parameters = new Namespace<true>('parameter', context);
      for (const node of list.items) parameters.declare(asName(node), () => true);
      return { parameters: parameters.names, body: parseTerm(infixSpan(form, list.span)) };
    });
  });
  return functions;
}

export function subterms(term: Term): Term[] {
  switch (term.kind) {
    case 'name':
    case 'number':
      return [];
    case 'call':
      return [...term.args];
    case 'index':
      return [term.base, term.first, ...(term.last ? [term.last] : [])];
    case 'unary':
      return [term.operand];
    case 'binary':
      return [term.left, term.right];
    case 'choice':
      return [term.condition, term.then, term.otherwise];
  }
}
