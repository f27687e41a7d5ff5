import {
  all,
  any,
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
  resize,
  slice,
  TRUE,
} from '../expr/build.js';
import type { Expr, Ref } from '../expr/expr.js';
import type { RegisterFile } from '../isa/types.js';
import { DATA } from '../netlist/builder.js';
import type { BranchFacts } from './branch-facts.js';
import type { Design } from './design.js';
import type { Predictor } from './read-predictor.js';
import type { Seat } from './seat.js';

/** With two more bits, a tag must fit a register. The decoding unit mends a wrong guess, so it need not be whole. */
const WIDEST_TAG = 30;

/** An array that is read within a cycle and written at its end. It starts as zeros. */
class Table {
  private readonly file: RegisterFile;

  constructor(
    { name }: Predictor,
    private readonly part: string,
    size: number,
    readonly width: number,
  ) {
    this.file = { name: `${name}.${part}`, size, width, spellings: [] };
  }

  read(stage: Seat, index: Expr): Ref {
    const value = stage.net(`read_${this.part}`, this.width, DATA);
    stage.port('predictor', 'read', { index }, { value }, this.file);
    return value;
  }

  write(stage: Seat, enable: Expr, index: Expr, value: Expr): void {
    const named = (name: string, input: Expr): Expr =>
      stage.signal('predictor', `${this.part}_${name}`, input, DATA);
    stage.port(
      'predictor',
      'write',
      {
        enable: stage.signal('predictor', `${this.part}_write`, enable),
        index: named('index', index),
        value: named('value', value),
      },
      {},
      this.file,
    );
  }
}

/** The position of the lowest bit in which instructions' addresses differ. */
function lowestBit({ isa }: Design): number {
  return Math.log2(Math.min(...isa.modes.map(({ alignment }) => alignment)));
}

/** Whether a conditional branch will be taken. */
export class Directions {
  /** The latest outcome is in the lowest bit. It is shifted as branches are predicted, and mended when one was wrong. */
  readonly history?: Ref;
  readonly indexBits: number;
  readonly counters?: Table;

  constructor(
    private readonly pipeline: Design,
    private readonly predictor: Predictor,
  ) {
    const { kind, entries, history } = predictor;
    const about = 'The outcomes of the latest conditional branches.';
    this.indexBits = Math.log2(entries);
    if (kind !== 'none' && kind !== 'static')
      this.counters = new Table(predictor, 'counters', entries, kind === 'onebit' ? 1 : 2);
    if (kind === 'gshare')
      this.history = pipeline.netlist.net(pipeline.structure.decodeUnit.name, 'history', history, {
        ...DATA,
        initial: constant(0, history),
        about,
      });
  }

  predict(stage: Seat, target: Expr): { taken: Expr; counter?: Expr; index?: Expr } {
    const { counters, history, indexBits, pipeline } = this;
    const pc = stage.get(pipeline.fields.pc);
    if (!counters)
      return { taken: this.predictor.kind === 'static' ? not(compare('ult', pc, target)) : FALSE };
    const own = slice(pc, lowestBit(pipeline), indexBits);
    const index = stage.signal(
      'predictor',
      'counter_place',
      history ? binary('xor', own, extend(history, indexBits)) : own,
      DATA,
    );
    const counter = counters.read(stage, index);
    return { taken: slice(counter, counter.width - 1, 1), counter, index };
  }

  /** Two bits count from 1 down to -2 as a branch is taken, so that 0 is weakly not taken, and the sign is the guess. */
  trained(counter: Expr, taken: Expr): Expr {
    if (counter.width === 1) return taken;
    return mux(
      taken,
      mux(equal(counter, 2), counter, plus(counter, -1)),
      mux(equal(counter, 1), counter, plus(counter, 1)),
    );
  }

  shifted(history: Expr, taken: Expr): Expr {
    return history.width === 1 ? taken : concat(slice(history, 0, history.width - 1), taken);
  }
}

