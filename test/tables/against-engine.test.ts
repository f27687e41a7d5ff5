import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ReservationTables } from '../../dist/generator/index.js';
import { Random } from '../../generator/programs/random-source.js';
import { specOfSeed } from '../../scripts/fuzz-specs.js';
import { randomWideSpec } from '../../scripts/fuzz-wide.js';
import { tryLatencies } from '../../scripts/latency-trials.js';
import { tryTables } from '../../scripts/table-trials.js';
import { ROOT, TINY } from '../helpers.js';

const EXACT = { wrongTables: [], missed: [], needless: [] };

test.each([
  ['dlx', {}],
  ['dlx', { completes: 'any' }],
  ['rv32im', { memLatency: '2' }],
  ['mips32', {}],
  ['arm7', {}],
  ['sparcv8', { divTime: '5' }],
])('on %s %j, the cycle engine stalls just where the tables conflict', async (name, set) => {
  const report = await tryTables(join(ROOT, `specs/${name}.adl`), { set });
  expect(report).toMatchObject(EXACT);
  expect(Math.min(report.free, report.held)).toBeGreaterThan(100);
  if (name === 'dlx') expect(report).toMatchObject({ operations: 104, omitted: [], open: 0 });
});

test.each([2, 30, 71, 76, 86])('so it does on random pipeline %i', async (seed) => {
  const report = await tryTables('fuzzed.adl', { text: specOfSeed(new Random(seed), seed) });
  expect(report).toMatchObject(EXACT);
  expect(report.pairs).toBeGreaterThan(10);
});

test.each(process.env.ADLGEN_THOROUGH ? [1, 2, 3, 4, 5, 6, 7, 8, 9, 11] : [7])(
  'and out of order, on random pipeline %i',
  async (seed) => {
    const options = { text: randomWideSpec(new Random(seed), 'out_of_order') };
    const report = await tryTables('fuzzed.adl', options);
    expect(report).toMatchObject(EXACT);
    expect(report.held).toBeGreaterThan(10);
  },
);

test('the trial finds a conflict that is missing, and one that is made up', async () => {
  const conflict = vi.spyOn(ReservationTables.prototype, 'conflict');
  onTestFinished(() => conflict.mockRestore());
  conflict.mockReturnValue(undefined);
  expect((await tryTables(TINY)).missed).toContain('mul, add at 2');
  conflict.mockReturnValue({ cause: 'resource', resource: 'ALU', isCertain: true });
  expect((await tryTables(TINY)).needless).toContain('mul, add at 3: resource ALU');
});

test.each([
  ['mips32', {}],
  ...(process.env.ADLGEN_THOROUGH
    ? [
        ['dlx', {}],
        ['sparcv8', {}],
        ['r10k', {}],
      ]
    : []),
])('on %s %j, an operand waits just where its latency says', async (name, set) => {
  const { served, waited, wrongLatencies } = await tryLatencies(join(ROOT, `specs/${name}.adl`), { set });
  expect(wrongLatencies).toEqual([]);
  expect(Math.min(served, waited)).toBeGreaterThan(100);
});

test.each([
  ['rv32im-dual', { set: { divTime: '3' }, among: /^(add|div|lw|sw|beq|csrrw)$/ }],
  ['vliw', { among: /^(add\.[ls]1(\.cross)?|mpy\.m1|ldw\.d1|stw\.d2|b\.s[12]|putc\.s1)$/ }],
  ...(process.env.ADLGEN_THOROUGH ? ['rv32im-dual', 'vliw', 'r10k'].map((name) => [name, {}]) : []),
])('on the wide %s, the cycle engine stalls just where the tables conflict', async (name, options) => {
  const report = await tryTables(join(ROOT, `specs/${name}.adl`), options);
  expect(report).toMatchObject(EXACT);
  expect(Math.min(report.free, report.held)).toBeGreaterThan(20);
});
