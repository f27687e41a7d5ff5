import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { loadProgram, loadSpec } from '../../generator/index.js';
import { run, RV32IM } from '../helpers.js';
import { C_PROGRAMS, compileC, underQemu } from './gcc.js';

const machine = loadSpec(RV32IM);

describe.each(readdirSync(C_PROGRAMS).filter((file) => file.endsWith('.c')))('%s', (source) => {
  test.each(['-O0', '-O2'])(
    'at %s does on every engine what it does under qemu, in the same cycles',
    async (level) => {
      const elf = await compileC(source, level);
      const expected = await underQemu(elf);
      expect(expected.stdout).toMatch(/\n$/);
      expect(expected.outcome.status).toBe(source === 'failure.c' ? 42 : 0);

      const stats = {};
      for (const engine of ['iss', 'cycle', 'icarus', 'verilator']) {
        const result = await run(machine, loadProgram(machine, elf), engine, {
          onRetire: undefined,
          maxCycles: 100_000,
        });
        expect(result, engine).toMatchObject(expected);
        stats[engine] = result.stats;
      }
      expect(stats.icarus).toEqual(stats.cycle);
      expect(stats.verilator).toEqual(stats.cycle);
      const { instructions, cycles, stalls } = stats.cycle;
      expect(instructions).toBe(stats.iss.instructions);
      expect(Object.values(stalls).reduce((sum, count) => sum + count, instructions)).toBe(cycles);
    },
  );
});
