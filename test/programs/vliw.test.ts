import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import {
  assemble,
  disassemble,
  likeWords,
  loadSimulator,
  loadSpec,
  programTarget,
  randomProgram,
  whyNoBundle,
} from '../../generator/index.js';
import { ROOT } from '../helpers.js';
import { problemsOf } from './helpers.js';

const SPEC = join(ROOT, 'specs/vliw.adl');
const vliw = loadSpec(SPEC);
const create = await loadSimulator(vliw);

function run(program, machine = vliw, simulatorOf = create) {
  const trace = [];
  const simulator = simulatorOf('iss', { onRetire: (retirement) => trace.push(retirement) });
  const outcome = simulator
    .load(typeof program === 'string' ? assemble(machine, program) : program)
    .run(100_000);
  return { outcome, trace, ...simulator.registers };
}

const wordsIn = ({ segments: [{ bytes }] }) => [...new Uint32Array(bytes.slice().buffer)];
const wordsOf = (source) => wordsIn(assemble(vliw, source));
const linesOf = (image) =>
  disassemble(vliw, image)
    .split('\n')
    .slice(1, -1)
    .map((line) => line.split(';')[0].trim());

describe('the kernels', async () => {
  const plain = loadSpec(SPEC, { set: { mulLatency: 1, loadLatency: 1, branchDelay: 0 } });
  const createPlain = await loadSimulator(plain);
  const kernel = (name) => readFileSync(join(ROOT, `test/programs/vliw/${name}.s`), 'utf8');
  const stored = ({ trace }) => trace.flatMap(({ stores }) => stores.map(({ value }) => value));
  const bundles = ({ trace }) => trace.filter(({ word }) => word % 2 === 0).length;
  const list = (length, item) => Array.from({ length }, (_, at) => item(at));
  const sum = (numbers) => numbers.reduce((a, b) => a + b);

  test('give the dot product, at a product a bundle', () => {
    const expected = sum(list(64, (i) => (((i * 937) % 4001) - 2000) * (((i * i * 61) % 3001) - 1500)));
    const bundled = run(kernel('dot'));
    expect(stored(bundled)).toEqual([expected >>> 0]);
    expect(bundled.outcome).toEqual({ kind: 'exit', status: expected & 0xff });
    expect(bundles(bundled)).toBe(4 + 2 * (32 + 4) + 3);
    expect(stored(run(kernel('dot-sequential'), plain, createPlain))).toEqual([expected >>> 0]);
  });

  test('filter, at two products a bundle', () => {
    const h = [-310, 1207, -2850, 4100, 9000, 15000, 14000, 7000, -3900, 2100, -905, 260];
    const x = (i) => (i < 0 ? 0 : ((i * 7919) % 20001) - 10000);
    const expected = list(32, (n) => (sum(h.map((tap, k) => tap * x(n - k))) >> 15) & 0xffff);
    const bundled = run(kernel('fir'));
    expect(stored(bundled)).toEqual(expected);
    expect(bundles(bundled)).toBe(9 + 6 * 33 + 1);
    expect(stored(run(kernel('fir-sequential'), plain, createPlain))).toEqual(expected);
  });
});

describe('the instruction set', () => {
  test.each([
    ['add a1, b1, a0', -7 + 0x30005],
    ['sub a1, -3, a0', -4],
    ['and a1, b1, a0', -7 & 0x30005],
    ['or a1, 2, a0', -5],
    ['not b1, a0', ~0x30005],
    ['cmpeq -7, a1, a0', 1],
    ['cmpgt b1, a1, a0', 1],
    ['cmplt b1, a1, a0', 0],
    ['cmpltu b1, a1, a0', 1],
    ['mvkh 0x7fff0000, a2\n sadd a2, b1, a0', 0x7fffffff],
    ['mvkh 0x80000000, a2\n sadd a2, a1, a0', 0x80000000],
    ['shl b1, 4, a0', 0x300050],
    ['shr a1, 1, a0', -4],
    ['shru a1, 28, a0', 15],
    ['mpy a1, b1, a0', -35],
    ['mpyu a1, b1, a0', 0xfff9 * 5],
    ['mpyh a1, b1, a0', -3],
    ['mpyhl b1, a1, a0', -21],
    ['mpylh b1, a1, a0', -5],
    ['stb a1, *+sp[-3]\n ldb *+sp[-3], a0', -7],
    ['stw a1, *+sp[-1]\n ldbu *+sp[-4], a0', 0xf9],
    ['sth a1, *+sp[-1]\n ldhu *+sp[-1], a0', 0xfff9],
    ['mvk 400, a0\n ldw *a0++[3], a5\n sth a1, *a0--', 400 + 12 - 2],
    ['mvk 1f, b3\n b b3\n nop 5\n mvk 9, a0\n 1: add a0, 1, a0', 1],
  ])('%j', (source, expected) => {
    const { a0 } = run(`mvk -7, a1\n mvkl 0x30005, b1\n mvkh 0x30005, b1\n ${source}\n exit a0`);
    expect(a0).toBe(expected >>> 0);
  });

  test('has predicates that leave the register to the other operation, and out of the trace', () => {
    const { a1, trace } = run('mvk 1, b0\n [b0] add a1, 5, a1 || [!b0] sub a1, 5, a1\n exit a1');
    expect(a1).toBe(5);
    expect(trace.slice(1, 3).map(({ seq, pc, writes }) => [seq, pc, writes])).toEqual([
      [1, 4, [{ register: 'a1', value: 5 }]],
      [2, 8, []],
    ]);
  });

  test('shows a load five bundles on, and its new base at once', () => {
    const reads = [1, 2, 3, 4, 5].map((n) => `mv a5, a${n + 6} || mv a4, b${n}`).join('\n');
    const result = run(`mvk 1f, a4\n ldw *a4++, a5\n ${reads}\n exit a0\n 1: .word 77`);
    expect([result.a10, result.a11, result.b1]).toEqual([0, 77, 13 * 4 + 4]);
  });

  test('lists the writes of an operation file by file', () => {
    const { trace } = run('mvk 400, b4\n ldw *b4++, a1\n exit a0');
    expect(trace[1].writes.map(({ register }) => register)).toEqual(['a1', 'b4']);
  });

  test('counts delay slots in bundles, and queues a jump among them', () => {
    const pair = 'add a1, 1, a1 || add b1, 1, b1\n';
    const { a1, a2, a3 } = run(`b 1f\n ${pair} b 2f\n ${pair.repeat(4)}
      1: ${'add a2, 1, a2\n'.repeat(3)} 2: mvk 1, a3\n exit a0`);
    expect([a1, a2, a3]).toEqual([4, 2, 1]);
  });
});

