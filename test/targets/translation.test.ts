import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { assemble, loadSimulator, loadSpec, randomProgram } from '../../generator/index.js';
import { Random } from '../../generator/programs/random-source.js';
import { simulatorModule } from '../../generator/targets/sim/generate.js';
import { compareTranslated } from '../../generator/verify/translated.js';
import { damaged, interrupted, randomSpec } from '../../scripts/fuzz-specs.js';
import { compile, TOOLCHAINS, underQemu } from '../../scripts/toolchains.js';
import { toBytes } from '../../templates/sim/runtime/bytes.js';
import { ROOT, scratch } from '../helpers.js';
import { assembledByGnu, inLockStep } from './translation-helpers.js';

const EDGES = [0, 1, 2, 31, 32, 0xff, 0x7fffffff, 0x80000000, 0x80000001, 0xfffffffe, 0xffffffff];

const fromFile = (path, set) => () => loadSpec(join(ROOT, path), { set });
/** The test specs that are only parts of a processor. A seed picks byte order, word size, slots and alignment. */
const fuzzed = (isa, seed) => () => loadSpec('fuzzed.adl', { text: randomSpec(new Random(seed), isa, true) });

const SPECS = {
  ...Object.fromEntries(
    readdirSync(join(ROOT, 'specs'))
      // Bundles are not translated.
      .filter((file) => file.endsWith('.adl') && file !== 'vliw.adl')
      .map((file) => [file.replace('.adl', ''), fromFile(`specs/${file}`)]),
  ),
  floats: fromFile('test/specs/floats.adl'),
  ...Object.fromEntries(
    [
      ['awkward', 1],
      ['traps', 2],
      ['annuls', 1],
      ['windows', 1],
      ['lengths', 1],
    ].map(([isa, seed]) => [`${isa} ${seed}`, fuzzed(isa, seed)]),
  ),
};
const machines = {};
const machineOf = (name) => (machines[name] ??= SPECS[name]());

/** An operation and then some others, with any operands. */
function randomWords({ isa }, operation, random) {
  const { mode = 0 } = operation.encoding;
  const inMode = isa.operations.filter(({ encoding }) => (encoding.mode ?? 0) === mode);
  const bytes = Uint8Array.from(
    [operation, random.pick(inMode), random.pick(inMode)].flatMap(({ encoding: { mask, match, bytes } }) =>
      toBytes((random.word() & ~mask) | match, bytes, isa.littleEndian),
    ),
  );
  const segments = [{ address: isa.pc.reset, bytes, size: bytes.length, executable: true }];
  return { entry: isa.pc.reset + mode, segments, symbols: new Map([['_no_runtime', 0]]) };
}

describe('translated and interpreted runs agree', () => {
  test.each(Object.keys(SPECS))(
    'on a random program for %s, with interrupts and with damage',
    async (name) => {
      const [machine, random] = [machineOf(name), new Random(1)];
      const create = await loadSimulator(machine);
      const program = randomProgram(machine, 1, 40);
      const disturbed = interrupted(program, machine, random);
      const runs = [program, disturbed, damaged(disturbed, random), damaged(program, random)].map(
        ({ image, interrupts }, at) =>
          inLockStep(create, image, {
            slice: () => (at ? 1 + random.below(60) : 600),
            steps: 600,
            interrupts,
          }),
      );
      expect(runs[0].translated).toBeGreaterThan(10);
    },
  );

  test.each(Object.keys(SPECS))('on every operation of %s, with random values', async (name) => {
    const [machine, random] = [machineOf(name), new Random(2)];
    const create = await loadSimulator(machine);
    const { operations, files, pc } = machine.isa;
    const valueOf = () =>
      random.pick([random.word(), random.pick(EDGES), pc.reset + 64 + 4 * random.below(9)]);
    const translated = operations.filter((operation) => {
      const values = files.flatMap(({ spellings }) => spellings.map(([usual]) => [usual, valueOf()]));
      const prepare = (simulator) => values.forEach(([usual, value]) => simulator.setRegister(usual, value));
      const image = randomWords(machine, operation, random);
      return inLockStep(create, image, { slice: () => 160, steps: 1, prepare }).translated > 0;
    });
    expect(translated.length).toBeGreaterThan(operations.length / 4);
  });
});

