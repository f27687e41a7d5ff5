import { randomUUID } from 'node:crypto';
import { accessSync, constants, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileFault } from '../../../templates/sim/runtime/files.js';
import type { Synthesis } from '../results.js';
import type { CheckedDesign, Evaluation, MeasuredRun, PointJob, Steps } from './job.js';

const ENTRY_VERSION = 1;

interface Entry<Result> {
  readonly version: number;
  /** If the result has messages: the paths of the files that they may speak of. */
  readonly paths?: string;
  readonly result: Result;
}

/** Why results cannot be kept in a folder, if they cannot. */
export function whyNoCache(folder: string): string | undefined {
  try {
    mkdirSync(folder, { recursive: true });
    accessSync(folder, constants.W_OK);
    return undefined;
  } catch (error) {
    return fileFault(error);
  }
}

/** The place of one step's result. Entries appear whole or not at all, so any number of workers can share them. */
export class Slot<Result extends object> {
  private readonly file?: string;

  constructor(
    private readonly job: PointJob,
    key: string | undefined,
    private readonly pathsOf: (result: Result) => string | undefined = () => undefined,
  ) {
    if (job.cache !== undefined && key !== undefined)
      this.file = join(job.cache, key.slice(0, 2), `${key.slice(2)}.json`);
  }

  /** An entry that cannot be read is worked out again. */
  read(): Result | undefined {
    if (this.file === undefined || this.job.fresh) return undefined;
    try {
      const { version, paths, result } = JSON.parse(readFileSync(this.file, 'utf8')) as Entry<Result>;
      return version === ENTRY_VERSION && paths === this.pathsOf(result) ? result : undefined;
    } catch {
      return undefined;
    }
  }

  /** A full disk costs the entry, and not the point. */
  write(result: Result): void {
    if (this.file === undefined) return;
    const entry: Entry<Result> = { version: ENTRY_VERSION, paths: this.pathsOf(result), result };
    const draft = `${this.file}.${randomUUID()}`;
    try {
      mkdirSync(dirname(draft), { recursive: true });
      writeFileSync(draft, JSON.stringify(entry));
      renameSync(draft, this.file);
    } catch {
      if (whyNoCache(dirname(draft)) === undefined) rmSync(draft, { force: true });
    }
  }
}

export function slotsOf(job: PointJob) {
  const { keys, spec, programs } = job;
  return {
    design: new Slot<CheckedDesign>(job, keys.design, ({ fault, warnings }) =>
      fault || warnings.length > 0 ? spec : undefined,
    ),
    runs: keys.runs.map(
      (key, at) => new Slot<MeasuredRun>(job, key, ({ fault }) => fault && `${spec}\n${programs[at]}`),
    ),
    synthesis: new Slot<Synthesis>(job, keys.synthesis),
  };
}

/** Steps that only look in the cache. */
export function cachedSteps(job: PointJob): Steps {
  const { design, runs, synthesis } = slotsOf(job);
  return {
    design: () => Promise.resolve(design.read()),
    run: (program) => Promise.resolve(runs[program].read()),
    synthesis: () => Promise.resolve(synthesis.read()),
  };
}

/** Keeps what a worker on another machine has measured, which may not see this machine's cache. */
export function keep(job: PointJob, { design, runs, synthesis }: Evaluation): void {
  const slots = slotsOf(job);
  slots.design.write(design);
  runs.forEach((run, program) => slots.runs[program].write(run));
  if (synthesis?.luts !== undefined) slots.synthesis.write(synthesis);
}
