import { all, any, constant, FALSE, not, TRUE } from '../expr/build.js';
import type { Expr, Ref } from '../expr/expr.js';
import { isFixed, slotChoices, type Decoder, type RegisterSlot } from '../isa/decoder.js';
import type { Action, InstructionSet } from '../isa/types.js';
import { CONTROL, DATA, FLAG, NetlistBuilder } from '../netlist/builder.js';
import type { Net, Port, Primitive } from '../netlist/netlist.js';
import { field, fieldsOf, type Fields } from './fields.js';
import type { Bypass, Structure } from './paths.js';
import type { Plan } from './steps.js';
import type { Unit } from './structure.js';

/** Why a cycle can pass with no operation retired. A cause's position is its number in every target. */
export const STALL_CAUSES = [
  'fill',
  'data',
  'serialize',
  'fetch',
  'memory',
  'busy',
  'branch',
  'refetch',
  'exception',
] as const;
export type StallCause = (typeof STALL_CAUSES)[number];

/** What the stages of one pipeline share while its logic is derived. */
export class Derivation {
  readonly netlist = new NetlistBuilder();
  readonly fields: Fields;
  readonly stages: readonly Stage[];
  readonly usedBypasses = new Set<Bypass>();
  private readonly fieldNets = new Map<Ref, Net>();
  private readonly origins = new Map<Ref, number>();

  constructor(
    readonly isa: InstructionSet,
    readonly decoder: Decoder,
    readonly structure: Structure,
    readonly plans: readonly Plan[],
  ) {
    const fields = (this.fields = fieldsOf(isa, decoder, structure));
    const decoded = structure.decodeUnit.position;
    this.declare(fields.pc, 0, DATA);
    this.declare(fields.word, structure.fetchPort.position, DATA);
    this.declare(fields.action, decoded, { kind: 'action' });
    for (const slot of decoder.immediates) this.declare(fields.value(slot), decoded, DATA);
    for (const slot of [...decoder.sources, ...decoder.destinations]) {
      this.declare(fields.index(slot), decoded, { kind: 'index', file: slot.file });
      this.fieldNets.set(fields.value(slot), {
        kind: 'value',
        file: slot.file,
        source: decoder.sources.find((source) => source === slot),
      });
    }
    for (const slot of decoder.sources)
      this.origins.set(fields.value(slot), structure.readers.get(slot.file)!.position);
    this.fieldNets.set(fields.faulted, { ...CONTROL, isFault: true });
    this.fieldNets.set(fields.exception, { kind: 'exception' }).set(fields.service, { kind: 'service' });
    for (const { field, unit } of plans.flatMap(({ steps }) => steps)) {
      const net = this.fieldNets.get(field) ?? (field.width === 1 ? CONTROL : DATA);
      this.declare(field, Math.min(unit.position, this.origins.get(field) ?? Infinity), net);
    }
    this.stages = structure.units.map((unit) => new Stage(this, unit));
  }

  /** Notes that operations have a field from the unit at `origin` on. */
  declare(carried: Ref, origin: number, net: Net): void {
    this.origins.set(carried, origin);
    this.fieldNets.set(carried, net);
  }

  originOf(carried: Ref): number {
    return this.origins.get(carried) ?? Infinity;
  }

  netOf(carried: Ref): Net {
    return this.fieldNets.get(carried) ?? DATA;
  }

  /** Whether the spec lists a bypass. The caller is about to use it. */
  useBypass(from: Unit, to: Unit | undefined): boolean {
    const bypass = this.structure.bypasses.find((listed) => listed.from === from && listed.to === to);
    if (bypass) this.usedBypasses.add(bypass);
    return bypass !== undefined;
  }

  traitField(name: string, actions: ReadonlySet<Action>): Ref {
    const created = field(name, 1);
    const known = this.fieldNets.get(created)?.actions;
    if (known?.size === actions.size && [...actions].every((action) => known.has(action))) return created;
    if (this.origins.has(created)) return this.traitField(`${name}_`, actions);
    this.declare(created, this.structure.decodeUnit.position, { kind: 'trait', actions });
    return created;
  }
}

export type PlanTest = (plan: Plan) => unknown;

