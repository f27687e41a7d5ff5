import type { Circuit } from '../circuit/circuit.js';
import { ALWAYS, NEVER, not, type Literal } from '../circuit/gates.js';
import { Solver, type Z3Session } from '../circuit/solver.js';
import { Unrolling } from '../circuit/unrolling.js';
import { RandomRuns } from './random-runs.js';

const ROUNDS_FROM_RESET = 8;
const CYCLES_A_ROUND = 48;

function atReset(session: Z3Session, circuit: Circuit, candidates: readonly Literal[]): Literal[] {
  const unrolling = new Unrolling(circuit, 'reset');
  const solver = new Solver(session, unrolling.gates);
  for (const given of circuit.given) solver.add(unrolling.at(given, 0));
  let kept = [...candidates];
  while (solver.solve([not(unrolling.gates.all(kept.map((candidate) => unrolling.at(candidate, 0))))])) {
    const holds = solver.solution();
    kept = kept.filter((candidate) => holds(unrolling.at(candidate, 0)));
  }
  return kept;
}

/**
 * The largest set of the candidates that holds at reset and that every cycle preserves, given what is
 * `known` to hold (Houdini). Each of them is thereby proved. A wrong candidate costs only time.
 */
export function* inductiveSubset(
  session: Z3Session,
  circuit: Circuit,
  candidates: readonly Literal[],
  known: Iterable<Literal>,
): Generator<void, Literal[]> {
  const runs = new RandomRuns(circuit, candidates);
  let kept = [...new Set(candidates)];
  for (let round = 0; round < ROUNDS_FROM_RESET; round++) {
    session.checkLimits();
    kept = runs.survivors(kept, CYCLES_A_ROUND);
  }
  kept = atReset(session, circuit, kept);

  const unrolling = new Unrolling(circuit, 'anywhere');
  const solver = new Solver(session, unrolling.gates);
  for (const literal of [...circuit.given, ...known]) solver.add(unrolling.at(literal, 0));
  for (const literal of circuit.given) solver.add(unrolling.at(literal, 1));

  for (const candidate of kept) unrolling.at(candidate, 1);

  // One question for each is far easier for z3 than one for all. A drop may undermine those already asked.
  let before: Literal | undefined;
  for (let asked = 0; asked < kept.length; asked++) {
    before ??= unrolling.gates.all(kept.map((candidate) => unrolling.at(candidate, 0)));
    const candidate = kept[asked];
    if (solver.solve([before, not(unrolling.at(candidate, 1))])) {
      // The final set holds in this state, and so in all that follow it. Whatever fails there can go too.
      const holds = solver.solution();
      const rest = [...kept.slice(asked + 1), ...kept.slice(0, asked)];
      const unbroken = rest.filter((other) => holds(unrolling.copyOf(other, 1) ?? ALWAYS));
      kept = runs.survivors(unbroken, CYCLES_A_ROUND, (bit) => holds(unrolling.copyOf(bit, 0) ?? NEVER));
      [asked, before] = [-1, undefined];
    }
    yield;
  }
  return kept;
}
