import fc from 'fast-check';
import { expect, it } from 'vitest';
import { formatDiagnostic } from '../../generator/index.js';
import { behaving, check, TINY_TEXT } from './helpers.js';

const SETTINGS = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 240) };

const SPEC = `${TINY_TEXT}
(Register flag (width 1))
(dtpaths (flag Decode) (WriteBack flag))
(enum mode up down still)
(abi (elf 1) (stack r15 0xff00))
(function twice (v) v + v)
(opcode odd
  (operands (d reg (range r4 r7)) (m mode) (s reg/int9 (align 2) (select i)))
  (format 001000 d(25-24) m(23-22) i(21) xxxxx_00000000 s(7-0))
  (exceptions (if (s == 0) throw nothing(d)))
  (behavior let v = twice(s); if (m == 1) { d = M.s8[v]; flag = v[0] } else reg[m] = sext(v[7:0], 32)))
(modifier low (v) "v & 0xff")
(pseudo "li {d:reg}, {k}" (when "k < 256") "addi {d}, r0, %low({k})")`;

const PIECES = SPEC.replace(/#.*/g, '').match(/[\w.]+\s*|[^]\s*/g);
const ODDITIES = [
  '0 ',
  '1 ',
  '8 ',
  '16 ',
  '33 ',
  '64 ',
  '-1 ',
  '0xffffffffffffffffff ',
  '()',
  '"',
  '""',
  '\\',
  '\0',
  '😀',
  '__proto__ ',
  'constructor ',
];

function expectResultOrDiagnostics(text) {
  const { machine, diagnostics } = check(text);
  expect(machine === undefined).toBe(diagnostics.some(({ severity }) => severity === 'error'));
  for (const diagnostic of diagnostics) expect(formatDiagnostic(diagnostic)).toMatch(/^cpu\.adl:\d+:\d+: /);
}

it('starts from a sound spec', () => {
  expect(check(SPEC).diagnostics).toEqual([]);
});

it('gives a machine or diagnostics for any mutation of a spec', () => {
  const edit = fc.record({
    at: fc.noBias(fc.nat(PIECES.length - 1)),
    removed: fc.constantFrom(0, 1, 1, 1, 2, 4),
    added: fc.oneof(fc.constant(''), fc.constantFrom(...new Set(PIECES)), fc.constantFrom(...ODDITIES)),
  });
  fc.assert(
    fc.property(fc.array(edit, { minLength: 1, maxLength: 3 }), (edits) => {
      const pieces = [...PIECES];
      for (const { at, removed, added } of edits) pieces.splice(at, removed, added);
      expectResultOrDiagnostics(pieces.join(''));
    }),
    SETTINGS,
  );
});

it('gives a machine or diagnostics for any behaviour', () => {
  const fill = (shapes, ...parts) =>
    fc
      .tuple(fc.constantFrom(...shapes), ...parts)
      .map(([shape, ...texts]) => shape.replace(/\$(\d)/g, (_, at) => texts[at]));
  const operators = '+ - * / % & | ^ << >> < >= == && ||'.split(' ');
  const { statement } = fc.letrec((tie) => ({
    term: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(
        's1',
        'dst',
        'k',
        'pc',
        'r0',
        'r3',
        '0',
        '1',
        '-1',
        '7',
        '64',
        '0x80000000',
        '(1 << 63)',
        's1[0]',
        'k[7:0]',
        'M[s1]',
      ),
      fill(
        operators.map((operator) => `($0 ${operator} $1)`),
        tie('term'),
        tie('term'),
      ),
      fill(
        [
          '~$0',
          '!$0',
          '-$0',
          'signed($0)',
          'sext($0, 64)',
          'zext($0, $1)',
          'concat($0, $1)',
          '($0)[$1]',
          '($0)[3:1]',
          'reg[$0]',
          'M.s8[$0]',
          '($0 ? $1 : 3)',
          'write(1, $0, $1)',
        ],
        tie('term'),
        tie('term'),
      ),
    ),
    statement: fc.oneof(
      { maxDepth: 2 },
      fill(
        [
          'dst = $0',
          'r2 = $0',
          'pc = $0',
          'M[$0] = $1',
          'reg[k] = $0',
          'let k = $0',
          'throw odd($0)',
          'exit($0)',
          'putchar($0)',
          'refetch()',
        ],
        tie('term'),
        tie('term'),
      ),
      fill(
        ['$1; $2', 'if ($0) { $1 }', 'if ($0) { $1 } else { $2 }'],
        tie('term'),
        tie('statement'),
        tie('statement'),
      ),
    ),
  }));
  fc.assert(
    fc.property(statement, (text) => expectResultOrDiagnostics(behaving(text))),
    { ...SETTINGS, numRuns: SETTINGS.numRuns / 2 },
  );
});

it('gives a machine or diagnostics for any arrangement of units and paths', () => {
  const units = ['Decode', 'ALU', 'MEM', 'WriteBack'];
  const unit = fc.constantFrom(...units);
  fc.assert(
    fc.property(
      fc.shuffledSubarray(units, { minLength: 4 }),
      fc.tuple(unit, unit, unit, unit),
      (order, [reader, resolver, port, writer]) =>
        expectResultOrDiagnostics(
          TINY_TEXT.replace(/\(pipeline .*/, `(pipeline Fetch ${order.join(' ')})`).replace(
            /\(reg Decode.*/,
            `(reg ${reader}) (${resolver} pc) (${port} M) (${writer} reg))`,
          ),
        ),
    ),
    { ...SETTINGS, numRuns: SETTINGS.numRuns / 4 },
  );
});
