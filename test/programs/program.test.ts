import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { assemble } from '../../templates/sim/runtime/assembler/assembler.js';
import { formatHex } from '../../templates/sim/runtime/hex.js';
import { ProgramError } from '../../templates/sim/runtime/image.js';
import { checkImage, readProgram, writeProgram } from '../../templates/sim/runtime/program.js';
import { gcc, objcopy, qemu, withFiles } from './gnu.js';
import { toHex } from './helpers.js';
import { rv32, tiny } from './shipped-targets.js';
import { narrow, wide } from './toy-targets.js';

const SOURCE = `
  .globl _start, tohost
  nop
  _start: lw a0, tohost; lw a1, zeros; add a0, a0, a1; li a7, 93; ecall
  .data; tohost: .word 42
  .bss; zeros: .zero 0x2000
`;
const elf = gcc('a.s', SOURCE, '-Wl,-Ttext=0x10000,-Tdata=0x20000');
const cSource = readFileSync('test/programs/fixtures/compiled.c');

const text = (content) => Buffer.from(content);
const segment = (address, bytes, size = bytes.length) => ({
  address,
  bytes: Uint8Array.from(bytes),
  size,
  executable: true,
});
const imageOf = (entry, ...segments) => ({ entry, segments, symbols: new Map() });
const contents = ({ segments }) => segments.map(({ address, bytes }) => [address, toHex(bytes)]);

function patched(offset, ...bytes) {
  const copy = elf.slice();
  copy.set(bytes, offset);
  return copy;
}

