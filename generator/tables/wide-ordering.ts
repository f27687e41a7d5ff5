import { usesDataPort } from '../model/isa/accesses.js';
import type { Machine } from '../model/machine.js';
import { mayDiscardFrom, type Place } from '../model/pipeline/exposure.js';
import { fieldsOf } from '../model/pipeline/fields.js';
import { changesMemory } from '../model/pipeline/work.js';
import { runsAlone } from '../model/wide/design.js';
import { stayAt, stayIn, type Passage } from './passage.js';
import type { Clash } from './types.js';
import { clashesInWindow } from './window-ordering.js';

const lastCycleOf = ({ stays }: Passage): number => stays.at(-1)!.leaves;

/** The rules of wide pipelines that hold an operation up although every resource that it needs is free. */
export class WideOrdering {
  private readonly pipeline: Place['pipeline'];

  constructor(private readonly machine: Machine) {
    const { isa, decoder, pipeline: structure } = machine;
    this.pipeline = { isa, structure, fields: fieldsOf(isa, decoder, structure) };
  }

  clashesOf(older: Passage, younger: Passage, distance: number): Clash[] {
    const { decodeUnit, wide } = this.machine.pipeline;
    if (runsAlone(older.plan) || runsAlone(younger.plan)) {
      const cycle = distance + stayIn(younger, decodeUnit)!.leaves;
      return cycle > lastCycleOf(older) ? [] : [{ cause: 'alone', resource: decodeUnit.name, cycle }];
    }
    if (wide!.outline.hasWindow) return clashesInWindow(this.pipeline, older, younger, distance);
    return distance === 0 ? this.inGroup(older, younger) : this.atDataPort(older, younger, distance);
  }

  /** Rules W4 and W6. */
  private inGroup(older: Passage, younger: Passage): Clash[] {
    const { isa, structure, fields } = this.pipeline;
    const port = usesDataPort(younger.plan.action.behaviour)
      ? stayIn(younger, structure.dataPort!)
      : undefined;
    if (port && !isa.bundles) {
      const { resolver, steps } = older.plan;
      const levelOf = (unit = older.stays[0].unit): number => stayIn(older, unit)!.level ?? 0;
      const decidesLate =
        levelOf(resolver) >= port.level! ||
        steps.some(({ field, unit }) => field === fields.faulted && levelOf(unit) > port.level!);
      if (decidesLate) return [{ cause: 'serialize', resource: port.unit.name, cycle: port.enters }];
    }
    const at = older.stays.findIndex(({ leaves }, level) => leaves !== younger.stays[level].leaves);
    if (at < 0) return [];
    const [quick, slow] = [older.stays[at], younger.stays[at]].sort((a, b) => a.leaves - b.leaves);
    return [{ cause: 'group', resource: slow.unit.name, cycle: quick.leaves + 1 }];
  }

  /** Timing rule 8: a store waits while an operation ahead may discard it. */
  private atDataPort(older: Passage, younger: Passage, distance: number): Clash[] {
    const { pipeline } = this;
    if (!changesMemory(younger.plan)) return [];
    const { unit, level, finishes, accessCycles } = stayIn(younger, pipeline.structure.dataPort!)!;
    const cycle = distance + finishes - Math.max(accessCycles - 1, 0);
    const held = stayAt(older, cycle);
    if (!held || (held.level ?? 0) <= level!) return [];
    const { route } = older.plan;
    const ahead = route[route.indexOf(held.unit) + Number(held.isPadding ?? false)];
    return mayDiscardFrom({ unit: ahead, pipeline }, older.plan)
      ? [{ cause: 'serialize', resource: unit.name, cycle }]
      : [];
  }
}
