import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { assemble, loadSimulator, loadSpec, programTarget, randomProgram } from '../../generator/index.js';
import { accepted, expectRefused, tinyWith } from '../adl/helpers.js';
import { edited, ROOT } from '../helpers.js';
import { messagesOf } from '../programs/helpers.js';

const SPEC = join(ROOT, 'test/specs/bundles.adl');
const TEXT = readFileSync(SPEC, 'utf8');

async function runner(set = {}) {
  const machine = loadSpec(SPEC, { set });
  const create = await loadSimulator(machine);
  const run = (program, options = {}) => {
    const trace = [];
    const simulator = create('iss', { ...options, onRetire: (retirement) => trace.push(retirement) });
    const outcome = simulator
      .load(typeof program === 'string' ? assemble(machine, program) : program)
      .run(5000);
    const controls = ['epc', 'why', 'slot'].map((name) => [name, simulator.getRegister(name)]);
    return { outcome, trace, ...simulator.registers, ...Object.fromEntries(controls) };
  };
  return { machine, run };
}

const [{ machine, run }, delayed] = await Promise.all([runner(), runner({ delay: 2 })]);
const HALT = 'halt r0, r0';
/** `li r1, 1` with its bundle going on, and `li r7, 7` ending one. */
const [GOES_ON, ENDS] = [0x1101, 0x9707];

describe('a bundle', () => {
  test('reads before it writes, and the later of two writes stands', () => {
    const result = run(
      `li r1, 1 || li r2, 2; add r1, r2, r0 || add r2, r1, r0; li r3, 3 || li r3, 4; ${HALT}`,
    );
    expect(result).toMatchObject({ r1: 2, r2: 1, r3: 4 });
  });

  test('gives each operation its own address', () => {
    expect(run(`nop; nop || here r1, r0 || here r2, r0; ${HALT}`)).toMatchObject({ r1: 4, r2: 6 });
  });

  test('makes a conditional write without reading the register', () => {
    const { sources } = machine.isa.operations.find(({ name }) => name === 'pick').behaviour;
    expect(sources.map(({ label }) => label)).toEqual(['a', 'b']);
    expect(run(`li r1, 9; li r2, 5 || pick r2, r0, r1; pick r3, r1, r1; ${HALT}`)).toMatchObject({
      r2: 5,
      r3: 9,
    });
    const sorted = run(`li r1, 9 || li r2, 5; sort r3, r2, r1; sort r4, r1, r2; ${HALT}`);
    expect(sorted).toMatchObject({ r1: 9, r2: 9, r3: 5, r4: 5 });
  });

  test('is cancelled as a whole by an exception, at its first address', () => {
    const { outcome, r2, trace } = run('li r1, 33; li r2, 2 || ld r3, r1');
    expect(outcome).toEqual({ kind: 'exception', exception: 'load_misaligned', pc: 2, detail: 33 });
    expect([r2, trace.length]).toEqual([0, 1]);
  });

  test.each([
    ['breaks a rule', [GOES_ON, GOES_ON, ENDS], 'illegal_bundle'],
    ['breaks a rule after an illegal word', [0x7fff, GOES_ON, GOES_ON, ENDS], 'illegal_bundle'],
    ['does not end', [0x7fff, 0x7fff, 0x7fff, 0x7fff, ENDS], 'illegal_bundle'],
    ['has an illegal word among others', [GOES_ON, 0x7fff, ENDS], 'illegal_bundle'],
    ['is one illegal word', [0xffff], 'illegal_instruction'],
  ])('raises an exception if it %s', (_, words, exception) => {
    expect(run(`nop; .word ${words}`)).toMatchObject({ outcome: { exception, pc: 2 }, r1: 0 });
  });

  test('is illegal if it runs into a word that cannot be fetched', () => {
    const program = `.section .text.last; .address 4094; _start: .word ${GOES_ON}`;
    expect(run(program).outcome).toEqual({ kind: 'exception', exception: 'illegal_bundle', pc: 4094 });
  });

  test('ends the run at a store to tohost', () => {
    const result = run(
      'li r1, 7 || li r2, tohost; slow r3, r1, r1 || st r1, r2 || li r4, 4; tohost: .word 0',
    );
    expect(result).toMatchObject({ outcome: { kind: 'exit', status: 3 }, r3: 14, r4: 0 });
    expect(result.trace.map(({ pc }) => pc)).toEqual([0, 2, 4, 6]);
  });

  test('has its place taken by an interrupt, never a part of it', () => {
    const program = `li r1, handler; catch r0, r1; li r2, 2 || li r3, 3; li r4, 4; ${HALT}; handler: ${HALT}`;
    const result = run(program, { interrupts: [{ input: 'alarm', cycle: 4 }] });
    expect(result).toMatchObject({ r2: 2, r3: 3, r4: 0, epc: 8, why: 4 });
  });

  test('tells a handler which delay slot it is', () => {
    const program = `li r1, handler; catch r0, r1; jump r0, . || nop; nop || nop; .word ${GOES_ON}, ${GOES_ON}, ${ENDS}
      handler: li r5, 5; ${HALT}`;
    expect(delayed.run(program)).toMatchObject({
      outcome: { kind: 'exit' },
      epc: 12,
      why: 1,
      slot: 2,
      r5: 5,
    });
  });
});

