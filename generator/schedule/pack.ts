import type { Arrangement } from './arrangement.js';
import type { Block } from './blocks.js';
import { cyclesOf, type Timing } from './clock.js';
import type { Cautions } from './dependences.js';
import type { Instructions } from './instructions.js';
import { Packer } from './packer.js';
import { Units } from './units.js';

/** Each block with one item a bundle, and in the quickest packing that is found. */
export function pack(
  cautions: Cautions,
  decoder: Instructions,
  timing: Timing,
): Record<'original' | 'improved', Map<Block, Arrangement>> {
  const units = new Units(decoder);
  const [original, improved] = [new Map<Block, Arrangement>(), new Map<Block, Arrangement>()];
  for (const block of cautions.program.blocks) {
    const packer = new Packer(block, cautions, units);
    const all = [
      packer.inOrder(),
      ...packer.candidates((from, to) => timing.latency(from.instructions[0], to.instructions[0])),
    ];
    const cycles = all.map((arrangement) => cyclesOf(arrangement, timing));
    original.set(block, all[0]);
    improved.set(block, all[cycles.indexOf(Math.min(...cycles))]);
  }
  return { original, improved };
}
