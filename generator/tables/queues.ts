import { usesDataPort } from '../model/isa/accesses.js';
import type { Machine } from '../model/machine.js';
import type { Unit } from '../model/pipeline/structure.js';
import { runsAlone } from '../model/wide/design.js';
import { stayIn, type Passage } from './passage.js';
import type { Resource, Use } from './types.js';

/** What operations share out of order, besides units and ports. */
export interface Pool {
  /** The unit that it stands under. */
  readonly unit: Unit;
  readonly resource: Resource;
  usesOf(passage: Passage): Use[];
}

/** The entries of rule W8, each needed from the cycle in which an operation is renamed, and the buses of results. */
export function poolsOf({ isa, pipeline: { wide, units, dataPort } }: Machine): Pool[] {
  if (!wide?.outline.hasWindow) return [];
  const { issuing, last } = wide.outline;
  const pool = (
    unit: Unit,
    what: string,
    capacity: number | undefined,
    lastCycleOf: (passage: Passage) => number | false | undefined,
  ): Pool[] => {
    if (capacity === undefined) return [];
    const [name, kind] = [`${unit.name}.${what}`, what === 'buses' ? 'bus' : 'queue'] as const;
    const usesOf = (passage: Passage): Use[] => {
      const to = lastCycleOf(passage);
      if (typeof to !== 'number') return [];
      return [{ resource: name, from: kind === 'bus' ? to : stayIn(passage, issuing)!.leaves, to, count: 1 }];
    };
    return [{ unit, resource: { name, kind, capacity }, usesOf }];
  };
  const graduation = ({ stays }: Passage): number => stays.at(-1)!.leaves;
  const accesses = ({ plan }: Passage): boolean => usesDataPort(plan.action.behaviour);
  return [
    ...units.flatMap((unit) =>
      pool(unit, 'stations', unit.kind === 'IssueUnit' ? unit.stations : undefined, (passage) => {
        // An access keeps its station until it is made.
        return stayIn(passage, unit) && stayIn(passage, accesses(passage) ? dataPort! : unit)!.leaves;
      }),
    ),
    ...(dataPort ? pool(dataPort, 'queue', dataPort.queue, (one) => accesses(one) && graduation(one)) : []),
    ...pool(last, 'queue', last.queue, graduation),
    ...isa.files.flatMap((file) =>
      pool(
        last,
        `renames.${file.name}`,
        last.renames,
        (passage) =>
          [...passage.plan.writers.keys()].some((slot) => slot.file === file) && graduation(passage),
      ),
    ),
    ...pool(
      last,
      'buses',
      last.buses,
      ({ plan, stays }) => plan.writers.size > 0 && !runsAlone(plan) && stays.at(-2)!.leaves,
    ),
  ];
}
