import { TRUE } from '../model/expr/build.js';
import { groupBy } from '../model/group-by.js';
import { actionsOf } from '../model/isa/steps.js';
import type { Action, Operation, OperationStep, SlotRule } from '../model/isa/types.js';
import type { Machine } from '../model/machine.js';
import type { Route } from '../model/pipeline/layout.js';
import type { Plan } from '../model/pipeline/steps.js';
import { routesInOrder } from '../model/wide/design.js';
import { passagesOf, type Passage } from './passage.js';
import { demandsOf, slotRulesOf } from './slot-rules.js';

/** One way in which an operation may run. */
export interface Binding {
  readonly route: Route;
  /** What the program decides, as against the route, which the processor does. */
  readonly variant: string;
  readonly words: readonly string[];
  readonly passages: readonly Passage[];
  /** How much it takes of each slot rule. */
  readonly demand: readonly number[];
}

interface Variant {
  readonly actions: readonly Action[];
  readonly words: readonly string[];
}

const MOST_VARIANTS = 512;

/** How often a step may run. */
function countsOf({ enabled }: OperationStep): number[] {
  if (enabled.kind === 'const') return [enabled.value.toString(2).replaceAll('0', '').length];
  return Array.from({ length: enabled.width + 1 }, (_, count) => count);
}

export function hasTooManyVariants({ steps }: Operation): boolean {
  return steps.reduce((product, step) => product * countsOf(step).length, 1) > MOST_VARIANTS;
}

/** Whether a step reads a register that an earlier part of its operation writes, whatever the operands are. */
export function feedsItself(operation: Operation): boolean {
  const behaviours = actionsOf(operation).map(({ behaviour }) => behaviour);
  return behaviours.some(({ sources }, at) =>
    behaviours
      .slice(0, at)
      .flatMap(({ writes }) => writes)
      .some((write) => sources.some(({ file, index }) => file === write.file && index === write.index)),
  );
}

/** With too many, only the shortest and the longest. */
function stepVariants(operation: Operation): Variant[] {
  const choices = operation.steps.map(countsOf);
  const combinations = hasTooManyVariants(operation)
    ? [0, -1].map((end) => choices.map((counts) => counts.at(end)!))
    : choices.reduce<number[][]>(
        (partial, counts) => partial.flatMap((before) => counts.map((count) => [...before, count])),
        [[]],
      );
  return combinations.map((counts) => ({
    actions: [
      operation,
      ...operation.steps.flatMap(({ action }, at) => Array<Action>(counts[at]).fill(action)),
    ],
    words: counts.flatMap((count, at) => (choices[at].length > 1 ? [`step ${at + 1} × ${count}`] : [])),
  }));
}

function mayOmitAccess({ behaviour: { accesses, command } }: Action): boolean {
  return [...accesses, command].some((use) => use && use.when !== TRUE);
}

/** Finds the ways in which the operations of a processor may run. */
export class Binder {
  private readonly plans: ReadonlyMap<Action, readonly Plan[]>;
  private readonly tried?: readonly Route[];
  private readonly rules: readonly SlotRule[];

  constructor(private readonly machine: Machine) {
    this.plans = new Map(
      groupBy(machine.pipeline.plans, ({ action }) => action).map((own) => [own[0].action, own]),
    );
    this.rules = slotRulesOf(machine);
    const { pipeline } = machine;
    if (pipeline.wide) this.tried = routesInOrder({ plans: pipeline.plans, structure: pipeline });
  }

  /** Each of an operation's paths, with each number of steps, and with and without an access that has a condition. */
  bindingsOf(operation: Operation): Binding[] {
    const twins = this.routesOf(operation);
    return stepVariants(operation).flatMap(({ actions, words }) =>
      (actions.some(mayOmitAccess) ? [true, false] : [true]).flatMap((makesAccess) =>
        demandsOf(this.rules, operation).flatMap((demand) =>
          twins.map((route) => {
            const decided = [...words, ...(makesAccess ? [] : ['no access']), ...demand.words];
            const apart = route.filter((unit) => !twins.every((twin) => twin.includes(unit)));
            const chosen = actions.map((action) =>
              this.plans.get(action)!.find((plan) => plan.route === route)!,
            );
            return {
              route,
              variant: decided.join(),
              words: [...apart.map(({ name }) => `via ${name}`), ...decided],
              passages: passagesOf(this.machine, chosen, makesAccess),
              demand: demand.amounts,
            };
          }),
        ),
      ),
    );
  }

  /** In the order in which it tries them: in a wide pipeline, by rule W5. */
  private routesOf(operation: Operation): readonly Route[] {
    const twins = this.machine.pipeline.routes.get(operation)!;
    return this.tried?.filter((path) => twins.includes(path)) ?? twins;
  }
}
