import { all, any, constant, equal, FALSE, not, plus, rewriter, TRUE } from '../expr/build.js';
import type { Expr, Ref } from '../expr/expr.js';
import { groupBy } from '../group-by.js';
import type { Action } from '../isa/types.js';
import type { Primitive } from '../netlist/netlist.js';
import type { PlanTest, Seat } from './seat.js';
import type { Phase } from './steps.js';
import { cyclesIn } from './structure.js';

const PRIMITIVES: Record<Phase, Primitive> = { execute: 'execute', load: 'memory', host: 'writeback' };

export const loads: PlanTest = ({ action }) => action.behaviour.accesses.some(({ stored }) => !stored);
export const stores: PlanTest = ({ action }) => action.behaviour.accesses.some(({ stored }) => stored);
export const issuesVector: PlanTest = ({ action }) => action.behaviour.command?.vector;
export const changesMemory: PlanTest = (plan) => stores(plan) || issuesVector(plan);

/** Timing rule 2. Returns whether the operation needs more cycles here. */
export function buildTimer(stage: Seat): Expr {
  const { unit, pipeline, elapsed } = stage;
  if (!elapsed) return FALSE;
  const timings = [...new Set(stage.plans.map((plan) => stage.timingOf(plan)))].filter(
    (cycles) => cycles > 1,
  );
  const zero = constant(0, elapsed.width);
  const unfinished = timings.map((cycles) => {
    const takes = stage.trait(
      `takes_${cycles}_in_${unit.name}`,
      ({ action }) => cyclesIn(unit, action) === cycles,
    );
    return all(takes, not(equal(elapsed, cycles - 1)));
  });
  stage.afterControl.push(() =>
    pipeline.netlist.update(stage.scope, 'controller', [
      { when: any(stage.advance, stage.flush), assignments: [{ target: elapsed, value: zero }] },
      {
        when: all(stage.stalls.get('busy')!, not(stage.lacksOperand)),
        assignments: [{ target: elapsed, value: plus(elapsed, 1) }],
      },
    ]),
  );
  return any(...unfinished);
}

interface DispatchContext {
  readonly when: Expr;
  readonly settled: Expr;
  readonly prefix?: string;
  /** The behaviours' leaves that exist only in this phase, and their nets. */
  readonly leaves?: readonly (readonly [Expr, Expr])[];
}

/** Builds the steps of one phase, and returns the new value of each field that they compute. */
export function buildSteps(
  stage: Seat,
  phase: Phase,
  { when, settled, prefix, leaves = [] }: DispatchContext,
): Map<Ref, Ref> {
  const { unit, pipeline } = stage;
  // The plans of one action differ only on twin paths, so here the first stands for all.
  const plans = groupBy(stage.plans, ({ action }) => action).map(([first]) => first);
  const working = plans
    .map(({ action, steps }) => ({
      action,
      steps: steps.filter((step) => step.unit === unit && step.phase === phase),
    }))
    .filter(({ steps }) => steps.length > 0);
  const computed = [...new Set(working.flatMap(({ steps }) => steps.map(({ field }) => field)))];
  if (computed.length === 0) return new Map();

  const nets = new Map([...pipeline.controlValues, ...leaves]);
  const bind = rewriter((expr) => nets.get(expr) ?? (expr.kind === 'ref' ? stage.get(expr) : undefined));
  const isRare = phase !== 'load' && working.length * 2 < plans.length;
  const name = `${phase === 'host' ? 'asks_host' : 'works'}_in_${unit.name}`;
  const hasWork = isRare
    ? stage.trait(name, (plan) => working.some(({ action }) => action === plan.action))
    : TRUE;
  const outputs = computed.map((carried) => stage.netFor(carried, prefix));
  const workersOn = (wanted: readonly Ref[]): Map<Ref, Set<Action>> =>
    new Map(
      wanted.map((carried) => [
        outputs[computed.indexOf(carried)],
        new Set(
          working.flatMap(({ action, steps }) =>
            steps.some(({ field }) => field === carried) ? [action] : [],
          ),
        ),
      ]),
    );
  const record = computed.filter((carried) =>
    [pipeline.fields.exception, pipeline.fields.detail].includes(carried),
  );
  // A flag that no step sets is false, and that matters.
  const isNew = (carried: Ref): boolean =>
    carried.width > 1 &&
    !record.includes(carried) &&
    !stage.receives(carried) &&
    !stage.computed.has(carried);
  pipeline.netlist.blocks.push({
    kind: 'dispatch',
    unit: stage.scope,
    primitive: PRIMITIVES[phase],
    action: stage.get(pipeline.fields.action),
    when: all(when, hasWork),
    settled,
    outputs,
    results: outputs.filter((output) => pipeline.netlist.nets.get(output)!.kind === 'value'),
    users: workersOn(computed.filter(isNew)),
    raisers: workersOn(record),
    defaults: computed.map((carried) => (phase === 'load' ? constant(0, carried.width) : stage.get(carried))),
    cases: working.map(({ action, steps }) => ({
      action,
      values: computed.map((carried) => {
        const step = steps.find(({ field }) => field === carried);
        return step && bind(step.value);
      }),
    })),
  });
  return new Map(computed.map((carried, position) => [carried, outputs[position]]));
}
