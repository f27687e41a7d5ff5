import { CALLS } from '../../../../templates/sim/runtime/parts/compiled-ports.js';
import { Command } from '../../../../templates/sim/runtime/parts/part.js';
import { Entry, Shortcut, wordsOfShortcuts } from '../../../../templates/sim/runtime/parts/shortcuts.js';
import { Shared } from '../../../../templates/sim/runtime/parts/system.js';
import { Wasm } from '../../../../templates/sim/runtime/translation/wasm.js';
import {
  all,
  binary,
  compare,
  concat,
  constant,
  equal,
  extend,
  FALSE,
  mux,
  not,
  plus,
  ref,
  resize,
  slice,
  TRUE,
} from '../../../model/expr/build.js';
import type { Expr, Ref } from '../../../model/expr/expr.js';
import type { Machine } from '../../../model/machine.js';
import type { Part } from '../../../model/memory/types.js';
import type { Port } from '../../../model/netlist/netlist.js';
import { fetchCache } from '../../../model/wide/fetch.js';
import { directCaches } from '../hierarchy-view.js';
import type { Code } from './code.js';
import type { Values } from './values.js';

interface Emitter {
  readonly code: Code;
  readonly values: Values;
  localOf(net: Expr): number;
}

const ZERO = constant(0, 32);

function geometryOf({ settings }: Part): { sets: number; lineBytes: number; size: number } {
  return settings as ReturnType<typeof geometryOf>;
}

export function wordsOfPorts({ isa, pipeline }: Machine): number[] {
  const caches = directCaches(pipeline.hierarchy!).map(geometryOf);
  return [Shared.WORDS, ...caches.map(({ sets, size }) => wordsOfShortcuts(sets, (8 * size) / isa.rowSize))];
}

/** Bits of a value as a word; they may be none. */
function bitsOf(value: Expr, low: number, width: number): Expr {
  return width === 0 ? ZERO : extend(slice(value, low, width), 32);
}

function times(value: Expr, factor: number): Expr {
  return binary('shl', value, constant(Math.log2(factor), 5));
}

/** Asks a hierarchy through calls, but for a hit on the line that its set had last. */
export class HierarchyPorts {
  private count = 0;
  /** For each port with a direct cache: where the row of this cycle's shortcut lies, or 0; and what it stores there. */
  private readonly shortcuts: {
    readonly cache: number;
    readonly row: Ref;
    readonly address: Ref;
    readonly store?: Record<string, Ref>;
  }[] = [];

  constructor(
    private readonly emitter: Emitter,
    private readonly machine: Machine,
    private readonly places: readonly number[],
  ) {}

  ask({ primitive, inputs, results }: Port): void {
    const { values } = this.emitter;
    const caches = directCaches(this.machine.pipeline.hierarchy!);
    const at = caches.findIndex(({ ups }) => ups[0].port === (primitive === 'fetch' ? 'fetch' : 'data'));
    for (const net of Object.values(results)) this.set(net, constant(0, net.width));
    const request = (): void => {
      const names = primitive === 'fetch' ? ['address'] : ['command', 'address', 'bytes', 'data'];
      const asked = Object.fromEntries(names.map((name) => [name, this.named(inputs[name])]));
      if (at < 0) this.call(asked, results);
      else this.tryShortcut(caches[at], this.places[at + 1], asked, results);
    };
    if (inputs.request !== FALSE) values.firstOf([{ when: inputs.request, run: request }]);
  }

  /** Leaves a further word of the fetch on the stack. `found` says that the first has been fetched. */
  fetchBeside({ found, address }: Port['inputs']): void {
    const { values, code } = this.emitter;
    const { rowSize, littleEndian } = this.machine.isa;
    const [data, place] = [this.local(rowSize), this.named(address)];
    const shortcut = this.shortcuts.find(({ store }) => !store);
    const direct = (): void => {
      const { cache, row } = shortcut!;
      const [lineBytes, rowBits] = [
        geometryOf(fetchCache(this.machine.pipeline)!).lineBytes,
        Math.log2(rowSize / 8),
      ];
      const within = (at: Expr): Expr => times(bitsOf(at, rowBits, Math.log2(lineBytes) - rowBits), 4);
      const whole = resize(
        this.load(binary('add', row, binary('sub', within(place), within(shortcut!.address))), cache),
        rowSize,
      );
      this.set(data, binary(littleEndian ? 'lshr' : 'shl', whole, times(bitsOf(place, 0, rowBits), 8)));
    };
    const call = (): void => {
      values.push(place);
      this.invoke('fetchBeside');
      code.op(Wasm.LocalSet, this.emitter.localOf(data));
    };
    values.firstOf([
      ...(shortcut ? [{ when: not(equal(shortcut.row, 0)), run: direct }] : []),
      { when: found, run: call },
    ]);
    values.push(data);
  }

  /** A shortcut acts only now, since the cycle might have been given up. */
  clock(): void {
    const { values, code } = this.emitter;
    for (const { cache, row, store } of this.shortcuts) {
      const run = (): void => {
        this.store(ZERO, cache + 4 * Shortcut.HITS, plus(this.load(ZERO, cache + 4 * Shortcut.HITS), 1));
        if (store)
          values.firstOf([
            { when: equal(store.command, Command.Write), run: () => this.merge(row, cache, store) },
          ]);
        this.set(row, ZERO);
      };
      values.firstOf([{ when: not(equal(row, 0)), run }]);
    }
    const tick = (): void => {
      this.invoke('clock');
      code.op(Wasm.LocalSet, code.local());
    };
    this.whenSet(Shared.IS_ACTIVE, tick);
  }

