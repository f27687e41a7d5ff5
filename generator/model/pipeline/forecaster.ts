import { all, any, binary, constant, equal, FALSE, firstOf, mux, not, plus, TRUE } from '../expr/build.js';
import type { Expr, Ref } from '../expr/expr.js';
import { mixesLengths } from '../isa/lengths.js';
import { DATA } from '../netlist/builder.js';
import { buildBranchFacts } from './branch-facts.js';
import type { Design } from './design.js';
import { field } from './fields.js';
import { Directions, ReturnStack, TargetBuffer } from './predictors.js';
import type { Predictor } from './read-predictor.js';
import type { Seat } from './seat.js';

/** Where execution goes after an operation, or is thought to. */
export interface Course {
  readonly taken: Expr;
  readonly target: Expr;
}

export function differ(a: Course, b: Course): Expr {
  return mux(a.taken, not(all(b.taken, equal(a.target, b.target))), b.taken);
}

function fieldsOf(pipeline: Design, directions: Directions, returns?: ReturnStack) {
  const { isa, structure } = pipeline;
  const fetched = (name: string, width: number): Ref =>
    pipeline.share(field(name, width), structure.units[0]);
  const decoded = (name: string, width: number): Ref =>
    pipeline.share(field(name, width), structure.decodeUnit);
  return {
    hasGuess: fetched('has_guess', 1),
    guessedTaken: fetched('guessed_taken', 1),
    guessedTarget: fetched('guessed_target', isa.wordSize),
    isBranch: decoded('is_branch', 1),
    isConditional: decoded('is_conditional', 1),
    expectedTaken: decoded('expected_taken', 1),
    expectedTarget: decoded('expected_target', isa.wordSize),
    mispredicted: decoded('mispredicted', 1),
    counter: decoded('counter', directions.counters?.width ?? 1),
    counterIndex: decoded('counter_index', directions.indexBits),
    history: decoded('history_before', directions.history?.width ?? 1),
    top: decoded('top_after', returns?.top.width ?? 1),
  };
}

/** A seat in which jumps are resolved, whether it holds one, and where that goes. */
export interface Resolving {
  readonly stage: Seat;
  readonly isHere: Expr;
  readonly actual: Course;
}

/** A predictor's tables: what they say of a jump, and what they learn from it. */
export class Forecaster {
  private readonly directions: Directions;
  private readonly targets?: TargetBuffer;
  private readonly returns?: ReturnStack;
  readonly fields: ReturnType<typeof fieldsOf>;
  /** What the decoding unit does to the history and to the return stack, as an operation leaves it. */
  private readonly speculation = new Map<Ref, { readonly when: Expr; readonly value: Expr }>();

  constructor(
    private readonly pipeline: Design,
    private readonly predictor: Predictor,
  ) {
    this.directions = new Directions(pipeline, predictor);
    if (predictor.targets > 0) this.targets = new TargetBuffer(pipeline, predictor);
    if (predictor.returns > 0) this.returns = new ReturnStack(pipeline, predictor);
    this.fields = fieldsOf(pipeline, this.directions, this.returns);
  }

  /** The address after the operation and its delay slots. */
  fallThrough(stage: Seat): Expr {
    const { isa, fields } = this.pipeline;
    const next = binary('add', isa.leaves.pc, isa.fetch.length);
    const following = stage.ofInstruction(next, mixesLengths(isa) ? stage.get(fields.word) : undefined);
    return isa.pc.hasDelaySlot
      ? plus(stage.get(fields.pc), ((isa.pc.delaySlots + 1) * isa.instructionSize) / 8)
      : following;
  }

  /** With delay slots the fetch goes straight on, and only passes on the target that it has found. */
  guess(first: Seat): void {
    const { fields, pipeline } = this;
    const found = this.targets?.lookUp(first, first.get(pipeline.fields.pc));
    const hits = this.carry(first, fields.hasGuess, found?.hits ?? FALSE);
    const target = this.carry(
      first,
      fields.guessedTarget,
      found?.target ?? constant(0, pipeline.isa.wordSize),
    );
    const taken =
      found && !pipeline.isa.pc.hasDelaySlot
        ? all(hits, any(found.isCertain, this.directions.predict(first, target).taken))
        : FALSE;
    this.carry(first, fields.guessedTaken, taken);
  }

