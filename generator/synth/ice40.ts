import type { Cell } from './netlist.js';
import type { CellCounts } from './types.js';

const PREFIXES = {
  luts: 'SB_LUT4',
  carries: 'SB_CARRY',
  flipFlops: 'SB_DFF',
  rams: 'SB_RAM',
  dsps: 'SB_MAC16',
};

export const CELL_KINDS = Object.keys(PREFIXES) as (keyof CellCounts)[];

export function kindOf({ type }: Cell): keyof CellCounts | undefined {
  return CELL_KINDS.find((kind) => type.startsWith(PREFIXES[kind]));
}

export function countCells(cells: readonly Cell[]): CellCounts {
  const counts = { luts: 0, carries: 0, flipFlops: 0, rams: 0, dsps: 0 };
  for (const kind of cells.map(kindOf)) if (kind) counts[kind]++;
  return counts;
}
