// Random wide pipelines: in order, out of order, and with bundles. For the tests and for scripts/fuzz.js.
import { RandomLayout } from './fuzz-layouts.js';
import { bypasses, INSTRUCTION_SETS, testSpec } from './fuzz-specs.js';

export const WIDE_STYLES = ['in_order', 'out_of_order', 'bundles'];
const SETS = ['tiny', 'rv32im', 'awkward', 'traps', 'annuls', 'windows'];

const maybe = (random, odds, text) => (random.chance(odds) ? ` ${text}` : '');

/** Builds a spec line by line. `units` are those after the front end, as `bypasses` wants them. */
class WideSpec {
  lines = [];
  paths = [];
  units = [];

  constructor(random, isa) {
    this.random = random;
    this.isa = isa;
    this.width = random.pick([1, 2, 2, 2, 3, 4]);
  }

  /** Most units are as wide as the machine. */
  capacity() {
    return `(capacity ${this.random.chance(0.75) ? this.width : 1 + this.random.below(this.width + 1)})`;
  }

  front() {
    const { random } = this;
    const fetching = ['Fetch', ...(random.chance(0.25) ? ['Fetch2'] : [])];
    const decoding = ['Decode', ...['Rename', 'Dispatch'].filter(() => random.chance(0.2))];
    const buffer = () => maybe(random, 0.5, `(buffer ${random.pick([1, 2, 3, 8])})`);
    this.lines.push(
      ...fetching.map(
        (name, at) =>
          `(FetchUnit ${name} ${this.capacity()}${buffer()}${maybe(random, at ? 0 : 0.3, `(block ${random.pick([2, 4, 8])})`)})`,
      ),
      // The buffer makes even a machine of width 1 wide.
      ...decoding.map(
        (name, at) =>
          `(DecodeUnit ${name} ${this.capacity()}${at === 0 && this.width === 1 ? ' (buffer 1)' : buffer()})`,
      ),
    );
    return [...fetching, ...decoding];
  }

  work({ kind, name, groups, isTrunk }, more = '') {
    const { random, isa } = this;
    const slow = isa.slow.filter(() => random.chance(kind === 'ExecUnit' ? 0.15 : 0.05));
    const timings = slow.map((group) => ` (${group} ${random.pick([2, 3, 4, 6, 11])})`).join('');
    const finishes = kind === 'ExecUnit' ? maybe(random, 0.4, '(finishes all)') : '';
    const opcodes = isTrunk ? '' : ` (opcodes ${groups.join(' ')})`;
    this.lines.push(
      `(${kind} ${name} ${this.capacity()} (timing (all ${random.chance(0.08) ? 2 : 1})${timings})${finishes}${opcodes}${more})`,
    );
  }

  end(more = '') {
    const { random, isa } = this;
    this.lines.push(
      `(WriteBackUnit Retire ${this.capacity()}${more}${isa.check ? ` (exceptions ${isa.check})` : ''})`,
    );
    this.paths.push(
      ...isa.files.map((file) => `(Retire ${file}${maybe(random, 0.25, `(ports ${random.pick([2, 3])})`)})`),
    );
  }

  inOrder() {
    const { random, isa } = this;
    const front = this.front();
    const layout = new RandomLayout(random, isa.groups, { isEmpty: true });
    const middle = random.chance(0.3)
      ? layout.chain('ExecUnit', random.pick([1, 1, 2]), isa.groups)
      : layout.sections(4);
    const memory = layout.chain('MemoryUnit', random.below(3), isa.groups);
    const [accessing, jumping] = isa.groups.map((group) => layout.routeOf(group));
    const port = random.pick(accessing);
    const late = isa.jumpsThroughMemory ? layout.chain('MemoryUnit', 1, isa.groups) : [];
    const resolvers = new Set([
      random.pick(jumping).name,
      ...late,
      ...(random.chance(0.3) ? [jumping.at(-1).name] : []),
    ]);
    for (const unit of layout.units) this.work(unit);
    this.end();
    this.paths.push(
      `(Fetch M) (${port.name} M)`,
      ...[...resolvers].map((name) => `(${name} pc)`),
      ...isa.files.map(
        (file) => `(${file} ${front.at(-1)}${maybe(random, 0.25, `(ports ${random.pick([4, 5])})`)})`,
      ),
    );
    this.units = [...layout.units, { name: 'Retire', kind: 'WriteBackUnit' }];
    return `(pipeline ${[...front, ...middle, ...memory, ...late].join(' ')} Retire)`;
  }

