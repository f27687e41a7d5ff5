import { binary, compare, constant, equal, extend, plus, slice } from '../../model/expr/build.js';
import { bitsFor, refsOf, type Expr, type Ref } from '../../model/expr/expr.js';
import { isFixed, slotChoices, type RegisterSlot } from '../../model/isa/decoder.js';
import type { Action, RegisterFile } from '../../model/isa/types.js';
import type { Machine } from '../../model/machine.js';
import type { PlanTest } from '../../model/pipeline/seat.js';
import type { LatchedLane } from '../../model/wide/watch.js';
import { and, not, or } from '../../targets/smv/formulas.js';
import type { Signal } from '../../targets/smv/wide/control.js';
import { WideGhost, type Place } from '../../targets/smv/wide/ghost.js';
import { isIn, type Mark, type WideSymbols } from '../../targets/smv/wide/symbols.js';

/** A place that holds a decoded operation, with its fields by their names. */
export interface Seat extends Place {
  readonly field: (name: string) => string | undefined;
  /** The operation's serial number, if anything keeps it. */
  readonly serial?: string;
  readonly lane?: LatchedLane;
  /** In the window, its entry. */
  readonly entry?: number;
}

/** The facts that a wide pipeline's lemmas are made of, as `main` would write them. */
export class WideVocabulary extends WideGhost {
  readonly machine: Machine;
  /** The words that wait to be decoded, and the operations between there and the back end, each from the oldest. */
  readonly words: readonly Place[];
  readonly queued: readonly Seat[];
  readonly lanes: readonly Seat[];
  readonly entries: readonly Seat[];
  /** Every decoded operation is in one of these. */
  readonly seats: readonly Seat[];
  /** The registers with a bit for each entry of the window. */
  readonly sets: readonly Signal[];

  constructor(symbols: WideSymbols) {
    super(symbols, '');
    this.machine = symbols.machine;
    const { rings, latched, window } = this.watch;
    const ring = rings.at(1);
    this.words = this.inRing(rings[0]);
    this.queued = (ring ? this.inRing(ring) : []).map((place, at) => {
      const serial = plus(ring!.head, at);
      const index = slice(serial, 0, bitsFor(ring!.addresses.size));
      return {
        ...place,
        serial: this.operand(serial),
        field: (name) => this.stored(ring!.addresses, name, index),
      };
    });
    this.lanes = latched.map((lane) => {
      const field = (name: string): string | undefined => {
        const [carried, value] = [...lane.arrived].find(([one]) => one.name === name) ?? [];
        return value && this.ifKept(value, carried);
      };
      return { ...this.inLane(lane), lane, field, serial: field(this.watch.serial.name) };
    });
    this.entries = this.inWindow().map((place, entry) => ({
      ...place,
      entry,
      serial: this.operand(this.serialAt(entry)),
      field: (name) => this.stored(window!.addresses, name, constant(entry, 32)),
    }));
    this.sets = this.registers(/./).filter(({ facts }) => facts.isSet);
    this.seats = [...this.queued, ...(window ? this.entries : this.lanes)];
  }

  /** Undefined if the model has no use for it. */
  ifKept(expr: Expr, carried?: Ref): string | undefined {
    const { signals, watch } = this.symbols.control;
    const folded = watch.netlist.rewrite(expr);
    if (!refsOf([folded]).every((net) => signals.has(net))) return undefined;
    const isWide = folded.kind === 'const' && carried?.name.endsWith('_value');
    return this.symbols.operand(folded, '', isWide ? 'value' : undefined);
  }

  /** A field of a queue, which is known by the table of its addresses. */
  stored({ name }: RegisterFile, field: string, index: Expr): string | undefined {
    const { symbols } = this;
    const queue = name.slice(0, name.lastIndexOf('.'));
    const names = [`${queue}.${field}`, `${queue}.done.${field}`];
    const table = names
      .flatMap((wanted) => [...symbols.control.tables.keys()].filter((one) => one.name === wanted))
      .at(0);
    return table && symbols.entry(table, symbols.control.take(index), '');
  }

  /** How far behind the oldest an entry of the window is. */
  ageOf(entry: number): Expr {
    const { head, addresses } = this.watch.window!;
    const width = bitsFor(addresses.size);
    return binary('sub', constant(entry, width), slice(head, 0, width));
  }

  /** The registers of control, or those of one scope, whose names match. */
  registers(name: RegExp, scope?: string): Signal[] {
    return [...this.symbols.control.signals.values()].filter(
      ({ net, logic }) =>
        logic.kind === 'register' && net.scope === (scope ?? net.scope) && name.test(net.name),
    );
  }

  nameOf({ net }: Signal): string {
    return this.symbols.net(net, '');
  }

  number(value: number): string {
    return this.print(constant(value, this.watch.serial.width));
  }

