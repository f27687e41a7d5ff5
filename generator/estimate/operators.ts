import { isConstant } from '../model/expr/build.js';
import { bitsFor, type Expr, type FloatOperator } from '../model/expr/expr.js';
import { floatFormat } from '../model/expr/float-value.js';
import { sum, type Tally } from './elements.js';

const DIVISIONS = ['udiv', 'sdiv', 'urem', 'srem'];

export function onesIn(value: bigint): number {
  return value.toString(2).replaceAll('0', '').length;
}

/** How many bits of a value are not constant. */
export function liveBits(expr: Expr): number {
  if (isConstant(expr)) return 0;
  if (expr.kind === 'extend' && !expr.signed) return liveBits(expr.args[0]);
  return expr.kind === 'concat' ? sum(expr.args.map(liveBits)) : expr.width;
}

/** The bits of the partial products that reach the result. */
function productBits({ width, args }: Expr): number {
  const [a, b] = args.map(liveBits);
  const fixed = args.find(isConstant);
  if (fixed) return Math.max(0, Math.min(onesIn(fixed.value), width - onesIn(fixed.value) + 1) - 1) * (a + b);
  return sum(Array.from({ length: a }, (_, row) => Math.min(b, width - row)));
}

/** `from` is the width of the operand. A division with `cycles` iterates. */
export function floatTally(operator: FloatOperator, width: number, from: number, cycles?: number): Tally {
  const digits = floatFormat(operator === 'itof' || operator === 'ftof' ? width : from).fractionBits + 1;
  const stages = (count: number, bits = digits): number => count * (bits + 8) * bitsFor(bits);
  if (operator === 'fadd' || operator === 'fsub') return { float: stages(4), adder: 2 * digits };
  if (operator === 'fmul') return { float: stages(2.5, 2 * digits), multiplier: digits ** 2 };
  if (operator === 'ftof') return { float: stages(width > from ? 0.7 : 2) };
  if (operator !== 'fdiv') return { float: stages(1.3, 32) };
  const steps = cycles ? Math.ceil((digits + 2) / (cycles - 2)) : digits + 2;
  const kept = cycles ? 3 * digits + 20 : 0;
  return { float: stages(4.5), divider: steps * digits, flipFlop: kept, mux: 1.5 * kept };
}

/** Whether an operator is so large that only the operations which use it are charged its energy. */
export function isLarge(expr: Expr): boolean {
  if (expr.kind === 'float') return true;
  return expr.kind === 'binary' && (expr.operator === 'mul' || DIVISIONS.includes(expr.operator));
}

/** The hardware of an expression's own operator, without its operands. */
export function operatorTally(expr: Expr): Tally {
  if (expr.kind === 'float') return floatTally(expr.operator, expr.width, expr.args[0].width);
  if (expr.kind !== 'mux' && expr.kind !== 'compare' && expr.kind !== 'binary') return {};
  const bits = expr.args.slice(-2).map(liveBits);
  const [both, either] = [Math.min(...bits), Math.max(...bits)];
  if (expr.kind === 'mux') return { mux: both, gate: either - both };
  switch (expr.operator) {
    case 'eq':
      return { xor: both, gate: either / 2 };
    case 'ult':
    case 'slt':
      return { halfAdder: both, gate: (either - both) / 2 };
    case 'add':
    case 'sub':
      return { adder: both, halfAdder: either - both };
    case 'and':
    case 'or':
      return { gate: both };
    case 'xor':
      return { xor: both };
    case 'shl':
    case 'lshr':
    case 'ashr':
      return {
        shifter: (bits[0] > 0 ? expr.width : expr.width / 4) * Math.min(bits[1], bitsFor(expr.width)),
      };
    case 'mul':
      return { multiplier: productBits(expr) };
    default:
      return { divider: (bits[0] || expr.width) * (bits[1] || expr.width / 4) };
  }
}
