import { isSpace } from '../../templates/sim/runtime/text.js';
import type { Diagnostics } from './diagnostics.js';
import type { SourceFile, Span } from './source.js';

export interface Token {
  readonly kind: '(' | ')' | 'atom' | 'string' | 'unclosed string';
  readonly text: string;
  readonly span: Span;
  /** For the first token of a line, how many characters precede it there. */
  readonly indent?: number;
}

/** Where the string that opens at `start` has its closing quote, or else where its line ends. */
function stringEnd(text: string, start: number): number {
  let at = start + 1;
  while (at < text.length && text[at] !== '"' && text[at] !== '\n') {
    at += text[at] === '\\' && at + 1 < text.length && text[at + 1] !== '\n' ? 2 : 1;
  }
  return at;
}

/** The brackets, atoms and strings of a file. */
export function tokenize(file: SourceFile, diagnostics: Diagnostics): Token[] {
  const { text } = file;
  const tokens: Token[] = [];
  let [at, lineStart, depth] = [0, 0, 0];
  let startsLine = true;
  const add = (kind: Token['kind'], start: number, content = text.slice(start, at)): void => {
    const indent = startsLine ? start - lineStart : undefined;
    tokens.push({ kind, text: content, span: { file, start, end: at }, indent });
    startsLine = false;
  };

  while (at < text.length) {
    const start = at;
    const character = text[at++];
    if (character === '\n') [lineStart, startsLine] = [at, true];
    if (character === ',' || isSpace(character)) continue;
    const isForeignComment = text.startsWith('//', start) || (character === ';' && depth <= 0);
    if (character === '#' || isForeignComment) {
      while (at < text.length && text[at] !== '\n') at++;
      if (isForeignComment)
        diagnostics.error('syntax', { file, start, end: at }, "a comment starts with '#'", { subject: '#' });
    } else if (character === '"') {
      const end = stringEnd(text, start);
      const isClosed = text[end] === '"';
      at = end + Number(isClosed);
      add(
        isClosed ? 'string' : 'unclosed string',
        start,
        text.slice(start + 1, end).replace(/\\(["\\])/g, '$1'),
      );
    } else if (character === '(' || character === ')') {
      depth += character === '(' ? 1 : -1;
      add(character, start);
    } else {
      while (at < text.length && !'(),"#'.includes(text[at]) && !isSpace(text[at])) at++;
      add('atom', start);
    }
  }
  return tokens;
}
