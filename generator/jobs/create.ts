import { availableParallelism } from 'node:os';
import { UsageError } from '../adl/errors.js';
import type { Executor } from './executor.js';
import { LocalExecutor } from './local.js';
import { SlurmExecutor } from './slurm/slurm.js';

export const EXECUTORS = ['local', 'slurm'] as const;

export interface ExecutorOptions {
  /** `local` by default. */
  readonly executor?: (typeof EXECUTORS)[number];
  /** The most workers or Slurm tasks at once. By default one worker a core, or 1,000 tasks. */
  readonly jobs?: number;
  /** Where Slurm's files go; every node must see it. The current folder by default. */
  readonly folder?: string;
  /** Passed on to `sbatch`, such as `--partition=short`. */
  readonly sbatchOptions?: readonly string[];
  /** Hears of submissions, retries and waits. */
  readonly onMessage?: (text: string) => void;
}

/** Nothing is started until the first batch. */
export function createExecutor(options: ExecutorOptions = {}): Executor {
  const { executor = 'local', jobs, folder = '.', sbatchOptions = [], onMessage = () => {} } = options;
  if (jobs !== undefined && !(Number.isSafeInteger(jobs) && jobs >= 1))
    throw new UsageError(`jobs must be a whole number from 1 up, not ${jobs}`);
  if (executor === 'local') return new LocalExecutor(jobs ?? availableParallelism(), onMessage);
  if (executor === 'slurm') return new SlurmExecutor({ jobs, folder, sbatchOptions, onMessage });
  throw new UsageError(`there is no executor '${String(executor)}'`);
}
