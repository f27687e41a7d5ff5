// Picojoules at 45 nm and 0.9 V, after M. Horowitz, "Computing's energy problem", ISSCC 2014.

/** For each gate equivalent of logic that works in a cycle. It gives his 0.1 pJ for a 32-bit sum and 3.1 for a product. */
export const SWITCHING = 0.0005;

/** For each gate equivalent in each cycle. This is assumed: he gives no figure. */
export const LEAKAGE = SWITCHING / 50;

/** His least figure for 64 bits is 1,300 pJ. */
export const DRAM_BIT = 1300 / 64;

/** A spec declares its main memory by its addresses, so a larger SRAM is priced as one of this size. */
export const MAIN_SRAM_BITS = 8 * 32 * 1024;

/** Reading or writing `bits` of an array. For 64 bits he gives 10 pJ at 8 KiB, 20 at 32 KiB and 100 at 1 MiB. */
export function arrayAccess(arrayBits: number, bits: number): number {
  return 10 * Math.sqrt(arrayBits / (8 * 8192)) * (bits / 64);
}
