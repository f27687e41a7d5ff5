// Times gen explore on rv32im-cached, at a million cycles or more a point: node scripts/bench-explore.js [POINTS…].
// Build first; `npm run bench` does.
import { readFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { gen, inFolder, SPECS, workload } from './bench-race.js';
import { ROOT } from './shell.js';
import { specPath } from './toolchains.js';

const SPEC = specPath(SPECS['rv32im-cached']);
const KNOBS = [
  'icacheSize=1024..16384:x2',
  'dcacheSize=2048..32768:x2',
  'dcacheWays=1,2,4',
  'dcacheLine=16,32,64',
  'memLatency=10,20,40',
  'predictor=static,onebit,twobit,gshare',
];
const COMPARED = 5;
const sizes = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [100, 1000];

/** The resident bytes of a process and all below it, on Linux. */
function residentBytes(pid) {
  try {
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean);
    const own = /^VmRSS:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1];
    return children.reduce((sum, child) => sum + residentBytes(child), 1024 * own);
  } catch {
    return 0;
  }
}

async function study(program, points) {
  const options = ['--budget', `${points}`, '--cache', inFolder(`cache${points}`), '--json'];
  const args = ['explore', SPEC, program, ...KNOBS.flatMap((knob) => ['--vary', knob]), ...options];
  const started = performance.now();
  const child = execa(process.execPath, [join(ROOT, 'dist/generator/cli/main.js'), ...args]);
  let peak = 0;
  const watch = setInterval(() => (peak = Math.max(peak, residentBytes(child.pid))), 250);
  const { stdout } = await child.finally(() => clearInterval(watch));
  return { seconds: (performance.now() - started) / 1000, peak, points: JSON.parse(stdout).points };
}

/** The seconds that `gen run` takes for a point. It fails unless the cycles are the study's. */
async function alone(program, { id, params, cycles }) {
  const settings = Object.entries(params).flatMap(([name, value]) => ['--set', `${name}=${value}`]);
  const started = performance.now();
  const { stdout } = await gen('run', SPEC, program, '--json', ...settings).catch((failure) => failure);
  if (JSON.parse(stdout).cycles !== cycles) throw new Error(`gen run gives other cycles for point ${id}`);
  return (performance.now() - started) / 1000;
}

console.log(`${cpus().length} x ${cpus()[0].model}, Node ${process.versions.node}. One run each.`);
const program = await workload('rv32im-cached', 'mixed', 6);
let first;
for (const size of sizes) {
  const { seconds, peak, points } = await study(program, size);
  if (points.some(({ status }) => status !== 'ok')) throw new Error('a point did not run');
  const again = await study(program, size);
  let single = 0;
  for (const point of points.slice(0, COMPARED)) single += (await alone(program, point)) / COMPARED;
  first ??= { each: seconds / size, peak };
  const millions = points.map(({ cycles }) => cycles / 1e6);
  const mean = millions.reduce((a, b) => a + b) / size;
  console.log(
    `\n${size} points of ${Math.min(...millions).toFixed(2)} million cycles or more, ${mean.toFixed(2)} on average`,
  );
  console.log(
    `  ${seconds.toFixed(1)} s: a point takes ${(seconds / size / first.each).toFixed(2)} times as long as in the first study`,
  );
  console.log(`  ${((single * size) / seconds).toFixed(1)} times as fast as one gen run after another`);
  console.log(
    `  ${(peak / 2 ** 20).toFixed(0)} MiB at most in all processes: ${(peak / first.peak).toFixed(2)} times the first`,
  );
  console.log(`  ${again.seconds.toFixed(1)} s again, from the cache`);
}
