import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { GREETING, HELLO, read } from '../cli/helpers.js';
import { gen, ROOT, RV32IM, scratch } from '../helpers.js';
import { underQemu } from './gcc.js';

test('hello.s, assembled to ELF, greets under qemu too', async () => {
  const elf = join(scratch(), 'hello.elf');
  await gen(['asm', RV32IM, HELLO, '-o', elf]);
  expect(await underQemu(elf)).toMatchObject({ outcome: { status: 0 }, stdout: `${GREETING}\n` });
});

test('primes.c, built as its comment says, prints the primes below 100', async () => {
  const cwd = scratch();
  cpSync(join(ROOT, 'examples'), join(cwd, 'examples'), { recursive: true });
  const [compiler, ...args] = /riscv64-unknown-elf-gcc .*/.exec(read(cwd, 'examples/primes.c'))[0].split(' ');
  await execa(compiler, args, { cwd });
  const { exitCode, stdout } = await gen(['run', RV32IM, 'primes.elf'], { cwd });
  expect(exitCode).toBe(0);
  expect(stdout.replaceAll('\n', ' ')).toBe(
    '2 3 5 7 11 13 17 19 23 29 31 37 41 43 47 53 59 61 67 71 73 79 83 89 97',
  );
});
