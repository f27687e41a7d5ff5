import type { Ref } from '../expr/expr.js';
import { groupBy } from '../group-by.js';
import type { Fields } from '../pipeline/fields.js';
import type { Plan } from '../pipeline/steps.js';
import type { Unit } from '../pipeline/structure.js';
import { runsAlone } from './design.js';

/** What an operation does in a unit, and how far it has got there. */
function stateIn(unit: Unit, { route, steps, finish, resolver }: Plan, faulted: Ref): string {
  const side = (other?: Unit): number => Math.sign(route.indexOf(other!) - route.indexOf(unit));
  return [
    steps.filter((step) => step.unit === unit).map(({ field, value }) => `${field.id}=${value.id}`),
    [...finish.values()].map(side),
    resolver && side(resolver),
    steps.some((step) => step.field === faulted && side(step.unit) >= 0),
  ].join('/');
}

/**
 * The plans that are built. A lane knows an operation but not its route, so two routes must agree in every unit that they
 * share. An operation that runs alone finds every unit free, and needs only its first.
 */
export function usedPlans(plans: readonly Plan[], { faulted }: Fields): Plan[] {
  const agree = (a: Plan, b: Plan): boolean =>
    a.route.every(
      (unit) => !b.route.includes(unit) || stateIn(unit, a, faulted) === stateIn(unit, b, faulted),
    );
  return groupBy(plans, ({ action }) => action).flatMap(([first, ...others]) =>
    (runsAlone(first) ? [] : others).reduce(
      (kept, plan) => (kept.every((one) => agree(one, plan)) ? [...kept, plan] : kept),
      [first],
    ),
  );
}
