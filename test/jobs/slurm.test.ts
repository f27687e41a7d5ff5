import { closeSync, openSync, readdirSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { loadSpec, randomProgram, verify } from '../../generator/index.js';
import { createExecutor } from '../../generator/jobs/create.js';
import { firstShares, nextShares } from '../../generator/jobs/slurm/shares.js';
import { SUM } from '../cli/helpers.js';
import { genHere } from '../cli/in-process.js';
import { gen, scratch, TINY } from '../helpers.js';
import { begun, eventually, isRunning, notesIn, SAMPLE } from './helpers.js';
import { oneNodeSlurm } from './one-node.js';

const numbered = (count, more = {}) => Array.from({ length: count }, (_, value) => ({ value, ...more }));

/** `heard` grows as the batch runs, and `ended` gives its results in order. */
function startOn(slurm, inputs, options = {}, processOptions = {}) {
  const cwd = slurm.scratch();
  const request = JSON.stringify({ task: SAMPLE, inputs, options: { executor: 'slurm', ...options } });
  const script = join(import.meta.dirname, 'run-batch.js');
  const child = slurm.run(process.execPath, [script, request], { cwd, ...processOptions });
  const heard = { text: '' };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (heard.text += text));
  const ended = child.then(({ stdout, stderr, exitCode }) => {
    expect(readdirSync(cwd), 'files left behind').toEqual([]);
    const results = stdout.split('\n').flatMap((line) => (line ? [JSON.parse(line)] : []));
    results.sort((one, other) => one.index - other.index);
    return { results, values: results.map(({ output }) => output?.value), stderr, exitCode };
  });
  return { child, heard, ended };
}

describe.concurrent('on a one-node Slurm', () => {
  const slurm = oneNodeSlurm({ MaxArraySize: 2 });
  const start = (...args) => startOn(slurm, ...args);

  const arraysOf = (results) => new Set(results.map(({ output }) => output.task.split('_')[0]));

  it('jobs share tasks, in arrays of the size allowed, and are reported as they end', async () => {
    const gate = join(slurm.scratch(), 'gate');
    const { heard, ended } = start([...numbered(10), { act: 'throw', value: 'luck' }, { awaits: gate }]);
    await eventually(() => expect(heard.text).toContain('no luck'));
    writeFileSync(gate, '');
    const { results, values, exitCode } = await ended;
    expect(exitCode).toBe(0);
    expect(values.slice(0, 10)).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8, 9]);
    expect(results.slice(10)).toMatchObject([{ kind: 'failed', cause: 'no luck' }, { kind: 'done' }]);
    expect(new Set(results.slice(0, 10).map(({ output }) => output.pid)).size).toBe(3);
    expect(arraysOf(results.slice(0, 10)).size).toBe(2);
  });

  it('a task that someone cancels is tried again, for its unsettled jobs alone', async () => {
    const [notes, once] = ['notes', 'once'].map((name) => join(slurm.scratch(), name));
    const inputs = numbered(3, { notes }).with(1, { value: 1, notes, act: 'spin', once });
    const { ended } = start(inputs);
    const [{ task }] = await begun(notes, 2);
    await slurm.run('scancel', [task]);
    const { values, stderr } = await ended;
    expect(values).toEqual([0, 1, 2]);
    expect(stderr).toContain(`Slurm task ${task} ended as CANCELLED; trying 2 of its jobs again`);
    expect(
      notesIn(notes)
        .map(({ value }) => value)
        .sort(),
    ).toEqual([0, 1, 1, 2]);
  });

  it('a job that always takes its task down fails alone, with the cause and the log', async () => {
    const notes = join(slurm.scratch(), 'notes');
    const inputs = [{ act: 'crash, then kill its parent', notes }, ...numbered(3)];
    const { results, values } = await start(inputs).ended;
    expect(values).toEqual([undefined, 0, 1, 2]);
    expect(results[0].cause).toMatch(
      /^lost 3 times: Slurm task \d+_\d ended as FAILED\n.*\n.*about to crash/,
    );
    expect(new Set(notesIn(notes).map(({ task }) => task)).size).toBe(3);
  });

  it("Ctrl-C cancels running and pending tasks, whatever the user's defaults for scancel", async () => {
    const notes = join(slurm.scratch(), 'notes');
    const running = start([{ act: 'spin', notes }], {}, { env: { SCANCEL_PARTITION: 'other' } });
    const pending = start(numbered(8), { sbatchOptions: ['--hold'] });
    const [{ pid, tool }] = await begun(notes);
    await eventually(() => expect(pending.heard.text).toContain('Slurm holds tasks back: JobHeldUser'));
    for (const { child, heard, ended } of [running, pending]) {
      child.kill('SIGINT');
      expect(await ended).toMatchObject({ results: [], exitCode: 130 });
      const [name] = /adlgen-sample-\w+/.exec(heard.text);
      const states = () => slurm.run('squeue', ['-h', '--states=all', '--format=%T', `--name=${name}`]);
      await eventually(async () => expect((await states()).stdout).toBe('CANCELLED'));
    }
    await eventually(() => expect([pid, tool].filter(isRunning)).toEqual([]));
  });

  it('a limit on queued tasks only slows a batch down', async () => {
    // Real limits need Slurm's database. This sbatch has one of a single task, and refuses in Slurm's words.
    const bin = slurm.scratch();
    const sbatch = `#!/bin/sh
      PATH=\${PATH#*:}
      case "$*" in --version) exec sbatch "$@";; *=0-0) [ -z "$(squeue -h -o %k | grep limited)" ] && exec sbatch --comment=limited "$@";; esac
      echo "sbatch: error: Batch job submission failed: Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)" >&2
      exit 1`;
    writeFileSync(join(bin, 'sbatch'), sbatch, { mode: 0o755 });
    const { results, values, stderr } = await start(
      numbered(5),
      {},
      { env: { PATH: bin + delimiter + process.env.PATH } },
    ).ended;
    expect(values).toEqual([0, 1, 2, 3, 4]);
    expect(arraysOf(results).size).toBe(2);
    expect(stderr).toContain('Slurm takes no more tasks for now');
  });

  it('a folder that the node cannot see is named', async () => {
    // This path leads to the folder only in the process that holds it open.
    const held = openSync(slurm.scratch(), 'r');
    const { ended } = start(
      numbered(1),
      { folder: '/proc/self/fd/3' },
      { stdio: ['pipe', 'pipe', 'pipe', held] },
    );
    const { stderr, results } = await ended;
    closeSync(held);
    expect(results).toEqual([]);
    expect(stderr).toContain(
      "UsageError: Slurm's tasks cannot start: the node cannot write in /proc/self/fd/3;",
    );
  });

  it("sbatch's refusal is passed on", async () => {
    const { stderr } = await start(numbered(1), { sbatchOptions: ['--partition=nowhere'] }).ended;
    expect(stderr).toMatch(/^UsageError: sbatch refused the jobs:\n.*invalid partition specified: nowhere/);
  });

  it('gen verify reports what it does locally', async () => {
    const args = ['verify', TINY, '--count', '2', '--engine', 'none', '--set', 'mulTime=2', '--json'];
    const more = ['--executor', 'slurm', '--sbatch', 'time=10', '--shared-folder', 'made here'];
    const { exitCode, stdout, stderr } = await slurm.gen([...args, ...more], { cwd: slurm.scratch() });
    const machine = loadSpec(TINY, { set: { mulTime: 2 } });
    const programs = [1, 2].map((seed) => randomProgram(machine, seed));
    expect([exitCode, stderr]).toEqual([0, expect.stringContaining('submitted to Slurm as adlgen-verify-')]);
    expect(JSON.parse(stdout)).toEqual(await verify(machine, programs, { engine: 'none' }));
  });

  it('gen explore gives the points that it does locally', async () => {
    const args = ['explore', TINY, SUM, '--vary', 'mulTime=1,2,3', '--no-cache', '--json'];
    const runs = await Promise.all([
      slurm.gen([...args, '--executor', 'slurm']),
      gen([...args, '--jobs', '1']),
    ]);
    const [there, here] = runs.map(({ stdout }) => JSON.parse(stdout).points);
    expect(runs[0].stderr).toContain('submitted to Slurm as adlgen-');
    expect(there.map(({ cycles }) => cycles)).toEqual([55, 55, 55]);
    expect(there).toEqual(here);
  });
});

