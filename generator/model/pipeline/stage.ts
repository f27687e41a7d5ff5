import { all, constant, FALSE, isZero, not, TRUE } from '../expr/build.js';
import type { Expr, Ref } from '../expr/expr.js';
import type { RegisterSlot } from '../isa/decoder.js';
import { CONTROL, FLAG } from '../netlist/builder.js';
import type { Derivation } from './derivation.js';
import { Seat, type PlanTest } from './seat.js';
import type { Unit } from './structure.js';

export { STALL_CAUSES, type PlanTest, type StallCause } from './seat.js';

/** The logic of one unit. Stages are built from the last to the first, as each depends on those ahead. */
export class Stage extends Seat {
  readonly valid: Ref;
  /** The fields that it gets from a unit before, or in the decoding unit from the decoder. */
  readonly latched = new Map<Ref, Ref>();
  readonly decoded = new Map<Ref, Ref>();
  /** The derived interlocks, which a stated stall condition replaces and may name. */
  readonly hazards = { data: FALSE, order: FALSE };
  readonly goesTo = new Map<Stage, Expr>();
  /** Latch fields that change while the operation stays. */
  readonly refreshed: Ref[] = [];
  /** Whether the operation's work here is not done. */
  unfinished: Expr = FALSE;
  mayLeave: Expr = TRUE;
  /** Whether it can take an operation in the next cycle. */
  free: Expr = TRUE;
  /** In the decoding unit: whether it keeps its operation for a further step. */
  repeats: Expr = FALSE;
  /** Whether its redirect, given that there is one, lets the operations in its delay slots run. */
  sparesSlot: Expr = FALSE;
  /** Whether an operation with writes left for later turns makes some now. */
  writesEarly: Expr = FALSE;
  /** Whether its logic is being built, or has been. */
  hasBegun = false;
  private readonly askedEarly = new Set<Ref>();
  private readonly promises = new Map<string, Ref>();

  constructor(
    override readonly pipeline: Derivation,
    unit: Unit,
  ) {
    super(
      pipeline,
      unit,
      unit.name,
      pipeline.plans.filter(({ route }) => route.includes(unit)),
    );
    const about = unit.position === 0 ? 'Cleared when the program ends.' : undefined;
    this.valid = this.net('valid', 1, { ...FLAG, initial: unit.position === 0 ? TRUE : FALSE, about });
    this.addTimer();
  }

  /** The stages that its operation may yet pass, the nearest first. */
  get ahead(): readonly Stage[] {
    const { structure, youngestFirst } = this.pipeline;
    return youngestFirst.filter(({ unit }) => structure.layout.precedes(this.unit, unit));
  }

  get beside(): readonly Stage[] {
    return this.stagesOf(this.pipeline.structure.layout.beside(this.unit));
  }

  get next(): readonly Stage[] {
    return this.stagesOf(this.pipeline.structure.layout.next(this.unit));
  }

  get previous(): readonly Stage[] {
    return this.stagesOf(this.pipeline.structure.layout.previous(this.unit));
  }

  /** The stages that may hold an older operation, the youngest first as far as that is fixed. */
  get elders(): readonly Stage[] {
    const { ages, youngestFirst } = this.pipeline;
    const [ahead, beside] = [this.ahead, this.beside.filter((other) => (ages.lead(other, this) ?? 1) > 0)];
    return youngestFirst.filter((other) => ahead.includes(other) || beside.includes(other));
  }

  /** When an operation enters, and from where. The stages before must be built. */
  get entries(): { from: Stage; when: Expr }[] {
    return this.previous.map((from) => ({ from, when: all(from.advance, from.goesTo.get(this)!) }));
  }

  /** Whether what it holds is a step of an operation, and not the last. */
  get continues(): Expr {
    const { decoder, fields } = this.pipeline;
    if (!decoder.nextStep || this.unit.kind === 'FetchUnit') return FALSE;
    const mayContinue = this.trait(
      'may_continue',
      ({ action }) => !isZero(decoder.nextStep!.uses.get(action)!.decoded),
    );
    return mayContinue === FALSE ? FALSE : all(mayContinue, this.get(fields.continues));
  }

