// Written by scripts/calibrate-area.js, with osu018_stdcells and Yosys 0.23 (git sha1 7ce5011c24b).

/** The gate equivalents of each element. */
export const FITTED = {
  flipFlop: 5.25,
  choice: 1.87,
  shifter: 1.78,
  mux: 1.18,
  decoding: 1.02,
  gate: 0.938,
  xor: 1.91,
  carry: 2.29,
  multiplier: 5.75,
  divider: 9.29,
  float: 1.9,
  tableBit: 5.56,
  tableRead: 1.87,
  tableWrite: 2.05,
  search: 2.74,
  busLogic: 1.38,
};
