import { bundleConflict, chooseWords, describeConflict, joinWords } from '../bundles.js';
import { fromBytes, toBytes } from '../bytes.js';
import { fail, quote } from './errors.js';
import { LABEL, type Layout, type Piece } from './layout.js';
import type { Statement } from './statements.js';

export function addJoin({ joins, pieces }: Layout, statement: Statement): void {
  if (joins.has(pieces.length)) fail("'||' needs an instruction before it");
  joins.set(pieces.length, statement);
}

/** Whether a `||` stands between two instructions. An instruction with a mistake has been reported already. */
function isSound({ pieces, problems }: Layout, order: number, join: Statement): boolean {
  const [before, after] = [pieces[order - 1], pieces[order]] as (Piece | undefined)[];
  const isInstruction = (piece?: Piece) => piece?.behaviour.isCode || piece?.behaviour.isFaulty;
  const label = [before, after].find((piece) => piece?.behaviour === LABEL);
  if (label) {
    problems.report(label.statement, {
      message: `the label ${quote(label.statement.text)} is inside a bundle`,
      hint: () => "put it before the bundle's first instruction, which has no '||'",
    });
  } else if (!isInstruction(before) || (after && before?.section !== after.section)) {
    problems.report(join, { message: "'||' needs an instruction before it" });
  } else if (!isInstruction(after)) {
    problems.report(join, { message: "'||' needs an instruction after it" });
  } else return true;
  return false;
}

/** The words that a piece may become. Undefined if it has a mistake. */
function choicesOf(layout: Layout, piece: Piece): number[] | undefined {
  const { littleEndian, instructions } = layout.target.syntax;
  return layout.problems.attempt(piece.statement, () => {
    const site = layout.siteOf(piece);
    const usual = piece.behaviour.content?.(site);
    if (!usual) return undefined;
    const alike = piece.behaviour.encodings!(site).filter(
      ({ length }) => length === piece.size && length === instructions[0].bytes,
    );
    if (alike.length === 0)
      fail('this stands for several instructions, so it cannot be in a bundle with others');
    return alike.map((bytes) => fromBytes(bytes, 0, bytes.length, littleEndian));
  });
}

/** Blames the first operation that cannot join those before it, whichever units they take. */
function reportConflict(
  { target, problems }: Layout,
  bundle: readonly Piece[],
  choices: readonly number[][],
): void {
  const { syntax } = target;
  const at = choices.findIndex((_, last) => !chooseWords(syntax, choices.slice(0, last + 1)));
  const earlier = chooseWords(syntax, choices.slice(0, at))!;
  const nameOf = (position: number) => {
    const { statement } = bundle[position];
    const line = problems.lineOf(statement.call ?? statement);
    return position === at ? 'this' : `${quote(statement.text.replace(/\s+/g, ' '))} (line ${line})`;
  };
  const causes = choices[at].flatMap((word) => bundleConflict(syntax, [...earlier, word]) ?? []);
  const [message = 'no way was found to fit this into its bundle', ...others] = new Set(
    causes.map((cause) => describeConflict(cause, nameOf)),
  );
  problems.report(bundle[at].statement, {
    message,
    hint: () => (others.length > 0 ? `encoded otherwise, ${others.join('; or ')}` : undefined),
  });
}

/** The bytes of the instructions that share a bundle. Where one has several encodings, those are taken that fit together. */
export function encodeBundles(layout: Layout): Map<Piece, number[]> {
  const { pieces, joins, target } = layout;
  const { syntax } = target;
  const bundles: Piece[][] = [];
  for (const [order, join] of joins) {
    if (!isSound(layout, order, join)) continue;
    if (bundles.at(-1)?.at(-1) !== pieces[order - 1]) bundles.push([pieces[order - 1]]);
    bundles.at(-1)!.push(pieces[order]);
  }
  const encoded = new Map<Piece, number[]>();
  for (const bundle of bundles) {
    const choices = bundle.map((piece) => choicesOf(layout, piece));
    if (!choices.every((words) => words !== undefined)) continue;
    const words = chooseWords(syntax, choices);
    if (!words) reportConflict(layout, bundle, choices);
    joinWords(syntax.bundles!, words ?? []).forEach((word, at) =>
      encoded.set(bundle[at], toBytes(word, bundle[at].size, syntax.littleEndian)),
    );
  }
  return encoded;
}
