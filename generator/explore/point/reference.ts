import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import type { CreateSimulator } from '../../../templates/sim/runtime/command.js';
import type { Interrupt } from '../../../templates/sim/runtime/control.js';
import type { ProgramImage } from '../../../templates/sim/runtime/image.js';
import type { Simulator } from '../../../templates/sim/runtime/simulator.js';
import { sampleActivity, type Activity } from '../../estimate/activity.js';
import type { Machine } from '../../model/machine.js';
import { simulatorSources } from '../../targets/sim/generate.js';
import { banner } from '../../targets/templates.js';
import { OutputDigest, type Ending } from '../../verify/compare.js';
import { digestOf } from './keys.js';

export interface Finished extends Ending {
  readonly simulator: Simulator;
}

interface Page {
  readonly address: number;
  readonly length: number;
}

/** What the instruction-set engine makes of a program, left to itself. */
export interface Reference extends Ending {
  readonly steps: number;
  readonly activity: Activity;
  /** Those that it wrote. */
  readonly pages: readonly Page[];
  readonly state: string;
}

const MOST_KEPT = 256;
const kept = new Map<string, Reference>();

export function finish(
  create: CreateSimulator,
  engine: 'iss' | 'cycle',
  image: ProgramImage,
  maxSteps: number,
  interrupts?: readonly Interrupt[],
): Finished {
  const output = new OutputDigest();
  // Warming up the cycle engine's TypeScript loop would cost more than compiling does.
  const translation = engine === 'cycle' ? 'eager' : 'hot';
  const simulator = create(engine, { interrupts, translation, onOutput: output.add }).load(image);
  return { simulator, outcome: simulator.run(maxSteps), stats: simulator.stats, output: output.value };
}

/** Of all that a program has left, but for the count of cycles. */
function stateDigest({ simulator, outcome, output }: Finished, pages: readonly Page[]): string {
  const { processor, registers, instructions, traps, memory } = simulator;
  const { counters = [], registers: controls = [] } = processor.control ?? {};
  const clocks = counters.flatMap(({ counts, parts }) => (counts === 'cycles' ? parts : []));
  const values = controls.map(({ name }, at) => (clocks.includes(at) ? 0 : simulator.getRegister(name)));
  const hash = createHash('sha256').update(
    JSON.stringify([outcome, output, instructions, traps, registers, values]),
  );
  for (const { address, length } of pages) {
    const words = new Int32Array(length / 4);
    for (let at = 0; at < words.length; at++) words[at] = memory.load32(address + 4 * at);
    hash.update(words);
  }
  return hash.digest('hex');
}

/** Of the text of the instruction-set engine and of all that it imports. Most knobs leave that as it is. */
function engineDigest(machine: Machine): string {
  const [sources, heading] = [simulatorSources(machine), banner(machine)];
  const files = new Set([
    'src/processor.ts',
    `src/${machine.isa.bundles ? 'bundle' : 'instruction-set'}-engine.ts`,
  ]);
  const hash = createHash('sha256');
  for (const file of files) {
    const text = sources.get(file) ?? '';
    hash.update(text.replace(heading, ''));
    for (const [, path] of text.matchAll(/ from ['"](\.[^'"]*)\.js['"]/g))
      files.add(posix.join(posix.dirname(file), `${path}.ts`));
  }
  return hash.digest('hex');
}

function imageDigest({ segments, symbols, ...rest }: ProgramImage): string {
  return digestOf([rest, [...symbols], segments.map(({ bytes, ...where }) => [where, digestOf(bytes)])]);
}

/** Whether another engine ended with the same status, output, registers and memory. */
export function endsAs({ state, pages }: Reference, other: Finished): boolean {
  return stateDigest(other, pages) === state;
}

/** The same engine gives the same result, so points that have it in common share one run. */
export async function referenceFor(
  machine: Machine,
  create: CreateSimulator,
  image: ProgramImage,
  maxSteps: number,
  interrupts?: readonly Interrupt[],
): Promise<Reference> {
  const key = digestOf([engineDigest(machine), imageDigest(image), interrupts]);
  const known = kept.get(key);
  if (known && known.outcome.kind !== 'limit' && known.steps <= maxSteps) return known;
  const run = finish(create, 'iss', image, maxSteps, interrupts);
  const { simulator, ...ending } = run;
  const pages = simulator.memory
    .writtenPages()
    .map(({ address, bytes }) => ({ address, length: bytes.length }));
  const activity = known?.activity ?? (await sampleActivity(machine, image, undefined, interrupts));
  const reference = { ...ending, steps: simulator.steps, activity, pages, state: stateDigest(run, pages) };
  if (kept.size >= MOST_KEPT) kept.delete(kept.keys().next().value!);
  kept.set(key, reference);
  return reference;
}
