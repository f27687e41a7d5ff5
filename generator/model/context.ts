import {
  AlreadyReported,
  duplicate,
  Mistake,
  suggestion,
  unknownName,
  unsupported,
  type Diagnostics,
} from '../adl/diagnostics.js';
import { UsageError } from '../adl/errors.js';
import { argument, asName, exactly, parseNumber, unexpected, wordsOf, type Form } from '../adl/forms.js';
import type { SyntaxTree } from '../adl/parse.js';
import type { Atom, Node } from '../adl/reader.js';
import { spanText, type Span } from '../adl/source.js';
import { nearest } from '../adl/spelling.js';
import { computedNumber, type ParamValue } from './computed.js';

/** Values for a spec's parameters, as `--set` gives them. */
export type Overrides = Readonly<Record<string, string | number>>;

/** Names of one kind. One whose declaration was faulty stays known, so that its uses are not faulted too. */
export class Namespace<T> {
  private readonly entries = new Map<string, { readonly span: Span; value?: T }>();

  constructor(
    private readonly what: string,
    private readonly context: Context,
  ) {}

  declare(name: Atom, make: () => T): T {
    const earlier = this.entries.get(name.text);
    if (earlier) throw duplicate(`the name '${name.text}'`, name.span, earlier.span);
    const entry: { span: Span; value?: T } = { span: name.span };
    this.entries.set(name.text, entry);
    return (entry.value = make());
  }

  get names(): string[] {
    return [...this.entries.keys()];
  }

  has(name: string): boolean {
    return this.entries.has(name);
  }

  spanOf(name: string): Span | undefined {
    return this.entries.get(name)?.span;
  }

  /** The names whose declarations were not faulty, each with its value. */
  get sound(): [string, T][] {
    return [...this.entries].flatMap(([name, { value }]): [string, T][] =>
      value === undefined ? [] : [[name, value]],
    );
  }

  get values(): T[] {
    return this.sound.map(([, value]) => value);
  }

  find(name: string): T | undefined {
    const entry = this.entries.get(name);
    if (entry && entry.value === undefined) throw new AlreadyReported();
    return entry?.value;
  }

  get(node: Node): T {
    const { text, span } = asName(node);
    const value = this.find(text);
    if (value === undefined) throw this.context.unknown(this.what, text, span, this.names);
    return value;
  }
}

/** What every part of elaboration needs: the forms, the parameters and somewhere to report. */
export class Context {
  readonly params = new Namespace<ParamValue>('parameter', this);
  /** The words of forms that could not be understood, which may declare any of them. */
  private readonly doubtful: Set<string>;
  /** False if a declaration could not be read as far as its name. */
  private knowsEveryName: boolean;
  /** False once a form was refused, which may be the one that seems to be missing. */
  isUnderstood: boolean;

  constructor(
    readonly tree: SyntaxTree,
    readonly diagnostics: Diagnostics,
    overrides: Overrides,
  ) {
    this.doubtful = new Set(tree.lostWords);
    this.knowsEveryName = tree.whole;
    this.isUnderstood = tree.whole && tree.lostWords.length === 0;
    this.eachForm(['param'], (form) =>
      this.params.declare(this.declaredName(form), () => paramValue(form, overrides, this.params)),
    );
  }

  /** Of those parameters that have no mistake. */
  get paramTexts(): Record<string, string> {
    return Object.fromEntries(this.params.sound.map(([name, value]) => [name, String(value)]));
  }

  /** Refuses an override of something that is no parameter. */
  checkOverrides(overrides: Overrides): void {
    for (const name of Object.keys(overrides)) {
      if (this.params.names.includes(name) || this.isInDoubt(name)) continue;
      const hint = suggestion(name, this.params.names);
      throw new UsageError(`--set ${name}: the spec has no such parameter${hint ? `; ${hint}` : ''}`);
    }
  }

  declaredName(form: Form): Atom {
    const name = this.diagnostics.attempt(() => asName(argument(form, 0, 'a name')));
    if (name) return name;
    this.knowsEveryName = false;
    throw new AlreadyReported();
  }

  /** Stops the check if there are more than `limit` forms of some kinds. */
  limitForms(keywords: readonly string[], limit: number, what: string): void {
    const excess = this.forms(...keywords).at(limit);
    if (excess) this.diagnostics.error('limit', excess.head.span, `more than ${limit} ${what}`);
  }

  forms(...keywords: string[]): Form[] {
    return this.tree.forms.filter(({ keyword }) => keywords.includes(keyword));
  }

  eachForm<T>(keywords: readonly string[], work: (form: Form) => T): T[] {
    return this.diagnostics.each(this.forms(...keywords), work);
  }

