// Checks operand latencies against the cycle engine.
import { loadSpec, ReservationTables } from '../dist/generator/index.js';
import { groupBy } from '../dist/generator/model/group-by.js';
import { Random } from '../dist/generator/programs/random-source.js';
import { evaluatorOf, isDisturbed, registersOf, runnerOf, samplesOf } from './trial-runs.js';

/** So few that many pairs of instructions share one. */
const REGISTERS = 4;

/** The results of the first that the second reads, as the spec names both. */
function linksOf(isa, first, second) {
  const [results, sources] = [
    [first, 'writes'],
    [second, 'sources'],
  ].map(([instruction, part]) => {
    const evaluate = evaluatorOf(isa, instruction, 0, []);
    return instruction.operation.behaviour[part]
      .map(({ file, index, label }) => ({ file, index: Number(evaluate(index)), label }))
      .filter(({ file, index }) => index !== file.zero);
  });
  return sources.flatMap(({ file, index, label }) => {
    const newest = results.findLast((result) => result.file === file && result.index === index);
    return newest ? [`${file.name}: ${newest.label} to ${label}`] : [];
  });
}

/** Whether the second may have to wait with a write, which is no matter of latency. */
function waitsToWrite({ isa, pipeline }, first, second) {
  const writers = pipeline.dataPaths.filter(({ use }) => use === 'write');
  if (pipeline.completesInOrder && writers.every(({ unit }) => unit === pipeline.units.at(-1))) return false;
  const [a, b] = [first, second].map((instruction) => registersOf(isa, instruction, []));
  return b.writes.some((name) => [...a.reads, ...a.writes].includes(name));
}

/**
 * Runs one operation of each class behind one of each other whose result it reads, through each pair of their
 * operands and at every distance that has no conflict. `wrongLatencies` lists where the engine and the tables differ.
 */
export async function tryLatencies(spec, { among = /./, ...options } = {}) {
  const machine = loadSpec(spec, options);
  const { isa } = machine;
  const tables = new ReservationTables(machine);
  const run = await runnerOf(machine);
  const random = new Random(1);
  const report = { served: 0, waited: 0, wrongLatencies: [] };

  const subjects = tables.operations
    .map((own, at) => ({ ...own, operation: isa.operations[at] }))
    .filter(({ operation: { steps, behaviour } }) => steps.length === 0 && behaviour.sets.length === 0)
    .filter(({ name }) => among.test(name));
  const keyOf = (own) =>
    JSON.stringify([
      own.tables,
      own.operation.encoding.mode,
      Object.values(tables.operands.operandsOf(tables.bindingOf(own.tables[0]))).map((operands) =>
        operands.map(({ kind }) => kind),
      ),
    ]);
  const classes = groupBy(subjects, keyOf).map(([own]) => ({
    ...own,
    samples: samplesOf(isa, own.operation, random, REGISTERS)
      .map((sample) => ({ ...sample, alone: run([{ ...sample, cycle: 0 }]) }))
      .filter(({ alone }) => alone.retired[0] !== undefined),
  }));

  for (const first of classes) {
    for (const second of classes) {
      if (first.operation.encoding.mode !== second.operation.encoding.mode) continue;
      // The result may decide whether the second makes an access, and so how long it takes.
      if (second.tables.some(({ cycles }) => cycles !== second.tables[0].cycles)) continue;
      const latencies = tables.latencies(first.name, second.name);
      // Within an exposed latency, the second takes the old value and does not wait.
      const exposed = Math.max(...first.operation.behaviour.writes.map(({ latency = 1 }) => latency));
      const isBound = first.tables.length === 1 && second.tables.length === 1;
      const pairs = first.samples
        .flatMap((a) => second.samples.map((b) => ({ a, b, links: linksOf(isa, a, b) })))
        .filter(({ a, b, links }) => links.length > 0 && !waitsToWrite(machine, a, b));
      for (const [{ a, b, links }] of groupBy(pairs, ({ links }) => `${links}`)) {
        const used = latencies.filter(({ file, result, source }) =>
          links.includes(`${file}: ${result} to ${source}`),
        );
        for (let distance = Math.max(a.alone.redirect + 1, 1); distance <= a.alone.held.length; distance++) {
          if (tables.conflict(first.name, second.name, distance)) continue;
          const both = run([
            { ...a, cycle: 0 },
            { ...b, cycle: distance },
          ]);
          if (both.hasTrapped || both.isUnfair) break;
          // On twin paths, other units than alone are no sign of a wait.
          const waits =
            isBound && !machine.pipeline.wide
              ? isDisturbed(both, a.alone, b.alone, distance)
              : both.retired[1] > distance + b.alone.retired[0];
          const isDue = used.some(
            (latency) => distance < latency.distance || latency.gaps.includes(distance),
          );
          report[waits ? 'waited' : 'served']++;
          if (waits ? !isDue : isDue && isBound && distance >= exposed)
            report.wrongLatencies.push(
              `${first.name}, ${second.name} at ${distance} (${links}): ${waits ? 'waits' : 'does not wait'}`,
            );
        }
      }
    }
  }
  return report;
}
