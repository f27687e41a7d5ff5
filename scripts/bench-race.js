// What the benchmarks share: their programs, and a fair way to time contenders.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { ROOT } from './shell.js';
import { compile, specPath, TOOLCHAINS } from './toolchains.js';

const REPEATS = 3;

/** Each toolchain with its usual spec, and other specs that run the same programs. */
export const SPECS = {
  ...Object.fromEntries(
    Object.entries(TOOLCHAINS).map(([name, { spec }]) => [name, { toolchain: name, spec }]),
  ),
  'rv32im-cached': { toolchain: 'rv32im', spec: 'rv32im-cached' },
  'rv32im-dual': { toolchain: 'rv32im', spec: 'rv32im-dual' },
  r10k: { toolchain: 'mips32', spec: 'r10k' },
  vliw: { spec: 'vliw' },
};

const folder = mkdtempSync(join(tmpdir(), 'adlgen-bench-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));

export const inFolder = (name) => join(folder, name);
export const node = (args) => execa(process.execPath, args, { reject: false });
export const gen = (...args) => execa(process.execPath, [join(ROOT, 'dist/generator/cli/main.js'), ...args]);

export async function printSetting(tool) {
  const [version] = (await execa(tool, ['--version'])).stdout.split('\n');
  console.log(`${cpus().length} x ${cpus()[0].model}, Node ${process.versions.node}, ${version}`);
  console.log(`Medians of ${REPEATS} runs.`);
}

/** The toolchains that the command line names, or else `usual`. */
export function chosenToolchains(usual) {
  const names = process.argv.slice(2);
  const unknown = names.find((name) => !(name in SPECS));
  if (unknown) throw new Error(`${unknown} is not among ${Object.keys(SPECS).join(', ')}`);
  return names.length > 0 ? names : usual;
}

async function timed(work) {
  const start = performance.now();
  const result = await work();
  return { ...result, seconds: (performance.now() - start) / 1000 };
}

/** Runs the contenders in turns, so that a busy spell slows them alike, and keeps each one's median. */
export async function race(contenders) {
  const runs = Object.keys(contenders).map(() => []);
  for (let repeat = 0; repeat < REPEATS; repeat++) {
    for (const [at, work] of Object.values(contenders).entries())
      runs[at].push(await timed(() => work(repeat)));
  }
  const median = (list) => list.sort((a, b) => a.seconds - b.seconds)[REPEATS >> 1];
  return Object.fromEntries(Object.keys(contenders).map((name, at) => [name, median(runs[at])]));
}

/** Builds a file of bench-workloads/. A spec with no compiler has one in assembly. */
export function workload(toolchain, name, rounds) {
  if (!SPECS[toolchain].toolchain) {
    const text = readFileSync(join(ROOT, `scripts/bench-workloads/${name}.s`), 'utf8');
    writeFileSync(inFolder(`${name}.s`), `.equ ROUNDS, ${rounds}\n${text}`);
    return inFolder(`${name}.s`);
  }
  const source = join(ROOT, `scripts/bench-workloads/${name}.c`);
  return compile(
    TOOLCHAINS[SPECS[toolchain].toolchain],
    ['-O2', `-DROUNDS=${rounds}`, source],
    inFolder(`${toolchain}-${name}${rounds}.elf`),
  );
}

/** Generates a toolchain's simulator, and returns its folder. */
export async function simulatorFor(toolchain) {
  const simulator = inFolder(SPECS[toolchain].spec);
  await gen('sim', specPath(SPECS[toolchain]), '-o', simulator);
  return simulator;
}

/** The report of a whole process that runs a program. */
export async function simulate(simulator, program, ...flags) {
  return JSON.parse((await node([simulator, program, '--json', ...flags])).stdout);
}
