import type { Interrupt } from '../../templates/sim/runtime/control.js';
import type { ProgramImage } from '../../templates/sim/runtime/image.js';
import type { BusName } from '../targets/verilog/bus-view.js';
import type { ProgramReport } from './reports.js';
import type { RtlSimulator } from './rtl-build.js';

export interface NamedProgram {
  readonly name: string;
  readonly image: ProgramImage;
  /** In place of those of the options. */
  readonly interrupts?: readonly Interrupt[];
}

export interface VerifyOptions {
  /** What runs the RTL: `icarus` by default; `none` skips it. */
  readonly engine?: RtlSimulator | 'none';
  /** A project that `gen verilog` wrote, in place of fresh RTL. */
  readonly rtl?: string;
  /** A model that `gen smv` wrote, in place of a fresh one. */
  readonly smv?: string;
  /** The folder of golden traces. */
  readonly golden?: string;
  readonly update?: boolean;
  /** Runs the RTL once more, with random wait states from this seed. */
  readonly waitSeed?: number;
  /** Runs it once more in its wrapper for this bus, with random wait states. */
  readonly bus?: BusName;
  readonly maxCycles?: number;
  readonly interrupts?: readonly Interrupt[];
  readonly onProgress?: (message: string) => void;
  readonly onReport?: (report: ProgramReport) => void;
}

export const DEFAULT_MAX_CYCLES = 10_000_000;
