// Schedules random programs and compares their results: node scripts/fuzz-schedule.js [COUNT] [FIRST SEED] [SPEC…]. Build first.
import { SEQUENTIAL_VLIW, trySchedules } from './schedule-trials.js';
import { specPath } from './toolchains.js';

const [count = 50, firstSeed = 1] = process.argv.slice(2, 4).map(Number);
const chosen = process.argv.slice(4);

const vliw = (set) => ({ spec: 'vliw', set, reference: SEQUENTIAL_VLIW });
const TRIALS = [
  ...['tiny', 'dlx', 'rv32im', 'mips32', 'sparcv8', 'arm7', 'rv32im-dual'].flatMap((spec) => [
    { spec },
    { spec, withoutBypasses: true },
  ]),
  { spec: 'rv32im-cached' },
  { spec: 'r10k' },
  vliw({}),
  vliw({ width: '2', mulLatency: '4', loadLatency: '1', branchDelay: '1', memLatency: '2' }),
  vliw({ width: '3', mulLatency: '5', loadLatency: '3', branchDelay: '0' }),
];

for (const { spec, ...options } of TRIALS.filter(
  ({ spec }) => chosen.length === 0 || chosen.includes(spec),
)) {
  const report = await trySchedules(specPath({ spec }), { ...options, count, firstSeed });
  const { programs, changed, before, after, wrong, slower } = report;
  const settings = Object.entries(options.set ?? {}).map((setting) => setting.join('='));
  const title = [spec, ...settings, ...(options.withoutBypasses ? ['without bypasses'] : [])].join(' ');
  const seedsOf = (list) => list.map(({ seed }) => seed).join(', ');
  console.log(
    `${title}: ${programs} programs, ${changed} blocks changed, ${before} → ${after} cycles` +
      (slower.length > 0 ? `; seeds ${seedsOf(slower)} kept their order, which was quicker` : '') +
      (wrong.length > 0 ? `; WRONG RESULTS for seeds ${seedsOf(wrong)}` : ''),
  );
  if (wrong.length > 0) process.exitCode = 1;
}
