import { join } from 'node:path';
import { expect, test } from 'vitest';
import { SEQUENTIAL_VLIW, trySchedules } from '../../scripts/schedule-trials.js';
import { ROOT } from '../helpers.js';

const count = process.env.ADLGEN_THOROUGH ? 40 : 3;

test.each([
  ...['tiny', 'dlx', 'rv32im', 'mips32', 'sparcv8', ...(process.env.ADLGEN_THOROUGH ? ['arm7'] : [])].map(
    (name) => [name, { withoutBypasses: true }],
  ),
  [
    'vliw',
    { set: { width: '3', mulLatency: '4', loadLatency: '3', branchDelay: '2' }, reference: SEQUENTIAL_VLIW },
  ],
])(
  'scheduled random programs of %s end with the same registers, memory and output',
  async (name, options) => {
    const report = await trySchedules(join(ROOT, `specs/${name}.adl`), {
      ...options,
      count,
      firstSeed: 2,
      maxCycles: 0,
    });
    expect(report.wrong).toEqual([]);
    expect(report.changed).toBeGreaterThan(0);
  },
);
