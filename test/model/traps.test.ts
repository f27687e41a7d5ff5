import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { assemble, loadSimulator, loadSpec, verify } from '../../generator/index.js';
import { accepted, expectRefused, findings, tinyWith, TINY_TEXT } from '../adl/helpers.js';
import { edited, gen, ROOT, run, RV32IM, scratch, variant } from '../helpers.js';
import { genHere } from '../cli/in-process.js';

// Expected values are from the RISC-V privileged specification and docs/timing.md.

const rv32im = loadSpec(RV32IM);
const ENGINES = ['iss', 'cycle', 'icarus'];
const EXIT = 'csrw mtvec, zero; li a7, 93; ecall';

/** The last value that a trace gives each register. */
const finalValues = ({ trace }) =>
  Object.fromEntries(trace.flatMap(({ writes }) => writes.map(({ register, value }) => [register, value])));
const trapsOf = ({ trace }) => trace.flatMap(({ traps = [] }) => traps);
const addressOf = (machine, source, label) => assemble(machine, source).symbols.get(label);

async function expectVerified(machine, source, interrupts) {
  const program = { name: 'program', image: assemble(machine, source), interrupts };
  const [{ checks }] = (await verify(machine, [program], { waitSeed: 5 })).programs;
  expect(checks.filter(({ status }) => status !== 'passed')).toEqual([]);
}

describe('an exception of rv32im', () => {
  const program = (instruction) => `
      la t0, handler; csrw mtvec, t0; csrsi mstatus, 8
      la s1, data; li a1, 77; la s2, after + 2
    here: ${instruction}
    after: sw a1, 0(s1); li a1, 99
    handler:
      csrr a2, mcause; csrr a3, mepc; csrr a4, mtval; csrr a5, mstatus; lw a6, 0(s1); mv s3, a1
      ${EXIT}
    data: .word 5, 6`;

  test.each([
    ['.word 0', 2, () => 0],
    ['csrr a1, 0x180', 2, () => 0],
    ['csrrw a1, cycle, zero', 2, () => 0],
    ['ebreak', 3, () => 0],
    ['lw a1, 2(s1)', 4, (at) => at('data') + 2],
    ['sh a1, 1(s1)', 6, (at) => at('data') + 1],
    ['ecall', 11, () => 0],
    ['jalr a1, 0(s2)', 0, (at) => at('after') + 2],
    ['beq zero, zero, .+6', 0, (at) => at('after') + 2],
  ])('%s is precise', async (instruction, cause, value) => {
    const source = program(instruction);
    const at = (label) => addressOf(rv32im, source, label);
    for (const engine of ENGINES) {
      expect(finalValues(await run(rv32im, source, engine)), engine).toMatchObject({
        a2: cause,
        a3: at('here'),
        a4: value(at),
        // MIE has moved to MPIE. Neither the operation nor those after it have had an effect.
        a5: 0x1880,
        a6: 5,
        s3: 77,
      });
    }
  });

  test('costs the depth of the pipeline, and so do mret and a write to a CSR', async () => {
    const cyclesOf = async (body) => {
      const { stats } = await run(rv32im, `la t0, handler; csrw mtvec, t0\n${body}\nhandler: ${EXIT}`);
      return stats.cycles - stats.instructions;
    };
    const plain = await cyclesOf('nop');
    expect(await cyclesOf('ebreak')).toBe(plain + 5);
    expect(await cyclesOf('csrw mscratch, t0')).toBe(plain + 4);
    expect(await cyclesOf('csrr t1, mscratch')).toBe(plain);
    expect(await cyclesOf('csrw mepc, t0; mret')).toBe(plain + 8);
  });

  test.each(ENGINES)('with no handler stops %s with its cause and address', async (engine) => {
    expect((await run(rv32im, 'nop; lw a0, 2(zero)', engine)).outcome).toEqual({
      kind: 'exception',
      exception: 'load_misaligned',
      pc: 0x10004,
      detail: 2,
    });
    const enabled = 'li t0, 0x80; csrw mie, t0; csrsi mstatus, 8; spin: j spin';
    const { outcome } = await run(rv32im, enabled, engine, { interrupts: [{ input: 'timer', cycle: 40 }] });
    expect(outcome).toEqual({ kind: 'exception', exception: 'timer_interrupt', pc: 0x1000c });
  });

  test.each(ENGINES)('whose handler cannot run stops %s at the limit', async (engine) => {
    const { outcome } = await run(rv32im, 'li t0, 64; csrw mtvec, t0; ebreak', engine, { maxCycles: 3000 });
    expect(outcome.kind).toBe('limit');
  });
});

