import { all, any, constant, equal, FALSE, rewriter, TRUE } from '../expr/build.js';
import { bitsFor, type Expr, type Ref } from '../expr/expr.js';
import { isFixed, slotChoices, type RegisterSlot } from '../isa/decoder.js';
import { CONTROL } from '../netlist/builder.js';
import type { Choice, Net, Port, Primitive } from '../netlist/netlist.js';
import type { Design } from './design.js';
import type { Plan } from './steps.js';
import { cyclesIn, type Unit } from './structure.js';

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
  'order',
  'port',
  'stated',
  'coprocessor',
] as const;
export type StallCause = (typeof STALL_CAUSES)[number];

export function causeOf(cause: StallCause): Expr {
  return constant(STALL_CAUSES.indexOf(cause), bitsFor(STALL_CAUSES.length));
}

export type PlanTest = (plan: Plan) => unknown;

/** A place for one operation in a unit, and the logic that works on it. */
export abstract class Seat {
  abstract readonly valid: Expr;
  elapsed?: Ref;
  readonly stalls = new Map<StallCause, Expr>();
  flush: Expr = FALSE;
  /** The part of that which comes from the units on its own way. */
  flushFromAhead: Expr = FALSE;
  /** Whether an operand that is used here is not yet on offer. */
  lacksOperand: Expr = FALSE;
  /** Whether it has a reason of its own to keep its operation. */
  stall: Expr = FALSE;
  /** Whether the operation can enter the unit that it goes to. */
  nextIsFree: Expr = TRUE;
  advance: Expr = FALSE;
  redirect: Expr = FALSE;
  /** Whether it asks for the memory's data port. */
  dataRequest: Expr = FALSE;
  /** Whether its access has yet to be made, or is made in this cycle. */
  isAccessOpen: Expr = FALSE;
  /** Given that it waits for memory, whether that is for the coprocessor. */
  awaitsCoprocessor: Expr = FALSE;
  /** Work that needs `advance`. */
  readonly afterControl: (() => void)[] = [];
  readonly computed = new Map<Ref, Expr>();

  constructor(
    readonly pipeline: Design,
    readonly unit: Unit,
    /** What its nets and blocks belong to. */
    readonly scope: string,
    /** The plans that pass it. */
    readonly plans: readonly Plan[],
  ) {}

  get longestTiming(): number {
    return Math.max(...this.plans.map((plan) => this.timingOf(plan)));
  }

  /** A field as the operation arrives with it; 0 if no operation brings it here. */
  abstract incoming(carried: Ref): Expr;

  /** Whether any operation brings a field here. */
  abstract receives(carried: Ref): boolean;

  /** Whether the operation here passes a test. It is asked only of those that pass `among`. */
  abstract trait(name: string, test: PlanTest, among?: PlanTest): Expr;

  /** A field as it stands after the logic built so far; in the end, as the operation leaves with it. */
  get(carried: Ref): Expr {
    return this.computed.get(carried) ?? this.incoming(carried);
  }

  set(carried: Ref, value: Expr): void {
    this.computed.set(carried, value);
  }

  addTimer(): void {
    if (this.longestTiming <= 1) return;
    const initial = constant(0, bitsFor(this.longestTiming));
    const about = 'Cycles that the operation has worked here.';
    this.elapsed = this.net('elapsed', initial.width, { ...CONTROL, initial, isOfStay: true, about });
  }

  timingOf({ action }: Plan): number {
    return cyclesIn(this.unit, action);
  }

  net(name: string, width: number, net: Net): Ref {
    return this.pipeline.netlist.net(this.scope, name, width, net);
  }

  signal(primitive: Primitive, name: string, value: Expr, net: Net = CONTROL): Expr {
    return this.pipeline.netlist.signal(this.scope, primitive, name, value, net);
  }

  /** Counts the parts that hold, up to `most`. Returns whether at least so many do. */
  tally(name: string, parts: readonly Expr[], most: number): (count: number) => Expr {
    let reached = [TRUE, ...Array<Expr>(Math.max(0, Math.min(most, parts.length))).fill(FALSE)];
    for (const [seen, part] of parts.filter((one) => one !== FALSE).entries()) {
      reached = reached.map((was, count) => {
        const now = count ? any(was, all(reached[count - 1], part)) : was;
        // Without names, the steps of a long count would print as every combination of the parts.
        const isNamed = most > 1 && now !== was && now.args.length > 0;
        return isNamed ? this.signal('controller', `${name}_${count}_of_${seen + 1}`, now) : now;
      });
    }
    return (count) => reached[Math.max(count, 0)] ?? FALSE;
  }

  /** A choice between operands. */
  select(outputs: readonly Ref[], choices: readonly Choice[], about?: string): void {
    const unit = this.scope;
    this.pipeline.netlist.blocks.push({
      kind: 'selection',
      unit,
      primitive: 'register-file',
      outputs,
      choices,
      about,
    });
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
      unit: this.scope,
      primitive,
      port,
      inputs,
      results,
      file,
    });
  }

  /** One of the instruction set's functions of the PC and the word, for the operation here. */
  ofInstruction(expr: Expr, word?: Expr): Expr {
    const { isa, fields } = this.pipeline;
    return rewriter((leaf) =>
      leaf === isa.leaves.pc ? this.get(fields.pc) : leaf === isa.leaves.word ? word : undefined,
    )(expr);
  }

  /** A net for a new value of a field. */
  netFor(carried: Ref, prefix = this.receives(carried) ? 'next_' : ''): Ref {
    return this.net(prefix + carried.name, carried.width, this.pipeline.netOf(carried));
  }

  /** A register that keeps a field's value for as long as the operation stays. */
  holderOf(carried: Ref): Ref {
    return this.net(`held_${carried.name}`, carried.width, {
      ...this.pipeline.netOf(carried),
      isOfStay: true,
    });
  }

  index(slot: RegisterSlot): Expr {
    return isFixed(slot) ? slotChoices(slot)[0].decoded : this.get(this.pipeline.fields.index(slot));
  }

  isZero(slot: RegisterSlot): Expr {
    return slot.file.zero === undefined ? FALSE : equal(this.index(slot), slot.file.zero);
  }

  writes(slot: RegisterSlot): Expr {
    return this.trait(`writes_${slot.name}`, ({ writers }) => writers.has(slot));
  }
}
