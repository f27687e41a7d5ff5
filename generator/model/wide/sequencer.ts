import { all, any, binary, constant, equal, FALSE, mux, not, plus, TRUE } from '../expr/build.js';
import { bitsFor, type Expr, type Ref } from '../expr/expr.js';
import { DATA } from '../netlist/builder.js';
import type { Update } from '../netlist/netlist.js';
import { isPredictable } from '../pipeline/branch-facts.js';
import type { Course } from '../pipeline/forecaster.js';
import { causeOf } from '../pipeline/seat.js';
import type { BackEnd } from './back-end.js';
import { buildBundle } from './bundles.js';
import type { Decoding } from './decoding.js';
import { DECISION, runsAlone, type WideDesign } from './design.js';
import { DueJumps } from './due-jumps.js';
import type { Steering } from './fetch.js';
import { discards, keptOf, type Resolution } from './jumps.js';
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
  readonly jumps: DueJumps;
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
    this.jumps = new DueJumps(design, scope, resolutions);
    for (const lane of new Set([...lanes, ...decoding.issuing])) design.define(lane.flush, this.flushes);

    const isPresent = isa.bundles ? this.passBundle(fetched) : this.passOperations();
    if (ring) this.issue();
    this.number();
    this.jumps.connect(retirement, this.flushes);
    const { steer, atOnce } = this.jumps.steering(this.passing[0]);
    this.steering = {
      redirects: [
        ...retirement.redirects,
        ...resolutions.map((jump) => ({ when: discards(jump), target: jump.destination })),
        ...(steer ? [{ when: all(steer.when, not(atOnce.when)), target: steer.target }] : []),
      ],
      atOnce,
      halts: retirement.completion.halts,
      dataRequest: backEnd.dataRequest,
    };
    this.idle = this.account(isPresent, steer?.when ?? FALSE);
  }

  /** Where a border of the ring after the decoding unit goes. A restart leaves nothing in flight. */
  kept(serial: Expr): Expr {
    return mux(this.design.restarts, this.design.nextSerial, keptOf(this.resolutions, serial));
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
    this.jumps.pass(first, this.passing[0], { taken: FALSE, target: first.get(design.fields.pc) });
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
      this.turns.set(lane, this.jumps.pass(lane, this.passing[at], own));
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
    const { design, lanes, isBlocked } = this;
    const { isa, netlist, nextSerial } = design;
    const [last] = this.backEnd.retirement.lanes;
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
