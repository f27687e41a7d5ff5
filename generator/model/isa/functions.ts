import { infixSpan, parseStatements, parseTerm } from '../../adl/behaviour-parser.js';
import type { NameTerm, Statement, Term } from '../../adl/behaviour-syntax.js';
import { Mistake } from '../../adl/diagnostics.js';
import { argument, asName, unexpected } from '../../adl/forms.js';
import type { Span } from '../../adl/source.js';
import { Namespace, type Context } from '../context.js';

export interface SpecFunction<Body = Term> {
  readonly parameters: readonly string[];
  readonly body: Body;
}

export type Procedure = SpecFunction<readonly Statement[]>;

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
  ['annul', 0],
  ['prefetch', 1],
  ['flush', 1],
  ['invalidate', 1],
  ['map', 2],
  ['unmap', 0],
]);

/** Specs that are older than these may have functions of the same names, which then hide them. */
const MAY_BE_HIDDEN = ['annul', 'prefetch', 'flush', 'invalidate', 'map', 'unmap'];

function readDefinitions<Body>(
  keyword: string,
  parse: (span: Span) => Body,
  context: Context,
): Namespace<SpecFunction<Body>> {
  const definitions = new Namespace<SpecFunction<Body>>(keyword, context);
  context.eachForm([keyword], (form) => {
    const name = context.declaredName(form);
    if (BUILT_INS.has(name.text.toLowerCase()) && !MAY_BE_HIDDEN.includes(name.text.toLowerCase()))
      throw new Mistake('duplicate', name.span, `'${name.text}' is built in`);
    definitions.declare(name, () => {
      const list = argument(form, 1, 'a list of parameters');
      if (list.kind !== 'list') throw unexpected(list, 'a list of parameters');
      const parameters = new Namespace<true>('parameter', context);
      for (const node of list.items) parameters.declare(asName(node), () => true);
      return { parameters: parameters.names, body: parse(infixSpan(form, list.span)) };
    });
  });
  return definitions;
}

/** Reads each `(function name (parameter…) value)` and `(procedure name (parameter…) statement…)`. */
export function readFunctions(context: Context): {
  functions: Namespace<SpecFunction>;
  procedures: Namespace<Procedure>;
} {
  return {
    functions: readDefinitions('function', parseTerm, context),
    procedures: readDefinitions('procedure', parseStatements, context),
  };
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

export function namesIn(term: Term): NameTerm[] {
  return term.kind === 'name' ? [term] : subterms(term).flatMap(namesIn);
}
