import { statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { UsageError } from '../adl/errors.js';
import { createExecutor, type ExecutorOptions } from '../jobs/create.js';
import type { Settled } from '../jobs/executor.js';
import type { Machine } from '../model/machine.js';
import {
  digestOf,
  inputOf,
  PROGRAM_TASK,
  programOf,
  reportOf,
  type PlannedProgram,
  type Recipe,
} from './program-task.js';
import type { ProgramReport, VerifyReport } from './reports.js';
import { verifyProgram } from './verify-program.js';
import { buildBench, checkRequest, disposeBench } from './verify.js';

/** A program whose workers or tasks kept dying. */
export interface LostProgram {
  readonly name: string;
  readonly cause: string;
}

export interface RegressionReport extends VerifyReport {
  readonly lost?: readonly LostProgram[];
}

export interface RegressionOptions extends ExecutorOptions {
  /** These two hear of the programs in their order. */
  readonly onReport?: (report: ProgramReport) => void;
  readonly onLost?: (program: LostProgram) => void;
  /** Surrounds the part that the executor runs, and may cancel it. */
  readonly cancellable: (work: (signal: AbortSignal) => Promise<void>) => Promise<void>;
}

/** A pipe can be read only once, and by this process. */
function isRereadable(path: string): boolean {
  const isFile = statSync(path, { throwIfNoEntry: false })?.isFile() ?? true;
  return isFile && !/^\/(dev\/(fd|stdin)|proc)\b/.test(resolve(path));
}

/**
 * Each worker must first do all that this process had done by its first report, so workers pay only if they
 * save more than that. The first program also warms the generator up, and counts only for what it took
 * beyond the time to build the bench.
 */
export function workersPay(
  workers: number,
  benchMs: number,
  programMs: readonly number[],
  left: number,
): boolean {
  const [first, ...others] = programMs;
  const warmUp = Math.min(first, benchMs);
  const recent = others.slice(-5);
  const each = recent.length > 0 ? Math.min(...recent) : first - warmUp;
  return each * (left - Math.ceil(left / workers)) > 3 * (benchMs + warmUp);
}

/** Like `verify`, but over an executor. Locally, with no number of jobs asked for, it begins in this process. */
export async function runRegression(
  machine: Machine,
  recipe: Recipe,
  programs: readonly PlannedProgram[],
  options: RegressionOptions,
): Promise<RegressionReport> {
  checkRequest(machine, programs, recipe.options);
  const executor = createExecutor(options);
  const isSlurm = options.executor === 'slurm';
  const pipe = [recipe.spec, recipe.options.smv].find((path) => path !== undefined && !isRereadable(path));
  if (pipe && isSlurm) throw new UsageError(`Slurm's tasks cannot read ${pipe}; give a file`);
  const workers = options.jobs ?? availableParallelism();
  const maySpread = isSlurm || (!pipe && workers > 1 && programs.length > 1);
  const digest = maySpread ? digestOf(recipe) : '';

  const reports: ProgramReport[] = [];
  const lost: LostProgram[] = [];
  const take = (report: ProgramReport): void => {
    reports.push(report);
    options.onReport?.(report);
  };

  // Built in any case: faults show once, and Verilator's program is in the cache before workers want it.
  const bench = await buildBench(machine, { ...recipe.options, onProgress: options.onMessage });
  // Workers need not wait for Verilator, so only this process's own time counts.
  const benchMs = Math.min(performance.now(), process.cpuUsage().user / 1000);
  try {
    const programMs: number[] = [];
    const isTimeToSpread = (): boolean =>
      isSlurm ||
      options.jobs !== undefined ||
      (reports.length > 0 && workersPay(workers, benchMs, programMs, programs.length - reports.length));
    while (reports.length < programs.length && !(maySpread && isTimeToSpread())) {
      const start = performance.now();
      take(await verifyProgram(bench, programOf(machine, programs[reports.length])));
      programMs.push(performance.now() - start);
    }
  } finally {
    disposeBench(bench);
  }

  const rest = programs.slice(reports.length);
  const early = new Map<number, Settled<Parameters<typeof reportOf>[0]>>();
  let next = 0;
  const deliver = (index: number): void => {
    const settled = early.get(index)!;
    early.delete(index);
    if (settled.kind === 'done') return take(reportOf(settled.output));
    lost.push({ name: rest[index].name, cause: settled.cause });
    options.onLost?.(lost.at(-1)!);
  };
  if (rest.length > 0) {
    const inputs = rest.map((program) => inputOf(recipe, digest, program));
    await options.cancellable((signal) =>
      executor
        .run(PROGRAM_TASK, {
          inputs,
          signal,
          onSettled(index, settled) {
            early.set(index, settled);
            while (early.has(next)) deliver(next++);
          },
        })
        .finally(() => executor.close()),
    );
    // After a cancellation, there are gaps.
    for (const index of [...early.keys()].sort((one, other) => one - other)) deliver(index);
  }
  const ok = reports.length === programs.length && reports.every((report) => report.ok);
  return { ok, programs: reports, ...(lost.length > 0 && { lost }) };
}
