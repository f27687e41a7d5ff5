// Each expected cycle is worked out from the rules in docs/wide.md.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { checkSpec, loadSpec } from '../../generator/index.js';
import { edited, ROOT, run, TINY } from '../helpers.js';

const tiny = readFileSync(TINY, 'utf8');
const withUnits = (units) => tiny.replace(/# Units[^]*# Instruction set/, units);

const DUAL = withUnits(`
(FetchUnit Fetch (capacity 2))
(DecodeUnit Decode (capacity 2))
(ExecUnit ALU (capacity 2) (timing (all 1) (mul 3)))
(MemoryUnit MEM (capacity 2))
(WriteBackUnit WriteBack (capacity 2))
(pipeline Fetch Decode ALU MEM WriteBack)
(dtpaths (pc Fetch) (Fetch M) (reg Decode) (ALU pc) (MEM M) (WriteBack reg))
(bypass (ALU ALU) (MEM ALU) (WriteBack ALU))
`);

const WINDOW = withUnits(`
(FetchUnit Fetch (capacity 2))
(DecodeUnit Decode (capacity 2))
(IssueUnit Integer (capacity 2) (stations 4))
(ExecUnit ALU)
(ExecUnit MUL (opcodes mul) (timing (all 6)))
(IssueUnit Address (stations 4) (opcodes memOps))
(ExecUnit AGU)
(MemoryUnit MEM)
(WriteBackUnit Queue (capacity 2) (queue 8))
(pipeline Fetch Decode (parallel (pipeline Integer (parallel ALU MUL)) (pipeline Address AGU MEM)) Queue)
(dtpaths (pc Fetch) (Fetch M) (reg Integer) (reg Address) (ALU pc) (MEM M) (Queue reg))
(bypass ((ALU MUL MEM) ALU))
`);

const machineOf = (text, edits) => loadSpec('wide.adl', { text: edited(text, ...edits) });

/** The cycle in which each operation retires, in program order. */
async function cyclesOf(text, edits, program) {
  const { trace } = await run(machineOf(text, edits), `${program.replaceAll('; ', '\n')}\nhalt r0`);
  return trace
    .slice(0, -1)
    .sort((a, b) => a.pc - b.pc)
    .map(({ cycle }) => cycle);
}

const SET = (number) => `addi r${number}, r0, 1`;
const FIVE = [2, 3, 4, 5, 6].map(SET).join('; ');
const NARROW_FETCH = ['Fetch (capacity 2)', 'Fetch'];
const TWO_PATHS = [
  [
    '(pipeline Fetch Decode ALU',
    '(ExecUnit M1 (opcodes mul)) (ExecUnit M2)\n(pipeline Fetch Decode (parallel ALU (pipeline M1 M2))',
  ],
  [' (timing (all 1) (mul 3))', ''],
];

describe('in order', () => {
  test.each([
    ['independent operations go in pairs', [], [1, 2, 3, 4].map(SET).join('; '), [5, 5, 6, 6]],
    ['a result is used a cycle later', [], `${SET(1)}; addi r2, r1, 1; addi r3, r2, 1`, [5, 6, 7]],
    ['two writes to one register go apart', [], `${SET(1)}; ${SET(1)}`, [5, 6]],
    ['two accesses go apart', [], 'load r1, 0(r0); load r2, 4(r0)', [5, 6]],
    ['a loaded value costs a cycle', [], 'load r1, 0(r0); addi r2, r1, 1', [5, 7]],
    ['a group waits for its slowest', [], `mul r1, r0, r0; ${SET(2)}`, [7, 7]],
    [
      'a taken jump discards its partner',
      [],
      `beq r0, r0, on; ${SET(1)}; on: ${SET(2)}; ${SET(3)}`,
      [5, 8, 8],
    ],
    [
      'three read ports do not serve four sources',
      [['(reg Decode)', '(reg Decode (ports 3))']],
      'add r1, r2, r3; add r4, r5, r6; addi r7, r8, 1',
      [5, 6, 6],
    ],
    [
      'one write port takes one result',
      [['(WriteBack reg)', '(WriteBack reg (ports 1))']],
      `${SET(1)}; ${SET(2)}; bne r0, r0, .`,
      [5, 6, 6],
    ],
    ['a unit of one lane narrows every group', [['MEM (capacity 2)', 'MEM']], `${SET(1)}; ${SET(2)}`, [5, 6]],
    [
      'a narrow fetch falls behind after a stall',
      [NARROW_FETCH],
      `mul r1, r0, r0; ${FIVE}`,
      [7, 8, 8, 9, 10, 11],
    ],
    [
      'a buffer fills during that stall',
      [NARROW_FETCH, ['Decode (capacity 2)', '$& (buffer 4)']],
      `mul r1, r0, r0; ${FIVE}`,
      [7, 8, 8, 9, 9, 10],
    ],
    [
      'a fetch ends with its block',
      [['Fetch (capacity 2)', '$& (block 2)']],
      `beq r0, r0, on; ${SET(1)}; ${SET(1)}; on: ${SET(2)}; ${SET(3)}`,
      [5, 8, 9],
    ],
    [
      'a further DecodeUnit adds a cycle',
      [
        ['(pipeline Fetch Decode', '(DecodeUnit Read (capacity 2))\n$& Read'],
        ['(reg Decode)', '(reg Read)'],
      ],
      `${SET(1)}; ${SET(2)}`,
      [6, 6],
    ],
    [
      'a shorter path is padded',
      TWO_PATHS,
      `mul r1, r0, r0; ${SET(2)}; addi r3, r2, 1; addi r4, r3, 1`,
      [6, 6, 7, 8],
    ],
    ['a host call runs alone', [], `${SET(1)}; putc r0; ${SET(2)}`, [5, 9, 13]],
  ])('%s', async (_, edits, program, cycles) => expect(await cyclesOf(DUAL, edits, program)).toEqual(cycles));

  test('an exception in the second lane is taken once the first has retired', async () => {
    const { outcome, stats } = await run(machineOf(DUAL, []), `${SET(1)}\n.word 0\n${SET(2)}`);
    expect(outcome).toEqual({ kind: 'exception', exception: 'illegal_instruction', pc: 4 });
    expect(stats).toMatchObject({ instructions: 1, cycles: 6 });
  });

  test.each(['cycle', 'icarus'])('on %s, nothing retires beside a store to tohost', async (engine) => {
    const program = `addi r1, r0, 7\nstore r1, tohost(r0)\n${SET(2)}\nhalt r0\ntohost: .word 0`;
    const { outcome, stats, trace } = await run(machineOf(DUAL, []), program, engine);
    expect([outcome.status, stats.instructions, trace.length]).toEqual([3, 2, 2]);
  });
});

const ANY_ORDER = ['(pipeline Fetch', '(completion any)\n$&'];
const BEHIND_PRODUCT = `mul r1, r0, r0; addi r2, r1, 1; ${SET(3)}`;
const RENAMED = `mul r1, r0, r0; ${SET(1)}; addi r2, r1, 1`;
const DOUBTED_STORE = 'mul r1, r0, r0; bne r1, r1, .; store r0, 256(r0)';

describe('out of order', () => {
  test.each([
    ['a pipe takes one operation a cycle', [], `${SET(1)}; ${SET(2)}`, [5, 6]],
    ['a unit of two lanes takes two', [['ExecUnit ALU', '$& (capacity 2)']], `${SET(1)}; ${SET(2)}`, [5, 5]],
    [
      'without a bypass, a result is read from its entry',
      [['(ALU MUL MEM)', '(MUL MEM)']],
      `${SET(1)}; addi r2, r1, 1`,
      [5, 7],
    ],
    ['an operation passes one that waits', [], BEHIND_PRODUCT, [10, 11, 11]],
    [
      'but not in a queue that issues in order',
      [['(stations 4))', '(stations 4) (order in_order))']],
      BEHIND_PRODUCT,
      [10, 11, 12],
    ],
    ['and it graduates at once if it may', [ANY_ORDER], BEHIND_PRODUCT, [10, 11, 6]],
    ['a second write to a register does not wait for the first', [], RENAMED, [10, 10, 11]],
    ['but it cannot graduate before that', [ANY_ORDER], RENAMED, [10, 10, 6]],
    [
      'a full completion queue holds the next one up',
      [['(queue 8)', '(queue 2)']],
      `mul r1, r0, r0; ${SET(2)}; ${SET(3)}`,
      [10, 10, 14],
    ],
    ['so does a lack of renames', [['(queue 8)', '$& (renames 1)']], `mul r1, r0, r0; ${SET(2)}`, [10, 14]],
    [
      'and of stations',
      [['(capacity 2) (stations 4)', '(capacity 2) (stations 1)']],
      `${SET(1)}; ${SET(2)}`,
      [5, 7],
    ],
    ['and of entries for accesses', [['MEM)', 'MEM (queue 1))']], 'load r1, 0(r0); load r2, 0(r0)', [6, 11]],
    [
      'two results take turns on one bus',
      [
        ['(all 6)', '(all 1)'],
        ['(queue 8)', '$& (buses 1)'],
      ],
      `mul r1, r0, r0; ${SET(2)}`,
      [5, 6],
    ],
    [
      'a jump that was not foreseen costs four cycles',
      [],
      `beq r0, r0, on; ${SET(1)}; on: ${SET(2)}`,
      [5, 9],
    ],
    [
      'a store waits for an older branch, and a load takes its data meanwhile',
      [],
      `${DOUBTED_STORE}; load r2, 256(r0); addi r3, r2, 1`,
      [10, 11, 14, 14, 15],
    ],
    ['a load of another row passes that store', [], `${DOUBTED_STORE}; load r2, 260(r0)`, [10, 11, 14, 14]],
    [
      'one whose row has the same key waits for it',
      [],
      `${DOUBTED_STORE}; load r2, 4352(r0)`,
      [10, 11, 14, 15],
    ],
  ])('%s', async (_, edits, program, cycles) =>
    expect(await cyclesOf(WINDOW, edits, program)).toEqual(cycles),
  );

  test.each([[[]], [[ANY_ORDER]]])(
    'nothing behind an exception has an effect, though it has run',
    async (edits) => {
      const program = `mul r1, r0, r0\nload r2, -4(r1)\n${SET(3)}\nstore r3, 256(r0)\nhalt r0`;
      const { outcome, trace } = await run(machineOf(WINDOW, edits), program);
      expect(outcome).toMatchObject({ exception: 'load_fault', pc: 4 });
      expect(trace.map(({ pc }) => pc)).toEqual([0]);
    },
  );
});

test.each([
  [[['(latency 3))', '(latency 4))']], 'slow has a latency of 4'],
  [[['(Write X) ', '']], 'add (bypass (Write X))'],
])('a pipeline that could not keep an exposed latency is refused', (edits, words) => {
  const text = edited(readFileSync(join(ROOT, 'test/specs/bundles.adl'), 'utf8'), ...edits);
  const { machine, diagnostics } = checkSpec('bundles.adl', { text });
  expect(machine).toBeUndefined();
  expect(JSON.stringify(diagnostics)).toContain(words);
});

test('with bundles, each takes a cycle: neither a jump nor a latency costs one', async () => {
  const machine = loadSpec(join(ROOT, 'specs/vliw.adl'));
  const { trace, stats } = await run(machine, readFileSync(join(ROOT, 'test/programs/vliw/fir.s'), 'utf8'));
  const bundles = trace.filter(({ word }) => (word & 1) === 0).length;
  // Fetch and Decode come before the first bundle's five levels, and the exit runs alone.
  expect(stats.cycles).toBe(1 + (bundles - 1) + 5 + 1 + 5);
});

test.each(
  [
    [DUAL, ['(MEM M)', '(MEM M) (MEM reg)'], 'WriteBack writes every register'],
    [DUAL, ['(reg Decode)', '(reg ALU)'], 'Decode reads every register'],
    [DUAL, ['(ALU pc)', '(Decode pc)'], 'Decode cannot reach pc'],
    [DUAL, ['(reg Decode)', '(reg Decode (ports 1))'], 'add needs 2 read ports of reg'],
    [DUAL, ['Decode (capacity 2)', '$& (timing (all 2))'], 'a timing above 1 in Decode'],
    [DUAL, ['Fetch (capacity 2)', '$& (block 3)'], 'block must be a power of two'],
    [DUAL, ['MEM (capacity 2)', '$& (queue 4)'], '(queue …) is for pipelines that issue out of order'],
    [DUAL, ['MEM (capacity 2)', '$& (stall data)'], 'a stated condition in a wide pipeline'],
    [DUAL, ANY_ORDER, 'needs a completion queue for (completion any)'],
    [DUAL, ['ALU (capacity 2)', 'ALU (capacity 17)'], 'capacity must be'],
    [WINDOW, [' (queue 8)', ''], 'IssueUnits need a completion queue'],
    [WINDOW, ['Address (stations 4)', 'Address'], 'IssueUnit needs (stations …)'],
    [WINDOW, ['(IssueUnit Address (stations 4)', '(ExecUnit Address'], 'a second unit that reads reg'],
    [WINDOW, ['(ExecUnit AGU)', '(ExecUnit AGU (queue 2))'], 'AGU has no path to memory'],
  ].map(([text, edit, message]) => [message, text, edit]),
)('a spec is told: %s', (message, text, edit) => {
  const { machine, diagnostics } = checkSpec('wide.adl', { text: edited(text, edit) });
  expect(machine).toBeUndefined();
  expect(diagnostics.map((one) => one.message).join('\n')).toContain(message);
});

test('a product is right where one of its paths would compute it in a unit that both share', async () => {
  const forked = [
    [
      '(pipeline Fetch Decode ALU',
      '(ExecUnit Slow (timing (all 2))) (ExecUnit Quick)\n$& (parallel Slow Quick)',
    ],
    [' (timing (all 1) (mul 3))', ''],
  ];
  const program = 'addi r1, r0, 6\naddi r2, r0, 7\nmul r3, r1, r2\nmul r4, r1, r1\nadd r5, r3, r4\nhalt r5';
  expect((await run(machineOf(DUAL, forked), program)).outcome.status).toBe(78);
});