describe('the counters of rv32im', () => {
  test.each(ENGINES)('count instructions on %s, carry, and skip the one that writes them', async (engine) => {
    const source = `nop; nop; rdinstret a1
      li t0, -1; csrw minstret, t0; csrr a2, minstret; csrr a3, minstreth; csrr a4, minstret; ${EXIT}`;
    expect(finalValues(await run(rv32im, source, engine))).toMatchObject({
      a1: 2,
      a2: 2 ** 32 - 1,
      a3: 1,
      a4: 1,
    });
  });

  test.each(['cycle', 'icarus'])('count the cycles before the reader retires, on %s', async (engine) => {
    const source = `rdcycle a1; div t0, t1, t2; rdcycle a2; csrwi mcycle, 7; rdcycle a3; ${EXIT}`;
    expect(finalValues(await run(rv32im, source, engine))).toMatchObject({
      a1: 4,
      a2: 4 + 34 + 1,
      a3: 7 + 4,
    });
  });

  test('are replayed into the instruction-set engine, with and without wait states', () =>
    expectVerified(rv32im, `li t1, 90; wait: rdcycle t0; bltu t0, t1, wait; rdtime a0; ${EXIT}`));
});

describe('an interrupt of rv32im', () => {
  const program = (enabled, mode = 0) => `
      la t0, table + ${mode}; csrw mtvec, t0; li t0, ${enabled}; csrw mie, t0; csrsi mstatus, 8
      la s1, sum; li t1, 20
    loop: lw t2, 0(s1); mul t3, t1, t1; add t2, t2, t3; sw t2, 0(s1); addi t1, t1, -1; bnez t1, loop
      csrr s4, mip; lw s5, 0(s1); csrci mstatus, 8; ${EXIT}
    table: .rept 12; jal s6, handler; .endr
    handler: csrr s2, mcause; slli s3, s3, 4; andi t4, s2, 15; or s3, s3, t4; mret
    sum: .word 0`;
  const SUM_OF_SQUARES = (20 * 21 * 41) / 6;
  const all = ['timer', 'software', 'external'].map((input) => ({ input, cycle: 60 }));

  test.each(ENGINES)('of three at once is taken by priority on %s', async (engine) => {
    const values = finalValues(await run(rv32im, program(0x888), engine, { interrupts: all }));
    expect(values).toMatchObject({ s3: 0xb37, s2: 0x80000007, s4: 0, s5: SUM_OF_SQUARES });
  });

  test.each(ENGINES)('that is not enabled stays pending on %s', async (engine) => {
    const values = finalValues(await run(rv32im, program(0x80), engine, { interrupts: all }));
    expect(values).toMatchObject({ s3: 7, s4: 0x808 });
  });

  test('goes to its own vector if mtvec asks for that', async () => {
    const source = program(0x80, 1);
    const { s6 } = finalValues(await run(rv32im, source, 'cycle', { interrupts: all }));
    expect(s6).toBe(addressOf(rv32im, source, 'table') + 4 * 7 + 4);
  });

  test('takes the place of the operation that is fetched in its cycle', async () => {
    const source = `la t0, handler; csrw mtvec, t0; li t0, 0x80; csrw mie, t0; csrsi mstatus, 8
      first: .rept 12; nop; .endr; handler: ${EXIT}`;
    // Six instructions, of which three have the next one fetched four cycles late.
    const fetchOfFirst = 6 + 3 * 4 + 1;
    for (const engine of ['cycle', 'icarus']) {
      const result = await run(rv32im, source, engine, {
        interrupts: [{ input: 'timer', cycle: fetchOfFirst + 3 }],
      });
      expect(trapsOf(result)).toEqual([
        { exception: 'timer_interrupt', pc: addressOf(rv32im, source, 'first') + 12 },
      ]);
    }
  });

  test('in any cycle leaves the result as it is, traced or not', async () => {
    const machine = variant(RV32IM, [], { mulTime: 3, memLatency: 2 });
    const [create, image] = [await loadSimulator(machine), assemble(machine, program(0x80))];
    for (let cycle = 60; cycle < 110; cycle++) {
      const interrupts = [{ input: 'timer', cycle }];
      const runs = [{}, { onRetire() {} }].map((options) =>
        create('cycle', { ...options, interrupts }).load(image),
      );
      for (const simulator of runs) {
        expect(simulator.run(5000).kind).toBe('exit');
        expect([simulator.getRegister('s5'), simulator.traps]).toEqual([SUM_OF_SQUARES, 1]);
      }
      expect(runs[0].stats).toEqual(runs[1].stats);
    }
  });

  test('is verified across the engines', () =>
    expectVerified(rv32im, program(0x888), [
      ...all,
      { input: 'timer', cycle: 75 },
      { input: 'external', cycle: 190 },
    ]));

  test('is raised from the command line', async () => {
    const file = join(scratch(), 'wait.s');
    writeFileSync(
      file,
      `la t0, handler; csrw mtvec, t0; li t0, 0x800; csrw mie, t0; csrsi mstatus, 8
      spin: wfi; j spin; handler: csrr a0, mcause; ${EXIT}`,
    );
    expect(
      (await gen(['run', RV32IM, file, '--interrupt', 'timer@5', '--interrupt', 'external@500'])).exitCode,
    ).toBe(11);
    expect((await genHere(['verify', RV32IM, file, '--interrupt', 'external@50'])).stdout).toContain(
      '1 of 1 program verified',
    );
    const refusals = [
      ['disk@5', 'no input called disk; it has software, timer, external'],
      ['timer', 'expected INPUT@CYCLE'],
      ['timer@0', 'cycles count from 1'],
    ];
    for (const [given, message] of refusals) {
      const { stderr, exitCode } = await genHere(['verify', RV32IM, file, '--interrupt', given]);
      expect([exitCode, stderr]).toEqual([2, expect.stringContaining(message)]);
    }
  });
});

