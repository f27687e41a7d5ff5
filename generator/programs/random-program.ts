import { toBytes } from '../../templates/sim/runtime/bytes.js';
import { formatListing } from '../../templates/sim/runtime/disassembler.js';
import type { ProgramImage } from '../../templates/sim/runtime/image.js';
import type { InstructionSet } from '../model/isa/types.js';
import type { Machine } from '../model/machine.js';
import { withoutRuntime } from './bare.js';
import { BundleWriter } from './random-bundles.js';
import { LONGEST_SKIP, Writer } from './random-writer.js';
import { programTarget } from './target.js';

export interface RandomProgram {
  readonly name: string;
  readonly seed: number;
  readonly image: ProgramImage;
  /** Assembly that gives the same image. */
  readonly source: string;
}

function writerFor(isa: InstructionSet, seed: number, length: number, mode = 0): Writer {
  return isa.bundles ? new BundleWriter(isa, seed, length) : new Writer(isa, seed, length, mode);
}

/** A short way to exit from the state at reset. */
export function exitWords(isa: InstructionSet, seed: number): number[] {
  return writerFor(isa, seed, 0)
    .write()
    .map(({ word }) => word);
}

/** A program that exercises whatever instruction set it is given, and always exits. */
export function randomProgram(machine: Machine, seed: number, length = 200): RandomProgram {
  const { isa } = machine;
  const { base, size } = isa.memories[0];
  const room = Math.floor((base + size - isa.pc.reset) / (isa.instructionSize / 8) / 2) - 4 * LONGEST_SKIP;
  // Few random jumps change the mode, so programs take turns to start in each.
  const mode = seed % isa.modes.length;
  const code = writerFor(isa, seed, Math.max(1, Math.min(length, room)), mode).write();
  const bytes = Uint8Array.from(
    code.flatMap(({ operation, word }) => toBytes(word, operation.encoding.bytes, isa.littleEndian)),
  );
  const image = {
    entry: isa.pc.reset + mode,
    segments: [{ address: isa.pc.reset, bytes, size: bytes.length, executable: true }],
    symbols: new Map<string, number>(),
  };
  const { symbols, heading } = withoutRuntime(machine);
  const source = heading + formatListing(image, programTarget(machine));
  return { name: `random-${seed}`, seed, image: { ...image, symbols }, source };
}
