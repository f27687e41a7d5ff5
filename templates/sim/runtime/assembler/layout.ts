import { roundUp } from '../bytes.js';
import { LIMITS } from '../limits.js';
import type { ProgramTarget } from '../image.js';
import type { Cursor } from './cursor.js';
import { encoderFor, type Encoder } from './encoder.js';
import { fail, faultOf, quote } from './errors.js';
import { address, type Scope, type Value } from './evaluate.js';
import { LiteralPool } from './literal-pool.js';
import type { Problems } from './problems.js';
import { Sections, type Section } from './sections.js';
import { openStatement, type Statement } from './statements.js';
import { Symbols, type Definition } from './symbols.js';

/** What a piece sees when it is measured or written. */
export interface Site {
  readonly piece: Piece;
  readonly scope: Scope;
  readonly encoder: Encoder;
  /** After the first word of the statement. */
  readonly cursor: Cursor;
}

/** How a kind of statement takes its place. Each step reads the text anew, so that a piece stays small. */
export interface Behaviour {
  /** The size of an instruction that has forms of several sizes; undefined if none fits. */
  readonly choose?: (site: Site, leastBytes: number) => number | undefined;
  /** A size that depends on values or on the address. */
  readonly measure?: (site: Site) => number;
  /** The value of the symbol that the piece defines. */
  readonly value?: (site: Site) => Value;
  /** Its bytes, repeated as often as they fit and ending where the piece ends. The rest is zero. */
  readonly content?: (site: Site) => readonly number[];
  /** Each single instruction that it may be instead, for its bundle to choose from. */
  readonly encodings?: (site: Site) => readonly number[][];
  /** Whether those bytes are instructions. */
  readonly isCode?: boolean;
  /** Whether it only keeps the room of an instruction that has a mistake. */
  readonly isFaulty?: boolean;
  /** Whether they only fill a gap, and so count as what precedes them. */
  readonly isPadding?: boolean;
}

/** What directives have said about the instructions that follow them. */
export interface Setting {
  readonly mode: number;
  readonly variant: number;
  readonly fillsSlots: boolean;
}

/** A statement that takes room or defines a symbol. */
export interface Piece {
  readonly statement: Statement;
  readonly behaviour: Behaviour;
  readonly section: Section;
  readonly order: number;
  readonly setting: Setting;
  readonly definition?: Definition;
  /** Its address is a multiple of this, with zeros before it. */
  alignment: number;
  address: number;
  size: number;
}

export const LABEL: Behaviour = { value: ({ piece }) => address(piece.address) };

/** A huge source gets fewer passes, so that one which never settles is refused in good time. */
const CHARACTERS_IN_ALL_PASSES = 100_000_000;
const STATEMENT_OVERHEAD = 50;
const FEWEST_PASSES = 12;

/** Gives every piece of a program its address, and every symbol its value. */
export class Layout {
  readonly pieces: Piece[] = [];
  /** The `||` statements, each by the `order` of the piece that follows it. */
  readonly joins = new Map<number, Statement>();
  readonly symbols = new Symbols();
  readonly sections: Sections;
  setting: Setting = { mode: 0, variant: 0, fillsSlots: true };
  readonly savedSettings: Setting[] = [];
  /** The pools that have no place yet, each with the last statement that may use it. */
  readonly #openPools = new Map<Section, { pool: LiteralPool; statement: Statement }>();
  #poolChanged = false;
  #reading = true;

  constructor(
    readonly target: ProgramTarget,
    readonly problems: Problems,
  ) {
    this.sections = new Sections(target.resetAddress, target.syntax.wordSize / 8);
  }

  get encoder(): Encoder {
    return encoderFor(this.target.syntax, this.setting.mode, this.setting.variant);
  }

  add(statement: Statement, behaviour: Behaviour, size = 0, section = this.sections.current): void {
    this.#append(statement, behaviour, section, size);
  }

  /** Aligns the piece that was added last, and perhaps the labels right before it too. */
  alignLast(alignment: number, { withLabels }: { withLabels: boolean }): void {
    const { pieces } = this;
    let first = pieces.length - 1;
    const { section } = pieces[first];
    while (withLabels && pieces[first - 1]?.behaviour === LABEL && pieces[first - 1].section === section)
      first--;
    pieces[first].alignment = alignment;
    section.alignment = Math.max(section.alignment, alignment);
    section.size = pieces[first].address - section.address;
    for (const piece of pieces.slice(first)) this.#advance(piece);
  }

