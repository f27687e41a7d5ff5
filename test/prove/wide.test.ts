import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { formatProof, prove } from '../../generator/index.js';
import { scratch } from '../helpers.js';
import { modelOf, mutated, SMALL } from '../targets/wide-models.js';

const KINDS = process.env.ADLGEN_THOROUGH ? Object.keys(SMALL) : ['dual'];

test.for(KINDS)('every property of %s is proved', { timeout: 400_000 }, async (kind) => {
  const { properties } = await prove(SMALL[kind](), { timeLimit: 300 });
  expect(properties.map(({ status }) => status)).toEqual(Array(7).fill('proved'));
});

test('a counterexample shows the operations on their way', async () => {
  const smv = join(scratch(), 'edited.smv');
  writeFileSync(smv, mutated(modelOf('dual'), 'alu_1', 'flush', 'FALSE'));
  const report = await prove(SMALL.dual(), { smv, properties: ['no_wrong_path_operation'] });
  const [{ counterexample }] = report.properties;
  // A jump in the third unit, and the operation beside it still there a cycle later.
  expect(counterexample.diagram.rows.slice(0, 2).map(({ cells }) => cells.join(' '))).toEqual([
    'Fetch Decode ALU MEM',
    'Fetch Decode ALU MEM',
  ]);
  expect(counterexample.explanation).toMatch(/^An older operation discards operation 2,/);
  expect(formatProof(report)).toContain('no program is made from it');
});
