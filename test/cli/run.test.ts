import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { gen, RV32IM, scratch, TINY } from '../helpers.js';
import { folderWith, read, SUM } from './helpers.js';

const write = (descriptor, label, length) =>
  `li a0, ${descriptor}\nla a1, ${label}\nli a2, ${length}\nli a7, 64\necall\n`;

const PROGRAMS = {
  // The two bytes of é go out in separate writes.
  'two streams.s': `${write(1, 'text', 1)}${write(2, 'text + 2', 1)}${write(1, 'text + 1', 1)}
    li a0, 7\nli a7, 93\necall\ntext: .byte 0xc3, 0xa9, '!'`,
  'spin.s': `j start\nspin: j spin\nstart: ${write(1, 'text', 1)}j spin\ntext: .ascii "y"`,
  'yes.s': `again: ${write(1, 'text', 1)}j again\ntext: .ascii "y"`,
  'fault.s': 'nop\nlw a0, 1(zero)',
};

/** Runs in a process group of its own, as a shell's job does, with a temporary folder of its own. */
function job(args, env = {}) {
  const temporary = mkdtempSync(join(tmpdir(), 'adlgen-job-'));
  const cwd = folderWith(PROGRAMS);
  const child = gen(args, { cwd, detached: true, timeout: 120_000, env: { TMPDIR: temporary, ...env } });
  onTestFinished(() => {
    child.kill();
    rmSync(temporary, { recursive: true, force: true });
  });
  return {
    child,
    cwd,
    leftovers: () => readdirSync(temporary),
    pressCtrlC: () => process.kill(-child.pid, 'SIGINT'),
  };
}

describe.each(['iss', 'cycle', 'icarus', 'verilator'])('gen run --engine %s', (engine) => {
  const isTimed = engine !== 'iss';
  const runArgs = (program, ...flags) => ['run', RV32IM, program, '--engine', engine, ...flags];

  test("passes on the program's streams and status, and writes the trace and statistics", async () => {
    const { child, cwd, leftovers } = job(
      runArgs('two streams.s', '--trace', 'my logs/trace', '--stats', 'my logs/stats'),
    );
    expect(await child).toMatchObject({ exitCode: 7, stdout: 'é', stderr: '!' });
    const instructions = 3 * 6 + 3;
    const trace = read(cwd, 'my logs/trace')
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(trace).toHaveLength(instructions);
    expect(trace[0]).toEqual({
      seq: 0,
      cycle: isTimed ? 5 : undefined,
      pc: 0x10000,
      word: 0x00100513,
      asm: 'addi a0, zero, 1',
      writes: [{ register: 'a0', value: 1 }],
      stores: [],
    });
    const stats = JSON.parse(read(cwd, 'my logs/stats'));
    expect([stats.instructions, stats.cycles, stats.stalls?.fill]).toEqual([
      instructions,
      trace.at(-1).cycle,
      isTimed ? 4 : undefined,
    ]);
    expect(leftovers()).toEqual([]);
  });

  test('stops at --max-cycles, and says where', async () => {
    expect(await job(runArgs('spin.s', '--max-cycles', '100')).child).toMatchObject({
      exitCode: 125,
      stdout: 'y',
      stderr: `rv32im: stopped by --max-cycles at pc 0x00010004 after 100 ${isTimed ? 'cycles' : 'instructions'}`,
    });
  });

  test('stops at Ctrl-C, says where, and still writes the statistics', async () => {
    const { child, cwd, leftovers, pressCtrlC } = job(runArgs('spin.s', '--stats', 'stats'));
    await once(child.stdout, 'data');
    pressCtrlC();
    const { exitCode, stderr } = await child;
    const { cycles, instructions } = JSON.parse(read(cwd, 'stats'));
    expect(stderr).toContain(`rv32im: interrupted at pc 0x00010004 after ${cycles ?? instructions} `);
    expect([exitCode, leftovers()]).toEqual([130, []]);
  });

  test('ends quietly when nothing reads its output any more', async () => {
    const { child, leftovers } = job(runArgs('yes.s'));
    await once(child.stdout, 'data');
    child.stdout.destroy();
    expect(await child).toMatchObject({ exitCode: 141, stderr: '' });
    expect(leftovers()).toEqual([]);
  });
});

