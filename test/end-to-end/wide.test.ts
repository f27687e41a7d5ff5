import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { loadProgram, loadSimulator, loadSpec, randomProgram, verify } from '../../generator/index.js';
import { TOOLCHAINS, underQemu } from '../../scripts/toolchains.js';
import { ROOT } from '../helpers.js';
import { cells, lint, writeRtl } from '../targets/rtl.js';
import { C_PROGRAMS, compileC, IS_THOROUGH } from './gcc.js';

const specOf = (name) => join(ROOT, `specs/${name}.adl`);
const SOURCES = readdirSync(C_PROGRAMS).filter((file) => file.endsWith('.c'));

/** Gives a function that runs an ELF file on a machine's cycle engine. */
async function runnerOf(machine) {
  const create = await loadSimulator(machine);
  return (elf) => {
    const output = ['', '', ''];
    const onOutput = (descriptor, bytes) => (output[descriptor] += Buffer.from(bytes).toString('latin1'));
    const simulator = create('cycle', { onOutput }).load(loadProgram(machine, elf));
    return { outcome: simulator.run(1e6), stdout: output[1], stderr: output[2], cycles: simulator.cycles };
  };
}

// mips32 resolves its branches within their delay slot, and so loses no cycle that a predictor could save.
test.each([
  ['rv32im-dual', 'rv32im', [{}]],
  ['r10k', 'mips32', [{}, { graduation: 'any' }]],
])(
  '%s does what qemu does with compiled C, in fewer cycles than %s',
  async (name, sibling, settings) => {
    const single = await runnerOf(loadSpec(specOf(sibling)));
    const variants = await Promise.all(settings.map((set) => runnerOf(loadSpec(specOf(name), { set }))));
    for (const source of SOURCES) {
      const elf = await compileC(TOOLCHAINS[sibling], source, '-O2');
      const expected = await underQemu(TOOLCHAINS[sibling], elf);
      for (const wide of variants) {
        const result = wide(elf);
        expect(result, source).toMatchObject(expected);
        expect.soft(result.cycles, source).toBeLessThan(single(elf).cycles);
      }
    }
  },
  120_000,
);

describe.each(['rv32im-dual', 'r10k', 'vliw'])('%s', (name) => {
  const machine = loadSpec(specOf(name));

  test('passes gen verify against Icarus', async () => {
    const { programs } = await verify(machine, [randomProgram(machine, 1, 120)]);
    expect(programs[0].checks.map(({ name: check, status }) => `${check} ${status}`)).toEqual(
      ['cycle', 'untraced', 'translated', 'smv', 'icarus'].map((check) => `${check} passed`),
    );
  }, 120_000);

  test('lints clean', async ({ skip }) => {
    skip(name === 'vliw' && !IS_THOROUGH, 'slow; ADLGEN_THOROUGH=1 runs it');
    expect(await lint(writeRtl(machine))).toBe('');
  }, 120_000);

  test('synthesizes with no latch and no loop', async ({ skip }) => {
    skip(name !== 'rv32im-dual' && !IS_THOROUGH, 'slow; ADLGEN_THOROUGH=1 runs it');
    const generic = await cells(
      writeRtl(machine),
      `hierarchy -top ${machine.isa.name}_top; proc; flatten; check -assert`,
    );
    expect(Object.keys(generic).filter((type) => /latch|\$div|\$mod/.test(type))).toEqual([]);
    expect(generic.$dff).toBeGreaterThan(0);
  }, 600_000);
});
