import { resolve } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { cacheFolder } from '../adl/cache-folder.js';
import { UsageError } from '../adl/errors.js';
import { checkTemplateFolder } from '../checks/check.js';
import { createExecutor, type ExecutorOptions } from '../jobs/create.js';
import type { Executor } from '../jobs/executor.js';
import { commandsOf } from './commands.js';
import { Conditions } from './conditions.js';
import { metricOf, METRICS, objectivesOf, type MetricName } from './metrics.js';
import { paretoFront, type Costs } from './pareto.js';
import { cachedSteps, keep, whyNoCache } from './point/cache.js';
import { evaluate, POINT_TASK, type Evaluation, type PointJob } from './point/job.js';
import { Keyring } from './point/keys.js';
import { findingsOf, withOddEndings } from './points.js';
import { RESULTS_FORMAT, RESULTS_VERSION, type Point, type StudyResults } from './results.js';
import { planSearch, type Plan } from './search/search.js';
import { Space, type Design } from './space.js';
import { DEFAULT_MAX_CYCLES, synthesizes, type Study } from './study.js';

export interface ExploreOptions extends ExecutorOptions {
  /** The folder in which results are kept, or false for none. By default one in the user's cache folder. */
  readonly cache?: string | false;
  /** Measures every point again, and keeps the new results. */
  readonly fresh?: boolean;
  /** Ends the study early. Its results then have the points that were finished. */
  readonly signal?: AbortSignal;
  /** Hears how many points there will be, at most. */
  readonly onPlan?: (points: number) => void;
  /** Hears of each point as it is finished, in any order. Its `pareto` is not yet set. */
  readonly onPoint?: (point: Point) => void;
}

/** Between two looks for Ctrl-C. */
const LOOKUPS_AT_A_TIME = 200;

const CHANGED =
  'a spec, program, template or tool changed while the study ran, or differs on a node. Run it again once they are settled';

function costsOf(point: Point, objectives: readonly MetricName[]): Costs | undefined {
  const costs = objectives.flatMap((name) => {
    const value = metricOf(point, name);
    return value === undefined ? [] : METRICS[name].moreIsBetter ? -value : value;
  });
  return costs.length === objectives.length ? costs : undefined;
}

/** The settings in which some points differ. */
function knobsOf(points: readonly Point[]): string[] {
  const names = new Set(points.flatMap(({ params }) => Object.keys(params)));
  return [...names].filter((name) => points.some(({ params }) => params[name] !== points[0].params[name]));
}

class Exploration {
  private readonly space: Space;
  private readonly conditions: Conditions;
  private readonly objectives: readonly MetricName[];
  private readonly plan: Plan;
  private readonly keyring = new Keyring();
  private readonly cache?: string;
  private readonly stop = new AbortController();
  /** By id less one. A study that ends early leaves holes. */
  private readonly points: (Point | undefined)[] = [];
  private unfinished?: string;

  constructor(
    private readonly study: Study,
    private readonly options: ExploreOptions,
  ) {
    if (study.templates !== undefined) checkTemplateFolder(study.templates);
    if (study.sequential && !study.schedule) throw new UsageError('--sequential needs --schedule');
    this.space = new Space(study);
    this.conditions = new Conditions(study, this.space);
    this.objectives = objectivesOf(study);
    this.plan = planSearch(study, this.space, (genes) => this.conditions.allow(this.space.designOf(genes)));
    const cache = options.cache === false ? undefined : resolve(options.cache ?? cacheFolder('studies'));
    const fault = cache && whyNoCache(cache);
    if (fault) options.onMessage?.(`warning: results cannot be kept in ${cache}: ${fault}`);
    else this.cache = cache;
  }

  async run(executor: Executor): Promise<StudyResults> {
    const { space, plan, options, points } = this;
    const signal = AbortSignal.any([this.stop.signal, ...(options.signal ? [options.signal] : [])]);
    // A file that cannot be read is reported before any work, whether or not the search would come to it.
    for (const base of space.bases) await this.jobOf(base);
    if (plan.total > 0) options.onPlan?.(plan.total);
    for (let next = plan.search.next(); !next.done;) {
      const first = points.length;
      await this.measure(
        next.value.map((genes) => space.designOf(genes)),
        executor,
        signal,
      );
      const batch = points.slice(first).filter((point) => point !== undefined);
      if (batch.length < next.value.length || signal.aborted) {
        this.unfinished ??= 'interrupted';
        break;
      }
      next = plan.search.next(
        batch.map((point) => ({ costs: costsOf(point, this.objectives), unmet: point.unmet.length })),
      );
    }
    if (points.length === 0)
      throw new UsageError(`no point meets the conditions: ${this.study.where?.join('; ')}`);
    return this.results();
  }

