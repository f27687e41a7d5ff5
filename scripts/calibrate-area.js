// Measures the area model against Yosys. Build first.
// node scripts/calibrate-area.js [--fit] [--only calibration|held-out] [--liberty FILE --nand CELL]
// --fit also rewrites generator/estimate/fitted.ts; build again after it. Yosys's figures are kept in out/areas/.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { gatesOf, NOMINAL, sum } from '../dist/generator/estimate/elements.js';
import { FITTED } from '../dist/generator/estimate/fitted.js';
import { inventoryOf } from '../dist/generator/estimate/inventory.js';
import { areaScript, cellArea } from '../dist/generator/synth/cell-area.js';
import { designOf } from '../dist/generator/synth/design.js';
import { readLiberty } from '../dist/generator/synth/liberty.js';
import { synthTools } from '../dist/generator/synth/tools.js';
import { inWorkspace } from '../dist/generator/synth/workspace.js';
import { CALIBRATION, HELD_OUT } from './area-designs.js';

const ROOT = join(import.meta.dirname, '..');
const CACHE = join(ROOT, 'out/areas');
/** Doubling a cost must pay for itself by removing a 7% error from one design. */
const STIFFNESS = 0.01;

const { values: flags } = parseArgs({
  options: {
    fit: { type: 'boolean' },
    only: { type: 'string' },
    // From Debian's qflow-tech-osu018.
    liberty: { type: 'string', default: '/usr/share/qflow/tech/osu018/osu018_stdcells.lib' },
    nand: { type: 'string', default: 'NAND2X1' },
  },
});
if (![undefined, 'calibration', 'held-out'].includes(flags.only))
  throw new Error('--only takes calibration or held-out');
if (flags.fit && flags.only === 'held-out') throw new Error('--fit needs the calibration designs');
const liberty = readLiberty(flags.liberty);
if (!liberty.areas.has(flags.nand)) throw new Error(`name the library's two-input NAND gate with --nand`);
const tools = await synthTools();

async function synthesized(label, machine) {
  const design = designOf(machine);
  const key = JSON.stringify([tools, liberty.text, areaScript(design), [...design.sources]]);
  const file = join(CACHE, `${createHash('sha256').update(key).digest('hex')}.json`);
  if (!existsSync(file)) {
    const start = Date.now();
    const area = await inWorkspace(undefined, (workspace) => cellArea(workspace, design, liberty));
    mkdirSync(CACHE, { recursive: true });
    writeFileSync(file, JSON.stringify({ label, ...area }));
    console.error(`synthesized ${label} in ${Math.round((Date.now() - start) / 1000)} s`);
  }
  return JSON.parse(readFileSync(file, 'utf8'));
}

async function measured(designs) {
  const samples = [];
  for (const design of designs) {
    const machine = design.load();
    const { total, memoryBits } = await synthesized(design.label, machine);
    const items = inventoryOf(machine);
    const ramBits = sum(items.map((item) => item.ramBits ?? 0));
    samples.push({ ...design, items, ramBits, memoryBits, gates: total / liberty.areas.get(flags.nand) });
  }
  return samples;
}

const predicted = ({ items }, costs) => sum(items.map(({ tally }) => gatesOf(tally, costs)));

/** Least squares on the logarithms of the areas, with each cost drawn towards its nominal value. */
function fitted(samples) {
  const costs = { ...NOMINAL };
  const counts = samples.map((sample) =>
    Object.fromEntries(
      Object.keys(costs).map((name) => [name, sum(sample.items.map(({ tally }) => tally[name] ?? 0))]),
    ),
  );
  for (let round = 0; round < 2000; round++) {
    for (const name of Object.keys(costs)) {
      let [slope, curvature] = [STIFFNESS * Math.log(costs[name] / NOMINAL[name]), STIFFNESS];
      samples.forEach(({ gates }, at) => {
        const total = gatesOf(counts[at], costs);
        const share = (counts[at][name] * costs[name]) / total;
        slope += share * Math.log(total / gates);
        curvature += share ** 2;
      });
      costs[name] *= Math.exp(-slope / curvature);
    }
  }
  return Object.fromEntries(Object.entries(costs).map(([name, cost]) => [name, Number(cost.toPrecision(3))]));
}

function save(costs) {
  const lines = Object.entries(costs).map(([name, cost]) => `  ${name}: ${cost},\n`);
  writeFileSync(
    join(ROOT, 'generator/estimate/fitted.ts'),
    `// Written by scripts/calibrate-area.js, with ${liberty.name} and ${tools}.\n\n` +
      `/** The gate equivalents of each element. */\nexport const FITTED = {\n${lines.join('')}};\n`,
  );
}

const percent = (fraction) => `${(100 * fraction).toFixed(1)}%`;

function report(title, samples, all, costs) {
  console.log(`\n${title.padEnd(68)}   Yosys   model   error  change: Yosys   model`);
  const errors = samples.map((sample) => {
    const model = predicted(sample, costs);
    const base = all.find(({ label }) => label === sample.base);
    const changes = base ? [sample.gates - base.gates, model - predicted(base, costs)] : [];
    const error = model / sample.gates - 1;
    console.log(
      sample.label.padEnd(68),
      ...[sample.gates, model].map((gates) => gates.toFixed(0).padStart(7)),
      percent(error).padStart(7),
      ...changes.map((change, at) => change.toFixed(0).padStart(at === 0 ? 14 : 7)),
    );
    return Math.abs(error);
  });
  const ramError = Math.max(
    ...samples.map(({ ramBits, memoryBits }) => Math.abs(ramBits - memoryBits) / (memoryBits || 1)),
  );
  console.log(
    `${samples.length} designs: mean error ${percent(sum(errors) / errors.length)}, worst ${percent(Math.max(...errors))}; worst in the count of RAM bits ${percent(ramError)}`,
  );
}

console.log(`Gate equivalents without RAM macros, in ${liberty.name} with ${tools}`);
let costs = FITTED;
if (flags.only !== 'held-out') {
  const samples = await measured(CALIBRATION);
  if (flags.fit) save((costs = fitted(samples)));
  report('Calibration', samples, samples, costs);
}
if (flags.only !== 'calibration') {
  const samples = await measured(HELD_OUT);
  const bases = await measured(
    CALIBRATION.filter(({ label }) => HELD_OUT.some(({ base }) => base === label)),
  );
  report('Held out', samples, [...bases, ...samples], costs);
}
