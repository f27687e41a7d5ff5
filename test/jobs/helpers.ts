import { existsSync, readFileSync } from 'node:fs';
import { expect, vi } from 'vitest';

export const SAMPLE = { name: 'sample', module: 'test/jobs/sample-task.js' };

/** Runs a batch of the sample task. Gives how each job settled, and fails if one settles twice. */
export async function settle(executor, inputs, { signal, onSettled } = {}) {
  const all = inputs.map(() => undefined);
  await executor.run(SAMPLE, {
    inputs,
    signal,
    onSettled(index, settled) {
      expect(all[index]).toBeUndefined();
      all[index] = settled;
      onSettled?.(index, settled);
    },
  });
  return all;
}

export const eventually = (check) => vi.waitFor(check, { timeout: 120_000, interval: 50 });

/** What the sample task noted each time that it began. */
export function notesIn(path) {
  const lines = existsSync(path) ? readFileSync(path, 'utf8').split('\n').slice(0, -1) : [];
  return lines.map((line) => JSON.parse(line));
}

export async function begun(path, count = 1) {
  await eventually(() => expect(notesIn(path).length).toBeGreaterThanOrEqual(count));
  return notesIn(path);
}

/** A process that nobody has waited for yet has ended too. */
export function isRunning(pid) {
  try {
    process.kill(pid, 0);
    return process.platform !== 'linux' || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}
