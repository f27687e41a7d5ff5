import type { CallTerm, NameTerm, Term } from '../adl/behaviour-syntax.js';
import { Mistake } from '../adl/diagnostics.js';
import { spanText } from '../adl/source.js';
import type { Context } from '../model/context.js';
import { usesDataPort } from '../model/isa/accesses.js';
import type { RegisterFile } from '../model/isa/types.js';
import type { Machine } from '../model/machine.js';
import type { Plan } from '../model/pipeline/steps.js';
import { cyclesIn, opcodeOf, type Unit } from '../model/pipeline/structure.js';
import { transfersOver } from './transfers.js';

export const FACT_FUNCTIONS = ['timing', 'takes', 'latency', 'cycles', 'depth'];

const largest = (numbers: readonly number[]): number => numbers.reduce((a, b) => Math.max(a, b), 0);

/** The numbers that a spec's own rules can ask of its machine. */
export class Facts {
  private readonly named = new Map<string, number>();

  constructor(
    private readonly machine: Machine,
    private readonly context: Context,
    private readonly opcodesIn: (term: Term) => ReadonlySet<string>,
  ) {
    const { isa, pipeline } = machine;
    const add = (prefix: string, facts: Record<string, number>): void => {
      for (const [name, value] of Object.entries(facts)) this.named.set(prefix + name, value);
    };
    add('', {
      wordsize: isa.wordSize,
      instructionsize: isa.instructionSize,
      depth: largest(pipeline.plans.map(({ route }) => route.length)),
      units: pipeline.units.length,
      bypasses: pipeline.bypasses.length,
      ...(isa.abi.stack && { stack: isa.abi.stack.top }),
    });
    add(`${isa.pc.name}.`, { reset: isa.pc.reset, delay: isa.pc.delaySlots });
    for (const { name, base, size, latency, ports } of isa.memories)
      add(`${name}.`, { base, size, latency, ports });
    for (const { name, settings, range } of pipeline.hierarchy?.parts ?? []) {
      const {
        lineBytes: linesize,
        ways: associativity,
        ...others
      } = { ...settings, ...range } as Record<string, unknown>;
      const facts = Object.entries({ ...others, linesize, associativity }).filter(
        ([key, value]) => typeof value === 'number' && key === key.toLowerCase(),
      );
      add(`${name}.`, Object.fromEntries(facts) as Record<string, number>);
    }
    for (const file of isa.files) {
      const { name, size, width } = file;
      add(`${name}.`, {
        size,
        width,
        readports: this.ports(file, 'read'),
        writeports: this.ports(file, 'write'),
      });
    }
  }

  value({ name, span }: NameTerm): number {
    // The last part is a keyword, and so matches in any letter case.
    const value = this.named.get(name.replace(/[^.]*$/, (keyword) => keyword.toLowerCase()));
    if (value !== undefined) return value;
    throw this.context.unknown('parameter or fact', name, span, [
      ...this.context.params.names,
      ...this.named.keys(),
    ]);
  }

  /** One of `FACT_FUNCTIONS`. Of a group of operations, a number is that of the slowest. */
  call({ callee, args, span }: CallTerm): number {
    const name = callee.name.toLowerCase();
    const ofUnit = name === 'timing' || name === 'takes';
    if (args.length !== (ofUnit ? 2 : 1)) {
      const wanted = `${ofUnit ? 'a unit and ' : ''}an operation or a group`;
      throw new Mistake('syntax', span, `${name} takes ${wanted}`);
    }
    const opcodes = this.opcodesIn(args.at(-1)!);
    const plans = this.machine.pipeline.plans.filter(({ action }) => opcodes.has(opcodeOf(action)));
    if (name === 'depth') return largest(plans.map(({ route }) => route.length));
    if (name === 'cycles') return largest(plans.map((plan) => this.cyclesOver(plan.route, plan)));
    if (name === 'latency') return largest(plans.map((plan) => this.latency(plan)));
    const unit = this.unit(args[0]);
    const passing = plans.filter(({ route }) => route.includes(unit)).map(({ action }) => action);
    if (name === 'timing') return largest(passing.map((action) => cyclesIn(unit, action)));
    return Number(new Set(passing.map(opcodeOf)).size === opcodes.size);
  }

  private unit({ span }: Term): Unit {
    const { units } = this.machine.pipeline.declaredLayout;
    const names = units.map(({ name }) => name);
    const at = names.indexOf(spanText(span));
    if (at < 0) throw this.context.unknown('unit', spanText(span), span, names);
    return units[at];
  }

  private ports(file: RegisterFile, use: 'read' | 'write'): number {
    return (
      file.ports?.[use] ??
      this.machine.pipeline.dataPaths
        .filter((path) => path.file === file && path.use === use)
        .reduce(
          (sum, path) => sum + (path.ports ?? path.unit.capacity * transfersOver(path, this.machine)),
          0,
        )
    );
  }

  /** Timing rules 2 and 7, for an operation that never waits. */
  private cyclesOver(units: readonly Unit[], { action }: Plan): number {
    const { fetchPort, dataPort, latencies } = this.machine.pipeline;
    const waitIn = (unit: Unit): number =>
      unit === fetchPort
        ? latencies.fetch
        : unit === dataPort && usesDataPort(action.behaviour)
          ? latencies.data
          : 1;
    return units.reduce((sum, unit) => sum + Math.max(cyclesIn(unit, action), waitIn(unit)), 0);
  }

  /** From entering the first ExecUnit until the results are finished or, if there are none, the last is left. */
  private latency(plan: Plan): number {
    const { route, finish } = plan;
    const executing = route.filter(({ kind }) => kind === 'ExecUnit');
    const { declaredLayout } = this.machine.pipeline;
    const working = executing.length > 0 ? executing : route.filter((unit) => !declaredLayout.isTrunk(unit));
    const ends = finish.size > 0 ? [...finish.values()] : working;
    const last = largest(ends.map((unit) => route.indexOf(unit)));
    return this.cyclesOver(route.slice(Math.min(route.indexOf(working[0]), last), last + 1), plan);
  }
}