describe('gen run', () => {
  test('takes Ctrl-C during the Verilator build as an interruption, not as faulty RTL', async () => {
    // This Verilator presses Ctrl-C itself, for its whole job.
    const bin = scratch();
    writeFileSync(join(bin, 'verilator'), '#!/bin/sh\nkill -INT 0\n', { mode: 0o755 });
    const { child } = job(['run', TINY, SUM, '--engine', 'verilator'], {
      PATH: `${bin}:${process.env.PATH}`,
    });
    expect(await child).toMatchObject({
      exitCode: 130,
      stderr: 'tiny: interrupted at pc 0x00000000 after 0 cycles',
    });
  });

  test('builds with Verilator once, even if the temporary folder has a space in its name', async () => {
    const args = ['run', TINY, SUM, '--engine', 'verilator'];
    const env = { TMPDIR: scratch(), XDG_CACHE_HOME: scratch() };
    expect(await gen(args, { env })).toMatchObject({ exitCode: 55, stderr: '' });
    const bin = scratch();
    writeFileSync(join(bin, 'make'), '#!/bin/sh\nexit 1\n', { mode: 0o755 });
    expect((await gen(args, { env: { ...env, PATH: `${bin}:${process.env.PATH}` } })).exitCode).toBe(55);
  });

  test('counts the last cycle within --max-cycles', async () => {
    expect((await gen(['run', TINY, SUM, '--max-cycles', '55'])).exitCode).toBe(55);
    expect((await gen(['run', TINY, SUM, '--max-cycles', '54'])).exitCode).toBe(125);
  });

  test('applies --set, and the last of a repeated option', async () => {
    const cwd = folderWith({ 'mul.s': 'mul r1, r0, r0\nhalt r0' });
    const flags = [
      '--set',
      'mulTime=2',
      '--set',
      'mulTime=9',
      '--engine',
      'iss',
      '--engine',
      'cycle',
      '--stats',
      '-',
    ];
    const { stdout } = await gen(['run', ...flags, TINY, 'mul.s'], { cwd });
    expect(JSON.parse(stdout).cycles).toBe(2 + 4 + (9 - 1));
  });

  test("--json holds the program's output as UTF-8", async () => {
    const { exitCode, stdout, stderr } = await job(['run', RV32IM, 'two streams.s', '--json']).child;
    expect([exitCode, stderr]).toEqual([7, '']);
    expect(JSON.parse(stdout)).toMatchObject({
      ok: true,
      outcome: { kind: 'exit', status: 7 },
      stdout: 'é',
      stderr: '!',
    });
  });

  test.each([
    ['an exception', [RV32IM, 'fault.s'], /stopped by load_misaligned \(0x00000001\) at pc 0x00010004/],
    ['a missing program', [TINY, 'none.s'], /cannot read none.s/],
    ['C source', [RV32IM, 'main.c'], /main.c is C source/],
    ['a spec as the program', [TINY, TINY], /is an architecture description, not a program/],
    ['assembly for another processor', [TINY, 'fault.s'], /^fault.s:1:1: error: unknown instruction 'nop'/],
    ['a bad count', [TINY, SUM, '--max-cycles', '0'], /whole number from 1 up/],
    ['a trace over the program', [RV32IM, 'fault.s', '--trace', './fault.s'], /is an input/],
    ['one file for two outputs', [TINY, SUM, '--trace', 'log', '--stats', './log'], /named for two outputs/],
    ['a trace that cannot be written', [TINY, SUM, '--trace', '.'], /cannot write \.: it is a folder/],
  ])('gives 125 for %s', async (_, args, message) => {
    const cwd = folderWith({ ...PROGRAMS, 'main.c': 'int main(void) { return 0; }\n' });
    const { exitCode, stdout, stderr } = await gen(['run', ...args], { cwd });
    expect(stderr).toMatch(message);
    expect([exitCode, stdout, read(join(cwd, 'fault.s'))]).toEqual([125, '', PROGRAMS['fault.s']]);
  });
});
