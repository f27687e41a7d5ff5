import { chmodSync } from 'node:fs';
import { extname } from 'node:path';
import { assemble as assembleFor } from '../../templates/sim/runtime/assembler/assembler.js';
import { formatListing } from '../../templates/sim/runtime/disassembler.js';
import { OutputFile, readProgramFile } from '../../templates/sim/runtime/files.js';
import type { ProgramImage } from '../../templates/sim/runtime/image.js';
import { writeProgram } from '../../templates/sim/runtime/program.js';
import { UsageError } from '../adl/errors.js';
import type { Machine } from '../model/machine.js';
import { programTarget } from './target.js';

export function isAssembly(path: string): boolean {
  return ['.s', '.asm'].includes(extname(path).toLowerCase());
}

/** Reads a static ELF file, assembly or a raw image. */
export function loadProgram(machine: Machine, path: string): ProgramImage {
  return readProgramFile(path, programTarget(machine));
}

/** Writes a program in the format that the extension of `path` names, and returns its size. */
export function saveProgram(machine: Machine, image: ProgramImage, path: string): number {
  const format = extname(path).slice(1).toLowerCase();
  if (format !== 'bin' && format !== 'hex' && format !== 'elf') {
    throw new UsageError(`cannot tell the format of ${path}: its name must end in .bin, .hex or .elf`);
  }
  const bytes = writeProgram(image, format, programTarget(machine));
  const file = OutputFile.create(path);
  file.write(bytes);
  file.close();
  if (format === 'elf') chmodSync(path, 0o755);
  return bytes.length;
}

export function assemble(machine: Machine, source: string, fileName?: string): ProgramImage {
  return assembleFor(source, programTarget(machine), fileName);
}

/** A listing that assembles back to the same bytes. */
export function disassemble(machine: Machine, image: ProgramImage): string {
  return formatListing(image, programTarget(machine));
}
