import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { generateVerilog, randomProgram, verify } from '../../generator/index.js';
import { edited, run, RV32IM, TINY, variant } from '../helpers.js';
import { cells, writeRtl } from './rtl.js';

const EXIT = ['li a7, 93', 'ecall'];

async function writesTo(wanted, lines) {
  const { trace } = await run(variant(RV32IM), [...lines, ...EXIT].join('\n'), 'icarus');
  return trace.flatMap(({ writes }) =>
    writes.filter(({ register }) => register === wanted).map(({ value }) => value),
  );
}

test.runIf(process.env.ADLGEN_THOROUGH)('the rv32im core takes under 3,000 LUT4', async () => {
  const folder = writeRtl(variant(RV32IM), { retirementPort: false });
  expect((await cells(folder, 'synth_ice40 -dsp -top rv32im_core')).SB_LUT4).toBeLessThan(3000);
});

test('six shifts share one shifter, and four multiplies one multiplier', async () => {
  const found = await cells(
    writeRtl(variant(RV32IM)),
    'hierarchy -top rv32im_alu; proc; opt_expr; opt_clean',
  );
  expect([found.$shl, found.$shr, found.$sshr, found.$mul]).toEqual([undefined, undefined, 1, 1]);
});

test('shared operators give what arithmetic does, at the ends of their ranges', async () => {
  const signed = (value) => BigInt.asIntN(32, value);
  const OPERATIONS = {
    add: (a, b) => a + b,
    sub: (a, b) => a - b,
    slt: (a, b) => BigInt(signed(a) < signed(b)),
    sltu: (a, b) => BigInt(a < b),
    xor: (a, b) => a ^ b,
    or: (a, b) => a | b,
    and: (a, b) => a & b,
    sll: (a, b) => a << (b % 32n),
    srl: (a, b) => a >> (b % 32n),
    sra: (a, b) => signed(a) >> (b % 32n),
    mul: (a, b) => a * b,
    mulh: (a, b) => (signed(a) * signed(b)) >> 32n,
    mulhsu: (a, b) => (signed(a) * b) >> 32n,
    mulhu: (a, b) => (a * b) >> 32n,
  };
  const values = [0n, 1n, 0x7fffffffn, 0x80000000n, 0x9abcdef5n, 0xffffffffn];
  const pairs = values.flatMap((a) => values.map((b) => [a, b]));
  const lines = pairs.flatMap(([a, b]) => [
    `li t0, ${a}`,
    `li t1, ${b}`,
    ...Object.keys(OPERATIONS).map((name) => `${name} s1, t0, t1`),
  ]);
  expect(await writesTo('s1', lines)).toEqual(
    pairs.flatMap(([a, b]) => Object.values(OPERATIONS).map((of) => Number(BigInt.asUintN(32, of(a, b))))),
  );
});

test("a counter's lower half carries into its upper, and a write to it does not", async () => {
  const lines = [
    'li t0, -2',
    'csrwi minstreth, 5',
    'csrw minstret, t0',
    ...Array(4).fill('csrr s1, minstreth'),
  ];
  // The reads find 2 ** 32 - 2, then - 1, in the lower half.
  expect(await writesTo('s1', lines)).toEqual([5, 5, 6, 6]);
});

describe('a register file', () => {
  const isInRam = (edits) =>
    generateVerilog(variant(TINY, edits)).get('rtl/tiny_reg_file.v').includes('no_rw_check');

  test('is in RAM unless its values are used in the cycle of the read', () => {
    expect(isInRam([])).toBe(true);
    expect(isInRam([['(ALU pc)', '(Decode pc)']])).toBe(false);
  });

  test.each([
    ['with bypasses', []],
    ['with none', [[/\(bypass .*/, '']]],
  ])('in RAM may give anything for a register that is being written, %s', async (_, edits) => {
    const machine = variant(TINY, edits);
    const rtl = writeRtl(machine);
    const path = join(rtl, 'rtl/tiny_reg_file.v');
    const spoilsFirst = [
      /(if \(\w+\) registers\[\w+\] <= )\w+;\n {2}end/,
      "$&\n  always @(negedge clk_i) $1'bx;",
    ];
    writeFileSync(path, edited(readFileSync(path, 'utf8'), spoilsFirst));
    expect((await verify(machine, [randomProgram(machine, 1, 200)], { rtl, waitSeed: 1 })).ok).toBe(true);
  });

  test("gives the host's arguments straight to the last unit", () => {
    const tree = generateVerilog(variant(RV32IM));
    expect(tree.get('rtl/rv32im_write_back.v')).toContain('file_a1_value_i');
    expect(tree.get('rtl/rv32im_alu.v')).not.toContain('a1_value');
  });
});
