import { all, any, binary, constant, equal, FALSE, mux, not, plus, TRUE } from '../expr/build.js';
import { bitsFor, type Expr, type Ref } from '../expr/expr.js';
import { DATA } from '../netlist/builder.js';
import type { Update } from '../netlist/netlist.js';
import { isPredictable } from '../pipeline/branch-facts.js';
import { either, load, type Jump, type Queue } from '../pipeline/delay-slots.js';
import { differ, type Course } from '../pipeline/forecaster.js';
import { causeOf } from '../pipeline/seat.js';
import type { BackEnd } from './back-end.js';
import { buildBundle } from './bundles.js';
import type { Decoding } from './decoding.js';
import { DECISION, runsAlone, type WideDesign } from './design.js';
import { fetchesAtOnce, guessIn, type Steering } from './fetch.js';
import { chooseJump, discards, keptOf, type Resolution } from './jumps.js';
import { chosenAmong, type Lane } from './lane.js';
import { countOf, exceeds } from './numbers.js';
import type { Ring } from './ring.js';

/** Lets operations leave the decoding unit in program order, and steers the fetch so that the right ones follow. */
export class Sequencer {
  readonly steering: Steering;
  /** For each lane, whether a whole operation leaves it, rather than a step that is not the last. */
  readonly passing: Expr[];
  /** Why nothing enters the back end, if nothing does. */
  readonly idle: Expr;
  /** For each lane, whether the word behind its operation is not the next to run. */
  readonly turns = new Map<Lane, Expr>();
  private readonly scope: string;
  private readonly lanes: readonly Lane[];
  private readonly resolutions: readonly Resolution[];
  /** Whether some operations in flight are discarded. */
  private readonly flushes: Expr;
  /** The jumps whose delay slots have yet to leave, as they were and as each lane leaves them. */
  private readonly pending: Queue<Ref>;
  private queue: Queue;
  private readonly queues: Update['cases'][number][] = [];
  readonly steers: Jump[] = [];
  /** Whether an operation that runs alone is in flight. */
  private readonly isBlocked: Ref;
  private readonly isEmpty: Expr;

  constructor(
    private readonly design: WideDesign,
    fetched: Ring,
    private readonly decoding: Decoding,
    private readonly backEnd: BackEnd,
  ) {
    const { isa, structure, restarts } = design;
    const scope = (this.scope = structure.decodeUnit.name);
    const { lanes, ring } = decoding;
    const { resolutions, retirement } = backEnd;
    [this.lanes, this.resolutions] = [lanes, resolutions];
    this.passing = lanes.map((lane, at) =>
      at === 0 ? all(lane.advance, not(lane.continues)) : lane.advance,
    );
    this.flushes = design.signal(scope, 'flushes', any(restarts, ...resolutions.map(discards)));
    this.isEmpty = design.signal(
      scope,
      'is_oldest',
      all(backEnd.isEmpty, ring?.isEmpty ?? TRUE),
      'No older operation is in flight.',
    );
    this.isBlocked = design.register(scope, 'is_blocked', 1, 'An operation that runs alone is in flight.');
    this.pending = this.jumpRegisters();
    const corrected = this.corrections();
    this.queue = this.pending.map((jump, at) => {
      const { when, target } = this.named(
        `due${at + 1}`,
        corrected[at].reduce((rest, one) => chooseJump(one.when, one.jump, rest), jump as Jump),
      );
      return { when, target };
    });
    this.queues.push({ when: TRUE, assignments: load(this.pending, this.queue) });
    for (const lane of new Set([...lanes, ...decoding.issuing])) design.define(lane.flush, this.flushes);

    const isPresent = isa.bundles ? this.passBundle(fetched) : this.passOperations();
    if (ring) this.issue();
    this.number();
    const [due] = this.pending;
    const atOnce =
      due && fetchesAtOnce(design)
        ? all(due.when, this.passing[0], not(any(...corrected[0].map(({ when }) => when))))
        : FALSE;
    const steersAtOnce = design.signal(scope, 'steers_at_once', atOnce);
    const steer = this.steers.length > 0 ? [this.named('steers', either(this.steers))] : [];
    this.steering = {
      redirects: [
        ...retirement.redirects,
        ...resolutions.map((jump) => ({ when: discards(jump), target: jump.destination })),
        ...steer.map(({ when, target }) => ({ when: all(when, not(steersAtOnce)), target })),
      ],
      atOnce: { when: steersAtOnce, target: due?.target ?? constant(0, isa.wordSize) },
      halts: retirement.completion.halts,
      dataRequest: backEnd.dataRequest,
    };
    this.idle = this.account(isPresent, steer.at(0)?.when ?? FALSE);
  }

  /** Where a border of the ring after the decoding unit goes. A restart leaves nothing in flight. */
  kept(serial: Expr): Expr {
    return mux(this.design.restarts, this.design.nextSerial, keptOf(this.resolutions, serial));
  }

