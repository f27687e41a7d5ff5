import type { Stats } from '../../templates/sim/runtime/records.js';
import { nodesOf } from '../model/expr/expr.js';
import type { RegisterFile } from '../model/isa/types.js';
import type { Machine } from '../model/machine.js';
import { typicalActivity, type Activity } from './activity.js';
import { areaOf } from './area.js';
import { gatesOf, sum } from './elements.js';
import { inventoryOf, type Item } from './inventory.js';
import { memoryEnergy } from './memory-energy.js';
import { hardwareOf, isLarge } from './operators.js';
import { estimateOf } from './shares.js';
import { arrayAccess, LEAKAGE, SWITCHING } from './technology.js';
import type { Estimate, Share } from './types.js';
import { Work } from './work.js';

/** The cycles in which a part's logic works, as if all its lanes always worked together. */
function busyCycles({ pipeline }: Machine, work: Work, part: string): number {
  const unit = pipeline.units.find(({ name }) => name === part);
  if (!unit) return work.stats.instructions / pipeline.fetchPort.capacity;
  const passing = sum(work.plans.map(({ plan, times }) => (plan.route.includes(unit) ? times : 0)));
  const isInFront = unit.kind === 'FetchUnit' || unit.kind === 'DecodeUnit';
  return (passing + (isInFront ? work.discarded : 0)) / unit.capacity;
}

function tableEnergy({ isa, pipeline }: Machine, work: Work, file: RegisterFile, { tally }: Item): number {
  const { instructions, branches } = work.stats;
  const isOwn = (access: { file: RegisterFile }): boolean => access.file === file;
  const accesses = isa.files.includes(file)
    ? work.total(({ behaviour: { sources, writes } }) => [...sources, ...writes].filter(isOwn).length)
    : pipeline.wide?.queues.has(file)
      ? 2 * instructions
      : work.fetched + (branches ? branches.predicted + branches.mispredicted : 0);
  // Further ports make each cell larger and each wire longer.
  const plainBits = gatesOf(tally) / gatesOf({ tableBit: 1, tableRead: 1 });
  return (
    accesses * arrayAccess(plainBits, file.width) +
    SWITCHING * instructions * gatesOf({ search: tally.search ?? 0 })
  );
}

function itemEnergy(machine: Machine, work: Work, item: Item): number {
  const { tally, file, memory, part } = item;
  const always =
    work.cycles * (LEAKAGE * areaOf(item) + SWITCHING * gatesOf({ flipFlop: tally.flipFlop ?? 0 }));
  if (memory || item.isLarge) return always;
  if (file) return always + tableEnergy(machine, work, file, item);
  return always + SWITCHING * gatesOf({ ...tally, flipFlop: 0 }) * busyCycles(machine, work, part);
}

/** An iterative divider does the same work as one that is spread out, so neither is charged by its time. */
function largeOperators({ plans }: Work): Share[] {
  return plans.flatMap(({ plan, times }) =>
    plan.steps
      .filter(({ value }) => times > 0 && nodesOf([value]).some(isLarge))
      .map(({ unit, value }) => ({
        part: unit.name,
        amount: times * SWITCHING * gatesOf(hardwareOf([value]).large),
      })),
  );
}

/**
 * In picojoules, for a run with these statistics. `activity` comes from `sampleActivity`; without it, a typical mix
 * of operations is assumed.
 */
export function estimateEnergy(machine: Machine, stats: Stats, activity?: Activity): Estimate {
  const work = new Work(machine, stats, activity ?? typicalActivity(machine.isa));
  return estimateOf([
    ...inventoryOf(machine).map((item) => ({ part: item.part, amount: itemEnergy(machine, work, item) })),
    ...largeOperators(work),
    ...memoryEnergy(machine, work),
  ]);
}
