import { all, any, equal, FALSE, not, ref, TRUE } from '../expr/build.js';
import type { Expr, Ref } from '../expr/expr.js';
import type { RegisterSlot } from '../isa/decoder.js';
import type { Action, RegisterFile } from '../isa/types.js';
import { portsOf, type Net } from '../netlist/netlist.js';
import type { Folded } from '../netlist/simplify.js';
import { takesEffect } from '../pipeline/completion.js';
import type { Fields } from '../pipeline/fields.js';
import type { PlanTest } from '../pipeline/seat.js';
import type { Unit } from '../pipeline/structure.js';
import { changesMemory } from '../pipeline/work.js';
import type { BackEnd } from './back-end.js';
import type { Decoding } from './decoding.js';
import { runsAlone, type WideDesign } from './design.js';
import type { Fetch } from './fetch.js';
import { latencyOf } from './in-order/forwarding.js';
import { InOrder } from './in-order/in-order.js';
import type { Lane } from './lane.js';
import type { Ring } from './ring.js';
import type { Sequencer } from './sequencer.js';
import { OutOfOrder } from './window/out-of-order.js';

/** A lane from outside. An operation's address stands for the operation: it goes wherever that does. */
export interface WatchedLane {
  readonly scope: string;
  readonly unit: Unit;
  readonly valid: Expr;
  readonly advance: Expr;
  readonly pc: Expr;
}

/** A register that an operation reads or writes, if `when` holds. */
export interface Use {
  readonly slot: RegisterSlot;
  readonly when: Expr;
  readonly index: Expr;
}

export interface DecodingLane extends WatchedLane {
  readonly op: Expr;
  readonly serial: Expr;
  readonly reads: readonly Use[];
  readonly writes: readonly Use[];
  readonly runsAlone: Expr;
  readonly changesMemory: Expr;
  /** Whether a step follows what it holds, so that the word stays when that leaves. */
  readonly continues: Expr;
  /** Whether the words behind it are not the next to run. */
  readonly turns: Expr;
}

export interface LatchedLane extends WatchedLane {
  readonly flush: Expr;
  readonly elapsed?: Expr;
  /** Whether its operation leaves for its station, with no results. */
  readonly parks: Expr;
  /** Whether it has come this way before, with no exception, and was parked. */
  readonly returns: Expr;
  /** The fields in its latch. */
  readonly arrived: ReadonlyMap<Ref, Expr>;
  readonly actions: ReadonlySet<Action>;
  readonly isHolding: boolean;
  /** In order: its distance from the issuing unit, and its operation's place in its group. */
  readonly level?: number;
  readonly rank?: Expr;
}

export interface RetiringLane extends WatchedLane {
  readonly faulted: Expr;
  /** Whether it leaves with no exception. */
  readonly retires: Expr;
  readonly runsAlone: Expr;
  /** For a write with an exposed latency, `late` says when it has which. */
  readonly writes: readonly (Use & { readonly late: ReadonlyMap<number, Expr> })[];
}

export interface WatchedRing {
  readonly head: Expr;
  readonly tail: Expr;
  /** Whether an operation leaves one of its units. */
  readonly moves: Expr;
  /** From the first unit to the last. */
  readonly stretches: readonly { readonly unit: Unit; readonly held: Expr; readonly size: number }[];
  readonly addresses: RegisterFile;
}

export interface WatchedWindow {
  readonly head: Expr;
  readonly tail: Expr;
  /** Sets of entries, in words. */
  readonly live: readonly Expr[];
  readonly done: readonly Expr[];
  /** Whether its oldest operation is issued or goes on along a pipe, or any is completed. */
  readonly moves: Expr;
  readonly parksOldest: Expr;
  readonly addresses: RegisterFile;
  /** The queues that are shares of its entries. */
  readonly shares: readonly { readonly name: string; readonly held: Expr; readonly size: number }[];
}

