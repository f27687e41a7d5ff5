import {
  AlreadyReported,
  duplicate,
  Mistake,
  unknownName,
  unsupported,
  type Diagnostics,
} from './diagnostics.js';
import { LIMITS } from './limits.js';
import type { Atom, Node, Quoted } from './reader.js';
import type { Span } from './source.js';
import { keywordMeant } from './spelling.js';

/** A list that starts with a word: `(keyword argument…)`. */
export interface Form {
  readonly head: Atom;
  /** The head in lower case, as keywords match in any case. */
  readonly keyword: string;
  readonly args: readonly Node[];
  readonly span: Span;
}

const NAME = /^[A-Za-z_][\w.]{0,127}$/;

export function isEllipsis(text: string): boolean {
  return /^(\.{3,}|…)$/.test(text);
}

export function leftOut(span: Span): Mistake {
  return new Mistake('syntax', span, "'...' leaves something out", {
    hint: 'a spec must be complete: fill it in or remove it',
    subject: '...',
  });
}

/** Text to quote in a message, with what cannot be seen spelt out. */
export function visible(text: string): string {
  const spelt = (character: string): string => `\\u{${character.codePointAt(0)!.toString(16)}}`;
  return text.slice(0, 40).replace(/\p{C}/gu, spelt);
}

export function unexpected(node: Node, expected: string, hint?: string): Mistake {
  if (node.kind === 'atom' && isEllipsis(node.text)) return leftOut(node.span);
  const found = node.kind === 'atom' ? `'${visible(node.text)}'` : `a ${node.kind}`;
  return new Mistake('syntax', node.span, `expected ${expected}, found ${found}`, {
    hint: /^'['‘“„]/.test(found) ? 'a string stands between plain double quotes' : hint,
  });
}

export function asForm(node: Node, expected = 'a form such as (keyword …)'): Form {
  if (node.kind !== 'list') throw unexpected(node, expected);
  const [head, ...args] = node.items;
  if (head?.kind !== 'atom') throw unexpected(head ?? node, expected);
  const keyword = head.text.toLowerCase();
  return { head, keyword: keyword === 'behaviour' ? 'behavior' : keyword, args, span: node.span };
}

export function asName(node: Node, expected = 'a name'): Atom {
  if (node.kind !== 'atom' || !NAME.test(node.text))
    throw unexpected(node, expected, 'a name is a letter or _, then up to 127 letters, digits, _ and .');
  return node;
}

export function asString(node: Node, expected = 'a quoted string'): Quoted {
  if (node.kind !== 'string') throw unexpected(node, expected);
  return node;
}

export function isKeyword(node: Node | undefined, keyword: string): boolean {
  return node?.kind === 'atom' && node.text.toLowerCase() === keyword;
}

export function argument(form: Form, index: number, what: string): Node {
  const node = form.args.at(index);
  if (!node) throw new Mistake('missing', form.span, `(${form.head.text} …) needs ${what}`);
  return node;
}

/** The arguments of a form that takes exactly those described. */
export function exactly(form: Form, ...described: string[]): Node[] {
  if (form.args.length > described.length) throw unexpected(form.args[described.length], "')'");
  return described.map((what, index) => argument(form, index, what));
}

/** Names, which may be grouped in brackets to no effect: `a b` or `(a, b)`. */
export function flatten(nodes: readonly Node[]): Node[] {
  return nodes.flatMap((node) => (node.kind === 'list' ? flatten(node.items) : [node]));
}

/** Every word of some nodes, however deep. */
export function wordsOf(nodes: readonly Node[]): string[] {
  return flatten(nodes).flatMap((node) => (node.kind === 'list' ? [] : [node.text]));
}

/** Reads decimal, `0x` and `0b` numbers, with `_` between digits. */
export function parseNumber(text: string): bigint | undefined {
  const match = /^(-?)(0x[\da-f][\da-f_]*|0b[01][01_]*|\d[\d_]*)$/i.exec(text);
  if (!match || text.length > 200) return undefined;
  return (match[1] ? -1n : 1n) * BigInt(match[2].replaceAll('_', ''));
}

export interface AttributeRules {
  readonly single: readonly string[];
  readonly repeated?: readonly string[];
  /** Attributes of the papers' language that are refused by name. */
  readonly unbuilt?: readonly string[];
}

/** The `(keyword …)` lists inside a declaration. */
export class Attributes {
  private readonly forms: Form[] = [];
  /** Whether an attribute was refused, which may well be the one that seems to be missing. */
  readonly isIncomplete: boolean;

  constructor(
    private readonly owner: Form,
    nodes: readonly Node[],
    { single, repeated = [], unbuilt = [] }: AttributeRules,
    diagnostics: Diagnostics,
  ) {
    const known = [...single, ...repeated];
    const read = diagnostics.each(nodes, (node) => {
      const form = asForm(node, 'an attribute such as (keyword value)');
      const { head } = form;
      if (unbuilt.includes(form.keyword))
        throw unsupported(`(${head.text} …) on ${owner.head.text}`, head.span);
      const keyword = known.includes(form.keyword) ? form.keyword : keywordMeant(form.keyword, known);
      if (keyword !== form.keyword) diagnostics.fail(unknownName('attribute', head.text, head.span, known));
      if (keyword === undefined) throw new AlreadyReported();
      const earlier = this.get(keyword);
      if (earlier && single.includes(keyword)) throw duplicate(`(${keyword} …)`, head.span, earlier.span);
      this.forms.push({ ...form, keyword });
    });
    this.isIncomplete = read.length < nodes.length;
  }

  get(keyword: string): Form | undefined {
    return this.forms.find((form) => form.keyword === keyword);
  }

  all(keyword: string): Form[] {
    return this.forms.filter((form) => form.keyword === keyword);
  }

  /** The one value of an attribute, if it is given. */
  value(keyword: string): Node | undefined {
    const form = this.get(keyword);
    return form && exactly(form, 'a value')[0];
  }

  required(keyword: string): Node {
    const value = this.value(keyword);
    if (value) return value;
    if (this.isIncomplete) throw new AlreadyReported();
    throw new Mistake('missing', this.owner.head.span, `${this.owner.head.text} needs (${keyword} …)`);
  }
}

/** A pair whose ends may be lists, as in `((A B) C)`, as a pair for each way from one end to the other. */
export function pairsIn(node: Node): Node[] {
  if (node.kind !== 'list' || node.items.length !== 2) return [node];
  const [from, to] = node.items.map((end) =>
    end.kind === 'list' && end.items.length > 0 ? end.items.slice(0, LIMITS.units + 1) : [end],
  );
  return from.flatMap((first) => to.map((second) => ({ ...node, items: [first, second] })));
}
