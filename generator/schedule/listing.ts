import { layOut } from '../../templates/sim/runtime/assembler/assembler.js';
import { commentMark, Dialect } from '../../templates/sim/runtime/assembler/dialect.js';
import type { Layout, Piece } from '../../templates/sim/runtime/assembler/layout.js';
import type { Statement } from '../../templates/sim/runtime/assembler/statements.js';
import type { ProgramImage, ProgramTarget } from '../../templates/sim/runtime/image.js';

/** A statement, once macros, repeats and conditions are carried out. */
export interface Line {
  readonly statement: Statement;
  /** What it adds to the layout. */
  readonly pieces: readonly Piece[];
  /** The comments and blank lines right above it, and the comment on its own line. */
  readonly above: readonly string[];
  readonly beside?: string;
}

export interface Listing {
  readonly lines: readonly Line[];
  readonly layout: Layout;
  readonly image: ProgramImage;
}

/** The comments between two statements. What else lies there, such as a macro's definition, is left out with its own. */
function commentsIn(gap: string, marks: readonly string[]): { beside?: string; above: string[] } {
  const isComment = (text: string): boolean =>
    marks.some((mark) => text.startsWith(mark)) || /^\/\*(?:(?!\*\/).)*\*\/$/.test(text);
  const [first, ...lines] = gap.split('\n');
  const rest = lines.slice(0, -1).map((line) => line.trimEnd());
  const last = rest.findLastIndex((line) => line !== '' && !isComment(line.trim()) && !/^ *#/.test(line));
  const beside = first.replace(/^ *:/, '').trim();
  return { beside: isComment(beside) ? beside : undefined, above: rest.slice(last + 1) };
}

/** Assembles a program, and keeps the statements that it comes to. */
export function readListing(source: string, target: ProgramTarget, file: string): Listing {
  const text = source.replace(/^\ufeff/, '').replace(/\r\n?/g, '\n');
  const starts: { statement: Statement; first: number }[] = [];
  const dialect = new Dialect(target.syntax);
  let partsLeft = 0;
  const { layout, image } = layOut(text, target, file, (statement, { pieces }) => {
    if (partsLeft-- > 0) return;
    // A directive of the dialect may stand for several, and is kept as it was written.
    const written = { ...statement, text: statement.written ?? statement.text };
    partsLeft = statement.written ? dialect.rewrite(written)!.length - 1 : 0;
    starts.push({ statement: written, first: pieces.length });
  });

  const marks = [commentMark(target.syntax), ...dialect.comments, '//'];
  const gaps = [...starts, undefined].map((next, at) => {
    const [before, after] = [starts[at - 1]?.statement, next?.statement];
    if (before?.expanded || after?.expanded) return commentsIn('', marks);
    const gap = text.slice(before ? before.offset + before.text.length : 0, after?.offset);
    return commentsIn(before ? gap : `\n${gap}`, marks);
  });
  const lines = starts.map(({ statement, first }, at) => ({
    statement,
    // The literal pools that are still open at the end have the statements of their last users.
    pieces: layout.pieces
      .slice(first, starts[at + 1]?.first)
      .filter((piece) => piece.statement.offset === statement.offset),
    above: gaps[at].above,
    beside: gaps[at + 1].beside,
  }));
  return { lines, layout, image };
}

/** The piece of a statement that is an instruction or a pseudo-instruction. */
export function codeOf({ pieces: [piece] }: Line): Piece | undefined {
  return piece?.behaviour.isCode && piece.size > 0 ? piece : undefined;
}
