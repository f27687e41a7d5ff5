// Written by scripts/calibrate-area.js, with osu018_stdcells and Yosys 0.23 (git sha1 7ce5011c24b).

/** The gate equivalents of each element. */
export const FITTED = {
  flipFlop: 5.34,
  choice: 1.86,
  shifter: 1.79,
  mux: 1.18,
  decoding: 1.02,
  gate: 0.915,
  xor: 1.92,
  carry: 2.3,
  multiplier: 5.78,
  divider: 9.21,
  float: 1.86,
  tableBit: 5.71,
  tableRead: 1.85,
  tableWrite: 1.99,
  search: 2.73,
  busLogic: 1.36,
};