describe('an exposed latency', () => {
  const after = (lines) => run(`li r1, 10; slow r2, r1, r1; ${lines}; ${HALT}`);
  const copy = (to) => `add r${to}, r2, r0`;

  test('counts bundles, while the trace shows the write at once', () => {
    const result = after(`${copy(3)} || nop; ${copy(4)}; ${copy(5)}`);
    expect(result).toMatchObject({ r3: 0, r4: 0, r5: 20 });
    expect(result.trace[1].writes).toEqual([{ register: 'r2', value: 20 }]);
  });

  test('keeps program order: a later write that is seen sooner drops it', () => {
    expect(after(`li r2, 1; nop; ${copy(3)}`)).toMatchObject({ r2: 1, r3: 1 });
    expect(after(`slow r2, r1, r0; nop; ${copy(3)}; ${copy(4)}`)).toMatchObject({ r3: 20, r4: 10 });
  });

  test('ends around an operation that is alone, and at a trap', () => {
    expect(after(`fence r4, r1; ${copy(3)} || add r5, r4, r0`)).toMatchObject({ r3: 20, r5: 10 });
    expect(after(`catch r0, r0; ${copy(3)}`).r3).toBe(20);
    expect(after(`catch r1, r0; ${copy(3)}`).r3).toBe(20);
    expect(run(`li r1, 1f; catch r0, r1; slow r2, r1, r0; .word 0xffff; 1: ${copy(3)}; ${HALT}`).r3).toBe(8);
    expect(run('li r1, 10; slow r2, r1, r1; halt r2, r0')).toMatchObject({ outcome: { status: 20 }, r2: 20 });
  });
});

test.each([1, 2])('random program %i ends, with delay slots and without', (seed) => {
  for (const each of [{ machine, run }, delayed])
    expect(each.run(randomProgram(each.machine, seed, 60).image).outcome.kind).toBe('exit');
});

test('a random program leaves out an operation that pending writes would make harmful', () => {
  expect(() => randomProgram(loadSpec(SPEC, { set: { delay: 5 } }), 7, 150)).not.toThrow();
});

describe('the rules', () => {
  test('are the stated ones and those that can bind', () => {
    expect(machine.isa.bundles.rules.map(({ name, most }) => `${most} ${name}`)).toEqual([
      '1 the wide immediate',
      '4 a bundle of its own',
      '1 the path to the PC',
      '1 the data port',
      '2 one of the units X, Y',
      '2 the unit Z',
      '5 the read ports of r',
    ]);
  });

  test.each([
    ['li r1, 63 || li r2, 64', []],
    ['li r1, 128 || li r2, 64', ["this needs the wide immediate, which 'li r1, 128' (line 1) has"]],
    [
      'nop || li r1, 1 || nop',
      ["this needs one of the units X, Y, but 'nop' (line 1) and 'li r1, 1' (line 1) leave too few of the 2"],
    ],
    ['nop || nop || ld r1, r2', []],
    ['nop || nop || st r1, r2', [expect.stringContaining('the read ports of r')]],
    ['li r1, 1 || li r2, 2 || ld r1, r2 || here r1, r2 || nop', ['a bundle may have at most 4 operations']],
  ])('judge %j', (source, expected) => expect(messagesOf(source, programTarget(machine))).toEqual(expected));
});

