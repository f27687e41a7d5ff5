import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { sampleActivity } from '../../generator/estimate/activity.js';
import { estimateArea } from '../../generator/estimate/area.js';
import { estimateEnergy } from '../../generator/estimate/energy.js';
import { assemble, loadSpec } from '../../generator/index.js';
import { synthesize } from '../../generator/synth/synthesize.js';
import { ROOT, TINY, variant } from '../helpers.js';

const OSU = '/usr/share/qflow/tech/osu018/osu018_stdcells.lib';
const isThorough = Boolean(process.env.ADLGEN_THOROUGH);

const shareOf = ({ shares }, wanted) => shares.find(({ part }) => part === wanted)?.amount;
const shipped = (name) => loadSpec(join(ROOT, `specs/${name}.adl`));

/** Tiny, with some further forms and some edits. */
const tiny = (forms = '', ...edits) => variant(TINY, [...edits, [/$/, `\n${forms}`]]);
const withPart = (form, ...edits) => tiny(`${form} (dtpaths (MEM D) (D M))`, ['(MEM M) ', ''], ...edits);
const cached = (size = 1024, ways = 1, ...edits) =>
  withPart(`(DCache D (size ${size}) (linesize 16) (associativity ${ways}))`, ...edits);
const dividing = (cycles) => tiny('', ['s1 * s2', 's1 / s2'], ['mulTime 3', `mulTime ${cycles}`]);
const predicting = (entries) => tiny(`(Predictor P (kind twobit) (entries ${entries}))`);
const queued = (entries) =>
  tiny(
    '(IssueUnit Queue (stations 2))',
    ['Decode ALU MEM', 'Decode Queue ALU MEM'],
    ['(reg Decode)', '(reg Queue)'],
    ['WriteBack (capacity 1)', `WriteBack (queue ${entries})`],
  );

const KNOBS = {
  'a bypass': () => [tiny('', ['(MEM ALU) ', '']), tiny()],
  'a stage': () => [tiny(), tiny('(FetchUnit Late)', ['Fetch Decode', 'Fetch Late Decode'])],
  'a unit': () => [
    tiny(),
    tiny('(ExecUnit Twin (opcodes add mul))', ['Decode ALU MEM', 'Decode (parallel ALU Twin) MEM']),
  ],
  'a multiplier': () => [tiny('', ['s1 * s2', 's1 & s2']), tiny()],
  'a quicker divider': () => [dividing(34), dividing(6), dividing(1)],
  'a predictor, or more counters': () => [tiny(), predicting(16), predicting(64)],
  'a cache, or more of one, or more ways': () => [tiny(), cached(512), cached(1024), cached(1024, 4)],
  'a longer write buffer': () => [2, 4].map((entries) => withPart(`(WriteBuffer D (entries ${entries}))`)),
  'a longer queue': () => [queued(4), queued(8)],
};

function expectRising(values) {
  for (let at = 1; at < values.length; at++) expect(values[at]).toBeGreaterThan(values[at - 1]);
}

describe('area', () => {
  test.each(Object.keys(KNOBS))('grows with %s', (knob) => {
    expectRising(KNOBS[knob]().map((machine) => estimateArea(machine).total));
  });

  test("is shared out among the spec's parts, without main memory", () => {
    const { total, shares } = estimateArea(predicting(16));
    expect(shares.map(({ part }) => part)).toEqual([
      'Fetch',
      'Decode',
      'ALU',
      'MEM',
      'WriteBack',
      'reg',
      'P',
    ]);
    expect(shares.reduce((all, { amount }) => all + amount, 0)).toBe(total);
  });

  test('of a large cache is nearly all RAM, at 0.6 gates a bit', () => {
    const gates = shareOf(estimateArea(withPart('(DCache D (size 16384) (linesize 256))')), 'D');
    // Each of the 64 lines has a tag of 18 bits, a valid bit and a dirty bit.
    const ram = 0.6 * (8 * 16384 + 64 * 20);
    expectRising([ram, gates, 1.05 * ram]);
  });

  test.runIf(isThorough && existsSync(OSU))("is within 15% of Yosys's", async () => {
    const machine = predicting(64);
    const { area } = await synthesize(machine, { liberty: OSU });
    const NAND_AREA = 24;
    expect(Math.abs(estimateArea(machine).total / (area.total / NAND_AREA) - 1)).toBeLessThan(0.15);
  });
});

