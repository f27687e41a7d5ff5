import { appendFileSync, copyFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { FileError, loadProgram, loadSpec, randomProgram, verify } from '../../generator/index.js';
import perform, { digestOf, inputOf, reportOf } from '../../generator/verify/program-task.js';
import { runRegression, workersPay } from '../../generator/verify/regression.js';
import { gen, scratch, TINY } from '../helpers.js';

const machine = loadSpec(TINY);
const cancellable = (work) => work(new AbortController().signal);
const seeds = (count) => Array.from({ length: count }, (_, seed) => ({ name: `random-${seed}`, seed }));

describe('verifying on workers', () => {
  it("gives the library's reports, in their order", async () => {
    const folder = scratch();
    const sources = { endless: 'loop: beq r0, r0, loop', short: 'halt r0' };
    const programs = Object.entries(sources).map(([name, source]) => {
      writeFileSync(join(folder, `${name}.s`), source);
      return { name, image: loadProgram(machine, join(folder, `${name}.s`)) };
    });
    const options = { maxCycles: 200_000, golden: join(folder, 'golden'), update: true };
    const heard = [];
    const onReport = ({ name, ok }) => heard.push([name, ok]);
    const report = await runRegression(machine, { spec: TINY, options }, programs, {
      jobs: 2,
      cancellable,
      onReport,
    });
    expect(heard).toEqual([
      ['endless', false],
      ['short', true],
    ]);
    expect(readdirSync(options.golden)).toHaveLength(1);
    expect(report).toEqual(await verify(machine, programs, options));
  });

  it('passes an error on as it would be in one process', async () => {
    const golden = join(scratch(), 'a file');
    writeFileSync(golden, '');
    const recipe = { spec: TINY, options: { engine: 'none', golden, update: true } };
    const here = await verify(machine, [randomProgram(machine, 0)], recipe.options).catch((error) => error);
    const sent = JSON.stringify(await perform(inputOf(recipe, digestOf(recipe), seeds(1)[0])));
    expect(here).toBeInstanceOf(FileError);
    for (const expected of [FileError, here.message])
      expect(() => reportOf(JSON.parse(sent))).toThrow(expected);
  });

  it('does not pass when it is cancelled', async () => {
    const options = { jobs: 2, cancellable: (work) => work(AbortSignal.abort()) };
    const report = await runRegression(
      machine,
      { spec: TINY, options: { engine: 'none' } },
      seeds(2),
      options,
    );
    expect(report).toEqual({ ok: false, programs: [] });
  });

  it('never verifies a spec that was edited meanwhile', async () => {
    const spec = join(scratch(), 'tiny.adl');
    copyFileSync(TINY, spec);
    const editFirst = (work) => {
      appendFileSync(spec, '# edited\n');
      return cancellable(work);
    };
    const running = runRegression(machine, { spec, options: { engine: 'none' } }, seeds(2), {
      jobs: 2,
      cancellable: editFirst,
    });
    await expect(running).rejects.toThrow('has changed since this run began');
  });

  it('on Ctrl-C says how far it came', async ({ skip }) => {
    skip(!process.env.ADLGEN_THOROUGH, 'slow; ADLGEN_THOROUGH=1 runs it');
    const child = gen(['verify', TINY, '--engine', 'none', '--count', '5000', '--jobs', '2']);
    child.stdout.once('data', () => child.kill('SIGINT'));
    const { exitCode, stdout, stderr } = await child;
    const done = stdout.match(/^ok /gm).length;
    expect(exitCode).toBe(130);
    expect(stdout).toContain(`\n${done} of 5000 programs verified`);
    expect(stderr).toBe(`gen: interrupted, with ${5000 - done} programs left`);
  });

  it('begins only where it saves time', () => {
    expect(workersPay(2, 1000, [800], 9)).toBe(false);
    expect(workersPay(64, 1000, [800, 200], 8)).toBe(false);
    expect(workersPay(2, 1000, [800, 200], 998)).toBe(true);
    expect(workersPay(2, 1000, [60_000], 2)).toBe(true);
    expect(workersPay(2, 1000, [60_000], 1)).toBe(false);
  });
});
