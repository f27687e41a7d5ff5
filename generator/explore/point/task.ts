// What a worker does for one point.
import { isDeepStrictEqual } from 'node:util';
import { FileError } from '../../../templates/sim/runtime/files.js';
import { formatDiagnostic } from '../../adl/diagnostics.js';
import { UsageError } from '../../adl/errors.js';
import { checkSpec } from '../../checks/check.js';
import { estimateArea } from '../../estimate/area.js';
import type { Machine } from '../../model/machine.js';
import { synthesize } from '../../synth/synthesize.js';
import { runtimeFiles, templatesOf } from '../../targets/templates.js';
import type { Synthesis } from '../results.js';
import { slotsOf, type Slot } from './cache.js';
import { evaluate, type CheckedDesign, type Evaluation, type PointJob } from './job.js';
import { Keyring, toolDigest } from './keys.js';
import { measureRun } from './run.js';

const MOST_ERRORS_SHOWN = 3;

function checked({ spec, set, templates }: PointJob): Omit<CheckedDesign, 'area'> & { machine?: Machine } {
  try {
    const { machine, diagnostics } = checkSpec(spec, { set, templates });
    if (machine)
      return { machine, warnings: diagnostics.map((warning) => formatDiagnostic(warning).split('\n')[0]) };
    const errors = diagnostics.filter(({ severity }) => severity === 'error').map(formatDiagnostic);
    const more = errors.length > MOST_ERRORS_SHOWN ? [`and ${errors.length - MOST_ERRORS_SHOWN} more`] : [];
    const cause = [...errors.slice(0, MOST_ERRORS_SHOWN), ...more].join('\n');
    return { warnings: [], fault: { status: 'invalid', cause } };
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    return { warnings: [], fault: { status: 'invalid', cause: error.message } };
  }
}

async function synthesized(machine: Machine, { synth }: PointJob): Promise<Synthesis> {
  const { luts, flipFlops, rams, dsps, area, clock, placement } = await synthesize(machine, synth);
  return {
    luts,
    flipFlops,
    rams,
    dsps,
    cellArea: area?.total,
    megahertz: clock?.megahertz,
    criticalPath: clock?.path.map(({ part }) => part).filter((part, at, all) => part !== all[at - 1]),
    problem: placement?.problem,
  };
}

/** Reads the whole library now, so that this process stays the tool that it has the digest of. */
function frozenTool(): string {
  for (const target of ['sim', 'verilog'] as const) templatesOf(target);
  runtimeFiles();
  return toolDigest();
}

const TOOL = frozenTool();

async function isUnchanged(job: PointJob): Promise<boolean> {
  // Beside a user's templates, the library's are read afresh too.
  const keyring = new Keyring(job.templates === undefined ? TOOL : toolDigest());
  try {
    return isDeepStrictEqual(await keyring.keysOf(job), job.keys);
  } catch (error) {
    if (error instanceof FileError) return false;
    throw error;
  }
}

export default async function measurePoint(job: PointJob): Promise<Evaluation | 'changed'> {
  const slots = slotsOf(job);
  let design: ReturnType<typeof checked> | undefined;
  const machine = (): Machine => (design ??= checked(job)).machine!;

  async function kept<Result extends object>(
    slot: Slot<Result>,
    work: () => Result | Promise<Result>,
  ): Promise<Result | undefined> {
    const known = slot.read();
    if (known) return known;
    const [settled] = await Promise.allSettled([Promise.resolve().then(work)]);
    // What was made from a file that has been edited meanwhile belongs to neither version.
    if (!(await isUnchanged(job))) return undefined;
    if (settled.status === 'rejected') throw settled.reason;
    slot.write(settled.value);
    return settled.value;
  }

  const evaluation = await evaluate(job, {
    design: () =>
      kept(slots.design, () => {
        const { machine: made, ...found } = (design = checked(job));
        return { ...found, area: made && estimateArea(made) };
      }),
    run: (at) => kept(slots.runs[at], () => measureRun(machine(), job.programs[at], job.settings)),
    // A tool that fails may do better next time, so that is not kept. The point's other figures stand.
    synthesis: () =>
      kept(slots.synthesis, () => synthesized(machine(), job)).catch((error: Error) => ({
        problem: error.message,
      })),
  });
  return evaluation ?? 'changed';
}
