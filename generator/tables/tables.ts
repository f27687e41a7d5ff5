import { nearestName } from '../../templates/sim/runtime/text.js';
import { UsageError } from '../adl/errors.js';
import { groupBy } from '../model/group-by.js';
import type { Operation } from '../model/isa/types.js';
import type { Machine } from '../model/machine.js';
import { Binder, type Binding } from './bindings.js';
import { Latencies } from './latencies.js';
import { omissionsOf } from './omissions.js';
import { Ordering } from './ordering.js';
import { stayAt } from './passage.js';
import { Resources } from './resources.js';
import type {
  Clash,
  Conflict,
  Latency,
  LatencyTable,
  OperationTables,
  Resource,
  Table,
  Trace,
} from './types.js';
import { joined, overlapsOf } from './uses.js';
import { WideOrdering } from './wide-ordering.js';
import { findsLane } from './window-ordering.js';

/** What each operation of a processor uses in each cycle, and which conflict. */
export class ReservationTables {
  readonly resources: readonly Resource[];
  readonly traces: Trace[] = [];
  readonly operations: readonly OperationTables[];
  /** What holds operations up in this processor and is in no table. */
  readonly omissions: readonly string[];
  private readonly bindings = new Map<Table, Binding>();
  private readonly traceNumbers = new Map<string, number>();
  private readonly byName: ReadonlyMap<string, Resource>;
  private readonly ordering: Ordering | WideOrdering;
  /** The latencies of single operands, for a scheduler. */
  readonly operands: Latencies;

  constructor(readonly machine: Machine) {
    const binder = new Binder(machine);
    const resources = new Resources(machine);
    this.resources = resources.all;
    this.byName = new Map(resources.all.map((resource) => [resource.name, resource]));
    this.ordering = machine.pipeline.wide ? new WideOrdering(machine) : new Ordering(machine);
    this.operands = new Latencies(machine);
    this.operations = machine.isa.operations.map((operation) =>
      this.derive(operation, binder.bindingsOf(operation), resources),
    );
    this.omissions = omissionsOf(machine);
  }

  /** The operations of a name, or else those of an opcode or a mnemonic. */
  find(name: string): OperationTables[] {
    const { operations } = this.machine.isa;
    for (const key of ['name', 'opcode', 'mnemonic'] as const) {
      const found = this.operations.filter((_, at) => operations[at][key] === name);
      if (found.length > 0) return found;
    }
    const nearest = nearestName(name, new Set(operations.flatMap((one) => [one.name, one.mnemonic])));
    const hint = nearest ? `; did you mean '${nearest}'?` : '';
    throw new UsageError(`${this.machine.source} has no operation '${name}'${hint}`);
  }

  /**
   * Whether either of two independent operations is held up, if the second is fetched `distance` cycles
   * after the first. A table in place of a name binds all that is open.
   */
  conflict(first: string | Table, second: string | Table, distance: number): Conflict | undefined {
    if (!Number.isInteger(distance) || distance < 0)
      throw new UsageError(`a distance is a whole number of cycles from 0 up, not ${distance}`);
    const variants = this.choicesOf(second).flatMap((tables) =>
      groupBy(tables, (table) => this.bindings.get(table)!.variant),
    );
    const clashes = this.choicesOf(first)
      .flat()
      .flatMap((older) => variants.map((twins) => this.clashOf(older, twins, distance)));
    const clash = clashes.find(Boolean);
    return clash && { distance, ...clash, isCertain: clashes.every(Boolean) };
  }

  /** The same for every distance from 1 up, or in a wide pipeline from 0. Those that are missing are free. */
  conflicts(first: string | Table, second: string | Table): Conflict[] {
    const longest = Math.max(
      ...this.choicesOf(first).flatMap((tables) => tables.map(({ cycles }) => cycles)),
    );
    const distances = Array.from({ length: longest + 1 }, (_, at) => at).slice(
      this.machine.pipeline.wide ? 0 : 1,
    );
    return distances.flatMap((distance) => this.conflict(first, second, distance) ?? []);
  }

