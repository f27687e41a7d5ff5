// Written by scripts/calibrate-area.js.

/** The gate equivalents of each element. */
export const FITTED = {
  flipFlop: 4,
  mux: 2,
  choice: 1.3,
  decoding: 1.5,
  gate: 1.2,
  xor: 2.3,
  adder: 7,
  halfAdder: 3.5,
  shifter: 2,
  multiplier: 7.5,
  divider: 9,
  float: 3,
  tableBit: 6,
  tableRead: 1.7,
  tableWrite: 2,
  busLogic: 2,
};
