import { setTimeout } from 'node:timers/promises';
import { UsageError } from '../../adl/errors.js';
import type { Batch, Settled, Task } from '../executor.js';
import { lastWords } from '../logs.js';
import { Queue, QueueFull, Silence, type Limits, type TaskStatus } from './commands.js';
import { BatchFolder } from './folder.js';
import { ATTEMPTS, firstShares, nextShares, type Share } from './shares.js';

export interface SlurmOptions {
  readonly jobs?: number;
  readonly folder: string;
  readonly sbatchOptions: readonly string[];
  readonly onMessage: (text: string) => void;
}

interface Submitted extends Share {
  readonly log: string;
  /** When Slurm first said that it had ended well. */
  completedAt?: number;
}

const ENDED = /^(BOOT_FAIL|CANCELLED|COMPLETED|DEADLINE|FAILED|NODE_FAIL|OUT_OF_MEMORY|PREEMPTED|TIMEOUT)$/;
const ORDINARY_WAIT = /^(None|Resources|Priority|BeginTime)$/;

const MOST_QUEUED = 1000;
/** NFS may show a folder as it was up to a minute ago. */
const STALE_FOLDER_MS = 70_000;
const PATIENCE_MINUTES = 15;

/** One batch on Slurm, from its first array to the removal of its files. */
export class BatchRun<Input, Output> {
  private readonly folder: BatchFolder;
  private readonly queue: Queue;
  private readonly unsettled: Set<number>;
  private readonly waiting: Share[];
  private readonly submitted = new Map<string, Submitted>();
  private readonly finished = new AbortController();
  private readonly signal: AbortSignal;
  private readonly said = new Set<string>();
  private readonly startedAt = performance.now();
  private blockedSince?: number;
  private readonly mostQueued: number;
  /** How many tasks Slurm seems willing to hold. */
  private room: number;
  private hasSubmitted = false;
  private hasResults = false;
  /** Whether a task may still be queued though its jobs have settled. */
  private mayHaveStrays = false;

  constructor(
    private readonly task: Task<Input, Output>,
    private readonly batch: Batch<Input, Output> & { readonly signal: AbortSignal },
    private readonly options: SlurmOptions,
    private readonly limits: Limits,
  ) {
    this.signal = AbortSignal.any([batch.signal, this.finished.signal]);
    this.folder = new BatchFolder(options.folder);
    const name = `adlgen-${task.name.replace(/\W/g, '-')}-${this.folder.id}`;
    this.queue = new Queue(name, options.sbatchOptions, this.signal);
    this.unsettled = new Set(batch.inputs.keys());
    this.waiting = firstShares(batch.inputs.length, options.jobs);
    this.room = this.mostQueued = Math.min(options.jobs ?? MOST_QUEUED, Math.ceil(limits.jobCount / 2));
  }

  /** Results keep arriving while the controller is slow, so each has a loop of its own. */
  async run(): Promise<void> {
    const loops = [this.every(100, 2000, () => this.collect()), this.every(1000, 30_000, () => this.tend())];
    try {
      await Promise.all(loops);
    } finally {
      this.finished.abort();
      await Promise.allSettled(loops);
      await this.clearUp();
    }
  }

  /** The longer the batch has run, the less often. */
  private async every(leastMs: number, mostMs: number, step: () => void | Promise<void>): Promise<void> {
    const { signal } = this;
    try {
      while (!signal.aborted) {
        await step();
        const pause = ((performance.now() - this.startedAt) / 300_000) * mostMs;
        await setTimeout(Math.max(leastMs, Math.min(mostMs, pause)), undefined, { signal });
      }
    } catch (error) {
      const isStop = error === signal.reason || (error as Error).name === 'AbortError';
      if (!signal.aborted || !isStop) throw error;
    }
  }

  private collect(): void {
    for (const [index, settled] of this.folder.takeResults()) {
      this.hasResults = true;
      this.blockedSince &&= performance.now();
      this.settle(index, settled as Settled<Output>);
    }
  }

  private settle(index: number, settled: Settled<Output>): void {
    if (this.signal.aborted || !this.unsettled.delete(index)) return;
    this.batch.onSettled(index, settled);
    if (this.unsettled.size === 0) this.finished.abort();
  }

