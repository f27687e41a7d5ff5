import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadSpec, randomProgram, verify } from '../../generator/index.js';
import { Random } from '../../generator/programs/random-source.js';
import { withHierarchy } from '../../scripts/fuzz-hierarchies.js';
import { damaged, interrupted, randomSpec } from '../../scripts/fuzz-specs.js';
import { ROOT, run } from '../helpers.js';
import { lint, writeRtl } from '../targets/rtl.js';

const CASES = [
  ...['tiny', 'rv32im', 'awkward', 'traps'].flatMap((isa) =>
    [1, 2, 3, 4, 8, ...(process.env.ADLGEN_THOROUGH ? [5, 6, 7] : [])].map((seed) => [isa, seed]),
  ),
  ...['annuls', 'windows', 'lengths'].flatMap((isa) => [2, 3].map((seed) => [isa, seed])),
];

async function expectAgreement(text, seed, random) {
  const machine = loadSpec('fuzzed.adl', { text });
  const program = interrupted(randomProgram(machine, seed, 150), machine, random);
  const { programs } = await verify(machine, [program], { waitSeed: seed });
  const checks = programs[0].checks.map(({ name, status, mismatch, message }) => [
    name,
    mismatch ?? message ?? status,
  ]);
  expect(Object.fromEntries(checks), text).toEqual({
    cycle: 'passed',
    untraced: 'passed',
    translated: 'passed',
    smv: 'passed',
    icarus: 'passed',
    'wait states': 'passed',
  });
  expect(programs[0].stats.instructions).toBeGreaterThan(50);
  expect(await lint(writeRtl(machine)), text).toBe('');
}

test.each(CASES)('all engines agree on %s with the random pipeline of seed %i', async (isa, seed) => {
  const random = new Random(seed * 31 + isa.length);
  const text = randomSpec(random, isa, seed <= 2, { 1: isa === 'awkward' ? undefined : 2, 8: 16 }[seed]);
  await expectAgreement(text, seed, random);
});

test.each(
  ['tiny', 'tiny', 'tiny', 'tiny', 'traps', 'annuls', 'windows', 'rv32im', 'awkward', 'lengths'].map(
    (isa, at) => [isa, at + 1],
  ),
)('all engines agree on %s with the random hierarchy and predictor of seed %i', async (isa, seed) => {
  const random = new Random(seed);
  await expectAgreement(withHierarchy(randomSpec(random, isa, true), random), seed, random);
});

test.each(CASES.filter(([isa, seed]) => seed <= 2 && ['tiny', 'rv32im', 'awkward'].includes(isa)))(
  'all engines agree on the exceptions of %s with the random pipeline of seed %i',
  async (isa, seed) => {
    const random = new Random(seed * 17 + isa.length);
    const text = randomSpec(random, isa);
    const machine = loadSpec('fuzzed.adl', { text });
    const faulty = [1, 2, 3, 4].map((offset) => damaged(randomProgram(machine, seed + offset, 100), random));
    const raising = (await verify(machine, faulty, { maxCycles: 20_000 })).programs.filter(
      ({ outcome }) => outcome.kind === 'exception',
    );
    expect(raising.length).toBeGreaterThan(1);
    expect(
      raising.flatMap(({ checks }) => checks.filter(({ status }) => status === 'failed')),
      text,
    ).toEqual([]);
  },
);

test('of two results for one register the later stands, though an earlier unit could write it', async () => {
  const text = `(architecture two (wordsize 16)) (PC pc) (SRAM M (size 4096))
    (FetchUnit F) (DecodeUnit D) (ExecUnit X) (MemoryUnit A) (WriteBackUnit W) (pipeline F D X A W)
    (dtpaths (pc F) (F M) (A M) (W pc) (r D) (carry D) (acc D) (X r) (W r) (W carry) (W acc))
    (include "awkward.adl")`;
  const machine = loadSpec(join(ROOT, 'test/specs/two.adl'), { text });
  expect((await run(machine, 'set r1, 100; pop r1, r1; stop r1')).outcome.status).toBe(102);
});
