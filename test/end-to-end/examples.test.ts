import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { TOOLCHAINS, underQemu } from '../../scripts/toolchains.js';
import { GREETING, HELLO, read } from '../cli/helpers.js';
import { genHere } from '../cli/in-process.js';
import { OPTIMIZE_LATE } from '../flags.js';
import { gen, ROOT, RV32IM, scratch } from '../helpers.js';

test('hello.s, assembled to ELF, greets under qemu too', async () => {
  const elf = join(scratch(), 'hello.elf');
  await genHere(['asm', RV32IM, HELLO, '-o', elf]);
  expect(await underQemu(TOOLCHAINS.rv32im, elf)).toMatchObject({
    outcome: { status: 0 },
    stdout: `${GREETING}\n`,
  });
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

test("the tutorial's commands add an instruction that saves one addition in each step", async () => {
  const cwd = scratch();
  cpSync(join(ROOT, 'examples'), join(cwd, 'examples'), { recursive: true });
  const manual = read(ROOT, 'docs/new-instruction.md');
  expect(read(cwd, 'examples/rv32im-mac.adl')).toContain(/```\n([^]*?)```/.exec(manual)[1]);
  const commands = [...manual.matchAll(/```sh\n([^]*?)```/g)].map(([, text]) => text).join('');
  const { stdout } = await execa(
    'sh',
    ['-ec', commands.replaceAll('npx gen', `"$NODE" ${OPTIMIZE_LATE} "$GEN"`)],
    {
      cwd,
      env: { NODE: process.execPath, GEN: join(ROOT, 'dist/generator/cli/main.js') },
    },
  );
  const sum = Array.from({ length: 64 }, (_, i) => i * (i % 7)).reduce((a, b) => a + b);
  expect(stdout.match(/^status \d+/gm)).toEqual(Array(2).fill(`status ${(100 * sum) % 251}`));
  expect(stdout).toContain('2 of 2 programs verified');
  const [plain, mac] = ['plain', 'mac'].map((name) => JSON.parse(read(cwd, `out/${name}.json`)));
  expect(plain.instructions - mac.instructions).toBe(64 * 100);
  expect(mac.cycles).toBeLessThan(plain.cycles);
});