test.each([...Object.keys(TOOLCHAINS).map((name) => ['mixed', name]), ['calls', 'sparcv8']])(
  '%s.c runs mostly translated on %s, and ends as under qemu-user',
  async (workload, name) => {
    const toolchain = TOOLCHAINS[name];
    const source = join(ROOT, `scripts/bench-workloads/${workload}.c`);
    const elf = await compile(toolchain, ['-O2', '-DROUNDS=1', source], join(scratch(), 'program.elf'));
    const [create, random] = [await loadSimulator(machineOf(toolchain.spec)), new Random(3)];
    const slice = () => 1 + random.below(20_000);
    const simulator = inLockStep(create, elf, { slice, steps: 1e6, translation: 'hot' });
    expect(simulator.outcome).toEqual((await underQemu(toolchain, elf)).outcome);
    expect(simulator.translated).toBeGreaterThan(simulator.instructions / 2);
  },
);

// Each mixes into a register whether a condition holds after a comparison.
const CONDITION_CODES = {
  arm: {
    operands: ['R0', 'R1'],
    comparisons: [
      'cmp r0, r1',
      'cmp r0, #0',
      'cmp r0, #2',
      'cmn r0, #1',
      'cmp r0, #0x80000000',
      'rsbs r2, r0, #1',
    ],
    conditions: 'eq ne cs cc mi pl vs vc hi ls ge lt gt le',
    test: (comparison, condition) => `${comparison}\norr${condition} r3, r3, #1\nadd r3, r3, r3, lsl #1`,
    end: 'b again',
  },
  sparcv8: {
    operands: ['w1', 'w2'],
    comparisons: [
      'cmp %g1, %g2',
      'cmp %g1, 0',
      'cmp %g1, 2',
      'cmp %g1, -1',
      'cmp %g0, %g1',
      'addcc %g1, 1, %g0',
    ],
    conditions: 'e ne le g l ge leu gu cs cc neg pos vs vc',
    test: (comparison, condition) => `${comparison}\nb${condition},a . + 8\ninc %g3\nsmul %g3, 3, %g3`,
    end: 'ba,a again\n.globl _no_runtime\n_no_runtime:',
  },
};

test.each(Object.entries(CONDITION_CODES))(
  'every condition of %s agrees after a comparison of extreme values',
  async (name, { operands, comparisons, conditions, test: tested, end }) => {
    const toolchain = TOOLCHAINS[name];
    const create = await loadSimulator(machineOf(toolchain.spec));
    const tests = comparisons.flatMap((comparison) =>
      conditions.split(' ').map((condition) => tested(comparison, condition)),
    );
    const image = await assembledByGnu(toolchain, `again:\n${tests.join('\n')}\n${end}`);
    const [interpreted, translated] = ['off', 'eager'].map((translation) =>
      create('iss', { translation }).load(image),
    );
    for (const values of EDGES.flatMap((a) => EDGES.map((b) => [a, b]))) {
      for (const simulator of [interpreted, translated]) {
        operands.forEach((register, at) => simulator.setRegister(register, values[at]));
        simulator.run(1001);
      }
      expect(translated.registers, `${values}`).toEqual(interpreted.registers);
    }
    expect(translated.translated).toBeGreaterThan(0.8 * translated.instructions);
  },
);

// From here on the expected values are worked out from the programs.
const machine = machineOf('rv32im');
const create = await loadSimulator(machine);
const START = 0x10000;
const EXIT = 'li a7, 93\necall';
/** Three instructions a turn, for ever. */
const COUNTING = 'loop: addi a0, a0, 1\naddi a1, a1, 2\nj loop';

