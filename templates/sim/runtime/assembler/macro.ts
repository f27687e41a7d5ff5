import { LIMITS } from '../limits.js';
import type { Cursor } from './cursor.js';
import { fail, quote, suggest } from './errors.js';
import { endOfLiteral, type Statement } from './statements.js';

export interface Parameter {
  readonly name: string;
  readonly fallback: string;
  readonly required: boolean;
  /** It takes all the remaining arguments. */
  readonly variadic: boolean;
}

export interface Macro {
  readonly name: string;
  readonly parameters: readonly Parameter[];
  readonly body: readonly Statement[];
}

const OPERATOR = /[-+*/|&^<>=!~]/;

/** Takes one argument. A comma ends it, and so does a space that is not next to an operator. */
export function takeArgument(cursor: Cursor): string {
  const { text } = cursor;
  const start = cursor.skip();
  let end = start;
  for (let depth = 0; cursor.position < text.length; end = cursor.position) {
    const next = cursor.peek();
    const spaced = cursor.position > end && !OPERATOR.test(text[end - 1]) && !OPERATOR.test(next);
    if (next === '' || (depth === 0 && (next === ',' || spaced))) break;
    if (next === '(' || next === '[') depth++;
    if ((next === ')' || next === ']') && depth > 0) depth--;
    cursor.position =
      next === '"' || next === "'" ? endOfLiteral(text, cursor.position) : cursor.position + 1;
  }
  cursor.take(',');
  const isString = text[start] === '"' && endOfLiteral(text, start) === end && end - start > 1;
  return isString ? text.slice(start + 1, end - 1) : text.slice(start, end);
}

export function readParameters(cursor: Cursor): Parameter[] {
  const parameters: Parameter[] = [];
  cursor.take(',');
  while (!cursor.atEnd()) {
    const name = cursor.match(/[A-Za-z_]\w*/y) ?? cursor.failExpecting('the name of a parameter');
    if (parameters.some((other) => other.name === name)) fail(`there are two parameters ${quote(name)}`);
    if (parameters.length >= LIMITS.macroParameters) {
      fail(`a macro may have at most ${LIMITS.macroParameters} parameters`);
    }
    const qualifier =
      cursor.take(':') && (cursor.match(/req|vararg/y) ?? cursor.failExpecting("'req' or 'vararg'"));
    const fallback = cursor.take('=') ? takeArgument(cursor) : '';
    cursor.take(',');
    parameters.push({ name, fallback, required: qualifier === 'req', variadic: qualifier === 'vararg' });
  }
  return parameters;
}

/** The text of each parameter in one use of a macro. */
export function bindArguments({ name, parameters }: Macro, cursor: Cursor): Map<string, string> {
  const given = new Map<string, string>();
  for (let position = 0; !cursor.atEnd();) {
    const keyword = cursor.match(/[A-Za-z_]\w*(?= *=(?!=))/y);
    const parameter = keyword ? parameters.find((each) => each.name === keyword) : parameters.at(position++);
    if (keyword && !parameter) {
      const names = parameters.map((each) => each.name);
      fail(`macro ${quote(name)} has no parameter ${quote(keyword)}`, undefined, () =>
        suggest(keyword, names),
      );
    }
    if (!parameter) fail(`too many arguments: macro ${quote(name)} takes ${parameters.length}`);
    if (keyword) cursor.expect('=');
    given.set(parameter.name, parameter.variadic ? (cursor.match(/[^]*/y) ?? '') : takeArgument(cursor));
  }
  for (const parameter of parameters) {
    if (given.get(parameter.name)) continue;
    if (parameter.required) fail(`macro ${quote(name)} needs a value for ${quote(parameter.name)}`);
    given.set(parameter.name, parameter.fallback);
  }
  return given;
}

/** Replaces `\name`, `\@` and `\()`. `spend` hears of every insertion before it is made. */
export function substitute(
  text: string,
  values: ReadonlyMap<string, string>,
  spend: (characters: number) => void,
): string {
  return text.replace(/\\(\w+|@|\(\))/g, (whole, name: string) => {
    const value = name === '()' ? '' : (values.get(name) ?? whole);
    spend(value.length);
    return value;
  });
}
