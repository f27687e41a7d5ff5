import { describe, expect, it } from 'vitest';
import { UsageError } from '../../generator/index.js';
import { accepted, behaving, check, expectRefused, findings, TINY_TEXT, tinyWith } from '../adl/helpers.js';

const refuses = (cases) =>
  it.each(cases)('%s as %s', (from, to, message) => expectRefused(tinyWith([from, to]), message));

describe('declarations', () => {
  refuses([
    ['(wordsize 32)', '(wordsize 64)', 'word size 64 is not supported yet'],
    ['(wordsize 32)', '(language 2)', 'language version 2 is not supported yet'],
    ['(architecture tiny', '(architecture', 'expected a name, found a list'],
    ['(size 16)', '(size 0)', 'size must be from 1 to 1024, not 0'],
    ['(size 16)', '', 'RegisterFile needs (size …)'],
    ['(size 16)', '(size 16) (size 8)', '(size …) is given twice'],
    ['(prefix r)', '(prefix r) (names pc)', "the name 'pc' is given twice"],
    ['(param mulTime 3)', '(param mulTime 3) (param r1 3)', "the name 'r1' is given twice"],
    ['(param mulTime 3)', '(param mulTime fast)', 'but mulTime is fast'],
    ['(SRAM M ', '(SRAM ', 'expected a name, found a list'],
    ['(SRAM M (size 65536) (latency 1))', '', 'the spec has no memory'],
    ['(PC pc (reset 0))', '', 'the spec has no program counter'],
    ['(reset 0)', '(reset 0x10000)', 'lies outside M'],
    ['(size 65536)', '(size 64K)', "expected a number, found '64K'"],
    ['(PC pc', '(enum e ()) (PC pc', 'e has no values'],
  ]);
});

