import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { createExecutor } from '../../generator/jobs/create.js';
import { LocalExecutor } from '../../generator/jobs/local.js';
import { ROOT, scratch } from '../helpers.js';
import { begun, eventually, isRunning, SAMPLE, settle } from './helpers.js';

function closing(executor) {
  onTestFinished(() => executor.close());
  return executor;
}

const pidsOf = (all) => new Set(all.map(({ output }) => output.pid));

/** A user's script that runs one job, and never closes its executor. */
function script(input) {
  const text = `
    import { createExecutor } from './dist/generator/jobs/create.js';
    import { interruptible } from './dist/generator/cli/executor.js';
    const [task, input] = JSON.parse(process.argv[1]);
    const onSettled = (_, { kind }) => console.log(kind);
    await interruptible((signal) => createExecutor().run(task, { inputs: [input], onSettled, signal }));`;
  const args = ['--input-type=module', '-e', text, JSON.stringify([SAMPLE, input])];
  return execa(process.execPath, args, { cwd: ROOT, reject: false });
}

const gone = ({ pid, tool, temporary }) =>
  eventually(() =>
    expect([pid, tool].some((one) => one && isRunning(one)) || existsSync(temporary)).toBe(false),
  );

describe('local workers', () => {
  it('share the jobs, stay for the next batch, and end on close', async () => {
    const executor = closing(createExecutor({ jobs: 2 }));
    const values = Array.from({ length: 200 }, (_, at) => ({ at, text: 'é\n"$x"' }));
    const inputs = values.map((value) => ({ value }));
    const first = await settle(executor, inputs);
    expect(first.map(({ output }) => output.value)).toEqual(values);
    expect(pidsOf(first).size).toBe(2);
    expect(await settle(executor, [])).toEqual([]);
    expect(pidsOf(await settle(executor, inputs))).toEqual(pidsOf(first));
    await executor.close();
    expect([...pidsOf(first)].filter(isRunning)).toEqual([]);
  });

  it('retire once they have grown past the bound', async () => {
    const executor = closing(new LocalExecutor(1, undefined, 200 * 2 ** 20));
    const all = await settle(executor, [{}, { keepMiB: 200 }, {}, {}]);
    const [first, second] = pidsOf(all);
    expect(all.map(({ output }) => output.pid)).toEqual([first, first, second, second]);
    expect(isRunning(first)).toBe(false);
  });

  it('lose only the job that throws, crashes or runs out of memory', async () => {
    vi.stubEnv('NODE_OPTIONS', '--max-old-space-size=32');
    onTestFinished(() => vi.unstubAllEnvs());
    const all = await settle(closing(createExecutor({ jobs: 2 })), [
      { act: 'throw', value: 'luck' },
      { act: 'crash' },
      { act: 'fill the heap' },
      { act: 'return a bigint' },
      { act: 'crash', once: join(scratch(), 'once'), value: 'second try' },
      { value: 'fine' },
    ]);
    expect(all.map(({ cause, output }) => cause ?? output.value)).toEqual([
      'no luck',
      'lost twice: its worker was killed by SIGKILL\n  about to crash',
      expect.stringMatching(/^lost twice: .*\n.*heap out of memory$/),
      expect.stringContaining('BigInt'),
      'second try',
      'fine',
    ]);
  });

  it('stop a job in an endless loop when cancelled, with its tools, and then work again', async () => {
    const executor = closing(createExecutor({ jobs: 1 }));
    const notes = join(scratch(), 'notes');
    const controller = new AbortController();
    const running = settle(executor, [{}, { act: 'spin', notes }, {}], controller);
    const [spinning] = await begun(notes);
    await expect(settle(executor, [{}])).rejects.toThrow('one batch at a time');
    controller.abort();
    expect((await running).map((settled) => settled?.kind)).toEqual(['done', undefined, undefined]);
    await gone(spinning);
    expect(await settle(executor, [{}], controller)).toEqual([undefined]);
    expect(await settle(executor, [{}])).toMatchObject([{ kind: 'done' }]);
  });

  it('stop when the caller cannot take a result', async () => {
    const onSettled = () => expect.fail('disk full');
    const running = settle(closing(createExecutor({ jobs: 2 })), [{}, { act: 'spin' }], { onSettled });
    await expect(running).rejects.toThrow('disk full');
  });

  it.each([
    ['SIGKILL', undefined],
    ['SIGINT', 130],
  ])('do not outlive a parent that gets %s', async (signal, status) => {
    const notes = join(scratch(), 'notes');
    const parent = script({ act: 'spin', notes });
    const [spinning] = await begun(notes);
    parent.kill(signal);
    expect((await parent).exitCode).toBe(status);
    await gone(spinning);
  });

  it('let a script end that forgets to close them', async () => {
    const notes = join(scratch(), 'notes');
    expect(await script({ notes })).toMatchObject({ exitCode: 0, stdout: 'done' });
    await gone((await begun(notes))[0]);
  });

  it('number at least one', () => {
    expect(() => createExecutor({ jobs: 0 })).toThrow('jobs must be a whole number from 1 up, not 0');
  });
});
