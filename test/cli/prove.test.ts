import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { edited, gen, ROOT, scratch, TINY } from '../helpers.js';
import { folderWith, read } from './helpers.js';
import { genHere } from './in-process.js';

const faulty = () =>
  folderWith({ 'a.adl': edited(read(TINY), [/\(DecodeUnit +Decode/, '$& (stall blocked)']) });

test('a refuted property gives status 1, and a program that gen verify fails', async () => {
  const cwd = faulty();
  const { exitCode, stdout } = await gen(['prove', 'a.adl', '-o', 'faults'], { cwd });
  expect(exitCode).toBe(1);
  expect(stdout).toMatch(/^ +cycle +1 +2 .*\n +1 +load .* Fetch +Decode +ALU/m);
  expect(stdout).toContain('This program shows the fault in the cycle engine and in Icarus');
  expect(stdout).toMatch(/^refuted +no_stale_operand .*\n[^]*^6 of 7 proved$/m);
  expect(readdirSync(join(cwd, 'faults')).filter((file) => file.endsWith('.s'))).toEqual([
    'no_stale_operand.s',
  ]);
  expect((await genHere(['verify', 'a.adl', 'faults/no_stale_operand.s'], { cwd })).exitCode).toBe(1);
  expect((await genHere(['verify', TINY, 'faults/no_stale_operand.s'], { cwd })).exitCode).toBe(0);
});

test('a bounded result is unknown, and gives status 1', async () => {
  const args = ['prove', 'a.adl', '--property', 'no_stale_operand', '--depth', '3'];
  const { exitCode, stdout } = await genHere(args, { cwd: faulty() });
  expect(exitCode).toBe(1);
  expect(stdout).toBe(
    'unknown  no_stale_operand  it holds in the first 3 cycles; raise --depth\n0 of 1 proved',
  );
});

test('without Icarus, the report says that it was skipped', async () => {
  const { stdout } = await genHere(['prove', 'a.adl', '--property', 'no_stale_operand'], {
    cwd: faulty(),
    env: { PATH: scratch() },
  });
  expect(stdout).toContain('Icarus was skipped');
});

test.each([
  [['--engine', 'nusmv'], /NuSMV is not on PATH/],
  [['--property', 'determinsm'], /no property 'determinsm'; did you mean 'determinism'/],
  [['--smv', 'bad.smv'], /bad.smv: line 2: unknown name y/],
  [['--smv', 'empty.smv'], /empty.smv: the model has no INVARSPEC/],
])('%j gives status 2', async (args, message) => {
  const cwd = folderWith({ 'bad.smv': 'MODULE main\nINVARSPEC y;', 'empty.smv': 'MODULE main' });
  const { exitCode, stderr } = await genHere(['prove', TINY, ...args], { cwd, env: { PATH: scratch() } });
  expect([exitCode, stderr]).toEqual([2, expect.stringMatching(message)]);
});

test('Ctrl-C ends a proof', async () => {
  const child = gen(['prove', join(ROOT, 'examples/dlx-collision.adl')]);
  await setTimeout(2500);
  child.kill('SIGINT');
  expect(await child).toMatchObject({ signal: 'SIGINT', stdout: '' });
});
