import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { checkSpec } from '../../generator/index.js';
import { run, scratch } from '../helpers.js';
import { accepted, behaving, check, TINY_TEXT } from './helpers.js';

const times = (count, line) => Array.from({ length: count }, (_, index) => line(index)).join('\n');
const doubling = (depth) =>
  `(function f0 (v) v + 1) ${times(depth, (n) => `(function f${n + 1} (v) f${n}(f${n}(v) - v) & 0 | v)`)}`;
const opcodes = (count, behaviour) =>
  times(
    count,
    (n) =>
      `(opcode op${n} (format 001000 n(25-0)) (n 0x${(n + 2 ** 25).toString(16)}) (behavior ${behaviour}))`,
  );

describe('a runaway spec is refused at its limit', () => {
  it.each([
    ['a huge file', () => TINY_TEXT + ' '.repeat(5 << 20), '4 MiB'],
    ['deep brackets', () => '('.repeat(100_000) + ')'.repeat(100_000), 'nest more than 200'],
    ['a long chain of operators', () => behaving(`dst = s1${' + s1'.repeat(50_000)}`), 'nests more than 200'],
    ['a long chain of signs', () => behaving(`dst = ${'~'.repeat(50_000)}s1`), 'nests more than 200'],
    ['deep blocks', () => behaving(`${'if (s1) {'.repeat(5000)}${'}'.repeat(5000)}`), 'nests more than 200'],
    ['many statements', () => behaving(times(5000, (n) => `if (s1 == ${n}) dst = ${n};`)), '500 statements'],
    [
      'a chain of lets',
      () => behaving(`${times(400, () => 'let k = k * k + s1;')} dst = k`),
      '500 operators deep',
    ],
    ['functions that double', () => behaving('dst = f60(s1)', doubling(60)), 'functions expanded'],
    [
      'a long chain of functions',
      () =>
        behaving(
          'dst = f0(s1)',
          `${times(2000, (n) => `(function f${n} (v) f${n + 1}(v))`)} (function f2000 (v) v)`,
        ),
      '500 operators deep',
    ],
    ['many registers', () => behaving(times(100, (n) => `reg[k + ${n}] = 1;`)), '64 registers'],
    ['many operations', () => TINY_TEXT + opcodes(5000, ''), '4096 operations'],
    [
      'many encodings of one operation',
      () =>
        `${TINY_TEXT}(opcode wide (operands ${times(40, (n) => `(a${n} reg/int4 (select s${n}))`)}) (format ${'1'.repeat(32)}) (behavior))`,
      '4096 operations',
    ],
    [
      'deep groups',
      () => `${TINY_TEXT}${times(1000, (n) => `(opgroup g${n} g${n + 1})`)} (opgroup g1000 add)`,
      'nest more than 200',
    ],
    ['many mistakes', () => TINY_TEXT + times(20_000, (n) => `(what${n})`), 'too many mistakes'],
  ])('%s', (_, text, message) => {
    const { machine, diagnostics } = check(text());
    expect(machine).toBeUndefined();
    expect(diagnostics.at(-1)).toMatchObject({ code: 'limit', message: expect.stringContaining(message) });
  });

  it('deep includes', () => {
    const folder = scratch();
    for (let n = 0; n < 40; n++) writeFileSync(join(folder, `${n}.adl`), `(include "${n + 1}.adl")`);
    expect(checkSpec(join(folder, '0.adl')).diagnostics).toMatchObject([
      { message: 'includes nest more than 32 deep' },
    ]);
  });
});

describe('what doubles at each step is worked out once', () => {
  it('values named by let', async () => {
    const machine = accepted(behaving(`${times(60, () => 'let k = k + k + 1;')} dst = k[7:0]`));
    const { outcome } = await run(machine, 'addi r1, r0, 0\nhalt r1');
    expect(outcome).toEqual({ kind: 'exit', status: 255 });
  });

  it('groups', () => {
    const groups = `(opgroup g0 add) ${times(100, (n) => `(opgroup g${n + 1} g${n} g${n})`)}`;
    const { pipeline } = accepted(TINY_TEXT.replace('(mul mulTime)', '(g100 7)') + groups);
    expect([...pipeline.units[2].cycles]).toEqual([['add', 7]]);
  });

  it('includes', () => {
    const folder = scratch();
    for (let n = 0; n < 30; n++)
      writeFileSync(join(folder, `${n}.adl`), `(include "${n + 1}.adl")\n`.repeat(2));
    writeFileSync(join(folder, '30.adl'), TINY_TEXT);
    expect(checkSpec(join(folder, '0.adl')).machine.isa.name).toBe('tiny');
  });
});

it('reads a string of megabytes', () => {
  expect(check(`${TINY_TEXT}"${'a'.repeat(3 << 20)}"`).diagnostics).toMatchObject([{ code: 'syntax' }]);
});