describe('energy', () => {
  const RUN = { instructions: 100_000, cycles: 100_000 };
  const doing = (operations) => ({ operations, elements: {} });
  const withCounts = (hits, misses, writebacks) => ({ ...RUN, caches: { D: { hits, misses, writebacks } } });

  test('of a memory of 8 KiB is 5 pJ for each word that is fetched, loaded or stored', () => {
    const machine = tiny('', ['(size 65536)', '(size 8192)']);
    const estimate = estimateEnergy(
      machine,
      { ...RUN, stalls: { branch: 500, data: 9000 } },
      doing({ load: 0.25, store: 0.5, add: 0.25 }),
    );
    expect(shareOf(estimate, 'M')).toBe(5 * (100_000 + 500 + 75_000));
  });

  test('of a DRAM is 650 pJ for each word of a line that is filled or written back', () => {
    const machine = cached(1024, 1, ['SRAM M', 'DRAM M']);
    const inMemory = (stats) => shareOf(estimateEnergy(machine, stats, doing({ load: 1 })), 'M');
    expect(inMemory(withCounts(99_970, 30, 10)) - inMemory(withCounts(100_000, 0, 0))).toBe(
      650 * 4 * (30 + 10),
    );
  });

  test('of a multiplication is a few picojoules more than that of an addition', () => {
    const [adding, multiplying] = ['add', 'mul'].map(
      (name) => estimateEnergy(tiny(), RUN, doing({ [name]: 1 })).total,
    );
    // Horowitz gives 3.1 pJ for a whole product, of which this is the lower half.
    expectRising([1, (multiplying - adding) / RUN.instructions, 3.1]);
  });

  test('grows with stalls, and more with discarded operations', () => {
    const stalled = (cause) => ({ ...RUN, cycles: 150_000, stalls: { [cause]: 50_000 } });
    expectRising(
      [RUN, stalled('data'), stalled('branch')].map((stats) => estimateEnergy(tiny(), stats).total),
    );
  });

  test('of the same hits grows with the size and the ways of the cache', () => {
    const machines = [cached(), cached(2048), cached(2048, 4)];
    expectRising(machines.map((machine) => estimateEnergy(machine, withCounts(30_000, 0, 0)).total));
  });

  test('of a run in which nothing happened is nothing', () => {
    expect(estimateEnergy(cached(), { instructions: 0, cycles: 0 })).toEqual({ total: 0, shares: [] });
  });
});

describe('a sample of activity', () => {
  test('counts each operation, up to its limit', async () => {
    const machine = tiny();
    const image = assemble(
      machine,
      'addi r1, r0, 3\nloop: mul r2, r1, r1\naddi r1, r1, -1\nbne r1, r0, loop\nhalt r0',
    );
    const whole = await sampleActivity(machine, image);
    for (const [name, count] of Object.entries({ addi: 4, mul: 3, bne: 3, halt: 1 }))
      expect(whole.operations[name]).toBeCloseTo(count / 11);
    expect((await sampleActivity(machine, image, 2)).operations).toEqual({ addi: 0.5, mul: 0.5 });
  });

  test.runIf(isThorough)('counts the elements of vectors', async () => {
    const machine = shipped('coproc');
    const image = assemble(machine, 'vectAdd x0, x0, x0, 10\nvectAdd x0, x0, x0, 20');
    expect((await sampleActivity(machine, image, 2)).elements).toEqual({ vectAdd: 15 });
  });
});

test.runIf(isThorough).each(['arm7', 'coproc', 'dlx', 'r10k', 'sparcv8', 'vliw'])(
  'every unit of %s has area and energy',
  (name) => {
    const machine = shipped(name);
    for (const estimate of [
      estimateArea(machine),
      estimateEnergy(machine, { instructions: 1000, cycles: 2000 }),
    ])
      for (const unit of machine.pipeline.units) expect(shareOf(estimate, unit.name)).toBeGreaterThan(0);
  },
);
