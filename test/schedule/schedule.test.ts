import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { assemble, loadSpec, schedule } from '../../generator/index.js';
import { gen, ROOT, run, scratch, TINY, variant } from '../helpers.js';

const machines = new Map();
function shipped(name, set = {}) {
  const key = JSON.stringify([name, set]);
  if (!machines.has(key)) machines.set(key, loadSpec(join(ROOT, `specs/${name}.adl`), { set }));
  return machines.get(key);
}

/** The scheduled statements, separated as a source may be. */
async function scheduled(machine, source, options = {}) {
  const result = await schedule(machine, source, { maxCycles: 0, ...options });
  const lines = result.source.split('\n').map((line) => line.trim().replace(/\s+/g, ' '));
  return lines.filter(Boolean).join('; ').replaceAll(':;', ':').replaceAll('; ||', ' ||');
}

describe('on a pipeline that waits by itself', () => {
  const tiny = shipped('tiny');

  test('an independent operation takes the cycle that a load would lose', async () => {
    const result = await schedule(tiny, 'load r1, 64(r0); add r2, r1, r1; addi r3, r0, 7; halt r3');
    expect(result.image).toEqual(assemble(tiny, 'load r1, 64(r0); addi r3, r0, 7; add r2, r1, r1; halt r3'));
    // Four operations on five units take 8 cycles.
    expect(result.measured).toEqual({ before: 9, after: 8, saved: 1, agrees: true, isDiscarded: false });
    expect(result.changed).toEqual([{ line: 1, before: 5, after: 4 }]);
  });

  const FIRST = 'load r1, 0(r5); add r1, r1, r1; store r1, 0(r5)';
  test('a load passes a store at a known other address', async () => {
    expect(await scheduled(tiny, `${FIRST}; load r2, 4(r5)`)).toBe(
      'load r1, 0(r5); load r2, 4(r5); add r1, r1, r1; store r1, 0(r5)',
    );
  });

  test.each([
    ['a store to the same word', `${FIRST}; load r2, 0(r5)`],
    ['a store through another register', `${FIRST}; load r2, 4(r6)`],
    ['a store that may end the program', `${FIRST}; load r2, 4(r5); tohost: .word 0`],
    ['a reader of its destination', 'load r1, 0(r5); add r2, r1, r3; addi r3, r0, 1'],
    ['a writer of its destination', 'load r1, 0(r5); add r2, r1, r1; addi r2, r0, 1'],
    ['a host call', 'load r1, 0(r5); putc r1; addi r3, r0, 1'],
    ['a label', 'load r1, 0(r5); add r2, r1, r1; here: addi r3, r0, 1'],
    ['the target of a distance', 'beq r7, r0, 12; load r1, 0(r5); add r2, r1, r1; addi r3, r0, 1'],
    ['an offset from a label', 'a: load r1, 0(r5); add r2, r1, r1; addi r3, r0, 1; .word a + 8'],
    ['an operation that names its own address', 'load r1, 0(r5); add r2, r1, r1; addi r3, r0, .'],
  ])('nothing passes %s', async (_, source) => {
    expect(await scheduled(tiny, source)).toBe(source);
  });

  test('macros are expanded, and comments move with their lines', async () => {
    const source = '.macro twice r\nadd \\r, \\r, \\r\n.endm\nload r1, 0(r5)\ntwice r1\nhalt r1';
    expect(await scheduled(tiny, source)).toBe('load r1, 0(r5); add r1, r1, r1; halt r1');
    expect(await scheduled(tiny, 'load r1, 0(r5)\nadd r2, r1, r1 # sum\n# count\naddi r3, r3, 1\n')).toBe(
      'load r1, 0(r5); # count; addi r3, r3, 1; add r2, r1, r1 # sum',
    );
  });

  test('a program that does not exit is not measured', async () => {
    expect((await schedule(tiny, 'a: beq r0, r0, a', { maxCycles: 100 })).measured).toBeUndefined();
  });

  test('an operation whose operand would be out of reach keeps its place', async () => {
    const machine = variant(TINY, [
      [
        '(opcode lui',
        '(opcode adr (operands (dst reg) (k int4 relative)) (behavior dst = pc + k)\n(format 001000 dst(25-22) 000000000000000000 k(3-0)))\n$&',
      ],
    ]);
    const source = (target) => `a: load r1, 0(r5); add r2, r1, r1; adr r3, ${target}; b: halt r3`;
    expect(await scheduled(machine, source('a'))).toBe(
      'a: load r1, 0(r5); adr r3, a; add r2, r1, r1; b: halt r3',
    );
    expect(await scheduled(machine, source('b'))).toBe(source('b'));
  });
});

