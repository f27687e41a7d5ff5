import { AssemblyError } from '../../../templates/sim/runtime/assembler/errors.js';
import type { CreateSimulator } from '../../../templates/sim/runtime/command.js';
import { readBytes } from '../../../templates/sim/runtime/files.js';
import { ProgramError, type ProgramImage } from '../../../templates/sim/runtime/image.js';
import { LIMITS } from '../../../templates/sim/runtime/limits.js';
import { describeOutcome } from '../../../templates/sim/runtime/records.js';
import { decodeText } from '../../../templates/sim/runtime/text.js';
import { UsageError } from '../../adl/errors.js';
import { estimateEnergy } from '../../estimate/energy.js';
import type { Machine } from '../../model/machine.js';
import { isAssembly, loadProgram } from '../../programs/files.js';
import { schedule } from '../../schedule/schedule.js';
import { formatMismatch } from '../../verify/compare.js';
import { EngineChecks } from '../../verify/engine-checks.js';
import { checkInterrupts } from '../../verify/run.js';
import { loadSimulator } from '../../verify/simulators.js';
import type { MeasuredRun, RunSettings } from './job.js';
import { endsAs, finish, referenceFor } from './reference.js';

async function imageOf(machine: Machine, path: string, settings: RunSettings): Promise<ProgramImage> {
  checkInterrupts(machine, settings.interrupts);
  if (!settings.schedule || !isAssembly(path)) return loadProgram(machine, path);
  const source = decodeText(readBytes(path, LIMITS.fileBytes));
  return (await schedule(machine, source, { fileName: path, sequential: settings.sequential, maxCycles: 0 }))
    .image;
}

/** Slower than comparing the ends, but it follows a program that reads the time, and finds the first difference. */
function inLockStep(checks: EngineChecks, cycles: number): Pick<MeasuredRun, 'fault' | 'warning'> {
  const traced = checks.againstInstructionSet(cycles);
  // The figures come from a run with no trace, so that one must agree too.
  const { mismatch } = traced.mismatch ? traced : checks.untraced(cycles);
  return mismatch
    ? { fault: { status: 'wrong', cause: formatMismatch(mismatch) } }
    : { warning: traced.message };
}

async function measure(
  machine: Machine,
  create: CreateSimulator,
  image: ProgramImage,
  settings: RunSettings,
): Promise<MeasuredRun> {
  const { maxCycles, interrupts } = settings;
  const timed = finish(create, 'cycle', image, maxCycles, interrupts);
  const { outcome, stats, output } = timed;
  const run = { ...stats, cycles: stats.cycles!, outcome, output };
  const steps = stats.instructions + timed.simulator.traps;
  const isEndless = outcome.kind === 'limit';
  const reference = await referenceFor(
    machine,
    create,
    image,
    Math.max(steps + 1, isEndless ? maxCycles : 0),
    interrupts,
  );
  const ends = reference.outcome.kind !== 'limit';
  // A pipeline that has run past the program's end may have gone astray.
  const isInDoubt = isEndless ? ends && reference.steps < steps : !endsAs(reference, timed);
  const checks = isInDoubt && new EngineChecks(machine, create, { name: '', image }, settings);
  const { fault, warning } = checks ? inLockStep(checks, run.cycles) : {};
  if (fault) return { run, fault };
  if (outcome.kind === 'exit')
    return { run, energy: estimateEnergy(machine, stats, reference.activity), warning };
  if (!isEndless) return { run, fault: { status: 'stopped', cause: describeOutcome(outcome, stats) } };
  const comparison = ends
    ? `it has retired ${stats.instructions} instructions, and the instruction-set engine ends after ${reference.stats.instructions}`
    : 'the instruction-set engine does not end in as many instructions either';
  return { run, fault: { status: 'endless', cause: `${describeOutcome(outcome, stats)}; ${comparison}` } };
}

/** Runs a program on the cycle engine, and checks its results against the instruction-set engine. */
export async function measureRun(
  machine: Machine,
  path: string,
  settings: RunSettings,
): Promise<MeasuredRun> {
  try {
    const image = await imageOf(machine, path, settings);
    return await measure(machine, await loadSimulator(machine), image, settings);
  } catch (error) {
    if (![AssemblyError, ProgramError, UsageError].some((kind) => error instanceof kind)) throw error;
    return { fault: { status: 'invalid', cause: (error as Error).message } };
  }
}
