import { all, any, constant, equal, FALSE, plus } from '../expr/build.js';
import type { Expr, Ref } from '../expr/expr.js';
import { contextOf } from '../isa/decoder.js';
import { DATA } from '../netlist/builder.js';
import type { Unit } from '../pipeline/structure.js';
import { buildRequest } from '../pipeline/traps.js';
import { DECISION, runsAlone, type WideDesign } from './design.js';
import { Lane, laneOf } from './lane.js';
import { Ring } from './ring.js';

/** The lanes of the decoding unit, and of the units between it and the back end. */
export class Decoding {
  readonly lanes: Lane[];
  /** The lanes from which operations enter the back end. */
  readonly issuing: Lane[];
  /** For the units after the decoding one, if there are any. */
  readonly ring?: Ring;
  /** Which step of its operation is in the first lane. */
  private readonly step?: Ref;
  private readonly decoded = new Map<Lane, Record<string, Ref>>();

  constructor(
    private readonly design: WideDesign,
    private readonly fetched: Ring,
  ) {
    const { isa, structure, outline, serial, nextSerial } = design;
    const count = isa.bundles?.longest ?? structure.decodeUnit.capacity;
    this.lanes = this.lanesOf(structure.decodeUnit, count, (carried, lane, at) =>
      this.decode(carried, lane, at),
    );
    this.lanes.forEach((lane, at) => {
      lane.set(serial, lane.control('serial', plus(nextSerial, isa.bundles ? 0 : at)));
      if (!isa.bundles) design.define(lane.valid, fetched.has(at));
    });
    buildRequest(this.lanes[0]);
    this.step = design.decoder.nextStep && this.buildStep();
    this.issuing = this.lanes;
    if (outline.decoded.length === 0) return;

    const sizes = outline.decoded.map(({ capacity, buffer }) => capacity + buffer);
    const ring = (this.ring = new Ring(design, outline.decoded, sizes, nextSerial));
    this.issuing = this.lanesOf(outline.issuing, outline.issuing.capacity, (carried, lane, at) =>
      lane.receives(carried) && !this.isReadLater(carried)
        ? ring.store.read(lane, carried, ring.placeOf(at))
        : constant(0, carried.width),
    );
    this.issuing.forEach((lane, at) => {
      lane.set(serial, lane.control('serial', ring.placeOf(at)));
      design.define(lane.valid, ring.has(at));
    });
  }

  /** The decoders are placed last, when it is known what is asked of them. */
  connect(): void {
    const { isa, decoder, fields, controlValues } = this.design;
    // An operation that changes an early register runs alone, so the register is up to date.
    for (const [lane, results] of this.decoded) {
      const step = (lane === this.lanes[0] && this.step) || FALSE;
      const context = contextOf(decoder, (leaf) =>
        leaf === isa.leaves.step ? step : controlValues.get(leaf)!,
      );
      const inputs = {
        valid: lane.valid,
        pc: lane.get(fields.pc),
        word: lane.get(fields.word),
        ...(context && { context }),
      };
      lane.port('decode', 'decode', inputs, results);
    }
  }

  private buildStep(): Ref {
    const { fields, netlist } = this.design;
    const [first] = this.lanes;
    const initial = constant(0, fields.nextStep.width);
    const step = first.net('step', initial.width, {
      ...DATA,
      initial,
      about: 'Which step of its operation is here.',
    });
    netlist.update(first.scope, 'controller', [
      {
        when: all(first.advance, first.continues),
        assignments: [{ target: step, value: first.get(fields.nextStep) }],
      },
      { when: any(first.advance, first.flush), assignments: [{ target: step, value: initial }] },
    ]);
    // An exception from outside takes the place of a whole operation.
    const isFirst = first.signal('decode', 'is_first_step', equal(step, 0), DECISION);
    first.carry('decode', fields.faulted, all(first.get(fields.faulted), isFirst));
    return step;
  }

  /** An operation that runs alone is the oldest, and so always in the first lane. */
  private lanesOf(unit: Unit, count: number, source: (carried: Ref, lane: Lane, at: number) => Expr): Lane[] {
    const { design } = this;
    return Array.from({ length: count }, (_, at) => {
      const plans =
        at === 0 || unit === design.structure.decodeUnit
          ? design.plans
          : design.plans.filter((plan) => !runsAlone(plan));
      return new Lane(design, unit, {
        ...laneOf(unit, at, count),
        plans,
        source: (carried, lane) => source(carried, lane, at),
      });
    });
  }

  private isReadLater(carried: Ref): boolean {
    return this.design.netOf(carried).kind === 'value';
  }

  private decode(carried: Ref, lane: Lane, at: number): Expr {
    const { design, fetched } = this;
    const { fields, forecaster, isa } = design;
    const { hasGuess, guessedTaken, guessedTarget } = (!isa.pc.hasDelaySlot && forecaster?.fields) || {};
    if ([fields.pc, fields.word, hasGuess, guessedTaken, guessedTarget].includes(carried))
      return fetched.store.read(lane, carried, fetched.placeOf(at));
    if (!design.comesFromDecoder(carried)) return constant(0, carried.width);
    if (carried !== fields.action) lane.incoming(fields.action);
    const net = lane.net(carried.name, carried.width, design.netOf(carried));
    this.decoded.set(lane, { ...this.decoded.get(lane), [carried.name]: net });
    return net;
  }
}
