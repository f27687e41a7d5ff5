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
import { argument, asName, exactly, parseNumber, unexpected, type Form } from '../adl/forms.js';
import type { SyntaxTree } from '../adl/parse.js';
import type { Atom, Node } from '../adl/reader.js';
import type { Span } from '../adl/source.js';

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

  get values(): T[] {
    return [...this.entries.values()].flatMap(({ value }) => (value === undefined ? [] : [value]));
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
  readonly params = new Namespace<bigint | string>('parameter', this);
  /** Names declared by forms that could not be understood. */
  private readonly doubtful = new Set<string>();
  /** False once a form was refused, which may be the one that seems to be missing. */
  isUnderstood: boolean;

  constructor(
    readonly tree: SyntaxTree,
    readonly diagnostics: Diagnostics,
    overrides: Overrides,
  ) {
    this.isUnderstood = tree.whole;
    this.eachForm(['param'], (form) =>
      this.params.declare(asName(argument(form, 0, 'a name')), () => paramValue(form, overrides)),
    );
    for (const name of Object.keys(overrides)) {
      if (this.params.names.includes(name) || !tree.whole) continue;
      const hint = suggestion(name, this.params.names);
      throw new UsageError(`--set ${name}: the spec has no such parameter${hint ? `; ${hint}` : ''}`);
    }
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
    this.doubtful.add(form.head.text);
    const collect = (nodes: readonly Node[], depth: number): void => {
      if (nodes[0]?.kind === 'atom') this.doubtful.add(nodes[0].text);
      for (const node of nodes)
        if (node.kind === 'list' && depth > 0) collect(node.items.slice(1), depth - 1);
    };
    collect(form.args, form.keyword.startsWith('op') ? 1 : 0);
  }

  unknown(what: string, name: string, span: Span, known: Iterable<string>): Error {
    if (!this.tree.whole || this.doubtful.has(name)) return new AlreadyReported();
    return unknownName(what, name, span, known);
  }

  lacks(what: string, example: string): Error {
    if (!this.isUnderstood) return new AlreadyReported();
    return new Mistake('missing', this.tree.start, `the spec has no ${what}`, { hint: `add ${example}` });
  }

  /** A number, or a parameter that holds one. */
  number(node: Node, what: string, min: number, max: number): number {
    if (node.kind !== 'atom' || !/^[-\w]/.test(node.text)) throw unexpected(node, 'a number');
    const literal = parseNumber(node.text);
    if (literal === undefined && /^[-\d]/.test(node.text)) throw unexpected(node, 'a number');
    const value = literal ?? this.params.get(node);
    if (typeof value === 'bigint' && value >= min && value <= max) return Number(value);
    const found = literal === undefined ? `${node.text} is ${value}` : `not ${node.text}`;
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
    throw new Mistake('bad-value', span, `${what} must be ${choices.join(' or ')}, not '${value}'`);
  }

  /** A number of which only some values are built so far. */
  supportedNumber(node: Node, what: string, supported: readonly number[]): number {
    const value = this.number(node, what, 1, 2 ** 16);
    if (supported.includes(value)) return value;
    throw unsupported(`${what} ${value}`, node.span, `use ${supported.join(' or ')}`);
  }
}

function paramValue(form: Form, overrides: Overrides): bigint | string {
  const [name, given] = exactly(form, 'a name', 'a default value') as [Atom, Node];
  const number = given.kind === 'atom' ? parseNumber(given.text) : undefined;
  const byDefault = number ?? asName(given, 'a number or a word').text;
  if (!Object.hasOwn(overrides, name.text)) return byDefault;
  const text = String(overrides[name.text]).trim();
  const value = number === undefined ? /^[A-Za-z_][\w.]*$/.exec(text)?.[0] : parseNumber(text);
  if (value !== undefined) return value;
  throw new UsageError(
    `--set ${name.text}=${text}: expected ${number === undefined ? 'a word' : 'a whole number'}`,
  );
}
