// Schedules random programs, and compares what they do with what they did before.
import { readFileSync } from 'node:fs';
import { formatListing } from '../dist/templates/sim/runtime/disassembler.js';
import {
  assemble,
  loadSimulator,
  loadSpec,
  programTarget,
  randomProgram,
  schedule,
} from '../dist/generator/index.js';
import { refsOf } from '../dist/generator/model/expr/expr.js';
import { expressionsOf } from '../dist/generator/model/isa/effects.js';
import { withoutRuntime } from '../dist/generator/programs/bare.js';

const LENGTH = 80;
const MOST_STEPS = 200_000;

/** With these, and one operation a bundle, each operation of specs/vliw.adl sees what the last has done. */
export const SEQUENTIAL_VLIW = { mulLatency: '1', loadLatency: '1', branchDelay: '0' };

/** How a program ends, what it writes, and its registers and the bytes that it has stored by then. */
export async function finalState(machine, image, engine = 'iss') {
  const [output, stored, visited] = [[], new Map(), []];
  const simulator = (await loadSimulator(machine))(engine, {
    onOutput: (_, bytes) => output.push(...bytes),
    onRetire: ({ pc, stores }) => {
      visited.push(pc);
      for (const { address, bytes } of stores) for (let at = 0; at < bytes; at++) stored.set(address + at);
    },
  });
  const outcome = simulator.load(image).run(MOST_STEPS);
  const memory = [...stored.keys()]
    .sort((a, b) => a - b)
    .map((address) => [address, simulator.memory.read(address, 1)[0]]);
  return { state: { outcome, output, registers: simulator.registers, memory }, visited };
}

const withIsa = (machine, changes) => ({ ...machine, isa: { ...machine.isa, ...changes } });

/** The same processor without control registers to write, so that blocks are long, and with more jumps and accesses. */
function withoutBarriers(machine) {
  const operations = machine.isa.operations.filter(
    ({ behaviour }) => behaviour.sets.length === 0 || behaviour.calls[0],
  );
  const more = (isWanted, share) => {
    const wanted = operations.filter(({ behaviour }) => isWanted(behaviour));
    return Array(Math.floor((share * operations.length) / wanted.length) || 0)
      .fill(wanted)
      .flat();
  };
  const added = [...more(({ jump }) => jump, 0.2), ...more(({ accesses }) => accesses[0], 0.4)];
  return withIsa(machine, { operations: [...operations, ...added] });
}

/** The same without what would show that code has moved, and with room for the code to grow. */
function withoutAddresses(machine) {
  const { leaves, operations, pc, memories } = machine.isa;
  const usesPc = (exprs) => refsOf(exprs).includes(leaves.pc);
  const isPlain = ({ behaviour, operands }) =>
    (!behaviour.jump || operands.some(({ type }) => type.relative)) &&
    !usesPc(expressionsOf({ ...behaviour, jump: undefined, raises: [] }));
  const [{ base, size }] = memories;
  return withIsa(machine, {
    operations: operations.filter(isPlain),
    pc: { ...pc, reset: pc.reset > base ? pc.reset : base + size / 2 },
  });
}

function withoutSlots(machine) {
  const { operations, pc } = machine.isa;
  return withIsa(machine, {
    operations: operations.map((one) => ({ ...one, behaviour: { ...one.behaviour, annuls: undefined } })),
    bundles: undefined,
    pc: { ...pc, delaySlots: 0, hasDelaySlot: false },
  });
}

/** Where code keeps its addresses, a program may do anything, as long as each place that it jumps to has a label. */
async function labelled(machine, image) {
  const { visited } = await finalState(machine, image);
  const bytes = machine.isa.modes.map(({ longest }) => longest);
  const modeOf = (pc) => pc % bytes.length;
  // A listing would show the code of the other mode as if it were of the first.
  if (visited.some((pc) => modeOf(pc) !== modeOf(image.entry))) return undefined;
  const landings = visited.filter(
    (pc, at) => at > 0 && pc !== visited[at - 1] + bytes[modeOf(visited[at - 1])],
  );
  const symbols = new Map(landings.map((pc) => [`landing${pc}`, pc - modeOf(pc)]));
  return formatListing({ ...image, symbols }, programTarget(machine));
}

function listingOf(machine, image) {
  const listing = formatListing(
    { ...image, symbols: new Map([['_start', image.entry]]) },
    programTarget(machine),
  );
  // A jump out of the program is never taken.
  return listing.replace(/ \. [+-] \d+/g, ' _start');
}

/** The ways to write a random program for a processor. Each takes a seed. */
function writersOf(machine) {
  const { bundles, pc, dialect } = machine.isa;
  const writers = (usable, write) => {
    const longer = withoutBarriers(usable);
    return [longer, usable, longer].map((one) => (seed) => write(randomProgram(one, seed, LENGTH).image));
  };
  if (!bundles && !pc.hasDelaySlot) return writers(machine, (image) => labelled(machine, image));
  const movable = withoutAddresses(machine);
  const fillers = 'nop\n'.repeat(dialect?.slots ? 0 : pc.delaySlots);
  const sequential = writers(withoutSlots(movable), (image) =>
    listingOf(machine, image)
      .replace(/.*noreorder\n/, '')
      .replace(/^\s.*(\.L_| _start).*\n/gm, (jump) => jump + fillers),
  );
  // These have anything in their slots, jumps included.
  return bundles
    ? sequential
    : [...sequential, ...writers(movable, (image) => listingOf(machine, image)).slice(1)];
}

/**
 * Schedules `count` random programs. With bundles, `reference` has the parameters that make the processor
 * sequential. Returns the seeds whose results changed or that became slower, and the cycles of all.
 */
export async function trySchedules(spec, options) {
  const { set, reference, withoutBypasses, count, firstSeed = 1, maxCycles = MOST_STEPS } = options;
  // Every dependence then costs cycles, so that far more is moved.
  const text = withoutBypasses ? readFileSync(spec, 'utf8').replace(/^\(bypass\b[^]*?\)\)$/m, '') : undefined;
  const machine = loadSpec(spec, { set, text });
  const sequential = reference ? loadSpec(spec, { set: { ...set, ...reference } }) : machine;
  const report = { programs: 0, changed: 0, filled: 0, before: 0, after: 0, wrong: [], slower: [] };
  const writers = writersOf(sequential);
  for (let seed = firstSeed; seed < firstSeed + count; seed++) {
    const code = await writers[seed % writers.length](seed);
    if (!code) continue;
    const source = withoutRuntime(machine).heading + code;
    const { state: expected } = await finalState(sequential, assemble(sequential, source));
    if (expected.outcome.kind !== 'exit') continue;
    const {
      image,
      changed,
      slots: { filled },
      measured,
    } = await schedule(machine, source, { maxCycles });
    const { state } = await finalState(machine, image);
    report.programs++;
    report.changed += changed.length;
    report.filled += filled;
    report.before += measured?.before ?? 0;
    report.after += measured?.after ?? 0;
    if (JSON.stringify(state) !== JSON.stringify(expected)) report.wrong.push({ seed, source });
    if (measured?.isDiscarded) report.slower.push({ seed, source });
  }
  return report;
}