  /** Whether what it holds counts as an operation. Of several steps the last does, or the decoding unit while it has more. */
  get isCounted(): Expr {
    return this.unit === this.pipeline.structure.decodeUnit ? TRUE : not(this.continues);
  }

  hasOlderIn(other: Stage): Expr {
    return all(other.valid, this.pipeline.ages.isOlder(other, this));
  }

  /** A signal that may be used before this stage is built. Its value is asked for once all stages are. */
  promised(name: string, value: (stage: Stage) => Expr): Expr {
    if (!this.promises.has(name)) {
      const net = this.net(name, 1, CONTROL);
      this.promises.set(name, net);
      this.pipeline.afterStages.push(() => this.pipeline.netlist.equation('controller', net, value(this)));
    }
    return this.promises.get(name)!;
  }

  incoming(carried: Ref): Expr {
    const { pipeline, unit } = this;
    const { actions } = pipeline.netOf(carried);
    const having = actions && this.plans.filter(({ action }) => actions.has(action)).length;
    if (having === 0 || having === this.plans.length) return having ? TRUE : FALSE;
    const isDecoded = unit === pipeline.structure.decodeUnit && pipeline.comesFromDecoder(carried);
    if (!isDecoded && !this.receives(carried)) return constant(0, carried.width);
    const nets = isDecoded ? this.decoded : this.latched;
    if (!nets.has(carried)) nets.set(carried, this.net(carried.name, carried.width, pipeline.netOf(carried)));
    return nets.get(carried)!;
  }

  /** Whether any operation brings a field here; with `from`, any that comes from there. */
  receives(carried: Ref, from?: Stage): boolean {
    return this.plans.some(
      (plan) => (!from || plan.route.includes(from.unit)) && this.pipeline.carries(plan, carried, this.unit),
    );
  }

  override get(carried: Ref): Expr {
    if (!this.hasBegun) this.askedEarly.add(carried);
    return super.get(carried);
  }

  override set(carried: Ref, value: Expr): void {
    // The stage that asked would have the value from before this unit's work. It must use `promised`.
    if (this.askedEarly.has(carried))
      throw new Error(`${carried.name} was asked for before ${this.unit.name} was built`);
    super.set(carried, value);
  }

  trait(name: string, test: PlanTest, among: PlanTest = () => true): Expr {
    // The trait covers operations on other paths too, so that one bit serves every unit.
    const having = new Set(
      this.pipeline.plans.filter((plan) => among(plan) && test(plan)).map(({ action }) => action),
    );
    const asked = this.plans.filter(among);
    const passing = asked.filter(({ action }) => having.has(action));
    if (passing.length === 0) return FALSE;
    return passing.length === asked.length ? TRUE : this.get(this.pipeline.traitField(name, having));
  }

  writesHere(slot: RegisterSlot): Expr {
    const isHere: PlanTest = ({ writers }) => writers.get(slot) === this.unit;
    const isAlwaysHere = this.plans.every((plan) => !plan.writers.has(slot) || isHere(plan));
    return isAlwaysHere ? this.writes(slot) : this.trait(`writes_${slot.name}_in_${this.unit.name}`, isHere);
  }

  /** Whether the operation here writes a slot's register in this unit or a later one. */
  willWrite(slot: RegisterSlot): Expr {
    const isDue: PlanTest = ({ writers }) =>
      this.pipeline.structure.layout.reaches(this.unit, writers.get(slot));
    const isAlwaysDue = this.plans.every((plan) => !plan.writers.has(slot) || isDue(plan));
    return isAlwaysDue ? this.writes(slot) : this.trait(`writes_${slot.name}_from_${this.unit.name}`, isDue);
  }

  private stagesOf(units: readonly Unit[]): Stage[] {
    return units.map((unit) => this.pipeline.stageOf(unit));
  }
}
