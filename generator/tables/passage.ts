import { groupBy } from '../model/group-by.js';
import { transfersOf, usesDataPort } from '../model/isa/accesses.js';
import type { RegisterSlot } from '../model/isa/decoder.js';
import type { Machine } from '../model/machine.js';
import type { DataPath } from '../model/pipeline/paths.js';
import type { Plan } from '../model/pipeline/steps.js';
import { cyclesIn, type Unit } from '../model/pipeline/structure.js';
import { levelsOf } from '../model/wide/in-order/levels.js';

/** The registers that go over one path. */
export interface Transfer {
  readonly path: DataPath;
  readonly count: number;
}

/** An action's time in one unit: it reads, works and writes, and each part begins in the last cycle of the one before. */
export interface Stay {
  readonly unit: Unit;
  readonly enters: number;
  readonly starts: number;
  readonly finishes: number;
  /** Its last cycle there. */
  readonly leaves: number;
  /** For how long it has a port of the memory, from `starts`. */
  readonly fetchCycles: number;
  readonly accessCycles: number;
  readonly reads: readonly Transfer[];
  readonly writes: readonly Transfer[];
  /** In the back end of a wide pipeline that issues in order: its distance from the issuing unit. */
  readonly level?: number;
  /** Whether it has left `unit`, and waits behind it for the longer paths. */
  readonly isPadding?: boolean;
}

/** The way of an operation, or of one of its steps, through the pipeline. */
export interface Passage {
  readonly plan: Plan;
  readonly stays: readonly Stay[];
}

const levels = new WeakMap<Machine['pipeline'], ReadonlyMap<Unit, number>>();

export function turnsOf({ path, count }: Transfer): number {
  return Math.ceil(count / (path.ports ?? count));
}

export function stayIn({ stays }: Passage, unit: Unit): Stay | undefined {
  return stays.find((stay) => stay.unit === unit);
}

export function stayAt({ stays }: Passage, cycle: number): Stay | undefined {
  return stays.find(({ enters, leaves }) => enters <= cycle && cycle <= leaves);
}

function transfersIn(
  { pipeline }: Machine,
  unit: Unit,
  use: DataPath['use'],
  slots: RegisterSlot[],
): Transfer[] {
  return groupBy(slots, ({ file }) => file).flatMap((alike) => {
    const path = pipeline.dataPaths.find(
      (one) => one.unit === unit && one.use === use && one.file === alike[0].file,
    );
    return path ? [{ path, count: alike.length }] : [];
  });
}

function accessCyclesOf({ isa, pipeline }: Machine, { action: { behaviour } }: Plan): number {
  if (!usesDataPort(behaviour)) return 0;
  const transfers = behaviour.accesses.map((access) => transfersOf(access, isa).length);
  return pipeline.latencies.data * Math.max(1, ...transfers);
}

function stayOf(machine: Machine, plan: Plan, unit: Unit, enters: number, makesAccess: boolean): Stay {
  const { fetchPort, dataPort, latencies } = machine.pipeline;
  const written = [...plan.writers.keys()].filter((slot) => plan.writers.get(slot) === unit);
  const reads = transfersIn(machine, unit, 'read', [...plan.firstUse.keys()]);
  const writes = transfersIn(machine, unit, 'write', written);
  const fetchCycles = unit === fetchPort ? latencies.fetch : 0;
  const accessCycles = unit === dataPort && makesAccess ? accessCyclesOf(machine, plan) : 0;
  const starts = enters + Math.max(1, ...reads.map(turnsOf)) - 1;
  const finishes = starts + Math.max(cyclesIn(unit, plan.action), fetchCycles, accessCycles) - 1;
  const leaves = finishes + Math.max(1, ...writes.map(turnsOf)) - 1;
  return { unit, enters, starts, finishes, leaves, fetchCycles, accessCycles, reads, writes };
}

/** The levels of a wide pipeline that issues in order; none for any other. */
export function levelsIn({ pipeline }: Machine): ReadonlyMap<Unit, number> {
  const { outline } = pipeline.wide ?? {};
  if (!levels.has(pipeline))
    levels.set(pipeline, outline && !outline.hasWindow ? levelsOf(pipeline, outline) : new Map());
  return levels.get(pipeline)!;
}

/**
 * Rule W6: in order, an operation passes every level, in a unit or behind one. Rule W3: a step leaves the decoding unit
 * once the one `before` it has retired.
 */
function inWidePipeline(machine: Machine, plan: Plan, makesAccess: boolean, before?: Passage): Passage {
  const { decodeUnit } = machine.pipeline;
  const stays: Stay[] = [];
  const next = (): number => (stays.at(-1)?.leaves ?? -1) + 1;
  if (before) {
    const enters = stayIn(before, decodeUnit)!.leaves + 1;
    const stay = stayOf(machine, plan, decodeUnit, before.stays.at(-1)!.leaves + 1, makesAccess);
    stays.push({ ...stay, enters });
  }
  for (const unit of plan.route.slice(before ? plan.route.indexOf(decodeUnit) + 1 : 0)) {
    const level = levelsIn(machine).get(unit);
    for (let passed = stays.at(-1)?.level ?? 0; passed + 1 < (level ?? 0); passed++) {
      const times = { enters: next(), starts: next(), finishes: next(), leaves: next() };
      const idle = { fetchCycles: 0, accessCycles: 0, reads: [], writes: [] };
      stays.push({ unit: stays.at(-1)!.unit, ...times, ...idle, level: passed + 1, isPadding: true });
    }
    stays.push({ ...stayOf(machine, plan, unit, next(), makesAccess), level });
  }
  return { plan, stays };
}

/** An operation and then its steps, on one route. A step starts in the decoding unit, and unless the pipeline is wide waits only for room. */
export function passagesOf(machine: Machine, plans: readonly Plan[], makesAccess: boolean): Passage[] {
  const { decodeUnit, wide } = machine.pipeline;
  const passages: Passage[] = [];
  for (const plan of plans) {
    const before = passages.at(-1);
    if (wide) {
      passages.push(inWidePipeline(machine, plan, makesAccess, before));
      continue;
    }
    const freeFrom = (unit?: Unit): number => (before && unit ? stayIn(before, unit)!.leaves + 1 : 0);
    const units = before ? plan.route.slice(plan.route.indexOf(decodeUnit)) : plan.route;
    let enters = freeFrom(units[0]);
    const stays = units.map((unit, at) => {
      const stay = stayOf(machine, plan, unit, enters, makesAccess);
      enters = Math.max(stay.leaves + 1, freeFrom(units[at + 1]));
      return { ...stay, leaves: enters - 1 };
    });
    passages.push({ plan, stays });
  }
  return passages;
}
