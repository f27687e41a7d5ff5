import { expect, test } from 'vitest';
import { Circuit } from '../../generator/prove/circuit/circuit.js';
import { ALWAYS } from '../../generator/prove/circuit/gates.js';
import { CompiledModel } from '../../generator/verify/smv/compiled.js';
import { FlatModel } from '../../generator/verify/smv/flatten.js';
import { SmvSimulation } from '../../generator/verify/smv/simulation.js';
import { nusmv, withoutNusmv } from '../targets/nusmv.js';

const FACTS = [
  '0ud3_6 + 0ud3_3 = 0ud3_1',
  '0ud3_1 - 0ud3_2 = 0ud3_7',
  '!0ub4_0110 = 0ub4_1001',
  '(0ud4_12 & 0ud4_10 | 0ud4_1) = 0ud4_9',
  '(0ud4_12 xor 0ud4_10) = 0ud4_6',
  '0ud4_3 << 0ud2_3 = 0ud4_8',
  '0ud32_1 << 0ud5_31 = 0uh32_80000000',
  '0uh32_80000000 >> 0ud5_31 = 0ud32_1',
  '0ud32_1 < 0uh32_80000000 & !(0uh32_ffffffff <= 0ud32_0)',
  '0ud3_5 > 0ud3_4 & 0ud3_5 >= 0ud3_5 & 0ud3_5 != 0ud3_4',
  '0ud2_2 :: word1(TRUE) :: 0ud1_0 = 0ub4_1010',
  '0ub4_0110[2:1] = 0ud2_3 & !bool(0ub4_0110[3:3])',
  'extend(0ud2_3, 2) + 0ud4_1 = 0ud4_4',
  '(FALSE ? 0ud2_1 : 0ud2_2) = 0ud2_2',
];

const model = (facts) =>
  `MODULE main\n${facts.map((fact, at) => `INVARSPEC NAME p${at} := ${fact};`).join('\n')}`;

test.for(FACTS)('%s in the interpreter, the compiled model and the circuit', (fact) => {
  const flat = new FlatModel(model([fact, `!(${fact})`]));
  expect(new SmvSimulation(flat).violations()).toEqual(['p1']);
  const compiled = new CompiledModel(flat);
  expect(compiled.violation(compiled.start())).toBe('p1');
  expect(new Circuit(flat).condition(fact)).toBe(ALWAYS);
});

test.skipIf(withoutNusmv)('NuSMV agrees with them', async () => {
  expect(Object.values(await nusmv(model(FACTS), ['go', 'check_invar']))).toEqual(FACTS.map(() => true));
});

test('a word picks an element of an array', () => {
  const flat = new FlatModel(`MODULE main
    VAR at : unsigned word[1]; entry : array 0..1 of unsigned word[2];
    ASSIGN init(entry[0]) := 0ud2_2; init(entry[1]) := 0ud2_3; init(at) := 0ud1_1;
    DEFINE picked := entry[at];`);
  expect(new SmvSimulation(flat).get('picked')).toBe(3);
  const compiled = new CompiledModel(flat);
  const state = compiled.start();
  compiled.evaluate(state);
  expect(state[compiled.placeOf('picked')]).toBe(3);
});

test.for([
  ['DEFINE a := 0ud2_1 + 0ud3_1;', "a: expected words of one width for '+'"],
  ['DEFINE a := 0ud2_4;', 'line 1: expected a word of 1 to 32 bits that holds its value'],
  ['DEFINE a := 0ud2_1[2:0];', 'a: expected bits that the word has'],
  ['DEFINE a := 0ud32_1 :: 0ud1_1;', 'a: expected at most 32 bits'],
  ['VAR a : unsigned word[2]; ASSIGN next(a) := TRUE;', 'a is assigned a value of another width'],
  [
    'VAR a : array 0..2 of boolean; i : unsigned word[2]; DEFINE b := a[i];',
    'b: expected an index that stays within its array',
  ],
])('%s is refused', ([text, message]) => {
  expect(() => new FlatModel(`MODULE main ${text}`)).toThrow(message);
});
