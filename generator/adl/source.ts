import type { Place } from '../../templates/sim/runtime/text.js';

export interface SourceFile {
  readonly path: string;
  readonly text: string;
}

/** Characters `start` up to `end` of a file. */
export interface Span {
  readonly file: SourceFile;
  readonly start: number;
  readonly end: number;
}

export function joinSpans(first: Span, last: Span): Span {
  return { file: first.file, start: first.start, end: last.end };
}

export function spanText({ file, start, end }: Span): string {
  return file.text.slice(start, end);
}

/** The first place within a span where a word stands whole, or else all of the span. */
export function wordIn(span: Span, word: string): Span {
  const found = [...spanText(span).matchAll(/[\w.]+/g)].find(([text]) => text === word);
  if (!found) return span;
  const start = span.start + found.index;
  return { file: span.file, start, end: start + word.length };
}

export function placeOf({ file, start, end }: Span): Place {
  const before = file.text.slice(0, start).split('\n');
  const column = before[before.length - 1].length + 1;
  const lineEnd = file.text.indexOf('\n', start);
  return {
    file: file.path,
    line: before.length,
    column,
    length: end - start,
    sourceLine: file.text.slice(start - column + 1, lineEnd < 0 ? undefined : lineEnd),
  };
}
