import { all, any, FALSE, mux, not, ref, rewriter, TRUE, type Rewrite } from '../../../model/expr/build.js';
import { refsOf, type Expr, type Ref } from '../../../model/expr/expr.js';
import { groupBy } from '../../../model/group-by.js';
import type { RegisterSlot } from '../../../model/isa/decoder.js';
import type { Action, RegisterFile } from '../../../model/isa/types.js';
import type { Machine } from '../../../model/machine.js';
import { CONTROL } from '../../../model/netlist/builder.js';
import {
  outputsOf,
  portsOf,
  type Block,
  type Dispatch,
  type Net,
  type Port,
} from '../../../model/netlist/netlist.js';
import { SET_WORD } from '../../../model/wide/store.js';
import type { Watch } from '../../../model/wide/watch.js';
import { alternativesOf } from '../abstraction.js';

/** What is left of a net: its bits, its operation's class, one bit of a register's value, or the mark in place of an address. */
export type Sort = 'bits' | 'class' | 'value' | 'mark';

export interface Case {
  readonly when: Expr;
  readonly value: Expr;
  readonly about?: string;
}

export type Logic =
  /** In a real run it has the value of `source`. */
  | { readonly kind: 'input'; readonly source: Expr }
  /** An input that keeps its value while an operation stays in its lane, as that keeps its operands. */
  | { readonly kind: 'decision'; readonly input: Ref; readonly stays: Expr }
  | { readonly kind: 'choice' | 'register'; readonly cases: readonly Case[] }
  | { readonly kind: 'read'; readonly table: RegisterFile; readonly index: Expr }
  | { readonly kind: 'search'; readonly table: RegisterFile; readonly key: Expr; readonly from: number }
  | { readonly kind: 'lowest' | 'highest' | 'count'; readonly bits: Expr }
  | { readonly kind: 'result'; readonly slot: RegisterSlot; readonly pc: Expr; readonly isFinished: Expr }
  /** A word's mark goes with the last step of its operation. Those before count as operations before it. */
  | { readonly kind: 'stepped'; readonly word: Ref; readonly continues: Expr }
  | { readonly kind: 'fetched'; readonly lane: number };

export interface Signal {
  readonly net: Ref;
  readonly facts: Net;
  readonly sort: Sort;
  readonly logic: Logic;
  /** The block in which it is worked out, or first needed. */
  readonly block?: Block;
}

/** A register file, or a field of a queue. */
export interface Table {
  readonly sort: Sort;
  readonly writes: { readonly enable: Expr; readonly index: Expr; readonly value: Expr }[];
}

const SORTS: Partial<Record<Net['kind'], Sort>> = {
  control: 'bits',
  trait: 'bits',
  index: 'bits',
  action: 'class',
  value: 'value',
};

/**
 * The part of a wide pipeline that its observer depends on, cut off from data. It follows the netlist backwards, and
 * makes an input of whatever it finds that only data decides.
 */
export class Control {
  readonly watch: Watch;
  readonly signals = new Map<Expr, Signal>();
  readonly tables = new Map<RegisterFile, Table>();
  /** The leaves that ask whether an operation is among some. */
  readonly questions = new Map<Expr, { readonly op: Expr; readonly actions: ReadonlySet<Action> }>();
  private readonly drivers = new Map<Expr, Block>();
  private readonly wanted = new Map<Ref, Sort>();
  private readonly cut: Rewrite = rewriter((expr) => this.withoutData(expr));

  constructor(readonly machine: Machine) {
    const { netlist, seen, questions, lanes } = (this.watch = machine.pipeline.wide!.watch);
    for (const block of netlist.blocks) for (const net of outputsOf(block)) this.drivers.set(net, block);
    for (const [leaf, { op, actions }] of questions) this.questions.set(leaf, { op: this.take(op), actions });
    const addresses = new Set([...lanes.values()].map(({ pc }) => pc));
    for (const expr of seen) this.take(expr, addresses.has(expr) ? 'mark' : undefined);
    for (const [net, sort] of this.wanted) this.define(net, sort);
  }

  /** One of the watch's expressions, over the signals here. */
  take(watched: Expr, sort?: Sort): Expr {
    const expr = this.watch.netlist.rewrite(watched);
    return this.need(expr, sort ?? this.sortOf(expr) ?? 'bits');
  }

