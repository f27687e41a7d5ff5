// A worker process: it performs the jobs that its parent sends, one at a time.
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Worker as Thread } from 'node:worker_threads';
import { PACKAGE_ROOT } from '../adl/package-root.js';
import type { Perform, Settled } from './executor.js';
import type { Reply, Request } from './worker.js';

async function perform({ module, input }: Request): Promise<Settled<unknown>> {
  try {
    const url = pathToFileURL(resolve(PACKAGE_ROOT, module)).href;
    const task = (await import(url)) as { default: Perform<unknown, unknown> };
    return { kind: 'done', output: await task.default(input) };
  } catch (error) {
    return failure(error);
  }
}

function failure(error: unknown): Settled<never> {
  if (!(error instanceof Error)) return { kind: 'failed', cause: String(error) };
  return { kind: 'failed', cause: (process.env.ADLGEN_DEBUG && error.stack) || error.message };
}

function reply(settled: Settled<unknown>): void {
  // If the parent has gone, the watchdog ends this process.
  process.send!({ settled, bytes: process.memoryUsage.rss() } satisfies Reply, () => {});
}

const [parent, folder] = process.argv.slice(2);
new Thread(new URL('./watchdog.js', import.meta.url), { workerData: { parent: Number(parent), folder } });
process.on('message', (request: Request) => {
  // An output that is not JSON cannot be sent.
  perform(request)
    .then(reply)
    .catch((error: unknown) => reply(failure(error)));
});
