import { constant, isConstant } from '../model/expr/build.js';
import { evaluator } from '../model/expr/evaluate.js';
import { bitsRead } from '../model/expr/exhaust.js';
import type { Expr } from '../model/expr/expr.js';
import { usesDataPort } from '../model/isa/accesses.js';
import type { Action, SlotRule } from '../model/isa/types.js';
import type { Machine } from '../model/machine.js';
import { isPredictable } from '../model/pipeline/branch-facts.js';
import type { Plan } from '../model/pipeline/steps.js';

/** What operations that leave the decoding unit together have only so much of: a bundle's rules, or those of W2 and W4. */
export function slotRulesOf({ isa, pipeline: { wide, plans, decodeUnit } }: Machine): readonly SlotRule[] {
  if (!wide) return [];
  const oneFor = (name: string, takes: (plan: Plan) => unknown): SlotRule => ({
    name,
    most: 1,
    uses: new Map(plans.filter(takes).map(({ action }) => [action, constant(1, 1)])),
  });
  if (isa.bundles) {
    const { longest, rules } = isa.bundles;
    const length = { ...oneFor('a place in the bundle', () => true), most: longest };
    return longest < decodeUnit.capacity ? [...rules, length] : rules;
  }
  return [
    oneFor('the path to the PC', isPredictable),
    ...(wide.outline.hasWindow
      ? []
      : [oneFor('the data port', ({ action }) => usesDataPort(action.behaviour))]),
  ];
}

function amountsOf(use: Expr | undefined): number[] {
  if (!use || isConstant(use)) return [Number(use?.value ?? 0)];
  const words = bitsRead(use).reduce(
    (lower, [, bit]) => [...lower, ...lower.map((word) => word | (1n << BigInt(bit)))],
    [0n],
  );
  return [...new Set(words.map((word) => Number(evaluator(() => word)(use))))].sort((a, b) => b - a);
}

/** Each way in which an operation's words take of the rules, with words for what sets it apart. */
export function demandsOf(
  rules: readonly SlotRule[],
  action: Action,
): { amounts: number[]; words: string[] }[] {
  return rules.reduce(
    (partial, { name, uses }) =>
      partial.flatMap(({ amounts, words }) =>
        amountsOf(uses.get(action)).map((amount, _, all) => ({
          amounts: [...amounts, amount],
          words: all.length > 1 ? [...words, `${name} × ${amount}`] : words,
        })),
      ),
    [{ amounts: [] as number[], words: [] as string[] }],
  );
}
