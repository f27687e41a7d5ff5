import { Mistake, type Diagnostics } from './diagnostics.js';
import { LIMITS } from './limits.js';
import { joinSpans, type SourceFile, type Span } from './source.js';
import { tokenize, type Token } from './tokens.js';

export interface Atom {
  readonly kind: 'atom';
  readonly text: string;
  readonly span: Span;
}

export interface Quoted {
  readonly kind: 'string';
  readonly text: string;
  readonly span: Span;
}

export interface List {
  readonly kind: 'list';
  readonly items: readonly Node[];
  readonly span: Span;
}

export type Node = Atom | Quoted | List;

export interface FileContents {
  readonly nodes: readonly Node[];
  /** The words of forms that were dropped because their brackets or quotes do not pair up. */
  readonly lostWords: readonly string[];
}

/** The bracket whose form the indentation shows to have ended without a `)`. */
function leftOpen(tokens: readonly Token[]): Token {
  const open: Token[] = [];
  let suspect: Token | undefined;
  for (const token of tokens) {
    const { indent, kind } = token;
    if (kind === '(' && indent !== undefined)
      suspect ??= open.findLast((bracket) => bracket.indent !== undefined && bracket.indent >= indent);
    if (kind === '(') open.push(token);
    else if (kind === ')') open.pop();
  }
  return suspect ?? open.at(-1)!;
}

/** The first fault in how brackets and quotes pair up. */
function pairingFault(tokens: readonly Token[]): Mistake | undefined {
  let depth = 0;
  let lastClosed: Token | undefined;
  let closedEarly: Token | undefined;
  for (const token of tokens) {
    const { kind, span } = token;
    if (kind === 'unclosed string')
      return new Mistake('syntax', span, 'this string is not closed on its line');
    if (kind !== ')' && depth === 0) closedEarly ??= lastClosed;
    if (kind === '(') depth++;
    if (kind !== ')') continue;
    if (--depth === 0) lastClosed = token;
    if (depth >= 0) continue;
    return new Mistake('syntax', span, "this ')' closes nothing", {
      hint: `remove a ')' or add a '('`,
      related: closedEarly && { message: 'the form ends here, though more follows', span: closedEarly.span },
    });
  }
  if (depth === 0) return undefined;
  return new Mistake('syntax', leftOpen(tokens).span, "this '(' is never closed", { hint: "add a ')'" });
}

/** Splits before each `(` at the margin, which most likely starts a form whatever the brackets say. */
function paragraphs(tokens: readonly Token[]): Token[][] {
  const margin = tokens.find(({ kind }) => kind === '(')?.indent ?? 0;
  const found: Token[][] = [[]];
  for (const token of tokens) {
    if (token.kind === '(' && token.indent !== undefined && token.indent <= margin) found.push([]);
    found.at(-1)!.push(token);
  }
  return found;
}

function nest(tokens: readonly Token[]): Node[] {
  const nodes: Node[] = [];
  const open: { bracket: Span; items: Node[] }[] = [];
  const add = (node: Node): unknown => (open.at(-1)?.items ?? nodes).push(node);
  for (const { kind, text, span } of tokens) {
    if (kind === '(') {
      if (open.push({ bracket: span, items: [] }) > LIMITS.nesting)
        throw new Mistake('limit', span, `brackets nest more than ${LIMITS.nesting} deep`);
    } else if (kind === ')') {
      const { bracket, items } = open.pop()!;
      add({ kind: 'list', items, span: joinSpans(bracket, span) });
    } else {
      add({ kind: kind === 'atom' ? 'atom' : 'string', text, span });
    }
  }
  return nodes;
}

/** Reads a file as a sequence of bracketed forms. */
export function readForms(file: SourceFile, diagnostics: Diagnostics): FileContents {
  const tokens = tokenize(file, diagnostics);
  if (!pairingFault(tokens)) return { nodes: nest(tokens), lostWords: [] };
  const sound: Token[][] = [];
  const lost: Token[][] = [];
  for (const paragraph of paragraphs(tokens)) {
    const fault = pairingFault(paragraph);
    if (fault) diagnostics.fail(fault);
    (fault ? lost : sound).push(paragraph);
  }
  return { nodes: nest(sound.flat()), lostWords: lost.flat().map(({ text }) => text) };
}
