/** An estimate for one part of a processor, which has the spec's name where the spec has one. */
export interface Share {
  readonly part: string;
  readonly amount: number;
}

/** `total` is the sum of the shares. */
export interface Estimate {
  readonly total: number;
  readonly shares: readonly Share[];
}