describe('on RV32IM', () => {
  const rv32im = shipped('rv32im');

  test('a pseudo-instruction is taken apart, unless its parts count on their addresses', async () => {
    expect(
      await scheduled(
        rv32im,
        'lw a0, 0(sp); add a0, a0, a0; lw a1, 0(a0); add a1, a1, a1; li t0, 0x12345678',
      ),
    ).toBe(
      'lw a0, 0(sp); lui t0, %hi(0x12345678); add a0, a0, a0; lw a1, 0(a0); addi t0, t0, %lo(0x12345678); add a1, a1, a1',
    );
    expect(await scheduled(rv32im, 'x: lw a0, 0(sp); add a0, a0, a0; la t0, x')).toBe(
      'x: lw a0, 0(sp); la t0, x; add a0, a0, a0',
    );
  });

  test.each([
    ['a handler is installed', 'csrw mtvec, t1; lw a0, 0(sp); add a0, a0, a0; lw t0, 4(sp)'],
    ['the PC is read', 'auipc t1, 0; lw a0, 0(sp); add a0, a0, a0; addi t0, t0, 1'],
    ['there is a fence', 'lw a0, 0(sp); add a0, a0, a0; fence; lw t0, 4(sp)'],
    ['a counter is read', 'lw a0, 0(sp); add a0, a0, a0; csrr t0, mcycle'],
  ])('the order stays where %s', async (_, source) => {
    expect(await scheduled(rv32im, source)).toBe(source);
  });

  test('a dual-issue core gets independent pairs', async () => {
    const source =
      'addi a0, a0, 1; add a0, a0, a0; add a0, a0, a0; addi a1, a1, 1; add a1, a1, a1; add a1, a1, a1';
    const { estimate } = await schedule(shipped('rv32im-dual'), source, { maxCycles: 0 });
    expect(estimate).toEqual({ before: 5, after: 3 });
  });
});

describe('delay slots', () => {
  const LOOP = 'a: addu $2, $2, $3; addiu $4, $4, 4; bne $5, $6, a';

  test('that the assembler would add are filled', async () => {
    expect(await scheduled(shipped('mips32'), LOOP)).toBe(
      'a: addu $2, $2, $3; .set noreorder; bne $5, $6, a; addiu $4, $4, 4; .set reorder',
    );
  });

  test('that the source has are filled if they hold a nop, and otherwise kept', async () => {
    expect(await scheduled(shipped('mips32'), `.set noreorder; ${LOOP}; nop`)).toBe(
      '.set noreorder; a: addu $2, $2, $3; bne $5, $6, a; addiu $4, $4, 4',
    );
    const full = `.set noreorder; ${LOOP}; addiu $5, $5, 1`;
    expect(await scheduled(shipped('mips32'), full)).toBe(full);
  });

  test.each([
    ['the jump reads', 'a: addiu $5, $5, 1; bne $5, $6, a'],
    ['reads the link', 'a: move $4, $31; jal a'],
    ['a jump may annul', 'a: addiu $4, $4, 4; bnel $5, $6, a'],
    ['a distance counts', 'a: b . + 20; addiu $4, $4, 4; bne $5, $6, a; syscall'],
    ['a table of traps may hold', 'mtc0 $0, $12; a: addiu $4, $4, 4; j a'],
    ['has a label', '.set noreorder; a: addiu $4, $4, 4; bne $5, $6, a; b: nop'],
  ])('take nothing that %s', async (_, source) => {
    expect(await scheduled(shipped('mips32'), source)).toBe(source);
  });

  test('are added to a sequential source, with whatever does nothing', async () => {
    const machine = variant(TINY, [['(reset 0)', '(reset 0) (delay 2)']]);
    const source =
      'addi r1, r0, 3; a: add r2, r2, r1; addi r1, r1, -1; addi r3, r3, 1; bne r1, r0, a; halt r2';
    const { image, slots } = await schedule(machine, source, { sequential: true, maxCycles: 0 });
    expect(slots).toEqual({ open: 2, filled: 1 });
    expect((await run(machine, image, 'iss')).outcome.status).toBe(3 + 2 + 1);
  });
});

