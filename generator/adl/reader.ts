import { isSpace } from '../../templates/sim/runtime/text.js';
import type { Diagnostics } from './diagnostics.js';
import { LIMITS } from './limits.js';
import type { SourceFile, Span } from './source.js';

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

/** Yields the brackets, atoms and strings of a file. */
function* tokens(file: SourceFile, diagnostics: Diagnostics): Generator<Atom | Quoted> {
  const { text } = file;
  const quoted = /"((?:[^"\\\n]|\\.)*)("?)/y;
  let at = 0;
  while (at < text.length) {
    const start = at;
    const character = text[at++];
    if (character === ',' || isSpace(character)) continue;
    if (character === '#') {
      while (at < text.length && text[at] !== '\n') at++;
    } else if (character === '"') {
      quoted.lastIndex = start;
      const [whole, content, closed] = quoted.exec(text)!;
      at = start + whole.length;
      const span = { file, start, end: at };
      if (!closed) diagnostics.error('syntax', span, 'this string is not closed on its line');
      yield { kind: 'string', text: content.replace(/\\(["\\])/g, '$1'), span };
    } else {
      const isBracket = character === '(' || character === ')';
      while (!isBracket && at < text.length && !'(),"#'.includes(text[at]) && !isSpace(text[at])) at++;
      yield { kind: 'atom', text: text.slice(start, at), span: { file, start, end: at } };
    }
  }
}

function isBracket(token: Atom | Quoted, bracket: '(' | ')'): boolean {
  return token.kind === 'atom' && token.text === bracket;
}

/** Reads a file as a sequence of bracketed forms. */
export function readForms(file: SourceFile, diagnostics: Diagnostics): Node[] {
  const all = [...tokens(file, diagnostics)];
  const depthAtEnd = all.reduce(
    (depth, token) => Math.max(0, depth + Number(isBracket(token, '(')) - Number(isBracket(token, ')'))),
    0,
  );
  const forms: Node[] = [];
  const open: { bracket: Span; items: Node[] }[] = [];
  const abandonOpenForm = (): void => {
    if (open.length > 0) diagnostics.error('syntax', open[0].bracket, "this '(' is never closed");
    open.length = 0;
  };

  for (const token of all) {
    const { start, end } = token.span;
    if (isBracket(token, '(')) {
      // Where brackets are missing, one in the first column most likely starts the next form.
      if (depthAtEnd > 0 && file.text[start - 1] === '\n') abandonOpenForm();
      if (open.push({ bracket: token.span, items: [] }) > LIMITS.nesting) {
        diagnostics.error('limit', token.span, `brackets nest more than ${LIMITS.nesting} deep`);
        return forms;
      }
    } else if (isBracket(token, ')')) {
      const closed = open.pop();
      if (closed) {
        const span = { file, start: closed.bracket.start, end };
        (open.at(-1)?.items ?? forms).push({ kind: 'list', items: closed.items, span });
      } else {
        diagnostics.error('syntax', token.span, "this ')' closes nothing");
      }
    } else {
      (open.at(-1)?.items ?? forms).push(token);
    }
  }
  abandonOpenForm();
  return forms;
}