export interface WatchedJump {
  readonly lane: WatchedLane;
  readonly serial: Expr;
  /** Whether the operations behind it are not those that should be. */
  readonly isWrong: Expr;
  readonly isTaken: Expr;
  readonly annuls: Expr;
}

/** Where an observer finds the operations of a wide pipeline. Hardware has no use for it, and may lack these nets. */
export interface Watch {
  /** With nothing pruned. Its `rewrite` has yet to be applied to the expressions here. */
  readonly netlist: Folded;
  /** Every expression here. */
  readonly seen: readonly Expr[];
  /** The leaves that are no nets, and ask what operation a lane has. */
  readonly questions: ReadonlyMap<Expr, { readonly op: Expr; readonly actions: ReadonlySet<Action> }>;
  readonly fields: Fields;
  readonly serial: Ref;
  /** The slot whose result nets of each kind carry. */
  readonly results: ReadonlyMap<Net, RegisterSlot>;
  /** Every lane that has been asked for its address, by its scope. */
  readonly lanes: ReadonlyMap<string, WatchedLane>;
  readonly running: Expr;
  readonly fetching: readonly WatchedLane[];
  /** Whether the PC is loaded with another address. */
  readonly redirects: Expr;
  /** Whether the words behind what leaves the decoding unit are not the next to run. */
  readonly steers: Expr;
  /** The one before the decoding lanes, and the one after them if there is one. */
  readonly rings: readonly WatchedRing[];
  readonly decoding: readonly DecodingLane[];
  readonly nextSerial: Expr;
  /** In order these are the back end. With a window they are its pipes, and hold copies of its entries. */
  readonly latched: readonly LatchedLane[];
  readonly window?: WatchedWindow;
  /** Where sources are first used. */
  readonly operands: readonly { lane: WatchedLane; slot: RegisterSlot; when: Expr; value: Expr }[];
  readonly jumps: readonly WatchedJump[];
  readonly stores: readonly { readonly lane: WatchedLane; readonly when: Expr }[];
  readonly requests: readonly { unit: string; request: Expr; ready: Expr; latency: number }[];
  readonly retiring: readonly RetiringLane[];
  /** Whether the operation in the first of those has all others fetched again, as it leaves. */
  readonly ends: Expr;
}

interface Parts {
  readonly fetch: Fetch;
  readonly decoding: Decoding;
  readonly backEnd: BackEnd;
  readonly sequencer: Sequencer;
}

/** Build it before the latches and tables are connected, so that they carry what it asks for. */
export class Watcher {
  private readonly seen: Expr[] = [];
  private readonly questions = new Map<Expr, { op: Expr; actions: Set<Action> }>();
  private readonly lanes = new Map<string, WatchedLane>();
  private readonly asked: Omit<Watch, 'netlist' | 'requests'>;