describe.each(['hot', 'eager'])('with %s translation', (translation) => {
  const loaded = (source, options) =>
    create('iss', { translation, ...options }).load(assemble(machine, source));
  const finished = (source, options) => {
    const simulator = loaded(source, options);
    simulator.run(1e7);
    expect(simulator.translated).toBeGreaterThan(simulator.instructions / 2);
    return simulator;
  };

  test.each([0, 1, 2])('a limit stops a loop after its instruction %i', (rest) => {
    const simulator = loaded(COUNTING);
    expect(simulator.run(3_000_000 + rest)).toEqual({ kind: 'limit', pc: START + 4 * rest });
    expect(simulator.registers).toMatchObject({ a0: 1e6 + Number(rest > 0), a1: 2e6 + 2 * Number(rest > 1) });
    expect(simulator.translated).toBeGreaterThan(2_900_000);
  });

  test('an exception in the middle of a block leaves what came before it, and nothing after', () => {
    // The address becomes odd in turn 65536.
    const simulator = finished(
      'loop: addi a0, a0, 1\nsrli t0, a0, 16\nsw a0, 64(zero)\nlw t1, 0(t0)\naddi a1, a1, 1\nj loop',
    );
    expect(simulator.outcome).toMatchObject({ exception: 'load_misaligned', pc: START + 12, detail: 1 });
    expect([simulator.instructions, simulator.memory.load32(64)]).toEqual([6 * 65535 + 3, 65536]);
    expect(simulator.registers).toMatchObject({ a0: 65536, a1: 65535 });
  });

  test('an interrupt comes at its step, and the handler reads the exact count', () => {
    const source = `lui t0, %hi(handler); addi t0, t0, %lo(handler); csrw mtvec, t0
      li t0, 128; csrw mie, t0; csrsi mstatus, 8
      ${COUNTING}
      handler: csrr a2, minstret; csrr a3, mepc; csrw mtvec, zero; ${EXIT}`;
    const { registers } = finished(source, { interrupts: [{ input: 'timer', cycle: 6 + 300_001 + 1 }] });
    expect(registers).toMatchObject({ a0: 100_001, a1: 200_000, a2: 300_007, a3: START + 4 * 7 });
  });

  test('an interrupt that is waiting comes as soon as a hot loop enables it', () => {
    const source = `la t0, handler; csrw mtvec, t0; li t0, 128; csrw mie, t0
      loop: addi a0, a0, 1; srli t0, a0, 15; slli t0, t0, 3; nop; csrw mstatus, t0; addi a1, a1, 1; j loop
      handler: csrw mtvec, zero; ${EXIT}`;
    const simulator = loaded(source, { interrupts: [{ input: 'timer', cycle: 1 }] });
    simulator.run(1e6);
    expect(simulator.registers).toMatchObject({ a0: 32768, a1: 32767 });
    expect(simulator.translated).toBeGreaterThan(0);
  });

  test('a store to tohost ends the program at once', () => {
    // The store goes to spare memory until turn 65536.
    const simulator = finished(`la s0, tohost
      loop: addi a0, a0, 1; srli t0, a0, 16; mul t1, t0, s0; sw t0, 0(t1); addi a1, a1, 1; j loop
      .balign 256
      tohost: .word 0`);
    expect(simulator.outcome).toEqual({ kind: 'exit', status: 0 });
    expect(simulator.registers).toMatchObject({ a0: 65536, a1: 65535 });
  });

  test('code that a program changes takes effect', () => {
    // Each of five passes adds 1 to the immediate: 50000 × (1 + 2 + 3 + 4 + 5).
    const { registers } = finished(`la s0, patched; li s1, 5
      pass: li t0, 50000
      patched: addi a0, a0, 1; addi t0, t0, -1; bnez t0, patched
      lw t1, 0(s0); lui t2, 0x100; add t1, t1, t2; sw t1, 0(s0); fence.i
      addi s1, s1, -1; bnez s1, pass; ${EXIT}`);
    expect(registers.a0).toBe(750_000);
  });

  test('a store changes the very next instruction of its own block', () => {
    // The store goes to spare memory until turn 65536, and then makes the next instruction `li a1, 0`.
    const { registers } = finished(`la s0, next; li s1, 0x00000593
      loop: addi a0, a0, 1; srli t0, a0, 16; mul t1, t0, s0; sw s1, 0(t1)
      next: addi a1, a1, 1; beqz t0, loop; ${EXIT}`);
    expect(registers).toMatchObject({ a0: 65536, a1: 0 });
  });

  test('code that changes in every turn still runs', () => {
    // The immediate goes 1, 2, … 2000.
    const simulator = loaded(`la s0, patched; li s1, 2000; lui t2, 0x100
      patched: addi a0, a0, 1; lw t1, 0(s0); add t1, t1, t2; sw t1, 0(s0)
      addi s1, s1, -1; bnez s1, patched; ${EXIT}`);
    simulator.run();
    expect(simulator.registers.a0).toBe((2000 * 2001) / 2);
  });

  test('code and registers may be changed through the API, and a new program starts afresh', () => {
    const simulator = loaded(COUNTING);
    simulator.run(300_000);
    simulator.memory.write(START, assemble(machine, 'addi a0, a0, 5').segments[0].bytes);
    simulator.setRegister('a1', 0);
    simulator.run(300_000);
    expect(simulator.registers).toMatchObject({ a0: 600_000, a1: 200_000 });
    simulator.memory.store(64, 4, 7);
    simulator.load(assemble(machine, COUNTING.replace('a0, 1', 'a0, 3'))).run(300_000);
    expect([simulator.registers.a0, simulator.memory.load32(64)]).toEqual([300_000, 0]);
  });

  test('a program may use every part of the address space', () => {
    // It stores 1 to 256, 16 MiB apart, and sums them, 200 times.
    const { registers } = finished(`li s1, 200; lui s2, 0x1000
      pass: li t1, 0
      fill: addi t1, t1, 1; sw t1, 8(t0); add t0, t0, s2; bnez t0, fill
      sum: lw t1, 8(t0); add a0, a0, t1; add t0, t0, s2; bnez t0, sum
      addi s1, s1, -1; bnez s1, pass; ${EXIT}`);
    expect(registers.a0).toBe((200 * 256 * 257) / 2);
  });

  test('a hot load that rounds its address down still turns the word', async () => {
    const source = `ldr r1, =0x04030201; mov r2, #0x100; str r1, [r2]; mov r3, #0
      loop: and r4, r3, #3; ldr r5, [r2, r4]; and r5, r5, #0xff; add r0, r0, r5; add r3, r3, #1; b loop`;
    const simulator = (await loadSimulator(machineOf('arm7')))('iss', { translation }).load(
      await assembledByGnu(TOOLCHAINS.arm, source),
    );
    simulator.run(4 + 6 * 4 * 25_000);
    expect(simulator.registers.R0).toBe(25_000 * (1 + 2 + 3 + 4));
    expect(simulator.translated).toBeGreaterThan(0.9 * simulator.instructions);
  });
});

