import type { Stats } from '../../templates/sim/runtime/records.js';
import { groupBy } from '../model/group-by.js';
import type { Action } from '../model/isa/types.js';
import type { Machine } from '../model/machine.js';
import type { Plan } from '../model/pipeline/steps.js';
import type { Activity } from './activity.js';
import { sum } from './elements.js';

/** The counts of one run: its statistics, filled in from the program's activity. */
export class Work {
  readonly cycles: number;
  /** Operations that were fetched and then discarded. */
  readonly discarded: number;
  readonly fetched: number;
  /** How often each plan runs. An operation with several takes each equally often. */
  readonly plans: readonly { readonly plan: Plan; readonly times: number }[];

  constructor(
    { pipeline }: Machine,
    readonly stats: Stats,
    private readonly activity: Activity,
  ) {
    const {
      instructions,
      cycles = instructions,
      stalls: { branch = 0, refetch = 0, exception = 0 } = {},
    } = stats;
    this.cycles = cycles;
    this.discarded = (branch + refetch + exception) * pipeline.fetchPort.capacity;
    this.fetched = instructions + this.discarded;
    this.plans = groupBy(pipeline.plans, ({ action }) => action).flatMap((plans) =>
      plans.map((plan) => ({
        plan,
        times: this.scaled(activity.operations, plan.action.name) / plans.length,
      })),
    );
  }

  /** The sum of something over all operations that ran. */
  total(of: (action: Action) => number): number {
    return sum(this.plans.map(({ plan, times }) => times * of(plan.action)));
  }

  elementsOf(operation: string): number {
    return this.scaled(this.activity.elements, operation);
  }

  private scaled(shares: Activity['operations'], name: string): number {
    return Object.hasOwn(shares, name) ? shares[name] * this.stats.instructions : 0;
  }
}