  /** The one form of a kind, if there is any. */
  soleForm(keyword: string): Form | undefined {
    const [first, ...others] = this.forms(keyword);
    for (const { head } of others)
      this.diagnostics.fail(duplicate(`(${head.text} …)`, head.span, first.head.span));
    return first;
  }

  /** Notes a form that was refused, so that neither what it declares nor its absence is reported again. */
  disregard(form: Form): void {
    this.isUnderstood = false;
    for (const word of wordsOf([form.head, ...form.args])) this.doubtful.add(word);
  }

  /** Whether a form that could not be understood may have been one of this kind. */
  mayHaveLost(keyword: string): boolean {
    return this.doubtful.has(keyword) || nearest(keyword, this.doubtful) !== undefined;
  }

  private isInDoubt(name: string): boolean {
    return !this.knowsEveryName || this.doubtful.has(name) || this.doubtful.has(name.split('.')[0]);
  }

  unknown(what: string, name: string, span: Span, known: Iterable<string>): Error {
    if (this.isInDoubt(name)) return new AlreadyReported();
    return unknownName(what, name, span, known);
  }

  lacks(what: string, example: string): Error {
    if (!this.isUnderstood) return new AlreadyReported();
    return new Mistake('missing', this.tree.start, `the spec has no ${what}`, { hint: `add ${example}` });
  }

  /** A number, a parameter that holds one, or arithmetic on those in brackets. */
  number(node: Node, what: string, min: number, max: number): number {
    if (node.kind === 'string' || (node.kind === 'atom' && !/^[-\w]/.test(node.text)))
      throw unexpected(node, 'a number');
    const text = spanText(node.span);
    const literal = parseNumber(text);
    if (literal === undefined && /^[-\d]/.test(text)) throw unexpected(node, 'a number');
    const value = literal ?? (node.kind === 'list' ? computed(node, this.params) : this.params.get(node));
    if (typeof value === 'bigint' && value >= min && value <= max) return Number(value);
    const found = literal === undefined ? `${text} is ${value}` : `not ${text}`;
    const range = min === max ? `${min}` : `from ${min} to ${max}`;
    throw new Mistake(
      'bad-value',
      node.span,
      `${what} must be ${range}, ${literal === undefined ? 'but ' : ''}${found}`,
    );
  }

  /** One of some keywords, or a parameter that holds one. */
  choice<T extends string>(node: Node, what: string, choices: readonly T[]): T {
    const { text, span } = asName(node, choices.join(' or '));
    const match = (word: string): T | undefined => choices.find((choice) => choice === word.toLowerCase());
    const value = match(text) ?? String(this.params.find(text) ?? text);
    const chosen = match(value);
    if (chosen) return chosen;
    if (this.isInDoubt(text)) throw new AlreadyReported();
    const meant = nearest(value, value === text ? [...choices, ...this.params.names] : choices);
    const found = value === text ? `not '${value}'` : `but ${text} is '${value}'`;
    throw new Mistake('bad-value', span, `${what} must be ${choices.join(' or ')}, ${found}`, {
      hint: meant && `did you mean '${meant}'?`,
    });
  }

  /** A number of which only some values are built so far. */
  supportedNumber(node: Node, what: string, supported: readonly number[]): number {
    const value = this.number(node, what, 1, 2 ** 16);
    if (supported.includes(value)) return value;
    throw unsupported(`${what} ${value}`, node.span, `use ${supported.join(' or ')}`);
  }
}

/** `own` is the parameter whose default this is. */
export function computed({ span }: Node, params: Namespace<ParamValue>, own?: string): bigint {
  return computedNumber(span, {
    has: (name) => name !== own && params.has(name),
    valueOf({ name, span: place }) {
      if (name === own) throw new Mistake('bad-value', place, `the default of ${name} depends on itself`);
      return params.get({ kind: 'atom', text: name, span: place });
    },
  });
}

function paramValue(form: Form, overrides: Overrides, earlier: Namespace<ParamValue>): ParamValue {
  const [name, given] = exactly(form, 'a name', 'a default value') as [Atom, Node];
  const number =
    given.kind === 'list'
      ? computed(given, earlier, name.text)
      : given.kind === 'atom'
        ? parseNumber(given.text)
        : undefined;
  const word = number === undefined ? asName(given, 'a number or a word').text : '';
  const byDefault = number ?? (word === name.text ? word : (earlier.find(word) ?? word));
  const isWord = typeof byDefault === 'string';
  if (!Object.hasOwn(overrides, name.text)) return byDefault;
  const text = String(overrides[name.text]).trim();
  const value = isWord ? /^[A-Za-z_][\w.]*$/.exec(text)?.[0] : parseNumber(text);
  if (value !== undefined) return value;
  throw new UsageError(
    `--set ${name.text}=${text}: expected ${isWord ? `a word, such as ${byDefault}` : 'a whole number'}`,
  );
}
