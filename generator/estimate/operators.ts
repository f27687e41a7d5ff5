import { bitsFor, nodesOf, type Expr, type FloatOperator } from '../model/expr/expr.js';
import { floatFormat } from '../model/expr/float-value.js';
import { addTo, type Tally } from './elements.js';
import { Gates, HIGH, inverse, isFixed, LOW, type Bit, type Word } from './gates.js';

const LARGE = ['mul', 'udiv', 'sdiv', 'urem', 'srem'];

/** Whether an operator is so large that only the operations which use it are charged its energy. */
export function isLarge(expr: Expr): boolean {
  return expr.kind === 'float' || (expr.kind === 'binary' && LARGE.includes(expr.operator));
}

/** `from` is the width of the operand. A division with `cycles` iterates. */
export function floatTally(operator: FloatOperator, width: number, from: number, cycles?: number): Tally {
  const digits = floatFormat(operator === 'itof' || operator === 'ftof' ? width : from).fractionBits + 1;
  const stages = (count: number, bits = digits): number => count * (bits + 8) * bitsFor(bits);
  if (operator === 'fadd' || operator === 'fsub')
    return { float: stages(4), xor: 4 * digits, carry: 2 * digits };
  if (operator === 'fmul') return { float: stages(2.5, 2 * digits), multiplier: digits ** 2 };
  if (operator === 'ftof') return { float: stages(width > from ? 0.7 : 2) };
  if (operator !== 'fdiv') return { float: stages(1.3, 32) };
  const steps = cycles ? Math.ceil((digits + 2) / (cycles - 2)) : digits + 2;
  const kept = cycles ? 3 * digits + 20 : 0;
  return { float: stages(4.5), divider: steps * digits, flipFlop: kept, mux: 1.5 * kept };
}

/** Without the bits at the top that only repeat the sign, or are zero. */
function significant(word: Word): Word {
  let { length } = word;
  while (length > 1 && (word[length - 1] === word[length - 2] || word[length - 1] === LOW)) length--;
  return word.slice(0, length);
}

/** Builds each operator of an expression from gates. */
export class Operators extends Gates {
  /** Where the operators that `isLarge` names are counted. */
  large: Tally = {};
  private readonly divisions = new Map<string, Bit>();

  /** `args` are the bits of the operands, the lowest first. */
  apply(expr: Expr, args: readonly Word[]): Word {
    const [a, b] = args;
    const each = (bitAt: (at: number) => Bit): Word =>
      Array.from({ length: expr.width }, (_, at) => bitAt(at));
    switch (expr.kind) {
      case 'const':
        return each((at) => Number((expr.value >> BigInt(at)) & 1n));
      case 'ref':
        return this.unknown(expr.width);
      case 'not':
        return a.map(inverse);
      case 'slice':
        return a.slice(expr.low, expr.low + expr.width);
      case 'extend':
        return each((at) => a[at] ?? (expr.signed ? a.at(-1)! : LOW));
      case 'concat':
        return args.toReversed().flat();
      case 'mux':
        return b.map((bit, at) => this.mux(a[0], bit, args[2][at]));
      case 'float':
        addTo(this.large, floatTally(expr.operator, expr.width, a.length));
        return this.unknown(expr.width, args.flat());
      case 'compare':
        if (expr.operator === 'eq') return [inverse(this.any(a.map((bit, at) => this.xor(bit, b[at]))))];
        return [inverse(this.add(a, b.map(inverse), HIGH).at(-1)!)];
    }
    switch (expr.operator) {
      case 'and':
      case 'or':
      case 'xor': {
        const { operator } = expr;
        return a.map((bit, at) => this[operator](bit, b[at]));
      }
      case 'add':
        return this.add(a, b, LOW).slice(0, -1);
      case 'sub':
        return this.add(a, b.map(inverse), HIGH).slice(0, -1);
      case 'shl':
        return this.shiftRight(a.toReversed(), b, LOW).toReversed();
      case 'lshr':
      case 'ashr':
        return this.shiftRight(a, b, expr.operator === 'ashr' ? a.at(-1)! : LOW);
      case 'mul':
        return this.multiply(a, b);
      default:
        return this.unknown(expr.width, [this.divide(a, b, expr.operator.startsWith('s'))]);
    }
  }

  /** The sum, and then the carry. */
  private add(a: Word, b: Word, carry: Bit): Word {
    const sum = a.map((bit, at) => {
      const differs = this.xor(bit, b[at]);
      const result = this.xor(differs, carry);
      carry = isFixed(b[at])
        ? this.mux(bit, this.or(b[at], carry), this.and(b[at], carry))
        : this.mux(differs, carry, bit, 'carry');
      return result;
    });
    return [...sum, carry];
  }

  private shiftRight(value: Word, amount: Word, fill: Bit): Word {
    const stages = bitsFor(value.length);
    return [...amount.slice(0, stages), this.any(amount.slice(stages))].reduce(
      (word: Word, when, stage) =>
        word.map((bit, at) => this.mux(when, word[at + 2 ** stage] ?? fill, bit, 'shifter')),
      value,
    );
  }

  /** A column of partial products for each bit of the result. */
  private multiply(a: Word, b: Word): Word {
    const rowsOf = (word: Word): number[] =>
      significant(word).flatMap((bit, at) => (bit === LOW ? [] : [at]));
    const [rows, other] = rowsOf(a).length < rowsOf(b).length ? [rowsOf(a), b] : [rowsOf(b), a];
    let column = LOW;
    return a.map((bit, at) => {
      const products = rows.filter((row) => row <= at && other[at - row] !== LOW).length;
      return (column = this.node('multiplier', [column, bit, b[at]], products, this.large));
    });
  }

  /** One array gives the quotient and the remainder. */
  private divide(a: Word, b: Word, isSigned: boolean): Bit {
    const key = [isSigned, ...a, ...b].join();
    const size = significant(a).length * significant(b).length;
    if (!this.divisions.has(key))
      this.divisions.set(key, this.node('divider', [...a, ...b], size, this.large));
    return this.divisions.get(key)!;
  }
}

/** The hardware that computes some values by itself. */
export function hardwareOf(values: readonly Expr[]): { small: Tally; large: Tally } {
  const operators = new Operators();
  const words = new Map<Expr, Word>();
  for (const node of nodesOf(values))
    words.set(
      node,
      operators.apply(
        node,
        node.args.map((arg) => words.get(arg)!),
      ),
    );
  operators.count(values.flatMap((value) => words.get(value)!));
  return { small: operators.tally, large: operators.large };
}
