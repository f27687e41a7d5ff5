import type { NameSet, OperandSyntax } from '../syntax.js';
import type { Cursor } from './cursor.js';
import { faultOf, quote, suggest, type Fault, type Span } from './errors.js';
import { parseExpression, type Expression } from './expression.js';

/** The spellings of a register file or an enumeration, in any case. */
export class Names {
  readonly values = new Map<string, number>();
  /** Longest first, so that `r10` is not read as `r1`. */
  readonly lengths: readonly number[];

  constructor(readonly set: NameSet) {
    set.spellings.forEach((spellings, value) => {
      for (const spelling of spellings) this.values.set(spelling.toLowerCase(), value);
    });
    this.lengths = [...new Set([...this.values.keys()].map((name) => name.length))].sort((a, b) => b - a);
  }

  describe(): string {
    const names = this.set.spellings.flatMap((spellings) => spellings.slice(0, 1));
    const shown = names.length > 4 ? [...names.slice(0, 2), '...', ...names.slice(-1)] : names;
    return `a name from '${this.set.name}' (${shown.join(', ')})`;
  }
}

/** A word, a punctuation mark or an operand of a pattern. */
export interface Part {
  readonly literal?: string;
  readonly operand?: OperandSyntax;
  readonly names?: Names;
  /** The next part may continue the same word, as in `r{n}`. */
  readonly runsOn: boolean;
}

/** What a statement gives for an operand. For a name, the expression is its number. */
export interface Argument {
  readonly operand: OperandSyntax;
  readonly expression: Expression;
  readonly span: Span;
}

const WORD_CHARACTER = /\w/;

export function compilePattern(
  pattern: string,
  operands: readonly OperandSyntax[],
  nameSets: ReadonlyMap<string, Names>,
): Part[] {
  return [...pattern.matchAll(/\{([^{}\s]+)\}|\w+|\S/g)].flatMap((found): Part[] => {
    const runsOn = /[\w{]/.test(pattern.charAt(found.index + found[0].length));
    const operand = operands.find(({ name }) => name === found[1]);
    if (!operand) return [{ literal: found[0].toLowerCase(), runsOn }];
    if (operand.type.kind !== 'name') return [{ operand, runsOn }];
    const names = nameSets.get(operand.type.set) ?? new Names({ name: operand.type.set, spellings: [] });
    return [{ operand, names, runsOn }];
  });
}

/** Replaces each `{name}` for which `textOf` has a text. */
export function fillPattern(pattern: string, textOf: (name: string) => string | undefined): string {
  return pattern.replace(/\{([^{}\s]+)\}/g, (whole, name: string) => textOf(name) ?? whole);
}

/** Matches the operands of one statement against patterns, and remembers the failure that got furthest. */
export class Matcher {
  #furthest = -1;
  #explain: () => Fault = () => ({ message: 'wrong operands' });

  constructor(private readonly cursor: Cursor) {}

  failure(): Fault {
    return this.#explain();
  }

  match(parts: readonly Part[], position: number, index = 0): Argument[] | undefined {
    const { cursor } = this;
    cursor.position = position;
    const start = cursor.skip();
    const part = parts.at(index);
    if (!part) return cursor.atEnd() ? [] : this.#expected(start, () => 'the end of the statement');
    const { literal = '', operand, names } = part;
    if (!operand) {
      if (this.#wordAt(start, literal.length, part) !== literal)
        return this.#expected(start, () => quote(literal));
      return this.match(parts, start + literal.length, index + 1);
    }
    const followedBy = (expression: Expression, end: number) => {
      const rest = this.match(parts, end, index + 1);
      return rest && [{ operand, expression, span: { start, end } }, ...rest];
    };
    if (!names) return this.#matchNumber(start, parts.at(index + 1), followedBy);
    for (const length of names.lengths) {
      const word = this.#wordAt(start, length, part);
      const value = word === undefined ? undefined : names.values.get(word);
      const matched =
        value !== undefined && followedBy({ kind: 'number', value: BigInt(value) }, start + length);
      if (matched) return matched;
    }
    return this.#expected(start, () => names.describe(), names);
  }

  #matchNumber(
    start: number,
    next: Part | undefined,
    followedBy: (expression: Expression, end: number) => Argument[] | undefined,
  ): Argument[] | undefined {
    const { cursor } = this;
    const zero: Expression = { kind: 'number', value: 0n };
    const omitted = next?.literal === '(' && cursor.peek() === '(' && followedBy(zero, start);
    if (omitted) return omitted;
    // In `{k}+{s}` the last `+` belongs to the pattern, not to the expression.
    const endsHere = () => {
      const { position } = cursor;
      const ends = cursor.peek() === next?.literal && followedBy(zero, position) !== undefined;
      cursor.position = position;
      return ends;
    };
    cursor.position = start;
    try {
      const expression = parseExpression(cursor, endsHere);
      return followedBy(expression, cursor.position);
    } catch (error) {
      const fault = faultOf(error);
      return this.#failed(cursor.position, () => fault);
    }
  }

  /** The text of that length in lower case, unless it stops in the middle of a word. */
  #wordAt(start: number, length: number, part: Part): string | undefined {
    const { text } = this.cursor;
    const end = start + length;
    if (end > text.length) return undefined;
    const splitsWord =
      length > 0 && WORD_CHARACTER.test(text[end - 1]) && WORD_CHARACTER.test(text.charAt(end));
    return splitsWord && !part.runsOn ? undefined : text.slice(start, end).toLowerCase();
  }

  #expected(position: number, what: () => string, names?: Names): undefined {
    return this.#failed(position, () => {
      this.cursor.position = position;
      const found = this.cursor.nextWord();
      const misspelt = names && /^[^\d\s,()-]/.test(found);
      const hint = () => (misspelt ? suggest(found, names.values.keys()) : undefined);
      return { ...this.cursor.expecting(what()), hint };
    });
  }

  #failed(position: number, explain: () => Fault): undefined {
    if (position > this.#furthest) [this.#furthest, this.#explain] = [position, explain];
    return undefined;
  }
}
