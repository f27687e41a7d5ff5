import { LIMITS, mebibytes } from '../limits.js';
import { isSpace } from '../text.js';
import { Cursor, NAME_SOURCE } from './cursor.js';
import type { Dialect } from './dialect.js';

/** A label, a directive, an assignment or an instruction, without comments. */
export interface Statement {
  readonly text: string;
  /** Where it starts in the source; for an expanded statement, where its model does. */
  readonly offset: number;
  readonly isLabel: boolean;
  /** Arguments were substituted, so that columns no longer match the source. */
  readonly expanded?: boolean;
  /** The outermost use of a macro that it came from. */
  readonly call?: Statement;
  /** The directive of the dialect that it stands for, which ends as it does. */
  readonly written?: string;
}

/** The first word of a statement in lower case, and a cursor after it. */
export function openStatement({ text }: Statement): { head: string; cursor: Cursor } {
  const cursor = new Cursor(text);
  return { head: cursor.optionalName()?.toLowerCase() ?? '', cursor };
}

/** Where the string or character literal that opens at `start` ends. Neither passes the end of a line. */
export function endOfLiteral(text: string, start: number): number {
  const within = (index: number) => index < text.length && text[index] !== '\n';
  const after = (index: number) => index + (text[index] === '\\' && within(index + 1) ? 2 : 1);
  let index = start + 1;
  if (text[start] === '"') while (within(index) && text[index] !== '"') index = after(index);
  else if (within(index)) index = after(index);
  if (text[start] === "'" && text[start + 1] === '\\') {
    const digits = /^[\da-f]{1,2}'/i.exec(text.slice(index, index + 3));
    if (digits) index += digits[0].length - 1;
  }
  return text[index] === text[start] ? index + 1 : index;
}

const LABEL = new RegExp(`(?:${NAME_SOURCE}|\\d+) *:`, 'y');

/** A statement of its own, which puts the instructions on either side in one bundle. */
export const JOIN = '||';
const DIRECTIVE_OR_ASSIGNMENT = new RegExp(`^(\\.|${NAME_SOURCE} *=)`);

/** The length of the statement that some text starts with. In brackets and in directives, `||` is the operator. */
function lengthBeforeJoin(text: string): number {
  if (text.startsWith(JOIN)) return JOIN.length;
  if (DIRECTIVE_OR_ASSIGNMENT.test(text)) return text.length;
  for (let [index, depth] = [0, 0]; index < text.length;) {
    const character = text[index];
    if (depth <= 0 && text.startsWith(JOIN, index)) return index;
    depth += Number('(['.includes(character)) - Number(')]'.includes(character));
    index = character === '"' || character === "'" ? endOfLiteral(text, index) : index + 1;
  }
  return text.length;
}

export interface Split {
  /** One more than the limit, if the source has too many. */
  readonly statements: Statement[];
  /** Where and why the rest of the source cannot be split. */
  readonly stop?: { readonly offset: number; readonly message: string };
}

/** Splits source into statements. Comments and odd spaces become plain spaces, so that offsets hold. */
export function splitStatements(source: string, dialect: Dialect): Split {
  const statements: Statement[] = [];
  const { comments, hashComments, ordinary } = dialect;
  let text = '';
  let offset = 0;
  let lineIsBlank = true;
  const finish = (nextOffset: number) => {
    const cursor = new Cursor(text);
    while (!cursor.atEnd() && statements.length <= LIMITS.statements) {
      const start = cursor.position;
      const label = cursor.match(LABEL);
      if (label === undefined)
        cursor.position = dialect.hasBundles ? start + lengthBeforeJoin(text.slice(start)) : text.length;
      const own = (label?.slice(0, -1) ?? text.slice(start, cursor.position)).trimEnd();
      statements.push({ text: own, offset: offset + start, isLabel: label !== undefined });
    }
    [text, offset] = ['', nextOffset];
  };
  const hashStartsComment = (index: number) =>
    lineIsBlank ||
    hashComments === 'anywhere' ||
    (hashComments === 'before a space' && isSpace(source[index + 1] ?? ' '));
  const startsComment = (index: number) =>
    // A backslash makes the mark part of a macro's argument.
    (source[index - 1] !== '\\' && comments.some((mark) => source.startsWith(mark, index))) ||
    (source[index] === '#' ? hashStartsComment(index) : source.startsWith('//', index));

  for (let index = 0; index < source.length && statements.length <= LIMITS.statements;) {
    const character = source[index];
    let end = index + 1;
    if (startsComment(index)) {
      end = source.indexOf('\n', index);
      if (end < 0) break;
    } else if (character === '\n' || (character === ';' && !dialect.semicolonInOperands)) {
      finish(end);
      lineIsBlank = character === '\n';
    } else if (source.startsWith('/*', index)) {
      end = source.indexOf('*/', index + 2) + 2;
      if (end === 1) return { statements, stop: { offset: index, message: 'this comment has no end' } };
      text += ' '.repeat(end - index);
    } else if (character !== ' ' && isSpace(character)) {
      while (end < source.length && source[end] !== '\n' && isSpace(source[end])) end++;
      text += ' '.repeat(end - index);
    } else {
      ordinary.lastIndex = index;
      if (character === '"' || character === "'") end = endOfLiteral(source, index);
      else if (ordinary.test(source)) end = ordinary.lastIndex;
      const taken = source.slice(index, end);
      lineIsBlank &&= taken.trim() === '';
      text += taken;
    }
    if (text.length > LIMITS.statementCharacters) {
      const message = `a statement may have at most ${mebibytes(LIMITS.statementCharacters)} of text`;
      return { statements, stop: { offset, message } };
    }
    index = end;
  }
  finish(source.length);
  return { statements };
}