  private factsOf(net: Expr): Net | undefined {
    return this.watch.netlist.nets.get(net as Ref);
  }

  private sortOf(net: Expr): Sort | undefined {
    const facts = this.factsOf(net);
    return facts && SORTS[facts.kind];
  }

  private isControl(leaf: Ref): boolean {
    return this.sortOf(leaf) === 'bits' || this.questions.has(leaf);
  }

  /** A test of wide data becomes one input. */
  private withoutData(expr: Expr): Expr | undefined {
    const isTest = expr.width === 1 && expr.args.some(({ width }) => width > 1);
    const data = isTest ? refsOf([expr]).find((leaf) => leaf.width > 1 && !this.isControl(leaf)) : undefined;
    return data && this.added(data, `test${this.signals.size}_of`, 1, { kind: 'input', source: expr });
  }

  private need(expr: Expr, sort: Sort): Expr {
    if (sort !== 'bits' && expr.kind === 'mux') {
      const [when, then, otherwise] = expr.args;
      return mux(this.need(when, 'bits'), this.need(then, sort), this.need(otherwise, sort));
    }
    const kept = sort === 'bits' ? this.cut(expr) : expr;
    for (const leaf of refsOf([kept]))
      if (this.factsOf(leaf) && !this.wanted.has(leaf))
        this.wanted.set(leaf, sort === 'mark' ? sort : (this.sortOf(leaf) ?? 'bits'));
    return kept;
  }

  /** A signal that the machine has no net for. */
  private added(beside: Ref, prefix: string, width: number, logic: Logic, sort: Sort = 'bits'): Ref {
    const net = ref(beside.scope, `${prefix} ${beside.name}`, width);
    this.signals.set(net, { net, facts: CONTROL, sort, logic, block: this.drivers.get(beside) });
    return net;
  }

  private question(op: Expr, actions: ReadonlySet<Action>): Expr {
    const leaf = ref('$question', `step ${this.questions.size}`, 1);
    this.questions.set(leaf, { op: this.need(op, 'class'), actions });
    return leaf;
  }

  private define(net: Ref, sort: Sort): void {
    const block = this.drivers.get(net);
    const [{ pc, continues }] = this.watch.decoding;
    let logic = this.logicOf(net, sort, block);
    if (net === pc && continues !== FALSE)
      logic = {
        kind: 'stepped',
        word: this.added(net, 'word', net.width, logic, sort),
        continues: this.take(continues),
      };
    this.signals.set(net, { net, facts: this.factsOf(net)!, sort, logic, block });
  }

  private logicOf(net: Ref, sort: Sort, block: Block | undefined): Logic {
    const lane = this.watch.fetching.findIndex(({ pc }) => pc === net);
    if (lane >= 0) return { kind: 'fetched', lane };
    const isFree = sort === 'bits' && (!this.isControl(net) || this.factsOf(net)!.dependsOnData);
    if (isFree) return { kind: 'input', source: net };
    const taken = (when: Expr, value: Expr, about?: string): Case => ({
      when: this.need(when, 'bits'),
      value: this.need(value, sort),
      about,
    });
    switch (block?.kind) {
      case undefined:
        return { kind: 'register', cases: [] };
      case 'selection': {
        const at = block.outputs.indexOf(net);
        return {
          kind: 'choice',
          cases: block.choices.map((one) => taken(one.when, one.values[at], one.about)),
        };
      }
      case 'update': {
        const values = block.cases.map((one) => one.assignments.find(({ target }) => target === net)?.value);
        const cases = block.cases.slice(0, values.findLastIndex(Boolean) + 1);
        return { kind: 'register', cases: cases.map(({ when }, at) => taken(when, values[at] ?? net)) };
      }
      case 'dispatch':
        return { kind: 'choice', cases: this.step(net, sort, block) };
      case 'port':
        return this.port(net, sort, block);
    }
  }

