import { describe, expect, it } from 'vitest';
import { run } from '../helpers.js';
import { accepted, expectRefused, findings, TINY_TEXT, tinyWith } from './helpers.js';

const adding = (forms) => `${TINY_TEXT}\n${forms}`;

describe("the forms of the papers' language that are not built are refused by name", () => {
  it.each([
    ['(capacity 1)', '(latches (out L1))', '(latches …) on FetchUnit is not supported yet'],
    [
      'Decode    (',
      'Decode (exceptions (if (slot2 opcode != vector) throw bad_slot)) (',
      "expected ')', found 'opcode'",
    ],
  ])('%s as %s', (from, to, message) => expectRefused(tinyWith([from, to]), message));
});

it('asks once for what a sketch leaves out', () => {
  const sketch = tinyWith(
    ['load, store', 'load, store, ...'],
    ['(mul mulTime)', '(mul 3) ...'],
    ['# Paths', '.....'],
    ['s1 ^ s2', '...'],
  );
  expectRefused(sketch, "'...' leaves something out");
});

it('finds fields that share bit 21, and an operand of two types with nothing to tell them apart', () => {
  const sketch = `( opcode sum
    ( operands (s1 reg) (s2 reg/int16) (dst reg) )
    ( behavior dst = s1 + s2 )
    ( format 010101 dst(25-21) s1(21-16) s2(15-0) ) )`;
  expect(findings(adding(sketch))).toEqual([
    expect.stringContaining('write (s2 reg/int16 (select BIT))'),
    's1(21-16): s1(21-16) overlaps dst(25-21) at bit 21',
  ]);
});

it.each(['iss', 'cycle'])(
  'runs both encodings of reg/int16, and an exceptions clause, on %s',
  async (engine) => {
    const machine = accepted(
      adding(`( opcode div
      ( operands (dst reg) (s1 reg) (s2 reg/imm16 (select i)) )
      ( behaviour dst = signed(s1) / signed(s2) )
      ( exceptions (if (s2 == 0) throw div_by_zero) )
      ( format 010101 dst(25-21) i(20) s1(19-16) s2(15-0) ) )`),
    );
    const { trace, outcome } = await run(
      machine,
      'addi r1, r0, 84; div r2, r1, -12; div r3, r1, r2; div r4, r1, r0',
      engine,
    );
    expect(trace.map(({ writes }) => writes[0].value | 0)).toEqual([84, -7, -12]);
    expect(trace.slice(1).map(({ word }) => word)).toEqual([0x5451fff4, 0x54610002]);
    expect(outcome).toEqual({ kind: 'exception', exception: 'div_by_zero', pc: 12 });
  },
);

it('lays a named part of the pipeline out in its place', () => {
  const { pipeline } = accepted(
    tinyWith(['ALU MEM WriteBack)', 'Work WriteBack) (Work (pipeline ALU MEM))']),
  );
  expect(pipeline.units.map(({ name }) => name)).toEqual(['Fetch', 'Decode', 'ALU', 'MEM', 'WriteBack']);
});