  /** For each result of the first and each source of the second in its file, how soon the one can serve the other. */
  latencies(first: string | Table, second: string | Table): Latency[] {
    const [before, after] = [first, second].map((operation) =>
      this.choicesOf(operation).flatMap((tables) => tables.map((table) => this.bindingOf(table))),
    );
    return this.operands.between(before, after);
  }

  /** The same among some operations, as a table for each register file. */
  latencyTables(operations = this.operations): LatencyTable[] {
    return this.operands.tablesOf(
      operations.flatMap(({ tables }) => tables.map((table) => this.bindingOf(table))),
    );
  }

  /** How one of the tables came about. */
  bindingOf(table: Table): Binding {
    return this.bindings.get(table)!;
  }

  private derive(operation: Operation, bindings: readonly Binding[], resources: Resources): OperationTables {
    const tables = bindings.map((binding) => {
      const { words, passages } = binding;
      const trace = resources.traceOf(passages);
      const key = JSON.stringify(trace);
      if (!this.traceNumbers.has(key)) this.traceNumbers.set(key, this.traces.push(trace) - 1);
      const cycles = passages.at(-1)!.stays.at(-1)!.leaves + 1;
      const table = {
        binding: words,
        trace: this.traceNumbers.get(key)!,
        cycles,
        uses: resources.usesOf(binding),
      };
      this.bindings.set(table, binding);
      return table;
    });
    const uses = tables.map((table) => table.uses);
    const [optimistic, conservative] = [Math.min, Math.max].map((pick) =>
      uses.length === 1 ? uses[0] : joined(this.resources, uses, (counts) => pick(...counts)),
    );
    return { name: operation.name, tables, optimistic, conservative };
  }

  private choicesOf(operation: string | Table): (readonly Table[])[] {
    if (typeof operation === 'string') return this.find(operation).map(({ tables }) => tables);
    if (!this.bindings.has(operation))
      throw new UsageError(`that is not one of the tables of ${this.machine.source}`);
    return [[operation]];
  }

  /** The earliest clash, on the twin path that the younger operation takes. */
  private clashOf(older: Table, twins: readonly Table[], distance: number): Clash | undefined {
    const taken = twins.find((twin) => this.isOpen(older, twin, distance)) ?? twins.at(-1)!;
    // To be turned away to a slower path is to be held up.
    const younger = taken.cycles > twins[0].cycles ? twins[0] : taken;
    const [before, after] = [older, younger].map((table) => this.bindings.get(table)!.passages);
    const clashes = [
      ...overlapsOf(this.byName, older.uses, younger.uses, distance),
      ...before.flatMap((one) => after.flatMap((other) => this.ordering.clashesOf(one, other, distance))),
    ];
    // Only operations that do go together wait for each other in their group.
    const isOfGroup = ({ cause }: Clash): number => Number(cause === 'group');
    return clashes.sort((a, b) => isOfGroup(a) - isOfGroup(b) || a.cycle - b.cycle).at(0);
  }

  /** Whether the unit after each fork of a path is free when the younger operation gets there. */
  private isOpen(older: Table, younger: Table, distance: number): boolean {
    const { layout, wide } = this.machine.pipeline;
    const isOfUnit = ({ resource }: Clash): boolean => this.byName.get(resource)!.kind === 'unit';
    const [before, [after]] = [older, younger].map((table) => this.bindings.get(table)!.passages);
    if (wide?.outline.hasWindow) return findsLane(before[0], after, distance);
    // In order, only an operation of its own group can have taken a lane.
    if (wide) return distance > 0 || !overlapsOf(this.byName, older.uses, younger.uses, 0).some(isOfUnit);
    const { stays } = after;
    return stays.every(
      ({ unit, enters }, at) =>
        at === 0 ||
        layout.next(stays[at - 1].unit).length === 1 ||
        before.every((passage) => stayAt(passage, enters + distance)?.unit !== unit),
    );
  }
}
