import { groupBy } from '../model/group-by.js';
import type { RegisterSlot } from '../model/isa/decoder.js';
import type { Machine } from '../model/machine.js';
import type { Binding } from './bindings.js';
import { Forwarding, type Carried } from './forwarding.js';
import type { Delay, Latency, LatencyTable } from './types.js';

/** A source or a result of an operation, once everything is bound. */
export interface TimedOperand extends Carried {
  readonly operation: string;
  readonly operand: string;
  /** Which of the operation's passages has it, and its place among the sources or writes of that behaviour. */
  readonly step: number;
  readonly position: number;
  /** The same for all that have the same timing. */
  readonly kind: number;
}

export interface TimedOperands {
  readonly results: readonly TimedOperand[];
  readonly sources: readonly TimedOperand[];
}

/** Each operand as the spec names it, with one of each kind that it has in any binding. */
function byName(operands: readonly TimedOperand[]): TimedOperand[][] {
  return groupBy(operands, ({ operation, operand, slot }) => `${operation} ${operand} ${slot.file.name}`).map(
    (alike) => groupBy(alike, ({ kind }) => kind).map(([one]) => one),
  );
}

function kindsOf(operands: readonly TimedOperand[]): string {
  return operands
    .map(({ kind }) => kind)
    .sort()
    .join();
}

/** How soon one operation can use another's result. */
export class Latencies {
  private readonly forwarding: Forwarding;
  private readonly kinds = new Map<string, number>();
  private readonly operands = new Map<Binding, TimedOperands>();
  private readonly waits: (readonly number[])[][] = [];

  constructor(private readonly machine: Machine) {
    this.forwarding = new Forwarding(machine.pipeline);
  }

  operandsOf(binding: Binding): TimedOperands {
    if (!this.operands.has(binding)) {
      const [results, sources] = [this.timed(binding, 'writes'), this.timed(binding, 'sources')];
      this.operands.set(binding, { results, sources });
    }
    return this.operands.get(binding)!;
  }

  /** The distances at which a source waits for a result in its own file. */
  waitsOf(result: TimedOperand, source: TimedOperand): readonly number[] {
    return ((this.waits[result.kind] ??= [])[source.kind] ??= this.forwarding.waitsOf(result, source));
  }

  between(first: readonly Binding[], second: readonly Binding[]): Latency[] {
    const [results, sources] = [this.all(first, 'results'), this.all(second, 'sources')].map((operands) =>
      groupBy(operands, ({ operand, slot }) => `${operand} ${slot.file.name}`),
    );
    return results.flatMap((produced) => {
      const [{ operand: result, slot }] = produced;
      return sources
        .filter(([source]) => source.slot.file === slot.file)
        .map((used) => ({
          file: slot.file.name,
          result,
          source: used[0].operand,
          ...this.delayOf(produced, used),
        }));
    });
  }

  tablesOf(bindings: readonly Binding[]): LatencyTable[] {
    const [allResults, allSources] = [this.all(bindings, 'results'), this.all(bindings, 'sources')];
    return this.machine.isa.files.flatMap((file) => {
      const [results, sources] = [allResults, allSources].map((operands) =>
        groupBy(byName(operands.filter(({ slot }) => slot.file === file)), kindsOf),
      );
      if (results.length === 0 || sources.length === 0) return [];
      type Group = TimedOperand[][];
      const delayOf = ([result]: Group, [source]: Group): Delay => this.delayOf(result, source);
      const rows = groupBy(results, (row) => JSON.stringify(sources.map((column) => delayOf(row, column))));
      const columns = groupBy(sources, (column) => JSON.stringify(rows.map(([row]) => delayOf(row, column))));
      const namesOf = (groups: Group[]) =>
        groups.flat().map(([{ operation, operand }]) => ({ operation, operand }));
      return {
        file: file.name,
        results: rows.map(namesOf),
        sources: columns.map(namesOf),
        delays: rows.map(([row]) => columns.map(([column]) => delayOf(row, column))),
      };
    });
  }

  private all(bindings: readonly Binding[], part: keyof TimedOperands): TimedOperand[] {
    return bindings.flatMap((binding) => this.operandsOf(binding)[part]);
  }

  /** For the worst of their bindings. */
  private delayOf(results: readonly TimedOperand[], sources: readonly TimedOperand[]): Delay {
    const waits = new Set<number>();
    for (const result of results)
      for (const source of sources) for (const wait of this.waitsOf(result, source)) waits.add(wait);
    let distance = 1;
    while (waits.has(distance)) distance++;
    return { distance, gaps: [...waits].filter((wait) => wait > distance).sort((a, b) => a - b) };
  }

  private timed({ passages }: Binding, part: 'writes' | 'sources'): TimedOperand[] {
    const { forwarding, kinds } = this;
    return passages.flatMap((passage, step) => {
      const { action, finish, firstUse } = passage.plan;
      return [...(part === 'writes' ? finish : firstUse).keys()].map((slot: RegisterSlot) => {
        const { position } = slot.uses.get(action)!;
        const timing = forwarding[part === 'writes' ? 'resultKey' : 'sourceKey']({ passage, slot });
        const key = `${part} ${slot.file.name} ${timing}`;
        if (!kinds.has(key)) kinds.set(key, kinds.size);
        const [operation, operand] = [passages[0].plan.action.name, action.behaviour[part][position].label];
        return { passage, slot, operation, operand, step, position, kind: kinds.get(key)! };
      });
    });
  }
}
