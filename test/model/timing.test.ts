import { describe, expect, test } from 'vitest';
import { assemble, loadProgram, verify } from '../../generator/index.js';
import { ROOT, run, RV32IM, TINY, variant } from '../helpers.js';

// Every expected count here is worked out from the rules in docs/timing.md.

const ALL_BYPASSES = '(bypass (ALU ALU) (MEM ALU) (WriteBack ALU))';
const withBypasses = (list, ...edits) => variant(TINY, [[ALL_BYPASSES, `(bypass ${list} )`], ...edits]);
const FILLER = 'addi r9, r0, 0';

/** Cycles beyond one an instruction and the filling of the pipeline. The halt depends on nothing. */
async function lost(machine, lines) {
  const { stats, outcome } = await run(machine, [...lines, 'halt r0'].join('\n'));
  expect(outcome).toEqual({ kind: 'exit', status: 0 });
  expect(Object.values(stats.stalls).reduce((sum, count) => sum + count)).toBe(
    stats.cycles - stats.instructions,
  );
  return stats.cycles - stats.instructions - (machine.pipeline.units.length - 1);
}

const USES_RESULT = (gap) => ['addi r1, r0, 5', ...Array(gap).fill(FILLER), 'add r2, r1, r1'];
const USES_LOAD = (gap) => ['load r1, 256(r0)', ...Array(gap).fill(FILLER), 'add r2, r1, r1'];
const TAKEN_BRANCH = ['beq r0, r0, over', FILLER, FILLER, FILLER, 'over:'];

// When the consumer first tries to leave Decode, a producer just before it is in ALU; each cycle or
// filler moves the producer on by one. It can leave once the producer is finished in a unit with a
// bypass, or has left WriteBack.
const SUBSETS = [
  // bypasses from            result, 0 to 2 apart   load, 0 to 2 apart
  [
    ['ALU', 'MEM', 'WriteBack'],
    [0, 0, 0],
    [1, 0, 0],
  ],
  [
    ['ALU', 'MEM'],
    [0, 0, 1],
    [1, 0, 1],
  ],
  [
    ['ALU', 'WriteBack'],
    [0, 1, 0],
    [2, 1, 0],
  ],
  [
    ['MEM', 'WriteBack'],
    [1, 0, 0],
    [1, 0, 0],
  ],
  [['ALU'], [0, 2, 1], [3, 2, 1]],
  [['MEM'], [1, 0, 1], [1, 0, 1]],
  [['WriteBack'], [2, 1, 0], [2, 1, 0]],
  [[], [3, 2, 1], [3, 2, 1]],
];

describe.each(SUBSETS)('tiny with bypasses from %j', (units, afterResult, afterLoad) => {
  const machine = withBypasses(units.map((unit) => `(${unit} ALU)`).join(' '));
  const cases = [
    ...afterResult.map((cycles, gap) => [USES_RESULT(gap), cycles]),
    ...afterLoad.map((cycles, gap) => [USES_LOAD(gap), cycles]),
    [USES_RESULT(3), 0],
    [TAKEN_BRANCH, 2],
    [['bne r0, r0, over', 'over:'], 0],
    [['mul r1, r0, r0'], 2],
    [['putc r0', FILLER], 0],
  ];

  test('loses the cycles that the rules say', async () => {
    for (const [lines, cycles] of cases) expect(await lost(machine, lines), lines.join('; ')).toBe(cycles);
  });

  test('loses the same cycles in Icarus and in the SMV model', async () => {
    const source = cases.map(([lines], at) =>
      [...lines, FILLER, FILLER, FILLER].join('\n').replaceAll('over', `over${at}`),
    );
    const report = await verify(machine, [
      { name: 'table', image: assemble(machine, `${source.join('\n')}\nhalt r0`) },
    ]);
    const [{ checks, stats }] = report.programs;
    expect(checks.filter(({ status }) => status !== 'passed')).toEqual([]);
    expect(stats.cycles - stats.instructions - 4).toBe(cases.reduce((sum, [, cycles]) => sum + cycles, 0));
  });
});

test.each(['cycle', 'icarus'])('the sum example takes 55 cycles on %s', async (engine) => {
  const machine = variant(TINY);
  const { outcome, stats } = await run(machine, loadProgram(machine, `${ROOT}/examples/sum.s`), engine);
  expect(outcome).toEqual({ kind: 'exit', status: 55 });
  expect(stats).toMatchObject({ instructions: 33, cycles: 55, stalls: { fill: 4, branch: 18, data: 0 } });
});

test.each([1, 2, 7])('mul loses mulTime - 1 cycles when mulTime is %i', async (mulTime) => {
  expect(await lost(variant(TINY, [], { mulTime }), ['mul r1, r0, r0', 'add r2, r1, r1'])).toBe(mulTime - 1);
});

test('a source is needed all at once with the others', async () => {
  // r2 is on offer from ALU when r1, in MEM, is not. Both then have to come from the file.
  expect(await lost(withBypasses('(ALU ALU)'), ['addi r1, r0, 1', 'addi r2, r0, 2', 'add r3, r1, r2'])).toBe(
    3,
  );
});

test('only the newest value of a register counts', async () => {
  const { outcome } = await run(variant(TINY), 'addi r1, r0, 1\nload r1, 256(r0)\nhalt r1');
  expect(outcome.status).toBe(0);
  expect(await lost(variant(TINY), ['load r1, 256(r0)', 'addi r1, r0, 1', 'add r2, r1, r1'])).toBe(0);
});

