// Checks reservation tables and their conflicts against the cycle engine.
import { loadSpec, ReservationTables } from '../dist/generator/index.js';
import { groupBy } from '../dist/generator/model/group-by.js';
import { cyclesIn } from '../dist/generator/model/pipeline/structure.js';
import { Random } from '../dist/generator/programs/random-source.js';
import { feedsItself } from '../dist/generator/tables/bindings.js';
import { evaluatorOf, isDisturbed, registersOf, runnerOf, samplesOf } from './trial-runs.js';
import { watchedUnits } from './wide-trial-runs.js';

function areIndependent(isa, first, second) {
  // The first may move a register window.
  const evaluate = evaluatorOf(isa, first, 0, []);
  const changed = first.operation.behaviour.sets
    .filter(({ isEarly, when }) => isEarly && evaluate(when))
    .map(({ register, value }) => [register.value, evaluate(value)]);
  const [a, b] = [registersOf(isa, first, []), registersOf(isa, second, changed)];
  const touches = (one, other) => one.writes.some((name) => [...other.reads, ...other.writes].includes(name));
  return !touches(a, b) && !touches(b, a);
}

function unitsByCycle({ cycles, uses }, units) {
  const isHeld = (name, cycle) =>
    uses.some(({ resource, from, to }) => resource === name && from <= cycle && cycle <= to);
  return Array.from({ length: cycles }, (_, cycle) =>
    units.map(({ name }) => name).filter((name) => isHeld(name, cycle)),
  );
}

/**
 * Runs each operation alone, and one of each class with one of each other at every distance; a class is the
 * operations whose tables are equal. In the result, `missed` lists where the engine stalls and the tables
 * do not say so, and `needless` the reverse. `omitted` lists the operations whose steps wait for each other, which the
 * tables say that they leave out. `among` keeps the trial to the operations whose names it matches.
 */
export async function tryTables(spec, { among = /./, ...options } = {}) {
  const machine = loadSpec(spec, options);
  const { isa, pipeline } = machine;
  const tables = new ReservationTables(machine);
  const run = await runnerOf(machine);
  const random = new Random(1);
  // A fetch with cycles to spare in its unit can lose the port unseen.
  const hidesPort = ({ resource }, { name }) =>
    resource.endsWith('.port') &&
    cyclesIn(
      pipeline.fetchPort,
      isa.operations.find((one) => one.name === name),
    ) > pipeline.latencies.fetch;
  // In a wide pipeline, the path that is left for an operation may be quicker than its first.
  const isOnTime = (cycle, alone) => (pipeline.wide ? cycle <= alone : cycle === alone);
  const report = {
    operations: 0,
    pairs: 0,
    dependent: 0,
    free: 0,
    held: 0,
    open: 0,
    omitted: [],
    wrongTables: [],
    missed: [],
    needless: [],
  };

  const subjects = tables.operations.flatMap((own, at) => {
    if (!among.test(own.name)) return [];
    const samples = samplesOf(isa, isa.operations[at], random).map((sample) => ({
      ...sample,
      alone: run([{ ...sample, cycle: 0 }]),
    }));
    const retiring = samples.filter(({ alone }) => alone.retired[0] !== undefined);
    const fits = ({ alone }) =>
      alone.isUnfair ||
      own.tables.some(
        (table) => unitsByCycle(table, watchedUnits(pipeline)).join(';') === alone.held.join(';'),
      );
    if (!retiring.every(fits)) {
      report[!pipeline.wide && feedsItself(isa.operations[at]) ? 'omitted' : 'wrongTables'].push(own.name);
      return [];
    }
    const { behaviour, encoding } = isa.operations[at];
    const traits = [
      behaviour.jump,
      behaviour.raises[0],
      behaviour.calls[0],
      behaviour.accesses[0]?.stored,
      encoding.mode,
    ].map(Boolean);
    return retiring.length > 0 ? [{ ...own, samples: retiring, mode: encoding.mode, traits }] : [];
  });
  report.operations = subjects.length;

  const classes = groupBy(subjects, (one) => JSON.stringify([one.tables, one.traits])).map(([one]) => one);
  for (const first of classes) {
    for (const second of classes.filter(({ mode }) => mode === first.mode)) {
      const pairs = first.samples.flatMap((a) => second.samples.map((b) => [a, b]));
      const [a, b] = pairs.find((pair) => areIndependent(isa, ...pair)) ?? [];
      report[a ? 'pairs' : 'dependent']++;
      // What is fetched before a redirect is discarded.
      for (
        let distance = Math.max(a?.alone.redirect + 1, pipeline.wide ? 0 : 1);
        distance <= a?.alone.held.length;
        distance++
      ) {
        const { retired, held, hasTrapped, isUnfair } = run([
          { ...a, cycle: 0 },
          { ...b, cycle: distance },
        ]);
        // The first has changed a mode or a window under the second, so they are not independent after all.
        if (hasTrapped || isUnfair) break;
        const isHeld =
          retired[0] !== a.alone.retired[0] || !isOnTime(retired[1] - distance, b.alone.retired[0]);
        // A wait may be made up for further on, so that both still retire on time.
        const hasWaited = !pipeline.wide && isDisturbed({ held }, a.alone, b.alone, distance);
        const conflict = tables.conflict(first.name, second.name, distance);
        const where = `${first.name}, ${second.name} at ${distance}`;
        report[conflict?.isCertain === false ? 'open' : isHeld ? 'held' : 'free']++;
        if (isHeld && !conflict) report.missed.push(where);
        if (!isHeld && !hasWaited && conflict?.isCertain && !hidesPort(conflict, second))
          report.needless.push(`${where}: ${conflict.cause} ${conflict.resource}`);
      }
    }
  }
  return report;
}
