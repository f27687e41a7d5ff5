import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { assemble } from '../../templates/sim/runtime/assembler/assembler.js';
import { disassemble, disassembleWord, formatListing } from '../../templates/sim/runtime/disassembler.js';
import { formatHex } from '../../templates/sim/runtime/hex.js';
import { readProgram } from '../../templates/sim/runtime/program.js';
import { gcc, gnuBytes } from './gnu.js';
import { bytesOf, toHex } from './helpers.js';
import { rv32, tiny } from './shipped-targets.js';

const bytesOfWords = (words) => toHex(Uint32Array.from(words).buffer);

function legalWords({ syntax }) {
  const noise = [0, -1, ...fc.sample(fc.integer(), { seed: 1, numRuns: 100, unbiased: true })];
  return syntax.instructions.flatMap(({ mask, match }) =>
    noise.map((bits) => ((bits & ~mask) | match) >>> 0),
  );
}

test.each([
  [0x00b50533, 'add a0, a0, a1'],
  [0xffc12503, 'lw a0, -4(sp)'],
  [0x12345537, 'lui a0, 0x12345'],
  [0x00b50463, 'beq a0, a1, . + 8'],
  [0xff9ff06f, 'jal zero, . - 8'],
  [0x0ff0000f, 'fence iorw, iorw'],
  [0x8330000f, '.word 0x8330000f # fence rw, rw'],
  [0x02051513, '.word 0x02051513'], // slli by 32 is reserved
  [0, '.word 0x00000000'],
])('%d reads as %s', (word, text) => expect(disassembleWord(rv32.syntax, word)).toBe(text));

test.each([rv32, tiny])('every legal word of $name assembles back', (target) => {
  const words = legalWords(target);
  const lines = words.map((word) => disassembleWord(target.syntax, word));
  expect(lines.filter((line) => line.startsWith('.') && !line.includes('# fence'))).toEqual([]);
  expect(bytesOf(lines.join('\n'), target)).toBe(bytesOfWords(words));
});

test('GNU as reads the same text as the same words', () => {
  const words = legalWords(rv32).filter((word) => !disassembleWord(rv32.syntax, word).includes('none'));
  const source = words.map((word) => `${disassembleWord(rv32.syntax, word)}\n`).join('');
  expect(gnuBytes(source, 0x200000)).toBe(bytesOfWords(words));
});

test('a listing has labels, and each address and word in a comment', () => {
  const image = assemble('top: j 1f; j top; 1: j . + 64; .data; text: .ascii "hello"', rv32);
  expect(
    formatListing(image, rv32)
      .split('\n')
      .map((line) => line.replace(/ +/g, ' ').trim()),
  ).toEqual([
    '.text',
    '.address 0x00010000',
    'top:',
    'jal zero, .L_10008 # 00010000: 0080006f',
    'jal zero, top # 00010004: ffdff06f',
    '.L_10008:',
    'jal zero, . + 64 # 00010008: 0400006f',
    '',
    '.data',
    '.address 0x0001000c',
    'text:',
    '.word 0x6c6c6568 # 0001000c: 6c6c6568',
    '.byte 0x6f # 00010010: 6f',
    '',
  ]);
});

test.each(['-O2', '-Wl,-Ttext=0x100,-Tdata=0x80000001'])(
  'the listing of an ELF file built with %s gives its image',
  (flag) => {
    const image = readProgram(
      gcc('a.c', readFileSync('test/programs/fixtures/compiled.c'), flag),
      'a.out',
      rv32,
    );
    const again = assemble(formatListing(image, rv32), rv32);
    const end = ({ segments }) => Math.max(...segments.map(({ address, size }) => address + size));
    expect(formatHex(again, rv32)).toBe(formatHex(image, rv32));
    expect([again.entry, end(again)]).toEqual([image.entry, end(image)]);
    expect(disassemble(image, rv32).find(({ label }) => label === 'forward').text).toMatch(/^addi /);
  },
);