test('tracing sees every instruction', () => {
  let retired = 0;
  const simulator = create('iss', { translation: 'eager', onRetire: () => retired++ });
  simulator.load(assemble(machine, COUNTING)).run(1000);
  expect([retired, simulator.translated]).toEqual([1000, 0]);
});

test("verify's check names the register and the word that a translated run gets wrong", () => {
  const faulty = (engine, options) => {
    const simulator = create(engine, options);
    const { load } = simulator;
    const other = assemble(machine, 'li a0, 2\nsw a0, 64(zero)');
    if (options.translation === 'eager') simulator.load = () => load.call(simulator, other);
    return simulator;
  };
  const { differences } = compareTranslated(faulty, assemble(machine, 'li a0, 1\nsw a0, 64(zero)'), 2);
  expect(differences.map(({ what }) => what)).toEqual(['a0', '[0x00010000]']);
});

describe('the command line', async () => {
  const code = `${await simulatorModule(machine)}\nawait runCommandLine();`;
  const run = (command, ...flags) => {
    const cwd = scratch();
    writeFileSync(join(cwd, 'sim.mjs'), code);
    writeFileSync(
      join(cwd, 'sum.s'),
      `li t0, 100001\nloop: addi a0, a0, 1\naddi t0, t0, -1\nbnez t0, loop\n${EXIT}`,
    );
    const args = [process.execPath, ...command.slice(1), 'sim.mjs', 'sum.s', '--engine', 'iss', ...flags];
    return execa('sh', ['-c', `${command[0]} exec "$@"`, 'sh', ...args], { cwd, reject: false });
  };

  test.each([
    ['without WebAssembly', ['', '--no-expose-wasm']],
    ['in 4 GB of address space', ['ulimit -v 4000000;']],
  ])('interprets %s', async (_, command) => {
    expect(await run(command, '--translation', 'eager')).toMatchObject({
      exitCode: 100_001 & 0xff,
      stderr: '',
    });
  });

  test('refuses an unknown --translation', async () => {
    const { exitCode, stderr } = await run([''], '--translation', 'lazy');
    expect([exitCode, stderr]).toEqual([125, 'rv32im: --translation must be hot, eager or off, not lazy']);
  });
});
