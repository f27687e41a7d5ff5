import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadProgram, loadSimulator, loadSpec } from '../../generator/index.js';
import { accepted } from '../adl/helpers.js';
import { edited, ROOT, run } from '../helpers.js';
import { COPROC, EXIT, verified } from './helpers.js';

const machine = loadSpec(COPROC);
const TEXT = readFileSync(COPROC, 'utf8');

async function products(processor, file, engine = 'cycle') {
  const image = loadProgram(processor, join(ROOT, 'examples', file));
  const simulator = (await loadSimulator(processor))(engine).load(image);
  simulator.run();
  const words = Array.from({ length: 1024 }, (_, at) =>
    simulator.memory.load32(image.symbols.get('products') + 4 * at),
  );
  expect(words).toEqual(words.map((_, at) => (at + 7) * (1024 + 3 * (at + 1) + 5)));
  return simulator.stats;
}

test('the kernel gives the same products with and without it, and gains what the manual says', async () => {
  await products(machine, 'products-vector.s', 'iss');
  const manual = readFileSync(join(ROOT, 'docs/studies.md'), 'utf8').replace(/ +/g, ' ');
  for (const time of [1, 3]) {
    const processor = time === 1 ? machine : loadSpec(COPROC, { set: { mulTime: time, vectorTime: time } });
    const [scalar, vector] = [
      await products(processor, 'products.s'),
      await products(processor, 'products-vector.s'),
    ];
    // The DMA controller moves three words for each element, one in a cycle. All else overlaps that, but for a start and an end.
    expect(vector.cycles).toBeGreaterThan(3 * 1024);
    expect(vector.cycles).toBeLessThan(3 * 1024 + 8 * 64);
    expect(vector.stalls.coprocessor / vector.cycles).toBeGreaterThan(0.9);
    const figures = [scalar, vector].map(({ cycles }) => cycles.toLocaleString('en'));
    expect(manual).toContain(
      `| ${time} | 1 | ${figures.join(' | ')} | ${(scalar.cycles / vector.cycles).toFixed(1)} |`,
    );
  }
});

const CHAIN = `
        la a1, data; addi a2, a1, 16; addi a3, a1, 4; li t0, 10; sw t0, 0(a1)
        vectAdd a3, a1, a2, 4
        vectScale a2, a3, t0, 4
        vectMac a1, a1, a2, 3
        vectSub a2, a2, a2, 0
        addi s0, s0, 1
        lw s1, 0(a1); lw s2, 4(a1); lw s3, 8(a1); lw s4, 28(a1); li a0, 0; ${EXIT}
        .data
  data: .word 1, 2, 3, 4, 5, 6, 7, 8`;

test.each([
  ['on its own', []],
  ['with one buffer', [[/param buffers +3/, 'param buffers 1']]],
  [
    'through a cache',
    [
      ['(MEM M)', '(MEM D) (D M)'],
      ['(Mover M)', '(Mover D)'],
    ],
  ],
  ['around a cache', [['(MEM M)', '(MEM D) (D M)']]],
])(
  '%s, an operation reads its sources before it writes, and sees the stores and results before it',
  async (name, edits) => {
    const cache = name.includes('cache') ? '(DCache D (size 64) (linesize 16))' : '';
    const { trace } = await verified(accepted(edited(TEXT, ...edits) + cache), CHAIN);
    // The sum leaves 10 15 8 10 12 6 7 8, and the scaling 150 80 100 120 in the last four.
    const loaded = trace.flatMap(({ writes }) => writes).filter(({ register }) => /^s[1-4]$/.test(register));
    expect(loaded.map(({ value }) => value)).toEqual([10 + 10 * 150, 15 + 15 * 80, 8 + 8 * 100, 120]);
  },
);

test.each([
  ['vectAdd a1, a1, a1, 65', { exception: 'vector_too_long', detail: 65 }],
  ['addi a2, a1, 2; vectAdd a1, a1, a2, 1', { exception: 'load_misaligned', detail: 0x102 }],
  ['addi a2, a1, 1; vectAdd a2, a1, a1, 1', { exception: 'store_misaligned', detail: 0x101 }],
])('%s raises an exception', async (source, expected) => {
  for (const engine of ['iss', 'cycle'])
    expect((await run(machine, `li a1, 0x100; ${source}`, engine)).outcome).toMatchObject(expected);
});

test("the papers' forms work: operands that are addresses, and the coprocessor drawn beside the ALU", async () => {
  const papers = accepted(
    `${edited(TEXT, ['Decode ALU MEM', 'Decode (parallel ALU Coprocessor) MEM'])}
     (opcode square (operands (s1 mem) (dst mem) (length uint2)) (behavior dst = s1 * s1)
       (format s1(31-22) dst(21-12) length(11-10) 000 0101011))`,
  );
  const { outcome } = await run(
    papers,
    `li t0, 9; sw t0, 0x204(zero); square 0x200, 0x300, 2; lw a0, 0x304(zero); ${EXIT}`,
  );
  expect(outcome.status).toBe(81);
});
