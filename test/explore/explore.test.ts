import { appendFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, it } from 'vitest';
import { commandsOf } from '../../generator/explore/commands.js';
import { Keyring } from '../../generator/explore/point/keys.js';
import measurePoint from '../../generator/explore/point/task.js';
import { filesOf } from '../../generator/explore/study.js';
import { explore, formatStudy, loadSpec, synthesize } from '../../generator/index.js';
import { folderWith } from '../cli/helpers.js';
import { gen, ROOT, RV32IM, TINY } from '../helpers.js';
import { cyclesOfProducts, PRODUCTS, tinyText } from './helpers.js';

const MAIN = join(ROOT, 'dist/generator/cli/main.js');
const entriesIn = (cache) => readdirSync(cache, { recursive: true }).filter((name) => name.endsWith('.json'));

/** One point in this process, as a worker does it. */
async function measured(inputs, cache) {
  const whole = { set: {}, settings: { maxCycles: 100_000 }, ...inputs };
  return measurePoint({ ...whole, keys: await new Keyring().keysOf(whole), cache });
}

describe('gen explore', () => {
  it('gives each point the cycles of the timing rules, and a command that gives them again', async () => {
    const cwd = folderWith({ "it's $a.s": PRODUCTS, 'cpu.adl': tinyText() });
    const knobs = ['--vary', 'mulTime=0,1,4', '--vary', 'bypass.ALU.ALU=yes,no', '--where', 'cycles < 19'];
    const args = [
      'explore',
      'cpu.adl',
      "it's $a.s",
      ...knobs,
      '--objectives',
      'cycles,area',
      '--cache',
      'kept',
    ];
    const first = await gen([...args, '--json'], { cwd });
    expect(first.exitCode).toBe(0);
    expect(first.stderr).toMatch(/6 of 6 points \(2 invalid\)/);
    const { points, front, version } = JSON.parse(first.stdout);
    expect(version).toBe(1);
    expect(points.map(({ status }) => status)).toEqual(['invalid', 'invalid', 'ok', 'ok', 'ok', 'ok']);
    expect(points[0]).toMatchObject({
      cycles: null,
      cause: expect.stringMatching(/^cpu.adl:14:.*mulTime is 0/),
    });
    for (const { params, cycles, stalls } of points.slice(2)) {
      expect(cycles).toBe(cyclesOfProducts(params));
      expect(stalls).toMatchObject({ fill: 4, data: Number(params['bypass.ALU.ALU'] === 'no') });
    }
    expect(points.map(({ unmet }) => unmet.length)).toEqual([0, 0, 0, 0, 0, 1]);
    // The bypass costs area, and a slower multiplier saves none.
    expect(front).toEqual([3, 4]);

    const script = `gen() { "${process.execPath}" "${MAIN}" "$@"; }; ${points[5].commands[0]}`;
    const again = await execa('sh', ['-c', script], { cwd, reject: false });
    expect([again.exitCode, JSON.parse(again.stdout).cycles]).toEqual([7, points[5].cycles]);

    const second = await gen(args, { cwd });
    expect(second.stderr).toMatch(/6 of 6 points \(6 cached, 2 invalid\)/);
    expect(second.stdout).toMatch(/^\* +3 +1 +yes +12 +1\.500 /m);
    expect(second.stdout).toMatch(/est\. area[^]*fails cycles < 19[^]*invalid: points 1, 2\n {2}cpu.adl:14/);
  });

  it('reports each kind of fault with its cause, and goes on', async () => {
    const spec = tinyText(
      [
        /\(DecodeUnit .*/,
        '(when (fault == stale) (DecodeUnit Decode (stall blocked)) (else (DecodeUnit Decode)))',
      ],
      [/\(bypass .*/, ''],
      [
        '(param mulTime 3)',
        '(param fault none) (param mulTime (fault == slow ? 500 : fault == traps ? 2 : 1)) (param odd (fault == odd))',
      ],
      [
        /\(opcode halt[^]*?exit\((\w+)\)\)/,
        (all, value) => all.replace(`exit(${value})`, `if (mulTime == 2) throw broken; exit(${value} + odd)`),
      ],
    );
    const folder = folderWith({ 'cpu.adl': spec, 'p.s': PRODUCTS });
    const vary = { fault: ['stale', 'slow', 'traps', 7, 'odd', 'none', 'neither'] };
    const study = { specs: [join(folder, 'cpu.adl')], programs: [join(folder, 'p.s')], vary, maxCycles: 200 };
    const results = await explore(study, { cache: false, jobs: 1 });
    expect(results.points.map(({ status, cause, warnings }) => `${status}: ${cause ?? warnings}`)).toEqual([
      expect.stringMatching(
        /^wrong: p.s: cycle differs from iss at instruction 3.*addi r4, r3, 1[^]*r4 = 0x0+7/,
      ),
      expect.stringMatching(
        /^endless: p.s: stopped by --max-cycles.*the instruction-set engine ends after 8/,
      ),
      expect.stringMatching(/^stopped: p.s: stopped by broken at pc 0x0+1c/),
      expect.stringMatching(/^invalid: --set fault=7: expected a word/),
      'ok: p.s exits with another status than on point 6',
      'ok: ',
      'ok: ',
    ]);
    expect(results.ok).toBe(false);
    expect(formatStudy(results)).toMatch(/1 wrong, 1 endless, 1 stopped, 1 invalid/);
  });

  it('gives an endless point a command that ends', () => {
    const design = { spec: 'a.adl', params: {}, programs: new Map([['p.s', 'p.s']]) };
    expect(commandsOf(1, design, 'endless', {})[0]).toBe(
      'gen run a.adl p.s --stats - --max-cycles 100000000',
    );
  });

  it('counts what a spec includes among the files that no report may replace', () => {
    const folder = folderWith({ 'cpu.adl': '(include "part.adl") (when 0 (include "."))', 'part.adl': '' });
    const [spec, part] = [join(folder, 'cpu.adl'), join(folder, 'part.adl')];
    expect(filesOf({ specs: [spec], programs: ['p.s'] })).toEqual([spec, part, 'p.s']);
  });

  it('does not take a program that reads the time for a wrong one', async () => {
    const folder = folderWith({ 'time.s': 'nop\nj 1f\n1: csrr a0, mcycle\nli a7, 93\necall' });
    const { runs } = await measured({ spec: RV32IM, programs: [join(folder, 'time.s')] });
    expect(runs[0].fault).toBeUndefined();
    // On its own, the instruction-set engine would have counted 2.
    expect(runs[0].run.outcome.status).toBeGreaterThan(4);
  });

  it('adds the figures of gen synth, and makes the front of those', async () => {
    const [spec, folder] = [
      join(ROOT, 'test/synth/mini.adl'),
      folderWith({ 'p.s': 'mul r1, r0, r0\nhalt r1' }),
    ];
    const study = { specs: [spec], programs: [join(folder, 'p.s')], clock: true };
    const [{ points, objectives }, { luts, clock }] = await Promise.all([
      explore(study, { cache: false }),
      synthesize(loadSpec(spec), { clock: true }),
    ]);
    expect(objectives).toEqual(['microseconds', 'luts', 'energy']);
    expect(points).toMatchObject([{ pareto: true, synthesis: { luts, megahertz: clock.megahertz } }]);
  });

  it('schedules a program for each point, on request', async () => {
    const folder = folderWith({
      'p.s': 'addi r1, r0, 6\naddi r1, r1, 1\naddi r2, r0, 1\naddi r3, r0, 1\nhalt r0',
    });
    const inputs = { spec: TINY, set: { 'bypass.ALU.ALU': 'no' }, programs: [join(folder, 'p.s')] };
    const cycles = async (schedule) =>
      (await measured({ ...inputs, settings: { maxCycles: 99, schedule } })).runs[0].run.cycles;
    expect([await cycles(false), await cycles(true)]).toEqual([10, 9]);
  });

  it.each([
    [['p.s'], /needs a spec/],
    [[TINY], /needs a program/],
    [[TINY, 'missing.s'], /cannot read .*missing.s: there is no such file/],
    [[TINY, 'p.s', '--vary', 'mulTime'], /--vary takes name=a,b,c/],
    [[TINY, 'p.s', '--where', 'mulTime > 5'], /no point meets the conditions/],
    [[TINY, 'p.s', '--csv', 'p.s'], /p.s is an input/],
    [[TINY, 'p.s', '--html', 'p.s/a.html'], /^gen: cannot write p.s\/a.html: .*not a folder/],
  ])('refuses %j before any work', async (args, message) => {
    const cwd = folderWith({ 'p.s': PRODUCTS });
    const { exitCode, stderr } = await gen(['explore', ...args, '--no-cache'], { cwd });
    expect([exitCode, stderr]).toEqual([2, expect.stringMatching(message)]);
  });
});

describe('the cache', () => {
  const FILES = {
    'cpu.adl': tinyText([/\(bypass .*/, '(when 1 (include "parts/paths.adl"))']),
    'parts/paths.adl': '(include "bypass.adl")',
    'parts/bypass.adl': '(bypass (ALU ALU) (MEM ALU) (WriteBack ALU))',
    'p.s': PRODUCTS,
    'own/sim/latch.hbs': readFileSync(join(ROOT, 'templates/sim/latch.hbs')),
  };
  const inputsIn = (folder) => ({
    spec: join(folder, 'cpu.adl'),
    set: { mulTime: 2 },
    templates: join(folder, 'own'),
    programs: [join(folder, 'p.s')],
    settings: { maxCycles: 100 },
  });
  const keyOf = async (inputs, tool = 'one tool') => (await new Keyring(tool).keysOf(inputs)).runs[0];

  it('knows a point by the content of everything that it is made from', async () => {
    const folder = folderWith(FILES);
    const inputs = inputsIn(folder);
    expect(await keyOf(inputsIn(folderWith(FILES)))).toBe(await keyOf(inputs));
    const keys = [
      await keyOf(inputs),
      await keyOf(inputs, 'another tool'),
      await keyOf({ ...inputs, set: { mulTime: 3 } }),
      await keyOf({ ...inputs, settings: { maxCycles: 101 } }),
    ];
    for (const file of [...Object.keys(FILES), 'own/sim/fetch.hbs']) {
      appendFileSync(join(folder, file), '\n');
      keys.push(await keyOf(inputs));
    }
    expect(new Set(keys).size).toBe(keys.length);
  });

  it('sees a file that comes to hide a shipped one, and runtime code', async () => {
    const folder = folderWith({
      'cpu.adl': '(include "tiny.adl") (runtime "boot.s")',
      'boot.s': '',
      'p.s': '',
    });
    const inputs = { ...inputsIn(folder), templates: undefined };
    const keys = [await keyOf(inputs)];
    for (const file of ['tiny.adl', 'boot.s']) {
      writeFileSync(join(folder, file), '#');
      keys.push(await keyOf(inputs));
    }
    expect(new Set(keys).size).toBe(3);
  });

  it('keeps nothing that was made from a file that changed meanwhile', async () => {
    const folder = folderWith({ ...FILES, 'kept/.keep': '' });
    const inputs = { ...inputsIn(folder), templates: undefined };
    const keys = await new Keyring().keysOf(inputs);
    writeFileSync(join(folder, 'parts/bypass.adl'), '(bypass (MEM ALU))');
    expect(await measurePoint({ ...inputs, keys, cache: join(folder, 'kept') })).toBe('changed');
    expect(entriesIn(join(folder, 'kept'))).toEqual([]);
  });

  it('works out again an entry that is cut short', async () => {
    const folder = folderWith(FILES);
    const [inputs, cache] = [{ ...inputsIn(folder), templates: undefined }, join(folder, 'kept')];
    const first = await measured(inputs, cache);
    expect(entriesIn(cache)).toHaveLength(2);
    for (const entry of entriesIn(cache)) writeFileSync(join(cache, entry), '{"version":1,"res');
    expect(await measured(inputs, cache)).toEqual(first);
  });

  it.each([
    ['SIGKILL', undefined],
    ['SIGINT', 130],
  ])('lets a study that got %s resume', async (signal, status) => {
    const cwd = folderWith({ 'p.s': PRODUCTS, 'kept/.keep': '' });
    const args = ['explore', TINY, 'p.s', '--cache', 'kept', '--jobs', '1', '--json'];
    const child = gen([...args, '--vary', 'mulTime=1..1000'], { cwd });
    // A point has two entries, so the fifth shows that two points are done.
    await expect.poll(() => entriesIn(join(cwd, 'kept')).length, { timeout: 120_000 }).toBeGreaterThan(4);
    child.kill(signal);
    const ended = await child;
    expect(ended.exitCode).toBe(status);
    if (status) expect(JSON.parse(ended.stdout)).toMatchObject({ ok: false, unfinished: 'interrupted' });
    const { points } = JSON.parse((await gen([...args, '--vary', 'mulTime=1,2'], { cwd })).stdout);
    expect(points.map(({ cached, cycles }) => [cached, cycles])).toEqual([
      [true, 12],
      [true, 14],
    ]);
  });
});
