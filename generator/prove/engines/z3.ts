import type { FlatModel } from '../../verify/smv/flatten.js';
import { SmvError } from '../../verify/smv/parse.js';
import { Circuit } from '../circuit/circuit.js';
import { ALWAYS, not, type Literal } from '../circuit/gates.js';
import { LimitReached, Solver, Z3Session } from '../circuit/solver.js';
import { BoundedSearch, type Fact, type Run } from './bounded-search.js';
import { inductiveSubset } from './induction.js';
import { RandomRuns } from './random-runs.js';
import { Reachability } from './reachability.js';
import type { Task, Taste, Verdict } from './verdict.js';

/** Guesses at invariants, in layers that each rest only on those before. */
export type Lemmas = readonly (readonly string[])[];

/** Milliseconds that the induction gets before the search starts, since most models that are checked are right. */
const HEAD_START = 3000;

/** Milliseconds of random runs for each property that is still open when z3's time is up. They get at most a tenth of the limit. */
const GUESSING = 1000;

interface Turn {
  readonly search: Generator<void, void>;
  /** Milliseconds. */
  spent: number;
  hasEnded?: boolean;
}

/** Runs whichever has had the least time, until all have ended or `isDone`. */
function takeTurns(turns: readonly Turn[], isDone: () => boolean): void {
  const running = [...turns];
  while (running.length > 0 && !isDone()) {
    const [turn] = running.sort((a, b) => a.spent - b.spent);
    const start = performance.now();
    turn.hasEnded = turn.search.next().done;
    if (turn.hasEnded) running.shift();
    turn.spent += performance.now() - start;
  }
}

class Attempt {
  readonly verdicts = new Map<string, Verdict>();
  private readonly open = new Map<string, Literal>();
  private readonly search: BoundedSearch;
  /** The cycles in which no open property can fail. */
  private depth = 0;
  private deadline = Infinity;

  constructor(
    private readonly session: Z3Session,
    private readonly circuit: Circuit,
    private readonly task: Task,
  ) {
    this.search = new BoundedSearch(session, circuit);
  }

  decide(guesses: Lemmas, taste: Taste): void {
    const { session, circuit, task, open, verdicts } = this;
    const { invariants } = circuit.model;
    const properties = new Map(
      [...invariants].map(([name, holds]) => [name, circuit.condition(holds, name)]),
    );
    const lemmas = guesses.map((layer) => layer.flatMap((lemma) => this.readable(lemma) ?? []));
    for (const name of task.properties) open.set(name, properties.get(name)!);

    const share = Math.min(GUESSING, (100 * task.seconds) / Math.max(open.size, 1));
    session.deadline = this.deadline = task.deadline - share * open.size;
    const unchecked = limitOf(() => this.checkMeaning());
    if (task.assumption) circuit.assume(circuit.condition(task.assumption));
    const layers = [...lemmas, [...properties.values()]];
    const proved = new Set<Literal>();
    const refuting = this.refute();
    const limit =
      unchecked ??
      limitOf(() => {
        const inducing = { search: this.induce(layers, proved), spent: 0, hasEnded: false };
        takeTurns(
          [inducing, { search: refuting, spent: HEAD_START }],
          () => open.size === 0 || inducing.hasEnded,
        );
        for (const holds of open.size > 0 ? proved : []) this.search.know(holds);
        const turns = [refuting, this.strengthen(proved)].map((search) => ({ search, spent: 0 }));
        takeTurns(turns, () => open.size === 0);
      });
    if (limit && !unchecked) this.guess(share);
    for (const name of open.keys())
      this.settle(name, { status: 'unknown', depth: this.depth, limit: limit ?? 'depth' });

    // A better counterexample is worth a little more time, even when the verdicts have used it all.
    session.deadline = performance.now() + 250 * task.seconds;
    for (const [name, verdict] of verdicts) {
      if (verdict.status !== 'refuted') continue;
      const fails = not(properties.get(name)!);
      // A run that breaks nothing else shows the fault best.
      const wishes = [...properties.values()].filter((holds) => holds !== not(fails));
      limitOf(() =>
        verdicts.set(name, { ...verdict, run: this.plainest(fails, verdict.run, taste, wishes) }),
      );
    }
  }

