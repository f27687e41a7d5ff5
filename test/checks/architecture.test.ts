import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { assemble, checkSpec, verify } from '../../generator/index.js';
import { accepted, behaving, check, TINY_TEXT, tinyWith } from '../adl/helpers.js';
import { edited, ROOT, scratch } from '../helpers.js';
import { CROSSED, dlxWith, tinyOn, verdicts } from './helpers.js';
import { WINDOW } from '../targets/wide-models.js';
import { genHere } from '../cli/in-process.js';

const finds = (text, ...expected) =>
  expect(verdicts(text)).toEqual(expected.map((part) => expect.stringContaining(part)));
const only = (text) => {
  const { diagnostics } = check(text);
  expect(diagnostics).toHaveLength(1);
  return diagnostics[0];
};

/** Tiny with a path of its own for products. */
const FORKED = tinyOn(`
  (FetchUnit F) (DecodeUnit D) (MemoryUnit MEM) (WriteBackUnit W)
  (ExecUnit ALU (opcodes others))
  (ExecUnit MUL (opcodes mul))
  (pipeline F D (parallel ALU MUL) MEM W)
  (dtpaths (pc F) (F M) (reg D) (ALU pc) (MEM M) (W reg))`);
const forkedWith = (...edits) => edited(FORKED, ...edits);

test.each(readdirSync(join(ROOT, 'specs')).filter((name) => name.endsWith('.adl')))(
  '%s has no warning',
  (name) => expect(checkSpec(join(ROOT, 'specs', name)).diagnostics).toEqual([]),
);