describe('units and paths', () => {
  refuses([
    ['(all 1) (mul mulTime)', '(mul 2)', 'ALU has no timing for add'],
    ['(mul mulTime)', '(mul 2) (mul 3)', 'the timing of mul is given twice'],
    ['(opcodes all)', '(opcodes memOps)', 'Fetch does not take add'],
    ['ALU MEM WriteBack)', 'MEM WriteBack)', 'ALU is not in the pipeline'],
    ['MEM WriteBack)', 'WriteBack) (Late (pipeline MEM))', 'Late is not in the pipeline'],
    ['MEM WriteBack)', 'Late WriteBack) (Late (pipline MEM))', "did you mean 'pipeline'"],
    ['Fetch Decode', 'Decode Fetch', 'a pipeline starts with its FetchUnits'],
    ['(reg Decode) ', '', 'add (reg Decode) to dtpaths'],
    ['(ALU pc) ', '', 'add (ALU pc) to dtpaths'],
    ['(MEM M)', '(MEM M) (ALU MEM)', 'is a (bypass …)'],
    [/\(dtpaths.*/, '', 'the spec has no data-transfer paths'],
    ['(load, store)', '(load, memOps)', "the group 'memOps' contains itself"],
  ]);

  it('warns of a bypass that carries nothing', () => {
    const { machine, diagnostics } = check(tinyWith(['(ALU ALU)', '(ALU ALU) (Fetch ALU)']));
    expect(machine).toBeDefined();
    expect(diagnostics).toMatchObject([{ severity: 'warning', code: 'unused-bypass' }]);
  });
});

describe('operands, formats and syntax', () => {
  refuses([
    ['0000000000 func', '000000000 func', 'the format leaves out bit 4'],
    ['00 k(15-0)', '000 k(15-0)', 'overlaps 000 at bit 15'],
    ['dst(25-22)', 'dst(22-25)', 'write the high bit first'],
    ['dst(25-22)', 'dst(32-22)', 'has no bit 32'],
    ['(func 0001)', '(func 001)', "'func' has 4 bits, not 3"],
    ['(func 0001)', '(func 16)', 'func must be from 0 to 15'],
    ['(func 0001)', '', "no value for the field 'func'"],
    ['(func 0001)', '(func 0001) (dst 0001)', "'dst' is an operand"],
    ['(k int16)', '(k int12)', "'k' has 12 bits, but the format holds 16"],
    ['(k int16)', '(k int)', 'needs a number of bits'],
    ['(k int16)', '(k M)', "M cannot be an operand's type"],
    ['dst(25-22) 000000', 'dst(25-23) 0000000', 'too few for the 16 names of reg'],
    ['dst(25-22) 000000', '0000000000', "the format has no place for 'dst'"],
    ['{k}({s1})', '({s1})', 'no place for {k}'],
    ['{k}({s1})', '{k}({s1)', 'braces of this syntax do not pair up'],
    ['"store {s2}', '"load {s2}', 'store is written just as load is'],
    ['(opcode sub', '(opcode ADD', 'ADD is written just as add is'],
    ['(opclass hostOps', '(opclass aluOps', "the name 'aluOps' is given twice"],
    ['(behavior dst = s1 + k)', '', 'addi has no (behavior …)'],
    ['(behavior dst = s1 + k)', '(behavior dst = s1 + k) (timing (all 2))', "unknown attribute 'timing'"],
  ]);

  it('names both operations whose encodings overlap, and a word that is both', () => {
    expect(
      check(tinyWith(['(op 000110)', '(op 0001x1)'], ['000111 dst', '001111 dst'])).diagnostics,
    ).toMatchObject([
      {
        message: 'the encodings of bne and beq overlap: both match 0x14000000',
        place: { line: 61 },
        related: { place: { line: 60 } },
      },
    ]);
  });

  it('warns of a mnemonic that is nearly the name of its operation', () => {
    expect(findings(tinyWith(['"load ', '"laod ']))).toEqual([
      expect.stringContaining("did you mean 'load'"),
    ]);
    expect(findings(tinyWith(['"load ', '"ld ']))).toEqual([]);
  });

  it('takes a field called opcode, and a member that states nothing of its own', () => {
    const family = `(opclass idle (format opcode(31-26) ${'0'.repeat(26)}) (opcode 101010) (behavior) (opcode nop))`;
    expect(accepted(TINY_TEXT + family).isa.operations.at(-1)).toMatchObject({
      name: 'nop',
      encoding: { match: 0xa8000000 },
    });
  });
});

describe('behaviours', () => {
  it.each([
    ['dst = zext(s1, 64)', 'a value of 64 bits does not fit the 32 bits of dst'],
    ['dst = 0x100000000', 'does not fit the 32 bits'],
    ['M.u8[k] = s1', 'say which bits to keep'],
    ['dst = s1[32]', 'has no bit 32'],
    ['dst = s1[7:0] == 256', '256 does not fit the 8 bits'],
    ['dst = concat(k, s1[15:0])', 'concat needs the width of each part'],
    ['dst = signed(s1) < k', 'one side of < is signed'],
    ['dst = k < 0', 'write signed(k)'],
    ['dst = 0 <= M.s8[s1]', 'write signed(M.s8[s1])'],
    ['dst = signed(s1) < 0x80000000', 'does not fit 32 signed bits'],
    ['dst = zext(k, 32)', 'say which bits to extend: k[15:0]'],
    ['dst = sext(M.u8[s1], 32)', 'already zero-extended'],
    ['k = s1', 'an immediate, a parameter and a name given by let never change'],
    ['dst[0] = 1', 'only a whole register'],
    ['dst += k', 'write a = a + b'],
    ['if (s1 = k) dst = 1', 'compare with =='],
    ['if (s1) dst = 1; dst = 2; else dst = 3', 'put several between { and }'],
    ['if (s1) dst = 1 esle dst = 3', "did you mean 'else'"],
    ['lte v = s1', "did you mean 'let'"],
    ['if (s1) { dst = 1', "expected '}'"],
    ['while (s1) dst = 1', "'while' is not supported yet"],
    ['if (s1) { let v = 1 } dst = v', "unknown name 'v'"],
    ['dst = reg[16]', 'reg has no register 16'],
    ['dst = reg[s1]', 'is not supported yet'],
    ['dst = M[s1] + M[k]', 'a second memory access'],
    ['dst = exit(s1)', 'exit has no result'],
    ['dst = sext(s1)', 'sext takes 2 arguments, not 1'],
    ['dst = 1 / 0', 'no usable value'],
  ])('%s', (behaviour, message) => expectRefused(behaving(behaviour), message));

  it('refuses a function that calls itself', () => {
    expectRefused(behaving('dst = f(s1)', '(function f (v) g(v)) (function g (v) f(v))'), 'f calls itself');
  });

  it('warns of an exception that is nearly a built-in one', () => {
    expect(findings(behaving('throw ilegal_instruction'))).toEqual([
      expect.stringContaining("did you mean 'illegal_instruction'"),
    ]);
  });
});

describe('one run', () => {
  it('reports every independent mistake', () => {
    const text = tinyWith(
      ['(endian little)', '(endian litle)'],
      ['(FetchUnit     Fetch     (capacity 1)', '(FechUnit Fetch (capacity 99)'],
      ['(MEM ALU)', '(MME ALU)'],
      ['(func 0010)', '(func 0001)'],
      ['s1 ^ s2', 'aa ? bb : cc && dd'],
      ['(k int16))\n  (behavior dst = s1 + k', '(k itn16))\n  (behavior dst = sl + k'],
      ['000010 dst', '00010 dst'],
    );
    expectRefused(
      `${text}(pseudo "nop" "add r0, r0, rO") (pseudo "inc {d:reg}" "addi {d}, {d}, 1")`,
      ...[
        'litle',
        'FechUnit',
        'capacity must be',
        'MME',
        'sub and add overlap',
        'aa',
        'bb',
        'cc',
        'dd',
        'itn16',
        'sl',
        'bit 26',
        'rO:',
      ],
    );
  });

  it('lists the uses of one unknown name together', () => {
    const { diagnostics } = check(tinyWith(['ExecUnit      ALU', 'ExecUnit Alu']));
    expect(diagnostics).toMatchObject([{ message: "unknown unit 'ALU'", hint: "did you mean 'Alu'?" }]);
    expect(diagnostics[0].alsoAt.map(({ line }) => line).sort()).toEqual([20, 21, 21, 21, 21]);
  });

  it('does not measure formats against a size that is itself wrong', () => {
    const wide = tinyWith(
      ['(wordsize 32)', '(instructionsize 48)'],
      ['000000 dst(25-22)', 'func(47-44) dst(25-22)'],
    );
    expectRefused(wide, 'instruction size 48 is not supported yet');
  });
});

describe('parameters', () => {
  const text = `${tinyWith(
    ['(endian little)', '(endian order)'],
    ['(size 16)', '(size count)'],
    ['(func 0001)', '(func code)'],
    ['func(3-0)', 'func(top-0)'],
    ['(latency 1)', '(latency wait)'],
  )} (param order little) (param count 16) (param code 1) (param top 3) (param wait mulTime)`;

  it('stand wherever a number or a choice does', () => {
    const { isa } = accepted(text, { order: 'BIG', count: 8, code: '0xf', mulTime: 5 });
    expect(isa).toMatchObject({ littleEndian: false, files: [{ size: 8 }], memories: [{ latency: 5 }] });
    expect(isa.operations[0].encoding.match).toBe(15);
  });

  it('are checked where they are used', () => {
    expect(findings(text, { order: 'bgi' })).toEqual([
      "order: endian must be little or big, but order is 'bgi'; did you mean 'big'?",
    ]);
  });

  it('cannot be set if they do not exist, or to the wrong kind of value', () => {
    expect(() => check(text, { cuont: 1 })).toThrow("did you mean 'count'?");
    expect(() => check(text, { count: 'many' })).toThrow(UsageError);
  });
});
