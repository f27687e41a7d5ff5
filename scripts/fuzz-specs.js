// Random valid linear pipelines and faulty programs, for the tests and for scripts/fuzz.js.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

const ROOT = join(import.meta.dirname, '..');
const tiny = readFileSync(join(ROOT, 'specs/tiny.adl'), 'utf8');

const INSTRUCTION_SETS = {
  tiny: {
    text: `(RegisterFile reg (size 16) (zero r0) (prefix r))\n${tiny.slice(tiny.indexOf('# Instruction set'))}`,
    files: ['reg'],
    slow: ['mul', 'add', 'load', 'store', 'branchOps', 'putc'],
    wordSizes: [32],
    instructionSize: 32,
  },
  rv32im: {
    text: readFileSync(join(ROOT, 'specs/isa/rv32im.adl'), 'utf8'),
    files: ['x'],
    slow: ['mulOps', 'divOps', 'loadOps', 'storeOps', 'branchOps', 'ecall'],
    wordSizes: [32],
    instructionSize: 32,
    writesLast: true,
  },
  awkward: {
    text: readFileSync(join(ROOT, 'test/specs/awkward.adl'), 'utf8'),
    files: ['r', 'carry', 'acc'],
    slow: ['divs', 'divw', 'mac', 'memoryOps', 'pop', 'hostOps'],
    wordSizes: [16, 32],
    instructionSize: 16,
    jumpsThroughMemory: true,
  },
};

/** `random` has `below`, `chance` and `pick`. */
export function randomSpec(random, name = random.pick(Object.keys(INSTRUCTION_SETS))) {
  const isa = INSTRUCTION_SETS[name];
  const between = (low, high) => low + random.below(high - low + 1);
  const kinds = [
    ...Array(random.pick([1, 1, 1, 2])).fill('FetchUnit'),
    ...Array(random.pick([0, 1, 1, 1, 2])).fill('DecodeUnit'),
    ...Array(random.pick([1, 1, 2, 3])).fill('ExecUnit'),
    ...Array(random.pick([0, 1, 1, 2])).fill('MemoryUnit'),
    ...Array(isa.jumpsThroughMemory ? 1 : random.pick([0, 1, 1])).fill('WriteBackUnit'),
  ];
  const units = kinds.map((kind, at) => `${kind.slice(0, -'Unit'.length)}${at}`);
  const last = units.length - 1;
  const decoding = kinds.lastIndexOf('FetchUnit') + 1;
  const executing = kinds.indexOf('ExecUnit');
  const memory = between(executing, last - (isa.jumpsThroughMemory ? 1 : 0));
  const readers = isa.files.map(() => between(decoding, executing));
  const resolvers = new Set([between(Math.max(...readers), last), between(decoding, last)]);
  if (isa.jumpsThroughMemory) resolvers.add(between(memory + 1, last));

  const hasDelaySlot = random.chance(0.3);
  const jumpUnits = hasDelaySlot ? [Math.max(...resolvers)] : [...resolvers];

  const declarations = kinds.map((kind, at) => {
    const slow =
      kind === 'FetchUnit' ? [] : isa.slow.filter(() => random.chance(kind === 'ExecUnit' ? 0.25 : 0.05));
    const timings = slow.map((group) => ` (${group} ${random.pick([2, 2, 3, 4, 6, 11])})`).join('');
    const finishes =
      kind === 'ExecUnit' && random.chance(0.4) ? ` (finishes ${random.pick(['all', ...isa.slow])})` : '';
    return `(${kind} ${units[at]} (timing (all ${random.chance(0.08) ? 2 : 1})${timings})${finishes})`;
  });
  const paths = [
    `(pc ${units[0]}) (${units[random.below(decoding)]} M) (${units[memory]} M)`,
    ...isa.files.map(
      (file, at) =>
        `(${file} ${units[readers[at]]}) (${units[isa.writesLast || random.chance(0.7) ? last : between(memory, last)]} ${file})`,
    ),
    ...jumpUnits.map((at) => `(${units[at]} pc)`),
  ];
  const density = random.pick([0, 0.3, 0.6, 1]);
  const bypasses = units
    .slice(executing)
    .flatMap((from, offset) =>
      units
        .slice(decoding, executing + offset + 1)
        .flatMap((to) => (random.chance(density) ? [`(${from} ${to})`] : [])),
    );
  return [
    `(architecture fuzzed (wordsize ${random.pick(isa.wordSizes)}) (instructionsize ${isa.instructionSize}) (endian ${random.pick(['little', 'big'])}))`,
    `(PC pc (reset 1024) (delay ${Number(hasDelaySlot)}))`,
    `(SRAM M (size 0x8000) (latency ${random.pick([1, 1, 1, 2, 3])}) (misaligned ${random.pick(['trap', 'perform'])}))`,
    ...declarations,
    `(pipeline ${units.join(' ')})`,
    `(dtpaths ${paths.join(' ')})`,
    `(bypass ${bypasses.join(' ')})`,
    '',
    isa.text,
  ].join('\n');
}

/** A program with some bits flipped, so that it most likely raises an exception somewhere. */
export function damaged({ name, image }, random) {
  const [segment] = image.segments;
  const bytes = segment.bytes.slice();
  for (let flips = 0; flips < 40; flips++) bytes[random.below(bytes.length)] ^= 1 << random.below(8);
  return { name: `${name}, damaged`, image: { ...image, segments: [{ ...segment, bytes }] } };
}
