import { bundleConflict, describeConflict } from '../../templates/sim/runtime/bundles.js';
import { decodeWord } from '../../templates/sim/runtime/decode.js';
import { disassembleWord } from '../../templates/sim/runtime/disassembler.js';
import type { Machine } from '../model/machine.js';
import { programTarget } from './target.js';

/** Why these words may not form a bundle; undefined if they may. The bits that join them play no part. */
export function whyNoBundle(machine: Machine, words: readonly number[]): string | undefined {
  const { syntax } = programTarget(machine);
  if (!syntax.bundles) return words.length > 1 ? `${machine.isa.name} has no bundles` : undefined;
  const conflict = bundleConflict(syntax, words);
  const nameOf = (at: number): string => `'${disassembleWord(syntax, words[at]).replace(/ \|\|$/, '')}'`;
  return conflict && describeConflict(conflict, nameOf);
}

/** The words that a program would write as it may write this one at `pc`, such as the same operation on other units. */
export function likeWords(machine: Machine, word: number, pc = 0): number[] {
  const { syntax } = programTarget(machine);
  return decodeWord(syntax, word >>> 0, machine.isa.instructionSize / 8, pc)?.alike() ?? [];
}
