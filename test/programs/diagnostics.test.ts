import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { assemble } from '../../templates/sim/runtime/assembler/assembler.js';
import { messagesOf, problemsOf } from './helpers.js';
import { rv32, tiny } from './shipped-targets.js';

test('a diagnostic has the place, the source line, the cause and the nearest name', () => {
  expect(() => assemble('loop: nop\n\tj lop\n', rv32, 'a.s')).toThrow(
    [
      "a.s:2:4: error: undefined symbol 'lop'",
      '     j lop',
      '       ^^^',
      "    hint: did you mean 'loop'?",
    ].join('\n'),
  );
});

test('one run reports every independent mistake, in order, and no consequence of one', () => {
  const source = [
    'j nowhere',
    'adid a0, a0, 1',
    'x = 1 / 0',
    'li a0, x',
    'y = x',
    '.word y',
    '.wrod 1',
    'addi a0, a0, 4096',
  ];
  expect(problemsOf(source.join('\n'), rv32).map(({ line }) => line)).toEqual([1, 2, 3, 7, 8]);
});

test.each([
  ['auicp a0, 1', "unknown instruction 'auicp'", "did you mean 'auipc'?"],
  ['add a0, a1, zreo', /^expected a name from 'x' .*found 'zreo'/, "did you mean 'zero'?"],
  ['add a0, a1', "expected ',', found the end of the statement", "write 'add rd, rs1, rs2'"],
  ['addi a0, a0, a1', "undefined symbol 'a1'", "a number or a label goes here: write 'addi rd, rs1, imm'"],
  ['lui a0, %high(1)', "unknown modifier '%high'", "did you mean '%hi'?"],
  ['.wrod 1', "unknown directive '.wrod'", "did you mean '.word'?"],
  ['.incbin "x"', "the directive '.incbin' is not supported"],
  ['addi a0, a0, 2048', '2048 is out of range: it must be in -2048..2047'],
  ['slli a0, a0, 32', '32 is out of range: it must be in 0..31'],
  ['li a0, 1 << 32', '4294967296 is out of range: it must be in -2147483648..4294967295'],
  ['beqz a0, . + 3', 'the distance 3 is misaligned: it must be a multiple of 2 in -4096..4094'],
  ['j . + 0x100000', 'the distance 1048576 is out of range: it must be a multiple of 2 in -1048576..1048574'],
  ['a: j a + a', 'this is neither an address nor a distance'],
  ['.byte 256', '256 is out of range: it must be in -256..255'],
  ['.word 09', "'09' is not an integer", 'a leading 0 means octal'],
  ['.quad 0x10000000000000000', "'0x10000000000000000' does not fit in 64 bits"],
  ['.word (1', "expected ')', found the end of the statement"],
  ['.ascii "abc', 'this string has no closing quote'],
  ['.ascii "\\q"', "unknown escape '\\q'"],
  ['nop /* never', 'this comment has no end'],
  ['a:\na:', "'a' is already defined, on line 1"],
  ['.equiv a, 1\n.set a, 2', "'a' is already defined, on line 1"],
  ['a = a + 1', "'a' is defined in terms of itself"],
  ['j 1b; 1:', "there is no label '1:' before this"],
  ['nop; .org 2', 'cannot move back from offset 4 of the section to offset 2'],
  ['.balign 3', 'the alignment must be a power of two up to 2^31, not 3'],
  ['.bss; .word 1', "section '.bss' holds only zeros", 'put this in .data or .text'],
  ['nop; .data; .address 0x10002; .word 1', /^section '.data' .* overlaps '.text'/],
  ['.if later\n.endif\nlater = 1', "'later' has no value yet", 'define it before this line'],
  ['a: li a0, n; .rept . - a; .endr; n = 0x12345', /depends on addresses that are settled later/],
  ['.if 1', 'this has no .endif'],
  ['.else', '.else without .if'],
  ['.rept 2\nnop', 'this has no .endr'],
  ['.rept 3\nbad\n.endr', "unknown instruction 'bad'", expect.any(String)],
  ['.macro m a:req\n.endm\nm', "macro 'm' needs a value for 'a'"],
  ['.macro m a\n.endm\nm 1, 2', "too many arguments: macro 'm' takes 1"],
  ['.error "stop"', 'stop'],
])('%j is refused', (source, message, hint = undefined) => {
  const problems = problemsOf(source, rv32);
  expect(problems.map((each) => each.message)).toEqual([
    message instanceof RegExp ? expect.stringMatching(message) : message,
  ]);
  expect(problems[0].hint).toEqual(hint);
});

