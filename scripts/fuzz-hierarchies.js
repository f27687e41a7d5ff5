// Gives a random spec a random hierarchy, predictor and coprocessor, for the tests and for scripts/fuzz.js.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

const testSpec = (name) => readFileSync(join(import.meta.dirname, `../test/specs/${name}.adl`), 'utf8');

/** Declarations and paths. Everything is small, so that a short program fills it. */
class RandomHierarchy {
  declarations = [];
  paths = [];

  constructor(random) {
    this.random = random;
  }

  add(keyword, attributes) {
    const name = `${keyword}${this.declarations.length}`;
    this.declarations.push(`(${keyword} ${name} ${attributes})`);
    return name;
  }

  cache(keyword) {
    const { random } = this;
    const [line, ways, sets] = [
      random.pick([4, 8, 16, 32]),
      random.pick([1, 1, 2, 3, 4]),
      random.pick([1, 2, 4]),
    ];
    const policy = `(replacement ${random.pick(['lru', 'lru', 'fifo', 'random'])})`;
    const writes = `(write ${random.pick(['back', 'back', 'through'])}) (allocate ${random.pick(['yes', 'yes', 'no'])})`;
    const geometry = `(size ${line * ways * sets}) (linesize ${line}) (associativity ${ways})`;
    return this.add(keyword, `${geometry} (latency ${random.pick([1, 1, 1, 2, 3])}) ${policy} ${writes}`);
  }

  /** Some parts in a row, perhaps none. */
  chain(keyword, odds) {
    const { random } = this;
    const latency = () => `(latency ${random.pick([1, 1, 2])})`;
    const names = [];
    if (random.chance(odds)) names.push(this.cache(keyword));
    if (names.length > 0 && random.chance(0.3))
      names.push(this.add('VictimCache', `(entries ${random.pick([1, 2, 3])}) ${latency()}`));
    if (random.chance(0.25)) names.push(this.add('WriteBuffer', `(entries ${random.pick([1, 2, 3, 8])})`));
    if (random.chance(0.25)) {
      const shape = `(streams ${random.pick([1, 2, 3])}) (depth ${random.pick([1, 2, 4])}) (linesize ${random.pick([4, 8, 16])})`;
      names.push(this.add('StreamBuffer', `${shape} ${latency()}`));
    }
    return names;
  }

  link(...names) {
    names.slice(1).forEach((name, at) => this.paths.push(`(${names[at]} ${name})`));
  }
}

function mainMemory(random, attributes) {
  if (random.chance(0.4)) return `(SRAM M ${attributes} (burst 1))`;
  const page = random.chance(0.6) ? `(page ${random.pick([8, 64])} ${random.pick([1, 2])})` : '';
  const others = attributes
    .replace(/\(ports \d\)/, '')
    .replace(/\(latency \d\)/, `(latency ${random.pick([2, 3, 6])})`);
  return `(DRAM M ${others} ${page} ${random.chance(0.7) ? '(burst 1)' : ''})`;
}

export function predictor(random) {
  const kind = random.pick(['none', 'static', 'onebit', 'twobit', 'gshare']);
  const sizes = `(entries ${random.pick([4, 16])}) (history ${random.pick([1, 2])})`;
  return `(Predictor Guess (kind ${kind}) ${sizes} (targets ${random.pick([0, 2, 8])}) (returns ${random.pick([0, 2, 4])}))`;
}

function coprocessor(random) {
  return `(CPunit In) (CPunit Work (timing (all 1) (vmac ${random.pick([1, 2, 5])}))) (CPunit Out)
(Vectors (pipeline In Work Out)) (DMA Mover (burst ${random.pick([1, 2, 8])}))
(LocalMemory Local (length ${random.pick([6, 7, 8])}) (buffers ${random.pick([1, 2, 3])}))
(dtpaths (In Mover) (Out Mover) (Work Local) (Mover Local))`;
}

/** `text` is from `randomSpec`. */
export function withHierarchy(text, random) {
  const [ports, fetch, data] = /\((\w+) M\) \((\w+) M\)/.exec(text);
  const built = new RandomHierarchy(random);
  const [instructions, loads, shared] = [
    built.chain('ICache', 0.7),
    built.chain('DCache', 0.8),
    built.chain('Cache', 0.4),
  ];
  built.link(fetch, ...instructions, shared[0] ?? 'M');
  built.link(data, ...loads, shared[0] ?? 'M');
  built.link(...shared, 'M');

  const isTiny = text.includes('(opgroup memOps');
  const hasVectors = isTiny && random.chance(0.4);
  const aside = [];
  const detour = random.below(4);
  if (detour === 0) {
    const base = random.pick([32, 1024, 1280]);
    const scratch = built.add(
      'SRAM',
      `(base ${base}) (size ${base === 32 ? 32 : 256}) (latency ${random.pick([1, 2])}) (ports ${random.pick([1, 2])})`,
    );
    aside.push(scratch);
    if (base >= 1024) built.link(fetch, scratch);
  } else if (detour === 1 && loads.length + shared.length > 0) {
    aside.push('M (range 32 32)');
  }
  for (const end of aside) built.link(data, end);
  if (random.chance(0.2)) built.link(data, built.add('Console', '(base 256)'));
  if (random.chance(0.2))
    built.link(
      data,
      built.add('Timer', `(base 512) ${text.includes('(inputs urgent') ? '(raises slow)' : ''}`),
    );
  if (hasVectors) {
    const main = random.pick([...loads.slice(0, 1), shared[0] ?? 'M']);
    for (const end of [main, ...aside.filter((other) => !other.startsWith(`${main} `))])
      built.link('Mover', end);
  }

  const added = [isTiny && 'commandOps fence', hasVectors && 'vectorOps'].filter(Boolean).join(' ');
  const forms = [
    ...built.declarations,
    random.chance(0.8) && predictor(random),
    isTiny && testSpec('commands'),
    hasVectors && `${coprocessor(random)}\n${testSpec('vectors')}`,
  ];
  return `${text}\n${forms.filter(Boolean).join('\n')}\n`
    .replace(ports, built.paths.join(' '))
    .replace(/\(SRAM M (.*)\)/, (_, attributes) => mainMemory(random, attributes))
    .replace(/(\(opcodes [^)]*)memOps/g, `$1memOps ${added}`);
}