describe("the mistakes in the thesis's DLX", () => {
  test.each(['(timing)', '(timing (all))', '(timing (divf 24) (divd 24) (divu 24))'])(
    'the latency of DIV is undefined: %s',
    (timing) => finds(dlxWith(['(timing (all divTime))', timing]), 'error finiteness/missing'),
  );

  test('MUL6 is not connected', () => {
    finds(dlxWith(['MUL5 MUL6 MUL7', 'MUL5 MUL7']), 'error connectedness/path at MUL6: MUL6 is not in the');
  });

  test.each([
    ['', 'multd, multf, mult, multu'],
    ['multf multd multu', 'mult'],
  ])('MUL5 has (opcodes %s)', (opcodes, refused) => {
    expect(only(dlxWith([/(MUL5 +\(opcodes) multiplyOps/, `$1 ${opcodes}`]))).toMatchObject({
      severity: 'error',
      check: 'completeness',
      message: `MUL5 does not take ${refused}, which must pass through it`,
      place: { sourceLine: expect.stringContaining('MUL5') },
      path: ['Decode', 'MUL1', 'MUL2', 'MUL3', 'MUL4', 'MUL5', 'MUL6', 'MUL7', 'MEM'],
    });
  });

  test('MEM takes only loads and stores, which counts once', () => {
    const text = dlxWith([/MemoryUnit +MEM/, '$& (opcodes loadOps storeOps)']);
    finds(text, 'error completeness/unit-opcodes at opcodes: MEM does not take sll');
  });
});

describe("the thesis's mistakes of exploration; test/memory has those of caches and coprocessors", () => {
  const withStoreUnit = (paths) =>
    forkedWith(
      ['(ExecUnit MUL', '(MemoryUnit ST (opcodes store)) $&'],
      ['ALU MUL', 'ALU MUL ST'],
      ['(W reg)', `(W reg) ${paths}`],
    );

  test('a unit that only stores has a path that writes registers', () => {
    finds(withStoreUnit(''));
    finds(withStoreUnit('(ST reg)'), 'warning false-path/false-data-path at (ST reg)');
    finds(withStoreUnit('(ST M)'), 'a second data port is not supported yet');
  });

  test('instructions have no path from main memory', () => {
    finds(tinyWith(['(Fetch M) ', '']), 'error connectedness/path at dtpaths: no FetchUnit has a path to');
  });

  test('memories do not cover the addresses that are used', () => {
    finds(tinyWith(['(size 65536)', '(base 0x1000) (size 0x1000)']), 'error architecture/bad-value at 0');
    finds(`${TINY_TEXT} (SRAM scratch (base 0x100) (size 0x100))`, 'no path leads to scratch');
  });

  test('a coprocessor path lacks its opcode in one unit, and its connection to the registers', () => {
    const text = forkedWith(
      ['(ExecUnit MUL', '(ExecUnit COP (opcodes)) $&'],
      ['ALU MUL) MEM', '(pipeline ALU MEM) (pipeline MUL COP))'],
      ['(W reg)', '(MEM reg)'],
    );
    expect(check(text).diagnostics).toMatchObject([
      { check: 'completeness', hint: expect.stringContaining('MUL, COP is a false path') },
      {
        check: 'completeness',
        message: 'mul cannot write reg: the path through MUL, COP misses MEM',
        hint: 'add (COP reg) to dtpaths',
      },
    ]);
    accepted(edited(text, ['(opcodes)', '(opcodes mul)'], ['(MEM reg)', '(MEM reg) (COP reg)']));
  });

  test('a local memory takes the place of the registers, whose paths stay', () => {
    finds(
      `${TINY_TEXT} (RegisterFile vec (size 4)) (dtpaths (vec Decode) (WriteBack vec))`,
      'false-data-path at (vec Decode): this data-transfer path is false: no operation that passes Decode reads',
      'false-data-path at (WriteBack vec)',
    );
    finds(tinyWith(['(reg Decode) ', '']), 'error completeness/path at dtpaths: no unit reads reg');
  });

  test('a buffer is too small for what it is sent', () => {
    finds(tinyWith(['(capacity 1)', '(capacity 8)']), 'Fetch has 8 lanes, but Decode holds only 1');
    const text = `${tinyWith(['(reg Decode)', '(reg Decode (ports reads))'])} (param reads 2)
      (rule one_turn reg.readports >= 2 "two sources must be read in one cycle")`;
    expect(verdicts(text)).toEqual([]);
    expect(verdicts(text, { reads: 1 })).toEqual([expect.stringContaining('error rule/rule')]);
  });
});

describe('finiteness', () => {
  test.each([
    ['ALU MUL', 'ALU Loop', '(Loop (pipeline MUL Again)) (Again (parallel Loop))', 'Loop contains itself'],
    ['MEM W)', 'MEM D W)', '', 'the place of D in the pipeline is given twice'],
  ])('%s as %s is a loop', (from, to, more, message) => {
    expect(only(forkedWith([from, to]) + more)).toMatchObject({
      severity: 'error',
      check: 'finiteness',
      message: expect.stringContaining(message),
    });
  });

  test('a stall that always holds', () => {
    const stalling = (condition) => forkedWith(['DecodeUnit D', `$& (stall ${condition})`]);
    finds(stalling('data || valid'), 'warning finiteness/finiteness at stall: D always stalls');
    finds(stalling('valid && (data || order || blocked)'));
  });
});

describe('false paths', () => {
  test('of Fig. 3.4 are the two that cross', () => {
    const { machine, diagnostics } = check(CROSSED);
    expect(machine).toBeDefined();
    expect(diagnostics.map(({ code, path }) => `${code} ${path.join(' ')}`).sort()).toEqual([
      'false-path RD1 ALU RD2 ACC WB',
      'false-path RD1 MUL RD2 SFT WB',
    ]);
  });

  test('of Fig. 3.5: a unit that gets only floating-point results writes the integer registers', () => {
    const text = dlxWith(['(WriteBack r)', '(WriteBack r) (FADD4 r) (FADD4 f)']);
    finds(text, 'false-data-path at (FADD4 r): this data-transfer path is false: no operation writes r in');
  });

  test('a second path to the PC that the first leaves nothing', () => {
    finds(tinyWith(['(ALU pc)', '(ALU pc) (MEM pc)']), 'warning false-path/false-data-path at (MEM pc)');
    finds(tinyWith(['(ALU pc)', '(Decode pc (opcodes jalr)) (ALU pc)']));
  });
});

describe('completeness', () => {
  test.each([
    [
      '(ALU pc)',
      '(MUL pc)',
      'beq, bne, jalr cannot write pc: the path through ALU misses MUL',
      'add (ALU pc)',
    ],
    ['(MEM M)', '(MUL M)', 'load, store cannot reach M', 'write (MEM M) in its place'],
    ['(reg D)', '(reg ALU)', 'mul cannot read reg', 'write (reg D) in its place'],
    ['(W reg)', '(ALU reg)', 'mul cannot write reg', 'add (MUL reg)'],
    [
      '(opcodes others)',
      '(opcodes aluOps addi memOps branchOps jalr hostOps)',
      'no path takes lui',
      'add to',
    ],
    ['(ALU pc)', '', 'no unit can assign the PC', 'add (ALU pc)'],
  ])('%s as %s', (from, to, message, hint) => {
    expect(check(forkedWith([from, to])).diagnostics).toContainEqual(
      expect.objectContaining({
        severity: 'error',
        check: 'completeness',
        message: expect.stringContaining(message),
        hint: expect.stringContaining(hint),
      }),
    );
  });

  test.each([
    ['(reg Queue)', '', 'no unit reads reg', 'add (reg Queue) to dtpaths'],
    ['(reg Queue)', '(reg ALU)', 'load, store cannot read reg', 'add (reg Queue) to dtpaths'],
    ['(Retire reg)', '(ALU reg)', 'load cannot write reg', 'write (Retire reg) in its place'],
    ['(MEM M)', '(ALU M)', 'load, store cannot reach M', 'let (opcodes …) send these operations through ALU'],
  ])('out of order, %s as %s gets a hint that such a pipeline allows', (from, to, message, hint) => {
    const { diagnostics } = check(tinyOn(WINDOW.replace(from, to)));
    const own = diagnostics.filter((one) => one.message.startsWith(message));
    expect(own.map((one) => one.hint)).toEqual([hint]);
  });

  test('a bad size of the completion queue, and a missing DecodeUnit, are each one mistake', () => {
    finds(tinyOn(WINDOW.replace('(queue 4)', '(queue 0)')), 'queue must be from 1 to 128');
    expect(verdicts(tinyOn(WINDOW.replace('Decode Queue', 'Queue Decode'))).join()).not.toContain(
      'IssueUnit before',
    );
  });

  test('a result is written before its sources are read', () => {
    const text = tinyWith(['(reg Decode)', '(reg ALU)'], ['(WriteBack reg)', '(Decode reg)']);
    expect(new Set(check(text).diagnostics.map(({ check }) => check))).toEqual(new Set(['completeness']));
  });
});

describe('what is legal but seldom meant is a warning', () => {
  test.each([
    [`${TINY_TEXT} (Register spare)`, 'connectedness/unconnected at spare'],
    [`${TINY_TEXT} (abi (stack r15 0x10004))`, 'architecture/address-range at (stack r15 0x10004)'],
    [behaving('M[0x10000] = s1'), 'address-range at addi: 0x00010000, which addi stores to, lies outside M'],
    [
      tinyOn(WINDOW.replace('Retire  (capacity 2)', 'Retire')),
      'Decode has 2 lanes, but every operation passes Retire',
    ],
    [behaving('pc = 0x80000000'), 'address-range at addi: 0x80000000, which addi jumps to'],
    [tinyWith(['(reg Decode)', '(reg Decode (ports 3))']), 'no operation uses more than 2'],
    [forkedWith(['ExecUnit ALU', '$& (timing (all 1) (mul 3))']), 'unused-timing at mul'],
  ])('case %#', (text, message) => {
    finds(text, message);
    expect(check(text).machine).toBeDefined();
  });

  test('but a stack may start at the very end of memory', () => {
    accepted(`${TINY_TEXT} (abi (stack r15 0x10000))`);
    accepted(
      `${tinyWith(['(size 65536)', '(base 0xffff0000) (size 65536)'], ['(reset 0)', '(reset 0xffff0000)'])} (abi (stack r15 0))`,
    );
  });

  test.each(['Completion', 'Rule', 'Numbers', 'Property'])('and a path may be called %s', (name) => {
    accepted(tinyWith(['MEM WriteBack)', `${name}) (${name} (pipeline MEM WriteBack))`]));
  });
});

describe('a unit that no operation passes', () => {
  const withSpare = (attributes, ...edits) =>
    forkedWith(
      ['(ExecUnit MUL', `(ExecUnit SPARE ${attributes}) $&`],
      ['ALU MUL', 'SPARE ALU MUL'],
      ...edits,
    );
  const mentions = [
    ['(W reg)', '(W reg) (SPARE reg) (SPARE pc) (spare SPARE)'],
    ['DecodeUnit D', '$& (stall data || order || blocked || SPARE.valid || depends(D, SPARE))'],
    [
      '(pipeline F',
      '(Register spare) (bypass (SPARE ALU) (ALU SPARE) (ALU ALU)) (property idle (never SPARE.stalled)) $&',
    ],
  ];

  test.each([
    [
      '(opcodes) (stall blocked)',
      'warning false-path/false-path at opcodes: the path through SPARE is false',
    ],
    [
      '(timing (all 2)) (stall blocked)',
      'warning architecture/unused-unit at SPARE: no operation goes to SPARE',
    ],
  ])('with %s is left out of three outputs that work', async (attributes, warning) => {
    const text = withSpare(attributes, ...mentions);
    finds(text, warning);
    const { machine } = check(text);
    const source = `addi r1, r0, 3; addi r2, r0, 1
      loop: mul r2, r2, r1; store r2, 256(r0); addi r1, r1, -1; bne r1, r0, loop
      load r3, 256(r0); halt r3`;
    const { programs } = await verify(machine, [{ name: 'factorial', image: assemble(machine, source) }]);
    expect(programs).toMatchObject([{ ok: true, outcome: { kind: 'exit', status: 6 } }]);
  });

  test.each([
    ['(MEM M)', '(SPARE M)', 'cannot reach M'],
    ['(reg D)', '(reg SPARE)', 'cannot read reg'],
    ['(W reg)', '(SPARE reg)', 'cannot write reg'],
    ['(ALU pc)', '(SPARE pc)', 'cannot write pc'],
  ])('cannot stand in for %s', (from, to, message) => {
    const errors = verdicts(withSpare('(opcodes)', [from, to])).filter((line) => line.startsWith('error'));
    expect(errors.length).toBeGreaterThan(0);
    for (const error of errors) expect(error).toMatch(new RegExp(`${message}: .* misses SPARE`));
  });
});

test.each(['sim', 'verilog', 'smv'])('gen %s runs the checks first', async (command) => {
  const cwd = scratch();
  writeFileSync(join(cwd, 'cpu.adl'), `${TINY_TEXT} (Register spare) (rule quick mulTime < 4)`);
  expect(await genHere([command, 'cpu.adl', '-o', 'out', '--set', 'mulTime=4'], { cwd })).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining('error: quick: mulTime < 4 does not hold [rule]'),
  });
  expect(readdirSync(cwd)).toEqual(['cpu.adl']);
  expect(await genHere([command, 'cpu.adl', '-o', 'out'], { cwd })).toMatchObject({
    exitCode: 0,
    stderr: expect.stringMatching(/warning: spare is connected to no unit.*\[connectedness\]/),
  });
});
