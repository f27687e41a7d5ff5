import { isWire, type Bit, type Cell, type FlatNetlist } from './netlist.js';

const CLOCK = 'clk_i';
/** The truth table of I0 ^ I1 ^ I2 ^ I3. */
const PARITY = '0110100110010110';

function cellOf(type: string, inputs: Record<string, Bit>, output: string, wire: number): Cell {
  const ports = Object.entries({ ...inputs, [output]: wire });
  return {
    type,
    parameters: type === 'SB_LUT4' ? { LUT_INIT: PARITY } : {},
    port_directions: Object.fromEntries(ports.map(([port]) => [port, port === output ? 'output' : 'input'])),
    connections: Object.fromEntries(ports.map(([port, bit]) => [port, [bit]])),
  };
}

/**
 * A core has more ports than a package has pins. This puts the very cells that were counted behind three pins:
 * a shift register drives the inputs, and the outputs are folded into its further stages, three to a stage.
 * Cell number n is named `cn`.
 */
export function inHarness({ ports, cells, netnames }: FlatNetlist): { json: string; cells: Cell[] } {
  const wiresTo = (wanted: string): number[] => [
    ...new Set(
      Object.entries(ports).flatMap(([name, { direction, bits }]) =>
        direction === wanted && name !== CLOCK ? bits.filter(isWire) : [],
      ),
    ),
  ];
  const [clock] = ports[CLOCK].bits;
  const all = Object.values(cells);
  const used = new Set(all.flatMap(({ connections }) => Object.values(connections).flat()));
  let next =
    1 + Object.values(netnames).reduce((most, { bits }) => Math.max(most, ...bits.filter(isWire)), 0);
  const first = next++;
  let last = first;
  const shift = (from: number, to: number): void => {
    all.push(cellOf('SB_DFF', { C: clock, D: from }, 'Q', to));
    last = to;
  };

  for (const wire of wiresTo('input').filter((input) => used.has(input))) shift(last, wire);
  const outputs = wiresTo('output').filter((output) => used.has(output));
  while (outputs.length > 0) {
    const [I1 = '0', I2 = '0', I3 = '0'] = outputs.splice(0, 3) as Bit[];
    const folded = next++;
    all.push(cellOf('SB_LUT4', { I0: last, I1, I2, I3 }, 'O', folded));
    shift(folded, next++);
  }
  const harness = {
    attributes: { top: 1 },
    ports: {
      clock: { direction: 'input', bits: [clock] },
      serial_in: { direction: 'input', bits: [first] },
      serial_out: { direction: 'output', bits: [last] },
    },
    cells: Object.fromEntries(all.map((cell, at) => [`c${at}`, { ...cell, attributes: {} }])),
    netnames: {},
  };
  return { json: JSON.stringify({ modules: { harness } }), cells: all };
}

/** The cell that one of nextpnr's is named after. It adds some of its own. */
export function cellBehind(placedName: string, cells: readonly Cell[]): Cell | undefined {
  const number = /^c(\d+)/.exec(placedName)?.[1];
  return number === undefined ? undefined : cells[Number(number)];
}