  /** The next literal pool of the current section. */
  openPool(statement: Statement): LiteralPool {
    const { current } = this.sections;
    const pool =
      this.#openPools.get(current)?.pool ??
      new LiteralPool(this.target.syntax, () => (this.#poolChanged = true));
    this.#openPools.set(current, { pool, statement });
    return pool;
  }

  closePool(statement: Statement, section: Section): void {
    const open = this.#openPools.get(section);
    this.#openPools.delete(section);
    if (open) this.add(statement, open.pool, 0, section);
  }

  define(
    name: string,
    statement: Statement,
    behaviour: Behaviour,
    { redefinable = false, section = this.sections.current } = {},
  ): void {
    const mode = behaviour === LABEL && this.target.syntax.modes ? this.setting.mode : undefined;
    const definition = { statement, order: this.pieces.length, redefinable, mode };
    const earlier = this.symbols.define(name, definition);
    if (earlier) {
      const line = this.problems.lineOf(earlier.statement.call ?? earlier.statement);
      fail(`${quote(name)} is already defined, on line ${line}`);
    }
    if (behaviour === LABEL) this.symbols.noteLabel(name);
    this.#append(statement, behaviour, section, 0, definition);
  }

  /** The scope of a statement that needs its values at once, while the source is being read. */
  scopeSoFar(): Scope {
    const { current } = this.sections;
    return {
      here: current.address + current.size,
      symbol: (reference) => {
        const { name, span } = reference;
        const value = this.symbols.find(name, this.pieces.length)?.value;
        return value ?? fail(`${quote(name)} has no value yet`, span, () => 'define it before this line');
      },
    };
  }

  siteOf(piece: Piece, symbol?: Scope['symbol']): Site {
    symbol ??= (reference) => this.symbols.valueOf(reference, piece.order);
    const { cursor } = openStatement(piece.statement);
    const encoder = encoderFor(this.target.syntax, piece.setting.mode, piece.setting.variant);
    return { piece, scope: { here: piece.address, symbol }, encoder, cursor };
  }

  /**
   * Repeats the layout until nothing moves. Instructions first take whichever form fits; then they may only
   * grow, which ends oscillation; at last they take their longest form, which ends long chains of growth.
   */
  settle(): void {
    for (const [section, { statement }] of this.#openPools) this.closePool(statement, section);
    this.#reading = false;
    const characters = this.pieces.reduce(
      (sum, { statement }) => sum + statement.text.length + STATEMENT_OVERHEAD,
      1,
    );
    const affordable = Math.floor(CHARACTERS_IN_ALL_PASSES / characters);
    const passes = Math.max(FEWEST_PASSES, Math.min(LIMITS.layoutPasses, affordable));
    let restless: Piece | undefined;
    this.sections.place();
    for (let pass = 0; pass < passes; pass++) {
      this.#poolChanged = false;
      const changed = this.#assignAddresses();
      const moved = this.sections.place();
      const resized = this.#chooseForms((size) =>
        pass < passes / 4 ? 0 : pass < passes / 2 ? size : Infinity,
      );
      if (!changed && !moved && !resized && !this.#poolChanged) return;
      restless = resized ?? changed ?? restless;
    }
    this.problems.report((restless ?? this.pieces[0]).statement, {
      message: `the layout does not settle: this still changes after ${passes} passes`,
      hint: () => 'a size or a symbol here depends on itself, or on a long chain of later definitions',
      fatal: true,
    });
  }

  #append(
    statement: Statement,
    behaviour: Behaviour,
    section: Section,
    size: number,
    definition?: Definition,
  ): void {
    const { pieces, setting } = this;
    const [order, end] = [pieces.length, section.address + section.size];
    const piece = {
      statement,
      behaviour,
      section,
      order,
      setting,
      definition,
      alignment: 1,
      address: end,
      size,
    };
    pieces.push(piece);
    if (piece.behaviour.choose) {
      // What is not defined yet is most likely a label nearby.
      const guess: Scope['symbol'] = ({ name }) =>
        this.symbols.find(name, piece.order)?.value ?? address(piece.address);
      piece.size = piece.behaviour.choose(this.siteOf(piece, guess), 0) ?? piece.size;
    }
    this.#advance(piece);
    if (piece.size > 0 || piece.behaviour === LABEL) this.sections.use(piece.section);
  }

  /** Returns the first piece whose size or value changed, preferring a cause to a label that it moved. */
  #assignAddresses(): Piece | undefined {
    for (const section of this.sections.inOrder()) section.size = 0;
    let changed: Piece | undefined;
    for (const piece of this.pieces) {
      if (!this.#advance(piece)) continue;
      if (!changed || (changed.behaviour === LABEL && piece.behaviour !== LABEL)) changed = piece;
    }
    return changed;
  }

  /** All forms are chosen against one layout: a mix of old and new addresses would give false distances. */
  #chooseForms(leastBytes: (size: number) => number): Piece | undefined {
    let resized: Piece | undefined;
    for (const piece of this.pieces) {
      const size = piece.behaviour.choose?.(this.siteOf(piece), leastBytes(piece.size)) ?? piece.size;
      if (size !== piece.size) resized ??= piece;
      piece.size = size;
    }
    return resized;
  }

  /** Puts a piece at the end of its section. True if its size or value changed. Faults wait for the end. */
  #advance(piece: Piece): boolean {
    const { section, behaviour, definition, size } = piece;
    piece.address = roundUp(section.address + section.size, piece.alignment);
    let value: Value | undefined;
    let faulty = false;
    try {
      if (behaviour.measure) piece.size = behaviour.measure(this.siteOf(piece));
      value = behaviour.value?.(this.siteOf(piece));
    } catch (error) {
      faulty = faultOf(error).unknown !== 'pending' && !this.#reading;
      piece.size = 0;
    }
    section.size = piece.address + piece.size - section.address;
    if (!definition) return piece.size !== size;
    const same = value?.number === definition.value?.number && faulty === (definition.faulty ?? false);
    [definition.value, definition.faulty] = [value, faulty];
    return !same;
  }
}
