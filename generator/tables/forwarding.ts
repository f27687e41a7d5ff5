import type { RegisterSlot } from '../model/isa/decoder.js';
import type { Machine } from '../model/machine.js';
import type { Unit } from '../model/pipeline/structure.js';
import { runsAlone } from '../model/wide/design.js';
import { latencyOf } from '../model/wide/in-order/forwarding.js';
import { stayAt, stayIn, type Passage, type Stay } from './passage.js';

/** A source or a result, on its way through the pipeline. */
export interface Carried {
  readonly passage: Passage;
  readonly slot: RegisterSlot;
}

function exposedLatency({ passage, slot }: Carried): number {
  return latencyOf(passage.plan, slot);
}

/** Timing rules 3 to 5, for two operations that nothing else holds up. */
export class Forwarding {
  constructor(private readonly pipeline: Machine['pipeline']) {}

  /** Those that are equal here are on offer alike. */
  resultKey(result: Carried): string {
    const {
      passage: { plan, stays },
      slot,
    } = result;
    const times = stays.map(({ unit, finishes, leaves }) => [unit.position, finishes, leaves]);
    return [
      times,
      plan.finish.get(slot)!.position,
      this.finishedIn(result),
      plan.writers.get(slot)!.position,
      exposedLatency(result),
      this.isAlone(result),
    ].join(';');
  }

  /** Those that are equal here are needed alike. */
  sourceKey(source: Carried): string {
    const { passage, slot } = source;
    if (this.pipeline.wide)
      return [this.readerOf(source).leaves, this.enteredBy(source).position, this.isAlone(source)].join();
    const user = passage.plan.firstUse.get(slot)!;
    const stays = passage.stays.slice(0, passage.stays.indexOf(stayIn(passage, user)!) + 1);
    const times = stays.map(({ unit, starts, leaves }) => [unit.position, starts, unit === user || leaves]);
    return [times, this.comesLate(source)].join(';');
  }

  /** The distances at which the source has to wait for the result. */
  waitsOf(result: Carried, source: Carried): number[] {
    return Array.from({ length: this.writtenIn(result) }, (_, at) => at + 1).filter(
      (distance) => !this.isInTime(result, source, distance),
    );
  }

  private writtenIn({ passage, slot }: Carried): number {
    // Out of order, a result can be read as soon as it is in the completion queue.
    if (this.pipeline.wide?.outline.hasWindow) return passage.stays.at(-2)!.leaves;
    return stayIn(passage, passage.plan.writers.get(slot)!)!.leaves;
  }

  /** One that runs alone meets no other, and has every result in the file. */
  private isAlone({ passage }: Carried): boolean {
    return this.pipeline.wide !== undefined && runsAlone(passage.plan);
  }

  private readerOf({ passage, slot }: Carried): Stay {
    return passage.stays.find(({ reads }) => reads.some(({ path }) => path.file === slot.file))!;
  }

  private enteredBy(source: Carried): Unit {
    return stayAt(source.passage, this.readerOf(source).leaves + 1)!.unit;
  }

  /** Rules W6 and W9: every source is needed at issue. */
  private isInTimeToIssue(result: Carried, source: Carried, distance: number): boolean {
    const cycle = distance + this.readerOf(source).leaves;
    if (cycle > this.writtenIn(result)) return true;
    if (distance < exposedLatency(result) || this.isAlone(result) || this.isAlone(source)) return false;
    return this.offers(result, cycle, this.enteredBy(source));
  }

  private isInTime(result: Carried, source: Carried, distance: number): boolean {
    if (this.pipeline.wide) return this.isInTimeToIssue(result, source, distance);
    const { passage, slot } = source;
    const [reader, user] = [this.pipeline.readers.get(slot.file)!, passage.plan.firstUse.get(slot)!];
    const { starts, leaves } = stayIn(passage, reader)!;
    const cycle = distance + (user === reader ? starts : leaves);
    if (cycle > this.writtenIn(result)) return true;
    if (user === reader) return this.offers(result, cycle - 1, reader);
    return (
      this.offers(result, cycle, stayAt(passage, leaves + 1)!.unit, reader) ||
      (this.comesLate(source) && this.catchesUp(result, source, distance))
    );
  }

  /** Whether a bypass carries the result to `to` at the end of a cycle, for an operation that is in `behind`. */
  private offers({ passage, slot }: Carried, cycle: number, to: Unit, behind?: Unit): boolean {
    const from = stayAt(passage, cycle)?.unit;
    if (!from || (behind && !this.pipeline.layout.precedes(behind, from))) return false;
    return cycle >= this.finishedIn({ passage, slot }) && this.hasBypass(from, to);
  }

  /** Out of order, the results of an operation are on offer together. */
  private finishedIn({ passage, slot }: Carried): number {
    const { finish } = passage.plan;
    const finishers = this.pipeline.wide?.outline.hasWindow ? [...finish.values()] : [finish.get(slot)!];
    return Math.max(...finishers.map((unit) => stayIn(passage, unit)!.finishes));
  }

  private hasBypass(from: Unit, to: Unit): boolean {
    return this.pipeline.bypasses.some((bypass) => bypass.from === from && bypass.to === to);
  }

  /** Whether a source may leave the reading unit without its value. */
  private comesLate({ passage: { plan }, slot }: Carried): boolean {
    const { readers, bypasses, plans } = this.pipeline;
    const user = plan.firstUse.get(slot)!;
    return (
      plan.route.indexOf(user) > plan.route.indexOf(readers.get(slot.file)!) + 1 &&
      bypasses.some(({ to }) => to === user) &&
      plans.every((twin) => twin.action !== plan.action || twin.firstUse.get(slot) === user)
    );
  }

  private catchesUp(result: Carried, { passage, slot }: Carried, distance: number): boolean {
    const { layout, readers } = this.pipeline;
    const { route, firstUse } = passage.plan;
    const [reader, user] = [readers.get(slot.file)!, firstUse.get(slot)!];
    const { leaves } = stayIn(passage, reader)!;
    const producer = result.passage.plan;
    const now = stayAt(result.passage, distance + leaves)?.unit;
    const hops = route.indexOf(user) - route.indexOf(reader) - 1;
    const then = now && producer.route.at(producer.route.indexOf(now) + hops);
    const mayLeave =
      then &&
      layout.reaches(user, then) &&
      layout.reaches(producer.finish.get(result.slot)!, then) &&
      layout.reaches(then, producer.writers.get(result.slot)) &&
      this.hasBypass(then, user);
    if (!mayLeave) return false;
    for (let cycle = leaves + 1; cycle < stayIn(passage, user)!.enters; cycle++)
      if (this.offers(result, distance + cycle, user, stayAt(passage, cycle)!.unit)) return true;
    return false;
  }
}
