// Verifies random pipelines: node scripts/fuzz.js [COUNT] [FIRST SEED] [--thorough] [--isa=NAME] [--hierarchies] [--wide[=STYLE]].
// Build first. --wide makes pipelines that issue several operations: in_order, out_of_order or bundles.
// --thorough runs three times as many programs, and also lints the RTL and compiles the simulator.
// --hierarchies adds caches, buffers, devices, a predictor and a coprocessor, and runs the RTL on a bus too.
import { mkdirSync, writeFileSync } from 'node:fs';
import { execa } from 'execa';
import {
  assemble,
  formatMismatch,
  generateSim,
  generateVerilog,
  loadSimulator,
  loadSpec,
  randomProgram,
  verify,
  writeTree,
} from '../dist/generator/index.js';
import { Random } from '../dist/generator/programs/random-source.js';
import { isRare } from '../dist/generator/targets/sim/ordinary.js';
import { predictor, withHierarchy } from './fuzz-hierarchies.js';
import { damaged, interrupted, specOfSeed } from './fuzz-specs.js';
import { crowdedProgram, randomWideSpec } from './fuzz-wide.js';

const isThorough = process.argv.includes('--thorough');
const hasHierarchies = process.argv.includes('--hierarchies');
const isa = process.argv.find((word) => word.startsWith('--isa='))?.slice('--isa='.length);
const wide = process.argv.find((word) => word.startsWith('--wide'))?.split('=');
const [count = 100, firstSeed = 1] = process.argv
  .slice(2)
  .filter((word) => !word.startsWith('--'))
  .map(Number);
const FOLDER = `out/fuzz/${firstSeed}`;

const MAX_CYCLES = 20_000;

/** Damage or a handler may send a program into a loop. A pipeline that hangs stops retiring and trapping instead. */
async function loops(machine, { image, interrupts }) {
  const simulator = (await loadSimulator(machine))('cycle', { interrupts }).load(image);
  const progress = (cycles) => (simulator.run(cycles), simulator.instructions + simulator.traps);
  return progress(MAX_CYCLES) < progress(MAX_CYCLES);
}

/** A rare operation has the cycle engine leave its quick loop, so only a program with few of them stays there long. */
function ordinaryProgram(machine, seed) {
  const mayExit = ({ behaviour }) => behaviour.calls.some(({ service }) => service === 'exit');
  const operations = machine.isa.operations.filter((one) => mayExit(one) || !isRare(one, machine.isa));
  return {
    ...randomProgram({ ...machine, isa: { ...machine.isa, operations } }, seed, 150),
    name: `ordinary-${seed}`,
  };
}

function busOf(seed, { isa: { rowSize }, pipeline }) {
  return hasHierarchies && (pipeline.hierarchy || !pipeline.isWide)
    ? [undefined, 'wishbone', undefined, rowSize === 32 ? 'axi4lite' : 'wishbone'][seed % 4]
    : undefined;
}

async function findings(seed, text) {
  const machine = loadSpec('fuzzed.adl', { text });
  const random = new Random(seed);
  const programs = (isThorough ? [0, 1] : [0]).map((offset) =>
    interrupted(randomProgram(machine, 2 * seed + offset, 150), machine, random),
  );
  const faulty = (isThorough ? [...programs, ...programs] : programs).map((program) =>
    damaged(program, random),
  );
  const crowded =
    wide && text.includes('(opcode auipc')
      ? [{ name: 'crowded', image: assemble(machine, crowdedProgram(random)) }]
      : [];
  const all = [...programs, ordinaryProgram(machine, seed), ...faulty, ...crowded];
  const report = await verify(machine, all, {
    waitSeed: seed,
    maxCycles: MAX_CYCLES,
    bus: busOf(seed, machine),
  });
  const looping = await Promise.all(
    report.programs.map(({ outcome }, at) => outcome.kind === 'limit' && loops(machine, all[at])),
  );
  const failed = report.programs.flatMap(({ name, checks }, at) =>
    checks
      .filter(({ name: check, status }) => status === 'failed' && !(check === 'end' && looping[at]))
      .map(
        ({ name: check, mismatch, message }) =>
          `${name}, ${check}: ${mismatch ? formatMismatch(mismatch) : message}`,
      ),
  );
  if (!isThorough) return failed.slice(0, 1);
  writeTree(`${FOLDER}/rtl`, 'verilog', generateVerilog(machine, { bus: busOf(seed, machine) }));
  const { all: lint } = await execa('make', ['-s', 'lint'], {
    cwd: `${FOLDER}/rtl`,
    reject: false,
    all: true,
  });
  writeTree(`${FOLDER}/sim`, 'sim', await generateSim(machine));
  const { all: types } = await execa('tsc', ['--noEmit', '-p', `${FOLDER}/sim`], {
    preferLocal: true,
    reject: false,
    all: true,
  });
  return [failed[0], lint, types].filter(Boolean).map((text) => text.split('\n').slice(0, 8).join('\n'));
}

function specFor(random, seed) {
  const plain = wide ? randomWideSpec(random, wide[1], isa) : specOfSeed(random, seed, isa);
  if (plain.includes('(bundle ')) return plain;
  if (hasHierarchies) return withHierarchy(plain, random);
  return wide && random.chance(0.6) ? `${plain}\n${predictor(random)}\n` : plain;
}

mkdirSync(FOLDER, { recursive: true });
let failures = 0;
for (let seed = firstSeed; seed < firstSeed + count; seed++) {
  const random = new Random(seed);
  const text = specFor(random, seed);
  const found = await findings(seed, text).catch((error) => [
    error.name === 'SpecError' ? error.message.match(/^.*: error: .*$/gm).join('\n') : error.stack,
  ]);
  if ((seed - firstSeed) % 10 === 9) console.error(`${seed - firstSeed + 1} of ${count} done`);
  if (found.length === 0) continue;
  failures++;
  writeFileSync(`${FOLDER}/${seed}.adl`, text);
  console.log(`seed ${seed}: ${FOLDER}/${seed}.adl\n${found.join('\n')}\n`);
}
console.log(`${count - failures} passed, ${failures} failed`);
process.exitCode = failures > 0 ? 1 : 0;