  private jumpRegisters(): Queue<Ref> {
    const { isa, netlist } = this.design;
    return Array.from({ length: isa.pc.delaySlots }, (_, at) => ({
      when: this.design.register(
        this.scope,
        `jumps_after_${at + 1}`,
        1,
        `The target of a jump follows once ${at + 1} more ${at ? 'have' : 'has'} left.`,
      ),
      target: netlist.net(this.scope, `target_after_${at + 1}`, isa.wordSize, DATA),
    }));
  }

  private named(name: string, { when, target }: Jump): Jump {
    return {
      when: this.design.signal(this.scope, name, when),
      target: this.design.netlist.signal(this.scope, 'decode', `${name}_target`, target, DATA),
    };
  }

  /** For each pending jump, what is found out about it in this cycle. */
  private corrections(): { when: Expr; jump: Jump }[][] {
    return this.pending.map((_, at) =>
      this.resolutions.map(({ stage, passed, hasSlots, actual }) => ({
        when: all(stage.redirect, not(hasSlots), equal(passed, this.pending.length - 1 - at)),
        jump: { when: actual.taken, target: actual.target },
      })),
    );
  }

  /** Moves the pending jumps past what leaves a lane. Returns whether the word behind that is not the next to run. */
  private pass(lane: Lane, expected: Course): Expr {
    const { design, queue } = this;
    const { isa, fields } = design;
    const next = plus(lane.get(fields.pc), isa.instructionSize / 8);
    const [due] = queue;
    const passes = this.passing[this.lanes.indexOf(lane)];
    if (!due) {
      const strays = lane.signal('predictor', 'guess_is_off', differ(expected, guessIn(lane)), DECISION);
      if (strays !== FALSE)
        this.steers.push({
          when: all(passes, strays),
          target: mux(expected.taken, expected.target, next),
        });
      return strays;
    }
    lane.carry('decode', fields.following, mux(due.when, due.target, next));
    this.queue = [...queue.slice(1), { when: expected.taken, target: expected.target }];
    this.queues.unshift({ when: passes, assignments: load(this.pending, this.queue) });
    if (due.when !== FALSE) this.steers.push({ when: all(passes, due.when), target: due.target });
    return due.when;
  }

  /** Returns whether there is a bundle to leave. */
  private passBundle(fetched: Ring): Expr {
    const { design, lanes, backEnd } = this;
    const [first] = lanes;
    const { isWhole, isIllegal } = buildBundle(lanes, fetched, backEnd.seatsAll);
    const isAlone = first.trait('runs_alone', runsAlone);
    const others = lanes.slice(1).map((lane, at) => any(not(lane.valid), backEnd.accepts[at + 1]));
    design.define(design.drains, all(isWhole, isAlone));
    design.define(
      first.advance,
      all(isWhole, this.mayStart, backEnd.accepts[0], any(isIllegal, all(...others))),
    );
    for (const lane of lanes.slice(1))
      design.define(lane.advance, all(lane.valid, first.advance, not(isIllegal)));
    this.pass(first, { taken: FALSE, target: first.get(design.fields.pc) });
    return isWhole;
  }

  private get mayStart(): Expr {
    return all(not(this.flushes), not(this.isBlocked), any(not(this.design.drains), this.isEmpty));
  }

  /** Returns whether there is an operation to leave. */
  private passOperations(): Expr {
    const { design, lanes, decoding, backEnd } = this;
    const { isa, netlist, fields } = design;
    const { delaySlots } = isa.pc;
    const jumps = lanes.map((lane) => all(lane.valid, lane.trait('may_jump', isPredictable)));
    const slotsLeft = design.register(
      this.scope,
      'slots_left',
      bitsFor(delaySlots + 1),
      'How many of the next operations may be in a delay slot.',
    );
    const isInSlot = (at: number): Expr => (delaySlots > 0 ? exceeds(slotsLeft, at) : FALSE);
    // One jump is predicted in a cycle. One in a delay slot is not, and waits until the jump before it is certain.
    const isFirstJump = jumps.map((jump, at) =>
      lanes[at].control('is_first_jump', all(jump, not(any(...jumps.slice(0, at))))),
    );
    const expected = this.predict(
      isFirstJump,
      any(...isFirstJump.map((isFirst, at) => all(isFirst, isInSlot(at)))),
    );
    let goesOn = this.mayStart;
    const counts: Update['cases'][number][] = [];
    let left: Expr = slotsLeft;
    lanes.forEach((lane, at) => {
      const isAlone = lane.trait('runs_alone', runsAlone);
      const waits = any(isAlone, all(jumps[at], isInSlot(at)));
      if (at === 0) design.define(design.drains, all(lane.valid, waits));
      const hasRoom = decoding.ring ? exceeds(decoding.ring.room, at) : backEnd.accepts[at];
      const mayFollow = at === 0 ? TRUE : all(not(waits), any(not(jumps[at]), isFirstJump[at]));
      design.define(lane.advance, all(goesOn, lane.valid, mayFollow, hasRoom));
      const own = {
        taken: all(isFirstJump[at], expected?.taken ?? FALSE),
        target: expected?.target ?? lane.get(fields.pc),
      };
      this.turns.set(lane, this.pass(lane, own));
      goesOn = all(lane.advance, not(isAlone), not(this.turns.get(lane)!));
      left = lane.control(
        'slots_left',
        mux(jumps[at], constant(delaySlots, left.width), mux(equal(left, 0), left, plus(left, -1))),
      );
      counts.unshift({ when: this.passing[at], assignments: [{ target: slotsLeft, value: left }] });
    });
    const reset = (when: Expr, count: number) => ({
      when,
      assignments: [{ target: slotsLeft, value: constant(count, left.width) }],
    });
    if (delaySlots > 0)
      netlist.update(this.scope, 'controller', [
        reset(design.restarts, delaySlots),
        reset(this.flushes, 0),
        ...counts,
      ]);
    return lanes[0].valid;
  }

