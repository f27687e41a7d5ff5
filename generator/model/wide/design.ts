import { constant, isZero } from '../expr/build.js';
import { bitsFor, type Expr, type Ref } from '../expr/expr.js';
import type { Decoder } from '../isa/decoder.js';
import type { Action, InstructionSet, RegisterFile } from '../isa/types.js';
import { CONTROL } from '../netlist/builder.js';
import type { Net } from '../netlist/netlist.js';
import { Design } from '../pipeline/design.js';
import { field } from '../pipeline/fields.js';
import { Forecaster } from '../pipeline/forecaster.js';
import type { Route } from '../pipeline/layout.js';
import type { Structure } from '../pipeline/paths.js';
import { causeOf } from '../pipeline/seat.js';
import type { Plan } from '../pipeline/steps.js';
import type { Unit } from '../pipeline/structure.js';
import type { Lane } from './lane.js';
import { outlineOf, type Outline } from './outline.js';

/** The part of a unit that is one module in Verilog and one latch in the simulator. */
export interface Scope {
  readonly name: string;
  readonly title: string;
  readonly unit: Unit;
  /** Cycles that its operation has worked there, where any takes several. */
  readonly elapsed?: Expr;
}

/** Whether an operation has work in the last unit, or several steps. It then passes the pipeline with no other before or behind it. */
export function runsAlone({ steps, route, isStepped }: Plan): boolean {
  return isStepped || steps.some(({ unit }) => unit === route.at(-1));
}

/** The routes that operations take, those that the fewest can take first. Of its own, an operation tries them in this order. */
export function routesInOrder({ plans, structure }: Pick<Design, 'plans' | 'structure'>): Route[] {
  const breadthOf = (route: Route): number => plans.filter((plan) => plan.route === route).length;
  return structure.declaredLayout.paths.filter(breadthOf).sort((a, b) => breadthOf(a) - breadthOf(b));
}

/** A decision that control takes from data. */
export const DECISION: Net = { ...CONTROL, dependsOnData: true };

/** What the lanes of a wide pipeline share while its logic is derived. */
export class WideDesign extends Design {
  readonly outline: Outline;
  readonly lanes: Lane[] = [];
  /** The arrays behind its queues, each with what its entries are. */
  readonly tables = new Map<RegisterFile, Net>();
  readonly forecaster?: Forecaster;
  /** Operations are numbered in program order as they leave the decoding unit. Those of a bundle share a number. */
  readonly serial: Ref;
  readonly nextSerial: Ref;
  /** Whether an operation has jumped with its delay slots still to run, and where to. */
  readonly jumped = this.controlField('jumped', 1);
  readonly jumpTarget: Ref;
  /** The last unit discards every other operation. */
  readonly restarts: Ref;
  /** The decoding unit holds an operation that waits until all older ones are gone. */
  readonly drains: Ref;
  /** The fields that a queue need take only sometimes, each with when it must from a lane. */
  readonly neededIf = new Map<Ref, (lane: Lane) => Expr>();
  private readonly traitNames = new Map<string, string>();

  /** The back end holds at most `inFlight` operations, or bundles. */
  constructor(
    isa: InstructionSet,
    decoder: Decoder,
    structure: Structure,
    plans: readonly Plan[],
    inFlight: number,
  ) {
    super(isa, decoder, structure, plans);
    const { decodeUnit, predictor } = structure;
    const { fields } = this;
    const { decoded, last } = (this.outline = outlineOf(structure));
    const numbered = decoded.reduce((sum, { capacity, buffer }) => sum + capacity + buffer, inFlight);
    // One more bit tells which of two numbers is the older.
    this.serial = this.share(
      this.controlField('serial', bitsFor(numbered + isa.pc.delaySlots + 2) + 1),
      decodeUnit,
    );
    this.nextSerial = this.register(
      decodeUnit.name,
      'next_serial',
      this.serial.width,
      'The number of the next operation to leave.',
    );
    this.restarts = this.wire(last.name, 'restarts');
    this.drains = this.wire(decodeUnit.name, 'drains');
    this.jumpTarget = field('jump_target', isa.wordSize);
    this.share(fields.following, decodeUnit);
    for (const plan of plans)
      for (const carried of plan.resolver && plan.resolver !== last ? [this.jumped, this.jumpTarget] : [])
        this.declare(plan, carried, plan.resolver!, last);
    for (const carried of isa.bundles ? [fields.faulted, fields.exception, fields.detail] : [])
      this.share(carried, decodeUnit);
    if (predictor) this.forecaster = new Forecaster(this, predictor);
  }

  /** Whether a jump was foreseen is known only from the unit that resolves it. */
  override carries(plan: Plan, carried: Ref, unit: Unit): boolean {
    return super.carries(
      plan,
      carried === this.forecaster?.fields.mispredicted ? this.jumped : carried,
      unit,
    );
  }

  controlField(name: string, width: number): Ref {
    const created = field(name, width);
    this.fieldNets.set(created, CONTROL);
    return created;
  }

  /** A signal that is used before `define` gives it its value. */
  wire(scope: string, name: string, width = 1, net = CONTROL): Ref {
    return this.netlist.net(scope, name, width, net);
  }

  define(wire: Expr, value: Expr): void {
    this.netlist.equation('controller', wire as Ref, value);
  }

  signal(scope: string, name: string, value: Expr, about?: string): Expr {
    return this.netlist.signal(scope, 'controller', name, value, { ...CONTROL, about });
  }

  /** A control register that reset clears. */
  register(scope: string, name: string, width: number, about?: string): Ref {
    return this.netlist.net(scope, name, width, { ...CONTROL, initial: constant(0, width), about });
  }

  /** A register for the cause to which lost cycles are charged. */
  bubble(scope: string, about: string): Ref {
    return this.netlist.net(scope, 'bubble', causeOf('fill').width, {
      kind: 'cause',
      initial: causeOf('fill'),
      about,
    });
  }

  /** One name for each set of operations, the same in every lane. */
  traitName(wanted: string, actions: ReadonlySet<Action>): string {
    const key = this.decoder.actions.map((action) => Number(actions.has(action))).join('');
    if (!this.traitNames.has(key)) {
      const taken = new Set(this.traitNames.values());
      let name = wanted;
      for (let count = 2; taken.has(name); count++) name = `${wanted}_${count}`;
      this.traitNames.set(key, name);
    }
    return this.traitNames.get(key)!;
  }

  /** Whether a value that a lane gives for a field can matter to those who take it. A constant 0 means that it has none. */
  matters(carried: Ref, value: Expr): boolean {
    const isData =
      ['data', 'value', 'index'].includes(this.netOf(carried).kind) && carried !== this.fields.detail;
    return !isData || carried.width === 1 || !isZero(value);
  }

  /** The lanes of each unit follow the unit itself. */
  get scopes(): Scope[] {
    return this.structure.units.flatMap((unit) => {
      const own = this.lanes.filter((lane) => lane.unit === unit);
      const whole = own.some(({ scope }) => scope === unit.name)
        ? []
        : [{ name: unit.name, title: `The ${unit.kind} ${unit.name}: what its lanes share.`, unit }];
      return [...whole, ...own.map(({ scope: name, title, elapsed }) => ({ name, title, unit, elapsed }))];
    });
  }
}