  private async tend(): Promise<void> {
    try {
      if (this.submitted.size > 0) this.review(await this.queue.statuses());
      await this.submitWaiting();
      this.blockedSince = undefined;
    } catch (error) {
      if (!(error instanceof Silence || error instanceof QueueFull)) throw error;
      // sbatch may have been heard, and only its answer lost.
      this.mayHaveStrays = true;
      if (this.blockedSince === undefined) this.options.onMessage(`waiting for Slurm: ${error.message}`);
      this.blockedSince ??= performance.now();
      if (performance.now() - this.blockedSince > PATIENCE_MINUTES * 60_000)
        throw new UsageError(`gave up on Slurm after ${PATIENCE_MINUTES} minutes:\n${error.message}`);
    }
  }

  private review(statuses: ReadonlyMap<string, TaskStatus>): void {
    // A task may have left its results just before it ended.
    this.collect();
    for (const [id, task] of this.submitted) {
      const jobs = task.jobs.filter((index) => this.unsettled.has(index));
      const status = statuses.get(id);
      if (status?.state === 'PENDING' && !ORDINARY_WAIT.test(status.reason))
        this.sayOnce(`Slurm holds tasks back: ${status.reason}`);
      if (jobs.length > 0 && status && !ENDED.test(status.state)) continue;
      if (status?.state === 'COMPLETED') task.completedAt ??= performance.now();
      if (jobs.length > 0 && performance.now() - (task.completedAt ?? -Infinity) < STALE_FOLDER_MS) continue;
      this.submitted.delete(id);
      if (jobs.length > 0) this.lose(id, { ...task, jobs }, status);
    }
  }

  private lose(id: string, task: Submitted, status?: TaskStatus): void {
    this.mayHaveStrays = true;
    const lack = status && this.folder.lackOf(status.exitStatus, task.log);
    const how = status ? `ended as ${status.state}${lack ? `: ${lack}` : ''}` : 'left the queue';
    if (task.attempt < ATTEMPTS) {
      this.options.onMessage(`Slurm task ${id} ${how}; trying ${task.jobs.length} of its jobs again`);
      this.waiting.unshift(...nextShares(task));
    } else if (lack && !this.hasResults) {
      throw new UsageError(`Slurm's tasks cannot start: ${lack}`);
    } else {
      const cause = `lost ${ATTEMPTS} times: Slurm task ${id} ${how}${lastWords(task.log)}`;
      for (const index of task.jobs) this.settle(index, { kind: 'failed', cause });
    }
  }

  /** Users cannot read all limits on submitting, so a refused array is halved until it fits. */
  private async submitWaiting(): Promise<void> {
    let size = this.limits.arraySize || 1;
    while (!this.signal.aborted) {
      const shares = this.waiting.slice(0, Math.max(0, Math.min(size, this.room - this.submitted.size)));
      if (shares.length === 0) break;
      try {
        await this.submit(shares);
        this.waiting.splice(0, shares.length);
      } catch (error) {
        if (!(error instanceof QueueFull)) throw error;
        size = shares.length >> 1;
        if (size > 0) continue;
        if (!this.hasSubmitted) throw new UsageError(`sbatch refused the jobs:\n${error.message}`);
        if (this.submitted.size === 0) throw error;
        this.room = this.submitted.size;
        return this.sayOnce('Slurm takes no more tasks for now; the rest follow as these end');
      }
    }
    if (this.waiting.length > 0) this.room = Math.min(this.mostQueued, this.room + 1);
  }

  private async submit(shares: readonly Share[]): Promise<void> {
    const isArray = this.limits.arraySize > 0;
    const orders = shares.map(({ jobs }) => ({
      module: this.task.module,
      jobs: jobs.map((index) => [index, this.batch.inputs[index]] as const),
    }));
    const { script, logs } = this.folder.write(orders, isArray);
    const ids = await this.queue.submit(script, isArray ? shares.length : undefined);
    ids.forEach((id, at) => this.submitted.set(id, { ...shares[at], log: logs[at] }));
    this.hasSubmitted = true;
    this.sayOnce(`submitted to Slurm as ${this.queue.name}`);
  }

  private sayOnce(text: string): void {
    if (!this.said.has(text)) this.options.onMessage(text);
    this.said.add(text);
  }

  private async clearUp(): Promise<void> {
    const { onMessage } = this.options;
    if (this.unsettled.size > 0 || this.mayHaveStrays) {
      await this.queue.cancel().catch(({ message }: Error) => {
        onMessage(`tasks may be left; end them with scancel --name=${this.queue.name}\n${message}`);
      });
    }
    try {
      this.folder.remove();
    } catch {
      onMessage(`could not remove ${this.folder.path}`);
    }
  }
}