test("a bypass into MEM serves a store's data, but not its address", async () => {
  const machine = withBypasses('(ALU ALU) (MEM ALU) (WriteBack ALU) (MEM MEM)');
  expect(await lost(variant(TINY), ['load r1, 256(r0)', 'store r1, 260(r0)'])).toBe(1);
  expect(await lost(machine, ['load r1, 256(r0)', 'store r1, 260(r0)'])).toBe(0);
  expect(await lost(machine, ['load r1, 256(r0)', 'store r0, 260(r1)'])).toBe(1);
});

describe('branches', () => {
  const resolvedIn = (unit) => ['(ALU pc)', `(${unit} pc)`];

  test.each([
    ['Decode', 1],
    ['MEM', 3],
    ['WriteBack', 4],
  ])('resolved in %s lose %i cycles when taken', async (unit, cycles) => {
    expect(await lost(variant(TINY, [resolvedIn(unit)]), TAKEN_BRANCH)).toBe(cycles);
  });

  test('resolved in Decode use only the file and bypasses into Decode', async () => {
    const onResult = ['addi r1, r0, 0', 'bne r1, r0, over', 'over:'];
    const onLoad = ['load r1, 256(r0)', 'bne r1, r0, over', 'over:'];
    expect(await lost(variant(TINY, [resolvedIn('Decode')]), onResult)).toBe(3);
    const bypassed = withBypasses('(ALU Decode) (MEM Decode)', resolvedIn('Decode'));
    expect(await lost(bypassed, onResult)).toBe(1);
    expect(await lost(bypassed, onLoad)).toBe(2);
  });

  test('the oldest of two redirects wins', async () => {
    const machine = variant(TINY, [['(ALU pc)', '(ALU pc) (Decode pc (opcodes jalr))']]);
    const { outcome } = await run(
      machine,
      'beq r0, r0, right\njalr r0, r0, wrong\nwrong: halt r0\nright: addi r1, r0, 7\nhalt r1',
    );
    expect(outcome.status).toBe(7);
  });
});

test('a memory holds its unit for its latency', async () => {
  const machine = variant(TINY, [['(latency 1)', '(latency 3)']]);
  // Two fetches of three cycles, then four units of one.
  expect((await run(machine, `${FILLER}\nhalt r0`)).stats.cycles).toBe(10);
  // The load is in MEM in cycles 6 to 8; the halt follows it in cycle 9 and ends in cycle 10.
  expect((await run(machine, 'load r1, 256(r0)\nhalt r0')).stats.cycles).toBe(10);
  // Its user is in Decode in cycle 7, and leaves in cycle 8.
  expect((await run(machine, 'load r1, 256(r0)\nhalt r1')).stats.cycles).toBe(11);
});

test('with two ExecUnits a result is finished in the second, unless the first says otherwise', async () => {
  const deeper = (attribute) =>
    withBypasses(
      '(ALU ALU) (EX2 ALU) (MEM ALU) (WriteBack ALU)',
      ['Decode ALU MEM', 'Decode ALU EX2 MEM'],
      ['(mul mulTime))', `(mul mulTime)) ${attribute}`],
      ['# Paths', '(ExecUnit EX2)'],
    );
  expect(await lost(deeper(''), USES_RESULT(0))).toBe(1);
  expect(await lost(deeper('(finishes addi)'), USES_RESULT(0))).toBe(0);
  expect(await lost(deeper(''), USES_LOAD(0))).toBe(2);
});

test.each(['cycle', 'icarus'])('on %s a store waits until an older host call has acted', async (engine) => {
  const machine = variant(TINY, [
    ['MEM WriteBack)', 'MEM Late WriteBack)'],
    ['# Paths', '(MemoryUnit Late)'],
  ]);
  const { stats } = await run(machine, 'putc r0\nstore r0, 256(r0)\nhalt r0', engine);
  expect(stats).toMatchObject({ cycles: 9, stalls: { fill: 5, serialize: 1 } });
});

test('a slow host call in the decoding unit takes its time, traced or not', async () => {
  const machine = variant(TINY, [[/(DecodeUnit.*\(all 1\))/, '$1 (putc 4)']]);
  for (const options of [{}, { onRetire: undefined }]) {
    const { stats } = await run(machine, `${FILLER}\nputc r0\nhalt r0`, 'cycle', {
      maxCycles: 100,
      ...options,
    });
    expect(stats).toMatchObject({ cycles: 10, stalls: { busy: 3 } });
  }
});

describe('rv32im', () => {
  const cyclesOf = async (lines, set) => {
    const { stats } = await run(variant(RV32IM, [], set), [...lines, 'li a7, 93', 'ecall'].join('\n'));
    return stats;
  };

  test('a division takes divTime cycles', async () => {
    expect(await cyclesOf(['div t0, t1, t2', 'add t3, t0, t0'])).toMatchObject({
      cycles: 4 + 4 + 33,
      stalls: { busy: 33 },
    });
  });

  test.each([['fence.i'], ['ecall']])('%s has the four younger operations fetched again', async (line) => {
    expect(await cyclesOf([line])).toMatchObject({ cycles: 3 + 4 + 4, stalls: { refetch: 4 } });
  });
});