  constructor(
    private readonly design: WideDesign,
    { fetch, decoding, backEnd, sequencer }: Parts,
  ) {
    const { decoder, fields, netlist, serial } = design;
    const { see } = this;
    const { lanes: retiring } = backEnd.retirement;
    const [first] = retiring;
    const { redirects } = sequencer.steering;
    const latched = design.lanes.filter(({ valid }) => netlist.nets.get(valid)!.initial);
    const window = backEnd instanceof OutOfOrder ? backEnd.window : undefined;
    const port = backEnd instanceof OutOfOrder ? backEnd.pipes.memory : undefined;
    this.asked = {
      ...{ seen: this.seen, questions: this.questions, lanes: this.lanes, fields, serial },
      results: new Map(decoder.destinations.map((slot) => [design.netOf(fields.value(slot)), slot])),
      running: see(fetch.running),
      fetching: fetch.lanes.map((lane) => this.lane(lane, lane.get(fields.pc))),
      redirects: see(any(...redirects.map(({ when }) => when))),
      steers: see(any(...sequencer.jumps.steers.map(({ when }) => when))),
      rings: [
        this.ring(fetch.ring, decoding.lanes[0]),
        ...(decoding.ring ? [this.ring(decoding.ring, decoding.issuing[0])] : []),
      ],
      decoding: decoding.lanes.map((lane, at) =>
        this.decoding(lane, at === 0 ? lane.continues : FALSE, sequencer.turns.get(lane) ?? FALSE),
      ),
      nextSerial: see(design.nextSerial),
      latched: latched.map((lane) => ({
        ...this.lane(lane),
        flush: retiring.includes(lane) ? FALSE : see(lane.flush),
        elapsed: lane.elapsed && see(lane.elapsed),
        parks: lane === port?.lane ? see(port.parks) : FALSE,
        returns:
          port && design.structure.layout.reaches(lane.unit, port.lane.unit)
            ? see(window!.sets.has(port.parked.set, lane.incoming(serial)))
            : FALSE,
        arrived: lane.arrived,
        isHolding: lane.isHolding,
        ...(backEnd instanceof InOrder && {
          level: backEnd.levels.findIndex((level) => level.lanes.includes(lane)),
          rank: see(lane.incoming(backEnd.grouping.rank)),
        }),
        actions: new Set(lane.plans.map(({ action }) => action)),
      })),
      window: backEnd instanceof OutOfOrder ? this.window(backEnd) : undefined,
      operands: [...new Set([...latched, ...retiring])].flatMap((lane) => this.operands(lane)),
      jumps: backEnd.resolutions.map(({ stage, isWrong, actual }) => ({
        lane: this.lane(stage),
        serial: see(stage.get(serial)),
        isWrong: see(isWrong),
        isTaken: see(actual.taken),
        annuls: see(stage.get(fields.annuls)),
      })),
      stores: portsOf(netlist, 'access').map(({ unit, inputs }) => {
        const lane = design.lanes.find(({ scope }) => scope === unit)!;
        return { lane: this.lane(lane), when: see(all(inputs.transfer, this.among(lane, changesMemory))) };
      }),
      retiring: retiring.map((lane) =>
        this.retiring(lane, all(lane.advance, not(lane === first ? lane.get(fields.faulted) : FALSE))),
      ),
      ends: see(
        any(...[fields.faulted, fields.exits, fields.taken(first.unit)].map((one) => first.get(one))),
      ),
    };
  }

  finish(netlist: Folded): Watch {
    const { latencies } = this.design.structure;
    const askers = [...portsOf(netlist, 'fetch'), ...portsOf(netlist, 'access')];
    const requests = [...portsOf(netlist, 'ready'), ...portsOf(netlist, 'sync')].map((block) => ({
      unit: block.unit,
      request: this.see(
        block.inputs.request ?? askers.find(({ unit }) => unit === block.unit)!.inputs.request,
      ),
      ready: this.see(block.results.ready),
      latency: block.port === 'sync' ? 1 : latencies[block.primitive === 'fetch' ? 'fetch' : 'data'],
    }));
    return { ...this.asked, netlist, requests };
  }

  private readonly see = (expr: Expr): Expr => {
    this.seen.push(expr);
    return expr;
  };

  /** As a trait, but unknown to the hardware. */
  private among(lane: Lane, test: PlanTest): Expr {
    const actions = new Set(lane.plans.filter(test).map(({ action }) => action));
    if (actions.size === 0) return FALSE;
    if (lane.plans.every(({ action }) => actions.has(action))) return TRUE;
    const question = ref('$question', `${this.questions.size}`, 1);
    this.questions.set(question, { op: lane.incoming(this.design.fields.action), actions });
    return question;
  }

  private lane(lane: Lane, pc = lane.incoming(this.design.fields.pc)): WatchedLane {
    const { scope, unit, valid, advance } = lane;
    if (!this.lanes.has(scope))
      this.lanes.set(scope, {
        scope,
        unit,
        valid: this.see(valid),
        advance: this.see(advance),
        pc: this.see(pc),
      });
    return this.lanes.get(scope)!;
  }

