import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { execa } from 'execa';
import { expect, onTestFinished } from 'vitest';
import { assemble, loadSpec, runProgram } from '../generator/index.js';
import { runRtl } from '../generator/verify/rtl-engine.js';
import { OPTIMIZE_LATE } from './flags.js';
import { machineOnce, rtlOnce } from './once.js';

export const ROOT = resolve(import.meta.dirname, '..');
export const TINY = join(ROOT, 'specs/tiny.adl');
export const RV32IM = join(ROOT, 'specs/rv32im.adl');

/** A folder that goes when the test ends. Its name has a space, as users' folders do. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'adlgen test '));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Replaces each `[from, to]` once, and fails if there is nothing to replace. */
export function edited(text, ...edits) {
  return edits.reduce((result, [from, to]) => {
    const changed = result.replace(from, to);
    expect(changed, `${from} should be there to edit`).not.toBe(result);
    return changed;
  }, text);
}

/** A shipped spec with some edits, as a machine. */
export function variant(spec, edits = [], set = {}) {
  const options = { text: edited(readFileSync(spec, 'utf8'), ...edits), set };
  return machineOnce([spec, options], () => loadSpec(spec, options));
}

/** Assembles and runs a program. Gives its outcome, statistics, output and trace. */
export async function run(machine, source, engine = 'cycle', options = {}) {
  const output = ['', '', ''];
  const trace = [];
  const image = typeof source === 'string' ? assemble(machine, source) : source;
  const all = {
    engine,
    maxCycles: 5_000_000,
    onOutput: (descriptor, bytes) => (output[descriptor] += Buffer.from(bytes).toString('latin1')),
    onRetire: (retirement) => trace.push(retirement),
    ...options,
  };
  const result = await (engine === 'icarus'
    ? runRtl(machine, await rtlOnce(machine, engine), image, all)
    : runProgram(machine, image, all));
  return { ...result, stdout: output[1], stderr: output[2], trace };
}

/** Runs the built command line; `npm test` builds it first. */
export function gen(args, options = {}) {
  return execa(process.execPath, [OPTIMIZE_LATE, join(ROOT, 'dist/generator/cli/main.js'), ...args], {
    reject: false,
    ...options,
  });
}
