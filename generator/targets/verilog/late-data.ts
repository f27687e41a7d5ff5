import {
  all,
  any,
  binary,
  constant,
  FALSE,
  mux,
  slice,
  substitution,
  termsOf,
  TRUE,
} from '../../model/expr/build.js';
import { refsOf, type Expr, type Ref } from '../../model/expr/expr.js';
import type { InstructionSet } from '../../model/isa/types.js';
import type { Machine } from '../../model/machine.js';
import { CONTROL, FLAG, NetlistBuilder } from '../../model/netlist/builder.js';
import {
  inputsOf,
  outputsOf,
  rewriteBlock,
  type Assignment,
  type Block,
  type Dispatch,
  type Netlist,
  type Port,
  type Selection,
  type Update,
} from '../../model/netlist/netlist.js';
import { alignedLoad, alignedSizes } from './aligned-access.js';
import type { FilesInRam } from './file-reads.js';

/**
 * In the machine, memory's data exists in the cycle of the transfer. In hardware it arrives one cycle
 * later, from the RAM's output register. Such data only ever passes through multiplexers into
 * registers, so each of those registers gets a `late` bit instead, and takes the data as it arrives.
 * The same goes for what is read from a register file that is in RAM.
 */
class Retiming {
  readonly netlist: NetlistBuilder;
  /** For each net that may stand for data yet to come: by source, whether it does. */
  private readonly lateness = new Map<Expr, Map<Ref, Expr>>();
  private readonly arrived = new Map<Expr, Expr>();
  private readonly captures: Block[] = [];

  private readonly fromFiles: FilesInRam['lateReads'];
  private readonly lastValid?: Expr;

  constructor(base: FilesInRam, { isa, pipeline }: Machine) {
    this.netlist = new NetlistBuilder(base);
    this.fromFiles = base.lateReads;
    this.lastValid = pipeline.control.at(-1)?.valid;
    for (const read of base.lateReads.keys()) this.lateness.set(read, new Map([[read, TRUE]]));
    const memoryData = new Set<Expr>();
    const retimed: Block[] = [];
    for (const block of base.blocks) {
      if (block.kind === 'port' && (block.port === 'fetch' || block.port === 'access')) {
        for (const data of outputsOf(block)) memoryData.add(data);
        retimed.push(...this.memoryPort(block, isa));
      } else if (refsOf(inputsOf(block)).some((input) => memoryData.has(input))) {
        retimed.push(this.source(block as Selection | Dispatch, memoryData));
      } else if (block.kind === 'selection' || block.kind === 'dispatch') {
        retimed.push(this.logic(block));
      } else if (block.kind === 'port') {
        retimed.push(block);
      }
    }
    const updates = base.blocks
      .filter((block) => block.kind === 'update')
      .map((update) => this.update(update));
    const readArrived = substitution(this.arrived);
    this.netlist.blocks.push(
      ...[...this.captures, ...retimed, ...updates].map((block) => rewriteBlock(block, readArrived)),
    );
  }

  /** A port with a note of where in the row its data starts. An instruction that fills a row starts at its start. */
  private memoryPort(port: Port, isa: InstructionSet): Block[] {
    const alignment = port.port === 'fetch' ? Math.min(...isa.modes.map((mode) => mode.alignment)) : 1;
    if (isa.rowSize <= 8 * alignment) return [port];
    const offset = this.delayed(port, slice(port.inputs.address, 0, Math.log2(isa.rowSize / 8)), 'offset');
    const smallest = port.port === 'access' && port.results.data && alignedSizes(isa, 'load')?.at(0);
    return smallest
      ? alignedLoad(port, offset, smallest, isa, this.netlist)
      : [{ ...port, inputs: { ...port.inputs, offset } }];
  }

