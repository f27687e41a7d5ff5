import { parseTerm } from '../adl/behaviour-parser.js';
import type { NameTerm, Term } from '../adl/behaviour-syntax.js';
import { Mistake } from '../adl/diagnostics.js';
import type { Span } from '../adl/source.js';
import { CHAIN, isChain, spelt, TRUTHS } from './configuration/truths.js';
import { foldNumbers } from './isa/values.js';

export type ParamValue = bigint | string;

export interface KnownParams {
  has(name: string): boolean;
  /** Throws if there is no such parameter. */
  valueOf(name: NameTerm): ParamValue;
}

function operatorOf(term: Term): string | undefined {
  return term.kind === 'binary' ? term.operator : undefined;
}

/** The value of arithmetic on parameters, such as `(8 + 16 * windows)` or `(policy == lru)`. It is exact. */
export function computedNumber(span: Span, params: KnownParams): bigint {
  function number(term: NameTerm): bigint {
    const isTruth = !params.has(term.name) && /^(yes|no)$/i.test(term.name);
    const held = isTruth ? term.name : params.valueOf(term);
    const found = typeof held === 'bigint' ? held : TRUTHS.get(held.toLowerCase());
    if (found !== undefined) return BigInt(found);
    throw new Mistake('bad-value', term.span, `the parameter ${term.name} holds a word, not a number`, {
      hint: `it is '${held}'; a word can be compared, as in (${term.name} == ${held}), and yes and no count as 1 and 0`,
    });
  }

  /** Whether two names stand for the same word, if either is a parameter that holds one. */
  function sameWord(...terms: Term[]): boolean | undefined {
    const names = terms.filter((term) => term.kind === 'name');
    const held = names.map((term) => (params.has(term.name) ? params.valueOf(term) : undefined));
    if (names.length < 2 || !held.some((one) => typeof one === 'string')) return undefined;
    // Against a number, yes and no are numbers too.
    if (
      held.some((one) => typeof one === 'bigint') &&
      held.some((one) => TRUTHS.has(String(one).toLowerCase()))
    )
      return undefined;
    const [left, right] = names.map(({ name }, at) => spelt(typeof held[at] === 'string' ? held[at] : name));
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
        if (isChain(operator, operatorOf(left), operatorOf(right)))
          throw new Mistake('bad-value', term.span, CHAIN);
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
