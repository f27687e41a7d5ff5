// Processors that no shipped spec resembles: other word sizes, byte orders, lengths and punctuation.

const registers = { name: 'r', spellings: [['r0'], ['r1'], ['r2'], ['r3', '$sp']] };

export const register = (name, at = 0) => ({
  name,
  type: { kind: 'name', set: 'r' },
  fields: [{ from: 0, at, width: 2 }],
});

export const number = (name, width, options = {}) => ({
  name,
  type: { kind: 'number', width, signed: true, relative: false, align: 1, ...options },
  fields: [{ from: 0, at: 0, width }],
});

export const anything = (name) => ({ name, type: { kind: 'expression' } });

function instruction(mnemonic, pattern, bytes, match, operands = []) {
  const bits = operands.flatMap(({ fields }) => fields).map(({ at, width }) => (2 ** width - 1) * 2 ** at);
  return {
    mnemonic,
    pattern,
    operands,
    bytes,
    match,
    mask: bits.reduce((mask, field) => mask - field, 256 ** bytes - 1),
  };
}

export const pseudo = (mnemonic, pattern, operands, expansion, when?) => ({
  mnemonic,
  pattern,
  operands,
  expansion,
  when,
});

function target(name, resetAddress, syntax) {
  const memory = { name: 'M', base: 0, size: 2 ** syntax.wordSize, rowBytes: syntax.wordSize / 8 };
  return {
    name,
    resetAddress,
    memory,
    elfMachine: 0,
    syntax: { pseudos: [], modifiers: [], nameSets: [registers], ...syntax },
  };
}

/** 16 bits, big-endian, with instructions of 1, 2 and 4 bytes. */
export const wide = target('wide', 0x100, {
  wordSize: 16,
  littleEndian: false,
  instructions: [
    instruction('nop', '', 1, 0x01),
    instruction('pop', '{s}+', 1, 0x04, [register('s')]),
    instruction('br', '{k}', 2, 0x1000, [number('k', 8, { relative: true })]),
    instruction('br', '{k}', 4, 0x11000000, [number('k', 16, { relative: true })]),
    instruction('ld', '{d}, [{s}, #{k}]', 2, 0x2000, [register('d', 10), register('s', 8), number('k', 8)]),
    instruction('ld', '{d}, {k}+{s}', 2, 0x3000, [register('d', 10), register('s', 8), number('k', 8)]),
    instruction('mov', '{d}, {k}', 2, 0x4000, [register('d', 8), number('k', 8)]),
    instruction('mov', '{d}, {k}', 4, 0x50000000, [register('d', 16), number('k', 16)]),
    instruction('mov', '{d}, {s}', 1, 0x60, [register('d', 2), register('s')]),
  ],
  pseudos: [
    pseudo('clrbr', '{d}, {to}', [register('d'), anything('to')], ['mov {d}, 0', 'br {to}']),
    pseudo('even', '{k}', [anything('k')], ['mov r0, %half({k})'], '(k & 1) == 0'),
  ],
  modifiers: [{ name: 'half', parameter: 'v', expression: 'v / 2' }],
});

/** 8 bits, little-endian, without a `nop`. */
export const narrow = target('narrow', 0, {
  wordSize: 8,
  littleEndian: true,
  instructions: [
    instruction('inc', '{d}', 1, 0x80, [register('d')]),
    instruction('jmp', '{k}', 2, 0x00c0, [
      { ...number('k', 8, { signed: false }), fields: [{ from: 0, at: 8, width: 8 }] },
    ]),
  ],
});
