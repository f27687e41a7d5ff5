import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { assemble, formatMismatch, generateSmv, loadProgram, verify } from '../../generator/index.js';
import { edited, ROOT, RV32IM, scratch, TINY, variant } from '../helpers.js';
import { writeRtl } from '../targets/rtl.js';

const tiny = variant(TINY);
const SOURCE = `
  addi r1, r0, 6
  addi r2, r0, 7
  add r3, r1, r2
  mul r4, r3, r2
  store r4, 256(r0)
  load r5, 256(r0)
  putc r5
  beq r5, r4, end
  addi r5, r0, 0
end: halt r5`;
const program = (machine = tiny, source = SOURCE) => [{ name: 'demo.s', image: assemble(machine, source) }];

function editFile(path, ...edits) {
  writeFileSync(path, edited(readFileSync(path, 'utf8'), ...edits));
}

async function failures(machine, options, source) {
  const report = await verify(machine, program(machine, source), options);
  const failed = report.programs[0].checks.filter(({ status }) => status === 'failed');
  expect(report.ok).toBe(failed.length === 0);
  return failed;
}

test('sound engines pass every check', async () => {
  const report = await verify(tiny, program(), { waitSeed: 1 });
  expect(report.programs[0].outcome).toEqual({ kind: 'exit', status: 91 });
  expect(report.programs[0].checks.map(({ name, status }) => `${name} ${status}`)).toEqual(
    ['cycle', 'untraced', 'translated', 'smv', 'icarus', 'wait states'].map((name) => `${name} passed`),
  );
});

test('with no RTL engine, the report says that the check was skipped', async () => {
  const report = await verify(tiny, program(), { engine: 'none' });
  expect(report.programs[0].checks.at(-1)).toEqual({ name: 'rtl', status: 'skipped' });
});

test('a program that does not end fails, and the report says where it was', async () => {
  const [{ message }] = await failures(
    tiny,
    { engine: 'none', maxCycles: 100 },
    'addi r1, r0, 1\nspin: beq r0, r0, spin',
  );
  expect(message).toMatch(/does not end.*pc 0x00000004 after 100 cycles/);
});