  /** Between cycles: skips those in which the pipeline only waits. `cycle` and `budget` are locals. */
  rest(cycle: number, budget: number): void {
    const { code } = this.emitter;
    this.whenSet(Shared.REFUSED, () => {
      for (const local of [cycle, cycle, budget]) code.op(Wasm.LocalGet, local);
      this.invoke('rest');
      code.op(Wasm.Add);
      code.op(Wasm.LocalSet, cycle);
    });
  }

  private tryShortcut(part: Part, cache: number, asked: Record<string, Ref>, results: Port['results']): void {
    const { rowSize, wordSize, littleEndian } = this.machine.isa;
    const { sets, lineBytes } = geometryOf(part);
    const { address, command = constant(Command.Read, 3) } = asked as { address: Ref; command?: Expr };
    const [lineBits, rowBits] = [Math.log2(lineBytes), Math.log2(rowSize / 8)];
    const entry = this.named(times(bitsOf(address, lineBits, Math.log2(sets)), 4 * Entry.WORDS));
    const fieldOf = (offset: number): number => cache + 4 * (Shortcut.ENTRIES + offset);
    const side = mux(
      equal(command, Command.Write),
      constant(4 * Entry.WRITABLE, 32),
      constant(4 * Entry.READABLE, 32),
    );
    const hits = all(
      equal(
        this.load(binary('add', entry, side), fieldOf(0)),
        bitsOf(address, lineBits, wordSize - lineBits),
      ),
      not(equal(this.load(ZERO, cache + 4 * Shortcut.IS_OPEN), 0)),
      compare('ult', command, constant(Command.Prefetch, 3)),
    );
    const row = this.local(32);
    this.shortcuts.push({ cache, row, address, store: asked.data && asked });
    const hit = (): void => {
      const start = this.load(entry, fieldOf(Entry.START));
      this.set(row, times(binary('add', start, bitsOf(address, rowBits, lineBits - rowBits)), 4));
      this.set(results.ready, TRUE);
      if (!results.data) return;
      const whole = resize(this.load(row, cache), rowSize);
      this.set(
        results.data,
        binary(littleEndian ? 'lshr' : 'shl', whole, times(bitsOf(address, 0, rowBits), 8)),
      );
    };
    this.emitter.values.firstOf([
      { when: hits, run: hit },
      { when: TRUE, run: () => this.call(asked, results) },
    ]);
  }

  private merge(row: Ref, cache: number, { address, bytes, data }: Record<string, Ref>): void {
    const { rowSize, littleEndian } = this.machine.isa;
    const [offset, length] = [bitsOf(address, 0, Math.log2(rowSize / 8)), extend(bytes, 32)];
    const lane = littleEndian
      ? offset
      : binary('sub', binary('sub', constant(rowSize / 8, 32), length), offset);
    const shift = this.named(times(lane, 8));
    const ones = not(binary('shl', constant(-1, 32), concat(bytes, constant(0, 3))));
    const old = this.load(row, cache);
    const change = binary(
      'and',
      binary('xor', old, binary('shl', extend(data, 32), shift)),
      binary('shl', ones, shift),
    );
    this.store(row, cache, binary('xor', old, change));
  }

  private call(asked: Record<string, Ref>, { ready, data, busy }: Port['results']): void {
    const { code, values } = this.emitter;
    for (const value of Object.values(asked)) values.push(value);
    this.invoke('command' in asked ? 'askData' : 'askFetch');
    code.op(Wasm.LocalSet, this.emitter.localOf(ready));
    if (data) this.set(data, resize(this.shared(Shared.ROW), data.width));
    if (busy) this.set(busy, slice(this.shared(Shared.IS_COPROCESSOR_BUSY), 0, 1));
  }

  private invoke(name: keyof typeof CALLS): void {
    this.emitter.code.op(Wasm.Call, Object.keys(CALLS).indexOf(name));
  }

  private whenSet(word: Shared, run: () => void): void {
    this.emitter.values.firstOf([{ when: not(equal(this.shared(word), 0)), run }]);
  }

  private shared(word: Shared): Ref {
    return this.load(ZERO, this.places[0] + 4 * word);
  }

  private local(width: number): Ref {
    const local = ref('$port', `${this.count++}`, width);
    this.emitter.localOf(local);
    return local;
  }

  private set(target: Ref, value: Expr): void {
    this.emitter.values.push(value);
    this.emitter.code.op(Wasm.LocalSet, this.emitter.localOf(target));
  }

  private named(value: Expr): Ref {
    const local = this.local(value.width);
    this.set(local, value);
    return local;
  }

  private load(address: Expr, offset: number): Ref {
    const { code, values } = this.emitter;
    const local = this.local(32);
    values.push(address);
    code.access(Wasm.Load, offset);
    code.op(Wasm.LocalSet, this.emitter.localOf(local));
    return local;
  }

  private store(address: Expr, offset: number, value: Expr): void {
    const { code, values } = this.emitter;
    values.push(address);
    values.push(value);
    code.access(Wasm.Store, offset);
  }
}
