import { constant, isConstant, isZero, termsOf } from '../../model/expr/build.js';
import type { Expr } from '../../model/expr/expr.js';

/** Where the printer gets identifiers. */
export interface Signals {
  /** Whether a value goes by a name of its own. */
  hasName(expr: Expr): boolean;
  /** Bits of a value by name; the value is given one if it has none. */
  bitsOf(expr: Expr, low: number, width: number): string;
}

export function range(width: number): string {
  return width === 1 ? '' : `[${width - 1}:0]`;
}

export function literal(value: bigint | number, width: number): string {
  if (width === 1) return `1'b${value}`;
  return value < 256 ? `${width}'d${value}` : `${width}'h${value.toString(16)}`;
}

const INFIX = { add: '+', sub: '-', mul: '*', xor: '^', shl: '<<', lshr: '>>' } as const;

/** Whether an operator is printed inside `$unsigned(…)`. Told that a product is signed, synthesis trims the copies of the sign. */
function isWrapped(expr: Expr): boolean {
  if (expr.kind !== 'binary') return false;
  return (
    expr.operator === 'ashr' ||
    (expr.operator === 'mul' && expr.args.every((side) => side.kind === 'extend' && side.signed))
  );
}

function chainOf(expr: Expr): Expr[] {
  return expr.kind === 'mux' ? [expr, ...chainOf(expr.args[2])] : [];
}

/** Whether a chain of choices tests one value against constants that all differ, and ends in 0. */
function isLookup(expr: Expr): boolean {
  const chain = chainOf(expr);
  const tests = chain.flatMap(({ args }) => termsOf('or', args[0]));
  const isCase = (test: Expr): boolean =>
    test.kind === 'compare' &&
    test.operator === 'eq' &&
    test.args[0] === tests[0].args[0] &&
    isConstant(test.args[1]);
  return (
    chain.length > 3 &&
    isZero(chain.at(-1)!.args[2]) &&
    tests.every(isCase) &&
    new Set(tests).size === tests.length
  );
}

/**
 * Prints expressions as Verilog. Every operand is extended explicitly and every signed operator is
 * wrapped, so no context can change the width or the sign of anything.
 */
export class Printer {
  constructor(private readonly signals: Signals) {}

  print(expr: Expr): string {
    return this.signals.hasName(expr) ? this.signals.bitsOf(expr, 0, expr.width) : this.define(expr);
  }

  /** The value spelt out, even if it has a name. */
  define(expr: Expr): string {
    const [a, b, c] = expr.args;
    switch (expr.kind) {
      case 'const':
        return literal(expr.value, expr.width);
      case 'ref':
        return this.signals.bitsOf(expr, 0, expr.width);
      case 'not':
        if (a.kind === 'compare' && !this.signals.hasName(a)) return this.comparison(a, false);
        return `${expr.width === 1 ? '!' : '~'}${this.operand(a)}`;
      case 'compare':
        return this.comparison(expr, true);
      case 'binary':
        return this.binary(expr);
      case 'float':
        throw new Error(`${expr.operator} needs a module: see withFloatInstances`);
      case 'slice':
        return this.signals.bitsOf(a, expr.low, expr.width);
      case 'extend': {
        const added = expr.width - a.width;
        if (!expr.signed) return `{${literal(0, added)}, ${this.parts(a)}}`;
        return `{${added > 1 ? `{${added}{${this.sign(a)}}}` : this.sign(a)}, ${this.parts(a)}}`;
      }
      case 'concat':
        return `{${expr.args.map((part) => this.print(part)).join(', ')}}`;
      case 'mux':
        if (isLookup(expr)) return this.lookup(expr);
        return `${this.operand(a)} ? ${this.operand(b)} : ${c.kind === 'mux' ? this.print(c) : this.operand(c)}`;
    }
  }

