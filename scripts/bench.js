// Measures the figures in docs/performance.md, side by side in one run. Build first; `npm run bench` does.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { generateVerilog, loadProgram, loadSpec } from '../dist/generator/index.js';
import { buildRtl } from '../dist/generator/verify/rtl-build.js';
import { runRtl } from '../dist/generator/verify/rtl-engine.js';

const ROOT = join(import.meta.dirname, '..');
const SPEC = join(ROOT, 'specs/rv32im.adl');
const REPEATS = 3;
const ROUNDS = { speed: 1000, trace: 15 };

const folder = mkdtempSync(join(tmpdir(), 'adlgen-bench-'));
const inFolder = (name) => join(folder, name);
const node = (args) => execa(process.execPath, args, { reject: false });
const gen = (...args) => execa(process.execPath, [join(ROOT, 'dist/generator/cli/main.js'), ...args]);

async function timed(work) {
  const start = performance.now();
  const result = await work();
  return { ...result, seconds: (performance.now() - start) / 1000 };
}

/** Runs the contenders in turns, so that a busy spell slows them alike, and keeps each one's median. */
async function race(contenders) {
  const runs = Object.keys(contenders).map(() => []);
  for (let repeat = 0; repeat < REPEATS; repeat++) {
    for (const [at, work] of Object.values(contenders).entries())
      runs[at].push(await timed(() => work(repeat)));
  }
  const median = (list) => list.sort((a, b) => a.seconds - b.seconds)[REPEATS >> 1];
  return Object.fromEntries(Object.keys(contenders).map((name, at) => [name, median(runs[at])]));
}

async function workload(rounds) {
  const flags = [
    '-march=rv32im',
    '-mabi=ilp32',
    '-O2',
    '-mno-relax',
    '-nostdlib',
    '-ffreestanding',
    `-DROUNDS=${rounds}`,
  ];
  const program = inFolder(`workload${rounds}.elf`);
  await execa('riscv64-unknown-elf-gcc', [...flags, join(ROOT, 'scripts/bench-workload.c'), '-o', program]);
  return program;
}

async function generators() {
  const targets = ['sim', 'verilog', 'smv'];
  const results = await race(
    Object.fromEntries(
      targets.map((target) => [target, (repeat) => gen(target, SPEC, '-o', inFolder(`${target}${repeat}`))]),
    ),
  );
  console.log('\nGenerating rv32im into an empty folder, whole process');
  for (const target of targets)
    console.log(`  gen ${target.padEnd(8)} ${results[target].seconds.toFixed(2)} s`);
}

async function engines() {
  const program = await workload(ROUNDS.speed);
  const machine = loadSpec(SPEC);
  const image = loadProgram(machine, program);
  const simulate = (engine) => async () =>
    JSON.parse((await node([inFolder('sim0'), program, '--engine', engine, '--json'])).stdout);
  // Without its retirement port the RTL is at its fastest.
  const build = await buildRtl(machine, generateVerilog(machine, { retirementPort: false }), 'verilator');
  const { cycle, verilator, iss } = await race({
    cycle: simulate('cycle'),
    verilator: () => runRtl(machine, build, image).then(({ outcome, stats }) => ({ outcome, ...stats })),
    iss: simulate('iss'),
  }).finally(() => build.dispose());
  if (
    cycle.cycles !== verilator.cycles ||
    [verilator, iss].some(({ outcome }) => outcome.status !== cycle.outcome.status)
  ) {
    throw new Error('the engines disagree on the workload');
  }
  const rate = (count, { seconds }) => `${(count / seconds / 1e6).toFixed(1).padStart(6)} million`;
  console.log(
    `\nRunning ${(cycle.cycles / 1e6).toFixed(0)} million cycles of compiled C on rv32im, whole process`,
  );
  console.log(`  verilator -O3  ${rate(cycle.cycles, verilator)} cycles a second`);
  console.log(
    `  cycle engine   ${rate(cycle.cycles, cycle)} cycles a second: ${(verilator.seconds / cycle.seconds).toFixed(1)} times as fast`,
  );
  console.log(`  iss            ${rate(iss.instructions, iss)} instructions a second`);
}

async function memory() {
  const reportPeak =
    'data:text/javascript,process.on("exit",()=>console.log(process.resourceUsage().maxRSS))';
  const peaks = [];
  console.log('\nPeak memory of the cycle engine with --trace');
  for (const rounds of [ROUNDS.trace, 10 * ROUNDS.trace]) {
    const files = ['--trace', inFolder('trace.jsonl'), '--stats', inFolder('stats.json')];
    const { stdout } = await node([
      '--import',
      reportPeak,
      inFolder('sim0'),
      await workload(rounds),
      ...files,
    ]);
    const { instructions } = JSON.parse(readFileSync(inFolder('stats.json'), 'utf8'));
    peaks.push(Number(stdout) / 1024);
    console.log(
      `  ${(instructions / 1e6).toFixed(1).padStart(4)} million instructions  ${peaks.at(-1).toFixed(0)} MiB: ${(peaks.at(-1) / peaks[0]).toFixed(2)} times the first`,
    );
  }
}

try {
  const { stdout: verilator } = await execa('verilator', ['--version']);
  console.log(
    `${cpus().length} x ${cpus()[0].model}, Node ${process.versions.node}, ${verilator}\nMedians of ${REPEATS} runs.`,
  );
  await generators();
  await engines();
  await memory();
} finally {
  rmSync(folder, { recursive: true, force: true });
}
