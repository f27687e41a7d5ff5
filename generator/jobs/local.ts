import { totalmem } from 'node:os';
import type { Batch, Executor, Settled, Task } from './executor.js';
import { Worker, type Request } from './worker.js';

const MIB = 2 ** 20;

/** Together the workers keep to half of the memory, but each needs enough to get warm. */
function memoryBound(workers: number): number {
  const memory = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  return Math.max(256 * MIB, Math.min(640 * MIB, memory / 2 / workers));
}

/** Workers on this machine. They stay warm between jobs and batches, until they have grown too large. */
export class LocalExecutor implements Executor {
  /** A seat is empty until a job needs it. */
  private readonly seats: (Worker | undefined)[] = [];
  private cancel?: () => void;

  constructor(
    private readonly workers: number,
    private readonly onMessage: (text: string) => void = () => {},
    private readonly mostBytes = memoryBound(workers),
  ) {}

  async run<Input, Output>(task: Task<Input, Output>, batch: Batch<Input, Output>): Promise<void> {
    const { inputs, onSettled, signal } = batch;
    if (this.cancel) throw new Error('an executor runs one batch at a time');
    if (signal?.aborted) return;
    let isCancelled = false;
    const cancel = (this.cancel = () => {
      isCancelled = true;
      void this.stopAll();
    });
    signal?.addEventListener('abort', cancel);

    let next = 0;
    const work = async (seat: number): Promise<void> => {
      while (next < inputs.length && !isCancelled) {
        const index = next++;
        const request = { module: task.module, input: inputs[index] };
        const settled = await this.settle(seat, request, () => isCancelled);
        if (!isCancelled) onSettled(index, settled as Settled<Output>);
      }
    };
    const seats = Array.from({ length: Math.min(this.workers, inputs.length) }, (_, seat) => work(seat));
    try {
      await Promise.all(seats);
    } catch (error) {
      cancel();
      throw error;
    } finally {
      await Promise.allSettled(seats);
      if (isCancelled) await this.stopAll();
      signal?.removeEventListener('abort', cancel);
      this.cancel = undefined;
    }
  }

  async close(): Promise<void> {
    this.cancel?.();
    await this.stopAll();
  }

  /** What earlier jobs left behind may be what killed a worker, so its job gets one fresh worker more. */
  private async settle(
    seat: number,
    request: Request,
    isCancelled: () => boolean,
  ): Promise<Settled<unknown>> {
    let answer = await this.workerIn(seat).perform(request);
    if ('death' in answer && !isCancelled()) {
      this.onMessage(`trying a job again: ${answer.death}`);
      answer = await this.workerIn(seat).perform(request);
    }
    if ('death' in answer) return { kind: 'failed', cause: `lost twice: ${answer.death}` };
    if (answer.bytes > this.mostBytes) await this.seats[seat]!.stop();
    return answer.settled;
  }

  private workerIn(seat: number): Worker {
    const worker = this.seats[seat];
    return worker && !worker.hasEnded ? worker : (this.seats[seat] = new Worker());
  }

  private async stopAll(): Promise<void> {
    await Promise.all(this.seats.flatMap((worker) => worker?.stop() ?? []));
  }
}
