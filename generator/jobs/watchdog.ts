// A thread that ends its worker, and the tools that it started, once the parent has gone.
// The worker's main thread cannot: a job may hold it in a loop.
import { rmSync } from 'node:fs';
import { workerData } from 'node:worker_threads';

const { parent, folder } = workerData as { parent: number; folder: string };

setInterval(() => {
  if (process.ppid === parent) return;
  try {
    rmSync(folder, { recursive: true, force: true });
  } finally {
    process.kill(-process.pid, 'SIGKILL');
  }
}, 250);
