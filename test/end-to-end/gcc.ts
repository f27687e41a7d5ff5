// Real programs from Debian's cross compilers, and every engine to run them on.
import { join } from 'node:path';
import { expect } from 'vitest';
import { assemble, loadSpec } from '../../generator/index.js';
import { runRtl } from '../../generator/verify/rtl-engine.js';
import { compile, specPath } from '../../scripts/toolchains.js';
import { ROOT, run, scratch } from '../helpers.js';
import { rtlOnce } from '../once.js';

export const C_PROGRAMS = join(ROOT, 'test/programs/c');

/** Asks for the slow checks of the larger processors too. */
export const IS_THOROUGH = Boolean(process.env.ADLGEN_THOROUGH);

/** Builds a file of test/programs/c/, and gives the path of an ELF file that goes when the test ends. */
export function compileC(toolchain, source, ...flags) {
  const args = ['-Wall', '-Werror', ...flags, join(C_PROGRAMS, source)];
  return compile(toolchain, args, join(scratch(), 'program.elf'));
}

/** A toolchain's machine, and a way to run on it that compiles its RTL once for the file. */
export function benchFor(toolchain, machine = loadSpec(specPath(toolchain))) {
  async function runOn(engine, image, { maxCycles = 200_000, interrupts } = {}) {
    if (engine === 'iss' || engine === 'cycle')
      return run(machine, image, engine, { onRetire: undefined, maxCycles, interrupts });
    const build = await rtlOnce(machine, engine);
    const output = ['', '', ''];
    const onOutput = (descriptor, bytes) => (output[descriptor] += Buffer.from(bytes).toString('latin1'));
    const result = await runRtl(machine, build, image, { maxCycles, interrupts, onOutput });
    return { ...result, stdout: output[1], stderr: output[2] };
  }

  /** Assembles a program and runs it on iss, cycle and Icarus, which must agree. Gives the cycle engine's run. */
  async function agreed(source, interrupts) {
    const image = assemble(machine, source);
    const timed = await run(machine, image, 'cycle', { maxCycles: 5000, interrupts });
    const { outcome, stats, stdout } = timed;
    expect(await runOn('icarus', image, { maxCycles: 5000, interrupts })).toMatchObject({
      outcome,
      stats,
      stdout,
    });
    // On its own, iss takes an interrupt at another place.
    if (!interrupts) expect(await runOn('iss', image)).toMatchObject({ outcome, stdout });
    return timed;
  }
  return { machine, runOn, agreed };
}

/** The words that a program has written to its output. */
export function bigEndianWords({ stdout }) {
  const bytes = Buffer.from(stdout, 'latin1');
  return Array.from({ length: bytes.length / 4 }, (_, at) => bytes.readUInt32BE(4 * at));
}