  private async measure(designs: readonly Design[], executor: Executor, signal: AbortSignal): Promise<void> {
    const first = this.points.length + 1;
    this.points.length += designs.length;
    const waiting: { at: number; job: PointJob }[] = [];
    for (const [at, design] of designs.entries()) {
      if (at % LOOKUPS_AT_A_TIME === 0) await setImmediate();
      if (signal.aborted) return;
      const job = await this.jobOf(design);
      const known = await evaluate(job, cachedSteps(job));
      if (known) this.record(first + at, design, known, true);
      else waiting.push({ at, job });
    }
    if (waiting.length === 0) return;
    await executor.run(POINT_TASK, {
      inputs: waiting.map(({ job }) => job),
      signal,
      onSettled: (index, settled) => {
        const { at, job } = waiting[index];
        const record = (evaluation: Evaluation): void =>
          this.record(first + at, designs[at], evaluation, false);
        if (settled.kind === 'failed') {
          record({ design: { warnings: [], fault: { status: 'failed', cause: settled.cause } }, runs: [] });
        } else if (settled.output === 'changed') {
          this.unfinished = CHANGED;
          this.stop.abort();
        } else {
          if (this.options.executor === 'slurm') keep(job, settled.output);
          record(settled.output);
        }
      },
    });
  }

  private async jobOf({ spec, params, programs }: Design): Promise<PointJob> {
    const { templates, maxCycles = DEFAULT_MAX_CYCLES, interrupts, schedule, sequential } = this.study;
    const { clock, device, liberty } = this.study;
    const inputs = {
      spec: resolve(spec),
      set: params,
      templates: templates && resolve(templates),
      programs: [...programs.values()].map((path) => resolve(path)),
      settings: { maxCycles, interrupts, schedule, sequential },
      synth: synthesizes(this.study) ? { clock, device, liberty: liberty && resolve(liberty) } : undefined,
    };
    return {
      ...inputs,
      keys: await this.keyring.keysOf(inputs),
      cache: this.cache,
      fresh: this.options.fresh,
    };
  }

  private record(id: number, design: Design, evaluation: Evaluation, cached: boolean): void {
    const findings = findingsOf(design, evaluation);
    const unmet = findings.status === 'ok' ? this.conditions.unmetBy(design, findings) : [];
    const point = {
      id,
      ...findings,
      unmet,
      pareto: false,
      cached,
      commands: commandsOf(id, design, findings.status, this.study),
    };
    this.points[id - 1] = point;
    this.options.onPoint?.(point);
  }

  private results(): StudyResults {
    const { study, objectives, unfinished } = this;
    const points = withOddEndings(this.points.filter((point) => point !== undefined));
    const eligible = points.filter((point) => point.unmet.length === 0 && costsOf(point, objectives));
    const front = new Set(paretoFront(eligible, (point) => costsOf(point, objectives)!).map(({ id }) => id));
    const isSound = points.every(({ status }) => status === 'ok' || status === 'invalid');
    return {
      format: RESULTS_FORMAT,
      version: RESULTS_VERSION,
      ok: unfinished === undefined && isSound && points.some(({ status }) => status === 'ok'),
      study,
      unfinished,
      search: this.plan.about,
      knobs: knobsOf(points),
      objectives,
      front: [...front],
      points: points.map((point) => ({ ...point, pareto: front.has(point.id) })),
    };
  }
}

/** Checks, generates and runs each point of a study. A point's fault is in its status, and stops no other. */
export async function explore(study: Study, options: ExploreOptions = {}): Promise<StudyResults> {
  const exploration = new Exploration(study, options);
  const executor = createExecutor(options);
  try {
    return await exploration.run(executor);
  } finally {
    await executor.close();
  }
}