  /** A register that holds what `value` was in the cycle before. */
  private delayed({ unit, primitive }: Block, value: Expr, name: string): Ref {
    const kind = (value.kind === 'ref' && this.netlist.nets.get(value)?.kind) || 'data';
    const target = this.netlist.net(unit, `issued_${name}`, value.width, { kind });
    this.captures.push({
      kind: 'update',
      unit,
      primitive,
      cases: [{ when: TRUE, assignments: [{ target, value }] }],
    });
    return target;
  }

  /** Logic that reads memory's data moves to the cycle after, with copies of its other inputs. */
  private source(block: Selection | Dispatch, memoryData: ReadonlySet<Expr>): Block {
    const computing = block.kind === 'dispatch' ? { ...block, when: TRUE, settled: TRUE } : block;
    const others = refsOf(inputsOf(computing)).filter((input) => !memoryData.has(input));
    const delay = substitution(
      new Map(others.map((input) => [input, this.delayed(block, input, input.name)])),
    );
    for (const output of block.outputs) this.lateness.set(output, new Map([[output, TRUE]]));
    return { ...rewriteBlock(computing, delay), about: 'What the access of the cycle before has brought.' };
  }

  private isFromFile(source: Expr): boolean {
    return this.fromFiles.has(source as Ref);
  }

  /** A register with the data that has arrived for it. It holds 0 while it waits for a file, so an OR will do. */
  private withArrivals(register: Ref, flags: ReadonlyMap<Ref, Ref>): Expr {
    const zero = constant(0, register.width);
    const filesFirst = [...flags].sort(([a], [b]) => Number(this.isFromFile(b)) - Number(this.isFromFile(a)));
    return filesFirst.reduce(
      (rest: Expr, [source, flag]) =>
        this.isFromFile(source) ? binary('or', rest, mux(flag, source, zero)) : mux(flag, source, rest),
      register,
    );
  }

  private sourcesIn(values: readonly (Expr | undefined)[]): Ref[] {
    const inputs = refsOf(values.filter((value) => value !== undefined));
    return [...new Set(inputs.flatMap((input) => [...(this.lateness.get(input)?.keys() ?? [])]))];
  }

  /** A value as a choice between two. On one bit, the simplifier has turned some choices into `and` and `or`. */
  private asChoice(value: Expr): readonly Expr[] | undefined {
    if (value.kind === 'mux') return value.args;
    if (value.kind === 'ref' || this.sourcesIn([value]).length === 0) return undefined;
    const operator = value.kind === 'binary' && value.width === 1 ? value.operator : undefined;
    const terms = operator === 'and' || operator === 'or' ? termsOf(operator, value) : [];
    const [late, ...alsoLate] = terms.filter((term) => this.sourcesIn([term]).length > 0);
    if (terms.length === 0 || alsoLate.length > 0) throw new Error('memory data is used before it arrives');
    const others = terms.filter((term) => term !== late);
    return operator === 'and' ? [all(...others), late, FALSE] : [any(...others), TRUE, late];
  }

  private isLate(value: Expr, source: Ref): Expr {
    const choice = this.asChoice(value);
    if (choice) return mux(choice[0], this.isLate(choice[1], source), this.isLate(choice[2], source));
    return this.lateness.get(value)?.get(source) ?? FALSE;
  }

  /** What a value is when it is not late; nothing if it always is. In place of a file's data it is 0. */
  private early(value: Expr): Expr | undefined {
    const choice = this.asChoice(value);
    if (this.isFromFile(value)) return constant(0, value.width);
    if (!choice) return this.lateness.get(value)?.has(value as Ref) ? undefined : value;
    const [then, otherwise] = choice.slice(1).map((branch) => this.early(branch));
    return then && otherwise ? mux(choice[0], then, otherwise) : (then ?? otherwise);
  }

  private flagFor(net: Ref, source: Ref, sources: readonly Ref[]): Ref {
    const roleOf = (one: Ref): string => this.fromFiles.get(one) ?? 'late';
    const isOnly = sources.filter((other) => roleOf(other) === roleOf(source)).length === 1;
    const name = `${net.name}_${roleOf(source)}${isOnly ? '' : `_${source.name}`}`;
    return this.netlist.net(net.scope, name, 1, this.netlist.nets.get(net)?.initial ? FLAG : CONTROL);
  }