describe('bundles', () => {
  const vliw = shipped('vliw');
  const kernel = (name) => readFileSync(join(ROOT, `test/programs/vliw/${name}-sequential.s`), 'utf8');

  test('take operations on whichever like units are free', async () => {
    const text = await scheduled(
      vliw,
      'add.l1 a1, a1, a1\nadd.l1 a2, a2, a2\nadd a3, a3, a3\nadd a4, a4, a4',
    );
    expect(text).toBe('add.l1 a1, a1, a1 || add.s1 a2, a2, a2 || add.d1 a3, a3, a3; add.l1 a4, a4, a4');
  });

  test('wait for each result, and for all before a block ends', async () => {
    expect(await scheduled(vliw, 'mpy a1, a1, a2\nadd a2, a2, a3\nldw *a3, a4\nnext: exit a4')).toBe(
      'mpy a1, a1, a2; nop; add a2, a2, a3; ldw *a3, a4; nop; nop; nop; nop; next: exit a4',
    );
  });

  const variants = process.env.ADLGEN_THOROUGH
    ? [{ width: '1' }, { width: '2', mulLatency: '5', loadLatency: '3', branchDelay: '1' }]
    : [];
  test.each([{}, ...variants])('give a sequential dot product its result on the variant %j', async (set) => {
    let sum = 0;
    for (let i = 0; i < 64; i++) sum += (((i * 937) % 4001) - 2000) * (((i * i * 61) % 3001) - 1500);
    const machine = shipped('vliw', set);
    const { image, unscheduled } = await schedule(machine, kernel('dot'), { maxCycles: 0 });
    for (const one of [image, unscheduled]) {
      const { trace } = await run(machine, one, 'iss');
      expect(trace.flatMap(({ stores }) => stores).map(({ value }) => value)).toEqual([sum >>> 0]);
    }
  });

  test.each([
    ['mvk 1, a1\n|| mvk 1, b1', /k\.s:2:1: error: this program has bundles already/],
    ['b . + 8\nmvk 1, a1\nexit a1', /k\.s:1:1: error: this counts bytes across instructions/],
    ['mvk ., a1', /k\.s:1:1: error: this computes with its own address/],
  ])('are refused for %j', async (source, message) => {
    await expect(schedule(vliw, source, { fileName: 'k.s' })).rejects.toThrow(message);
  });
});

test('gen asm --schedule writes assembly, and says what is estimated and what is measured', async () => {
  const cwd = scratch();
  writeFileSync(join(cwd, 'in.s'), 'load r1, 64(r0)\nadd r2, r1, r1\naddi r3, r0, 7\nhalt r3\n');
  const [done, refused] = await Promise.all([
    gen(['asm', TINY, 'in.s', '--schedule', '-o', 'out.s', '--json'], { cwd }),
    gen(['asm', TINY, 'in.s', '--sequential', '-o', 'out.bin'], { cwd }),
  ]);
  expect(done.stderr.split('\n')).toEqual([
    '1 of 1 blocks rescheduled',
    'estimated for one pass through each block: 5 → 4 cycles, 1 saved',
    'measured on the cycle engine: 9 → 8 cycles, 1 saved (11.1%)',
  ]);
  expect(JSON.parse(done.stdout).schedule).toMatchObject({
    estimate: { before: 5, after: 4 },
    measured: { saved: 1 },
  });
  expect(readFileSync(join(cwd, 'out.s'), 'utf8')).toMatch(/load.*\n.*addi.*\n.*add .*\n.*halt/);
  expect(refused).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining('--sequential needs --schedule'),
  });
});
