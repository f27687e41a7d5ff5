import type { ProgramImage } from '../../templates/sim/runtime/image.js';
import type { RunResult } from '../../templates/sim/runtime/records.js';
import { engineOf } from '../../templates/sim/runtime/run.js';
import type { Machine } from '../model/machine.js';
import { generateVerilog } from '../targets/verilog/generate.js';
import { buildRtl } from './rtl-build.js';
import { runRtl, type RtlRunOptions } from './rtl-engine.js';
import { loadSimulator } from './simulators.js';

export const ENGINES = ['iss', 'cycle', 'icarus', 'verilator'] as const;
export type EngineName = (typeof ENGINES)[number];

export interface RunProgramOptions extends RtlRunOptions {
  /** `cycle` by default. */
  readonly engine?: EngineName;
  readonly onProgress?: (message: string) => void;
}

/** Generates what an engine needs, and runs a program on it. */
export async function runProgram(
  machine: Machine,
  image: ProgramImage,
  { engine = 'cycle', onProgress, ...options }: RunProgramOptions = {},
): Promise<RunResult> {
  if (engine === 'iss' || engine === 'cycle') {
    const create = await loadSimulator(machine);
    return engineOf((observers) => create(engine, observers))(image, options);
  }
  const build = await buildRtl(machine, generateVerilog(machine), engine, onProgress);
  try {
    return await runRtl(machine, build, image, options);
  } finally {
    build.dispose();
  }
}
