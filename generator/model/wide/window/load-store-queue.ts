import { all, any, binary, compare, concat, constant, extend, FALSE, not, slice } from '../../expr/build.js';
import type { Expr } from '../../expr/expr.js';
import { devicesOf, transfersOf, usesDataPort } from '../../isa/accesses.js';
import { isWithinAny } from '../../memory/ranges.js';
import { DATA } from '../../netlist/builder.js';
import { field } from '../../pipeline/fields.js';
import { accessBytes, buildAccess, makesAccess } from '../../pipeline/memory-ports.js';
import type { PlanTest } from '../../pipeline/seat.js';
import { loads } from '../../pipeline/work.js';
import { DECISION } from '../design.js';
import type { Lane } from '../lane.js';
import { exceeds, minus } from '../numbers.js';
import { Store } from '../store.js';
import { both, hasAny, onlyIf, union, without, type EntrySet } from './sets.js';
import { Flags, type EntryWindow } from './window.js';

export const usesMemory: PlanTest = ({ action }) => usesDataPort(action.behaviour);

/** A load compares so many bits of its row's number with each older store's. */
const KEY_BITS = 10;

/**
 * Keeps accesses in order where a program could tell. An access that may not be made yet is parked: it goes back to its
 * station, and is issued again once it is the oldest and nothing can discard it. A store leaves its address and data
 * here the first time, so that younger loads need not wait for it.
 */
export class LoadStoreQueue {
  /** Whether the operation at the data port is parked. */
  readonly parks: Expr;
  /** The entries that may not be issued now. */
  readonly held: EntrySet;
  /** Those whose access is still to be made. */
  readonly open: Flags;
  readonly parked: Flags;
  readonly older: EntrySet;
  private readonly store: Store;
  private readonly notes: Expr;

  constructor(
    private readonly window: EntryWindow,
    readonly lane: Lane,
  ) {
    const { design, sets, live, waiting, unsafe } = window;
    const { isa, fields, serial } = design;
    const isLoad: PlanTest = (plan) => loads(plan);
    const isOther: PlanTest = (plan) => usesMemory(plan) && !isLoad(plan);
    const place = sets.placeOf(lane.get(serial));
    this.store = new Store(design, lane.unit.name, sets.size);
    this.open = new Flags(window, 'open', 'The entries whose access has yet to be made.', (entering) =>
      entering.trait('uses_memory', usesMemory),
    );
    const parked = new Flags(
      window,
      'parked',
      'Those that have been at the data port too soon.',
      () => FALSE,
    );
    this.parked = parked;
    const others = window.ofKind('changes_memory', isOther);
    this.older = sets.named(lane.scope, 'older', window.olderThan(place));
    const stores = sets.named(lane.scope, 'older_stores', both(this.older, others, this.open.set));

    const wants = all(
      lane.trait('uses_memory', usesMemory),
      makesAccess(lane),
      not(lane.get(fields.faulted)),
    );
    const isCertain = lane.control(
      'is_certain',
      not(hasAny(both(this.older, union(unsafe.set, this.open.set)))),
      'Nothing can discard it, and older accesses are made.',
    );
    const { isClear, isCovered, data } = this.match(stores);
    const isAtDevice = lane.signal(
      'memory',
      'is_at_device',
      isWithinAny(devicesOf(isa.memories[0]), lane.get(fields.address)),
      DECISION,
    );
    const mayPass = all(lane.trait('loads', isLoad), not(isAtDevice), any(isClear, isCovered));
    this.parks = lane.control(
      'parks',
      all(wants, not(isCertain), not(mayPass)),
      'The access may not be made yet.',
    );
    const isForwarded = lane.control(
      'is_forwarded',
      all(mayPass, not(isClear)),
      'An older store has the data.',
    );

    const diversion = { isDiverted: any(this.parks, isForwarded), data };
    lane.stallIf('memory', buildAccess(lane, true, { diversion, holdsUpJumps: true }));

    const own = sets.named(lane.scope, 'leaving', sets.one(place, lane.advance));
    this.notes = lane.control('notes_store', all(lane.advance, this.parks));
    this.open.clear(onlyIf(not(this.parks), own));
    for (const flags of [waiting, parked]) flags.raise(onlyIf(this.parks, own));

    // A store that is on its way counts as made, since it reaches the port before any that is issued now.
    const { scope } = window;
    const doubts = sets.named(
      scope,
      'doubts',
      both(live.set, union(unsafe.set, without(this.open.set, without(others, waiting.set)))),
    );
    const unknown = sets.named(
      scope,
      'unknown_stores',
      without(both(live.set, others, waiting.set), parked.set),
    );
    const behindUnknown = onlyIf(
      hasAny(unknown),
      without(window.ofKind('loads', isLoad), sets.before(sets.oldest(scope, 'first_unknown', unknown))),
    );
    const stillParked = without(parked.set, sets.one(sets.oldest(scope, 'first_doubt', doubts)));
    this.held = sets.named(
      scope,
      'held',
      union(stillParked, behindUnknown),
      'The accesses that may not be issued now.',
    );
  }

