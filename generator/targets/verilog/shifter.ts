import { binary, concat, extend, FALSE, slice, type Rewrite } from '../../model/expr/build.js';
import { MAX_WIDTH, type BinaryOperator, type Expr } from '../../model/expr/expr.js';
import { groupBy } from '../../model/group-by.js';
import type { Sharing } from './operators.js';
import type { SharedDispatch } from './shared-dispatch.js';

function operatorOf(node: Expr): BinaryOperator {
  return (node as Expr & { kind: 'binary' }).operator;
}

function reversed(value: Expr): Expr {
  return concat(...Array.from({ length: value.width }, (_, bit) => slice(value, bit, 1)));
}

/** One shifter for all of some shifts. Returns what takes the place of each. */
export function buildShifter(steps: SharedDispatch, sharing: Sharing, rewrite: Rewrite): [Expr, Expr][] {
  const kinds = groupBy(sharing, ({ node }) => operatorOf(node));
  const [{ node: first }] = sharing;
  const { width } = first;
  // The widest values leave no room for a bit of fill.
  if (kinds.length > 1 && width === MAX_WIDTH)
    return kinds.flatMap((alike) => (alike.length > 1 ? buildShifter(steps, alike, rewrite) : []));

  const isTurned = (node: Expr): boolean => kinds.length > 1 && operatorOf(node) === 'shl';
  const amountWidth = Math.max(...sharing.map(({ node }) => node.args[1].width));
  const turns = sharing.some(({ node }) => isTurned(node));
  const nodes = new Map(
    sharing.flatMap(({ node, actions }) => actions.map((action) => [action, node] as const)),
  );
  const [input] = steps.choose(
    ['shifter_input'],
    `What a shared shifter shifts.${turns ? ' It goes only to the right, so a left shift reverses the bits.' : ''}`,
    nodes,
    (node) => [isTurned(node) ? reversed(rewrite(node.args[0])) : rewrite(node.args[0])],
  );
  const [amount, fill] = steps.choose(['shift_amount', 'shift_fill'], undefined, nodes, (node) => {
    const [value, by] = node.args.map(rewrite);
    const fills = kinds.length > 1 && operatorOf(node) === 'ashr';
    return [extend(by, amountWidth), fills ? slice(value, width - 1, 1) : FALSE];
  });
  const shifted = steps.signal(
    'shifted',
    fill === FALSE
      ? binary(kinds.length > 1 ? 'lshr' : operatorOf(first), input, amount)
      : binary('ashr', concat(fill, input), amount),
  );
  const result = slice(shifted, 0, width);
  return sharing.map(({ node }) => [node, isTurned(node) ? reversed(result) : result]);
}
