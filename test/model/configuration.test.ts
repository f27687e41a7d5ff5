import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { checkSpec, loadSpec, UsageError } from '../../generator/index.js';
import { folderWith } from '../cli/helpers.js';
import { edited, ROOT, run, TINY, variant } from '../helpers.js';

const CACHED = join(ROOT, 'specs/rv32im-cached.adl');
const DLX = join(ROOT, 'specs/dlx.adl');
const BYPASSES = /\(bypass .*/;
const DEPENDENT = 'addi r1, r0, 1\naddi r2, r1, 1\nadd r0, r0, r0\nadd r0, r0, r0\nadd r0, r0, r0\nhalt r0';

/** Six operations take ten cycles, and the timing rules say what the one dependence adds. */
async function cyclesLost(machine) {
  return (await run(machine, DEPENDENT)).stats.cycles - 10;
}

function mistakesOf(forms) {
  const text = edited(readFileSync(TINY, 'utf8'), [BYPASSES, forms]);
  return checkSpec(TINY, { text }).diagnostics.map(({ message, hint }) => `${message}; ${hint}`);
}

describe('(when …)', () => {
  const CHOICE = `(param forwarding full) (param late 1)
    (when (forwarding == full) (bypass (ALU ALU) (MEM ALU) (WriteBack ALU))
      (else (when late (bypass (WriteBack ALU)))))`;

  it.each([
    [{}, 0],
    [{ forwarding: 'FULL', late: 0 }, 0],
    [{ forwarding: 'some' }, 2],
    [{ forwarding: 'some', late: 0 }, 3],
  ])('with %j loses %i cycles', async (set, lost) => {
    expect(await cyclesLost(variant(TINY, [[BYPASSES, CHOICE]], set))).toBe(lost);
  });

  it('reads an include only if it is chosen, and takes yes and no as truths', async () => {
    const text = edited(readFileSync(TINY, 'utf8'), [
      BYPASSES,
      '(param fast yes) (when fast (include "fast.adl")) (when (fast && !fast) (include "missing.adl"))',
    ]);
    const spec = join(folderWith({ 'cpu.adl': text, 'fast.adl': '(bypass (ALU ALU))' }), 'cpu.adl');
    expect(await cyclesLost(loadSpec(spec))).toBe(0);
    expect(await cyclesLost(loadSpec(spec, { set: { fast: 'no' } }))).toBe(3);
  });

  it.each([
    ['(fast == yes)', 'on', 0],
    ['(fast != off)', 'no', 3],
    ['fast', 'true', 0],
    ['(one == yes)', 'no', 0],
    ['(one == fast)', 'yes', 0],
    ['((one < 2) == (one < 3))', 'no', 0],
  ])('reads %s, where fast is %s, as a switch would', async (condition, fast, lost) => {
    const forms = `(param fast no) (param one 1) (when ${condition} (bypass (ALU ALU)))`;
    expect(await cyclesLost(variant(TINY, [[BYPASSES, forms]], { fast }))).toBe(lost);
  });

  it.each([
    ['(when (1 < mulTime < 2) (bypass (ALU ALU)))', /do not chain/],
    ['(when)', /needs a condition/],
    ['(when later (bypass (ALU ALU))) (param later 1)', /unknown parameter 'later'.*declared before it/],
    ['(when mulTime > 1 (bypass (ALU ALU)))', /expected a form, found '>'.*in brackets/],
    ['(param kind lru) (when kind (bypass (ALU ALU)))', /holds a word.*\(kind == lru\)/],
    ['(when 1 (else) (bypass (ALU ALU)))', /must be the last form/],
    ['(param size (size + 1))', /the default of size depends on itself/],
    ['(when 0 (param size 1))', /cannot be declared inside/],
  ])('refuses %s with one message', (forms, message) => {
    expect(mistakesOf(forms)).toEqual([expect.stringMatching(message)]);
  });

  it('leaves a path that is called When alone', async () => {
    const machine = variant(TINY, [
      [/\(pipeline Fetch Decode ALU/, '(When (pipeline ALU)) (pipeline Fetch Decode When'],
    ]);
    expect(await cyclesLost(machine)).toBe(0);
  });
});

describe('switches', () => {
  it.each([
    [{ 'bypass.ALU.ALU': 'yes' }, 0],
    [{ 'bypass.ALU.ALU': 'no' }, 1],
    [{ 'bypass.ALU.ALU': 'no', 'bypass.MEM.ALU': 0 }, 2],
    [{ 'bypass.ALU.ALU': 'no', 'bypass.MEM.ALU': 'off', 'bypass.WriteBack.ALU': 'no' }, 3],
  ])('%j loses %i cycles', async (set, lost) => {
    expect(await cyclesLost(loadSpec(TINY, { set }))).toBe(lost);
  });

  it('add a bypass that the spec lacks, and are named among the parameters', async () => {
    const machine = variant(TINY, [[BYPASSES, '']], { 'bypass.MEM.ALU': 'yes', 'bypass.ALU.ALU': 'no' });
    expect(await cyclesLost(machine)).toBe(1);
    expect(machine.params).toEqual({ mulTime: '3', 'bypass.MEM.ALU': 'yes' });
  });

  const LOOP = 'li t0, 40\n1: lw t1, -4(sp)\nsw t0, -4(sp)\naddi t0, t0, -1\nbnez t0, 1b\nli a7, 93\necall';
  const NO_DATA_CACHE = [
    [/\(DCache[^]*?yes\)\)/, ''],
    [/\(MEM L1Data\) +\(L1Data M\)/, '(MEM M)'],
  ];

  it.each([
    ['a cache', [], 'has.L1Data', NO_DATA_CACHE],
    [
      'a cache whose paths are written backwards, beside an uncached range',
      [[/\(MEM L1Data\) +\(L1Data M\)/, '(L1Data MEM) (M L1Data) (MEM M (range 0x80000000 0x1000))']],
      'has.L1Data',
      NO_DATA_CACHE,
    ],
    [
      'a shared cache',
      [
        ['(L1Inst M)', '(L1Inst L2) (L2 M)'],
        ['(L1Data M))', '(L1Data L2)) (Cache L2 (size 8192) (linesize 32) (latency 4))'],
      ],
      'has.L2',
      [],
    ],
    ['a predictor', [], 'has.Branches', [[/\(Predictor .*/, '']]],
  ])('take out %s as an edit would', async (_, edits, name, byHand) => {
    const [switched, expected] = [variant(CACHED, edits, { [name]: 'no' }), variant(CACHED, byHand)];
    expect((await run(switched, LOOP)).stats).toEqual((await run(expected, LOOP)).stats);
  });

  it('take a stage out of a path, and a whole path with its units', () => {
    const unitsOf = (machine) => machine.pipeline.units.map(({ name }) => name);
    const all = unitsOf(loadSpec(DLX));
    expect(unitsOf(loadSpec(DLX, { set: { 'has.MUL4': 'no' } }))).toEqual(
      all.filter((name) => name !== 'MUL4'),
    );
    const twin = [
      [
        /\(pipeline Fetch Decode ALU/,
        '(ExecUnit A (opcodes mul)) (ExecUnit B (opcodes mul)) (Twin (pipeline A B)) (pipeline Fetch Decode (parallel ALU Twin)',
      ],
      ['(bypass', '(bypass (B ALU)'],
    ];
    for (const set of [{ 'has.Twin': 'no' }, { 'has.A': 'no', 'has.B': 'no' }])
      expect(unitsOf(variant(TINY, twin, set))).toEqual(['Fetch', 'Decode', 'ALU', 'MEM', 'WriteBack']);
  });

  it('leave the checks to say what a processor cannot do without', () => {
    const { machine, diagnostics } = checkSpec(TINY, { set: { 'has.MEM': 'no' } });
    expect(machine).toBeUndefined();
    expect(diagnostics[0].message).toMatch(/memory|\bM\b/);
  });

  it.each([
    [{ 'has.AUL': 'no' }, /no unit, path or component.*did you mean 'has.ALU'/],
    [{ 'bypass.ALU': 'no' }, /write bypass.FROM.TO/],
    [{ 'has.ALU': 'maybe' }, /has.ALU=maybe: expected yes or no/],
  ])('refuse %j', (set, message) => {
    expect(() => loadSpec(TINY, { set })).toThrow(UsageError);
    expect(() => loadSpec(TINY, { set })).toThrow(message);
  });

  it('give way to a parameter of the same name', () => {
    const machine = variant(TINY, [['(param', '(param has.ALU 5) (param']], { 'has.ALU': 7 });
    expect(machine.params['has.ALU']).toBe('7');
  });
});