describe('reading ELF', () => {
  test.each(['a.out', 'a.s', 'a.bin', 'a'])('a file named %s is known by its content', (name) => {
    const { entry, symbols } = readProgram(elf, name, rv32);
    expect([entry, symbols.get('tohost')]).toEqual([0x10004, 0x20000]);
  });

  test('a segment is larger in memory than in the file by its zeros', () => {
    const data = readProgram(elf, 'a', rv32).segments.at(-1);
    expect([data.address, toHex(data.bytes), data.size]).toEqual([0x20000, '2a000000', 0x2004]);
  });

  test('a stripped file loads the same', () => {
    const stripped = gcc('a.s', SOURCE, '-Wl,-Ttext=0x10000,-Tdata=0x20000', '-s');
    expect(contents(readProgram(stripped, 'a', rv32)).slice(1)).toEqual(
      contents(readProgram(elf, 'a', rv32)).slice(1),
    );
  });

  test('damage anywhere gives an image or a message', () => {
    const offset = fc.oneof(
      fc.nat(150),
      fc.nat(700).map((back) => elf.length - 1 - back),
    );
    const property = fc.property(offset, fc.nat(255), (at, byte) => {
      try {
        expect(readProgram(patched(at, byte), 'a', rv32).segments).not.toEqual([]);
      } catch (error) {
        expect(error).toBeInstanceOf(ProgramError);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
  });
});

describe('a wrong file is named for what it is', () => {
  const firstProgramHeader = 52;

  test.each([
    ['a.c', cSource, 'is C source'],
    ['a.s', cSource, 'is C source'],
    ['a.bin', cSource, 'is C source'],
    [
      'x86',
      patched(18, 3, 0),
      'is a 32-bit little-endian ELF file for x86, but rv32im takes a 32-bit little-endian ELF file for RISC-V',
    ],
    [
      'wide',
      gcc('a.s', SOURCE, '-march=rv64im', '-mabi=lp64'),
      'is a 64-bit little-endian ELF file for RISC-V',
    ],
    ['big', gcc('a.s', SOURCE, '-mbig-endian', '-c'), 'is a 32-bit big-endian ELF file for RISC-V'],
    ['a.o', gcc('a.s', SOURCE, '-c'), 'is a relocatable object file'],
    ['dynamic', patched(firstProgramHeader, 3, 0, 0, 0), 'is dynamically linked'],
    ['a.so', patched(16, 3), 'is a shared library'],
    ['short', elf.subarray(0, 30), 'is a truncated ELF file'],
    ['half', elf.subarray(0, 4100), 'is a truncated ELF file'],
    ['a.bin', text(''), 'is empty'],
    ['a.s', text('# nothing\n'), 'is empty'],
    ['a.s', objcopy(elf, 'binary'), 'is binary data, not assembly source'],
    ['a.hex', objcopy(elf, 'ihex'), 'is an Intel HEX file'],
    ['a.hex', objcopy(elf, 'srec'), 'is a Motorola S-record file'],
    ['tiny.adl', readFileSync('specs/tiny.adl'), 'is an architecture description'],
    ['lib.a', text('!<arch>\n'), 'is a library archive'],
    ['notes.txt', text('nop'), 'is text of no known kind'],
  ])('%s (%#)', (name, bytes, message) => {
    expect(() => readProgram(bytes, name, rv32)).toThrow(`${name} ${message}`);
  });

  test('assembly that quotes C is still assembly', () => {
    expect(() => readProgram(text('/*\nint main() {\n*/\nnpo'), 'a.s', rv32)).toThrow(
      "unknown instruction 'npo'",
    );
  });
});

describe('segments', () => {
  test('one outside the memory is an error that names both ranges', () => {
    expect(() => checkImage(imageOf(0, segment(0xfffe, [1], 4)), tiny)).toThrow(
      'segment at 0x0000fffe..0x00010001, outside the memory M at 0x00000000..0x0000ffff',
    );
    expect(() => readProgram(new Uint8Array(65537), 'a.bin', tiny)).toThrow('outside the memory');
  });

  test('an empty one is ignored, wherever it is', () => {
    const image = imageOf(0, segment(0xfffc, [1, 2, 3, 4]), segment(0x90000000, []));
    expect(() => checkImage(image, tiny)).not.toThrow();
    expect(writeProgram(image, 'bin', tiny)).toHaveLength(0x10000);
  });
});

describe('raw images', () => {
  const readHex = (content, target = rv32) => contents(readProgram(text(content), 'a.hex', target));

  test.each([
    ['A.BIN', Uint8Array.of(0x13, 0, 0, 0)],
    ['a.Hex', text('00000013')],
    ['a.ASM', text('nop')],
    ['a.S', text('nop')],
  ])('%s loads at the reset address', (name, bytes) => {
    expect(contents(readProgram(bytes, name, rv32))).toEqual([[0x10000, '13000000']]);
  });

  test('.hex has comments, underscores and row addresses, and the later value wins', () => {
    expect(readHex('// head\ndead_BEEF /* two\n*/ 1//x\n@10 2 @1 3')).toEqual([
      [0x10000, 'efbeadde03000000'],
      [0x10040, '02000000'],
    ]);
  });

  test('the bytes that objcopy -O verilog writes load where they were linked', () => {
    expect(readHex(objcopy(elf, 'verilog'))).toEqual(contents(readProgram(elf, 'a', rv32)).slice(1));
    expect(readHex('@0 13 00 @8 ff')).toEqual([
      [0x10000, '1300'],
      [0x10008, 'ff'],
    ]);
  });

  test.each([
    ['0\n 12345678g', "a.hex:2:2: error: expected hexadecimal digits, found '12345678g'"],
    ['0x13', "leave out the '0x'"],
    ['123456789', 'wider than a row of M'],
    ['@40000000 0', 'past the end of the 32-bit address space'],
    ['0 /* 1', 'this comment has no end'],
  ])('the .hex file %j is refused', (content, message) => expect(() => readHex(content)).toThrow(message));

  test('formatHex takes segments that are unaligned, share a row or lie below the reset address', () => {
    const image = imageOf(0, segment(0x10005, [1, 2], 64), segment(0x10007, [3, 4]), segment(0xffff, [5, 6]));
    expect(formatHex(image, rv32)).toBe('@0\n00000006\n03020100\n00000004\n@3fffffff\n05000000\n');
    expect(readHex(formatHex(image, rv32))).toEqual([[0xfffc, '00000005060000000001020304000000']]);
  });

  test('rows are in the byte order of the processor', () => {
    expect(formatHex(imageOf(0x100, segment(0x102, [1, 2])), wide)).toBe('@1\n0102\n');
  });
});

describe('writing', () => {
  test.each(
    [rv32, tiny, wide, narrow].flatMap((target) =>
      ['bin', 'hex', 'elf'].map((format) => ({ target, format })),
    ),
  )('$format for $target.name reads back', ({ target, format }) => {
    const written = writeProgram(assemble('.byte 1, 2, 3, 4, 5, 6, 7, 8', target), format, target);
    expect(contents(readProgram(written, `a.${format}`, target))).toEqual([
      [target.resetAddress, '0102030405060708'],
    ]);
  });

  test('an ELF file runs under qemu, and binutils read it without complaint', () => {
    const written = writeProgram(assemble(SOURCE, rv32), 'elf', rv32);
    expect(qemu(written).status).toBe(42);
    const report = withFiles(
      { written },
      ({ tool }) => tool('readelf', '-a', '-W', 'written') + tool('nm', 'written'),
    );
    expect(report).toMatch(/00010004 T _start\n00010020 D tohost\n00010024 B zeros/);
    expect(report).not.toMatch(/warning|error|corrupt/i);
  });

  test.each([
    [imageOf(0x10004, segment(0x10000, [1])), 'the entry point is 0x00010004'],
    [imageOf(0x10000, segment(0x100, [1])), 'the segment at 0x00000100..0x00000100 lies below it'],
    [imageOf(0x10000, segment(0x80010000, [1])), 'a gap of 2048 MiB'],
  ])('a raw image cannot hold case %#', (image, message) => {
    for (const format of ['bin', 'hex']) expect(() => writeProgram(image, format, rv32)).toThrow(message);
  });
});
