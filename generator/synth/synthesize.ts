import { UsageError } from '../adl/errors.js';
import type { Machine } from '../model/machine.js';
import { cellArea } from './cell-area.js';
import { designOf } from './design.js';
import { DEFAULT_DEVICE, DEVICE_NAMES, DEVICES, LARGEST_SEED } from './devices.js';
import { countCells } from './ice40.js';
import { readLiberty } from './liberty.js';
import { parseNetlist } from './netlist.js';
import { Owners } from './owners.js';
import { placeAndRoute } from './place.js';
import { runYosys, synthTools } from './tools.js';
import type { SynthOptions, SynthReport } from './types.js';
import { inWorkspace } from './workspace.js';

export { synthTools };

/** Synthesizes the core and its memory system, but for main memory. A design that does not fit is no error. */
export async function synthesize(machine: Machine, options: SynthOptions = {}): Promise<SynthReport> {
  const { device = DEFAULT_DEVICE, seed = 1, signal, onProgress = () => {} } = options;
  if (!DEVICE_NAMES.includes(device))
    throw new UsageError(`there is no device '${device}'; the devices are ${DEVICE_NAMES.join(', ')}`);
  if (!Number.isInteger(seed) || seed < 0 || seed > LARGEST_SEED)
    throw new UsageError(`the seed must be a whole number from 0 to ${LARGEST_SEED}, not ${seed}`);
  const liberty = options.liberty === undefined ? undefined : readLiberty(options.liberty);
  const tools = await synthTools(options);
  const design = designOf(machine);
  const { top, sources, instances } = design;
  const flow = `synth_ice40${DEVICES[device].dsps > 0 ? ' -dsp' : ''}`;

  return inWorkspace(signal, async (workspace) => {
    onProgress(`synthesizing ${top} with ${flow}`);
    // The flow's last stage changes no cell, but renames wires after neighbours in other modules.
    const script = [`${flow} -top ${top} -run :check`, 'blackbox =A:whitebox', 'write_json cells.json'];
    await runYosys(workspace, script, sources);
    const netlist = parseNetlist(workspace.read('cells.json'), top);
    const owners = new Owners(netlist, instances);

    if (liberty) onProgress(`mapping it to ${liberty.name}`);
    const area = liberty && (await cellArea(workspace, design, liberty));
    if (options.clock) onProgress(`placing and routing it on the ${device}`);
    const placed = options.clock
      ? await placeAndRoute(workspace, netlist, owners, { device, seed })
      : undefined;
    return {
      ok: placed?.placement.problem === undefined,
      top,
      flow,
      tools,
      ...countCells(Object.values(netlist.cells)),
      modules: owners
        .cellsByModule()
        .map(([{ name, module }, cells]) => ({ name, module, ...countCells(cells) })),
      ...placed,
      ...(area && { area }),
    };
  });
}
