import { join } from 'node:path';
import { execa } from 'execa';
import { expect } from 'vitest';
import { generateSim, verify, writeTree } from '../../generator/index.js';
import { ROOT, scratch } from '../helpers.js';
import { lint, writeRtl } from './rtl.js';

/** The RTL lints, the simulator compiles, and all engines and the model agree on a program. Returns its report. */
export async function expectAllThreeToWork(machine, program) {
  const [report] = (await verify(machine, [program], { waitSeed: 1 })).programs;
  expect(report.checks.filter(({ status }) => status !== 'passed')).toEqual([]);
  expect(await lint(writeRtl(machine))).toBe('');

  const folder = scratch();
  writeTree(folder, 'sim', await generateSim(machine));
  const { all } = await execa(join(ROOT, 'node_modules/.bin/tsc'), ['--noEmit', '-p', folder], {
    all: true,
    reject: false,
  });
  expect(all).toBe('');
  return report;
}
