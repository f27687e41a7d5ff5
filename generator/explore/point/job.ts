import type { Interrupt } from '../../../templates/sim/runtime/control.js';
import type { Estimate } from '../../estimate/types.js';
import type { Task } from '../../jobs/executor.js';
import type { Overrides } from '../../model/context.js';
import type { SynthOptions } from '../../synth/types.js';
import type { Run, Status, Synthesis } from '../results.js';

export interface RunSettings {
  readonly maxCycles: number;
  readonly interrupts?: readonly Interrupt[];
  readonly schedule?: boolean;
  readonly sequential?: boolean;
}

/** All that a point's results depend on. Paths are absolute. */
export interface PointInputs {
  readonly spec: string;
  readonly set: Overrides;
  readonly templates?: string;
  readonly programs: readonly string[];
  readonly settings: RunSettings;
  readonly synth?: Pick<SynthOptions, 'clock' | 'device' | 'liberty'>;
}

/** A digest of the inputs of each step. Each has an entry of its own, so a new program costs only its runs. */
export interface Keys {
  readonly design: string;
  readonly runs: readonly string[];
  readonly synthesis?: string;
}

export interface PointJob extends PointInputs {
  readonly keys: Keys;
  readonly cache?: string;
  /** Whether what the cache has is ignored. */
  readonly fresh?: boolean;
}

export interface Fault {
  readonly status: Exclude<Status, 'ok'>;
  readonly cause: string;
}

export interface CheckedDesign {
  readonly warnings: readonly string[];
  readonly area?: Estimate;
  readonly fault?: Fault;
}

export interface MeasuredRun {
  readonly run?: Omit<Run, 'program'>;
  readonly energy?: Estimate;
  readonly warning?: string;
  readonly fault?: Fault;
}

/** The steps of a point, up to the first that has a fault. */
export interface Evaluation {
  readonly design: CheckedDesign;
  readonly runs: readonly MeasuredRun[];
  readonly synthesis?: Synthesis;
}

/** `changed`: an input is no longer what the keys were made from, so nothing was measured or kept. */
export const POINT_TASK: Task<PointJob, Evaluation | 'changed'> = {
  name: 'explore',
  module: 'dist/generator/explore/point/task.js',
};

export interface Steps {
  design(): Promise<CheckedDesign | undefined>;
  run(program: number): Promise<MeasuredRun | undefined>;
  synthesis(): Promise<Synthesis | undefined>;
}

/** Takes the steps in order, as far as there is any point in it. Gives nothing if one of them does. */
export async function evaluate({ keys }: PointJob, steps: Steps): Promise<Evaluation | undefined> {
  const design = await steps.design();
  const runs: MeasuredRun[] = [];
  if (!design || design.fault) return design && { design, runs };
  for (const program of keys.runs.keys()) {
    const run = await steps.run(program);
    if (!run) return undefined;
    runs.push(run);
    if (run.fault) return { design, runs };
  }
  if (keys.synthesis === undefined) return { design, runs };
  const synthesis = await steps.synthesis();
  return synthesis && { design, runs, synthesis };
}
