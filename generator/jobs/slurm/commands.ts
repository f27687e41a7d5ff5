import { UsageError } from '../../adl/errors.js';

/** The controller may answer later. */
export class Silence extends Error {}

/** Fewer tasks may be taken, or these ones later. */
export class QueueFull extends Error {}

export interface Limits {
  /** 0 where arrays are turned off. */
  readonly arraySize: number;
  readonly jobCount: number;
}

export interface TaskStatus {
  readonly state: string;
  readonly reason: string;
  readonly exitStatus: number;
}

const SILENCE =
  /Unable to contact|timed out|Zero Bytes|standby mode|Communication \w+ failure|Connection (refused|reset)|Unexpected (missing socket|message)/i;
// Slurm has one message for all limits of accounting; only some versions name the limit before it.
const QUEUE_FULL = /job submit limit|temporarily (unavailable|unable|disabled)/i;

/** sbatch itself tries for two minutes when the controller has too many jobs. */
const TIMEOUT_MS = 300_000;

const OWN_OPTIONS =
  /^(--(array|job-name|output|error|chdir|wait|wrap|test-only|quiet|clusters?)(=|$)|-[aJoeDWQM])/;

export function checkSbatchOptions(options: readonly string[]): void {
  for (const option of options) {
    if (!/^--?\w/.test(option))
      throw new UsageError(`'${option}' is not an option of sbatch; write each as --name=value`);
    if (!OWN_OPTIONS.test(option)) continue;
    const why = /^(--cl|-M)/.test(option)
      ? 'set SLURM_CLUSTERS instead'
      : 'gen would lose track of its tasks';
    throw new UsageError(`the sbatch option ${option} cannot be used; ${why}`);
  }
}

/** A user's defaults must not hide tasks, spare them, or hold sbatch up. */
function environment(): NodeJS.ProcessEnv {
  const kept = Object.entries(process.env).filter(
    ([name]) => !/^(SQUEUE_|SCANCEL_|SBATCH_(WAIT|ARRAY_INX|ERROR)$)/.test(name),
  );
  const cluster = process.env.SBATCH_CLUSTERS;
  return { ...Object.fromEntries(kept), ...(cluster && { SLURM_CLUSTERS: cluster }) };
}

async function ask(tool: string, args: readonly string[], signal?: AbortSignal, input = ''): Promise<string> {
  const { execa } = await import('execa');
  const { failed, code, timedOut, stdout, stderr, shortMessage } = await execa(tool, args, {
    input,
    env: environment(),
    extendEnv: false,
    reject: false,
    timeout: TIMEOUT_MS,
    cancelSignal: signal,
    // Ctrl-C is for gen, which then needs scancel to run to its end.
    detached: true,
  });
  signal?.throwIfAborted();
  if (!failed) return stdout;
  if (code === 'ENOENT')
    throw new UsageError(`${tool} is not on PATH; --executor slurm needs a machine that can submit jobs`);
  const said = stderr.trim() || shortMessage!;
  // Results arrive without squeue, so no failure of it is a reason to give them up.
  if (timedOut || SILENCE.test(said) || tool === 'squeue') throw new Silence(said);
  if (tool !== 'sbatch') throw new UsageError(`${tool} failed:\n${said}`);
  throw QUEUE_FULL.test(said) ? new QueueFull(said) : new UsageError(`sbatch refused the jobs:\n${said}`);
}

/** Fails at once if there is no Slurm to talk to. */
export async function readLimits(signal: AbortSignal): Promise<Limits> {
  await ask('sbatch', ['--version'], signal);
  const settings = await ask('scontrol', ['show', 'config'], signal).catch((error: unknown) => {
    throw error instanceof Silence ? new UsageError(`Slurm does not answer:\n${error.message}`) : error;
  });
  const setting = (pattern: RegExp, otherwise: number): number =>
    Number(pattern.exec(settings)?.[1] ?? otherwise);
  return {
    arraySize: Math.min(
      setting(/^MaxArraySize\s*= (\d+)/m, 1001),
      setting(/max_array_tasks=(\d+)/, Infinity),
    ),
    jobCount: setting(/^MaxJobCount\s*= (\d+)/m, 10_000),
  };
}

/** One batch's jobs in Slurm's queue. They share a name, so none is missed even if sbatch's answer was. */
export class Queue {
  constructor(
    readonly name: string,
    private readonly options: readonly string[],
    private readonly signal: AbortSignal,
  ) {}

  /** Submits an array of so many tasks, or else a plain job. Gives the id of each task. */
  async submit(script: string, tasks: number | undefined): Promise<string[]> {
    const array = tasks === undefined ? [] : [`--array=0-${tasks - 1}`];
    // The script opens its own log: Slurm would read a % or a \ in the path as a pattern.
    const own = ['--parsable', `--job-name=${this.name}`, '--output=/dev/null', ...array];
    const answer = await ask('sbatch', ['--no-requeue', ...this.options, ...own], this.signal, script);
    const id = /^(\d+)(;.*)?$/m.exec(answer)?.[1];
    if (!id) throw new UsageError(`sbatch gave no job id: '${answer}'`);
    return tasks === undefined ? [id] : Array.from({ length: tasks }, (_, index) => `${id}_${index}`);
  }

  /** By task id. Slurm forgets a task some minutes after its end, and at once if it never began. */
  async statuses(): Promise<Map<string, TaskStatus>> {
    const format = '--Format=JobArrayID:40,State:30,exit_code:20,Reason:200';
    const args = [...this.filter, '--all', '--states=all', '--array', '--noheader', format];
    const rows = (await ask('squeue', args, this.signal)).matchAll(
      /^(\S+) +([A-Z_]+) +(\d+)(:\d+)? +(.*)$/gm,
    );
    return new Map(
      [...rows].map(([, id, state, code, signal, reason]) => [
        id,
        // Some versions print STATUS:SIGNAL, and some the number that wait(2) gives.
        { state, reason: reason.trim(), exitStatus: signal ? Number(code) : Number(code) >> 8 },
      ]),
    );
  }

  async cancel(): Promise<void> {
    await ask('scancel', this.filter);
  }

  private get filter(): string[] {
    return [`--user=${process.getuid!()}`, `--name=${this.name}`];
  }
}
