import { chmodSync, existsSync, readdirSync, readlinkSync, symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { execa } from 'execa';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { generateVerilog, loadSpec, UsageError, writeTree } from '../../generator/index.js';
import { readLiberty } from '../../generator/synth/liberty.js';
import { formatSynthesis } from '../../generator/synth/report.js';
import { synthesize, synthTools } from '../../generator/synth/synthesize.js';
import { isOnPath } from '../../generator/verify/tools.js';
import { folderWith, read } from '../cli/helpers.js';
import { edited, gen, scratch } from '../helpers.js';

const MINI = join(import.meta.dirname, 'mini.adl');
const LIBERTY = read(import.meta.dirname, 'cells.lib');
const hasNextpnr = isOnPath('nextpnr-ice40');
const thorough = test.runIf(process.env.ADLGEN_THOROUGH && hasNextpnr);

const sumOf = (list, key) => list.reduce((total, item) => total + item[key], 0);
const named = (list, wanted) => list.find(({ name }) => name === wanted);

/** A folder with shell scripts that stand in for tools. */
function withTools(scripts) {
  const folder = folderWith(
    Object.fromEntries(Object.entries(scripts).map(([name, text]) => [name, `#!/bin/sh\n${text}\n`])),
  );
  for (const name of Object.keys(scripts)) chmodSync(join(folder, name), 0o755);
  return folder;
}

function setPath(...folders) {
  vi.stubEnv('PATH', folders.join(delimiter));
  onTestFinished(() => vi.unstubAllEnvs());
}

describe('a core with a multiplier', () => {
  let report;

  test('has the cells of the ordinary flow, whatever its files are called', async () => {
    const [spec, library] = [`it's "mini"; 1.adl`, `my "cells"; $x.lib`];
    const cwd = folderWith({ [spec]: read(MINI), [library]: LIBERTY });
    const args = ['synth', spec, '--liberty', library, '--json', ...(hasNextpnr ? ['--seed', '2'] : [])];
    const { exitCode, stdout, stderr } = await gen(args, { cwd, env: { TMPDIR: cwd } });
    expect([exitCode, stderr]).toEqual([0, '']);
    report = JSON.parse(stdout);

    writeTree(cwd, 'verilog', generateVerilog(loadSpec(MINI), { retirementPort: false }));
    const script = 'synth_ice40 -dsp -top mini_core; tee -o cells.txt stat';
    await execa('yosys', ['-q', '-p', script, ...read(cwd, 'files.f').trim().split('\n')], { cwd });
    const rows = [...read(cwd, 'cells.txt').matchAll(/(SB_\w+) +(\d+)/g)];
    const plain = Object.fromEntries(rows.map(([, type, count]) => [type, Number(count)]));
    const flipFlops = Object.keys(plain).reduce((all, type) => all + (/DFF/.test(type) ? plain[type] : 0), 0);
    expect(report).toMatchObject({
      ok: true,
      luts: plain.SB_LUT4,
      carries: plain.SB_CARRY,
      flipFlops,
      dsps: 1,
    });
  });

  test("shares them out among the spec's parts", () => {
    for (const kind of ['luts', 'carries', 'flipFlops', 'rams', 'dsps'])
      expect(sumOf(report.modules, kind)).toBe(report[kind]);
    expect(named(report.modules, 'DoIt')).toMatchObject({ module: 'mini_do_it', dsps: 1 });
    expect(named(report.modules, 'Regs').flipFlops).toBeGreaterThanOrEqual(4 * 16);
  });

  test('has the area of its flip-flops in a library whose gates have next to none', () => {
    const { library, total, modules } = report.area;
    expect(library).toBe('few cells');
    expect(sumOf(modules, 'total')).toBeCloseTo(total);
    expect(Math.floor(named(modules, 'Regs').total / 100)).toBe(named(report.modules, 'Regs').flipFlops);
  });

  test.runIf(hasNextpnr)('has a clock rate, and a critical path through those parts', () => {
    const { megahertz, nextpnrMegahertz, path } = report.clock;
    expect(report.placement).toMatchObject({ device: 'up5k', seed: 2 });
    expect(megahertz).toBeLessThanOrEqual(nextpnrMegahertz);
    expect(1000 / path.at(-1).nanoseconds).toBeCloseTo(megahertz, 1);
    for (const { part } of path)
      expect([...report.modules.map(({ name }) => name), '(port)']).toContain(part);
    expect(formatSynthesis(report)).toMatch(
      /^ +total +[\d,]+ [^]*Cell area in few cells[^]* MHz[^]*Critical path/m,
    );
  });

  thorough('has the very clock rate that nextpnr gives, on a device without DSPs', async () => {
    const { dsps, clock } = await synthesize(loadSpec(MINI), { clock: true, device: 'hx8k' });
    expect(dsps).toBe(0);
    expect(clock.megahertz).toBeCloseTo(clock.nextpnrMegahertz, 1);
    expect(clock.path.map(({ part }) => part)).toContain('DoIt');
  });

  thorough('is synthesized by the package when no Yosys is on PATH', async () => {
    const cwd = folderWith({ 'cells.lib': LIBERTY });
    const tool = process.env.PATH.split(delimiter)
      .map((folder) => join(folder, 'nextpnr-ice40'))
      .find(existsSync);
    symlinkSync(tool, join(cwd, 'nextpnr-ice40'));
    const { stdout } = await gen(['synth', MINI, '--clock', '--liberty', 'cells.lib', '--json'], {
      cwd,
      env: { PATH: cwd },
    });
    const { tools, modules, area, clock } = JSON.parse(stdout);
    expect(tools).toMatch(/^@yowasp\/yosys /);
    expect(named(modules, 'DoIt').dsps).toBe(1);
    expect(named(area.modules, 'Regs').total).toBeGreaterThanOrEqual(4 * 16 * 100);
    expect(clock.megahertz).toBeLessThanOrEqual(clock.nextpnrMegahertz);
  });
});

thorough('a cache counts, as RAM; and one that is too large for the device is a finding', async () => {
  const cache = '(ICache Near (size 16384) (linesize 256))\n(dtpaths (Fetch Near) (Near M))';
  const cwd = folderWith({
    'a.adl': edited(read(MINI), ['(Fetch M) ', ''], [/$/, cache]),
    'cells.lib': LIBERTY,
  });
  const { exitCode, stdout } = await gen(['synth', 'a.adl', '--clock', '--liberty', 'cells.lib', '--json'], {
    cwd,
  });
  const { ok, top, rams, modules, clock, placement, area } = JSON.parse(stdout);
  expect([exitCode, ok, top, clock]).toEqual([1, false, 'mini_system', undefined]);
  expect(named(modules, 'Near').rams).toBeGreaterThanOrEqual((8 * 16384) / 4096);
  expect(placement.problem).toBe(`it does not fit the up5k: it needs ${rams} RAMs of 30`);
  // Each of the 64 lines has a tag of two bits and a valid bit.
  expect(area.memoryBits).toBe(8 * 16384 + 64 * 3);
});

describe('a tool that', () => {
  /** Like Yosys, it waits for a child. It notes its folder and that child. */
  const ENDLESS = `[ "$1" = -V ] && echo Yosys 0 && exit\nsleep 300 &\necho "$! $PWD" > "$0.note"\nwait`;

  async function noteOf(folder) {
    while (!existsSync(join(folder, 'yosys.note')) || !read(folder, 'yosys.note')) await setTimeout(20);
    return /(\d+) (.*)/.exec(read(folder, 'yosys.note')).slice(1);
  }

  /** A process that has ended has no folder, even before it is reaped. */
  function isRunning(pid) {
    try {
      return Boolean(readlinkSync(`/proc/${pid}/cwd`));
    } catch {
      return false;
    }
  }

  test.runIf(process.platform === 'linux')('is interrupted leaves no process or folder', async () => {
    const folder = withTools({ yosys: ENDLESS });
    const child = gen(['synth', MINI], { env: { PATH: folder + delimiter + process.env.PATH } });
    const [pid, workspace] = await noteOf(folder);
    expect([isRunning(pid), readdirSync(workspace)]).toEqual([true, ['rtl']]);
    child.kill('SIGINT');
    expect(await child).toMatchObject({ signal: 'SIGINT', stdout: '', stderr: '' });
    expect([isRunning(pid), existsSync(workspace)]).toEqual([false, false]);
  });

  test.runIf(process.platform === 'linux')('is cancelled does the same', async () => {
    const folder = withTools({ yosys: ENDLESS });
    setPath(folder, process.env.PATH);
    const stop = new AbortController();
    const running = synthesize(loadSpec(MINI), { signal: stop.signal });
    const [pid, workspace] = await noteOf(folder);
    stop.abort(new Error('enough'));
    await expect(running).rejects.toThrow('enough');
    expect([isRunning(pid), existsSync(workspace)]).toEqual([false, false]);
  });

  test('fails has its errors shown', async () => {
    setPath(
      withTools({
        yosys:
          '[ "$1" = -V ] && echo Yosys 0 && exit\necho chatter\necho "a.v:3: ERROR: no good" >&2\nexit 1',
      }),
    );
    await expect(synthesize(loadSpec(MINI))).rejects.toThrow(/synthesize the RTL:\na.v:3: ERROR: no good$/);
  });

  test('is missing is wrong usage, but only if it is needed', async () => {
    setPath(withTools({ yosys: 'echo Yosys 9.9' }));
    expect(await synthTools({})).toBe('Yosys 9.9');
    await expect(synthTools({ clock: true })).rejects.toThrow(UsageError);
    await expect(synthesize(loadSpec(MINI), { clock: true })).rejects.toThrow(
      'apt-get install nextpnr-ice40',
    );
  });
});

test.each([
  [{ device: 'xc7' }, /no device 'xc7'; the devices are up5k/],
  [{ seed: 2 ** 31 }, /seed must be a whole number from 0 to 2147483647/],
  [{ liberty: MINI }, /mini.adl is not a Liberty file/],
  [{ liberty: 'absent.lib' }, /absent.lib/],
])('%j is refused before any tool runs', async (options, message) => {
  setPath(scratch());
  await expect(synthesize(loadSpec(MINI), options)).rejects.toThrow(message);
});

test('a Liberty file may be packed, and saved on Windows', () => {
  const folder = folderWith({ 'a.lib.gz': gzipSync(`\uFEFF${LIBERTY.replaceAll('\n', '\r\n')}`) });
  const { text, areas } = readLiberty(join(folder, 'a.lib.gz'));
  expect(text).toBe(LIBERTY);
  expect(Object.fromEntries(areas)).toEqual({
    BUF: 0.0001,
    INV: 0.0001,
    NAND: 0.0001,
    NOR: 0.0001,
    DFF: 100,
  });
});
