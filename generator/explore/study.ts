import { existsSync } from 'node:fs';
import { basename } from 'node:path';
import type { Interrupt } from '../../templates/sim/runtime/control.js';
import { UsageError } from '../adl/errors.js';
import { filesOfSpec } from '../adl/named-files.js';
import type { Overrides } from '../model/context.js';
import type { DeviceName } from '../synth/devices.js';
import type { MetricName } from './metrics.js';

export type Value = string | number;

export const SEARCHES = ['grid', 'random', 'evolve'] as const;
export const DEFAULT_MAX_CYCLES = 100_000_000;

/** Settings that belong together, as one choice among others. */
export interface Configuration {
  readonly name: string;
  /** In place of the study's specs. */
  readonly spec?: string;
  readonly set?: Overrides;
  /** Its own versions of some of the study's programs, by their names. */
  readonly programs?: Readonly<Record<string, string>>;
}

/** What to explore. Its points are each spec, in each configuration, with each combination of `vary`. */
export interface Study {
  readonly title?: string;
  readonly specs?: readonly string[];
  /** Paths, or paths by name. */
  readonly programs: readonly string[] | Readonly<Record<string, string>>;
  readonly configurations?: readonly Configuration[];
  readonly vary?: Readonly<Record<string, readonly Value[]>>;
  readonly set?: Overrides;
  /** Conditions on knobs, which rule points out, and on results, which keep them off the front. */
  readonly where?: readonly string[];
  readonly objectives?: readonly MetricName[];
  /** `grid` by default, or `random` if there is a budget. */
  readonly search?: (typeof SEARCHES)[number];
  /** The most points that a search tries. */
  readonly budget?: number;
  readonly seed?: number;
  /** For each program. */
  readonly maxCycles?: number;
  readonly interrupts?: readonly Interrupt[];
  /** Whether assembly is scheduled for each point, and whether it is written without delay slots. */
  readonly schedule?: boolean;
  readonly sequential?: boolean;
  readonly templates?: string;
  /** Each of the three after it implies this. */
  readonly synth?: boolean;
  readonly clock?: boolean;
  readonly device?: DeviceName;
  readonly liberty?: string;
}

export function synthesizes({ synth, clock, device, liberty }: Study): boolean {
  return Boolean(synth || clock) || (device ?? liberty) !== undefined;
}

/** Each file by its own name, or by its path if another has that name too. */
export function shortNames(paths: readonly string[]): Map<string, string> {
  const distinct = [...new Set(paths)];
  const isShared = (path: string): boolean =>
    distinct.some((other) => other !== path && basename(other) === basename(path));
  return new Map(distinct.map((path) => [isShared(path) ? path : basename(path), path]));
}

/** The path of each program, by its name. */
export function programsOf({ programs }: Study): Map<string, string> {
  const named = Array.isArray(programs) ? shortNames(programs) : new Map(Object.entries(programs));
  if (named.size === 0) throw new UsageError('a study needs a program to run');
  return named;
}

/** The files that a study names, and those that its specs do. */
export function filesOf(study: Study): string[] {
  const { specs = [], configurations = [], liberty } = study;
  const roots = [...specs, ...configurations.flatMap(({ spec }) => spec ?? [])];
  return [
    ...[...new Set(roots)].flatMap((spec) => (existsSync(spec) ? filesOfSpec(spec) : spec)),
    ...programsOf(study).values(),
    ...configurations.flatMap(({ programs = {} }) => Object.values(programs)),
    ...(liberty === undefined ? [] : [liberty]),
  ];
}