  outOfOrder() {
    const { random, isa } = this;
    const front = this.front();
    const size = () => random.pick([1, 2, 3, 4, 6, 8, 16]);
    const layout = new RandomLayout(random, isa.groups, { isEmpty: true });
    const shares = Array.from({ length: 1 + random.below(3) }, () => []);
    for (const group of isa.groups) random.pick(shares).push(group);
    const [memory, jumps] = isa.groups;
    const queues = shares
      .filter(({ length }) => length > 0)
      .map((share, number) => {
        const order = maybe(random, 0.2, '(order in_order)');
        this.lines.push(
          `(IssueUnit Queue${number} (capacity ${1 + random.below(3)}) (stations ${size()})${order})`,
        );
        this.paths.push(...isa.files.map((file) => `(${file} Queue${number})`));
        // Some groups may take any of several pipes.
        const pipes = Array.from({ length: 1 + random.below(3) }, () =>
          share.filter((group) => group !== memory && random.chance(0.3)),
        );
        for (const group of share) if (!pipes.flat().includes(group)) random.pick(pipes).push(group);
        const chains = pipes
          .filter(({ length }) => length > 0)
          .map((groups) => {
            const names = layout.chain('ExecUnit', random.pick([1, 1, 2, 3]), groups);
            const port = groups.includes(memory) ? random.pick(names) : undefined;
            if (groups.includes(jumps)) this.paths.push(`(${random.pick(names)} pc)`);
            if (port) this.paths.unshift(`(Fetch M) (${port} M)`);
            if (port && isa.jumpsThroughMemory) {
              names.push(...layout.chain('MemoryUnit', 1, groups));
              this.paths.push(`(${names.at(-1)} pc)`);
            }
            for (const unit of layout.units.slice(-names.length))
              this.work(unit, unit.name === port ? maybe(random, 0.5, `(queue ${size()})`) : '');
            return `(pipeline ${names.join(' ')})`;
          });
        return `(pipeline Queue${number} (parallel ${chains.join(' ')}))`;
      });
    this.end(
      ` (queue ${random.pick([size(), size(), 24, 40])})${maybe(random, 0.3, `(renames ${size()})`)}${maybe(random, 0.3, '(buses 1)')}`,
    );
    this.lines.push(`(completion ${random.chance(0.4) ? 'any' : 'in_order'})`);
    this.units = layout.units;
    return `(pipeline ${front.join(' ')} (parallel ${queues.join(' ')}) Retire)`;
  }
}

/** The test machine with bundles, in other shapes. */
function bundleSpec(random) {
  const depth = random.below(3);
  const later = Array.from({ length: depth }, (_, at) => `Late${at}`);
  const units = ['X', 'Y', 'Z', 'Access', ...later, 'Write'];
  const slow = (name) => `$&${maybe(random, 0.3, `(timing (all 1) (${name} ${random.pick([2, 4])}))`)}`;
  return testSpec('bundles')
    .replace('(param delay 0)', `(param delay ${random.pick([0, 1, 2, 3, 5])})`)
    .replace(
      '(size 4096)',
      `(size 4096) (latency ${random.pick([1, 1, 2, 3])}) (misaligned trap) (ports ${random.pick([1, 2, 2])})`,
    )
    .replace('(longest 4)', `(longest ${random.pick([1, 2, 3, 4, 4])})`)
    .replace(
      'Fetch  (capacity 4)',
      `Fetch (capacity ${1 + random.below(5)}) (buffer ${random.below(5)})${maybe(random, 0.3, '(block 4)')}`,
    )
    .replace('(opcodes otherOps)', slow('here'))
    .replace('Access (capacity 2)', slow('st'))
    .replace('(ports 5)', `(ports ${random.pick([3, 5, 12])})`)
    .replace('(Write r)', `(Write r${maybe(random, 0.3, `(ports ${random.pick([2, 3])})`)})`)
    .replace('(latency 3))', `(latency ${1 + random.below(3 + depth)}))`)
    .replace('(latency 2))', `(latency ${1 + random.below(3 + depth)}))`)
    .replace(
      'Access)) Write)',
      `Access)) ${later.join(' ')} Write)\n${later.map((name) => `(MemoryUnit ${name} (capacity 4))`).join('\n')}`,
    )
    .replace(
      /^\(bypass[^]*?\)\)$/m,
      `(bypass ${units.flatMap((from) => ['X', 'Y', 'Z'].map((to) => `(${from} ${to})`)).join(' ')})`,
    );
}

