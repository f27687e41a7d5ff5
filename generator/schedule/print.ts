import { inDialect } from '../../templates/sim/runtime/assembler/dialect.js';
import type { AssemblySyntax } from '../../templates/sim/runtime/syntax.js';
import type { Arrangement, Placed } from './arrangement.js';
import { isBlock, type Block, type Program } from './blocks.js';
import type { Line } from './listing.js';

/** A line of the scheduled assembly, and where it comes from. */
export interface Printed {
  readonly text: string;
  readonly line?: Line;
  readonly block?: Block;
  /** Of an instruction: the bytes that it was scheduled as. */
  readonly size?: number;
}

const INDENT = 8;
const COMMENT_COLUMN = 39;

function withComments(text: string, line: Line | undefined, origin: Omit<Printed, 'text'>): Printed[] {
  const { above = [], beside } = line ?? {};
  const own = beside ? `${text.padEnd(COMMENT_COLUMN)} ${beside}` : text;
  return [...above.map((comment) => ({ text: comment })), { ...origin, text: own }];
}

const indented = (text: string, mark = ''): string => mark.padStart(INDENT) + text;

function printLine(line: Line): Printed[] {
  const { text, isLabel } = line.statement;
  return withComments(isLabel ? `${text}:` : indented(text), line, { line });
}

function printBlock(block: Block, arrangement: Arrangement, syntax: AssemblySyntax): Printed[] {
  const { jump } = block;
  const print = (
    { item, text = item?.text ?? block.filler!.text }: Placed,
    position = 0,
    size = item?.size,
  ): Printed[] =>
    withComments(indented(text, position > 0 ? '|| ' : ''), item?.isFirst ? item.line : undefined, {
      line: item?.line,
      block,
      size,
    });
  const printAll = (bundles: Arrangement): Printed[] =>
    bundles.flatMap((bundle) => bundle.flatMap((one, at) => print(one, at)));
  const remarks = block.remarks.flatMap(printLine);
  if (!jump?.getsSlots) return [...remarks, ...printAll(arrangement)];

  const at = arrangement.findIndex(([{ item }]) => item === jump);
  const [body, slots, rest] = [
    arrangement.slice(0, at),
    arrangement.slice(at, at + 1 + block.openSlots),
    arrangement.slice(at + 1 + block.openSlots),
  ];
  const { piece } = jump.site;
  const setting = (word: string): Printed => ({ text: indented(inDialect(syntax, `.slots ${word}`)) });
  const own = slots[1][0].item
    ? [setting('keep'), ...printAll(slots), setting('fill')]
    : print(slots[0][0], 0, piece.address + piece.size - jump.address);
  return [...remarks, ...printAll(body), ...own, ...printAll(rest)];
}

export function printProgram(
  { parts }: Program,
  arrangements: ReadonlyMap<Block, Arrangement>,
  syntax: AssemblySyntax,
): Printed[] {
  return parts.flatMap((part) =>
    isBlock(part) ? printBlock(part, arrangements.get(part)!, syntax) : printLine(part),
  );
}
