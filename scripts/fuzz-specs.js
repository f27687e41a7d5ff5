// Random valid pipelines and faulty programs, for the tests and for scripts/fuzz.js.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DEEPEST, RandomLayout, SHALLOWEST } from './fuzz-layouts.js';

const ROOT = join(import.meta.dirname, '..');
const tiny = readFileSync(join(ROOT, 'specs/tiny.adl'), 'utf8');
export const testSpec = (name) => readFileSync(join(ROOT, `test/specs/${name}.adl`), 'utf8');

/** `groups` covers each operation once: the first accesses memory, the second jumps, and the third calls the host. */
export const INSTRUCTION_SETS = {
  tiny: {
    text: `(RegisterFile reg (size 16) (zero r0) (prefix r))\n${tiny.slice(tiny.indexOf('# Instruction set'))}`,
    files: ['reg'],
    groups: ['memOps', 'branchOps jalr', 'hostOps', 'mul', 'add sub', 'xor slt lui', 'addi'],
    slow: ['mul', 'add', 'load', 'store', 'branchOps', 'putc'],
    wordSizes: [32],
    instructionSize: 32,
  },
  rv32im: {
    text: readFileSync(join(ROOT, 'specs/isa/rv32im.adl'), 'utf8'),
    files: ['x'],
    groups: [
      'loadOps storeOps',
      'branchOps jal jalr',
      'ecall ebreak fence fence.i',
      'mulOps',
      'divOps',
      'aluOps',
      'immediateOps shiftOps upperOps',
    ],
    slow: ['mulOps', 'divOps', 'loadOps', 'storeOps', 'branchOps', 'ecall'],
    wordSizes: [32],
    instructionSize: 32,
    writesLast: true,
  },
  awkward: {
    text: testSpec('awkward'),
    files: ['r', 'carry', 'acc'],
    groups: [
      'memoryOps pop ret',
      'branchOps',
      'hostOps',
      'mac take',
      'divs divw',
      'addc swap movc',
      'sar chk set',
    ],
    slow: ['divs', 'divw', 'mac', 'memoryOps', 'pop', 'hostOps'],
    wordSizes: [16, 32],
    instructionSize: 16,
    jumpsThroughMemory: true,
  },
};

INSTRUCTION_SETS.traps = {
  ...INSTRUCTION_SETS.tiny,
  text: `${INSTRUCTION_SETS.tiny.text}\n${testSpec('traps')}`,
  groups: [
    'memOps doubleOps',
    'branchOps jalr',
    'hostOps',
    'mul',
    'add sub controlOps',
    'xor slt lui',
    'addi',
  ],
  writesLast: true,
  check: '(if (stores && address == fence && fence != 0) throw fenced(word))',
};

INSTRUCTION_SETS.annuls = {
  ...INSTRUCTION_SETS.traps,
  text: `${INSTRUCTION_SETS.traps.text}\n${testSpec('annuls')}`,
  groups: INSTRUCTION_SETS.traps.groups.map((group, at) => group + ([' rangeOps', ' annulOps'][at] ?? '')),
  delaySlots: 1,
};

INSTRUCTION_SETS.windows = {
  ...INSTRUCTION_SETS.tiny,
  text: `${testSpec('windows')}\n${tiny.slice(tiny.indexOf('# Instruction set'))}`,
  files: ['file', 'cursor'],
  groups: [
    'memOps listOps swap',
    'branchOps jalr',
    'hostOps',
    'mul',
    'add sub windowOps',
    'xor slt lui',
    'addi',
  ],
  slow: [...INSTRUCTION_SETS.tiny.slow, 'listOps', 'save'],
  jumpsThroughMemory: true,
};

INSTRUCTION_SETS.lengths = {
  text: testSpec('lengths'),
  files: ['r'],
  groups: ['memoryOps', 'jumpOps', 'hostOps', 'longOps', 'shortOps', 'packedOps'],
  slow: ['memoryOps', 'jumpOps', 'longOps'],
  wordSizes: [16, 32],
  instructionSize: 32,
  delaySlots: 0,
  fetchesFirst: true,
};

function declarations(random, isa, { units }) {
  const attributes = new Map();
  return units.map((unit) => {
    const { kind, name, groups, isTrunk, original } = unit;
    const odds = kind === 'FetchUnit' ? 0 : kind !== 'ExecUnit' ? 0.05 : isTrunk ? 0.25 : 0.12;
    const slow = isa.slow.filter(() => random.chance(odds));
    const timings = slow.map((group) => ` (${group} ${random.pick([2, 2, 3, 4, 6, 11])})`).join('');
    const finishes =
      kind === 'ExecUnit' && random.chance(0.4) ? ` (finishes ${random.pick(['all', ...isa.slow])})` : '';
    const opcodes = isTrunk ? '' : ` (opcodes ${groups.join(' ')})`;
    const usual = random.chance(original || !isTrunk ? 0.15 : 0.08) ? random.pick([2, 2, 5]) : 1;
    attributes.set(
      unit,
      attributes.get(original) ??
        `(timing (all ${isTrunk ? Math.min(usual, 2) : usual})${timings})${finishes}${opcodes}`,
    );
    // The derived condition, spelt out. At a fork it would lose the arbitration that wait states need.
    const stall =
      isTrunk && kind !== 'DecodeUnit' && kind !== 'ExecUnit' && random.chance(0.05)
        ? ' (stall data || blocked)'
        : '';
    const check = isa.check && unit === units.at(-1) ? ` (exceptions ${isa.check})` : '';
    return `(${kind} ${name} ${attributes.get(unit)}${stall}${check})`;
  });
}

