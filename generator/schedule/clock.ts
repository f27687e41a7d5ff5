import { groupBy } from '../model/group-by.js';
import { restarts } from '../model/isa/effects.js';
import type { TimedOperand } from '../tables/latencies.js';
import { stayIn } from '../tables/passage.js';
import type { ReservationTables } from '../tables/tables.js';
import type { Table, Use } from '../tables/types.js';
import { countAt } from '../tables/uses.js';
import { instructionsOf, type Arrangement } from './arrangement.js';
import type { Instruction } from './instructions.js';

interface Named {
  readonly register: string;
  readonly operand: TimedOperand;
}

/** One way for an instruction to pass through the pipeline. */
interface Way {
  readonly table: Table;
  readonly sources: readonly Named[];
  readonly results: readonly Named[];
  /** Its uses of what there are several of, which more than two operations may exhaust. */
  readonly pooled: readonly (Use & { readonly capacity: number })[];
}

interface Issue {
  readonly way: Way;
  /** The cycle in which it would have to be fetched, for nothing to hold it up. */
  readonly cycle: number;
}

/** Asks the reservation tables about single instructions, and remembers the answers. */
export class Timing {
  /** The cycles of the quickest operation. */
  readonly depth: number;
  private readonly ways = new Map<Instruction, Way[]>();
  private readonly clashes = new Map<Table, Map<Table, boolean[]>>();

  constructor(readonly tables: ReservationTables) {
    this.depth = Math.min(
      ...tables.operations.map(({ tables }) => Math.min(...tables.map(({ cycles }) => cycles))),
    );
  }

  /** One for each twin path. */
  waysOf(instruction: Instruction): Way[] {
    if (!this.ways.has(instruction)) this.ways.set(instruction, this.findWays(instruction));
    return this.ways.get(instruction)!;
  }

  /** Operations of one group go together although one waits for the other, so that is no clash. */
  clash(older: Table, younger: Table, distance: number): boolean {
    if (!this.clashes.has(older)) this.clashes.set(older, new Map());
    const row = this.clashes.get(older)!;
    if (!row.has(younger)) row.set(younger, []);
    return (row.get(younger)![distance] ??=
      (this.tables.conflict(older, younger, distance)?.cause ?? 'group') !== 'group');
  }

  /** The distance from which the second never waits for a result of the first; 0 if it needs none. */
  latency(first: Instruction, second: Instruction): number {
    const [[{ results }], [{ sources }]] = [this.waysOf(first), this.waysOf(second)];
    let latency = 0;
    for (const result of results)
      for (const { register, operand } of sources)
        if (register === result.register)
          latency = Math.max(
            latency,
            1 + Math.max(0, ...this.tables.operands.waitsOf(result.operand, operand)),
          );
    return latency;
  }

  private findWays({ operation, effects: { parts } }: Instruction): Way[] {
    const { tables } = this;
    const own = tables.operations[tables.machine.isa.operations.indexOf(operation)].tables;
    const variants = groupBy(own, (table) => tables.bindingOf(table).variant);
    const runsAlike = ([table]: Table[]): boolean => {
      const { passages } = tables.bindingOf(table);
      return (
        passages.length === parts.length && passages.every(({ plan }, at) => plan.action === parts[at].action)
      );
    };
    return (variants.find(runsAlike) ?? variants.at(-1)!).map((table) => {
      const { sources, results } = tables.operands.operandsOf(tables.bindingOf(table));
      const named = (operands: readonly TimedOperand[], list: 'sources' | 'writes'): Named[] =>
        operands.flatMap((operand) => {
          const register = parts.at(operand.step)?.[list][operand.position];
          return register ? { register, operand } : [];
        });
      const pooled = table.uses.flatMap((use) => {
        const { capacity = 1 } = tables.resources.find(({ name }) => name === use.resource)!;
        return capacity > 1 && tables.machine.pipeline.wide ? { ...use, capacity } : [];
      });
      return { table, pooled, sources: named(sources, 'sources'), results: named(results, 'writes') };
    });
  }
}

