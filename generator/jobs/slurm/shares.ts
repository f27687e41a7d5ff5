/** The jobs of one Slurm task, by their places in the batch. */
export interface Share {
  readonly jobs: readonly number[];
  /** From 1. */
  readonly attempt: number;
}

export const ATTEMPTS = 3;

/** Enough jobs to pay for a task's start, and few enough for a time limit. */
const FEWEST_JOBS = 4;
const MOST_JOBS = 100;
const USUAL_TASKS = 200;

function split(jobs: readonly number[], size: number, attempt: number): Share[] {
  return Array.from({ length: Math.ceil(jobs.length / size) }, (_, at) => ({
    jobs: jobs.slice(at * size, (at + 1) * size),
    attempt,
  }));
}

/** With a number of `tasks` that run at once, the jobs are spread over that many, in as few rounds as may be. */
export function firstShares(count: number, tasks?: number): Share[] {
  const size = tasks
    ? Math.ceil(count / tasks / Math.ceil(count / tasks / MOST_JOBS))
    : Math.min(MOST_JOBS, Math.max(FEWEST_JOBS, Math.ceil(count / USUAL_TASKS)));
  return count === 0 ? [] : split([...Array(count).keys()], size, 1);
}

/** Shares get smaller, and on the last attempt each job is alone: none fails for another's time or memory. */
export function nextShares({ jobs, attempt }: Share): Share[] {
  return split(jobs, attempt + 1 === ATTEMPTS ? 1 : Math.ceil(jobs.length / 2), attempt + 1);
}
