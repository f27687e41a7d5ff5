// Debian's cross compiler and qemu-user: real programs, and what they should do.
import { join } from 'node:path';
import { execa } from 'execa';
import { ROOT, scratch } from '../helpers.js';

export const C_PROGRAMS = join(ROOT, 'test/programs/c');

/** Builds a file of test/programs/c/, and gives the path of an ELF file that goes when the test ends. */
export async function compileC(source, ...flags) {
  const elf = join(scratch(), 'program.elf');
  const target = ['-march=rv32im', '-mabi=ilp32', '-ffreestanding', '-nostdlib', '-Wall', '-Werror'];
  await execa('riscv64-unknown-elf-gcc', [...target, ...flags, 'start.s', source, '-lgcc', '-o', elf], {
    cwd: C_PROGRAMS,
  });
  return elf;
}

export async function underQemu(elf) {
  const options = { reject: false, stripFinalNewline: false, timeout: 20_000 };
  const { exitCode, stdout, stderr } = await execa('qemu-riscv32', [elf], options);
  return { outcome: { kind: 'exit', status: exitCode }, stdout, stderr };
}