  /** How many of some conditions hold, as a serial number. */
  count(conditions: readonly string[]): string {
    const terms = conditions.flatMap((one) =>
      one === 'FALSE' ? [] : `extend(word1(${one}), ${this.watch.serial.width - 1})`,
    );
    return `(${[this.number(0), ...terms].join(' + ')})`;
  }

  status(...values: string[]): string {
    return isIn(this.observer('first_status'), values);
  }

  holds({ name }: Place, ...marks: Mark[]): string {
    return isIn(name, marks);
  }

  /** Whether the operation in a seat, if there is one, is of a class in which some plan passes a test. */
  may(seat: Seat, test: PlanTest): string {
    return this.isOf(seat, this.classesThat(test));
  }

  classesThat(test: PlanTest): (readonly Action[])[] {
    const passing = new Set(this.machine.pipeline.plans.filter(test).map(({ action }) => action));
    return this.symbols.classes.filter((members) => members.some((one) => passing.has(one)));
  }

  isOf(seat: Seat, classes: readonly (readonly Action[])[]): string {
    const op = seat.field(this.watch.fields.action.name);
    if (classes.length === 0) return 'FALSE';
    return op
      ? isIn(
          op,
          classes.map(([first]) => this.symbols.classOf(first)),
        )
      : 'TRUE';
  }

  /** Given that both hold an operation, whether control takes that of `a` to be the older. */
  isOlder(a: Seat, b: Seat): string {
    const [x, y] = [this.queued.indexOf(a), this.queued.indexOf(b)];
    if (a === b) return 'FALSE';
    if (x >= 0 || y >= 0) return y >= 0 && x < y ? 'TRUE' : 'FALSE';
    if (!a.lane || !b.lane) return this.print(compare('ult', this.ageOf(a.entry!), this.ageOf(b.entry!)));
    if (a.lane.level !== b.lane.level) return a.lane.level! > b.lane.level! ? 'TRUE' : 'FALSE';
    return this.ifKept(compare('ult', a.lane.rank!, b.lane.rank!)) ?? 'FALSE';
  }

  /** Whether a slot of the operation in a seat is in use, and names the tracked register. */
  names(seat: Seat, slot: RegisterSlot): string {
    const { symbols, machine } = this;
    const { file } = slot;
    const index = isFixed(slot)
      ? this.print(slotChoices(slot)[0].decoded)
      : seat.field(this.watch.fields.index(slot).name);
    if (!index) return 'FALSE';
    const tracked = `${symbols.instance(file)}.tracked_number`;
    return and(
      this.may(seat, ({ firstUse, writers }) => firstUse.has(slot) || writers.has(slot)),
      symbols.tracks(
        machine.decoder.destinations.filter((one) => one.file === file),
        '',
      ),
      `${index} = ${tracked}`,
      file.zero === undefined
        ? 'TRUE'
        : `${tracked} != ${this.print(constant(file.zero, bitsFor(file.size)))}`,
    );
  }

  /** Whether the operation in a seat has a write to the tracked register. */
  writes(seat: Seat): string {
    return or(...this.machine.decoder.destinations.map((slot) => this.names(seat, slot)));
  }

  /** Whether an exception is about to be taken in order. The lane may then have the other fields of another operation. */
  get isTrapping(): string {
    const [{ scope }] = this.watch.retiring;
    const seat = this.lanes.find(({ lane }) => lane!.scope === scope);
    return seat ? and(seat.valid, this.faulted(seat)) : 'FALSE';
  }

  /** Whether the second operation is still to be fetched, or in flight. */
  get awaitsSecond(): string {
    const present = [...this.words, ...this.seats].map((place) => this.holds(place, 'second'));
    return or(not(`${this.observer('coming')} = later`), ...present);
  }

  /** Whether the observer has found that no program could make the run. */
  get isUnreal(): string {
    const isExposed = this.watch.retiring.some(({ writes }) => writes.some(({ late }) => late.size > 0));
    return isExposed ? this.observer('unreal') : 'FALSE';
  }

  faulted(seat: Seat): string {
    return seat.field(this.watch.fields.faulted.name) ?? 'FALSE';
  }

  /** Whether a net is of the unit of a lane. */
  isIn({ scope }: Ref, { lane }: Seat): boolean {
    return !lane!.isHolding && this.watch.lanes.get(scope)?.unit === lane!.unit;
  }

  placeOf({ entry }: Seat): Expr {
    return constant(entry!, bitsFor(this.entries.length));
  }

  isOldest({ entry }: Seat): string {
    return this.print(equal(this.ageOf(entry!), 0));
  }

  isDone({ entry }: Seat): string {
    return this.has(this.watch.window!.done, entry!);
  }

  /** An entry's bit in one of the window's sets, if it has that. */
  flag(name: string, { entry }: Seat): string {
    const set = this.sets.find(({ net }) => net.name === name);
    return set ? this.has([set.net], entry!) : 'FALSE';
  }

  private serialAt(entry: number): Expr {
    const { head } = this.watch.window!;
    return binary('add', head, extend(this.ageOf(entry), head.width));
  }
}