  /** Where the first jump among the lanes is thought to go. */
  private predict(isFirstJump: readonly Expr[], isInSlot: Expr): Course | undefined {
    const { design, lanes, scope } = this;
    const { forecaster, isa } = design;
    const plans = design.plans.filter(isPredictable);
    if (!forecaster || plans.length === 0) return undefined;
    const jump = chosenAmong(
      lanes[0].unit,
      {
        scope: `${scope}.jump`,
        title: `The first jump in ${scope}, and where it is predicted to go.`,
        plans,
      },
      lanes.map((lane, at) => ({ lane, when: isFirstJump[at] })),
    );
    if (isa.pc.hasDelaySlot) forecaster.guess(jump);
    const { expected } = forecaster.predict(jump, () => isInSlot);
    lanes.forEach((lane, at) => {
      for (const [carried, value] of jump.computed)
        lane.set(
          carried,
          carried === forecaster.fields.isBranch ? all(jump.valid, isFirstJump[at], value) : value,
        );
    });
    const isPredicted = (lane: Lane): Expr =>
      lanes.includes(lane) ? all(jump.valid, isFirstJump[lanes.indexOf(lane)]) : TRUE;
    for (const carried of jump.computed.keys())
      if (carried !== forecaster.fields.isBranch) design.neededIf.set(carried, isPredicted);
    forecaster.train(jump, this.resolutions);
    const taken = jump.signal('predictor', 'is_predicted_taken', all(jump.valid, expected.taken), DECISION);
    return {
      taken,
      target: jump.signal(
        'predictor',
        'predicted_target',
        mux(taken, expected.target, constant(0, isa.wordSize)),
        DATA,
      ),
    };
  }

  /** Lets operations leave the last of the units after the decoding one. */
  private issue(): void {
    let goesOn = not(this.flushes);
    this.decoding.issuing.forEach((lane, at) => {
      this.design.define(lane.advance, all(goesOn, lane.valid, this.backEnd.accepts[at]));
      goesOn = lane.advance;
    });
  }

  /** The registers that follow the operations out. */
  private number(): void {
    const { design, lanes, pending, isBlocked } = this;
    const { isa, netlist, nextSerial, restarts } = design;
    const {
      lanes: [last],
      completion: { jumps, trap },
    } = this.backEnd.retirement;
    const leaving = (isa.bundles ? lanes.slice(0, 1) : lanes).map(({ advance }) => advance);
    netlist.capture(
      'controller',
      nextSerial,
      keptOf(this.resolutions, binary('add', nextSerial, countOf(leaving, nextSerial.width))),
    );
    netlist.capture(
      'controller',
      isBlocked,
      mux(isBlocked, not(last.advance), all(lanes[0].advance, lanes[0].trait('runs_alone', runsAlone))),
    );
    if (!jumps) return;
    netlist.update(this.scope, 'decode', [
      { when: all(restarts, trap.retries), assignments: load(pending, jumps.queue) },
      { when: all(restarts, not(last.get(design.fields.faulted))), assignments: load(pending, jumps.later) },
      { when: this.flushes, assignments: load(pending, []) },
      ...this.queues,
    ]);
  }

  private account(isPresent: Expr, steers: Expr): Expr {
    const { design, backEnd, decoding, flushes } = this;
    const bubble = design.bubble(this.scope, 'Why it has no operation, when it has none.');
    const flushed = mux(design.restarts, backEnd.retirement.cause, causeOf('branch'));
    const [first] = decoding.issuing;
    const set = (when: Expr, value: Expr) => ({ when, assignments: [{ target: bubble, value }] });
    design.netlist.update(this.scope, 'controller', [
      set(any(flushes, steers), flushed),
      set(first.advance, causeOf('fetch')),
    ]);
    const isHeld = any(this.isBlocked, all(design.drains, not(this.isEmpty)));
    const hasOne = decoding.ring ? first.valid : all(isPresent, not(isHeld));
    return mux(flushes, flushed, mux(hasOne, backEnd.refusal, mux(isHeld, causeOf('serialize'), bubble)));
  }
}