describe('edited RTL', () => {
  const SUBTRACTS_FOR_ADD = [/(OP_ADD\b.*: operand_b = )/, '$1-'];

  async function rtlFailures(file, edit, options) {
    const rtl = writeRtl(tiny);
    editFile(join(rtl, file), edit);
    return failures(tiny, { rtl, ...options });
  }

  test('with a wrong result shows the instruction and both values', async () => {
    const [{ name, mismatch }] = await rtlFailures('rtl/tiny_alu.v', SUBTRACTS_FOR_ADD);
    expect(name).toBe('icarus');
    expect(formatMismatch(mismatch)).toBe(
      [
        'icarus differs from cycle at instruction 2, pc 0x00000008: add r3, r1, r2',
        '  writes',
        '    expected (cycle)   r3 = 0x0000000d',
        '    actual   (icarus)  r3 = 0xffffffff',
      ].join('\n'),
    );
  });

  test.each([
    ['a late result', 'rtl/tiny_controller.v', ["elapsed_q != 2'd2", "elapsed_q != 2'd3"], 'mul', 'cycle'],
    ['a wrong store', 'rtl/tiny_mem.v', [/(assign store_data_o = )/, '$1~'], 'store', 'stores'],
    ['a branch not taken', 'rtl/tiny_alu.v', [/(jumps_o += \w+) == /, '$1 != '], 'halt', 'pc'],
    [
      'wrong output',
      'rtl/tiny_write_back.v',
      [/(assign argument0 = )/, '$1{32{op_q == OP_PUTC}} ^ '],
      undefined,
      'output',
    ],
    [
      'a wrong status',
      'rtl/tiny_write_back.v',
      [/(assign argument0 = )/, '$1{32{op_q == OP_HALT}} ^ '],
      undefined,
      'end',
    ],
    ['a hang', 'rtl/tiny_controller.v', ["elapsed_q + 2'd1", 'elapsed_q'], 'mul', 'run'],
    [
      'stalls charged to the wrong cause',
      'tb/tiny_testbench.v',
      [/(STALL_BUSY += )4'd5/, "$14'd1"],
      undefined,
      'stalls',
    ],
  ])('with %s is caught', async (_, file, edit, mnemonic, what) => {
    const [{ mismatch }] = await rtlFailures(file, edit);
    expect(mismatch.instruction?.asm.split(' ')[0]).toBe(mnemonic);
    expect(mismatch.differences[0].what).toBe(what);
  });

  test('that drives x is reported', async () => {
    const [{ message }] = await rtlFailures('rtl/tiny_alu.v', [/(OP_ADD\b.*: operand_b = ).*/, "$132'bx;"]);
    expect(message).toMatch(/instruction 2 retires with undefined bits/);
  });

  test('that ignores wait states passes without them, and fails with them', async () => {
    const failed = await rtlFailures('rtl/tiny_fetch.v', ['= imem_ready_i', "= 1'b1"], { waitSeed: 1 });
    expect(failed.map(({ name }) => name)).toEqual(['wait states']);
  });

  test('that does not compile gives the message of the compiler', async () => {
    await expect(rtlFailures('rtl/tiny_alu.v', ['endcase', ''])).rejects.toThrow(
      /could not compile[^]*tiny_alu.v:\d+/,
    );
  });

  test('is caught by Verilator too', async () => {
    const [{ name, mismatch }] = await rtlFailures('rtl/tiny_alu.v', SUBTRACTS_FOR_ADD, {
      engine: 'verilator',
    });
    expect([name, mismatch.instruction.seq]).toEqual(['verilator', 2]);
  });

  test('without a retirement port is refused, not passed', async () => {
    await expect(verify(tiny, program(), { rtl: writeRtl(tiny, { retirementPort: false }) })).rejects.toThrow(
      /no-retirement-port/,
    );
  });
});

describe('an edited SMV model', () => {
  async function smvFailures(edit) {
    const smv = join(scratch(), 'tiny.smv');
    writeFileSync(smv, edited([...generateSmv(tiny).values()][0], edit));
    return failures(tiny, { smv, engine: 'none' });
  }

  test('differs in the cycle in which its fault shows', async () => {
    // The load is sixth, and the mul before it loses two cycles: it is in ALU in cycle 10, with putc behind it.
    const [{ name, mismatch }] = await smvFailures([/(s1_in_alu +: )!alu.dst_finished/, '$1FALSE']);
    expect(name).toBe('smv');
    expect(mismatch.differences).toEqual([
      { what: 'decode.advance in cycle 10', expected: '0', actual: '1' },
    ]);
  });

  test('that cannot be read gives the line', async () => {
    const [{ message }] = await smvFailures(['alu.redirect', 'alu.redirekt']);
    expect(message).toMatch(/line \d+: unknown name alu.redirekt/);
  });
});

test('a pipeline whose equations are wrong differs from the instruction-set engine, though its RTL agrees', async () => {
  // Drops the hazard on ALU from the equations that every timed target shares.
  const { netlist } = tiny.pipeline;
  const blocks = netlist.blocks.map((block) =>
    block.kind === 'selection'
      ? { ...block, choices: block.choices.filter(({ when }) => when.name !== 's2_in_ALU') }
      : block,
  );
  const faulty = { ...tiny, pipeline: { ...tiny.pipeline, netlist: { ...netlist, blocks } } };
  const { checks } = (await verify(faulty, program())).programs[0];
  expect(checks.find(({ name }) => name === 'icarus').status).toBe('passed');
  expect(checks[0].mismatch).toMatchObject({
    engines: ['iss', 'cycle'],
    instruction: { seq: 2, asm: 'add r3, r1, r2' },
    differences: [{ expected: 'r3 = 0x0000000d', actual: 'r3 = 0x00000006' }],
  });

  const golden = scratch();
  const report = await verify(faulty, program(), { golden, update: true, engine: 'none' });
  expect(report.programs[0].checks.at(-1).message).toMatch(/not written: the engines do not agree/);
  expect(readdirSync(golden)).toEqual([]);
});

describe('golden traces', () => {
  async function written() {
    const golden = scratch();
    await verify(tiny, program(), { golden, update: true, engine: 'none' });
    return { options: { golden, engine: 'none' }, path: join(golden, 'demo.s.jsonl') };
  }

  test.each([
    [TINY, 'examples/sum.s', 'tiny'],
    [RV32IM, 'test/golden/mixed.s', 'rv32im'],
  ])('stored in version 1 still hold: %s', async (spec, name, folder) => {
    const machine = variant(spec);
    const report = await verify(machine, [{ name, image: loadProgram(machine, join(ROOT, name)) }], {
      golden: join(ROOT, 'test/golden', folder),
    });
    expect(report.programs[0].checks.map(({ status }) => status)).toEqual(Array(6).fill('passed'));
  });

  test('show a change of timing at the first instruction that it moves', async () => {
    const { options } = await written();
    expect(await failures(tiny, options)).toEqual([]);
    const [{ mismatch }] = await failures(variant(TINY, [], { mulTime: 4 }), options);
    expect(mismatch).toMatchObject({
      instruction: { asm: 'mul r4, r3, r2' },
      differences: [{ what: 'cycle', expected: '10', actual: '11' }],
    });
  });

  test('show a change of value', async () => {
    const { options, path } = await written();
    editFile(path, ['"value":13', '"value":14']);
    expect((await failures(tiny, options))[0].mismatch.instruction.seq).toBe(2);
  });

  test.each([
    ['with CRLF and a byte-order mark', (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`)],
    ['as UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
  ])('are read %s', async (_, encode) => {
    const { options, path } = await written();
    writeFileSync(path, encode(readFileSync(path, 'utf8')));
    expect(await failures(tiny, options)).toEqual([]);
  });

  test.each([
    ['cut short', [/\{"end".*/, ''], /:\d+: the trace is cut short/],
    ['not JSON', ['{"seq":3', '{seq:3'], /:5: this line is not JSON/],
    ['from a later release', ['"version":1', '"version":2'], /:1: its version is 2/],
  ])('that are %s fail, with the line', async (_, edit, message) => {
    const { options, path } = await written();
    editFile(path, edit);
    expect((await failures(tiny, options))[0].message).toMatch(message);
  });

  test('that are missing fail, and are not written unasked', async () => {
    const golden = scratch();
    expect((await failures(tiny, { golden, engine: 'none' }))[0].message).toMatch(
      /no golden trace.*--update/,
    );
    expect(existsSync(join(golden, 'demo.s.jsonl'))).toBe(false);
  });
});
