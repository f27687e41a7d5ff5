// Has the cycle engine run one or two operations with nothing else in its pipeline.
import { toBytes } from '../dist/templates/sim/runtime/bytes.js';
import { loadSimulator } from '../dist/generator/index.js';
import { evaluator } from '../dist/generator/model/expr/evaluate.js';
import { offsetOf } from '../dist/generator/model/isa/lengths.js';
import { actionsOf } from '../dist/generator/model/isa/steps.js';
import { withoutRuntime } from '../dist/generator/programs/bare.js';
import { Interpreter } from '../dist/generator/programs/interpreter.js';
import { encode } from '../dist/generator/programs/random-operands.js';
import { wideRunnerOf } from './wide-trial-runs.js';

const TRIES = 300;
const SAMPLES = 8;
const LONGEST_RUN = 2000;

/** Evaluates an instruction's expressions after reset, with the control registers in `changed` as given there. */
export function evaluatorOf(isa, { operation, word }, step, changed) {
  const values = new Map([
    [isa.leaves.word, (word << offsetOf(operation.encoding.bytes, isa)) >>> 0],
    [isa.leaves.step, step],
    ...(isa.control?.registers ?? []).map(({ value, reset }) => [value, reset]),
    ...changed,
  ]);
  const evaluate = evaluator((leaf) => {
    const immediate = operation.behaviour.immediates.find(({ value }) => value === leaf);
    return immediate ? evaluate(immediate.decoded) : BigInt(values.get(leaf) ?? 0);
  });
  return evaluate;
}

/** The registers that an instruction may read, and write, in any of its steps. */
export function registersOf(isa, instruction, changed) {
  const positions = [
    [0],
    ...instruction.operation.steps.map(({ first, enabled }) =>
      Array.from({ length: enabled.width }, (_, bit) => first + bit),
    ),
  ];
  const named = (kind) =>
    actionsOf(instruction.operation).flatMap(({ behaviour }, at) =>
      positions[at].flatMap((step) => {
        const evaluate = evaluatorOf(isa, instruction, step, changed);
        return behaviour[kind]
          .filter(({ file, index }) => Number(evaluate(index)) !== file.zero)
          .map(({ file, index }) => `${file.name} ${evaluate(index)}`);
      }),
    );
  return { reads: named('sources'), writes: named('writes') };
}

/** Some instructions of an operation that raise nothing and keep off the code. They go straight on, if any does. */
export function samplesOf(isa, operation, random, registers = Infinity) {
  const valueOf = ({ type }) =>
    type.kind === 'name'
      ? random.below(Math.min(registers, isa.nameSets.find(({ name }) => name === type.set).spellings.length))
      : random.pick([64 + 8 * random.below(7), 1, random.word()]);
  const pc = isa.pc.reset + (operation.encoding.mode ?? 0);
  const [onward, others] = [[], []];
  for (let tried = 0; tried < TRIES && onward.length < SAMPLES; tried++) {
    const instruction = encode(operation, operation.operands.map(valueOf));
    const { raises, jumps, call, accesses } = Interpreter.atReset(isa).effectOf(
      operation,
      instruction.word,
      pc,
    );
    if (raises || accesses.some(({ address }) => Math.abs(address - pc) < 16)) continue;
    (jumps || call?.service === 'exit' ? others : onward).push(instruction);
  }
  return [...onward, ...others].slice(0, SAMPLES);
}

/** Runs instructions, each fetched no sooner than its `cycle`. Any other fetch is taken back. */
export async function runnerOf(machine) {
  const { isa, pipeline } = machine;
  if (pipeline.wide) return wideRunnerOf(machine);
  const names = pipeline.units.map(({ name }) => name);
  let signals;
  let onRetire;
  const create = await loadSimulator(machine);
  const simulator = create('cycle', {
    onCycle: (now) => (signals = now),
    onRetire: (retirement) => onRetire(retirement),
  });
  const [first, second] = Object.values(simulator.latches);
  return (instructions) => {
    const parts = instructions.map(({ operation, word }) =>
      toBytes(word, operation.encoding.bytes, isa.littleEndian),
    );
    const bytes = Uint8Array.from(parts.flat());
    const entry = isa.pc.reset + (instructions[0].operation.encoding.mode ?? 0);
    const addresses = [entry, entry + parts[0].length];
    const segments = [{ address: isa.pc.reset, bytes, size: bytes.length, executable: true }];
    simulator.load({ entry, segments, symbols: withoutRuntime(machine).symbols });
    const idle = { ...first };
    const run = { retired: [], held: [], redirect: -1, hasTrapped: false };
    let [cycle, next] = [0, 0];
    onRetire = ({ pc }) => (run.retired[addresses.indexOf(pc | (entry & 1))] = cycle);
    for (; instructions.some((_, at) => run.retired[at] === undefined) && cycle < LONGEST_RUN; cycle++) {
      const isFetching = cycle >= (instructions[next]?.cycle ?? Infinity);
      const outcome = simulator.step();
      run.held.push(names.filter((name, at) => (at === 0 ? isFetching : signals[`${name}.valid`])));
      if (outcome || signals[`${names[0]}.flush`]) run.redirect = outcome ? Infinity : cycle;
      run.hasTrapped = simulator.traps > 0 || outcome?.kind === 'exception';
      if (outcome) break;
      const hasLeft = signals[`${names[0]}.advance`];
      if (hasLeft && isFetching) next++;
      if (hasLeft && !isFetching) second.valid = 0;
      if (hasLeft || !isFetching) Object.assign(first, idle, { pc: addresses[1] });
    }
    return run;
  };
}

/** Whether two instructions, `distance` apart, were in other units at some time than each is alone. */
export function isDisturbed({ held }, first, second, distance) {
  const undisturbed = (cycle) => [...(first.held[cycle] ?? []), ...(second.held[cycle - distance] ?? [])];
  return held.some((units, cycle) => `${units.toSorted()}` !== `${undisturbed(cycle).sort()}`);
}