/** `random` has `below`, `chance` and `pick`. */
export function randomWideSpec(random, style = random.pick(WIDE_STYLES), name = random.pick(SETS)) {
  if (style === 'bundles') return bundleSpec(random);
  const isa = INSTRUCTION_SETS[name];
  const spec = new WideSpec(random, isa);
  const pipeline = style === 'in_order' ? spec.inOrder() : spec.outOfOrder();
  const delaySlots = isa.delaySlots ?? (random.chance(0.35) ? random.pick([1, 1, 1, 2, 3, 5]) : 0);
  const memory = `(latency ${random.pick([1, 1, 1, 1, 2, 3])}) (misaligned ${random.pick(['trap', 'trap', 'perform'])}) (ports ${random.pick([1, 2, 2, 2, 2])})`;
  return [
    `(architecture fuzzed (wordsize ${random.pick(isa.wordSizes)}) (instructionsize ${isa.instructionSize}) (endian ${random.pick(['little', 'big'])}))`,
    `(PC pc (reset 1024) (delay ${delaySlots}))`,
    `(SRAM M (size 0x8000) ${memory})`,
    ...spec.lines,
    pipeline,
    `(dtpaths (pc Fetch) ${spec.paths.join(' ')})`,
    `(bypass ${bypasses(random, spec).join(' ')})`,
    '',
    isa.text,
  ].join('\n');
}

/** RV32IM assembly: a loop whose accesses of every size crowd into a few words, among slow results and branches on data. */
export function crowdedProgram(random) {
  const register = () => `a${random.below(6)}`;
  const access = (names) => {
    const [name, bytes] = random.pick(Object.entries(names));
    return `${name} ${register()}, ${bytes * random.below(12 / bytes)}(${random.pick(['s0', 's0', 's1', 's2'])})`;
  };
  const kinds = [
    () => access({ sb: 1, sh: 2, sw: 4 }),
    () => access({ sb: 1, sh: 2, sw: 4 }),
    () => access({ lb: 1, lbu: 1, lh: 2, lhu: 2, lw: 4 }),
    () => access({ lb: 1, lh: 2, lw: 4 }),
    () => `${random.pick(['add', 'xor', 'mul', 'divu'])} ${register()}, ${register()}, ${register()}`,
    () => `addi ${register()}, s3, ${random.below(4000) - 2000}`,
    () => `andi t0, ${register()}, 12\nadd s1, s0, t0`,
    () => `blt ${register()}, ${register()}, . + ${4 * (2 + random.below(3))}`,
  ];
  const body = Array.from({ length: 30 }, () => random.pick(kinds)());
  // s2 is 4 KiB further on, where rows have the same keys. The nops take what a branch skips, and the delay slots.
  const start = ['li s0, 0x3000', 'mv s1, s0', 'li s2, 0x4000', 'li s3, 6', 'li t0, 0'];
  const nops = Array(5).fill('nop');
  return [
    ...start,
    'again:',
    ...body,
    ...nops,
    'addi s3, s3, -1',
    'bnez s3, again',
    ...nops,
    'li a7, 93',
    'ecall',
    '',
  ].join('\n');
}
