// What the report's page is given. It imports nothing, since the page is compiled without Node's types.

export interface PageMetric {
  readonly name: string;
  readonly label: string;
  readonly digits: number;
  readonly moreIsBetter: boolean;
}

export type Shares = readonly (readonly [name: string, amount: number])[];

export interface PagePoint {
  readonly id: number;
  /** In the order of the page's `knobs`, `metrics` and `stallCauses`. */
  readonly knobs: readonly (string | number | null)[];
  readonly figures: readonly (number | null)[];
  readonly stalls: readonly number[];
  readonly cycles: number;
  readonly status: string;
  readonly pareto: boolean;
  /** Its cause, the conditions that it does not meet, and its warnings. */
  readonly notes: readonly string[];
  readonly isExcluded: boolean;
  readonly runs: Shares;
  readonly area: Shares;
  readonly energy: Shares;
  readonly criticalPath: readonly string[];
  readonly commands: readonly string[];
}

export interface PageData {
  readonly knobs: readonly string[];
  readonly metrics: readonly PageMetric[];
  /** Positions in `metrics`. */
  readonly objectives: readonly number[];
  readonly stallCauses: readonly string[];
  readonly points: readonly PagePoint[];
}