/** The logic of one unit. Stages are built from the last to the first, as each depends on those ahead. */
export class Stage {
  readonly valid: Ref;
  /** The fields that it gets from the unit before, or in the decoding unit from the decoder. */
  readonly latched = new Map<Ref, Ref>();
  readonly decoded = new Map<Ref, Ref>();
  readonly stalls = new Map<StallCause, Expr>();
  /** Latch fields that change while the operation stays. */
  readonly refreshed: Ref[] = [];
  elapsed?: Ref;
  flush: Expr = FALSE;
  /** Whether an operand that is used here is not yet on offer. */
  lacksOperand: Expr = FALSE;
  /** Whether it has a reason of its own to keep its operation. */
  stall: Expr = FALSE;
  /** Whether it can take an operation in the next cycle. */
  free: Expr = TRUE;
  advance: Expr = FALSE;
  redirect: Expr = FALSE;
  /** Whether its redirect, given that there is one, lets the next operation run. */
  sparesSlot: Expr = FALSE;
  /** Work that needs `advance`. */
  readonly afterControl: (() => void)[] = [];
  private readonly computed = new Map<Ref, Expr>();

  constructor(
    readonly pipeline: Derivation,
    readonly unit: Unit,
  ) {
    const about = unit.position === 0 ? 'Cleared when the program ends.' : undefined;
    this.valid = this.net('valid', 1, { ...FLAG, initial: unit.position === 0 ? TRUE : FALSE, about });
  }

  get ahead(): readonly Stage[] {
    return this.pipeline.stages.slice(this.unit.position + 1);
  }

  get nextIsFree(): Expr {
    return this.ahead[0]?.free ?? TRUE;
  }

  /** Whether a redirect by `older` discards what is here: all behind it, but for a delay slot. */
  discardedBy(older: Stage): Expr {
    const between = this.ahead.slice(0, this.ahead.indexOf(older));
    return all(older.redirect, any(not(older.sparesSlot), ...between.map(({ valid }) => valid)));
  }

  net(name: string, width: number, net: Net): Ref {
    return this.pipeline.netlist.net(this.unit.name, name, width, net);
  }

  signal(primitive: Primitive, name: string, value: Expr, net: Net = CONTROL): Expr {
    return this.pipeline.netlist.signal(this.unit.name, primitive, name, value, net);
  }

  port(
    primitive: Primitive,
    port: Port['port'],
    inputs: Port['inputs'],
    results: Port['results'] = {},
    file?: Port['file'],
  ): void {
    this.pipeline.netlist.blocks.push({
      kind: 'port',
      unit: this.unit.name,
      primitive,
      port,
      inputs,
      results,
      file,
    });
  }

  /** A field as the operation arrives with it; 0 if nothing before has produced it. */
  incoming(carried: Ref): Expr {
    const { pipeline, unit } = this;
    const origin = pipeline.originOf(carried);
    const isLatched = origin < unit.position || carried === pipeline.fields.pc;
    const isDecoded = unit === pipeline.structure.decodeUnit && this.comesFromDecoder(carried);
    if (!isLatched && !isDecoded) return constant(0, carried.width);
    const nets = isLatched ? this.latched : this.decoded;
    if (!nets.has(carried)) nets.set(carried, this.net(carried.name, carried.width, pipeline.netOf(carried)));
    return nets.get(carried)!;
  }

  /** A field as it stands after the logic built so far; in the end, as the operation leaves with it. */
  get(carried: Ref): Expr {
    return this.computed.get(carried) ?? this.incoming(carried);
  }

  set(carried: Ref, value: Expr): void {
    this.computed.set(carried, value);
  }

  /** A net for a new value of a field. */
  netFor(carried: Ref, prefix = this.pipeline.originOf(carried) < this.unit.position ? 'next_' : ''): Ref {
    return this.net(prefix + carried.name, carried.width, this.pipeline.netOf(carried));
  }

  index(slot: RegisterSlot): Expr {
    return isFixed(slot) ? slotChoices(slot)[0].decoded : this.get(this.pipeline.fields.index(slot));
  }

  /** Whether the operation here passes a test. It is asked only of those that pass `among`. */
  trait(name: string, test: PlanTest, among: PlanTest = () => true): Expr {
    const asked = this.pipeline.plans.filter(among);
    const passing = asked.filter(test);
    if (passing.length === 0) return FALSE;
    if (passing.length === asked.length) return TRUE;
    return this.get(this.pipeline.traitField(name, new Set(passing.map(({ action }) => action))));
  }

  writes(slot: RegisterSlot): Expr {
    return this.trait(`writes_${slot.name}`, ({ finish }) => finish.has(slot));
  }

  private comesFromDecoder(carried: Ref): boolean {
    const { fields, decoder } = this.pipeline;
    const isImmediate = decoder.immediates.some((slot) => fields.value(slot) === carried);
    return isImmediate || ['action', 'trait', 'index'].includes(this.pipeline.netOf(carried).kind);
  }
}
