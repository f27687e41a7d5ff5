import { all, any, constant, FALSE, firstOf, mux, not, TRUE } from '../expr/build.js';
import type { Expr, Ref } from '../expr/expr.js';
import type { RegisterSlot } from '../isa/decoder.js';
import { CONTROL, FLAG } from '../netlist/builder.js';
import type { Primitive, Update } from '../netlist/netlist.js';
import { causeOf, Seat, STALL_CAUSES, type PlanTest, type StallCause } from '../pipeline/seat.js';
import type { Plan } from '../pipeline/steps.js';
import type { Unit } from '../pipeline/structure.js';
import { buildSteps, buildTimer } from '../pipeline/work.js';
import { runsAlone, type WideDesign } from './design.js';

export interface LaneOptions {
  readonly scope: string;
  readonly title: string;
  readonly plans: readonly Plan[];
  /** Where its fields come from. Without this, it has a latch. */
  readonly source?: (carried: Ref, lane: Lane) => Expr;
  /** Whether it only keeps an operation that has left its unit, until those on longer paths are as far. */
  readonly isHolding?: boolean;
}

/** The name and the title of one of `count` like lanes. */
export function laneOf(
  { kind, name }: Unit,
  number: number,
  count: number,
): Pick<LaneOptions, 'scope' | 'title'> {
  return count === 1
    ? { scope: name, title: `The ${kind} ${name}.` }
    : { scope: `${name}.${number}`, title: `Lane ${number} of the ${kind} ${name}.` };
}

/** A seat of a wide pipeline. Its `advance` and `flush`, and without a latch its `valid`, are wires that its builder defines. */
export class Lane extends Seat {
  readonly valid: Ref;
  readonly title: string;
  readonly isHolding: boolean;
  /** The fields that have been asked of it. */
  readonly arrived = new Map<Ref, Expr>();
  private readonly source: LaneOptions['source'];
  private readonly traits = new Map<string, Ref>();

  constructor(
    override readonly pipeline: WideDesign,
    unit: Unit,
    { scope, title, plans, source, isHolding = false }: LaneOptions,
  ) {
    super(pipeline, unit, scope, plans);
    [this.title, this.source, this.isHolding] = [title, source, isHolding];
    this.valid = this.net('valid', 1, source ? CONTROL : FLAG);
    this.advance = this.net('advance', 1, CONTROL);
    this.flush = this.net('flush', 1, CONTROL);
    pipeline.lanes.push(this);
  }

  /** The first unit of a route in which the operation here has work left. */
  unitAhead({ route }: Plan): Unit {
    return route[route.indexOf(this.unit) + Number(this.isHolding)];
  }

  receives(carried: Ref): boolean {
    return this.plans.some((plan) => this.pipeline.carries(plan, carried, this.unitAhead(plan)));
  }

  incoming(carried: Ref): Expr {
    if (!this.arrived.has(carried)) {
      const latched = (): Expr =>
        this.receives(carried)
          ? this.net(carried.name, carried.width, this.pipeline.netOf(carried))
          : constant(0, carried.width);
      this.arrived.set(carried, this.source ? this.source(carried, this) : latched());
    }
    return this.arrived.get(carried)!;
  }

  /** Traits are not carried, but found from the operation's number wherever they are needed. */
  trait(wanted: string, test: PlanTest, among: PlanTest = () => true): Expr {
    const asked = this.plans.filter(among);
    const actions = new Set(asked.filter(test).map(({ action }) => action));
    if (actions.size === 0) return FALSE;
    if (asked.every(({ action }) => actions.has(action))) return TRUE;
    const name = this.pipeline.traitName(wanted, actions);
    if (!this.traits.has(name)) this.traits.set(name, this.net(name, 1, { kind: 'trait', actions }));
    this.incoming(this.pipeline.fields.action);
    return this.traits.get(name)!;
  }

  /** Whether the operation uses a source, and that is not the zero register. */
  reads(slot: RegisterSlot, among: PlanTest = () => true): Expr {
    const reads = this.trait(`reads_${slot.name}`, (plan) => plan.firstUse.has(slot) && among(plan));
    return reads === FALSE ? FALSE : all(reads, not(this.isZero(slot)));
  }

  /** Whether it writes a slot, and younger operations may be there to wait for that. */
  produces(slot: RegisterSlot): Expr {
    return this.trait(`produces_${slot.name}`, (plan) => plan.writers.has(slot) && !runsAlone(plan));
  }

  /** Whether what it holds is a step of an operation, and not the last. */
  get continues(): Expr {
    const { decoder, fields } = this.pipeline;
    return decoder.nextStep
      ? all(
          this.trait('is_stepped', ({ isStepped }) => isStepped),
          this.get(fields.continues),
        )
      : FALSE;
  }

  control(name: string, value: Expr, about?: string): Expr {
    return this.pipeline.signal(this.scope, name, value, about);
  }

  /** Gives a field a new value under a name. */
  carry(primitive: Primitive, carried: Ref, value: Expr): void {
    const name = (this.arrived.get(carried)?.kind === 'ref' ? 'next_' : '') + carried.name;
    this.set(carried, this.signal(primitive, name, value, this.pipeline.netOf(carried)));
  }

