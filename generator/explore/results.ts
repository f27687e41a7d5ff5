import type { Outcome, Stats } from '../../templates/sim/runtime/records.js';
import type { Estimate } from '../estimate/types.js';
import type { MetricName } from './metrics.js';
import type { Study, Value } from './study.js';

export const RESULTS_FORMAT = 'adlgen study results';
export const RESULTS_VERSION = 1;

/**
 * - `invalid`: the spec has errors with these settings, or a program does not load.
 * - `wrong`: the cycle engine differs from the instruction-set engine.
 * - `endless`: a program reached the limit of cycles.
 * - `stopped`: it raised an exception that no handler took.
 * - `failed`: the tool did, or the worker was lost.
 */
export type Status = 'ok' | 'invalid' | 'wrong' | 'endless' | 'stopped' | 'failed';

/** One program on one point. */
export interface Run extends Stats {
  readonly program: string;
  readonly cycles: number;
  readonly outcome: Outcome;
  /** The length and digest of all that it wrote. */
  readonly output: { readonly bytes: number; readonly sha256: string };
}

/** What Yosys and nextpnr measured. */
export interface Synthesis {
  readonly luts?: number;
  readonly flipFlops?: number;
  readonly rams?: number;
  readonly dsps?: number;
  readonly cellArea?: number;
  readonly megahertz?: number;
  /** The parts that the critical path passes. */
  readonly criticalPath?: readonly string[];
  /** Why some figure is missing. */
  readonly problem?: string;
}

export interface Point {
  /** Counts from 1, in the order of the search. */
  readonly id: number;
  readonly spec: string;
  readonly configuration?: string;
  /** All that `--set` must be given for this point. */
  readonly params: Readonly<Record<string, Value>>;
  readonly status: Status;
  readonly cause?: string;
  readonly warnings: readonly string[];
  /** These three are sums over the programs, and null unless the status is `ok`. */
  readonly cycles: number | null;
  readonly instructions: number | null;
  readonly stalls: Readonly<Record<string, number>> | null;
  /** From a model: gate equivalents, and picojoules for all the programs. */
  readonly estimates?: { readonly area: Estimate; readonly energy: Estimate };
  readonly synthesis?: Synthesis;
  readonly runs: readonly Run[];
  /** The conditions that its results do not meet. */
  readonly unmet: readonly string[];
  readonly pareto: boolean;
  /** Whether all of it came from the cache. */
  readonly cached: boolean;
  /** Shell commands that run it again, and generate its trees. */
  readonly commands: readonly string[];
}

export interface StudyResults {
  readonly format: typeof RESULTS_FORMAT;
  readonly version: typeof RESULTS_VERSION;
  /** Whether the study was finished, some point ran, and every other is at worst `invalid`. */
  readonly ok: boolean;
  readonly study: Study;
  /** Why it ended early. */
  readonly unfinished?: string;
  readonly search: {
    readonly kind: NonNullable<Study['search']>;
    /** The combinations of all knobs, before any condition. */
    readonly size: number;
    readonly seed?: number;
  };
  /** The settings in which the points differ. */
  readonly knobs: readonly string[];
  readonly objectives: readonly MetricName[];
  /** The ids of the points that no other beats. */
  readonly front: readonly number[];
  readonly points: readonly Point[];
}
