export const FITTED = {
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