  /** An edited model may lack a name that a lemma or a wish uses. */
  private readable(condition: string): Literal | undefined {
    try {
      return this.circuit.condition(condition);
    } catch (error) {
      if (error instanceof SmvError) return undefined;
      throw error;
    }
  }

  private checkMeaning(): void {
    const { gates, faults, given } = this.circuit;
    if (faults.length === 0) return;
    const solver = new Solver(this.session, gates);
    if (!solver.solve([...given, gates.any(faults.map(({ when }) => when))])) return;
    const holds = solver.solution();
    throw new SmvError(faults.find(({ when }) => holds(when))!.message);
  }

  private settle(name: string, verdict: Verdict): void {
    this.verdicts.set(name, verdict);
    this.open.delete(name);
    this.task.onProgress?.(`${name}: ${verdict.status}`);
    const { secondsOnceRefuted = Infinity } = this.task;
    if (verdict.status === 'refuted')
      this.session.deadline = Math.min(this.deadline, performance.now() + 1000 * secondsOnceRefuted);
  }

  /** Random runs go deeper than z3 had time for, though what they find may not be the shortest. Each property gets `share` milliseconds. */
  private guess(share: number): void {
    const runs = new RandomRuns(this.circuit, [...this.open.values()]);
    for (const [name, holds] of this.open) {
      const end = performance.now() + share;
      let run: Run | undefined;
      while (performance.now() < end)
        run = runs.breaking(holds, run ? run.length - 1 : this.task.depth) ?? run;
      if (run) this.settle(name, { status: 'refuted', run });
    }
  }

  private *refute(): Generator<void, void> {
    const { search } = this;
    for (; this.depth < this.task.depth; this.depth++) {
      for (const [name, holds] of this.open) {
        const fails: Fact = [not(holds), this.depth];
        if (search.isPossible([fails]))
          this.settle(name, { status: 'refuted', run: search.run(this.depth + 1) });
        else search.exclude(fails);
        yield;
      }
    }
  }

  private *induce(layers: readonly (readonly Literal[])[], proved: Set<Literal>): Generator<void, void> {
    const { session, circuit } = this;
    for (const layer of layers)
      for (const holds of yield* inductiveSubset(session, circuit, layer, proved)) proved.add(holds);
    for (const [name, holds] of this.open)
      if (proved.has(holds)) this.settle(name, { status: 'proved', method: 'induction' });
  }

  private *strengthen(proved: ReadonlySet<Literal>): Generator<void, void> {
    const reachability = new Reachability(this.session, this.circuit, proved);
    for (const name of yield* reachability.prove(this.open, this.task.depth))
      this.settle(name, { status: 'proved', method: 'IC3' });
  }

  private plainest(fails: Literal, shortest: Run, taste: Taste, firstWishes: readonly Literal[]): Run {
    const { search } = this;
    const read = (condition: string): Literal => this.readable(condition) ?? ALWAYS;
    const wishes = [...firstWishes, ...taste.wishes.map(read)];
    const throughout = (literal: Literal, cycles: number): Fact[] =>
      Array.from({ length: cycles }, (_, cycle) => [literal, cycle]);
    for (const manner of [...taste.manners.map(read), ALWAYS]) {
      for (let cycles = shortest.length; cycles <= shortest.length + taste.slack; cycles++) {
        const facts: Fact[] = [[fails, cycles - 1], ...throughout(manner, cycles)];
        const wished = wishes.flatMap((wish) => throughout(wish, cycles));
        if (search.isPossibleWishing(facts, wished)) return search.run(cycles);
      }
    }
    return shortest;
  }
}

/** Does the work, and gives the limit that cut it short, if any. */
function limitOf(work: () => void): LimitReached['limit'] | undefined {
  try {
    work();
    return undefined;
  } catch (error) {
    if (error instanceof LimitReached) return error.limit;
    throw error;
  }
}

/** Induction with the model's lemmas first; then, for what is left, bounded search and IC3 in turns. */
export async function decideWithZ3(
  model: FlatModel,
  task: Task,
  lemmas: Lemmas,
  taste: Taste,
): Promise<Map<string, Verdict>> {
  const circuit = new Circuit(model);
  const session = await Z3Session.open();
  try {
    const attempt = new Attempt(session, circuit, task);
    attempt.decide(lemmas, taste);
    return attempt.verdicts;
  } finally {
    session.close();
  }
}
