import type { InstructionSet } from '../../isa/types.js';
import type { Structure } from '../../pipeline/paths.js';
import type { Plan } from '../../pipeline/steps.js';
import type { Unit } from '../../pipeline/structure.js';
import { runsAlone, type WideDesign } from '../design.js';
import type { Outline } from '../outline.js';

/** A unit of the back end, or the latches in which operations that have left one wait for those on longer paths. */
export interface Stop {
  readonly unit: Unit;
  /** From 1, for the units that operations enter first. */
  readonly level: number;
  /** How many levels ago its operations were in `unit`. */
  readonly wait: number;
  readonly plans: readonly Plan[];
  readonly previous: readonly Stop[];
  /** Absent on the trunk, where an operation's lane is its rank in its group. */
  readonly segment?: Segment;
}

/** A run of stops with no fork or join within it. An operation keeps its lane along it. */
export interface Segment {
  readonly name: string;
  readonly plans: readonly Plan[];
  lanes: number;
}

/** Each unit's level: the most units on a way to it from the issuing one. */
export function levelsOf({ layout }: Structure, { issuing }: Outline): Map<Unit, number> {
  const levels = new Map<Unit, number>();
  for (const unit of layout.units.filter((one) => layout.precedes(issuing, one)))
    levels.set(unit, 1 + Math.max(...layout.previous(unit).map((before) => levels.get(before) ?? 0)));
  return levels;
}

/** The most operations in a group. Each passes every unit of the trunk. */
export function groupSize({ layout, units }: Structure, { issuing }: Outline): number {
  return Math.min(
    ...units
      .filter((unit) => layout.reaches(issuing, unit) && layout.isTrunk(unit))
      .map(({ capacity }) => capacity),
  );
}

/** The most serial numbers in the back end. */
export function seatCount(structure: Structure, outline: Outline, { bundles }: InstructionSet): number {
  return levelsOf(structure, outline).get(outline.last)! * (bundles ? 1 : groupSize(structure, outline));
}

/** The stops that some plan passes, each after those before it. */
export function stopsOf({ structure, outline, plans }: WideDesign, width: number): Stop[] {
  const { layout } = structure;
  const stops: Stop[] = [];
  const add = (
    unit: Unit,
    level: number,
    wait: number,
    own: readonly Plan[],
    previous: readonly Stop[],
  ): Stop => {
    const [before] = previous as readonly (Stop | undefined)[];
    const goesOn = previous.length === 1 && before!.plans.length === own.length;
    const name = wait > 0 ? `after_${unit.name}_${stops.length}` : unit.name;
    const isTrunk = wait === 0 && layout.isTrunk(unit);
    const segment = isTrunk ? undefined : (goesOn && before!.segment) || { name, plans: own, lanes: width };
    if (segment) segment.lanes = Math.min(segment.lanes, own.every(runsAlone) ? 1 : unit.capacity);
    stops.push({ unit, level, wait, plans: own, previous, segment });
    return stops.at(-1)!;
  };
  for (const [unit, level] of levelsOf(structure, outline)) {
    const own = plans.filter(({ route }) => route.includes(unit));
    const previous = stops
      .filter(
        (stop) => stop.wait === 0 && own.some(({ route }) => route[route.indexOf(unit) - 1] === stop.unit),
      )
      .map((first) => {
        const passing = own.filter(({ route }) => route[route.indexOf(unit) - 1] === first.unit);
        let stop = first;
        while (stop.level < level - 1) stop = add(first.unit, stop.level + 1, stop.wait + 1, passing, [stop]);
        return stop;
      });
    if (own.length > 0) add(unit, level, 0, own, previous);
  }
  return stops;
}
