import { namedPath } from './critical-path.js';
import { DEVICES, type DeviceName } from './devices.js';
import { addDspArcs } from './dsp-timing.js';
import { cellBehind, inHarness } from './harness.js';
import type { FlatNetlist } from './netlist.js';
import type { Owners } from './owners.js';
import { longestPath, readSdf } from './timing.js';
import { errorsIn, NEXTPNR } from './tools.js';
import type { Clock, Placement } from './types.js';
import type { Workspace } from './workspace.js';

const RESOURCES = { LC: 'logic cells', RAM: 'RAMs', DSP: 'DSPs' };

/** From the log, since nextpnr writes no report for a design that does not fit. */
function resourcesIn(log: string): Placement['resources'] {
  return Object.entries(RESOURCES).flatMap(([type, name]) => {
    const found = new RegExp(`ICESTORM_${type}: *(\\d+)/ *(\\d+)`).exec(log);
    return found ? [{ name, used: Number(found[1]), available: Number(found[2]) }] : [];
  });
}

function problemOf(device: DeviceName, resources: Placement['resources'], log: string): string {
  const lacking = resources.filter(({ used, available }) => used > available);
  if (lacking.length === 0) return `nextpnr could not place and route it on the ${device}: ${errorsIn(log)}`;
  const needs = lacking.map(({ name, used, available }) => `${used} ${name} of ${available}`);
  const larger = DEVICES.hx8k;
  const [logic, rams] = resources;
  const mayFit = DEVICES[device].dsps > 0 && logic.used <= larger.logicCells && rams.used <= larger.rams;
  const hint = mayFit
    ? `; the hx8k has ${larger.logicCells} logic cells and ${larger.rams} RAMs, but no DSPs`
    : '';
  return `it does not fit the ${device}: it needs ${needs.join(' and ')}${hint}`;
}

function rounded(megahertz: number): number {
  return Math.round(100 * megahertz) / 100;
}

export async function placeAndRoute(
  workspace: Workspace,
  netlist: FlatNetlist,
  owners: Owners,
  { device, seed }: Pick<Placement, 'device' | 'seed'>,
): Promise<{ placement: Placement; clock?: Clock }> {
  const { json, cells } = inHarness(netlist);
  workspace.write('harness.json', json);
  const { failed, output } = await workspace.run([
    ...[
      NEXTPNR,
      `--${device}`,
      '--package',
      DEVICES[device].package,
      '--seed',
      `${seed}`,
      '--timing-allow-fail',
    ],
    ...['--json', 'harness.json', '--sdf', 'routed.sdf', '--report', 'routed.json'],
  ]);
  const resources = resourcesIn(output);
  if (failed)
    return { placement: { device, seed, resources, problem: problemOf(device, resources, output) } };

  const graph = readSdf(workspace.read('routed.sdf'));
  addDspArcs(graph, (name) => cellBehind(name, cells));
  const path = longestPath(graph);
  const { fmax } = JSON.parse(workspace.read('routed.json')) as {
    fmax: Record<string, { achieved: number }>;
  };
  return {
    placement: { device, seed, resources },
    clock: {
      megahertz: rounded(1e6 / path.period),
      nextpnrMegahertz: rounded(Math.min(...Object.values(fmax).map(({ achieved }) => achieved))),
      path: namedPath(path, cells, Object.keys(netlist.cells).length, owners),
    },
  };
}
