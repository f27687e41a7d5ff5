import { all, any, constant, equal, FALSE, mux, not, plus } from '../expr/build.js';
import { bitsFor, type Expr } from '../expr/expr.js';
import { CONTROL, DATA } from '../netlist/builder.js';
import type { Net } from '../netlist/netlist.js';
import { isPredictable } from './branch-facts.js';
import type { Derivation } from './derivation.js';
import { differ, Forecaster, type Course, type Resolving } from './forecaster.js';
import type { Predictor } from './read-predictor.js';
import type { Stage } from './stage.js';

const DECISION: Net = { ...CONTROL, dependsOnData: true };

/**
 * The first unit guesses from the address alone. The decoding unit predicts, and steers the fetch if that has guessed
 * otherwise. The unit that resolves a jump redirects only if the prediction was wrong, and trains the tables.
 */
export class Prediction {
  private readonly forecaster: Forecaster;
  private readonly fields: Forecaster['fields'];
  private readonly decisions = new Map<Stage, { readonly redirects: Expr; readonly destination: Expr }>();
  /** The units that resolve jumps, the oldest first. */
  private readonly resolving: Resolving[] = [];

  constructor(
    private readonly pipeline: Derivation,
    private readonly predictor: Predictor,
  ) {
    this.forecaster = new Forecaster(pipeline, predictor);
    this.fields = this.forecaster.fields;
    pipeline.afterStages.push(() =>
      this.forecaster.train(pipeline.stageOf(pipeline.structure.decodeUnit), this.resolving),
    );
  }

  /** Call it once the unit's steps are built. */
  build(stage: Stage): void {
    if (stage.unit.position === 0) this.forecaster.guess(stage);
    if (stage.unit === this.pipeline.structure.decodeUnit) this.predict(stage);
    else if (stage.unit.kind !== 'FetchUnit') this.resolve(stage, this.expectedIn(stage));
  }

  /** Whether a unit sends the fetch elsewhere, unless that is just as without a predictor. */
  redirects(stage: Stage): Expr | undefined {
    return this.decisions.get(stage)?.redirects;
  }

  destination(stage: Stage): Expr | undefined {
    return this.decisions.get(stage)?.destination;
  }

  /** Whether a redirect by a unit, given that there is one, follows a prediction. */
  steers(stage: Stage): Expr {
    if (stage.unit !== this.pipeline.structure.decodeUnit || this.predictor.kind === 'none') return FALSE;
    const isOwn = stage.trait(`redirects_in_${stage.unit.name}`, ({ resolver }) => resolver === stage.unit);
    return not(all(isOwn, any(this.resolvesHere(stage), stage.get(this.pipeline.fields.taken(stage.unit)))));
  }

  afterFetch(first: Stage, following: Expr): Expr {
    return mux(first.get(this.fields.guessedTaken), first.get(this.fields.guessedTarget), following);
  }

  /** For the statistics. */
  counted(last: Stage, retires: Expr): Record<string, Expr> {
    return {
      branch: all(retires, last.get(this.fields.isBranch)),
      mispredicted: last.get(this.fields.mispredicted),
    };
  }

  private resolvesHere(stage: Stage): Expr {
    return stage.trait(
      `predicted_in_${stage.unit.name}`,
      (plan) => isPredictable(plan) && plan.resolver === stage.unit,
    );
  }

  private expectedIn(stage: Stage): Course {
    if (this.predictor.kind === 'none') return { taken: FALSE, target: stage.get(this.pipeline.fields.pc) };
    return { taken: stage.get(this.fields.expectedTaken), target: stage.get(this.fields.expectedTarget) };
  }

  private predict(stage: Stage): void {
    const { guessed, expected } = this.forecaster.predict(
      stage,
      (isBranch) => this.buildInSlot(stage, isBranch),
      (guess, expectation) => {
        stage.set(this.fields.mispredicted, FALSE);
        const own = this.resolve(stage, guess, FALSE);
        return own ? mux(own.isHere, own.actual.taken, expectation.taken) : expectation.taken;
      },
    );
    this.steer(stage, guessed, expected);
  }

  private steer(stage: Stage, guessed: Course, expected: Course): void {
    const { fields, isa } = this.pipeline;
    const mayStray = this.steers(stage);
    if (mayStray === FALSE) return;
    const strays = stage.signal('predictor', 'guess_is_off', differ(expected, guessed), DECISION);
    // A redirect that spares this operation finds it in a delay slot. Saying so lets a model without data see that too.
    const isSpared = isa.pc.hasDelaySlot ? any(...stage.ahead.map(({ redirect }) => redirect)) : FALSE;
    const steers = all(mayStray, strays, not(stage.continues), not(isSpared));
    const own = this.decisions.get(stage) ?? {
      redirects: stage.get(fields.taken(stage.unit)),
      destination: stage.get(fields.target(stage.unit)),
    };
    const steered = stage.signal(
      'predictor',
      'steered_to',
      mux(expected.taken, expected.target, this.forecaster.fallThrough(stage)),
      DATA,
    );
    this.decisions.set(stage, {
      redirects: any(own.redirects, steers),
      destination: mux(mayStray, steered, own.destination),
    });
  }

  /** A jump in a delay slot is not predicted, since what follows it depends on the jump before. After a redirect, that is not known. */
  private buildInSlot(stage: Stage, isBranch: Expr): Expr {
    const { delaySlots } = this.pipeline.isa.pc;
    if (delaySlots === 0) return FALSE;
    const initial = constant(0, bitsFor(delaySlots + 1));
    const left = stage.net('slots_left', initial.width, {
      ...DATA,
      initial,
      about: 'How many of the next operations may be in a delay slot.',
    });
    const opens = stage.trait('may_open_slot', ({ action }) => action.behaviour.jump);
    stage.afterControl.push(() => {
      const leaves = all(stage.advance, not(stage.repeats));
      const restarts = any(
        all(leaves, any(isBranch, opens)),
        stage.redirect,
        ...stage.ahead.map(({ redirect }) => redirect),
      );
      this.pipeline.netlist.update(stage.unit.name, 'predictor', [
        { when: restarts, assignments: [{ target: left, value: constant(delaySlots, left.width) }] },
        { when: all(leaves, not(equal(left, 0))), assignments: [{ target: left, value: plus(left, -1) }] },
      ]);
    });
    return not(equal(left, 0));
  }

  private resolve(stage: Stage, expected: Course, before?: Expr): Resolving | undefined {
    const { fields } = this.pipeline;
    const isHere = this.resolvesHere(stage);
    if (isHere === FALSE) return undefined;
    const [taken, target, annuls] = [fields.taken(stage.unit), fields.target(stage.unit), fields.annuls].map(
      (one) => stage.get(one),
    );
    const actual = { taken: all(taken, not(stage.get(fields.skips))), target };
    const isWrong = stage.signal('predictor', 'is_mispredicted', differ(actual, expected), DECISION);
    const mispredicted = mux(isHere, isWrong, before ?? stage.get(this.fields.mispredicted));
    stage.set(this.fields.mispredicted, stage.signal('predictor', 'was_mispredicted', mispredicted, DATA));
    this.resolving.push({ stage, isHere, actual });
    if (expected.taken === FALSE) return this.resolving.at(-1);
    const destination = mux(all(isHere, not(taken)), this.forecaster.fallThrough(stage), target);
    this.decisions.set(stage, {
      redirects: mux(isHere, any(isWrong, annuls), taken),
      destination: stage.signal('predictor', 'destination', destination, DATA),
    });
    return this.resolving.at(-1);
  }
}
