import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { assemble, generateVerilog, saveProgram } from '../../generator/index.js';
import { run, RV32IM, TINY, variant } from '../helpers.js';
import { cells, lint, sources, writeRtl } from './rtl.js';

const UNALIGNED = ['(latency 1)', '(latency 2) (misaligned perform)'];

describe.each([
  ['tiny', TINY],
  ['rv32im', RV32IM],
])('%s', (name, spec) => {
  test.each([true, false])('is silent under lint, with retirementPort %s', async (retirementPort) => {
    const folder = writeRtl(variant(spec), { retirementPort });
    expect(await lint(folder)).toBe('');
    expect(readFileSync(join(folder, `rtl/${name}_core.v`), 'utf8').includes('retire_valid_o')).toBe(
      retirementPort,
    );
  });

  test('has a testbench that is silent under Verilator too', async () => {
    const folder = writeRtl(variant(spec));
    const { all } = await execa(
      'verilator',
      [
        '--lint-only',
        '-Wall',
        '--top-module',
        `${name}_testbench`,
        ...sources(folder, 'rtl'),
        `tb/${name}_testbench.v`,
      ],
      { cwd: folder, all: true },
    );
    expect(all).toBe('');
  });

  test('synthesizes with no latch, and with its memory and registers in block RAM', async () => {
    const folder = writeRtl(variant(spec));
    const generic = await cells(folder, `hierarchy -top ${name}_top; proc; flatten; check -assert`);
    expect(Object.keys(generic).filter((type) => /latch|\$div|\$mod/.test(type))).toEqual([]);
    expect(generic.$dff).toBeGreaterThan(0);
    const mapped = await cells(folder, `synth_ice40 -dsp -top ${name}_top -run :map_gates`);
    // 4 KiB is eight blocks of 4 kilobits, and each of the two read ports has its own copy.
    // So it is for the register file, whose 32 bits take two blocks of 16.
    expect(mapped.SB_RAM40_4K).toBeGreaterThanOrEqual(16 + 4);
  });
});

test('a divide of one cycle is combinational, which is what the spec asks for', async () => {
  const folder = writeRtl(variant(RV32IM, [], { divTime: 1 }));
  expect((await cells(folder, 'hierarchy -top rv32im_core; proc; flatten')).$div).toBeGreaterThan(0);
});

describe('division', () => {
  const MIN = -(2 ** 31);
  const PAIRS = [
    [7, 2],
    [-7, 2],
    [7, -2],
    [-7, -2],
    [5, 0],
    [-5, 0],
    [MIN, -1],
    [MIN, 1],
    [-1, MIN],
    [0x7fffffff, 0x10001],
  ];
  // The results for zero and for overflow are those of the RISC-V manual's table.
  const expected = PAIRS.flatMap(([a, b]) => {
    const [ua, ub] = [a >>> 0, b >>> 0];
    return (b === 0 ? [-1, -1, a, a] : [Math.trunc(a / b), Math.floor(ua / ub), a % b, ua % ub]).map(
      (value) => value >>> 0,
    );
  });
  const lines = PAIRS.flatMap(([a, b]) => [
    `li t0, ${a}`,
    `li t1, ${b}`,
    ...['div', 'divu', 'rem', 'remu'].map((op) => `${op} s1, t0, t1`),
  ]);

  test.each([
    [1, 'icarus'],
    [4, 'icarus'],
    [9, 'icarus'],
    [33, 'icarus'],
    [34, 'icarus'],
    [40, 'icarus'],
    [34, 'iss'],
  ])('in %i cycles on %s gives the right results', async (divTime, engine) => {
    const { trace } = await run(
      variant(RV32IM, [], { divTime }),
      [...lines, 'li a7, 93', 'ecall'].join('\n'),
      engine,
    );
    expect(
      trace.flatMap(({ writes }) =>
        writes.filter(({ register }) => register === 's1').map(({ value }) => value),
      ),
    ).toEqual(expected);
  });
});

test.each([
  ['aligned', [], 256, 0x44],
  ['straddling, little-endian', [UNALIGNED], 259, 0x44],
  ['straddling, big-endian', [UNALIGNED, ['little', 'big']], 258, 0x44],
])('the top runs a program from its own RAM: %s', async (_, edits, address, status) => {
  const machine = variant(TINY, edits);
  const folder = writeRtl(machine);
  const source = `lui r1, 0x1122\naddi r1, r1, 0x3344\nstore r1, ${address}(r0)\nload r2, ${address}(r0)\nsub r3, r2, r1\naddi r3, r3, ${status}\nhalt r3`;
  saveProgram(machine, assemble(machine, source), join(folder, 'program.hex'));
  writeFileSync(
    join(folder, 'board.v'),
    `module board;
      reg clk = 0, rst = 1;
      integer cycles = 0;
      wire valid;
      wire [31:0] status;
      always #1 clk = !clk;
      tiny_top #(.PROGRAM("program.hex")) top (.clk_i(clk), .rst_i(rst), .host_valid_o(valid), .host_argument0_o(status));
      always @(posedge clk) begin
        rst <= 0;
        if (!rst) cycles = cycles + 1;
        if ((!rst && valid) || cycles == 100) begin $display("result %0d %0d", status, cycles); $finish; end
      end
    endmodule`,
  );
  await execa('iverilog', ['-g2005', '-o', 'board.vvp', 'board.v', ...sources(folder, 'rtl')], {
    cwd: folder,
  });
  const { stdout } = await execa('vvp', ['-n', 'board.vvp'], { cwd: folder });
  expect(/result .*/.exec(stdout)[0]).toBe(`result ${status} ${(await run(machine, source)).stats.cycles}`);
});

test('each unit is a module, and the file list names every synthesizable file', () => {
  const tree = generateVerilog(variant(TINY));
  const rtl = [...tree.keys()].filter((file) => file.startsWith('rtl/'));
  expect(rtl).toEqual(
    expect.arrayContaining(
      ['fetch', 'decode', 'alu', 'mem', 'write_back'].map((unit) => `rtl/tiny_${unit}.v`),
    ),
  );
  expect(tree.get('files.f').trim().split('\n')).toEqual(rtl);
});
