import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { generateSmv, loadSpec, randomProgram } from '../../generator/index.js';
import { TINY } from '../helpers.js';
import { nusmv, withoutNusmv } from './nusmv.js';
import { expectAllThreeToWork } from './outputs.js';

function renamed(names, path = 'tiny.adl') {
  const pattern = new RegExp(`(?<![\\w.])(${Object.keys(names).join('|')})\\b`, 'g');
  const text = readFileSync(TINY, 'utf8').replace(/#.*/g, '');
  return loadSpec(path, { text: text.replace(pattern, (name) => names[name]) });
}

const NAMINGS = {
  keywords: {
    ...{
      tiny: 'always',
      Fetch: 'wire',
      Decode: 'process',
      ALU: 'next',
      MEM: 'class',
      WriteBack: 'comb',
      reg: 'this',
    },
    ...{
      dst: 'case',
      s1: 'new',
      s2: 'module',
      k: 'await',
      add: 'constructor',
      sub: 'default',
      mul: 'mod',
      lui: 'verilator',
    },
  },
  'names that the generator uses itself': {
    ...{
      Fetch: 'controller',
      Decode: 'memory',
      ALU: 'observer',
      MEM: 'valid',
      WriteBack: 'top',
      reg: 'cycle',
    },
    ...{
      dst: 'word',
      s1: 'address',
      s2: 'entry',
      k: 'op_',
      add: 'illegal_instruction',
      sub: 'rare',
      lui: '__proto__',
    },
  },
  'names that differ only in case or punctuation': {
    ...{ Fetch: 'unit', Decode: 'Unit', ALU: 'UNIT', MEM: 'unit_', WriteBack: '_', reg: 'unit.' },
    ...{ dst: 'a', s1: 'A', s2: 'a_', k: '_a', add: 'f.x', sub: 'f_x', mul: 'fX' },
  },
};

const expectToWork = (machine) => expectAllThreeToWork(machine, randomProgram(machine, 1, 100));

test.each(Object.keys(NAMINGS))('all three outputs work with %s', async (naming) => {
  await expectToWork(renamed(NAMINGS[naming]));
});

test.for(Object.keys(NAMINGS))('NuSMV reads a model with %s', async (naming, { skip }) => {
  skip(withoutNusmv, withoutNusmv);
  const [text] = generateSmv(renamed(NAMINGS[naming])).values();
  expect(await nusmv(text, ['go'])).toEqual({});
});

test("a spec's text stays text in every output", async () => {
  const text = readFileSync(TINY, 'utf8').replace(
    '"load {dst}, {k}({s1})"',
    () => String.raw`"load {dst}, *\\ $ \" </x> {k}({s1})"`,
  );
  const machine = loadSpec('a */ `b` ${c} {{d}}\nendmodule \\ é\u2028.adl', { text });
  await expectToWork(machine);
  expect([...generateSmv(machine).values()][0]).toMatch(/^-- Generated .*\{\{d\}\}.*adl/);
});
