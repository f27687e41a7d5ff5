import { parseTerm } from '../adl/behaviour-parser.js';
import type { NameTerm, Term } from '../adl/behaviour-syntax.js';
import { Mistake } from '../adl/diagnostics.js';
import type { Span } from '../adl/source.js';
import { foldNumbers } from './isa/values.js';

export type ParamValue = bigint | string;

export interface KnownParams {
  has(name: string): boolean;
  /** Throws if there is no such parameter. */
  valueOf(name: NameTerm): ParamValue;
}

const TRUTHS = new Map([
  ['yes', 1n],
  ['no', 0n],
]);

/** The value of arithmetic on parameters, such as `(8 + 16 * windows)` or `(policy == lru)`. It is exact. */
export function computedNumber(span: Span, params: KnownParams): bigint {
  function number(term: NameTerm): bigint {
    const held = params.valueOf(term);
    const found = typeof held === 'bigint' ? held : TRUTHS.get(held.toLowerCase());
    if (found !== undefined) return found;
    throw new Mistake('bad-value', term.span, `the parameter ${term.name} holds a word, not a number`, {
      hint: `it is '${held}'; a word can be compared, as in (${term.name} == ${held}), and yes and no count as 1 and 0`,
    });
  }

  /** Whether two names stand for the same word, if either is a parameter that holds one. */
  function sameWord(...terms: Term[]): boolean | undefined {
    const names = terms.filter((term) => term.kind === 'name');
    const held = names.map((term) => (params.has(term.name) ? params.valueOf(term) : undefined));
    if (names.length < 2 || !held.some((one) => typeof one === 'string')) return undefined;
    const [left, right] = names.map(({ name }, at) =>
      (typeof held[at] === 'string' ? held[at] : name).toLowerCase(),
    );
    return left === right;
  }

  function value(term: Term): bigint {
    switch (term.kind) {
      case 'number':
        return term.value;
      case 'name':
        return number(term);
      case 'choice':
        return value(value(term.condition) ? term.then : term.otherwise);
      case 'unary': {
        const operand = value(term.operand);
        return { '-': -operand, '~': ~operand, '!': BigInt(!operand) }[term.operator];
      }
      case 'binary': {
        const { operator, left, right } = term;
        if (operator === '&&') return BigInt(value(left) !== 0n && value(right) !== 0n);
        if (operator === '||') return BigInt(value(left) !== 0n || value(right) !== 0n);
        const isSame = operator === '==' || operator === '!=' ? sameWord(left, right) : undefined;
        if (isSame !== undefined) return BigInt(isSame === (operator === '=='));
        return foldNumbers(operator, value(left), value(right), term.span);
      }
      default:
        throw new Mistake(
          'bad-value',
          term.span,
          'a computed number has only numbers, parameters and operators',
        );
    }
  }
  return value(parseTerm(span));
}
