// Counts the cycles that gen asm --schedule saves: node scripts/bench-schedule.js [SPEC…]. Build first.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { loadSpec, schedule } from '../dist/generator/index.js';
import { ROOT } from './shell.js';
import { specPath, TOOLCHAINS } from './toolchains.js';

const C = join(ROOT, 'test/programs/c');
const PROGRAMS = ['arguments', 'dispatch', 'memory', 'packed', 'recursion'];
const COMPILED = {
  rv32im: 'rv32im',
  'rv32im-dual': 'rv32im',
  mips32: 'mips32',
  r10k: 'mips32',
  sparcv8: 'sparcv8',
  arm7: 'arm',
};
const UNSCHEDULED = ['-O2', '-fno-schedule-insns', '-fno-schedule-insns2', '-fno-delayed-branch'];
const VARIANTS = [
  {},
  { width: '2' },
  { width: '1' },
  { mulLatency: '1', loadLatency: '1', branchDelay: '0' },
];

async function compiled({ prefix, flags, spec }, name) {
  const included = ['string.c', 'divide.c'].flatMap((file) => ['-include', join(C, 'support', file)]);
  const args = [
    ...flags,
    ...UNSCHEDULED,
    '-ffreestanding',
    ...included,
    '-S',
    join(C, `${name}.c`),
    '-o',
    '-',
  ];
  const { stdout } = await execa(`${prefix}gcc`, args);
  return `${stdout}\n${readFileSync(join(C, `support/${spec}.s`), 'utf8')}\n.weak _gp, __global_pointer$\n`;
}

async function printRow(title, machine, sources) {
  const totals = { before: 0, after: 0, discarded: 0 };
  for (const source of sources) {
    const { measured } = await schedule(machine, source);
    if (!measured?.agrees) throw new Error(`${title}: a program does not exit as it did`);
    totals.before += measured.before;
    totals.after += measured.after;
    totals.discarded += Number(measured.isDiscarded);
  }
  const { before, after, discarded } = totals;
  const remark = discarded > 0 ? `; ${discarded} kept their own order` : '';
  console.log(
    `  ${title.padEnd(50)} ${before} → ${after}: ${(100 * (1 - after / before)).toFixed(1)}%${remark}`,
  );
}

const chosen = process.argv.length > 2 ? process.argv.slice(2) : [...Object.keys(COMPILED), 'vliw'];
console.log('\nCycles on the cycle engine, before and after scheduling.');
for (const spec of chosen.filter((name) => name in COMPILED)) {
  const sources = await Promise.all(PROGRAMS.map((name) => compiled(TOOLCHAINS[COMPILED[spec]], name)));
  await printRow(spec, loadSpec(specPath({ spec })), sources);
}
for (const set of chosen.includes('vliw') ? VARIANTS : []) {
  const machine = loadSpec(specPath({ spec: 'vliw' }), { set });
  const settings = Object.entries(set).map((setting) => setting.join('='));
  for (const kernel of ['fir', 'dot']) {
    const source = readFileSync(join(ROOT, `test/programs/vliw/${kernel}-sequential.s`), 'utf8');
    await printRow(['vliw', kernel, ...settings].join(' '), machine, [source]);
  }
}