describe('a control unit for tiny', () => {
  const TRAPS = readFileSync(join(ROOT, 'test/specs/traps.adl'), 'utf8');
  const FENCE =
    'MEM       (exceptions (if (stores && address == fence && fence != 0) throw fenced(address))) (';
  const tinyWithTraps = (...edits) => accepted(edited(tinyWith(['MEM       (', FENCE]) + TRAPS, ...edits));
  const machine = tinyWithTraps();
  const IDLE = '.rept 30; addi r1, r1, 1; .endr; halt r1';
  const both = ['slow', 'urgent'].map((input) => ({ input, cycle: 9 }));
  const taken = async (spec, engine) =>
    trapsOf(await run(spec, IDLE, engine, { interrupts: both })).map(({ exception }) => exception);

  test.each(ENGINES)('takes requests by priority, and a mask cancels one, on %s', async (engine) => {
    expect(await taken(machine, engine)).toEqual(['urgent_request']);
    const unmasked = tinyWithTraps([' (masks second)', '']);
    expect(await taken(unmasked, engine)).toEqual(['urgent_request', 'slow_request']);
    const swapped = tinyWithTraps(['(priority 0)', '(priority 2)']);
    expect(await taken(swapped, engine)).toEqual(['slow_request', 'urgent_request']);
  });

  test.each(ENGINES)("raises a unit's exception on %s, below the operation's own", async (engine) => {
    const source =
      'addi r1, r0, 64; setfence r0, r1; store r1, 64(r0); store r1, 68(r0); load r2, 64(r0); halt r2';
    const result = await run(machine, `${source}; .org 64; .word 3`, engine);
    expect(trapsOf(result)).toEqual([{ exception: 'fenced', pc: 8 }]);
    expect(finalValues(result).last).toBe(40 ^ 64);
    expect(result.outcome).toEqual({ kind: 'exit', status: 3 });
  });

  test('ranks the exceptions of one operation by their units, unless their handlers have priorities', async () => {
    const check = (unit, name) => [`${unit} (`, `${unit} (exceptions (if (holds(memOps)) throw ${name})) (`];
    const first = async (...edits) =>
      (await run(accepted(edited(TINY_TEXT, ...edits)), 'load r1, 1(r0)')).outcome;
    expect((await first(check('Decode   ', 'early'), check('MEM      ', 'late'))).exception).toBe('early');
    expect((await first(check('MEM      ', 'late'))).exception).toBe('load_misaligned');
    const ranked = [/$/, '(ControlUnit c (interrupt i (exceptions late) (priority 0) (when 0)))'];
    expect((await first(check('MEM      ', 'late'), ranked)).exception).toBe('late');
  });

  test.each(ENGINES)('tells a handler on %s that the operation is in a delay slot', async (engine) => {
    const delayed = tinyWithTraps(
      ['(reset 0)', '(reset 0) (delay 1)'],
      ['last + (cause ^ value) + delayed', '2 * last + 2 + delayed'],
    );
    const source = 'bne r0, r0, a; .word 0; a: beq r0, r0, b; .word 0; b: getlast r1, r0; halt r1';
    expect((await run(delayed, source, engine)).outcome.status).toBe(2 * 2 + 2 + 1);
  });

  test.each(ENGINES)('tries an interrupted delay slot again on %s, and keeps its jump', async (engine) => {
    const delayed = tinyWithTraps(['(reset 0)', '(reset 0) (delay 2)']);
    const loop =
      'addi r1, r0, 20; again: addi r1, r1, -1; bne r1, r0, again; addi r2, r2, 1; addi r2, r2, 2; halt r2';
    const interrupts = Array.from({ length: 12 }, (_, at) => ({
      input: 'slow',
      cycle: 3 + (at * (at + 13)) / 2,
    }));
    const result = await run(delayed, loop, engine, { interrupts });
    expect(trapsOf(result).map(({ pc }) => pc)).toEqual(expect.arrayContaining([12, 16]));
    expect(result.outcome.status).toBe(20 * 3);
  });

  test("reads the thesis's forms, with an input that is not declared", async () => {
    const thesis = `( ControlUnit control (exceptions (if reset throw machine_reset))
      (interrupt int1 (exceptions machine_reset) (behavior pc = 0)) )`;
    const result = await run(accepted(TINY_TEXT + thesis), IDLE, 'cycle', {
      interrupts: [{ input: 'reset', cycle: 11 }],
    });
    expect(result.outcome.status).toBe(10 + 30);
  });

  test.each([
    ['(interrupt i (behavior pc = 0))', 'i needs (exceptions …)'],
    ['(interrupt i (exceptions load_fault) (masks j))', "unknown interrupt 'j'"],
    [
      '(interrupt i (exceptions load_fault)) (interrupt j (exceptions load_fault))',
      'handler of load_fault is given twice',
    ],
    ['(interrupt i (exceptions load_fault) (behavior pc = M[0]))', 'a handler reads only registers'],
    ['(interrupt i (exceptions load_fault) (behavior throw again))', 'a handler cannot throw'],
    ['(interrupt i (exceptions load_fault) (when r1))', 'depends only on control registers'],
    ['(inputs a) (exceptions (if (b) throw x))', "unknown name 'b'"],
    ['(inputs a) (exceptions (if (a) throw load_fault))', 'load_fault is raised by an operation too'],
    ['(counter cycles n) (exceptions (if (n > 9) throw x))', 'depends only on inputs and control registers'],
    ['(registers on) (exceptions (if (on && irq) throw x))', 'add (inputs irq)'],
    ['(registers cause)', "a handler has a 'cause' of its own"],
    ['(inputs a) (interrupt i (exceptions load_fault) (behavior a = 0))', 'an input is set from outside'],
    ['(interrupt i (exceptions load_fault) (when handled(load_fault)))', 'cannot depend on handled'],
    ['(counter seconds n)', 'cycles or instructions'],
    ['(counter cycles a b c)', 'at most 64 bits'],
    ['(registers r1)', "the name 'r1' is given twice"],
    ['(registers (a (width 2) (reset 4)))', 'reset must be from 0 to 3'],
  ])('refuses %s', (parts, message) => expectRefused(`${TINY_TEXT}(ControlUnit c ${parts})`, message));

  test('warns of a handler that could not return to a delay slot, or jumps out of the memory', () => {
    const handler =
      '(ControlUnit c (registers saved) (interrupt i (exceptions load_fault) (behavior saved = pc; pc = 0x10000)))';
    expect(findings(tinyWith(['(reset 0)', '(reset 0) (delay 1)']) + handler)).toEqual([
      expect.stringContaining('which i jumps to, lies outside M'),
      expect.stringContaining('i saves the PC, but not whether it is in a delay slot'),
    ]);
  });

  test('warns of a handler for a misspelt exception', () => {
    expect(findings(`${TINY_TEXT}(ControlUnit c (interrupt i (exceptions load_falt)))`)).toEqual([
      "load_falt: nothing throws 'load_falt'; did you mean 'load_fault'?",
    ]);
  });

  test.each([
    ['(procedure p () p())', 'p calls itself'],
    ['(procedure p (a) r1 = a)', 'p takes 1 argument, not 0'],
  ])('refuses %s', (form, message) => expectRefused(tinyWith(['dst = s1 + k)', 'p())']) + form, message));

  describe.each(['little', 'big'])('with %s-endian accesses of two words', (endian) => {
    const spec = (latency) =>
      tinyWithTraps(['(endian little)', `(endian ${endian} )`], ['(latency 1)', `(latency ${latency} )`]);
    const source =
      'loadd r2, 64(r0); stored r2, 72(r0); load r4, 72(r0); load r5, 76(r0); halt r0; .org 64; .word 11, 22';

    test.each(ENGINES)('keeps the order of memory on %s', async (engine) => {
      const result = await run(spec(1), source, engine);
      expect(finalValues(result)).toEqual({ r2: 11, r3: 22, r4: 11, r5: 22 });
      expect(result.trace[1].stores).toEqual([
        { address: 72, bytes: 4, value: 11 },
        { address: 76, bytes: 4, value: 22 },
      ]);
    });

    test('takes the latency twice, and needs an address that both words divide', async () => {
      const lost = async (latency, line) => (await run(spec(latency), `${line}; halt r0`)).trace[0].cycle;
      expect(await lost(1, 'loadd r2, 64(r0)')).toBe(5 + 1);
      expect(await lost(3, 'stored r2, 64(r0)')).toBe(5 + 2 + 5);
      expect(trapsOf(await run(spec(1), 'loadd r2, 68(r0); halt r0'))).toEqual([
        { exception: 'load_misaligned', pc: 0 },
      ]);
    });
  });
});

describe('an exception of dlx', () => {
  const source = `
      la r1, handler; movi2s vector, r1; lhi r2, 0x7fff; li r3, 3; movi2fp f2, r3
      div f4, f2, f2
    here: add r5, r2, r2
      mult f6, f2, f2; sw data(r0), r3
    handler: movs2i r6, iar; movs2i r7, why; movfp2i r8, f4; movfp2i r9, f6; lw r10, data(r0); trap 0
    data: .word 5`;

  test.each(['in_order', 'any'])('is precise behind a division, completing in %s', async (completes) => {
    const dlx = loadSpec(join(ROOT, 'specs/dlx.adl'), { set: { completes } });
    const values = finalValues(await run(dlx, source));
    expect(values).toMatchObject({ r6: addressOf(dlx, source, 'here'), r7: 2, r8: 1, r9: 0, r10: 5 });
    expect(values.r5).toBeUndefined();
    await expectVerified(dlx, source);
  });
});
