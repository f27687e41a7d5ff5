import { FITTED } from './fitted.js';

/**
 * What hardware is counted in, with the gate equivalents that each would take if built plainly.
 * Calibration starts from these.
 */
export const NOMINAL = {
  /** A bit of a register. */
  flipFlop: 4,
  /** A bit of a two-way multiplexer: one that the operation controls, one in a shifter, and any other. */
  choice: 1.7,
  shifter: 1.7,
  mux: 1.7,
  /** An operation that selects something. */
  decoding: 1,
  gate: 0.8,
  xor: 2,
  /** The carry out of one bit of an adder. */
  carry: 2.5,
  /** A bit of a partial product, and of a step of division. */
  multiplier: 6,
  divider: 10,
  /** A bit in one stage of a floating-point unit's alignment, normalization and rounding. */
  float: 2,
  /** A bit of a register file or a table: itself, and for each port that reads, writes it too, or searches. */
  tableBit: 6,
  tableRead: 1.7,
  tableWrite: 1.7,
  search: 2.8,
  /** A bit that a cache or a buffer passes or keeps, apart from its arrays. */
  busLogic: 2,
};

export type Element = keyof typeof NOMINAL;
export type Costs = Readonly<Record<Element, number>>;
export type Tally = Partial<Record<Element, number>>;

/** A bit of a RAM macro, with its share of the decoders and sense amplifiers. Yosys cannot measure it. */
export const RAM_BIT = 0.6;

export function sum(numbers: Iterable<number>): number {
  let total = 0;
  for (const number of numbers) total += number;
  return total;
}

export function addTo(tally: Tally, more: Tally): Tally {
  for (const element of Object.keys(more) as Element[])
    tally[element] = (tally[element] ?? 0) + more[element]!;
  return tally;
}

export function gatesOf(tally: Tally, costs: Costs = FITTED): number {
  return sum((Object.keys(tally) as Element[]).map((element) => tally[element]! * costs[element]));
}
