import { cellBehind } from './harness.js';
import { kindOf } from './ice40.js';
import { wiresOf, type Cell } from './netlist.js';
import type { Owners } from './owners.js';
import type { TimedPath } from './timing.js';
import type { CellCounts, PathStep } from './types.js';

const OUTSIDE = '(port)';

function nanosecondsOf(picoseconds: number): number {
  return Math.round(picoseconds / 10) / 100;
}

/** A path of pins in the names of the design. The first `own` of the cells are the design's, and the rest the harness's. */
export function namedPath(
  { pins, period }: TimedPath,
  cells: readonly Cell[],
  own: number,
  owners: Owners,
): PathStep[] {
  /** A logic cell is named after its LUT, if it has one, even where its flip-flop is meant. */
  const registerOf = (cell: Cell): Cell =>
    kindOf(cell) === 'luts'
      ? (cells.find(
          (other) => kindOf(other) === 'flipFlops' && other.connections.D[0] === cell.connections.O[0],
        ) ?? cell)
      : cell;
  const steps: PathStep[] = [];
  const pass = (cell: Cell, kind: keyof CellCounts, arrival: number): void => {
    const isOwn = cells.indexOf(cell) < own;
    const part = isOwn ? owners.of(cell).name : OUTSIDE;
    const signal =
      isOwn && kind !== 'carries'
        ? wiresOf(cell, 'output')
            .map((wire) => owners.signalOf(wire))
            .find(Boolean)
        : undefined;
    const last = steps.at(-1);
    const goesOn = steps.length > 1 && last!.part === part && last!.signal === undefined;
    const counts = goesOn ? steps.pop()!.cells : {};
    steps.push({
      part,
      ...(signal && { signal }),
      nanoseconds: nanosecondsOf(arrival),
      cells: { ...counts, [kind]: (counts[kind] ?? 0) + 1 },
    });
  };

  for (const [at, { pin, arrival }] of pins.entries()) {
    const [name, port] = pin.split('/');
    const cell = cellBehind(name, cells);
    if (!cell) continue;
    if (at === 0 || at === pins.length - 1) {
      const register = registerOf(cell);
      pass(register, kindOf(register)!, at === 0 ? arrival : period);
    } else if (port === 'COUT') pass(cell, 'carries', arrival);
    else if (port === 'O' || port === 'inside') pass(cell, port === 'O' ? 'luts' : 'dsps', arrival);
  }
  return steps;
}