describe.concurrent('on a Slurm without arrays', () => {
  const slurm = oneNodeSlurm({ MaxArraySize: 0, MessageTimeout: 5 });

  it('a controller that stops answering for a while loses nothing', async () => {
    const [notes, gate] = ['notes', 'gate'].map((name) => join(slurm.scratch(), name));
    const { heard, ended } = startOn(slurm, numbered(2, { notes, awaits: gate }));
    await begun(notes);
    slurm.signalController('SIGSTOP');
    await eventually(() => expect(heard.text).toContain('waiting for Slurm')).finally(() =>
      slurm.signalController('SIGCONT'),
    );
    writeFileSync(gate, '');
    expect((await ended).values).toEqual([0, 1]);
    expect(notesIn(notes)).toHaveLength(2);
  });
});

describe('without a Slurm', () => {
  it('gen says that sbatch is missing', async () => {
    const args = ['verify', TINY, '--engine', 'none', '--executor', 'slurm'];
    const { exitCode, stderr } = await genHere(args, { env: { PATH: scratch() } });
    expect([exitCode, stderr]).toEqual([2, expect.stringMatching(/^gen: sbatch is not on PATH/)]);
  });

  it.each(['--array=0-9', '-Jname', '--output=x', '--wait', '--clusters=far', 'script.sh'])(
    '%s is not passed to sbatch',
    (option) => {
      expect(() => createExecutor({ executor: 'slurm', sbatchOptions: [option] })).toThrow(option);
    },
  );

  it('jobs are shared out evenly, and more finely after each loss', () => {
    const sizes = (shares) => shares.map(({ jobs }) => jobs.length);
    expect(sizes(firstShares(10))).toEqual([4, 4, 2]);
    expect(sizes(firstShares(3, 8))).toEqual([1, 1, 1]);
    expect(sizes(firstShares(300, 2))).toEqual([75, 75, 75, 75]);
    expect(firstShares(1000)).toHaveLength(200);
    expect(firstShares(100_000).flatMap(({ jobs }) => jobs)).toEqual([...Array(100_000).keys()]);
    const second = nextShares(firstShares(5, 1)[0]);
    expect([sizes(second), sizes(nextShares(second[0]))]).toEqual([
      [3, 2],
      [1, 1, 1],
    ]);
  });
});