  connect(): void {
    const { lane, notes } = this;
    this.store.connect([{ lane, enable: notes, position: lane.get(lane.pipeline.serial) }]);
  }

  /** Whether no older store may touch what a load reads, and whether the youngest that may has all of it. */
  private match(stores: EntrySet): { isClear: Expr; isCovered: Expr; data: Expr } {
    const { lane, store, window } = this;
    const { design, sets } = window;
    const { isa, fields } = design;
    const { rowSize, wordSize, littleEndian } = isa;
    const low = Math.log2(rowSize / 8);
    const address = lane.get(fields.address);
    const [key, bytes] = [field('row_key', Math.min(KEY_BITS, wordSize - low)), field('bytes', 3)];
    lane.carry('memory', key, slice(address, low, key.width));
    lane.carry('memory', bytes, accessBytes(lane));

    // What may reach beyond its row is not compared, but taken to touch everything.
    const isBroad: PlanTest = ({ action: { behaviour } }) =>
      behaviour.command ||
      behaviour.accesses.some(
        (access) =>
          transfersOf(access, isa).length > 1 || (access.bytes > 1 && access.memory.misaligned === 'perform'),
      );
    const broad = union(
      window.ofKind('reaches_far', isBroad),
      onlyIf(lane.trait('reaches_far', isBroad), sets.every),
    );
    const near = sets.named(
      lane.scope,
      'near_stores',
      both(stores, union(store.search(lane, key, lane.get(key), 'same_row'), broad)),
    );
    const youngest = sets.youngest(lane.scope, 'nearest_store', near);
    const [start, length, stored] = [fields.address, bytes, fields.storeData].map((carried) =>
      store.read(lane, carried, youngest, `nearest_${carried.name}`),
    );
    const offset = lane.signal('memory', 'offset_in_store', minus(address, start), DATA);
    const reach = binary('add', extend(slice(offset, 0, 2), 4), extend(lane.get(bytes), 4));
    const covers = all(not(exceeds(offset, 3)), not(compare('ult', extend(length, 4), reach)));
    const inBits = (count: Expr): Expr => concat(count, constant(0, 3));
    const placed = littleEndian
      ? extend(stored, rowSize)
      : binary('shl', extend(stored, rowSize), inBits(minus(constant(rowSize / 8, 3), length)));
    return {
      isClear: lane.control('is_clear', not(hasAny(near))),
      isCovered: all(not(sets.has(broad, youngest)), lane.signal('memory', 'is_covered', covers, DECISION)),
      data: lane.signal(
        'memory',
        'forwarded_data',
        binary(littleEndian ? 'lshr' : 'shl', placed, inBits(slice(offset, 0, 2))),
        DATA,
      ),
    };
  }
}
