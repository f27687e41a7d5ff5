import jsep from 'jsep';
import { UsageError } from '../adl/errors.js';
import { CHAIN, isChain, spelt, TRUTHS } from '../model/configuration/truths.js';
import type { Value } from './study.js';
import { canonical } from './values.js';

/** The value of a knob or a figure, or nothing if the point has none. */
export type Scope = (name: string) => Value | undefined;

type Evaluate = (scope: Scope) => Value | undefined;

const ARITHMETIC: Partial<Record<string, (left: number, right: number) => number | boolean>> = {
  '+': (left, right) => left + right,
  '-': (left, right) => left - right,
  '*': (left, right) => left * right,
  '/': (left, right) => left / right,
  '%': (left, right) => left % right,
  '<': (left, right) => left < right,
  '<=': (left, right) => left <= right,
  '>': (left, right) => left > right,
  '>=': (left, right) => left >= right,
};

function numberOf(value: Value): number {
  const number = typeof value === 'number' ? value : TRUTHS.get(value.toLowerCase());
  if (number === undefined) throw new UsageError(`'${value}' is a word, not a number`);
  return Number(number);
}

function operatorOf(expression: jsep.Expression): string | undefined {
  const node = expression as jsep.CoreExpression;
  return node.type === 'BinaryExpression' ? node.operator : undefined;
}

/** `a.b` is one name, as in `has.L2`. */
function nameOf(expression: jsep.Expression): string | undefined {
  const node = expression as jsep.CoreExpression;
  if (node.type === 'Identifier') return node.name;
  if (node.type !== 'MemberExpression' || node.computed) return undefined;
  const parts = [nameOf(node.object), nameOf(node.property)];
  return parts.includes(undefined) ? undefined : parts.join('.');
}

/** A condition of a study, such as `icacheSize + dcacheSize <= 8192`, `policy != random` or `cpi < 1.5`. */
export class Constraint {
  /** The knobs and figures that it reads. */
  readonly names = new Set<string>();
  private readonly evaluate: Evaluate;

  /** `kindOf` tells the names that a study has from plain words, and throws for any that are neither. */
  constructor(
    readonly text: string,
    private readonly kindOf: (name: string) => 'name' | 'word',
  ) {
    // Numbers are written as in a spec.
    const decimal = text.replace(/(?<![\w.])(0[xb]\w+|\d+_\w*)/gi, (number) => String(canonical(number)));
    this.evaluate = this.blamed(() => this.compile(jsep(decimal)));
  }

  /** Nothing, if the answer depends on something that the point lacks. */
  holds(scope: Scope): boolean | undefined {
    return this.blamed(() => {
      const value = this.evaluate(scope);
      return value === undefined ? undefined : numberOf(value) !== 0;
    });
  }

  private blamed<Result>(work: () => Result): Result {
    try {
      return work();
    } catch (error) {
      const { message } = error as Error;
      const hint = /^Unexpected "="/.test(message) ? '; to compare, write ==' : '';
      throw new UsageError(`the condition '${this.text}': ${message}${hint}`);
    }
  }

  private compile(expression: jsep.Expression): Evaluate {
    const name = nameOf(expression);
    if (name !== undefined) {
      if (this.kindOf(name) === 'word') return () => name;
      this.names.add(name);
      return (scope) => scope(name);
    }
    const node = expression as jsep.CoreExpression;
    if (node.type === 'BinaryExpression') return this.binary(node);
    if (node.type === 'Literal' && node.value !== null)
      return () => (typeof node.value === 'string' ? node.value : Number(node.value));
    if (node.type !== 'UnaryExpression' || !['!', '-'].includes(node.operator))
      throw new UsageError('expected one comparison, or several joined by && or ||');
    const operand = this.compile(node.argument);
    return (scope) => {
      const value = operand(scope);
      if (value === undefined) return undefined;
      return node.operator === '!' ? Number(numberOf(value) === 0) : -numberOf(value);
    };
  }

  private binary({ operator, left, right }: jsep.BinaryExpression): Evaluate {
    if (isChain(operator, operatorOf(left), operatorOf(right))) throw new UsageError(CHAIN);
    const sides = [this.compile(left), this.compile(right)];
    if (operator === '&&' || operator === '||') {
      const decisive = Number(operator === '||');
      return (scope) => {
        const truths = sides
          .map((side) => side(scope))
          .map((value) => (value === undefined ? undefined : Number(numberOf(value) !== 0)));
        return truths.includes(decisive) ? decisive : truths.includes(undefined) ? undefined : 1 - decisive;
      };
    }
    const arithmetic = ARITHMETIC[operator];
    if (!arithmetic && operator !== '==' && operator !== '!=')
      throw new UsageError(`there is no operator ${operator} here`);
    return (scope) => {
      const [first, second] = sides.map((side) => side(scope));
      if (first === undefined || second === undefined) return undefined;
      if (arithmetic) return Number(arithmetic(numberOf(first), numberOf(second)));
      return Number((spelt(first) === spelt(second)) === (operator === '=='));
    };
  }
}
