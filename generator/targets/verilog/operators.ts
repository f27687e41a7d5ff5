import { isConstant, isShift, rewriter, type Rewrite } from '../../model/expr/build.js';
import { nodesOf, type Expr } from '../../model/expr/expr.js';
import { groupBy } from '../../model/group-by.js';
import type { Action } from '../../model/isa/types.js';
import { aluUses, buildAlu, fitsAlu } from './alu.js';
import type { SharedDispatch } from './shared-dispatch.js';
import { buildShifter } from './shifter.js';

/** An operator as some operations use it. */
export interface Use {
  readonly node: Expr;
  readonly actions: readonly Action[];
}

/** The uses that one piece of hardware serves. */
export type Sharing = readonly Use[];

/** Below this, the multiplexers and their control cost more than sharing saves. */
const NARROWEST = 8;
/** How many adders a multiplier, a divider or a floating-point module counts for in `depthOf`. */
const SLOW = 8;

function isWide({ args }: Expr): boolean {
  return args.length === 2 && args[0].width >= NARROWEST;
}

function isVariableShift(node: Expr): boolean {
  return node.kind === 'binary' && isShift(node.operator) && isWide(node) && !node.args.some(isConstant);
}

/**
 * How many operators stand in a row up to a value. Only those at one depth share hardware, which so
 * closes no loop and makes no path pass more operators than some operation's does.
 */
function depthOf(slowNets: ReadonlySet<Expr>, nodes: readonly Expr[]): Map<Expr, number> {
  const depths = new Map<Expr, number>();
  for (const node of nodes) {
    const isSlow =
      slowNets.has(node) ||
      node.kind === 'float' ||
      (node.kind === 'binary' && /mul|div|rem/.test(node.operator));
    const own = isSlow ? SLOW : Number(isWide(node) && (isVariableShift(node) || fitsAlu(node)));
    depths.set(node, own + Math.max(0, ...node.args.map((arg) => depths.get(arg)!)));
  }
  return depths;
}

/** Each shift goes to the first shifter that its operations do not use yet. */
function shifterUses(uses: readonly Use[]): Sharing[] {
  const shifters: Use[][] = [];
  for (const use of uses) {
    const free = shifters.find((others) =>
      others.every(({ actions }) => !actions.some((action) => use.actions.includes(action))),
    );
    if (free) free.push(use);
    else shifters.push([use]);
  }
  return shifters;
}

/** Gives the operations of a unit adders, comparators, bitwise logic and shifters in common. */
export function shareOperators(steps: SharedDispatch, slowNets: ReadonlySet<Expr>): void {
  const users = new Map<Expr, Action[]>();
  for (const { action, values } of steps.dispatch.cases)
    for (const node of nodesOf(values.filter((value) => value !== undefined)))
      if (!users.get(node)?.push(action)) users.set(node, [action]);
  const depths = depthOf(slowNets, [...users.keys()]);
  const uses = [...users].flatMap(([node, actions]) => (isWide(node) ? [{ node, actions }] : []));
  const shared = new Map<Expr, Expr>();
  const afterSharing = (): Rewrite => rewriter((expr) => shared.get(expr));

  const shallowFirst = uses.toSorted((a, b) => depths.get(a.node)! - depths.get(b.node)!);
  for (const alike of groupBy(shallowFirst, ({ node }) => `${depths.get(node)} ${node.args[0].width}`)) {
    const kinds = [
      { build: buildAlu, sharings: aluUses(alike.filter(({ node }) => fitsAlu(node))) },
      { build: buildShifter, sharings: shifterUses(alike.filter(({ node }) => isVariableShift(node))) },
    ];
    for (const { build, sharings } of kinds)
      for (const sharing of sharings.filter(({ length }) => length > 1))
        for (const [node, result] of build(steps, sharing, afterSharing())) shared.set(node, result);
  }
  const rewrite = afterSharing();
  steps.rewrite(() => rewrite);
}
