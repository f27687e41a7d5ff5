import { appendFileSync, copyFileSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { loadProgram, loadSpec, verify } from '../../generator/index.js';
import { runRegression, workersPay } from '../../generator/verify/regression.js';
import { gen, scratch, TINY } from '../helpers.js';

const machine = loadSpec(TINY);
const cancellable = (work) => work(new AbortController().signal);
const seeds = (count) => Array.from({ length: count }, (_, seed) => ({ name: `random-${seed}`, seed }));

describe('verifying on workers', () => {
  it("gives the library's reports, in order, though later programs end first", async () => {
    const folder = scratch();
    const sources = { endless: 'loop: beq r0, r0, loop', short: 'halt r0' };
    const programs = Object.entries(sources).map(([name, source]) => {
      writeFileSync(join(folder, `${name}.s`), source);
      return { name, image: loadProgram(machine, join(folder, `${name}.s`)) };
    });
    const options = { maxCycles: 1_000_000, golden: join(folder, 'golden'), update: true };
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

  it('stops at an error, as it does in one process', async () => {
    const golden = join(scratch(), 'a file');
    writeFileSync(golden, '');
    const recipe = { spec: TINY, options: { engine: 'none', golden, update: true } };
    const [here, there] = await Promise.all(
      [1, 2].map((jobs) =>
        runRegression(machine, recipe, seeds(2), { jobs, cancellable }).catch((error) => error),
      ),
    );
    expect(here).toBeInstanceOf(Error);
    expect([there.constructor, there.code, there.syscall]).toEqual([
      here.constructor,
      here.code,
      here.syscall,
    ]);
    expect(there.message).toContain(golden);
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

  it('on Ctrl-C says how far it came, and does not pass', async () => {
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