  /** The value in brackets, if it has an operator. */
  operand(expr: Expr): string {
    const text = this.print(expr);
    const hasOperator =
      ['binary', 'compare', 'mux'].includes(expr.kind) ||
      (expr.kind === 'not' && expr.args[0].kind === 'compare');
    return hasOperator && !this.signals.hasName(expr) && !isWrapped(expr) ? `(${text})` : text;
  }

  /** With no priority among the values, synthesis needs about half the gates. */
  private lookup(expr: Expr): string {
    const zero = literal(0, expr.width);
    return chainOf(expr)
      .map(({ args: [when, value] }) => `(${this.operand(when)} ? ${this.operand(value)} : ${zero})`)
      .join(' | ');
  }

  private parts(expr: Expr): string {
    return expr.kind === 'concat' && !this.signals.hasName(expr)
      ? this.print(expr).slice(1, -1)
      : this.print(expr);
  }

  private sign(expr: Expr): string {
    if (isConstant(expr)) return literal(expr.value >> BigInt(expr.width - 1), 1);
    if (expr.kind === 'concat') return this.sign(expr.args[0]);
    return expr.kind === 'slice'
      ? this.signals.bitsOf(expr.args[0], expr.low + expr.width - 1, 1)
      : this.signals.bitsOf(expr, expr.width - 1, 1);
  }

  private comparison(expr: Expr & { kind: 'compare' }, holds: boolean): string {
    const [a, b] = expr.args.map((side) =>
      expr.operator === 'slt' ? `$signed(${this.print(side)})` : this.operand(side),
    );
    return `${a} ${expr.operator === 'eq' ? (holds ? '==' : '!=') : holds ? '<' : '>='} ${b}`;
  }

  private binary(expr: Expr & { kind: 'binary' }): string {
    const { operator, width } = expr;
    const [a, b] = expr.args;
    const signed = (symbol: string): string =>
      `$unsigned($signed(${this.print(a)}) ${symbol} $signed(${this.print(b)}))`;
    const unless = (divisor: bigint, result: () => string, rest: string): string => {
      const special = constant(divisor, width);
      if (isConstant(b)) return b === special ? result() : rest;
      return `(${this.operand(b)} == ${this.print(special)}) ? ${result()} : ${rest}`;
    };
    const allOnes = (): string => this.print(constant(-1, width));
    switch (operator) {
      case 'and':
      case 'or': {
        const symbol = (operator === 'and' ? '&' : '|').repeat(width === 1 ? 2 : 1);
        const terms = this.signals.hasName(a) ? expr.args : termsOf(operator, expr);
        return terms.map((term) => this.operand(term)).join(` ${symbol} `);
      }
      case 'ashr':
        return `$unsigned($signed(${this.print(a)}) >>> ${this.amount(b)})`;
      case 'shl':
      case 'lshr':
        return `${this.operand(a)} ${INFIX[operator]} ${this.amount(b)}`;
      case 'udiv':
        return unless(0n, allOnes, `${this.operand(a)} / ${this.operand(b)}`);
      case 'urem':
        return unless(0n, () => this.operand(a), `${this.operand(a)} % ${this.operand(b)}`);
      // Simulators disagree on the one quotient that overflows, so -1 never reaches the operator.
      case 'sdiv':
        return unless(
          0n,
          allOnes,
          unless(-1n, () => `-(${this.print(a)})`, signed('/')),
        );
      case 'srem':
        return unless(
          0n,
          () => this.operand(a),
          unless(-1n, () => literal(0, width), signed('%')),
        );
      default:
        if (operator === 'sub' && isZero(a)) return `-(${this.print(b)})`;
        if (isWrapped(expr)) return signed('*');
        return `${this.operand(a)} ${INFIX[operator]} ${this.operand(b)}`;
    }
  }

  private amount(expr: Expr): string {
    return isConstant(expr) && expr.value < 2n ** 31n ? `${expr.value}` : this.operand(expr);
  }
}