/** Estimates when each of a run of instructions gets going: as soon as it has no conflict and its operands are on offer. */
export class Clock {
  private inFlight: Issue[] = [];
  private readonly newest = new Map<string, { operand: TimedOperand; cycle: number }>();
  private readonly isWide: boolean;
  private soonest = 0;
  private end = 0;
  private redirected = 0;

  constructor(private readonly timing: Timing) {
    this.isWide = timing.tables.machine.pipeline.wide !== undefined;
  }

  /** Not counting those that fill the pipeline. */
  get cycles(): number {
    return Math.max(this.soonest, this.end - this.timing.depth + 1);
  }

  next(instruction: Instruction): Issue {
    const ways = this.timing.waysOf(instruction);
    for (let cycle = this.soonest; ; cycle++) {
      const way = ways.find((one) => this.fits(one, cycle));
      if (way) return { way, cycle };
    }
  }

  run(instructions: readonly Instruction[]): this {
    for (const instruction of instructions) this.issue(instruction, this.next(instruction));
    return this;
  }

  runBundle(instructions: readonly Instruction[]): void {
    const ways = instructions.map((instruction) => this.timing.waysOf(instruction)[0]);
    let cycle = this.soonest;
    while (!ways.every((way) => this.fits(way, cycle))) cycle++;
    instructions.forEach((instruction, at) => this.issue(instruction, { way: ways[at], cycle }));
    this.soonest = Math.max(this.soonest, cycle + 1);
  }

  /** Has the last jump be taken. A predictor is taken to be right. */
  jump(): this {
    const { predictor } = this.timing.tables.machine.pipeline;
    this.soonest = Math.max(
      this.soonest,
      predictor ? (this.inFlight.at(-1)?.cycle ?? -1) + 1 : this.redirected,
    );
    return this;
  }

  private issue({ effects }: Instruction, issue: Issue): void {
    const { way, cycle } = issue;
    this.inFlight = [...this.inFlight.filter((older) => older.cycle + older.way.table.cycles > cycle), issue];
    for (const { register, operand } of way.results) this.newest.set(register, { operand, cycle });
    this.soonest = this.isWide ? cycle : cycle + 1;
    this.end = Math.max(this.end, cycle + way.table.cycles);
    const passage = this.timing.tables.bindingOf(way.table).passages.at(-1)!;
    const { resolver, action } = passage.plan;
    if (!resolver) return;
    const redirected = cycle + stayIn(passage, resolver)!.leaves + 1;
    if (effects.jump) this.redirected = redirected;
    if (effects.isBarrier && restarts(action.behaviour)) this.soonest = redirected;
  }

  private fits({ table, sources, results, pooled }: Way, cycle: number): boolean {
    const { timing, inFlight, newest } = this;
    const isOfGroup = ({ register }: Named): boolean => newest.get(register)?.cycle === cycle;
    const waits = ({ register, operand }: Named): boolean => {
      const result = newest.get(register);
      return (
        result !== undefined &&
        timing.tables.operands.waitsOf(result.operand, operand).includes(cycle - result.cycle)
      );
    };
    const isExhausted = ({ resource, from, count, capacity }: Way['pooled'][number]): boolean =>
      inFlight.reduce(
        (sum, older) => sum + countAt(older.way.pooled, resource, cycle + from - older.cycle),
        count,
      ) > capacity;
    return !(
      sources.some((source) => isOfGroup(source) || waits(source)) ||
      results.some(isOfGroup) ||
      inFlight.some((older) => timing.clash(older.way.table, table, cycle - older.cycle)) ||
      pooled.some(isExhausted)
    );
  }
}

/** For one pass through a block, from an empty pipeline. */
export function cyclesOf(arrangement: Arrangement, timing: Timing): number {
  const clock = new Clock(timing);
  if (!timing.tables.machine.isa.bundles) return clock.run(instructionsOf(arrangement)).cycles;
  for (const bundle of arrangement) clock.runBundle(instructionsOf([bundle]));
  return clock.cycles;
}
