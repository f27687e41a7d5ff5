import { expect, test } from 'vitest';
import { checkSyntax } from '../../templates/sim/runtime/assembler/check-syntax.js';
import { messagesOf } from './helpers.js';
import { rv32, tiny } from './shipped-targets.js';
import { anything, pseudo, register, wide } from './toy-targets.js';

const set = (line, when?) => pseudo('set', '{d}, {value}', [register('d'), anything('value')], [line], when);

test.each([rv32, tiny, wide])('$name has no mistakes', ({ syntax }) =>
  expect(checkSyntax(syntax)).toEqual([]),
);

test.each([
  [set('mvo {d}, {value}'), "unknown instruction 'mvo'; did you mean 'mov'?"],
  [set('mov {d}, {valeu}'), "unknown operand 'valeu'; did you mean 'value'?"],
  [set('mov {d}, value'), "unknown name 'value'; did you mean '{value}'?"],
  [set('mov {d}, %hlaf({value})'), "unknown modifier '%hlaf'; did you mean '%half'?"],
  [set('mov {d}'), "expected ',', found the end of the statement"],
  [set('pop {value}+'), "expected a name from 'r'"],
  [set('ld {d}, [r0, #128]'), '128 is out of range'],
  [set('nop', 'value +'), 'expected a number or a symbol'],
  [set('nop', 'vlaue > 0'), "unknown name 'vlaue'; did you mean 'value'?"],
  [set('set {d}, {value} - 1'), "'set' expands without end"],
])('pseudo-instruction %# is refused', (faulty, message) => {
  expect(checkSyntax({ ...wide.syntax, pseudos: [...wide.syntax.pseudos, faulty] })).toEqual([
    { kind: 'pseudo', index: 2, message: expect.stringContaining(message) },
  ]);
});

test.each([
  ['(value', "expected ')'"],
  ['valve', "unknown name 'valve'; did you mean 'value'?"],
  ['%low(value) + 1', "'%low' expands without end"],
])('the modifier %j is refused', (expression, message) => {
  const modifiers = [...wide.syntax.modifiers, { name: 'low', parameter: 'value', expression }];
  expect(checkSyntax({ ...wide.syntax, modifiers })).toEqual([
    { kind: 'modifier', index: 1, message: expect.stringContaining(message) },
  ]);
});

test('recursion that can end is allowed, and refused only where it does not', () => {
  const syntax = { ...wide.syntax, pseudos: [set('nop', 'value == 0'), set('set {d}, {value} - 1')] };
  expect(checkSyntax(syntax)).toEqual([]);
  expect(messagesOf('set r0, 3', { ...wide, syntax })).toEqual([]);
  expect(messagesOf('set r0, -1', { ...wide, syntax })).toHaveLength(1);
});
