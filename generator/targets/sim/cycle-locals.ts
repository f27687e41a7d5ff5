import type { Ref } from '../../model/expr/expr.js';
import { groupBy } from '../../model/group-by.js';
import { outputsOf, type Block, type Port } from '../../model/netlist/netlist.js';
import { scopesOf } from '../../model/pipeline/derive.js';
import { camelCase, type Scope } from '../names.js';
import { Printer, type Code } from './expression.js';
import { controlValue, isLookedUp } from './port-view.js';
import { isTableRead, type Schedule } from './schedule.js';
import type { Symbols } from './symbols.js';

/** The blocks in their order, cut wherever the unit changes. */
export function runsOfUnits(blocks: readonly Block[]): Block[][] {
  let run = 0;
  return groupBy(blocks.entries(), ([at, { unit }]) => (unit === blocks[at - 1]?.unit ? run : ++run)).map(
    (group) => group.map(([, block]) => block),
  );
}

/** How each net of a cycle is written in TypeScript. */
export class CycleLocals {
  readonly printer: Printer;
  readonly locals: Scope;
  /** Nets that are a look-up, made where they are used. */
  private readonly lookups = new Map<Ref, () => string>();
  protected readonly access?: Port;
  /** What a port gives as a number, even if it has one bit. */
  private readonly numbers: ReadonlySet<Ref>;

  constructor(
    readonly symbols: Symbols,
    readonly schedule: Schedule,
    protected readonly isOrdinary: boolean,
  ) {
    const { pipeline } = symbols.machine;
    this.printer = new Printer((net) => this.leaf(net), new Map(), symbols.callable);
    this.locals = symbols.locals.inner();
    this.numbers = new Set(
      schedule.logic
        .filter((block) => block.kind === 'port' && !['ready', 'sync'].includes(block.port))
        .flatMap(outputsOf),
    );
    for (const { name } of scopesOf(pipeline)) this.latch(name);
    // Every local is named now, so that no temporary of a step can hide one.
    const { logic, edges, holds, registers } = this.schedule;
    const snapshots = [...edges, ...holds].flatMap((edge) => edge.snapshots);
    for (const net of [...logic.flatMap(outputsOf), ...snapshots.map(({ target }) => target)])
      this.local(net);
    for (const net of isOrdinary ? registers : []) this.local(net);
    for (const block of this.schedule.logic) {
      if (block.kind === 'port' && block.port === 'control' && isLookedUp(block, isOrdinary))
        this.lookups.set(block.results.value, () => controlValue(block, symbols));
      if (block.kind !== 'port' || block.port !== 'read' || isTableRead(block)) continue;
      this.lookups.set(
        block.results.value,
        () => `${symbols.file(block.file!)}[${this.printer.number(block.inputs.index)}]`,
      );
    }
    this.access = this.schedule.effects.find(
      (block): block is Port => block.kind === 'port' && block.port === 'access',
    );
  }

  /** Whether the cycle has a local for a net that it works out. */
  declares(net: Ref): boolean {
    return !this.lookups.has(net);
  }

  /** A local of a port's primitive. A wide pipeline has several ports of one kind. */
  protected own({ unit }: Port, name: string): string {
    return this.symbols.machine.pipeline.wide
      ? this.locals.of(`${unit} ${name}`, camelCase(`${unit}_${name}`))
      : name;
  }

  protected latch(unit: string): string {
    return this.locals.of(`unit ${unit}`, camelCase(unit));
  }

  protected field(net: Ref): string {
    return `${this.latch(net.scope)}.${this.symbols.field(net)}`;
  }

  local(net: Ref): string {
    return this.locals.of(net, camelCase(`${net.scope}_${net.name}`));
  }

  protected isRegister(net: Ref): boolean {
    return this.schedule.registers.includes(net);
  }

  leaf(net: Ref): Code {
    const { symbols } = this;
    if (net.scope === '$load')
      return { text: symbols.loadCall(net.width / 8, this.printer.number(this.access!.inputs.address)) };
    const lookup = this.lookups.get(net);
    if (lookup) return { text: lookup() };
    const holder = symbols.packed.holderOf(net, this.schedule.nets);
    if (holder !== net)
      return {
        text: `((${this.printer.number(holder)} & Trait.${symbols.trait(net.name)}) !== 0)`,
        isBoolean: true,
      };
    if (this.isRegister(net)) return { text: this.isOrdinary ? this.local(net) : this.field(net) };
    return { text: this.local(net), isBoolean: this.isBoolean(net) && !this.numbers.has(net) };
  }

  /** A bit of a register file stays a number on its way. */
  protected isBoolean(net: Ref): boolean {
    return net.width === 1 && this.schedule.nets.get(net)?.kind !== 'value';
  }
}
