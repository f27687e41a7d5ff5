// Counts the cycles of the wide processors and their single-issue siblings: node scripts/study-wide.js. Build first.
import { loadProgram, loadSimulator, loadSpec } from '../dist/generator/index.js';
import { SPECS, workload } from './bench-race.js';
import { specPath, TOOLCHAINS, underQemu } from './toolchains.js';

const WORKLOADS = ['mixed', 'branches', 'calls', 'memory'];
const ROUNDS = 10;

const graduating = (set) => ['in_order', 'any'].map((graduation) => ['r10k', { ...set, graduation }]);

/** The first of each is the one that the others are measured against. */
const STUDIES = [
  [['rv32im'], ['rv32im-dual']],
  [['mips32'], ['r10k', { prediction: 'none' }], ['r10k']],
  ...[1, 6].flatMap((mulTime) => [8, 16, 32].map((activeList) => graduating({ activeList, mulTime }))),
];

async function cyclesOf(name, set = {}) {
  const machine = loadSpec(specPath(SPECS[name]), { set });
  const create = await loadSimulator(machine);
  const counts = [];
  for (const program of WORKLOADS) {
    const elf = await workload(name, program, ROUNDS);
    const simulator = create('cycle').load(loadProgram(machine, elf));
    const { outcome } = await underQemu(TOOLCHAINS[SPECS[name].toolchain], elf);
    if (simulator.run().status !== outcome.status) throw new Error(`${name} differs from qemu on ${program}`);
    counts.push(simulator.cycles);
  }
  return counts;
}

console.log(`Thousands of cycles for ${WORKLOADS.join(', ')}, and the geometric mean of the speed-ups`);
for (const study of STUDIES) {
  let base;
  console.log();
  for (const [name, set = {}] of study) {
    const counts = await cyclesOf(name, set);
    base ??= counts;
    const speedUp =
      counts.reduce((product, count, at) => (product * base[at]) / count, 1) ** (1 / counts.length);
    const label = [name, ...Object.entries(set).map((pair) => pair.join('='))].join(' ');
    console.log(
      label.padEnd(62),
      ...counts.map((count) => (count / 1000).toFixed(0).padStart(6)),
      speedUp.toFixed(3).padStart(7),
    );
  }
}
