// Times gen tables against gen check, which only reads the spec, and the tables alone: node scripts/bench-tables.js. Build first.
import { gen, node, race } from './bench-race.js';
import { specPath } from './toolchains.js';

/** In a process of its own, so that nothing is warm. */
const derivation = (spec) => `
  import { loadSpec, ReservationTables } from ${JSON.stringify(new URL('../dist/generator/index.js', import.meta.url))};
  const machine = loadSpec(${JSON.stringify(specPath({ spec }))});
  const start = performance.now();
  new ReservationTables(machine).latencyTables();
  console.log((performance.now() - start) / 1000);`;

console.log('\nAll reservation tables and latencies. The target for dlx and vliw is a second.');
for (const spec of ['dlx', 'vliw', 'arm7']) {
  const { tables, check, alone } = await race({
    tables: () => gen('tables', specPath({ spec }), '--json'),
    check: () => gen('check', specPath({ spec })),
    alone: () => node(['--input-type=module', '-e', derivation(spec)]),
  });
  const ratio = tables.seconds / check.seconds;
  console.log(
    `  ${spec.padEnd(5)} ${Number(alone.stdout).toFixed(2)} s alone; the whole process ${tables.seconds.toFixed(2)} s, ${ratio.toFixed(2)} times gen check`,
  );
}