  /** The table from which a lane takes its address. */
  private addressesOf(lane: Lane): RegisterFile {
    const { pc } = this.lane(lane);
    return portsOf(this.design.netlist, 'read').find(({ results }) => results.value === pc)!.file!;
  }

  private ring({ head, tail, units, counts, sizes, moves }: Ring, reader: Lane): WatchedRing {
    return {
      head: this.see(head),
      tail: this.see(tail),
      moves: this.see(any(...moves.map(({ count }) => not(equal(count, 0))))),
      stretches: units.map((unit, at) => ({ unit, held: this.see(counts[at]), size: sizes[at] })),
      addresses: this.addressesOf(reader),
    };
  }

  private window({ window, shares, retirement, pipes, issue }: OutOfOrder): WatchedWindow {
    const { see } = this;
    const movesOldest = (lane: Lane): Expr =>
      all(lane.advance, equal(lane.get(this.design.serial), window.head));
    const lanes = [...issue.issued.values(), ...pipes.all.flatMap((pipe) => pipe.lanes)];
    return {
      head: see(window.head),
      tail: see(window.tail),
      live: window.live.set.map(see),
      done: window.done.set.map(see),
      moves: see(any(...lanes.map(movesOldest), ...pipes.completes.values())),
      parksOldest: pipes.memory ? see(all(movesOldest(pipes.memory.lane), pipes.memory.parks)) : FALSE,
      addresses: this.addressesOf(retirement.lanes[0]),
      shares: shares.map((share) => ({ ...share, held: see(share.held) })),
    };
  }

  private uses(lane: Lane, list: 'sources' | 'destinations'): Use[] {
    return this.design.decoder[list].flatMap((slot) => {
      const uses = this.among(lane, (plan) => plan[list === 'sources' ? 'firstUse' : 'writers'].has(slot));
      if (uses === FALSE) return [];
      return [{ slot, when: this.see(all(uses, not(lane.isZero(slot)))), index: this.see(lane.index(slot)) }];
    });
  }

  private decoding(lane: Lane, continues: Expr, turns: Expr): DecodingLane {
    const { see, design } = this;
    return {
      ...this.lane(lane),
      op: see(lane.incoming(design.fields.action)),
      serial: see(lane.get(design.serial)),
      reads: this.uses(lane, 'sources'),
      writes: this.uses(lane, 'destinations'),
      runsAlone: see(this.among(lane, runsAlone)),
      changesMemory: see(this.among(lane, changesMemory)),
      continues: see(continues),
      turns: see(turns),
    };
  }

  private operands(lane: Lane): Watch['operands'] {
    const { decoder, fields } = this.design;
    return (lane.isHolding ? [] : decoder.sources).flatMap((slot) => {
      const when = this.see(this.among(lane, ({ firstUse }) => firstUse.get(slot) === lane.unit));
      if (when === FALSE) return [];
      return [{ lane: this.lane(lane), slot, when, value: this.see(lane.incoming(fields.value(slot))) }];
    });
  }

  private retiring(lane: Lane, retires: Expr): RetiringLane {
    const { see, design } = this;
    const lateOf = (slot: RegisterSlot): Map<number, Expr> => {
      const writers = lane.plans.filter(({ writers }) => writers.has(slot));
      const latencies = new Set(
        writers.map((plan) => latencyOf(plan, slot)).filter((latency) => latency > 1),
      );
      return new Map(
        [...latencies].map((latency) => [
          latency,
          see(this.among(lane, (plan) => writers.includes(plan) && latencyOf(plan, slot) === latency)),
        ]),
      );
    };
    return {
      ...this.lane(lane),
      faulted: see(lane.get(design.fields.faulted)),
      retires: see(retires),
      runsAlone: see(this.among(lane, runsAlone)),
      writes: this.uses(lane, 'destinations').map((use) => ({
        ...use,
        when: see(all(use.when, takesEffect(lane, use.slot))),
        late: lateOf(use.slot),
      })),
    };
  }
}