  private logic(block: Selection | Dispatch): Block {
    const rows =
      block.kind === 'selection'
        ? block.choices.map(({ values }) => values)
        : [block.defaults, ...block.cases.map(({ values }) => values)];
    const flags = block.outputs.flatMap((output, at) => {
      const sources = this.sourcesIn(rows.map((values) => values[at]));
      const byNet = new Map(sources.map((source) => [source, this.flagFor(output, source, sources)]));
      if (sources.length > 0) this.lateness.set(output, byNet);
      return [...byNet].map(([source, flag]) => ({ at, source, flag }));
    });
    if (flags.length === 0) return block;
    const widen = <V extends Expr | undefined>(values: readonly V[]): V[] =>
      [
        ...values.map((value) => value && (this.early(value) ?? constant(0, value.width))),
        ...flags.map(({ at, source }) => values[at] && this.isLate(values[at], source)),
      ] as V[];
    const outputs = [...block.outputs, ...flags.map(({ flag }) => flag)];
    if (block.kind === 'selection')
      return {
        ...block,
        outputs,
        choices: block.choices.map((choice) => ({ ...choice, values: widen(choice.values) })),
      };
    return {
      ...block,
      outputs,
      defaults: widen(block.defaults),
      cases: block.cases.map(({ action, values }) => ({ action, values: widen(values) })),
    };
  }

  private update(update: Update): Update {
    const { netlist } = this;
    const assigned = update.cases.flatMap(({ assignments }) => assignments);
    // A unit that is emptied in every cycle has no use for its fields after the first.
    const isFleeting = update.cases.some(
      ({ when, assignments }) =>
        when === TRUE &&
        assignments.some(({ target, value }) => target === this.lastValid && value === FALSE),
    );
    const flagsOf = new Map<Ref, Map<Ref, Ref>>();
    for (const register of outputsOf(update)) {
      const sources = this.sourcesIn(
        assigned.filter(({ target }) => target === register).map(({ value }) => value),
      );
      if (sources.length === 0) continue;
      const flags = new Map(sources.map((source) => [source, this.flagFor(register, source, sources)]));
      const value = this.withArrivals(register, flags);
      const arrived = netlist.signal(update.unit, update.primitive, `${register.name}_now`, value, {
        ...netlist.nets.get(register)!,
        initial: undefined,
        isProcedural: sources.some((source) => this.isFromFile(source)),
      });
      const cleared = [...flags.values()].map((flag) => ({ target: flag, value: FALSE }));
      const keeps =
        !isFleeting || !assigned.some(({ target, value }) => target === register && this.early(value));
      // The update proper comes later in the same process, so it overrides this one.
      netlist.update(
        update.unit,
        update.primitive,
        [{ when: TRUE, assignments: [...(keeps ? [{ target: register, value: arrived }] : []), ...cleared] }],
        keeps ? `Data from a RAM is valid for one cycle, so ${register.name} keeps it.` : undefined,
      );
      this.arrived.set(register, arrived);
      flagsOf.set(register, flags);
    }
    const retime = ({ target, value }: Assignment): Assignment[] => {
      const early = this.early(value);
      const flags = [...(flagsOf.get(target) ?? [])].map(([source, flag]) => ({
        target: flag,
        value: this.isLate(value, source),
      }));
      return [...(early ? [{ target, value: early }] : []), ...flags.filter((flag) => flag.value !== FALSE)];
    };
    return {
      ...update,
      cases: update.cases.map(({ when, assignments }) => ({
        when,
        assignments: assignments.flatMap(retime),
      })),
    };
  }
}

export function withLateData(netlist: FilesInRam, machine: Machine): Netlist {
  return new Retiming(netlist, machine).netlist;
}
