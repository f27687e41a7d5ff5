import { expect, test } from 'vitest';
import { assemble, loadSpec, randomProgram, verify } from '../../generator/index.js';
import { Random } from '../../generator/programs/random-source.js';
import { predictor, withHierarchy } from '../../scripts/fuzz-hierarchies.js';
import { interrupted } from '../../scripts/fuzz-specs.js';
import { crowdedProgram, randomWideSpec } from '../../scripts/fuzz-wide.js';
import { lint, writeRtl } from '../targets/rtl.js';

const ADDITIONS = {
  'nothing more': (text) => text,
  'a predictor': (text, random) => `${text}\n${predictor(random)}`,
  'a hierarchy': withHierarchy,
};

const CASES = [
  ['in_order', 'tiny', 'a hierarchy', 1],
  ['in_order', 'annuls', 'a predictor', 2],
  ['in_order', 'awkward', 'nothing more', 3],
  ['out_of_order', 'tiny', 'a hierarchy', 4],
  ['out_of_order', 'annuls', 'a predictor', 5],
  ['out_of_order', 'traps', 'a predictor', 6],
  ['bundles', 'bundles', 'nothing more', 7],
].map(([style, isa, addition, seed]) => {
  const random = new Random(seed);
  return {
    style,
    isa,
    addition,
    seed,
    random,
    text: ADDITIONS[addition](randomWideSpec(random, style, isa), random),
  };
});

test('the random pipelines differ in their widths and in the sizes of their queues', () => {
  for (const attribute of ['capacity', 'buffer', 'stations', 'queue']) {
    const sizes = CASES.flatMap(({ text }) => text.match(new RegExp(`\\(${attribute} \\d+`, 'g')) ?? []);
    expect(new Set(sizes).size, attribute).toBeGreaterThan(2);
  }
});

test.each(CASES)('all engines agree on $isa, $style, with $addition', async ({ text, seed, random }) => {
  const machine = loadSpec('fuzzed.adl', { text });
  const program = interrupted(randomProgram(machine, seed, 100), machine, random);
  const { programs } = await verify(machine, [program], { waitSeed: seed });
  const checks = programs[0].checks.map(({ name, status, mismatch, message }) => [
    name,
    mismatch ?? message ?? status,
  ]);
  expect(Object.fromEntries(checks), text).toEqual(
    Object.fromEntries(
      ['cycle', 'untraced', 'translated', 'smv', 'icarus', 'wait states'].map((name) => [name, 'passed']),
    ),
  );
  expect(programs[0].stats.instructions).toBeGreaterThan(30);
  expect(await lint(writeRtl(machine)), text).toBe('');
});

test.each([1, 2, 3, 4])('crowded loads and stores keep their order on random window %i', async (seed) => {
  const random = new Random(seed);
  const text = `${randomWideSpec(random, 'out_of_order', 'rv32im')}\n${predictor(random)}`;
  const machine = loadSpec('fuzzed.adl', { text });
  const image = assemble(machine, crowdedProgram(random));
  const { programs } = await verify(machine, [{ name: 'crowded', image }], { engine: 'none' });
  expect(
    programs[0].checks.filter(({ status }) => status === 'failed'),
    text,
  ).toEqual([]);
  expect(programs[0].outcome.kind).toBe('exit');
});
