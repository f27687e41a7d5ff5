import { constant } from '../expr/build.js';
import { refsOf, type Expr, type Ref } from '../expr/expr.js';
import { transfersOf } from '../isa/accesses.js';
import type { Decoder } from '../isa/decoder.js';
import type { ControlUnit, InstructionSet } from '../isa/types.js';
import { CONTROL, DATA, NetlistBuilder } from '../netlist/builder.js';
import type { Net } from '../netlist/netlist.js';
import { fieldsOf, type Fields } from './fields.js';
import { readerOn, type Bypass, type Structure } from './paths.js';
import type { Plan } from './steps.js';
import { cyclesIn, type Unit } from './structure.js';

/** An operation has a field in the units after `from`, up to `to`. Both are positions. */
interface Life {
  readonly from: number;
  readonly to: number;
}

/** What the seats of one pipeline share while its logic is derived: its netlist, and the fields of its operations. */
export class Design {
  readonly netlist = new NetlistBuilder();
  readonly fields: Fields;
  readonly usedBypasses = new Set<Bypass>();
  /** The net for each leaf that the control unit gives. */
  readonly controlValues = new Map<Expr, Expr>();
  /** Work that needs every stage to be built. */
  readonly afterStages: (() => void)[] = [];
  protected readonly fieldNets = new Map<Ref, Net>();
  /** The fields that every operation has, each with the position after which it does. */
  protected readonly common = new Map<Ref, number>();
  private readonly lives: ReadonlyMap<Plan, Map<Ref, Life>>;

  constructor(
    readonly isa: InstructionSet,
    readonly decoder: Decoder,
    readonly structure: Structure,
    readonly plans: readonly Plan[],
  ) {
    const fields = (this.fields = fieldsOf(isa, decoder, structure));
    this.common.set(fields.pc, -1).set(fields.word, structure.fetchPort.position);
    this.common.set(fields.action, structure.decodeUnit.position);
    this.fieldNets.set(fields.action, { kind: 'action' });
    if (decoder.nextStep) this.common.set(fields.continues, structure.decodeUnit.position);
    this.fieldNets.set(fields.continues, CONTROL);
    for (const slot of [...decoder.sources, ...decoder.destinations]) {
      const { file } = slot;
      this.fieldNets.set(fields.index(slot), { kind: 'index', file, slot });
      this.fieldNets.set(fields.value(slot), {
        kind: 'value',
        file,
        source: decoder.sources.find((one) => one === slot),
      });
      this.fieldNets.set(fields.pending(slot), CONTROL);
    }
    for (const slot of decoder.immediates)
      this.fieldNets.set(fields.value(slot), { ...DATA, immediate: slot });
    this.fieldNets.set(fields.faulted, { ...CONTROL, isFault: true });
    this.fieldNets.set(fields.exception, { kind: 'exception' }).set(fields.service, { kind: 'service' });
    for (const register of isa.control?.registers ?? [])
      this.fieldNets
        .set(fields.sets(register), { ...DATA, control: { register, part: 'when' } })
        .set(fields.setting(register), { ...DATA, control: { register, part: 'value' } });
    for (const carried of [fields.kernel, fields.vectorLength]) this.fieldNets.set(carried, DATA);
    for (const { field: computed } of plans.flatMap(({ steps }) => steps))
      if (computed.width === 1 && !this.fieldNets.has(computed)) this.fieldNets.set(computed, CONTROL);
    if (isa.control) this.readControlUnit(isa.control);
    this.lives = new Map(plans.map((plan) => [plan, this.livesIn(plan)]));
  }

  /** The cycles that an operation needs in a unit, if memory has no wait states. */
  durationIn(unit: Unit, { action }: Plan): number {
    const accesses = unit === this.structure.dataPort ? action.behaviour.accesses : [];
    return Math.max(
      cyclesIn(unit, action),
      ...accesses.map((access) => this.structure.latencies.data * transfersOf(access, this.isa).length),
    );
  }

  /** Whether an operation arrives in a unit of its route with a field. */
  carries(plan: Plan, carried: Ref, { position }: Unit): boolean {
    if (position > (this.common.get(carried) ?? Infinity)) return true;
    const life = this.lives.get(plan)!.get(carried);
    return life !== undefined && position > life.from && position <= life.to;
  }

  /** Notes that an operation has a field after one unit, up to another. */
  declare(plan: Plan, carried: Ref, from: Unit, to: Unit): void {
    this.lives.get(plan)!.set(carried, { from: from.position, to: to.position });
  }

  /** Declares a field that every operation has after a unit. */
  share(carried: Ref, { position }: Unit): Ref {
    this.common.set(carried, position);
    return carried;
  }

  netOf(carried: Ref): Net {
    return this.fieldNets.get(carried) ?? DATA;
  }

  comesFromDecoder(carried: Ref): boolean {
    const isImmediate = this.decoder.immediates.some((slot) => this.fields.value(slot) === carried);
    const isOfSteps = carried === this.fields.continues || carried === this.fields.nextStep;
    return isImmediate || isOfSteps || ['action', 'trait', 'index'].includes(this.netOf(carried).kind);
  }

  /** Whether the spec lists a bypass. The caller is about to use it. */
  useBypass(from: Unit, to: Unit | undefined): boolean {
    const bypass = this.structure.bypasses.find((listed) => listed.from === from && listed.to === to);
    if (bypass) this.usedBypasses.add(bypass);
    return bypass !== undefined;
  }

  private readControlUnit({ name, registers, inputs, requests }: ControlUnit): void {
    const { isa, fields, netlist, structure } = this;
    const leaves = [
      ...registers.map((register) => ({ register, leaf: register.value })),
      ...(inputs.length > 0 ? [{ register: undefined, leaf: isa.leaves.inputs }] : []),
    ];
    for (const { register, leaf } of leaves) {
      const value = netlist.net(name, leaf.name, leaf.width, DATA);
      netlist.blocks.push({
        kind: 'port',
        unit: name,
        primitive: 'control-unit',
        port: 'control',
        register,
        inputs: {},
        results: { value },
      });
      this.controlValues.set(leaf, value);
    }
    if (inputs.length === 0) this.controlValues.set(isa.leaves.inputs, constant(0, isa.wordSize));
    for (const carried of requests.length > 0 ? [fields.faulted, fields.exception, fields.detail] : [])
      this.common.set(carried, structure.decodeUnit.position - 1);
  }

  /** Results last to the end, for the record of retirement. Operands last as long as a step needs them. */
  private livesIn({ route, steps, firstUse, writers }: Plan): Map<Ref, Life> {
    const { fields, decoder, structure } = this;
    const decoded = structure.decodeUnit.position;
    const lives = new Map<Ref, Life>();
    for (const { field: computed, unit } of steps)
      lives.set(computed, {
        from: Math.min(unit.position, lives.get(computed)?.from ?? Infinity),
        to: Infinity,
      });
    for (const slot of [...firstUse.keys(), ...writers.keys()])
      lives.set(fields.index(slot), { from: decoded, to: Infinity });

    const origins = new Map([
      ...decoder.immediates.map((slot) => [fields.value(slot), decoded] as const),
      ...[...firstUse.keys()].map(
        (slot) => [fields.value(slot), readerOn(structure, route, slot.file)!.position] as const,
      ),
    ]);
    for (const { value, unit } of steps) {
      for (const operand of refsOf([value]).filter((leaf) => origins.has(leaf)))
        lives.set(operand, {
          from: origins.get(operand)!,
          to: Math.max(unit.position, lives.get(operand)?.to ?? 0),
        });
    }
    return lives;
  }
}
