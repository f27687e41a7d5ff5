import type { Batch, Executor, Task } from '../executor.js';
import { BatchRun, type SlurmOptions } from './batch-run.js';
import { checkSbatchOptions, readLimits, type Limits } from './commands.js';

/** Runs each batch as Slurm job arrays. */
export class SlurmExecutor implements Executor {
  private limits?: Limits;
  private current?: { readonly closing: AbortController; readonly done: Promise<void> };

  constructor(private readonly options: SlurmOptions) {
    checkSbatchOptions(options.sbatchOptions);
  }

  async run<Input, Output>(task: Task<Input, Output>, batch: Batch<Input, Output>): Promise<void> {
    if (this.current) throw new Error('an executor runs one batch at a time');
    if (batch.inputs.length === 0 || batch.signal?.aborted) return;
    const closing = new AbortController();
    const signal = AbortSignal.any([closing.signal, ...(batch.signal ? [batch.signal] : [])]);
    const start = async (): Promise<void> => {
      try {
        this.limits ??= await readLimits(signal);
      } catch (error) {
        if (signal.aborted) return;
        throw error;
      }
      await new BatchRun(task, { ...batch, signal }, this.options, this.limits).run();
    };
    this.current = { closing, done: start() };
    await this.current.done.finally(() => (this.current = undefined));
  }

  async close(): Promise<void> {
    this.current?.closing.abort();
    await this.current?.done.catch(() => {});
  }
}
