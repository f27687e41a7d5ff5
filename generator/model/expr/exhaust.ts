import { evaluator } from './evaluate.js';
import { nodesOf, type Expr, type Ref } from './expr.js';

const MOST_BITS = 14;
const answers = new Map<Expr, boolean>();

/** Each bit of a leaf that an expression reads. */
export function bitsRead(expr: Expr): (readonly [Ref, bigint])[] {
  const read = new Map<string, readonly [Ref, bigint]>();
  for (const node of nodesOf([expr])) {
    for (const leaf of node.args.filter((arg) => arg.kind === 'ref')) {
      const [low, width] = node.kind === 'slice' ? [node.low, node.width] : [0, leaf.width];
      for (let bit = low; bit < low + width; bit++) read.set(`${leaf.id} ${bit}`, [leaf, BigInt(bit)]);
    }
  }
  return [...read.values()];
}

/** Whether a condition holds for every value of its leaves. With too many bits to try, the answer is no. */
export function alwaysHolds(condition: Expr): boolean {
  if (!answers.has(condition)) {
    const bits = bitsRead(condition);
    const holdsFor = (_: unknown, values: number): boolean =>
      evaluator((leaf) =>
        bits.reduce(
          (value, [owner, bit], at) => (owner === leaf && (values >> at) & 1 ? value | (1n << bit) : value),
          0n,
        ),
      )(condition) === 1n;
    answers.set(
      condition,
      bits.length <= MOST_BITS && Array.from({ length: 2 ** bits.length }).every(holdsFor),
    );
  }
  return answers.get(condition)!;
}
