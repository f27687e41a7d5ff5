// Flattening and mapping leave most cells without a trace of their module. Some wires keep their names, though,
// and the cells between those go to the nearest.
import type { Instance } from './design.js';
import { indexBy } from './index-by.js';
import { isWire, wiresOf, type Cell, type FlatNetlist } from './netlist.js';

interface Alias {
  readonly wire: number;
  readonly instance: Instance;
  /** Absent if Yosys made the name. */
  readonly signal?: string;
}

/** The module that drives a wire. */
interface Origin extends Omit<Alias, 'wire'> {
  /** Whether other modules see it. */
  readonly isShared: boolean;
}

/** The instances in `u_core.u_alu.pc_q`, or in a made name such as `$abc$7$flatten\u_core.\u_alu.$0\pc_q`. */
const PATH = /(?:^|\\)((?:\\?u_\w+\.)+)/;

export class Owners {
  private readonly byPath: ReadonlyMap<string, Instance>;
  private readonly origins = new Map<number, Origin>();
  private readonly owners = new Map<Cell, Instance>();

  constructor(
    private readonly netlist: FlatNetlist,
    private readonly instances: readonly Instance[],
  ) {
    this.byPath = new Map(instances.map((instance) => [instance.path, instance]));
    this.findOrigins();
    this.spread();
  }

  of(cell: Cell): Instance {
    return this.owners.get(cell) ?? this.instances[0];
  }

  /** The name that a wire has in the module that drives it. */
  signalOf(wire: number): string | undefined {
    return this.origins.get(wire)?.signal?.replace(/_[oq]$/, '');
  }

  /** The modules that have cells, in the design's order. */
  cellsByModule(): [Instance, Cell[]][] {
    const groups = indexBy(Object.values(this.netlist.cells), (cell) => this.of(cell));
    return this.instances.flatMap((one) => (groups.has(one) ? [[one, groups.get(one)!]] : []));
  }

  private locate(name: string): Omit<Alias, 'wire'> {
    const steps = (PATH.exec(name)?.[1] ?? '').replaceAll('\\', '').split('.');
    while (!this.byPath.has(steps.join('.'))) steps.pop();
    const instance = this.byPath.get(steps.join('.'))!;
    const rest = name.slice(instance.path ? instance.path.length + 1 : 0);
    return { instance, signal: name.includes('$') ? undefined : rest.replace(/[[.].*/, '') };
  }

  private findOrigins(): void {
    const aliases = Object.entries(this.netlist.netnames).flatMap(([name, { bits }]): Alias[] => {
      const place = this.locate(name);
      return place.signal || !place.instance.isWiring
        ? bits.filter(isWire).map((wire) => ({ ...place, wire }))
        : [];
    });
    for (const [wire, all] of indexBy(aliases, (alias) => alias.wire)) {
      const readers = new Set(
        all.flatMap(({ instance, signal }) => (signal?.endsWith('_i') ? [instance] : [])),
      );
      // A module with logic comes first; then a name from the source, a deeper module, and an output or a register.
      const rank = ({ instance, signal }: Alias): number =>
        (instance.isWiring ? 0 : 100) +
        (signal ? 50 : 0) +
        instance.path.split('.').length +
        Number(/_[oq]$/.test(signal ?? '')) / 2;
      const [best] = all.filter(({ instance }) => !readers.has(instance)).sort((a, b) => rank(b) - rank(a));
      const isShared = all.some(({ instance }) => instance !== best?.instance) || readers.size > 0;
      this.origins.set(wire, { ...(best ?? { instance: this.instances[0] }), isShared });
    }
  }

  /** Outwards from the cells that have a module, one wire at a time, but never over a wire between modules. */
  private spread(): void {
    const named = Object.entries(this.netlist.cells);
    const cells = named.map(([, cell]) => cell);
    for (const [name, cell] of named) {
      const origins = wiresOf(cell, 'output').flatMap((wire) => this.origins.get(wire) ?? []);
      // An array's cell has the array's name, while its output may be a register of another module.
      const array = /RAM|mem/.test(cell.type) ? [this.locate(name)] : [];
      const owner = [...array, ...origins].find(({ instance }) => !instance.isWiring)?.instance;
      if (owner) this.owners.set(cell, owner);
    }
    const ends = (direction: 'input' | 'output') =>
      indexBy(
        cells.flatMap((cell) => wiresOf(cell, direction).map((wire) => ({ wire, cell }))),
        ({ wire }) => wire,
      );
    const [drivers, readers] = [ends('output'), ends('input')];
    const across = (cell: Cell, direction: 'input' | 'output', crosses: boolean): Cell[] =>
      wiresOf(cell, direction)
        .filter((wire) => crosses || !this.origins.get(wire)?.isShared)
        .flatMap((wire) => (direction === 'input' ? drivers : readers).get(wire) ?? [])
        .map((end) => end.cell);
    this.grow(cells, (cell) => [...across(cell, 'input', false), ...across(cell, 'output', false)]);
    this.grow(cells, (cell) => across(cell, 'output', true));
  }

  /** In rounds, each cell without a module takes the one that most of its neighbours have. */
  private grow(cells: readonly Cell[], neighboursOf: (cell: Cell) => Cell[]): void {
    const open = new Map(
      cells.filter((cell) => !this.owners.has(cell)).map((cell) => [cell, neighboursOf(cell)]),
    );
    for (;;) {
      const found = [...open].flatMap(([cell, neighbours]) => {
        const votes = indexBy(
          neighbours.flatMap((other) => this.owners.get(other) ?? []),
          (owner) => owner,
        );
        const [most] = [...votes.values()].sort((a, b) => b.length - a.length);
        return most ? [{ cell, owner: most[0] }] : [];
      });
      if (found.length === 0) return;
      for (const { cell, owner } of found) {
        this.owners.set(cell, owner);
        open.delete(cell);
      }
    }
  }
}
