import { all, slice, TRUE } from '../expr/build.js';
import { bitsFor, type Expr, type Ref } from '../expr/expr.js';
import { groupBy } from '../group-by.js';
import type { RegisterFile } from '../isa/types.js';
import { CONTROL } from '../netlist/builder.js';
import type { Net, Port } from '../netlist/netlist.js';
import type { WideDesign } from './design.js';
import type { Lane } from './lane.js';

export interface Writer {
  readonly lane: Lane;
  readonly enable: Expr;
  readonly position: Expr;
}

/** The operations in a queue: a table for each field that some lane asks of them. */
export class Store {
  private readonly tables = new Map<Ref, RegisterFile>();

  /** `size` is a power of two. */
  constructor(
    private readonly design: WideDesign,
    private readonly name: string,
    readonly size: number,
  ) {}

  read(lane: Lane, carried: Ref, position: Expr, name = carried.name): Ref {
    const value = lane.net(name, carried.width, this.design.netOf(carried));
    lane.port(
      'queue',
      'read',
      { index: slice(position, 0, bitsFor(this.size)) },
      { value },
      this.tableOf(carried),
    );
    return value;
  }

  /** A bit for each entry whose field equals `key`, whether it is in use or not. */
  search(lane: Lane, carried: Ref, key: Expr, name: string): Ref[] {
    const found = setNets(this.size, name).map((part) => lane.net(part.name, part.width, SET));
    const results = Object.fromEntries(found.map((net, at) => [`found${at}`, net]));
    lane.port('queue', 'search', { key }, results, this.tableOf(carried));
    return found;
  }

  /** Call it once nothing more will be read. */
  connect(writers: readonly Writer[]): void {
    for (const { lane, enable, position } of writers) {
      const index = lane.signal('queue', 'place', slice(position, 0, bitsFor(this.size)));
      const writes: { table: RegisterFile; inputs: Port['inputs'] }[] = [];
      for (const [carried, table] of this.tables) {
        const value = lane.get(carried);
        const isNeeded = this.design.neededIf.get(carried)?.(lane) ?? TRUE;
        if (this.design.matters(carried, value))
          writes.push({ table, inputs: { enable: all(enable, isNeeded), index, value } });
      }
      for (const { table, inputs } of groupBy(writes, ({ inputs }) => inputs.enable).flat())
        lane.port('queue', 'write', inputs, {}, table);
    }
  }

  private tableOf(carried: Ref): RegisterFile {
    if (!this.tables.has(carried)) {
      const table = {
        name: `${this.name}.${carried.name}`,
        size: this.size,
        width: carried.width,
        spellings: [],
      };
      this.tables.set(carried, table);
      this.design.tables.set(table, this.design.netOf(carried));
    }
    return this.tables.get(carried)!;
  }
}

/** A net with a bit for each entry of a queue. */
export const SET: Net = { ...CONTROL, isSet: true };

export const SET_WORD = 32;

/** The words of a set of so many entries. */
export function setNets(size: number, name: string): { name: string; width: number }[] {
  const words = Math.ceil(size / SET_WORD);
  return Array.from({ length: words }, (_, at) => ({
    name: words > 1 ? `${name}_from_${at * SET_WORD}` : name,
    width: Math.min(size, SET_WORD),
  }));
}
