import { UsageError } from '../adl/errors.js';
import type { Design } from './design.js';
import type { Liberty } from './liberty.js';
import { numberParameter, parseNetlist, type Cell } from './netlist.js';
import { Owners } from './owners.js';
import { runYosys } from './tools.js';
import type { AreaCounts, CellArea } from './types.js';
import type { Workspace } from './workspace.js';

/** The primitives whose arrays a chip would have as RAM macros. */
const HAS_RAM_MACROS: ReadonlySet<string> = new Set(['cache', 'ram', 'coprocessor']);

function isArray({ type }: Cell): boolean {
  return type.startsWith('$mem');
}

export function areaScript({ top, instances }: Design): string[] {
  const withMacros = instances.filter(({ part }) => part && HAS_RAM_MACROS.has(part.primitive));
  return [
    'read_liberty -lib -ignore_miss_func cells.lib',
    `synth -flatten -noshare -top ${top} -run :fine`,
    'opt -fast -full',
    `memory_map t:$mem* ${withMacros.map(({ path }) => `c:${path}.* %d`).join(' ')}`,
    'techmap',
    'dfflibmap -liberty cells.lib',
    // ABC's usual script maps for speed, and takes five times as long.
    'abc -liberty cells.lib -script +strash;dc2;amap,-m',
    'opt_clean',
    'write_json area.json',
  ];
}

export async function cellArea(workspace: Workspace, design: Design, liberty: Liberty): Promise<CellArea> {
  const { top, sources, instances } = design;
  const refusal = (cause: string): Error =>
    new UsageError(`Yosys could not map the design to the cells of ${liberty.path}:\n${cause}`);
  workspace.write('cells.lib', liberty.text);
  await runYosys(workspace, areaScript(design), sources, refusal);

  const netlist = parseNetlist(workspace.read('area.json'), top);
  const countsOf = (cells: readonly Cell[]): AreaCounts => {
    const gates = cells.filter((cell) => !isArray(cell));
    const unknown = gates.find(({ type }) => !liberty.areas.has(type));
    if (unknown) throw refusal(`it has no area for ${unknown.type}`);
    const total = gates.reduce((sum, { type }) => sum + liberty.areas.get(type)!, 0);
    return {
      total: Number(total.toPrecision(10)),
      cells: gates.length,
      memoryBits: cells
        .filter(isArray)
        .reduce((sum, cell) => sum + numberParameter(cell, 'SIZE') * numberParameter(cell, 'WIDTH'), 0),
    };
  };
  return {
    library: liberty.name,
    ...countsOf(Object.values(netlist.cells)),
    modules: new Owners(netlist, instances)
      .cellsByModule()
      .map(([{ name, module }, cells]) => ({ name, module, ...countsOf(cells) })),
  };
}
