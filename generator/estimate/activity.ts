import type { Interrupt } from '../../templates/sim/runtime/control.js';
import type { ProgramImage } from '../../templates/sim/runtime/image.js';
import { evaluator } from '../model/expr/evaluate.js';
import { nodesOf, refsOf, type Expr } from '../model/expr/expr.js';
import { groupBy } from '../model/group-by.js';
import type { Action, InstructionSet, Operation } from '../model/isa/types.js';
import type { Machine } from '../model/machine.js';
import { runProgram } from '../verify/run.js';
import { isLarge } from './operators.js';

/**
 * What a program does, on average, for each instruction that it retires. It is plain JSON, and holds for every
 * pipeline of an instruction set.
 */
export interface Activity {
  /** How often each operation runs, and each step of one, by name. */
  readonly operations: Readonly<Record<string, number>>;
  /** The elements that each vector operation works on. */
  readonly elements: Readonly<Record<string, number>>;
}

const SAMPLE = 200_000;

/** The shares that are assumed for a program that was not sampled. */
const TYPICAL_MIX = { load: 0.2, store: 0.1, jump: 0.15, large: 0.02, plain: 0.53, rare: 0 };

function classOf({
  behaviour: { accesses, jump, writes, calls, sets, command, refetches },
}: Action): keyof typeof TYPICAL_MIX {
  if (calls.length > 0 || command || refetches || (sets.length > 0 && writes.length === 0)) return 'rare';
  if (accesses.length > 0) return accesses[0].stored ? 'store' : 'load';
  if (nodesOf(writes.map(({ value }) => value)).some(isLarge)) return 'large';
  return jump ? 'jump' : 'plain';
}

export function typicalActivity({ operations }: InstructionSet): Activity {
  const shares = groupBy(operations, classOf).flatMap((members) =>
    members.map(({ name }) => [name, TYPICAL_MIX[classOf(members[0])] / members.length] as const),
  );
  return { operations: Object.fromEntries(shares), elements: {} };
}

function onesIn(value: bigint): number {
  return value.toString(2).replaceAll('0', '').length;
}

function operationOf(
  { operations, modes }: InstructionSet,
  word: number,
  mode: number,
): Operation | undefined {
  return operations.find(
    ({ encoding: { bytes, mask, match, mode: own = 0 } }) =>
      (modes.length === 1 || own === mode) && word < 256 ** bytes && (word & mask) >>> 0 === match >>> 0,
  );
}

/** The value of a part of an operation, if the instruction word settles it. */
function valueFor(
  { leaves }: InstructionSet,
  { behaviour }: Action,
  word: number,
  expr: Expr,
): bigint | undefined {
  const decoded = new Map<Expr, Expr>(behaviour.immediates.map(({ value, decoded: from }) => [value, from]));
  if (refsOf([expr]).some((leaf) => leaf !== leaves.word && !decoded.has(leaf))) return undefined;
  const evaluate: (part: Expr) => bigint = evaluator((leaf) =>
    decoded.has(leaf) ? evaluate(decoded.get(leaf)!) : leaf === leaves.word ? BigInt(word) : 0n,
  );
  return evaluate(expr);
}

/** Traces the first instructions of a program on the instruction-set engine. */
export async function sampleActivity(
  machine: Machine,
  image: ProgramImage,
  instructions = SAMPLE,
  interrupts?: readonly Interrupt[],
): Promise<Activity> {
  const { isa } = machine;
  const counts = new Map<number, number>();
  const { stats } = await runProgram(machine, image, {
    engine: 'iss',
    maxCycles: instructions,
    interrupts,
    onRetire: ({ word, pc }) => {
      const key = 2 * word + (pc % 2);
      counts.set(key, (counts.get(key) ?? 0) + 1);
    },
  });
  const [operations, elements] = [new Map<string, number>(), new Map<string, number>()];
  for (const [key, count] of counts) {
    const word = Math.floor(key / 2);
    const operation = operationOf(isa, word, key % 2);
    if (!operation) continue;
    const add = (to: Map<string, number>, name: string, times: number): void =>
      void to.set(name, (to.get(name) ?? 0) + (times * count) / stats.instructions);
    add(operations, operation.name, 1);
    for (const { action, enabled } of operation.steps)
      add(operations, action.name, onesIn(valueFor(isa, operation, word, enabled) ?? 1n));
    const vector = operation.behaviour.command?.vector;
    if (vector)
      add(
        elements,
        operation.name,
        Number(valueFor(isa, operation, word, vector.length) ?? isa.memories[0].longestVector),
      );
  }
  return { operations: Object.fromEntries(operations), elements: Object.fromEntries(elements) };
}
