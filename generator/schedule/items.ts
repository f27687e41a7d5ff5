import { subexpressions, type Expression } from '../../templates/sim/runtime/assembler/expression.js';
import type { Layout, Piece, Site } from '../../templates/sim/runtime/assembler/layout.js';
import { inSequence, type Effects } from './effects.js';
import { encodeAt, expand, mentionsAddress, type Encoded } from './expansion.js';
import type { Instruction, Instructions } from './instructions.js';
import type { Line } from './listing.js';

/** What the scheduler moves: an instruction, or a pseudo-instruction whose words must stay together. */
export interface Item {
  readonly text: string;
  readonly line: Line;
  readonly site: Site;
  /** Whether it is the first of its line, and so has the comments. */
  readonly isFirst: boolean;
  /** Where the source has it. */
  readonly address: number;
  readonly size: number;
  readonly instructions: readonly Instruction[];
  readonly effects: Effects;
  /** Its operands. */
  readonly expressions: readonly Expression[];
  /** Whether its bytes depend on the layout. */
  readonly namesAddress: boolean;
  /** Whether the assembler puts delay slots after it. */
  readonly getsSlots: boolean;
}

const UNKNOWN: Effects = {
  parts: [],
  reads: [],
  results: [],
  accesses: [],
  sets: [],
  mayRaise: true,
  isBarrier: true,
  readsPc: false,
};

/** Whether the assembler makes up for its address, so that it means the same at another. */
export function isRelocatable({ site, text, address, expressions, line }: Item): boolean {
  if (expressions.flatMap(subexpressions).some(({ kind }) => kind === 'here')) return false;
  const [here, there] = [0, site.encoder.syntax.wordSize].map((shift) =>
    encodeAt(site, text, address + shift),
  );
  // Only a load from a literal pool cannot be encoded by itself.
  return here ? here.join() !== there?.join() : text === line.statement.text;
}

/** A statement's bytes, and whether the assembler added slots to them, which are then left out. */
function bareBytes(site: Site): { bytes: readonly number[]; getsSlots: boolean } {
  const { piece, encoder } = site;
  const bytes = piece.behaviour.content!(site);
  const mayFill = encoder.syntax.dialect?.slots && piece.setting.fillsSlots;
  const bare = (mayFill && encodeAt(site, piece.statement.text, piece.address)) || bytes;
  const getsSlots = bare.length < bytes.length && bare.every((byte, at) => byte === bytes[at]);
  return { bytes: getsSlots ? bare : bytes, getsSlots };
}

export function itemsOf(layout: Layout, line: Line, piece: Piece, decoder: Instructions): Item[] {
  const site = layout.siteOf(piece);
  const decode = (bytes: readonly number[]): Instruction[] | undefined =>
    decoder.decode(bytes, piece.setting.mode);
  const { bytes, getsSlots } = bareBytes(site);
  const whole = { text: piece.statement.text, bytes };
  // A jump within an expansion counts the lines after it.
  const isDivisible = decode(bytes)?.every(
    ({ effects }, at, all) => !effects.readsPc && (!effects.jump || at === all.length - 1),
  );
  const parts: Encoded[] = isDivisible
    ? expand(site, whole, piece.address, (own) => decode(own)?.length === 1)
    : [whole];
  let end = piece.address;
  return parts.map(({ text, bytes }, at) => {
    const instructions = decode(bytes) ?? [];
    const expressions = site.encoder.forms
      .candidates(text)
      .flatMap(({ given, doubtful }, rank) => (doubtful && rank > 0 ? [] : given))
      .flatMap(({ expression }) => (expression.kind === 'number' ? [] : expression));
    return {
      text,
      line,
      site,
      isFirst: at === 0,
      address: (end += bytes.length) - bytes.length,
      size: bytes.length,
      instructions,
      effects: instructions.length > 0 ? inSequence(instructions.map(({ effects }) => effects)) : UNKNOWN,
      expressions,
      namesAddress: expressions.some((expression) => mentionsAddress(site, expression)),
      getsSlots: getsSlots && at === parts.length - 1,
    };
  });
}
