import { readFileSync } from 'node:fs';
import { edited, TINY } from '../helpers.js';

/** Eight operations, so 12 cycles, and by the timing rules what its two products and one dependence add. */
export const PRODUCTS = `
  mul  r1, r0, r0
  mul  r2, r0, r0
  addi r3, r0, 6
  addi r4, r3, 1
  add  r0, r0, r0
  add  r0, r0, r0
  add  r0, r0, r0
  halt r4`;

export function cyclesOfProducts({ mulTime = 3, 'bypass.ALU.ALU': bypass = 'yes' }) {
  return 12 + 2 * (mulTime - 1) + Number(bypass === 'no');
}

export function tinyText(...edits) {
  return edited(readFileSync(TINY, 'utf8'), ...edits);
}
