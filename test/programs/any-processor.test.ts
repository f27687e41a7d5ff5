import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { assemble } from '../../templates/sim/runtime/assembler/assembler.js';
import { disassembleWord, formatListing } from '../../templates/sim/runtime/disassembler.js';
import { readProgram } from '../../templates/sim/runtime/program.js';
import { bytesOf, messagesOf, toHex } from './helpers.js';
import { narrow, wide } from './toy-targets.js';

describe('patterns', () => {
  test.each([
    ['ld r1, [r2, #5]', '2605'],
    ['LD R1,[$SP,#-1] # a comment', '27ff'],
    ['  #a comment at the start of a line\nnop #', '01'],
    ['pop r2+', '06'],
    ['ld r1, 1+2+r2', '3603'],
    ['mov r1, r2', '66'],
    ['r2: mov r1, r2', '66'],
    ['even 6', '4003'],
  ])('%j assembles to %s', (source, bytes) => expect(bytesOf(source, wide)).toBe(bytes));

  test('a form whose condition fails says so', () => {
    expect(messagesOf('even 3', wide)).toEqual(["'even' takes only operands for which (k & 1) == 0"]);
  });
});

describe('words', () => {
  test('.word is the machine word, in its byte order', () => {
    expect(bytesOf('.word 0x1234; .long 0x56789abc', wide)).toBe('123456789abc');
    expect(bytesOf('.word 0x12; .short 0x3456', narrow)).toBe('125634');
  });

  test('a number is reduced to the word before it is fitted', () => {
    expect(bytesOf('mov r0, 0xffff', wide)).toBe('40ff');
    expect(bytesOf('jmp -1', narrow)).toBe('c0ff');
    expect(messagesOf('mov r0, 0x10000', wide)).toEqual([
      '65536 is out of range: it must be in -32768..65535',
    ]);
  });

  test('code is padded with nop, or with zeros where there is none', () => {
    expect(bytesOf('pop r0+; .balign 4; pop r0+', wide)).toBe('0401010104');
    expect(bytesOf('inc r0; .balign 4; inc r0', narrow)).toBe('8000000080');
  });

  test('a program cannot outgrow the address space', () => {
    expect(messagesOf('.zero 255\njmp 0', narrow)).toEqual([
      'this goes past the end of the 8-bit address space',
    ]);
  });
});

describe('forms of several sizes', () => {
  test('a forward branch is short for as long as it can be', () => {
    expect(bytesOf('br 1f; .zero 125; 1:', wide).slice(0, 4)).toBe('107f');
    expect(bytesOf('br 1f; .zero 126; 1:', wide).slice(0, 8)).toBe('11000082');
  });

  test('a form that is short only while it is long settles on long', () => {
    expect(bytesOf('a: mov r0, 131 - (b - a); b:', wide)).toBe('5000007f');
  });

  test('a chain in which each growth causes the next settles', () => {
    const links = Array.from({ length: 300 }, (_, n) => `br l${n + 1}; .zero 61; l${n}: .zero 1`);
    const { symbols, segments } = assemble(`${links.join('\n')}\n.zero 200; l300:`, wide);
    expect(symbols.get('l299') - symbols.get('l0')).toBe(299 * 66);
    expect(toHex(segments[0].bytes.subarray(0, 4))).toBe('11000083');
  });

  test('a target keeps its meaning through a pseudo-instruction', () => {
    expect(bytesOf('clrbr r1, 1f; nop; 1:', wide)).toBe('4100100301');
    expect(bytesOf('clrbr r1, 5; nop', wide)).toBe('4100100301');
  });
});

describe('disassembly', () => {
  test.each([
    [0x06, 'pop r2+'],
    [0x27ff, 'ld r1, [r3, #-1]'],
    [0x10fe, 'br . - 2'],
    [0x11000200, 'br . + 512'],
    [0x11000002, '.4byte 0x11000002 # br . + 2'],
    [0xff, '.byte 0xff'],
  ])('%d reads as %s', (word, text) => expect(disassembleWord(wide.syntax, word)).toBe(text));

  test.each([wide, narrow])('the listing of any bytes assembles back on $name', (target) => {
    const byte = fc.oneof(fc.nat(255), fc.constantFrom(0, 0x10, 0x11, 0xff, 0x01, 0xc0));
    const property = fc.property(fc.array(byte, { minLength: 1, maxLength: 200, size: 'max' }), (bytes) => {
      const listing = formatListing(readProgram(Uint8Array.from(bytes), 'a.bin', target), target);
      expect(bytesOf(listing, target)).toBe(toHex(bytes));
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });
});