describe('the assembler', () => {
  const messagesOf = (source) =>
    problemsOf(source, programTarget(vliw)).map(
      ({ line, column, message }) => `${line}:${column} ${message}`,
    );

  test('sets the lowest bit of each word but the last of a bundle, wherever || stands', () => {
    const expected = [0x01000525, 0x82000726];
    for (const join of [' || ', '\n || ', ' ||\n'])
      expect(wordsOf(`mvk 5, a1${join}[ B0 ] MVK.S2 (0 || 1) * 7, b2`)).toEqual(expected);
  });

  test('finds units that fit together, and moves an earlier operation for a later one', () => {
    const image = assemble(vliw, 'add a1, a2, a3 || sub a4, 1, a4 || cmpeq a1, b1, a2 || add b1, 1, b1');
    expect(linesOf(image)).toEqual([
      'add.s1 a1, a2, a3',
      '|| sub.d1 a4, 1, a4',
      '|| cmpeq.l1 b1, a1, a2',
      '|| add.l2 b1, 1, b1',
    ]);
  });

  test.each([
    ['mpy a1, a2, a3\n|| mpy a4, a5, a6', "2:4 this needs the unit M1, which 'mpy a1, a2, a3' (line 1) has"],
    ['mv b1, a1 || mv b2, a2', "1:14 this needs the cross path 1X, which 'mv b1, a1' (line 1) has"],
    ['ldw *a4, a1\n|| stw b1, *b4', "2:4 this needs the data port, which 'ldw *a4, a1' (line 1) has"],
    ['b . || b b3', "1:8 this needs the path to the PC, which 'b .' (line 1) has"],
    ['nop || exit b1', "1:8 this needs a bundle of its own, and cannot be with 'nop' (line 1)"],
    ['putc b1 || nop', "1:12 'putc b1' (line 1) needs a bundle of its own, and cannot be with this"],
    ['|| nop', "1:1 '||' needs an instruction before it"],
    ['.word 1\n|| nop', "2:1 '||' needs an instruction before it"],
    ['nop || || nop', "1:8 '||' needs an instruction before it"],
    ['nop ||', "1:5 '||' needs an instruction after it"],
    ['nop\nhere: || nop', "2:1 the label 'here' is inside a bundle"],
    ['mvk 1, b1 || nop 2', '1:14 this stands for several instructions, so it cannot be in a bundle'],
    ['[b0] nop 2', '1:1 this stands for several instructions, so it cannot have a prefix'],
    ['[b0] nop', '1:1 this instruction takes no prefix'],
    ['[a7] mvkl 1, a1', "1:1 expected a name from 'condition'"],
    ['[b0] ad a1, a1, a1 || nop', "1:6 unknown instruction 'ad'"],
    ['nop || mvk missing, a1', "1:12 undefined symbol 'missing'"],
  ])('refuses %j', (source, expected) => {
    expect(messagesOf(source)).toEqual([expect.stringContaining(expected)]);
  });

  test('says how to write a unit that is named after a space', () => {
    expect(() => assemble(vliw, '[b0] ADD .L1 A1, A2, A3')).toThrow("write 'ADD.L1', with no space");
  });

  test('lists what || cannot write as data', () => {
    const [add, sub] = wordsOf('add.l1 a1, 1, a1\n sub.l1 a2, 1, a2');
    const image = assemble(vliw, `.word ${add + 1}, ${sub}`);
    expect(linesOf(image)).toEqual([expect.stringMatching(/^\.word/), 'sub.l1 a2, 1, a2']);
  });

  test('tells the library which words go together', () => {
    const [onL, onS, onD, sub] = wordsOf(
      'add.l1 a1, 1, a2\n add.s1 a1, 1, a2\n add.d1 a1, 1, a2\n sub.l1 a3, 1, a3',
    );
    expect(likeWords(vliw, onS + 1).toSorted()).toEqual([onL, onS, onD]);
    expect(whyNoBundle(vliw, [onS, sub])).toBeUndefined();
    expect(whyNoBundle(vliw, [onL, sub])).toBe(
      "'sub.l1 a3, 1, a3' needs the unit L1, which 'add.l1 a1, 1, a2' has",
    );
  });
});

test.each([1, 2])('random program %i has bundles, jumps and stores, ends, and assembles back', (seed) => {
  const { image, source } = randomProgram(vliw, seed);
  const { outcome, trace } = run(image);
  expect(outcome.kind).toBe('exit');
  expect(trace.filter(({ word }) => word % 2 === 1).length).toBeGreaterThan(trace.length / 3);
  expect(trace.some(({ pc }, at) => at > 0 && pc !== trace[at - 1].pc + 4)).toBe(true);
  expect(trace.some(({ stores }) => stores.length > 0)).toBe(true);
  expect(wordsOf(source)).toEqual(wordsIn(image));
});
