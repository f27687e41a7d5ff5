import { all, any, equal, FALSE, mux, not, resize, TRUE } from '../../expr/build.js';
import { bitsFor, type Expr } from '../../expr/expr.js';
import { causeOf, type PlanTest } from '../../pipeline/seat.js';
import type { BackEnd } from '../back-end.js';
import type { WideDesign } from '../design.js';
import { discards, type Resolution } from '../jumps.js';
import { stallCauseAmong, type Lane } from '../lane.js';
import { exceeds, minus, Ration } from '../numbers.js';
import type { Retirement } from '../retirement.js';
import { Graduation } from './graduation.js';
import { goesThrough, inStation, Issue } from './issue.js';
import { usesMemory } from './load-store-queue.js';
import { Pipes } from './pipes.js';
import { buildRenaming } from './renaming.js';
import { both, union, type EntrySet } from './sets.js';
import { EntryWindow } from './window.js';

/** A back end in which operations wait in stations, run as their operands come, and graduate from a window. */
export class OutOfOrder implements BackEnd {
  readonly accepts: Expr[];
  readonly seatsAll = TRUE;
  readonly refusal = causeOf('busy');
  readonly isEmpty: Expr;
  readonly resolutions: readonly Resolution[];
  readonly retirement: Retirement;
  readonly dataRequest: Expr;
  readonly olderThanAccess: Expr[];
  readonly oldest: BackEnd['oldest'];
  readonly window: EntryWindow;
  readonly pipes: Pipes;
  /** The queues that are shares of the window's entries. */
  readonly shares: { readonly name: string; readonly held: Expr; readonly size: number }[] = [];
  readonly issue: Issue;

  constructor(
    private readonly design: WideDesign,
    issuing: readonly Lane[],
  ) {
    const window = (this.window = new EntryWindow(design, issuing));
    const { head, tail, sets } = window;
    const { resolutions, memory } = (this.pipes = new Pipes(window));
    this.issue = new Issue(window, this.pipes, buildRenaming(window));
    this.resolutions = resolutions;
    this.retirement = new Graduation(window, resolutions).retirement;
    this.accepts = this.admit();
    this.isEmpty = equal(head, tail);
    this.dataRequest = memory?.lane.dataRequest ?? FALSE;
    this.olderThanAccess = memory ? [sets.count('before_access', memory.older)] : [];
    this.oldest = [
      {
        when: not(this.isEmpty),
        pc: window.decoded.read(this.retirement.lanes[0], design.fields.pc, head, 'oldest_pc'),
      },
    ];
  }

  /** A cycle in which nothing graduates goes to a pipe that stalls, or else to what last left the window short of work. */
  connect(idle: Expr): void {
    const { design, window, pipes, retirement } = this;
    const bubble = design.bubble(window.scope, 'Why its oldest operation has not run, if no pipe stalls.');
    const set = (when: Expr, value: Expr) => ({ when, assignments: [{ target: bubble, value }] });
    const graduates = retirement.lanes[0].advance;
    const isBehindJump = design.register(
      window.scope,
      'refills',
      1,
      'Nothing has entered since operations were discarded.',
    );
    const flushes = any(design.restarts, ...this.resolutions.map(discards));
    const enters = window.issuing[0].advance;
    design.netlist.capture('controller', isBehindJump, any(flushes, all(isBehindJump, not(enters))));
    design.netlist.update(window.scope, 'controller', [
      set(any(flushes, all(this.isEmpty, not(enters))), idle),
      set(all(graduates, not(isBehindJump)), causeOf('data')),
    ]);
    retirement.account(
      mux(
        this.isEmpty,
        mux(enters, bubble, idle),
        stallCauseAmong(
          pipes.all.flatMap(({ lanes }) => lanes),
          bubble,
        ),
      ),
    );
    pipes.connect(this.issue.issued);
    window.connect();
  }

  /** An operation enters if there is an entry for it in every queue that it needs, as the cycle begins. */
  private admit(): Expr[] {
    const { design, window, pipes } = this;
    const { isa, structure, outline, decoder } = design;
    const { sets, live, waiting, head, tail } = window;
    const { queue, renames } = outline.last;
    const span = resize(minus(tail, head), bitsFor(sets.size + 1));
    const limits: { name: string; most: number | undefined; test: PlanTest; entries: () => EntrySet }[] = [
      ...[...new Set(pipes.all.map(({ station }) => station))].map((station) => ({
        name: `in_${station.name}`,
        most: station.stations,
        test: goesThrough(station),
        // An access keeps its station, since it may have to come back.
        entries: () =>
          both(inStation(window, station), union(waiting.set, pipes.memory?.open.set ?? sets.none)),
      })),
      {
        name: 'accessing',
        most: structure.dataPort?.queue,
        test: usesMemory,
        entries: () => window.ofKind('uses_memory', usesMemory),
      },
      ...isa.files.map((file) => {
        const test: PlanTest = ({ writers }) =>
          decoder.destinations.some((slot) => slot.file === file && writers.has(slot));
        return {
          name: `writing_${file.name}`,
          most: renames,
          test,
          entries: () => window.ofKind(`writes_to_${file.name}`, test),
        };
      }),
    ];
    const rations = limits
      .filter(({ most }) => most !== undefined && most < queue!)
      .map(({ name, most, test, entries }) => {
        const held = sets.count(name, both(live.set, entries()));
        this.shares.push({ name, held, size: most! });
        return { name, test, ration: new Ration(name, most!, held) };
      });
    const used = structure.completesInOrder ? span : sets.count('in_use', live.set);
    return window.issuing.map((lane, at) =>
      lane.control(
        'has_room',
        all(
          not(exceeds(used, queue! - 1 - at)),
          structure.completesInOrder ? TRUE : not(exceeds(span, sets.size - 1 - at)),
          ...rations.map(({ name, test, ration }) => ration.take(lane, lane.trait(`counts_${name}`, test))),
        ),
      ),
    );
  }
}
