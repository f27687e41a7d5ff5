import { constants } from 'node:os';
import type { Argv } from 'yargs';
import { UsageError } from '../adl/errors.js';
import { EXECUTORS, type ExecutorOptions } from '../jobs/create.js';
import { choiceOption, countOption, pathOption } from './common.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Under npx one Ctrl-C arrives twice: from the terminal, and passed on by npm. */
const ECHO_MS = 1000;

export interface ExecutorArguments {
  readonly executor?: ExecutorOptions['executor'];
  readonly jobs?: number;
  readonly sbatch?: readonly string[];
  readonly sharedFolder?: string;
}

export function withExecutor<Given>(yargs: Argv<Given>) {
  return yargs
    .option('executor', choiceOption('executor', 'what runs the jobs, by default local workers', EXECUTORS))
    .option(
      'jobs',
      countOption('jobs', 'the most workers or Slurm tasks at once; by default a worker a core'),
    )
    .option('sbatch', {
      type: 'string',
      array: true,
      nargs: 1,
      describe: 'an option for sbatch, such as partition=short; may be repeated',
    })
    .option(
      'shared-folder',
      pathOption('shared-folder', "a folder that all Slurm's nodes see; by default the current one"),
    );
}

export function executorOptionsOf(args: ExecutorArguments): ExecutorOptions {
  const { executor, jobs, sbatch, sharedFolder } = args;
  if (executor !== 'slurm' && (sbatch ?? sharedFolder) !== undefined)
    throw new UsageError(`--${sbatch ? 'sbatch' : 'shared-folder'} needs --executor slurm`);
  return {
    executor,
    jobs,
    folder: sharedFolder,
    sbatchOptions: sbatch?.map((option) => (option.startsWith('-') ? option : `--${option}`)),
    onMessage: console.error,
  };
}

/**
 * Does work with a signal that fires on Ctrl-C, SIGTERM or SIGHUP. The exit status is then 128 plus the
 * signal's number, whatever the work set. A second Ctrl-C ends the process at once.
 */
export async function interruptible<Result>(work: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
  const controller = new AbortController();
  let first: { status: number; time: number } | undefined;
  const interrupt = (name: NodeJS.Signals): void => {
    first ??= { status: 128 + constants.signals[name], time: performance.now() };
    if (performance.now() - first.time > ECHO_MS) process.exit(first.status);
    controller.abort();
  };
  for (const name of SIGNALS) process.on(name, interrupt);
  try {
    return await work(controller.signal);
  } finally {
    if (first) process.exitCode = first.status;
    else for (const name of SIGNALS) process.off(name, interrupt);
  }
}
