import { createHash } from 'node:crypto';
import type { ProgramImage } from '../../templates/sim/runtime/image.js';
import type { Outcome } from '../../templates/sim/runtime/records.js';
import type { Machine } from '../model/machine.js';
import { runProgram } from '../verify/run.js';

/** Whole runs on the cycle engine, of the program in its own order and as scheduled. */
export interface Measurement {
  readonly before: number;
  readonly after: number;
  readonly saved: number;
  /** Whether both exit alike and write the same. They need not, if the program shows the time or an address. */
  readonly agrees: boolean;
  /** Whether the new order proved slower, so that the program keeps its own. `after` is then `before`. */
  readonly isDiscarded: boolean;
}

async function timed(machine: Machine, image: ProgramImage, maxCycles: number) {
  const output = createHash('sha256');
  const { outcome, stats } = await runProgram(machine, image, {
    maxCycles,
    onOutput: (_, bytes) => output.update(bytes),
  });
  return { outcome, cycles: stats.cycles!, output: output.digest('hex') };
}

const statusOf = (outcome: Outcome): number | undefined =>
  outcome.kind === 'exit' ? outcome.status : undefined;

/** Undefined unless the program exits within `maxCycles`. */
export async function measure(
  machine: Machine,
  unscheduled: ProgramImage,
  scheduled: ProgramImage,
  maxCycles: number,
): Promise<Measurement | undefined> {
  const first = await timed(machine, unscheduled, maxCycles);
  if (first.outcome.kind !== 'exit') return undefined;
  const second = await timed(machine, scheduled, first.cycles + 1);
  const isDiscarded = second.cycles > first.cycles;
  const [before, after] = [first.cycles, Math.min(first.cycles, second.cycles)];
  const agrees =
    isDiscarded || (statusOf(first.outcome) === statusOf(second.outcome) && first.output === second.output);
  return { before, after, saved: before - after, agrees, isDiscarded };
}
