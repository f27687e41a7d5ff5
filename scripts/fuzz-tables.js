// Checks the reservation tables and latencies of random pipelines against the cycle engine: node scripts/fuzz-tables.js [COUNT] [FIRST SEED] [WIDE STYLE]. Build first.
import { Random } from '../dist/generator/programs/random-source.js';
import { specOfSeed } from './fuzz-specs.js';
import { randomWideSpec } from './fuzz-wide.js';
import { tryLatencies } from './latency-trials.js';
import { tryTables } from './table-trials.js';

const [count = 100, firstSeed = 1] = process.argv.slice(2, 4).map(Number);
const style = process.argv[4];

let [failures, distances] = [0, 0];
for (let seed = firstSeed; seed < firstSeed + count; seed++) {
  const options = {
    text: style ? randomWideSpec(new Random(seed), style) : specOfSeed(new Random(seed), seed),
  };
  const report = {
    ...(await tryTables('fuzzed.adl', options)),
    ...(await tryLatencies('fuzzed.adl', options)),
  };
  distances += report.free + report.held + report.open + report.served + report.waited;
  const faults = ['wrongTables', 'missed', 'needless', 'wrongLatencies'].filter(
    (kind) => report[kind].length > 0,
  );
  for (const kind of faults)
    console.log(
      `seed ${seed}: ${report[kind].length} ${kind}, such as ${report[kind].slice(0, 3).join('; ')}`,
    );
  if (report.pairs === 0) console.log(`seed ${seed}: no pair of operations ran`);
  if (faults.length > 0 || report.pairs === 0) failures++;
}
console.log(
  `${count - failures} of ${count} specs agree with the cycle engine, at ${distances} distances in all`,
);
process.exitCode = failures > 0 ? 1 : 0;
