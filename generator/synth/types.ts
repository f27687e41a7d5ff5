import type { DeviceName } from './devices.js';

export interface SynthOptions {
  /** Whether to place and route with nextpnr-ice40, for the clock rate. */
  readonly clock?: boolean;
  /** `up5k` by default. On a device without DSPs, multipliers are made of LUTs. */
  readonly device?: DeviceName;
  /** The placer's seed; 1 by default. */
  readonly seed?: number;
  /** The path of a Liberty file, for the area in its cells. */
  readonly liberty?: string;
  /** Stops the tools and removes their files; the promise is then rejected with the signal's reason. */
  readonly signal?: AbortSignal;
  readonly onProgress?: (message: string) => void;
}

/** Cells of an iCE40. */
export interface CellCounts {
  readonly luts: number;
  readonly carries: number;
  readonly flipFlops: number;
  readonly rams: number;
  readonly dsps: number;
}

export interface ModuleName {
  /** As the spec has it, where it does. */
  readonly name: string;
  /** The Verilog module. */
  readonly module: string;
}

/** A stretch of the critical path that lies in one module. */
export interface PathStep {
  /** The module's `name`, or `(port)` for the registers that stand in for the world outside. */
  readonly part: string;
  /** The signal at its end, if that has kept a name. */
  readonly signal?: string;
  /** The time at its end, from the clock edge. */
  readonly nanoseconds: number;
  /** The cells that it passes. */
  readonly cells: Partial<CellCounts>;
}

export interface Clock {
  readonly megahertz: number;
  /** What nextpnr itself says. It does not follow paths through DSPs. */
  readonly nextpnrMegahertz: number;
  readonly path: readonly PathStep[];
}

export interface Placement {
  readonly device: DeviceName;
  readonly seed: number;
  readonly resources: readonly { readonly name: string; readonly used: number; readonly available: number }[];
  /** Why there is no clock rate. */
  readonly problem?: string;
}

export interface AreaCounts {
  /** In the library's unit, usually square micrometres. */
  readonly total: number;
  readonly cells: number;
  /** Bits in the arrays of caches and memories. A cell library has no RAM, so they are not in `total`. */
  readonly memoryBits: number;
}

export interface CellArea extends AreaCounts {
  readonly library: string;
  readonly modules: readonly (ModuleName & AreaCounts)[];
}

/** The counts of `modules` add up to the totals. */
export interface SynthReport extends CellCounts {
  /** False if a clock rate was asked for and the design could not be placed and routed. */
  readonly ok: boolean;
  readonly top: string;
  readonly flow: string;
  readonly tools: string;
  readonly modules: readonly (ModuleName & CellCounts)[];
  readonly placement?: Placement;
  readonly clock?: Clock;
  readonly area?: CellArea;
}
