// One task of an array: it performs the jobs of its order on local workers, and leaves a file for each.
import { randomUUID } from 'node:crypto';
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { LocalExecutor } from '../local.js';
import type { Order } from './folder.js';

const [order, results] = process.argv.slice(2);
const { module, jobs } = JSON.parse(readFileSync(order, 'utf8')) as Order;
const executor = new LocalExecutor(Number(process.env.SLURM_CPUS_PER_TASK) || 1, console.error);

// Slurm sends this on scancel, and at the time limit.
process.on('SIGTERM', () => {
  process.exitCode = 143;
  void executor.close();
});

try {
  await executor.run(
    { name: 'task', module },
    {
      inputs: jobs.map(([, input]) => input),
      onSettled(at, settled) {
        // A result has its name only once it is whole, even if the node fails.
        const draft = join(results, randomUUID());
        writeFileSync(draft, JSON.stringify(settled), { flush: true });
        renameSync(draft, join(results, `${jobs[at][0]}.json`));
      },
    },
  );
} finally {
  await executor.close();
}
