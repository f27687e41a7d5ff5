import { all, any, compare, constant, equal, FALSE, firstOf, not, TRUE } from '../../expr/build.js';
import type { Expr, Ref } from '../../expr/expr.js';
import type { RegisterSlot } from '../../isa/decoder.js';
import type { RegisterFile } from '../../isa/types.js';
import { CONTROL } from '../../netlist/builder.js';
import type { Choice, Net } from '../../netlist/netlist.js';
import type { PlanTest } from '../../pipeline/seat.js';
import type { Plan } from '../../pipeline/steps.js';
import type { Unit } from '../../pipeline/structure.js';
import { runsAlone, type WideDesign } from '../design.js';
import type { Lane } from '../lane.js';
import { countOf, exceeds } from '../numbers.js';
import { portLimit, sharePorts } from '../ports.js';

/** An operation in flight that may hold the newest value of a register. */
interface Producer {
  readonly lane: Lane;
  readonly slot: RegisterSlot;
  /** Whether it writes, and an operation that is issued now sees that. */
  readonly isSeen: Expr;
  readonly isFinished: Expr;
}

/** The lanes at one distance from the issuing unit. They hold one group, which moves on together. */
export interface Level {
  readonly lanes: readonly Lane[];
  readonly isOccupied: Expr;
}

export function latencyOf({ action }: Plan, slot: RegisterSlot): number {
  return action.behaviour.writes[slot.uses.get(action)!.position].latency ?? 1;
}

/** Whether the operation in a lane, given that it writes a slot, has at least its latency less one of `followers` behind it. */
export function isDue(lane: Lane, slot: RegisterSlot, followers: Expr): Expr {
  const writes: PlanTest = (plan) => plan.writers.has(slot) && !runsAlone(plan);
  const latencies = [...new Set(lane.plans.filter(writes).map((plan) => latencyOf(plan, slot)))].filter(
    (latency) => latency > 1,
  );
  const early = latencies.map((latency) =>
    all(
      lane.trait(`shows_${slot.name}_after_${latency}`, (plan) => latencyOf(plan, slot) === latency, writes),
      not(exceeds(followers, latency - 2)),
    ),
  );
  return not(any(...early));
}

/** Hazards and forwarding for operations as they enter the back end: timing rules 3 to 5. */
export class Forwarding {
  /** The first that matches has the newest value. */
  private readonly producers: Producer[];

  constructor(
    private readonly design: WideDesign,
    levels: readonly Level[],
    private readonly rank: Ref,
  ) {
    this.producers = levels.flatMap(({ lanes }, at) => {
      const followers = lanes[0].control(
        'followers',
        countOf(levels.slice(0, at).map(({ isOccupied }) => isOccupied)),
      );
      return this.producersAmong(lanes, followers);
    });
  }

  /** Gives each entering operation its sources. Returns for each whether it must wait. */
  gather(entries: readonly { entry: Lane; to: Unit }[]): Expr[] {
    const { isa, decoder } = this.design;
    const waits = entries.map((): Expr[] => []);
    for (const file of isa.files) {
      const reads = entries.flatMap(({ entry, to }, at) =>
        decoder.sources
          .filter((slot) => slot.file === file && entry.reads(slot) !== FALSE)
          .map((slot) => ({ entry, to, slot, at })),
      );
      const inFile = this.readFile(file, reads);
      reads.forEach(({ entry, to, slot, at }, read) =>
        waits[at].push(this.choose(entry, to, slot, inFile[read])),
      );
    }
    return waits.map((own, at) =>
      entries[at].entry.control(
        'waits',
        all(entries[at].entry.valid, any(...own)),
        'The newest value of a source is not on offer.',
      ),
    );
  }

  private producersAmong(lanes: readonly Lane[], followers: Expr): Producer[] {
    const { decoder, fields, isa } = this.design;
    const writing = lanes.flatMap((lane) =>
      decoder.destinations.toReversed().flatMap((slot) => {
        const writes = lane.produces(slot);
        const seen =
          writes === FALSE
            ? FALSE
            : all(lane.valid, writes, not(lane.get(fields.omits(slot))), isDue(lane, slot, followers));
        return seen === FALSE ? [] : [{ lane, slot, isSeen: lane.control(`shows_${slot.name}`, seen) }];
      }),
    );
    return writing.map(({ lane, slot, isSeen }) => {
      // Only in a bundle can two operations write one register.
      const later = writing
        .filter((other) => isa.bundles && other.lane !== lane && other.slot.file === slot.file)
        .map((other) =>
          all(
            other.isSeen,
            equal(lane.index(slot), other.lane.index(other.slot)),
            compare('ult', lane.get(this.rank), other.lane.get(this.rank)),
          ),
        );
      return {
        lane,
        slot,
        isSeen:
          any(...later) === FALSE
            ? isSeen
            : lane.control(`shows_newest_${slot.name}`, all(isSeen, not(any(...later)))),
        isFinished: lane.control(
          `${slot.name}_finished`,
          lane.hasFinished(slot),
          `Its ${slot.name} may go over a bypass.`,
        ),
      };
    });
  }

  private readFile(file: RegisterFile, reads: readonly { entry: Lane; slot: RegisterSlot }[]): Expr[] {
    if (reads.length === 0) return [];
    const net: Net = { kind: 'value', file };
    const claims = reads.map(({ entry, slot }) => ({
      when: all(entry.valid, entry.reads(slot)),
      values: [entry.index(slot)],
    }));
    const { ports, turns } = sharePorts(
      reads[0].entry,
      `${file.name}_read`,
      claims,
      portLimit(this.design, 'read', file),
      [{ name: 'index', net: { kind: 'index', file } }],
    );
    const values = ports.map(({ values: [index] }, port) => {
      const { entry, slot } = reads[ports === claims ? port : 0];
      const value = entry.net(
        ports === claims ? `file_${slot.name}_value` : `${file.name}_read${port}_value`,
        file.width,
        net,
      );
      entry.port('register-file', 'read', { index }, { value }, file);
      return value;
    });
    return turns.map((own) =>
      firstOf(own.map((when, port) => ({ when, value: values[port] })).filter(({ when }) => when !== FALSE)),
    );
  }

  private choose(entry: Lane, to: Unit, slot: RegisterSlot, inFile: Expr): Expr {
    const { design } = this;
    const carried = design.fields.value(slot);
    const value = entry.netFor(carried, '');
    const waits = entry.net(`${slot.name}_waits`, 1, CONTROL);
    const nothing = constant(0, value.width);
    const meetsOthers = entry.plans.some((plan) => plan.firstUse.has(slot) && !runsAlone(plan));
    const choices = this.producers
      .filter((producer) => meetsOthers && producer.slot.file === slot.file)
      .map(({ lane, slot: result, isSeen, isFinished }): Choice => {
        const isBypassed = isFinished !== FALSE && design.useBypass(lane.unit, to);
        return {
          when: all(isSeen, equal(entry.index(slot), lane.index(result))),
          values: isBypassed ? [lane.get(design.fields.value(result)), not(isFinished)] : [nothing, TRUE],
          about: `${isBypassed ? '' : 'no '}bypass from ${lane.scope}`,
        };
      });
    const unneeded = {
      when: not(entry.reads(slot)),
      values: [nothing, FALSE],
      about: slot.file.zero === undefined ? 'not read' : 'not read, or the zero register',
    };
    entry.select(
      [value, waits],
      [unneeded, ...choices, { when: TRUE, values: [inFile, FALSE] }],
      `The newest value of ${slot.name}.`,
    );
    entry.set(carried, value);
    return waits;
  }
}