  stallIf(cause: StallCause, condition: Expr): void {
    const stall = this.control(`stall_${cause}`, all(this.valid, condition));
    if (stall === FALSE) return;
    this.stalls.set(cause, stall);
    this.stall = any(this.stall, stall);
  }

  /** Its timer and its steps. */
  work(when: Expr = this.valid): void {
    if (this.isHolding) return;
    this.addTimer();
    const busy = buildTimer(this);
    this.stallIf('busy', busy);
    for (const [carried, value] of buildSteps(this, 'execute', { when, settled: not(busy) }))
      this.set(carried, value);
  }

  /** Whether its results are finished, given that it has some. Without `slot`, all of them. */
  hasFinished(slot?: RegisterSlot, unfinished: Expr = this.stall): Expr {
    const { layout } = this.pipeline.structure;
    const finishers = ({ finish }: Plan): Unit[] =>
      [...finish].flatMap(([one, unit]) => (one === (slot ?? one) ? unit : []));
    const by = (name: string, order: 'reaches' | 'precedes'): Expr =>
      this.trait(
        `finishes_${slot ? `${slot.name}_` : ''}${name}_${this.unit.name}`,
        (plan) => finishers(plan).every((unit) => layout[order](unit, this.unit)),
        (plan) => finishers(plan).length > 0 && !runsAlone(plan),
      );
    return all(
      by('by', 'reaches'),
      unfinished === FALSE ? TRUE : any(by('before', 'precedes'), not(unfinished)),
    );
  }

  /** Builds its latch. Call it once nothing more will be asked of this lane. `otherwise` empties it. */
  latch(entries: readonly { from: Lane; when: Expr }[], otherwise: Expr, first: Update['cases'] = []): void {
    const fields = [...this.arrived].filter(([, net]) => net.kind === 'ref');
    const entering = entries.map(({ from, when }) => ({
      when,
      assignments: [
        { target: this.valid, value: TRUE },
        ...fields.flatMap(([carried, target]) => {
          const value = from.get(carried);
          return this.pipeline.matters(carried, value) ? [{ target: target as Ref, value }] : [];
        }),
      ],
    }));
    const emptied = { when: otherwise, assignments: [{ target: this.valid, value: FALSE }] };
    this.pipeline.netlist.update(this.scope, 'latch', [...first, ...entering, emptied]);
  }

  /** Call it last of all. */
  finish(): void {
    if (this.traits.size > 0)
      this.port(
        'decode',
        'traits',
        { op: this.incoming(this.pipeline.fields.action) },
        Object.fromEntries(this.traits),
      );
  }
}

/** A lane that shows the operation of one of several others, for logic that they share. */
export function chosenAmong(
  unit: Unit,
  options: Pick<LaneOptions, 'scope' | 'title' | 'plans'>,
  sources: readonly { readonly lane: Lane; readonly when: Expr }[],
): Lane {
  const { pipeline } = sources[0].lane;
  const possible = sources.filter(({ when }) => when !== FALSE);
  const shown: { net: Ref; values: Expr[] }[] = [];
  const chosen = new Lane(pipeline, unit, {
    ...options,
    source: (carried, self) => {
      const values = possible.map(({ lane }) => lane.get(carried));
      const given = new Set(values.filter((value) => pipeline.matters(carried, value)));
      if (given.size === 0) return constant(0, carried.width);
      if (given.size === 1) return self.signal('latch', carried.name, [...given][0], pipeline.netOf(carried));
      shown.push({ net: self.net(carried.name, carried.width, pipeline.netOf(carried)), values });
      return shown.at(-1)!.net;
    },
  });
  pipeline.afterStages.push(() => {
    const choices = possible.map(({ lane, when }, at) => ({
      when,
      values: shown.map(({ values }) => values[at]),
      about: `from ${lane.scope}`,
    }));
    // Of two, the second needs no test.
    const none =
      choices.length > 2 ? { values: shown.map(({ net }) => constant(0, net.width)) } : choices.pop()!;
    if (shown.length > 0)
      chosen.select(
        shown.map(({ net }) => net),
        [...choices, { ...none, when: TRUE }],
      );
  });
  pipeline.define(chosen.valid, any(...possible.map(({ when }) => when)));
  pipeline.define(
    chosen.advance,
    all(chosen.valid, any(...possible.map(({ lane, when }) => all(when, lane.advance)))),
  );
  pipeline.define(chosen.flush, any(...possible.map(({ lane, when }) => all(when, lane.flush))));
  return chosen;
}

/** Why one of some lanes keeps its operation, or else `otherwise`. */
export function stallCauseAmong(lanes: readonly Lane[], otherwise: Expr): Expr {
  const choices = STALL_CAUSES.flatMap((cause) => {
    const when = any(...lanes.map(({ stalls }) => stalls.get(cause) ?? FALSE));
    const isCoprocessor =
      cause === 'memory' ? any(...lanes.map(({ awaitsCoprocessor }) => awaitsCoprocessor)) : FALSE;
    return when === FALSE
      ? []
      : [{ when, value: mux(isCoprocessor, causeOf('coprocessor'), causeOf(cause)) }];
  });
  return firstOf([...choices, { when: TRUE, value: otherwise }]);
}