  private step(net: Ref, sort: Sort, block: Dispatch): Case[] {
    const at = block.outputs.indexOf(net);
    const working = block.cases.flatMap(({ action, values }) =>
      values[at] ? [{ action, value: values[at] }] : [],
    );
    const isKnown = (term: Expr): boolean => refsOf([term]).every((leaf) => this.isControl(leaf));
    // What control knows is kept, so that an operation that has faulted stays so.
    const abstracted = (value: Expr): Expr => {
      if (sort === 'value') return this.result(net, block);
      if (isKnown(value)) return this.need(value, 'bits');
      const known = value.width === 1 ? alternativesOf(value).filter(isKnown) : [];
      const decision = this.decision(net, block);
      return known.length > 0 ? any(...known.map((term) => this.need(term, 'bits')), decision) : decision;
    };
    const values = new Map(
      [...new Set(working.map(({ value }) => value))].map((one) => [one, abstracted(one)]),
    );
    return [
      ...groupBy(working, ({ value }) => values.get(value)).map((group) => ({
        when: this.question(block.action, new Set(group.map(({ action }) => action))),
        value: values.get(group[0].value)!,
      })),
      { when: TRUE, value: this.need(block.defaults[at], sort) },
    ];
  }

  private result(net: Ref, { unit, settled }: Dispatch): Ref {
    const { results, lanes, latched } = this.watch;
    const parks = latched.find(({ scope }) => scope === unit)?.parks ?? FALSE;
    return this.added(
      net,
      'computed',
      net.width,
      {
        kind: 'result',
        slot: results.get(this.factsOf(net)!)!,
        pc: this.take(lanes.get(unit)!.pc, 'mark'),
        isFinished: this.take(all(settled, not(parks)), 'bits'),
      },
      'value',
    );
  }

  /** What memory brings may change during a stay, and so may what the last unit reads. */
  private decision(net: Ref, { unit, primitive }: Dispatch): Expr {
    const input = this.added(net, 'data says', net.width, { kind: 'input', source: net });
    const lane = this.watch.latched.find(({ scope }) => scope === unit);
    if (!lane || primitive !== 'execute' || lane.unit === this.machine.pipeline.units.at(-1)) return input;
    const stays = this.take(all(lane.valid, not(lane.advance), not(lane.flush)), 'bits');
    const decided = this.added(net, 'decided', net.width, { kind: 'decision', input, stays });
    // A parked access comes back with the same operands.
    return this.factsOf(net)!.isFault ? all(decided, this.take(not(lane.returns), 'bits')) : decided;
  }

  private port(net: Ref, sort: Sort, { port, inputs, results, file }: Port): Logic {
    const bits = (expr: Expr): Expr => this.need(expr, 'bits');
    const stored = file && this.machine.pipeline.wide!.queues.get(file);
    switch (port) {
      case 'traits':
        return {
          kind: 'choice',
          cases: [{ when: TRUE, value: this.question(inputs.op, this.factsOf(net)!.actions!) }],
        };
      case 'read':
        return { kind: 'read', table: this.table(file!, sort), index: bits(inputs.index) };
      case 'search': {
        if (!stored || SORTS[stored.kind] !== 'bits') return { kind: 'input', source: net };
        const word = Number(
          Object.keys(results)
            .find((name) => results[name] === net)!
            .replace('found', ''),
        );
        return {
          kind: 'search',
          table: this.table(file, 'bits'),
          key: bits(inputs.key),
          from: word * SET_WORD,
        };
      }
      case 'lowest':
      case 'highest':
      case 'count':
        return { kind: port, bits: bits(inputs.bits) };
      default:
        return { kind: 'input', source: net };
    }
  }

  /** A handler's writes are left out: they come when nothing is in flight. */
  private table(file: RegisterFile, sort: Sort): RegisterFile {
    if (this.tables.has(file)) return file;
    const writes = portsOf(this.watch.netlist, 'write')
      .filter((port) => port.file === file && !port.isByHandler && port.inputs.enable !== FALSE)
      .map(({ inputs }) => ({
        enable: this.need(inputs.enable, 'bits'),
        index: this.need(inputs.index, 'bits'),
        value: this.need(inputs.value, sort),
      }));
    this.tables.set(file, { sort, writes });
    return file;
  }
}

const controls = new WeakMap<Machine, Control>();

export function controlOf(machine: Machine): Control {
  if (!controls.has(machine)) controls.set(machine, new Control(machine));
  return controls.get(machine)!;
}