  /** In the decoding unit. `outcome` says whether the jump is taken, as far as that is known there. */
  predict(
    stage: Seat,
    isInSlot: (isBranch: Expr) => Expr,
    outcome = (_guessed: Course, expected: Course): Expr => expected.taken,
  ): { guessed: Course; expected: Course } {
    const { fields, directions, returns, targets } = this;
    const facts = buildBranchFacts(stage);
    const isBranch = this.carry(stage, fields.isBranch, facts.mayJump);
    const isConditional = this.carry(stage, fields.isConditional, all(isBranch, not(facts.isCertain)));
    const guessed = {
      taken: targets && !this.pipeline.isa.pc.hasDelaySlot ? stage.get(fields.guessedTaken) : FALSE,
      target: targets ? stage.get(fields.guessedTarget) : facts.target,
    };
    const stack = returns?.lookUp(stage, facts);
    const isReturn = stack?.returns ?? FALSE;
    const likely = mux(
      facts.isDirect,
      facts.target,
      mux(isReturn, stack?.address ?? guessed.target, guessed.target),
    );
    const hasTarget = any(facts.isDirect, isReturn, targets ? stage.get(fields.hasGuess) : FALSE);
    const { taken, counter, index } = directions.predict(stage, likely);
    const mayPredict = this.predictor.kind === 'none' ? FALSE : not(isInSlot(isBranch));
    const expected = {
      taken: this.carry(
        stage,
        fields.expectedTaken,
        all(isBranch, mayPredict, hasTarget, any(facts.isCertain, taken)),
      ),
      target: this.carry(stage, fields.expectedTarget, likely),
    };
    if (counter) this.carry(stage, fields.counter, counter);
    if (index) this.carry(stage, fields.counterIndex, index);
    const goesOn = outcome(guessed, expected);
    if (directions.history) {
      this.carry(stage, fields.history, directions.history);
      this.speculation.set(directions.history, {
        when: isConditional,
        value: directions.shifted(directions.history, goesOn),
      });
    }
    if (returns && stack) {
      // A call counts even if nothing knows its target yet.
      const jumps = any(goesOn, all(isBranch, facts.isCertain));
      const [pushes, pops] = [all(jumps, stack.calls), all(jumps, isReturn)];
      const top = this.carry(
        stage,
        fields.top,
        mux(pushes, plus(returns.top, 1), mux(pops, plus(returns.top, -1), returns.top)),
      );
      this.speculation.set(returns.top, { when: jumps, value: top });
      stage.afterControl.push(() =>
        returns.push(stage, all(stage.advance, pushes), this.fallThrough(stage), stack.link),
      );
    }
    return { guessed, expected };
  }

  /** Of several jumps that are resolved in one cycle, the oldest trains the tables. */
  train(decoding: Seat, resolving: readonly Resolving[]): void {
    const { fields, directions, returns, pipeline } = this;
    const lessons = resolving.map(({ stage, isHere, actual }) => ({
      stage,
      actual,
      when: all(stage.advance, isHere, stage.get(fields.isBranch), not(stage.get(pipeline.fields.faulted))),
    }));
    const mend = (register: Ref, valueIn: (stage: Seat, actual: Course) => Expr): void => {
      const { when, value } = this.speculation.get(register)!;
      const wrong = lessons.filter(({ stage }) => stage !== decoding);
      pipeline.netlist.update(decoding.scope, 'predictor', [
        ...wrong.map((one) => ({
          when: all(one.when, one.stage.redirect),
          assignments: [{ target: register, value: valueIn(one.stage, one.actual) }],
        })),
        { when: all(decoding.advance, when), assignments: [{ target: register, value }] },
      ]);
    };
    if (directions.history)
      mend(directions.history, (stage, { taken }) =>
        mux(
          stage.get(fields.isConditional),
          directions.shifted(stage.get(fields.history), taken),
          stage.get(fields.history),
        ),
      );
    if (returns) mend(returns.top, (stage) => stage.get(fields.top));
    if (lessons.length === 0) return;

    const { stage: home } = lessons.at(-1)!;
    const learnt = (valueIn: (lesson: (typeof lessons)[0]) => Expr): Expr =>
      firstOf(
        lessons.map((lesson) => ({ when: lessons.length > 1 ? lesson.when : TRUE, value: valueIn(lesson) })),
      );
    const carried = (one: Ref): Expr => learnt(({ stage }) => stage.get(one));
    const trains = home.signal('predictor', 'trains', any(...lessons.map(({ when }) => when)));
    const [taken, isConditional] = [learnt(({ actual }) => actual.taken), carried(fields.isConditional)];
    directions.counters?.write(
      home,
      all(trains, isConditional),
      carried(fields.counterIndex),
      directions.trained(carried(fields.counter), taken),
    );
    this.targets?.note(
      home,
      all(trains, taken),
      carried(pipeline.fields.pc),
      learnt(({ actual }) => actual.target),
      not(isConditional),
    );
  }

  private carry(stage: Seat, carried: Ref, value: Expr): Expr {
    stage.set(carried, stage.signal('predictor', carried.name, value, DATA));
    return stage.get(carried);
  }
}
