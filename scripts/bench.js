// Races the cycle engine against Verilator, and measures generating and tracing: node scripts/bench.js [TOOLCHAIN…].
// Build first; `npm run bench` does.
import { readFileSync } from 'node:fs';
import { generateVerilog, loadProgram, loadSpec } from '../dist/generator/index.js';
import { buildRtl } from '../dist/generator/verify/rtl-build.js';
import { runRtl } from '../dist/generator/verify/rtl-engine.js';
import {
  chosenToolchains,
  gen,
  inFolder,
  node,
  printSetting,
  race,
  simulate,
  simulatorFor,
  SPECS,
  workload,
} from './bench-race.js';
import { specPath } from './toolchains.js';

const SPEC = specPath(SPECS.rv32im);
const ROUNDS = { mixed: 300, memory: 200, filter: 6000, trace: 15 };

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

async function engines(toolchain, name) {
  const program = await workload(toolchain, name, ROUNDS[name]);
  const machine = loadSpec(specPath(SPECS[toolchain]));
  const image = loadProgram(machine, program);
  const simulator = await simulatorFor(toolchain);
  // Without its retirement port the RTL is at its fastest.
  const build = await buildRtl(machine, generateVerilog(machine, { retirementPort: false }), 'verilator');
  const { cycle, verilator, iss } = await race({
    cycle: () => simulate(simulator, program),
    verilator: () => runRtl(machine, build, image).then(({ outcome, stats }) => ({ outcome, ...stats })),
    iss: () => simulate(simulator, program, '--engine', 'iss', '--translation', 'off'),
  }).finally(() => build.dispose());
  if (
    cycle.cycles !== verilator.cycles ||
    [verilator, iss].some(({ outcome }) => outcome.status !== cycle.outcome.status)
  ) {
    throw new Error('the engines disagree on the workload');
  }
  const rate = (count, { seconds }) => `${(count / seconds / 1e6).toFixed(1).padStart(6)} million`;
  console.log(
    `\nRunning ${(cycle.cycles / 1e6).toFixed(0)} million cycles of ${name} on ${toolchain}, whole process`,
  );
  console.log(`  verilator -O3     ${rate(cycle.cycles, verilator)} cycles a second`);
  console.log(
    `  cycle engine      ${rate(cycle.cycles, cycle)} cycles a second: ${(verilator.seconds / cycle.seconds).toFixed(1)} times as fast`,
  );
  console.log(`  iss, interpreting ${rate(iss.instructions, iss)} instructions a second`);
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
      await workload('rv32im', 'mixed', rounds),
      ...files,
    ]);
    const { instructions } = JSON.parse(readFileSync(inFolder('stats.json'), 'utf8'));
    peaks.push(Number(stdout) / 1024);
    console.log(
      `  ${(instructions / 1e6).toFixed(1).padStart(4)} million instructions  ${peaks.at(-1).toFixed(0)} MiB: ${(peaks.at(-1) / peaks[0]).toFixed(2)} times the first`,
    );
  }
}

const toolchains = chosenToolchains([
  'rv32im',
  'rv32im-cached',
  'mips32',
  'arm',
  'sparcv8',
  'rv32im-dual',
  'r10k',
  'vliw',
]);
await printSetting('verilator');
await generators();
for (const toolchain of toolchains) await engines(toolchain, SPECS[toolchain].toolchain ? 'mixed' : 'filter');
// This one's data is far larger than the cache.
if (toolchains.includes('rv32im-cached')) await engines('rv32im-cached', 'memory');
await memory();
