import { all, any, constant, equal, FALSE, TRUE } from '../../expr/build.js';
import { bitsFor, type Expr, type Ref } from '../../expr/expr.js';
import { isFixed, slotChoices, type RegisterSlot } from '../../isa/decoder.js';
import type { Assignment } from '../../netlist/netlist.js';
import { mayDiscardFrom } from '../../pipeline/exposure.js';
import type { Structure } from '../../pipeline/paths.js';
import type { PlanTest } from '../../pipeline/seat.js';
import { runsAlone, type WideDesign } from '../design.js';
import type { Lane } from '../lane.js';
import { SET, setNets, Store } from '../store.js';
import { both, onlyIf, Sets, union, without, type EntrySet } from './sets.js';

/**
 * The places in the window's ring. Graduation out of order leaves gaps, which close only as the oldest operation goes.
 * So the ring then has twice the places of the queue, whose size limits how many of them are in use.
 */
export function ringSize({ units, completesInOrder }: Structure): number {
  return 2 ** bitsFor(units.at(-1)!.queue! * (completesInOrder ? 1 : 2));
}

/** One bit of state for each entry. An operation's bit is given as it enters the window. */
export class Flags {
  readonly set: EntrySet;
  private readonly raised: EntrySet[] = [];
  private readonly cleared: EntrySet[] = [];

  constructor(
    private readonly window: EntryWindow,
    name: string,
    about: string,
    private readonly onEntry: (lane: Lane) => Expr,
  ) {
    const { design, scope, sets } = window;
    this.set = setNets(sets.size, name).map((word) =>
      design.netlist.net(scope, word.name, word.width, { ...SET, initial: constant(0, word.width), about }),
    );
    window.flags.push(this);
  }

  raise(entries: EntrySet): void {
    this.raised.push(entries);
  }

  clear(entries: EntrySet): void {
    this.cleared.push(entries);
  }

  /** `entering` has each issuing lane's new entry, and `reused` all of them. */
  connect(entering: ReadonlyMap<Lane, EntrySet>, reused: EntrySet): void {
    const { design, scope } = this.window;
    const given = [...entering].map(([lane, entry]) => onlyIf(all(lane.advance, this.onEntry(lane)), entry));
    const kept = without(union(this.set, ...this.raised), ...this.cleared);
    const assignments = (next: EntrySet): Assignment[] =>
      next.map((value, at) => ({ target: this.set[at] as Ref, value }));
    const [first] = entering.keys();
    design.netlist.update(scope, 'queue', [
      { when: first.advance, assignments: assignments(union(without(kept, reused), ...given)) },
      { when: TRUE, assignments: assignments(kept) },
    ]);
  }
}

/** The completion queue: every operation from its renaming to its graduation, whatever station it also holds. */
export class EntryWindow {
  readonly scope: string;
  readonly sets: Sets;
  readonly head: Ref;
  readonly tail: Ref;
  /** What an operation has as it enters, and what it has once it has run. */
  readonly decoded: Store;
  readonly results: Store;
  readonly flags: Flags[] = [];
  readonly live: Flags;
  readonly waiting: Flags;
  readonly done: Flags;
  readonly unsafe: Flags;
  /** The entries whose results are written in this cycle. */
  readonly completing: EntrySet;
  private readonly kinds = new Map<string, EntrySet>();

  constructor(
    readonly design: WideDesign,
    readonly issuing: readonly Lane[],
  ) {
    const { outline, serial, structure, fields } = design;
    const scope = (this.scope = outline.last.name);
    const size = ringSize(structure);
    this.head = design.register(scope, 'head', serial.width, 'The serial number of its oldest operation.');
    this.tail = design.register(scope, 'tail', serial.width, 'That of the next to enter.');
    this.sets = new Sets(design, scope, size, this.head);
    this.decoded = new Store(design, scope, size);
    this.results = new Store(design, `${scope}.done`, size);
    this.live = new Flags(this, 'live', 'The entries that hold an operation.', () => TRUE);
    this.waiting = new Flags(this, 'waiting', 'Those that wait in a station.', () => TRUE);
    this.done = new Flags(this, 'done', 'Those that have run.', () => FALSE);
    const mayDiscard: PlanTest = (plan) => mayDiscardFrom({ unit: outline.issuing, pipeline: design }, plan);
    this.unsafe = new Flags(
      this,
      'unsafe',
      'Those that may yet discard younger ones, or have raised an exception.',
      (lane) => any(lane.trait('may_discard', mayDiscard), lane.get(fields.faulted)),
    );
    this.completing = setNets(size, 'completing').map(({ name, width }) =>
      design.wire(scope, name, width, SET),
    );
  }

  /** The entries whose operations pass a test, if they are in use. */
  ofKind(name: string, test: PlanTest): EntrySet {
    const { plans, decoder } = this.design;
    const actions = new Set(plans.filter(test).map(({ action }) => action));
    if (actions.size === 0 || actions.size === decoder.actions.length)
      return actions.size > 0 ? this.sets.every : this.sets.none;
    const key = this.design.traitName(name, actions);
    if (!this.kinds.has(key))
      this.kinds.set(
        key,
        new Flags(this, key, `The entries whose operations have the trait ${key}.`, (lane) =>
          lane.trait(key, ({ action }) => actions.has(action)),
        ).set,
      );
    return this.kinds.get(key)!;
  }

  /** The entries in use that are older than the operation at a place. */
  olderThan(place: Expr): EntrySet {
    return both(this.live.set, this.sets.before(place));
  }

  /** The entries that name the register `index` by a slot, if they use it. */
  naming(lane: Lane, slot: RegisterSlot, index: Expr, name: string): EntrySet {
    if (isFixed(slot)) return onlyIf(equal(index, slotChoices(slot)[0].decoded), this.sets.every);
    return this.decoded.search(lane, this.design.fields.index(slot), index, name);
  }

  producing(slot: RegisterSlot): EntrySet {
    return this.ofKind(`produces_${slot.name}`, (plan) => plan.writers.has(slot) && !runsAlone(plan));
  }

  /** Call it once every set has been asked for, and nothing more will be read. */
  connect(): void {
    const { design, sets, issuing, scope } = this;
    const entering = new Map(
      issuing.map((lane) => [
        lane,
        sets.named(lane.scope, 'entry', sets.one(lane.get(design.serial), lane.advance)),
      ]),
    );
    const reused = sets.named(scope, 'entering', union(sets.none, ...entering.values()));
    for (const flags of this.flags) flags.connect(entering, reused);
    this.decoded.connect(
      issuing.map((lane) => ({ lane, enable: lane.advance, position: lane.get(design.serial) })),
    );
  }
}
