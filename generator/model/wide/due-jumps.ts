import { all, any, constant, equal, FALSE, mux, not, plus, TRUE } from '../expr/build.js';
import type { Expr, Ref } from '../expr/expr.js';
import { DATA } from '../netlist/builder.js';
import type { Update } from '../netlist/netlist.js';
import { either, load, type Jump, type Queue } from '../pipeline/delay-slots.js';
import { differ, type Course } from '../pipeline/forecaster.js';
import { DECISION, type WideDesign } from './design.js';
import { fetchesAtOnce, guessIn } from './fetch.js';
import { chooseJump, type Resolution } from './jumps.js';
import type { Lane } from './lane.js';
import type { Retirement } from './retirement.js';

/** Where the fetch must go as operations leave the decoding unit: after a jump that is predicted, or whose delay slots have passed. */
export class DueJumps {
  /** The jumps whose delay slots have yet to leave, as the cycle begins. */
  private readonly pending: Queue<Ref>;
  /** For each of those, what is found out about it in this cycle. */
  private readonly corrections: { readonly when: Expr; readonly jump: Jump }[][];
  /** The same as the lanes so far leave them, and as each of those does, the last first. */
  private queue: Queue;
  private readonly queues: Update['cases'][number][];
  readonly steers: Jump[] = [];

  constructor(
    private readonly design: WideDesign,
    private readonly scope: string,
    resolutions: readonly Resolution[],
  ) {
    const { isa, netlist } = design;
    const { delaySlots } = isa.pc;
    this.pending = Array.from({ length: delaySlots }, (_, at) => ({
      when: design.register(
        scope,
        `jumps_after_${at + 1}`,
        1,
        `The target of a jump follows once ${at + 1} more ${at ? 'have' : 'has'} left.`,
      ),
      target: netlist.net(scope, `target_after_${at + 1}`, isa.wordSize, DATA),
    }));
    this.corrections = this.pending.map((_, at) =>
      resolutions.map(({ stage, passed, hasSlots, actual }) => ({
        when: all(stage.redirect, not(hasSlots), equal(passed, delaySlots - 1 - at)),
        jump: { when: actual.taken, target: actual.target },
      })),
    );
    this.queue = this.pending.map((jump: Jump, at) =>
      this.named(
        `due${at + 1}`,
        this.corrections[at].reduce((rest, one) => chooseJump(one.when, one.jump, rest), jump),
      ),
    );
    this.queues = [{ when: TRUE, assignments: load(this.pending, this.queue) }];
  }

  /** Moves the jumps past what leaves a lane if it `passes`. Returns whether the word behind that is not the next to run. */
  pass(lane: Lane, passes: Expr, expected: Course): Expr {
    const { isa, fields } = this.design;
    const next = plus(lane.get(fields.pc), isa.instructionSize / 8);
    const [due, ...later] = this.queue;
    if (!due) {
      const strays = lane.signal('predictor', 'guess_is_off', differ(expected, guessIn(lane)), DECISION);
      if (strays !== FALSE)
        this.steers.push({ when: all(passes, strays), target: mux(expected.taken, expected.target, next) });
      return strays;
    }
    lane.carry('decode', fields.following, mux(due.when, due.target, next));
    this.queue = [...later, { when: expected.taken, target: expected.target }];
    this.queues.unshift({ when: passes, assignments: load(this.pending, this.queue) });
    if (due.when !== FALSE) this.steers.push({ when: all(passes, due.when), target: due.target });
    return due.when;
  }

  /** Call it once every lane has passed. `atOnce` is the case of `steer` in which the fetch loses no cycle. */
  steering(firstPasses: Expr): { steer?: Jump; atOnce: Jump } {
    const { design, pending, corrections, steers } = this;
    const [due] = pending;
    const isSure =
      due && fetchesAtOnce(design)
        ? all(due.when, firstPasses, not(any(...corrections[0].map(({ when }) => when))))
        : FALSE;
    return {
      atOnce: {
        when: design.signal(this.scope, 'steers_at_once', isSure),
        target: due?.target ?? constant(0, design.isa.wordSize),
      },
      steer: steers.length > 0 ? this.named('steers', either(steers)) : undefined,
    };
  }

  /** After a restart, the jumps are those that the last unit knows of. */
  connect({ lanes: [last], completion: { jumps, trap } }: Retirement, flushes: Expr): void {
    const { design, pending } = this;
    if (!jumps) return;
    design.netlist.update(this.scope, 'decode', [
      { when: all(design.restarts, trap.retries), assignments: load(pending, jumps.queue) },
      {
        when: all(design.restarts, not(last.get(design.fields.faulted))),
        assignments: load(pending, jumps.later),
      },
      { when: flushes, assignments: load(pending, []) },
      ...this.queues,
    ]);
  }

  private named(name: string, { when, target }: Jump): Jump {
    return {
      when: this.design.signal(this.scope, name, when),
      target: this.design.netlist.signal(this.scope, 'decode', `${name}_target`, target, DATA),
    };
  }
}
