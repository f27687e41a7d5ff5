/** A wire's number, or a constant: `0`, `1`, `x` or `z`. */
export type Bit = number | string;

export interface Cell {
  readonly type: string;
  readonly parameters: Readonly<Record<string, string>>;
  readonly port_directions: Readonly<Record<string, string>>;
  readonly connections: Readonly<Record<string, readonly Bit[]>>;
}

/** A flattened module, as Yosys's `write_json` has it. */
export interface FlatNetlist {
  readonly ports: Readonly<Record<string, { readonly direction: string; readonly bits: readonly Bit[] }>>;
  readonly cells: Readonly<Record<string, Cell>>;
  readonly netnames: Readonly<Record<string, { readonly bits: readonly Bit[] }>>;
}

export function parseNetlist(json: string, top: string): FlatNetlist {
  const netlist = (JSON.parse(json) as { modules: Record<string, FlatNetlist> }).modules[top];
  // Later versions of Yosys leave such a note for each instance that they flatten.
  const cells = Object.entries(netlist.cells).filter(([, { type }]) => type !== '$scopeinfo');
  return { ...netlist, cells: Object.fromEntries(cells) };
}

export function isWire(bit: Bit): bit is number {
  return typeof bit === 'number';
}

export function wiresOf({ connections, port_directions }: Cell, direction: 'input' | 'output'): number[] {
  return Object.entries(connections).flatMap(([port, bits]) =>
    port_directions[port] === direction ? bits.filter(isWire) : [],
  );
}

export function numberParameter({ parameters }: Cell, name: string): number {
  return parseInt(parameters[name] ?? '0', 2);
}