function dataPaths(random, isa, layout) {
  const { units } = layout;
  const trunk = units.filter(({ isTrunk }) => isTrunk);
  const last = units.at(-1);
  const from = (list, first) => list.filter((unit) => units.indexOf(unit) >= units.indexOf(first));
  const fetching = units.filter(({ kind }) => kind === 'FetchUnit');
  const executing = units.find(({ kind }) => kind === 'ExecUnit');
  const mayRead = units.slice(fetching.length, units.indexOf(executing) + 1).filter(({ isTrunk }) => isTrunk);
  const readers = isa.files.map(() => random.pick(mayRead));
  const lastReader = units.findLast((unit) => readers.includes(unit));

  const [accessing, jumping] = isa.groups.map((group) => layout.routeOf(group));
  const port = random.pick(
    from(accessing, executing).filter((unit) => !isa.jumpsThroughMemory || unit !== last),
  );
  const sure = random.pick(from(jumping, lastReader));
  const resolvers = new Set([sure]);
  if (random.chance(0.7))
    resolvers.add(random.pick(units.slice(fetching.length).filter(({ isTwin }) => !isTwin)));
  if (isa.jumpsThroughMemory) resolvers.add(random.pick(from(accessing, port).slice(1)));

  const limited = (may) => (may && random.chance(0.15) ? ' (ports 1)' : '');
  const files = isa.files.flatMap((file, at) => {
    const writer = isa.writesLast || random.chance(0.7) ? last : random.pick(from(trunk, port));
    const early = Array.from({ length: random.pick([0, 0, 0, 0, 1, 2, 4]) }, () =>
      random.pick(from(units, executing)),
    );
    return [
      `(${file} ${readers[at].name}${limited(true)})`,
      ...[...new Set([writer, ...early])].map(
        (unit) => `(${unit.name} ${file}${limited(unit !== readers[at])})`,
      ),
    ];
  });
  return [
    `(pc ${units[0].name}) (${(isa.fetchesFirst ? units[0] : random.pick(fetching)).name} M) (${port.name} M)`,
    ...files,
    ...[...resolvers].map(({ name }) => `(${name} pc)`),
  ];
}

export function bypasses(random, { units }) {
  const density = random.pick([0, 0.3, 0.6, 1]);
  const decoded = units.filter(({ kind }) => kind !== 'FetchUnit');
  const sources = units.slice(units.findIndex(({ kind }) => kind === 'ExecUnit'));
  return sources.flatMap((from) =>
    decoded
      .filter((to) => (units.indexOf(to) <= units.indexOf(from) || !to.isTrunk) && random.chance(density))
      .map((to) => `(${from.name} ${to.name})`),
  );
}

/** `random` has `below`, `chance` and `pick`. */
export function randomSpec(
  random,
  name = random.pick(Object.keys(INSTRUCTION_SETS)),
  isLinear = random.chance(0.3),
  depth = undefined,
) {
  const isa = INSTRUCTION_SETS[name];
  const layout = new RandomLayout(random, isa.groups, {
    isLinear,
    needsWriteBack: isa.jumpsThroughMemory,
    depth,
  });
  const delaySlots = isa.delaySlots ?? (random.chance(0.35) ? random.pick([1, 1, 1, 2, 3, 5]) : 0);
  const memory = `(latency ${random.pick([1, 1, 1, 2, 3])}) (misaligned ${random.pick(['trap', 'perform'])}) (ports ${random.pick([1, 2, 2, 2, 2])})`;
  return [
    `(architecture fuzzed (wordsize ${random.pick(isa.wordSizes)}) (instructionsize ${isa.instructionSize}) (endian ${random.pick(['little', 'big'])}))`,
    `(PC pc (reset 1024) (delay ${delaySlots}))`,
    `(SRAM M (size 0x8000) ${memory})`,
    ...declarations(random, isa, layout),
    layout.text,
    `(completion ${random.chance(0.3) ? 'any' : 'in_order'})`,
    `(dtpaths ${dataPaths(random, isa, layout).join(' ')})`,
    `(bypass ${bypasses(random, layout).join(' ')})`,
    '',
    // Writes cannot take turns in the unit that reads, which a file's own limit would ask of it.
    isLinear || random.chance(0.7)
      ? isa.text
      : isa.text.replace(/\(RegisterFile \w+/, `$& (ports (write ${random.pick([1, 1, 2])}))`),
  ].join('\n');
}

/** The spec of a seed. Chance seldom gives the extremes of depth, so some seeds ask for them. */
export function specOfSeed(random, seed, isa = undefined) {
  if (seed % 25 === 0) return randomSpec(random, isa, undefined, DEEPEST);
  // A jump through memory needs a unit after the load.
  if (seed % 25 === 1 && !isa)
    return randomSpec(random, random.pick(['tiny', 'rv32im', 'traps']), true, SHALLOWEST);
  return randomSpec(random, isa);
}

/** A program with some of the control unit's inputs raised as it runs, now and then several at once. */
export function interrupted(program, { isa }, random) {
  const inputs = isa.control?.inputs ?? [];
  const interrupts = Array.from({ length: inputs.length > 0 ? 6 : 0 }, () => 1 + random.below(300)).flatMap(
    (cycle) => inputs.filter(() => random.chance(0.5)).map((input) => ({ input, cycle })),
  );
  return { ...program, interrupts };
}

/** A program with some bits flipped, so that it most likely raises an exception somewhere. */
export function damaged({ name, image, interrupts }, random) {
  const [segment] = image.segments;
  const bytes = segment.bytes.slice();
  for (let flips = 0; flips < 40; flips++) bytes[random.below(bytes.length)] ^= 1 << random.below(8);
  return { name: `${name}, damaged`, interrupts, image: { ...image, segments: [{ ...segment, bytes }] } };
}
