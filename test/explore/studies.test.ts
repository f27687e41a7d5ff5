import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { explore, loadProgram, loadSpec, loadStudy, runProgram } from '../../generator/index.js';
import { ROOT } from '../helpers.js';

const FOLDER = join(ROOT, 'examples/studies');
const IS_THOROUGH = Boolean(process.env.ADLGEN_THOROUGH);
const series = (length, next, last) => Array.from({ length }, (_, at) => (last = next(last, at)));
const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);

/** What each kernel's header says that it computes. */
const STATUSES = {
  'matrix.s'() {
    const words = series(2 * 24 * 24, (_, at) => (3 * at) % 256);
    const element = (row, column) =>
      sum(series(24, (_, k) => words[576 + 24 * row + k] * words[24 * k + column]));
    return (sum(series(576, (_, at) => element(Math.floor(at / 24), at % 24))) >> 8) & 255;
  },
  'laplace.s'() {
    const p = series(64 * 48, (last) => (5 * last + 7) % 256, 1);
    const pass = () =>
      sum(
        series(
          64 * 46,
          (_, k) => (p[k + 64] = (4 * p[k + 64] - p[k] - p[k + 63] - p[k + 65] - p[k + 128]) & 255),
        ),
      );
    return (pass() + pass()) & 255;
  },
  'sort.s': () =>
    series(200, (last) => (75 * last) % 65537, 1)
      .map((power) => power & 255)
      .sort((a, b) => a - b)[100],
};

describe(`the shipped studies, ${IS_THOROUGH ? 'whole' : 'one point of each and no synthesis'}`, () => {
  it.for(readdirSync(FOLDER).filter((name) => name.endsWith('.yaml')))(
    '%s',
    { timeout: 3_600_000 },
    async (name) => {
      const stated = loadStudy(join(FOLDER, name));
      const study = IS_THOROUGH ? stated : { ...stated, budget: 1, clock: false, objectives: undefined };
      const { points } = await explore(study, { cache: false });
      expect(points.map(({ status, cause, warnings }) => [status, cause, warnings])).toEqual(
        points.map(() => ['ok', undefined, []]),
      );
      for (const { spec, params, configuration, runs } of points) {
        const machine = loadSpec(spec, { set: params });
        const own = study.configurations?.find((one) => one.name === configuration).programs;
        for (const { program, cycles, outcome } of runs) {
          const path = own?.[program] ?? study.programs[program] ?? join(FOLDER, program);
          expect(cycles).toBe((await runProgram(machine, loadProgram(machine, path))).stats.cycles);
          if (program in STATUSES) expect(outcome.status).toBe(STATUSES[program]());
        }
      }
    },
  );
});