test('a mistake in a macro is placed at its use, and names the line of the body', () => {
  expect(problemsOf('.macro inc r\naddi \\r, \\r, 1\n.endm\ninc r1\n  inc r16', tiny)).toMatchObject([
    {
      line: 5,
      column: 3,
      message: expect.stringContaining("found 'r16' (in 'addi r16, r16, 1', from line 2)"),
    },
  ]);
});

test('a .S file that needs the C preprocessor is refused', () => {
  expect(problemsOf('nop\n#ifdef FAST\nnop\n#endif', rv32, 'a.S')).toMatchObject([
    { line: 2, message: expect.stringContaining('C preprocessor') },
  ]);
});

describe('limits', () => {
  test.each([
    ['deep parentheses', `.word ${'('.repeat(100_000)}`, /nest at most 200 deep/],
    ['deep negation', `li a0, ${'-'.repeat(100_000)}1`, /nest at most 200 deep/],
    ['an endless sum', `.word 1${'+1'.repeat(100_000)}`, /at most 1000 operators/],
    ['an endless number', `.word ${'9'.repeat(1_000_000)}`, /does not fit in 64 bits/],
    ['a macro that uses itself', '.macro m\nm\nm\n.endm\nm', /nest at most 200 deep/],
    ['an argument that doubles', '.macro m a\nm \\a\\a\\a\\a\n.endm\nm xxxx', /at most 4 MiB/],
    [
      'a long text, repeated',
      `.rept 1000\n.ident "${'a'.repeat(100_000)}"\n.endr`,
      /expand to more than 64 MiB/,
    ],
    ['an endless line', `.ascii "${'a'.repeat(5_000_000)}"`, /at most 4 MiB/],
    ['a huge repeat', '.rept 1 << 40\nnop\n.endr', /at most 2000000 statements/],
    ['a huge image', '.space 1 << 30, 1', /image would hold 1024 MiB/],
    ['a huge fill', '.fill 1 << 32, 8, 1', /past the end of the 32-bit address space/],
    ['a size that feeds on itself', 'a: .space b - a + 1; b:', /does not settle/],
  ])('%s is refused', (_, source, message) =>
    expect(messagesOf(source, rv32)).toEqual([expect.stringMatching(message)]),
  );

  test('the deepest expression within the deepest macro fits the stack', () => {
    const expression = `${'1||1&&1==1+1|1*('.repeat(160)}1${')'.repeat(160)}`;
    const source = `.macro m n\n.if \\n\nm (\\n-1)\n.else\nli a0, ${expression}\n.endif\n.endm\nm 190`;
    expect(assemble(source, rv32).segments[0].size).toBe(4);
  });

  test('a file of nothing but mistakes is cut short', () => {
    expect(messagesOf('bad\n'.repeat(5000), rv32).slice(1000)).toEqual([
      expect.stringContaining('too many errors'),
    ]);
  });

  test('a large reservation costs nothing', () => {
    expect(assemble('.bss; .zero 0xf0000000', rv32).segments).toMatchObject([
      { size: 0xf0000000, bytes: { length: 0 } },
    ]);
  });

  test('a long program takes time in proportion', () => {
    const block = '1: beqz a0, 1f; li a1, 1f - 1b + count; count = count + 1\n';
    const started = performance.now();
    expect(assemble(`count = 0\n${block.repeat(20_000)}1:`, rv32).symbols.get('count')).toBe(20_000);
    expect(performance.now() - started).toBeLessThan(30_000);
  });

  test('any jumble of words gives an image or diagnostics with places', () => {
    const word = fc.constantFrom(
      ...'\n \n \n ; , , ( ) : = . - % " \' \\ # /* */ { 0 1 1: 1b 1f 4096 a a: a0 li j lw beq %lo m \\a'.split(
        ' ',
      ),
      ...'.macro .endm .exitm .rept .irp .endr .if .else .endif .set .org .align .fill .comm .word .ascii .bss .section .address'.split(
        ' ',
      ),
    );
    const property = fc.property(fc.array(word, { maxLength: 30, size: 'max' }), (parts) => {
      for (const { column, sourceLine } of problemsOf(parts.join(' '), rv32)) {
        expect(column).toBeLessThanOrEqual(sourceLine.length + 1);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });
});
