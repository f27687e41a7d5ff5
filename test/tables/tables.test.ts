import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { loadSpec, ReservationTables, UsageError } from '../../generator/index.js';
import { ROOT, TINY, variant } from '../helpers.js';
import { windowed } from '../targets/wide-models.js';

const shipped = (name, set) => new ReservationTables(loadSpec(join(ROOT, `specs/${name}.adl`), { set }));
const rows = (uses) => uses.map(({ resource, from, to, count }) => `${resource} ${from}-${to} ×${count}`);
const clashes = (tables, first, second) =>
  tables.conflicts(first, second).map(({ distance, cause, resource }) => `${distance} ${cause} ${resource}`);

test('a table follows the timing rules', () => {
  const [{ tables }] = shipped('tiny', { mulTime: '4' }).find('mul');
  expect(tables.map(({ uses }) => rows(uses))).toEqual([
    [
      'Fetch 0-0 ×1',
      'M.fetch 0-0 ×1',
      'Decode 1-1 ×1',
      'reg.read 1-1 ×2',
      'ALU 2-5 ×1',
      'MEM 6-6 ×1',
      'WriteBack 7-7 ×1',
      'reg.write 7-7 ×1',
    ],
  ]);
});

test('with one memory port, a load keeps out the fetch three cycles behind it', () => {
  const tables = new ReservationTables(variant(TINY, [[/\(SRAM +M/, '$& (ports 1)']]));
  expect(clashes(tables, 'load', 'add')).toEqual(['3 resource M.port']);
  expect(clashes(tables, 'add', 'load')).toEqual([]);
});

describe('on DLX', () => {
  const dlx = shipped('dlx');

  // §3.2.3 of Mishra's thesis has this collision.
  test('an FP add three cycles behind a multiply meets it in MEM, and a closer one would pass it', () => {
    expect(clashes(dlx, 'multf', 'addf')).toEqual(['1 order MEM', '2 order MEM', '3 resource MEM']);
    expect(dlx.conflict('multf', 'addf', 3)).toMatchObject({ cycle: 9, isCertain: true });
  });

  test('passing is no conflict where completion is in any order', () => {
    expect(clashes(shipped('dlx', { completes: 'any' }), 'multf', 'addf')).toEqual(['3 resource MEM']);
  });

  test('the multiplier is pipelined and the divider is not', () => {
    expect(clashes(dlx, 'multf', 'multf')).toEqual([]);
    expect(clashes(dlx, 'divf', 'divf')).toEqual(
      Array.from({ length: 23 }, (_, at) => `${at + 1} resource DIV`),
    );
  });

  test.each([-1, 1.5, NaN])('%s is no distance', (distance) => {
    expect(() => dlx.conflict('add', 'add', distance)).toThrow(UsageError);
  });

  test("another processor's table is refused", () => {
    expect(() => dlx.conflict(shipped('tiny').operations[0].tables[0], 'add', 1)).toThrow(UsageError);
  });
});

test('an operation that may take either of two units is certain of neither', () => {
  const tables = new ReservationTables(
    variant(TINY, [
      [
        '(MemoryUnit ',
        '(ExecUnit MulA (opcodes mul) (timing (all 3))) (ExecUnit MulB (opcodes mul) (timing (all 3)))\n$&',
      ],
      [
        /\(ExecUnit +ALU.*/,
        '(ExecUnit ALU (opcodes add sub xor slt addi lui memOps branchOps jalr hostOps))',
      ],
      ['Decode ALU MEM', 'Decode (parallel ALU MulA MulB) MEM'],
    ]),
  );
  const [mul] = tables.find('mul');
  const multipliers = (uses) => rows(uses).filter((row) => row.startsWith('Mul'));
  expect(mul.tables.map(({ binding }) => binding)).toEqual([['via MulA'], ['via MulB']]);
  expect(multipliers(mul.optimistic)).toEqual([]);
  expect(multipliers(mul.conservative)).toEqual(['MulA 2-4 ×1', 'MulB 2-4 ×1']);
  expect(clashes(tables, 'mul', 'mul')).toEqual([]);
  expect(clashes(tables, mul.tables[0], mul.tables[0])).toEqual(['1 resource MulA', '2 resource MulA']);
});

test('the tables say what they leave out', () => {
  expect(shipped('dlx').omissions).toEqual([]);
  expect(shipped('rv32im-cached').omissions).toEqual(['any answer from memory but the quickest']);
  expect(shipped('sparcv8').omissions).toEqual([expect.stringContaining('in ldstub, swap, ldstuba, swapa')]);
});

describe('latencies', () => {
  const delays = (tables, first, second) =>
    tables
      .latencies(first, second)
      .map(({ source, distance, gaps }) => [source, distance, ...gaps].join(' '));
  const bypassing = (list) => new ReservationTables(variant(TINY, [[/\(bypass .*/, list]]));

  test('are one more than the cycles that the timing rules say are lost', () => {
    const tiny = shipped('tiny');
    expect(delays(tiny, 'add', 'addi')).toEqual(['s1 1']);
    expect(delays(tiny, 'load', 'addi')).toEqual(['s1 2']);
    expect(delays(tiny, 'mul', 'addi')).toEqual(['s1 3']);
    expect(delays(bypassing('(bypass (WriteBack ALU))'), 'add', 'addi')).toEqual(['s1 3']);
    expect(delays(bypassing(''), 'add', 'addi')).toEqual(['s1 4']);
  });

  test('have gaps where a bypass is missing', () => {
    expect(delays(bypassing('(bypass (ALU ALU))'), 'add', 'addi')).toEqual(['s1 1 2 3']);
  });

  test("tell a store's late data from its address", () => {
    expect(delays(shipped('dlx'), 'lw', 'sw').sort()).toEqual(['rs1 2', 'rs2 1']);
  });

  test('are in tables whose rows and columns are the operands that are alike', () => {
    const [{ file, results, sources, delays }] = shipped('tiny').latencyTables();
    expect([file, sources.length]).toEqual(['reg', 1]);
    expect(results.slice(1)).toEqual([
      [{ operation: 'mul', operand: 'dst' }],
      [{ operation: 'load', operand: 'dst' }],
    ]);
    expect(delays.map(([{ distance }]) => distance)).toEqual([1, 3, 2]);
  });
});

describe('on a dual-issue core', () => {
  const dual = shipped('rv32im-dual', { divTime: '3' });

  test('two operations share a cycle unless they need the one data port or multiplier', () => {
    expect(clashes(dual, 'add', 'add')).toEqual([]);
    expect(clashes(dual, 'lw', 'sw')).toEqual(['0 resource the data port']);
    expect(clashes(dual, 'mul', 'mul')).toEqual(['0 resource MulDiv']);
  });

  test('a division holds up its group, and those behind it on any path', () => {
    expect(clashes(dual, 'div', 'add')).toEqual([
      '0 group MulDiv',
      '1 resource level 1',
      '2 resource level 1',
    ]);
  });
});

test('in a wide pipeline, a step leaves the decoding unit once the one before has retired', () => {
  const tables = new ReservationTables(
    variant(TINY, [
      [/\(capacity 1\)/g, '(capacity 2)'],
      ['(behavior dst = k << 16)', '$& (steps (step M[0] = k))'],
    ]),
  );
  const uses = rows(tables.find('lui')[0].tables[0].uses);
  expect(uses.filter((row) => /^(Decode|WriteBack)/.test(row))).toEqual([
    'Decode 1-5 ×1',
    'WriteBack 4-4 ×1',
    'WriteBack 8-8 ×1',
  ]);
});

describe('out of order', () => {
  const windowWith = (...edits) => new ReservationTables(windowed(...edits));
  const tables = windowWith();

  test('an operation needs its entries from the cycle in which it is renamed', () => {
    const uses = rows(tables.find('load')[0].tables[0].uses);
    expect(uses.filter((row) => /\.(queue|stations)/.test(row))).toEqual([
      'Queue.stations 1-4 ×1',
      'MEM.queue 1-5 ×1',
      'Retire.queue 1-5 ×1',
    ]);
    const distances = windowWith(['(queue 2)', '(queue 1)']).conflicts('load', 'load');
    expect(distances.map(({ distance }) => distance)).toEqual([0, 1, 2, 3, 4]);
  });

  test('a store is parked while an older jump may discard it', () => {
    const slow = windowWith(['(mul mulTime)', '(branchOps 3)'], ['(pipeline F', '(completion any) $&']);
    expect(clashes(slow, 'beq', 'store')).toEqual(['0 serialize MEM', '1 serialize MEM']);
    expect(clashes(slow, 'beq', 'add')).toContain('2 resource ALU');
  });

  test('results that finish together need a bus each', () => {
    expect(clashes(tables, 'load', 'add')).toEqual(['0 order Retire']);
    expect(clashes(windowWith(['(queue 4)', '$& (buses 1)']), 'load', 'add')).toContain(
      '1 resource Retire.buses',
    );
  });

  test('an access waits for the first lane, though the second is free', () => {
    const twice = windowWith(
      ['(opcodes memOps)', '(opcodes memOps lui) (capacity 2)'],
      ['addi lui', 'addi'],
      ['MEM     (queue 2)', '$& (capacity 2)'],
    );
    expect(clashes(twice, 'lui', 'load')).toEqual(['0 resource Address']);
    expect(clashes(twice, 'load', 'lui')).toEqual([]);
  });
});
