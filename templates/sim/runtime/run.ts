import { OutputFile } from './files.js';
import type { ProgramImage } from './image.js';
import { currentProcess, letSignalsIn } from './platform.js';
import type { Processor } from './processor.js';
import { describeOutcome, traceFormatter, type Observers, type RunResult } from './records.js';
import type { Simulator, SimulatorOptions } from './simulator.js';

/** The status of a run that failed for a reason that is not the program's. */
export const OWN_FAILURE = 125;
const INTERRUPTED = 130;
const STATS_VERSION = 1;
/** Steps between two looks for Ctrl-C. */
const SLICE = 1 << 20;

export interface RunOptions extends Observers {
  /** Instructions, on the instruction-set engine. */
  readonly maxCycles?: number;
  /** Asked now and then; the run stops once it answers true. */
  readonly isInterrupted?: () => boolean;
}

export type Engine = (image: ProgramImage, options: RunOptions) => Promise<RunResult>;

export function engineOf(create: (options: SimulatorOptions) => Simulator): Engine {
  return async (image, { maxCycles = Infinity, isInterrupted, onOutput, onRetire }) => {
    const simulator = create({ onOutput, onRetire }).load(image);
    for (;;) {
      const outcome = simulator.run(Math.min(onRetire ? SLICE / 16 : SLICE, maxCycles - simulator.steps));
      if (outcome.kind !== 'limit' || simulator.steps >= maxCycles)
        return { outcome, stats: simulator.stats };
      await letSignalsIn();
      if (isInterrupted?.()) return { outcome: { ...outcome, kind: 'interrupted' }, stats: simulator.stats };
    }
  };
}

export interface RunFlags {
  readonly maxCycles?: number;
  readonly trace?: string;
  readonly stats?: string;
  /** Print one JSON report, with the program's output inside it. */
  readonly json?: boolean;
}

/** Runs a program as a process would: passes on its output, and returns its exit status. */
export async function runAsProcess(
  engine: Engine,
  processor: Processor,
  image: ProgramImage,
  flags: RunFlags,
): Promise<number> {
  const streams = [new OutputFile(1, 'standard output'), new OutputFile(2, 'standard error')];
  const captured = ['', ''];
  const [trace, stats] = [flags.trace, flags.stats].map((file) =>
    file === undefined ? undefined : OutputFile.create(file),
  );
  const traceLine = traceFormatter(processor);
  const flush = (): void => streams.forEach((stream) => stream.flush());
  let interrupted = false;
  const interrupt = (): void => void (interrupted = true);

  currentProcess.on('SIGINT', interrupt);
  try {
    const result = await engine(image, {
      maxCycles: flags.maxCycles,
      isInterrupted: () => (flush(), interrupted),
      onRetire: trace && ((retirement) => trace.writeLine(traceLine(retirement))),
      onOutput(descriptor, bytes) {
        if (flags.json) return void (captured[descriptor - 1] += String.fromCharCode(...bytes));
        streams[2 - descriptor].flush();
        streams[descriptor - 1].write(bytes);
      },
    });
    const { outcome } = result;
    stats?.writeLine(JSON.stringify({ version: STATS_VERSION, ...result.stats }, null, 2));
    if (flags.json)
      streams[0].writeLine(
        JSON.stringify({ outcome, ...result.stats, stdout: captured[0], stderr: captured[1] }, null, 2),
      );
    if (outcome.kind === 'exit') return outcome.status;
    streams[1].writeLine(`${processor.name}: ${describeOutcome(outcome, result.stats)}`);
    return outcome.kind === 'interrupted' ? INTERRUPTED : OWN_FAILURE;
  } finally {
    currentProcess.off('SIGINT', interrupt);
    trace?.close();
    stats?.close();
    flush();
  }
}
