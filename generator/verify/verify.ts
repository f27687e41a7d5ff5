import { readBytes } from '../../templates/sim/runtime/files.js';
import { decodeText } from '../../templates/sim/runtime/text.js';
import { UsageError } from '../adl/errors.js';
import { LIMITS } from '../adl/limits.js';
import type { Machine } from '../model/machine.js';
import { generateVerilog } from '../targets/verilog/generate.js';
import { goldenPath } from './golden.js';
import type { NamedProgram, VerifyOptions } from './options.js';
import type { ProgramReport, VerifyReport } from './reports.js';
import { buildRtl, readRtlTree, withBusTestbench, type RtlBuild, type RtlSimulator } from './rtl-build.js';
import { checkInterrupts } from './run.js';
import { loadSimulator } from './simulators.js';
import { replaysOf } from './smv/replays.js';
import { verifyProgram, type Bench } from './verify-program.js';

export type { NamedProgram, VerifyOptions } from './options.js';
export type { Check, ProgramReport, VerifyReport } from './reports.js';

export function checkRequest(
  machine: Machine,
  programs: readonly Omit<NamedProgram, 'image'>[],
  options: VerifyOptions,
): void {
  const { engine = 'icarus', golden, bus } = options;
  if (options.update && golden === undefined) throw new UsageError('--update needs --golden DIR');
  if (engine === 'none' && options.rtl !== undefined) throw new UsageError('--rtl needs an engine to run it');
  if (engine === 'none' && bus) throw new UsageError('--bus needs an engine to run the wrapper');
  const paths = golden === undefined ? [] : programs.map(({ name }) => goldenPath(golden, name));
  const seen = new Set<string>();
  const shared = paths.find((path) => seen.has(path) || !seen.add(path));
  if (shared) throw new UsageError(`two programs would share the golden trace ${shared}; rename one`);

  for (const { interrupts } of [options, ...programs]) checkInterrupts(machine, interrupts);
}

export function disposeBench({ builds }: Pick<Bench, 'builds'>): void {
  for (const build of builds) build.dispose();
}

export async function buildBench(machine: Machine, options: VerifyOptions): Promise<Bench> {
  const { engine = 'icarus', bus } = options;
  const smvText =
    options.smv === undefined ? undefined : decodeText(readBytes(options.smv, LIMITS.fileBytes));
  const startReplay = replaysOf(machine, smvText);
  const create = await loadSimulator(machine);
  const tree = options.rtl === undefined ? generateVerilog(machine, { bus }) : readRtlTree(options.rtl);
  const builds: RtlBuild[] = [];
  try {
    for (const sources of engine === 'none'
      ? []
      : [tree, ...(bus ? [withBusTestbench(machine, tree, bus)] : [])])
      builds.push(await buildRtl(machine, sources, engine as RtlSimulator, options.onProgress));
  } catch (error) {
    disposeBench({ builds });
    throw error;
  }
  return { machine, options, create, startReplay, builds };
}

/** Runs programs on every engine and through the SMV model, and compares. */
export async function verify(
  machine: Machine,
  programs: readonly NamedProgram[],
  options: VerifyOptions = {},
): Promise<VerifyReport> {
  checkRequest(machine, programs, options);
  const bench = await buildBench(machine, options);
  try {
    const reports: ProgramReport[] = [];
    for (const program of programs) {
      reports.push(await verifyProgram(bench, program));
      options.onReport?.(reports.at(-1)!);
    }
    return { ok: reports.every(({ ok }) => ok), programs: reports };
  } finally {
    disposeBench(bench);
  }
}
