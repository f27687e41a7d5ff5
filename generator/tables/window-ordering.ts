import { usesDataPort } from '../model/isa/accesses.js';
import { mayDiscardFrom, type Place } from '../model/pipeline/exposure.js';
import { changesMemory } from '../model/pipeline/work.js';
import { stayAt, stayIn, type Passage, type Stay } from './passage.js';
import type { Clash } from './types.js';

/** Its stays between its IssueUnit and the completion queue. */
function pipeOf({ stays }: Passage): readonly Stay[] {
  return stays.slice(stays.findIndex(({ unit }) => unit.kind === 'IssueUnit') + 1, -1);
}

/** Whether the younger operation can only take the lanes that the older has: the first of their path. */
function needsSameLanes(older: Passage, younger: Passage): boolean {
  return (
    older.plan.route === younger.plan.route &&
    (usesDataPort(younger.plan.action.behaviour) || pipeOf(younger).some(({ unit }) => unit.capacity === 1))
  );
}

function isFirstLaneTaken(older: Passage, younger: Passage, distance: number): boolean {
  const [{ unit, enters }] = pipeOf(younger);
  return stayAt(older, distance + enters)?.unit === unit;
}

/** Whether the younger operation finds a lane of its path free as it is issued. */
export function findsLane(older: Passage, younger: Passage, distance: number): boolean {
  return !needsSameLanes(older, younger) || !isFirstLaneTaken(older, younger, distance);
}

/** Rule W9: an operation takes the first lane that is free as it is issued, and keeps it to the end of its path. */
function inLanes(older: Passage, younger: Passage, distance: number): Clash[] {
  if (older.plan.route !== younger.plan.route) return [];
  if (!needsSameLanes(older, younger) && isFirstLaneTaken(older, younger, distance)) return [];
  return pipeOf(younger).flatMap(({ unit, enters }): Clash[] => {
    const cycle = distance + enters;
    return cycle <= stayIn(older, unit)!.leaves ? [{ cause: 'resource', resource: unit.name, cycle }] : [];
  });
}

/** The rules of a window that hold an operation up although its units have room. */
export function clashesInWindow(
  pipeline: Place['pipeline'],
  older: Passage,
  younger: Passage,
  distance: number,
): Clash[] {
  const { dataPort, completesInOrder } = pipeline.structure;
  const clashes = inLanes(older, younger, distance);
  const mayDiscardIn = (cycle: number): boolean => {
    const unit = stayAt(older, cycle)?.unit;
    return unit !== undefined && mayDiscardFrom({ unit, pipeline }, older.plan);
  };

  // Rule W11.
  const port = changesMemory(younger.plan) ? stayIn(younger, dataPort!) : undefined;
  if (port && port.accessCycles > 0) {
    const cycle = distance + port.finishes - (port.accessCycles - 1);
    if (mayDiscardIn(cycle)) clashes.push({ cause: 'serialize', resource: port.unit.name, cycle });
  }

  // Rule W12.
  const { unit, leaves } = younger.stays.at(-1)!;
  const cycle = distance + leaves;
  const keepsPlace =
    completesInOrder || changesMemory(older.plan) || changesMemory(younger.plan) || mayDiscardIn(cycle);
  if (keepsPlace && cycle < older.stays.at(-1)!.leaves)
    clashes.push({ cause: 'order', resource: unit.name, cycle });
  return clashes;
}