describe('a spec with bundles', () => {
  test.each([
    ['!word[15]', 'word[15:14] == 1', 'one bit of the word says whether a bundle continues'],
    ['!word[15]', 'word[0]', 'add: add uses bit 0, which joins bundles'],
    ['(continues !word[15])', '', 'bundle needs (continues …)'],
    ['(when k[7:6] != 0)', '(when r1 != 0)', 'can depend only on its words'],
    ['(when k[7:6] != 0)', '(when kk)', "unknown name 'kk'"],
    ['1 li (when', '1 (when', '(slot …) needs the operations that use it'],
    [
      'Decode (capacity 4)',
      'Decode (capacity 3)',
      'but Decode takes only 3; give Decode (capacity 4), or write (longest 3)',
    ],
    ['Write  (capacity 4)', 'Write', 'but Write takes only 1'],
    ['(latency 2)', '(latency 4)', 'ld has a latency of 4, but no path has more than 3 units after Decode'],
    ['(latency 2)', '(latency 2 a)', "a: ld does not write 'a'"],
    ['(ports 5)', '(ports 1)', 'add needs 2 of the read ports of r, and a bundle has 1'],
    ['(behavior d = k)', '(behavior d = k) (steps (step d = 1))', 'an operation with steps with bundles'],
    ['why slot)', 'why slot (bank (width 1) (early)))', 'the early register bank with bundles'],
    ['epc = pc', 'epc = following', "a handler's following with bundles"],
    ['(PC pc', '(Predictor P) (PC pc', 'a Predictor with bundles'],
    ['(PC pc', '(mode a) (mode b) (PC pc', 'a second mode with bundles'],
  ])('is refused with %s as %s', (from, to, expected) => expectRefused(edited(TEXT, [from, to]), expected));

  test('is refused with annul', () => {
    const text = edited(TEXT, ['delay 0', 'delay 1'], ['pc = pc + k', 'pc = pc + k; else annul()']);
    expectRefused(text, 'annul() with bundles');
  });

  test('is what a latency needs', () => {
    expectRefused(
      tinyWith(['dst = s1 + k)', 'dst = s1 + k) (latency 2)']),
      'counts bundles, and the spec has none',
    );
  });
});

describe('a family', () => {
  const withFamily = (family, uses = '(opclass left (side 0) (types (mine r)) (use steps1))') =>
    `${edited(TEXT, ['(opcodes otherOps)', '(opcodes otherOps left)'])} ${uses}
     (family steps1 (operands (d mine)) (format x 110 0000000 side(4) op(3) d(2-0)) ${family})`;
  const INC = '(opcode inc (op 0) (behavior d = d + 1))';

  test('has a copy in each class that uses it, and its names are groups of those', () => {
    const both =
      '(opclass left (types (mine r)) (opclass p (side 0) (use steps1)) (opclass q (side 1) (use steps1)))';
    const { isa } = accepted(
      edited(withFamily(INC, both), ['(slot "', '(slot "the counter" 1 inc) (slot "']),
    );
    expect([...isa.bundles.rules[0].uses.keys()].map(({ name }) => name)).toEqual(['inc.p', 'inc.q']);
  });

  test.each([
    [`${INC} (use steps1)`, "the family 'steps1' uses itself"],
    [`${INC} (use step1)`, "unknown family 'step1'; did you mean 'steps1'?"],
    ['(opcode add (op 0) (behavior))', "the name 'add' is given twice"],
  ])('is refused as %s', (family, expected) => expectRefused(withFamily(family), expected));

  test('is refused with a prefix that is not in brackets', () => {
    const family = '(opcode inc (op 0) (operands (d r prefix)) (behavior))';
    expectRefused(withFamily(family), 'a prefix is an enum with the value ""');
  });
});