/** Direct-mapped: where the jump at an address went last. */
export class TargetBuffer {
  private readonly tags: Table;
  private readonly targets: Table;
  private readonly low: number;
  private readonly indexBits: number;

  constructor(pipeline: Design, predictor: Predictor) {
    const { wordSize } = pipeline.isa;
    [this.low, this.indexBits] = [lowestBit(pipeline), Math.log2(predictor.targets)];
    const tagBits = Math.min(WIDEST_TAG, wordSize - this.low - this.indexBits);
    this.tags = new Table(predictor, 'tags', predictor.targets, tagBits + 2);
    this.targets = new Table(predictor, 'targets', predictor.targets, wordSize);
  }

  lookUp(stage: Seat, pc: Expr): { hits: Expr; isCertain: Expr; target: Expr } {
    const [entry, target] = [this.tags, this.targets].map((table) =>
      table.read(stage, slice(pc, this.low, this.indexBits)),
    );
    return {
      hits: equal(slice(entry, 1, entry.width - 1), this.tagOf(pc)),
      isCertain: slice(entry, 0, 1),
      target,
    };
  }

  note(stage: Seat, when: Expr, pc: Expr, target: Expr, isCertain: Expr): void {
    const index = slice(pc, this.low, this.indexBits);
    this.tags.write(stage, when, index, concat(this.tagOf(pc), isCertain));
    this.targets.write(stage, when, index, target);
  }

  /** Its top bit says that an entry is in use. */
  private tagOf(pc: Expr): Expr {
    return concat(TRUE, slice(pc, this.low + this.indexBits, this.tags.width - 2));
  }
}

/**
 * A call is a jump that links in a register. A return is one that does not, and goes through the register of the
 * latest call, or through memory. The stack is a ring, so a deep nest of calls loses the oldest.
 */
export class ReturnStack {
  readonly top: Ref;
  private readonly addresses: Table;
  private readonly links: Table;

  constructor({ netlist, structure, decoder, isa }: Design, predictor: Predictor) {
    const initial = constant(0, Math.log2(predictor.returns));
    this.top = netlist.net(structure.decodeUnit.name, 'top_return', initial.width, {
      ...DATA,
      initial,
      about: 'The place of the latest call in the return stack.',
    });
    this.addresses = new Table(predictor, 'returns', predictor.returns, isa.wordSize);
    this.links = new Table(
      predictor,
      'links',
      predictor.returns,
      Math.max(1, ...decoder.destinations.map(({ width }) => width)),
    );
  }

  lookUp(stage: Seat, { links, through, isLoaded, isDirect }: BranchFacts) {
    const indexOf = ({ slot }: BranchFacts['links'][0]): Expr => resize(stage.index(slot), this.links.width);
    const linking = links.map((link) => ({
      when: all(link.when, not(stage.isZero(link.slot))),
      value: indexOf(link),
    }));
    const calls = any(...linking.map(({ when }) => when));
    const [address, link] = [this.addresses, this.links].map((table) => table.read(stage, this.top));
    const viaLink = through
      .filter(({ slot }) => links.some((one) => one.slot.file === slot.file))
      .map((source) => all(source.when, equal(indexOf(source), link)));
    const returns =
      links.length === 0
        ? FALSE
        : stage.signal(
            'predictor',
            'returns',
            all(not(calls), not(isDirect), any(isLoaded, ...viaLink)),
            DATA,
          );
    return {
      calls,
      returns,
      address,
      link: linking.reduce(
        (rest: Expr, { when, value }) => mux(when, value, rest),
        linking.at(0)?.value ?? link,
      ),
    };
  }

  push(stage: Seat, when: Expr, address: Expr, link: Expr): void {
    this.addresses.write(stage, when, plus(this.top, 1), address);
    this.links.write(stage, when, plus(this.top, 1), link);
  }
}
