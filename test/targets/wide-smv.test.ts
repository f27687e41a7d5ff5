import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { generateSmv, randomProgram, verify } from '../../generator/index.js';
import { Circuit } from '../../generator/prove/circuit/circuit.js';
import { checkedRun } from '../../generator/prove/counterexample/replay.js';
import { RandomRuns } from '../../generator/prove/engines/random-runs.js';
import { FlatModel } from '../../generator/verify/smv/flatten.js';
import { ROOT, scratch, variant } from '../helpers.js';
import { nusmv, withoutNusmv } from './nusmv.js';
import { DEEP_FAULTS, FAULTS, modelOf, mutated, SMALL } from './wide-models.js';

const CYCLES = 40;

/** The properties that some rounds of random runs break. The interpreter has replayed each run. */
function refuted(text, rounds, wanted) {
  const model = new FlatModel(text);
  const circuit = new Circuit(model);
  const names = wanted ?? [...model.invariants.keys()];
  const holds = circuit.gates.all(names.map((name) => circuit.condition(model.invariants.get(name))));
  const runs = new RandomRuns(circuit, [holds]);
  for (let round = 0; round < rounds; round++) {
    const run = runs.breaking(holds, CYCLES);
    if (run) return wanted ? checkedRun(model, wanted[0], run).length > 0 : true;
  }
  return false;
}

test.for(Object.keys(SMALL))('random runs of the model of %s break no property', (kind) => {
  expect(refuted(modelOf(kind), 8)).toBe(false);
});

test.for([...FAULTS, ...(process.env.ADLGEN_THOROUGH ? DEEP_FAULTS : [])])(
  'it is noticed if %s',
  ([, kind, edit, property]) => {
    expect(refuted(mutated(modelOf(kind), ...edit), 3000, [property])).toBe(true);
  },
);

test.for(Object.keys(SMALL))('no equation of the control of %s reads the observer', (kind) => {
  const { variables } = new FlatModel(modelOf(kind));
  const isGhost = ({ name }) => /^observer\.|\.pc$|_pc_table\.|_value(_table\.|$)|_file\./.test(name);
  const read = new Set([...variables.values()].flatMap((one) => (isGhost(one) ? [] : (one.next ?? []))));
  for (const formula of read)
    for (const part of formula.args ?? [formula.value]) read.add(part?.kind ? part : formula);
  expect(read.size).toBeGreaterThan(500);
  expect([...read].filter(({ variable }) => variable && isGhost(variable))).toEqual([]);
});

test('the header states the sizes, and how to get smaller ones', () => {
  expect(modelOf('window')).toMatch(
    /^-- +Queue +capacity 2, stations 3\n-- +MEM +queue 2\n-- +Retire +capacity 2, queue 4\n.*--set/m,
  );
});

describe('a real run', () => {
  const check = async (machine, texts) => {
    const programs = [1, 2, 3].map((seed) => randomProgram(machine, seed, 200));
    const found = [];
    for (const text of texts) {
      const smv = join(scratch(), 'edited.smv');
      writeFileSync(smv, text);
      const report = await verify(machine, programs, { engine: 'none', smv });
      const checks = report.programs.flatMap((program) =>
        program.checks.filter(({ name }) => name === 'smv'),
      );
      found.push(checks.find(({ status }) => status !== 'passed') ?? checks[0]);
    }
    return found;
  };

  test('agrees with the model, and not with one whose control or whose bypass differs', async () => {
    const text = modelOf('window');
    const [sound, control, bypass] = await check(SMALL.window(), [
      text,
      mutated(text, 'mem', 'is_certain', 'TRUE'),
      mutated(text, 'alu_entry', 's1_value', 'file_s1_value'),
    ]);
    expect(sound.status).toBe('passed');
    expect(control.mismatch.engines).toEqual(['cycle', 'smv']);
    expect(bypass.message).toMatch(/^this run breaks the property no_stale_operand in cycle \d+$/);
  });
});

describe.skipIf(withoutNusmv)(`NuSMV${withoutNusmv ? `: ${withoutNusmv}` : ''}`, () => {
  const LOAD = [
    'set bdd_static_order_heuristics none',
    'read_model',
    'flatten_hierarchy',
    'encode_variables',
    'build_flat_model',
  ];

  test.for(Object.keys(SMALL))('reads the model of %s', async (kind) => {
    expect(await nusmv(modelOf(kind), LOAD)).toEqual({});
  });

  test.runIf(process.env.ADLGEN_THOROUGH).for(['rv32im-dual', 'vliw', 'r10k'])(
    'reads that of %s',
    async (name) => {
      const [text] = generateSmv(variant(join(ROOT, `specs/${name}.adl`))).values();
      expect(await nusmv(text, LOAD)).toEqual({});
    },
  );
});
