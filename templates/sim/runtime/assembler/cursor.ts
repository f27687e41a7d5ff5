import { utf8Bytes } from '../bytes.js';
import { fail, quote, type Fault, type Span } from './errors.js';

/** Letters of most scripts count, but not the dashes and quotation marks of word processors. */
const LETTER = 'A-Za-z_.$\\u00c0-\\u02af\\u0370-\\u1fff\\u3041-\\ud7a3';
export const NAME_SOURCE = `[${LETTER}][${LETTER}0-9]*`;
const NAME = new RegExp(NAME_SOURCE, 'y');
const WORD = new RegExp(`[%${LETTER}0-9][${LETTER}0-9]*`, 'y');

const ESCAPES = new Map(Object.entries({ a: 7, b: 8, t: 9, n: 10, v: 11, f: 12, r: 13, e: 27 }));

/** A position in the text of one statement. */
export class Cursor {
  constructor(
    readonly text: string,
    public position = 0,
  ) {}

  /** Skips spaces, and returns the position after them. */
  skip(): number {
    while (this.text.charCodeAt(this.position) <= 32) this.position++;
    return this.position;
  }

  /** The next character that is not a space; empty at the end. */
  peek(): string {
    return this.text.charAt(this.skip());
  }

  atEnd(): boolean {
    return this.skip() >= this.text.length;
  }

  take(literal: string): boolean {
    if (!this.text.startsWith(literal, this.skip())) return false;
    this.position += literal.length;
    return true;
  }

  /** Takes what a sticky expression matches next. */
  match(pattern: RegExp): string | undefined {
    this.skip();
    return this.#matchHere(pattern);
  }

  spanFrom(start: number): Span {
    return { start, end: this.position };
  }

  optionalName(): string | undefined {
    return this.match(NAME);
  }

  name(what = 'a name'): string {
    return this.optionalName() ?? this.failExpecting(what);
  }

  expect(literal: string): void {
    if (!this.take(literal)) this.failExpecting(quote(literal));
  }

  expectEnd(): void {
    if (!this.atEnd()) this.failExpecting('the end of the statement');
  }

  /** The next word or character, without taking it. */
  nextWord(): string {
    WORD.lastIndex = this.skip();
    return WORD.exec(this.text)?.[0] ?? this.peek();
  }

  expecting(what: string): Fault & { span: Span } {
    const found = this.nextWord();
    return {
      message: `expected ${what}, found ${found ? quote(found) : 'the end of the statement'}`,
      span: { start: this.position, end: this.position + found.length },
    };
  }

  failExpecting(what: string): never {
    const { message, span } = this.expecting(what);
    return fail(message, span);
  }

  /** Takes a quoted string, and returns its bytes. */
  string(): number[] {
    const start = this.skip();
    if (!this.take('"')) this.failExpecting('a string in double quotes');
    const bytes: number[] = [];
    while (this.text[this.position] !== '"') {
      if (this.position >= this.text.length) fail('this string has no closing quote', this.spanFrom(start));
      if (this.text[this.position] === '\\') bytes.push(this.character());
      else bytes.push(...utf8Bytes(String.fromCodePoint(this.character())));
    }
    this.position++;
    return bytes;
  }

  /** Takes one character or escape of a literal, and returns its code. */
  character(): number {
    const start = this.position;
    const code = this.text.codePointAt(start) ?? this.failExpecting('a character');
    this.position += code > 0xffff ? 2 : 1;
    if (this.text[start] !== '\\') return code;
    const digits = this.#matchHere(/[0-7]{1,3}|[xX][0-9a-fA-F]+/y);
    if (digits)
      return /^x/i.test(digits) ? parseInt(digits.slice(1).slice(-2), 16) : parseInt(digits, 8) & 0xff;
    const escaped = this.text.charAt(this.position++);
    if (/[ -/:-@[-`{-~]/.test(escaped)) return escaped.charCodeAt(0);
    return ESCAPES.get(escaped) ?? fail(`unknown escape '\\${escaped}'`, this.spanFrom(start));
  }

  #matchHere(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.position;
    if (!pattern.test(this.text)) return undefined;
    const start = this.position;
    this.position = pattern.lastIndex;
    return this.text.slice(start, this.position);
  }
}
