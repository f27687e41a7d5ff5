import type { ProgramImage, Segment, Stretch } from '../image.js';
import { LIMITS, mebibytes } from '../limits.js';
import { formatRange } from '../segments.js';
import { encodeBundles } from './bundling.js';
import { fail, quote } from './errors.js';
import type { Layout, Piece } from './layout.js';
import type { Section } from './sections.js';

/** Sections that follow one another and become one segment. */
interface Group {
  readonly address: number;
  readonly executable: boolean;
  readonly sections: Section[];
  stored: number;
  size: number;
}

function groupSections(sections: readonly Section[]): Group[] {
  const groups: Group[] = [];
  for (const section of sections) {
    const executable = section.kind === 'code';
    let group = groups.at(-1);
    if (group?.executable !== executable || section.fixedAddress !== undefined) {
      group = { address: section.address, executable, sections: [], stored: 0, size: 0 };
      groups.push(group);
    }
    group.sections.push(section);
    group.size = section.address + section.size - group.address;
    if (section.kind !== 'zeros') group.stored = group.size;
  }
  return groups;
}

/** Reports what makes the image impossible to build, and then stops. */
function checkExtent(
  { pieces, problems, target }: Layout,
  sections: readonly Section[],
  stored: number,
): void {
  const stop = (piece: Piece | undefined, message: string) => {
    if (piece) problems.report(piece.statement, { message, fatal: true });
  };
  const { wordSize } = target.syntax;
  const beyond = pieces.find((piece) => piece.size > 0 && piece.address + piece.size > 2 ** wordSize);
  stop(beyond, `this goes past the end of the ${wordSize}-bit address space`);
  if (stored > LIMITS.imageBytes) {
    const loaded = pieces.filter((piece) => piece.section.kind !== 'zeros');
    const largest = loaded.reduce((a, b) => (b.size > a.size ? b : a));
    stop(largest, `the image would hold ${mebibytes(stored)}; the limit is ${mebibytes(LIMITS.imageBytes)}`);
  }
  const describe = ({ name, address, size }: Section) => `${quote(name)} (${formatRange(address, size)})`;
  const sorted = [...sections].sort((a, b) => a.address - b.address);
  sorted.slice(1).forEach((section, index) => {
    const below = sorted[index];
    if (below.address + below.size <= section.address) return;
    const first = pieces.find((piece) => piece.section === section && piece.size > 0);
    stop(first, `section ${describe(section)} overlaps ${describe(below)}`);
  });
}

function writePiece(layout: Layout, piece: Piece, segment: Segment | undefined, bundled?: number[]): void {
  const { measure, value, content } = piece.behaviour;
  // The layout passed over their faults, since a later pass might have cured them.
  measure?.(layout.siteOf(piece));
  value?.(layout.siteOf(piece));
  const bytes = bundled ?? content?.(layout.siteOf(piece)) ?? [];
  if (!segment || bytes.length > piece.size || bytes.every((byte) => byte === 0)) return;
  if (piece.section.kind === 'zeros') {
    fail(
      `section ${quote(piece.section.name)} holds only zeros`,
      undefined,
      () => 'put this in .data or .text',
    );
  }
  const end = piece.address + piece.size - segment.address;
  const start = end - piece.size + (piece.size % bytes.length);
  segment.bytes.set(bytes, start);
  for (let done = bytes.length; start + done < end; done *= 2) {
    segment.bytes.copyWithin(start + done, start, Math.min(start + done, end - done));
  }
}

function stretchesOf({ pieces }: Layout): Stretch[] {
  const stretches: Stretch[] = [];
  const stored = pieces.filter(
    ({ section, size, behaviour }) => section.kind === 'code' && size > 0 && !behaviour.isPadding,
  );
  let section: Section | undefined;
  for (const piece of stored.sort((a, b) => a.address - b.address)) {
    const mode = piece.behaviour.isCode ? piece.setting.mode : undefined;
    if (piece.section !== section || stretches.at(-1)?.mode !== mode)
      stretches.push({ address: piece.address, mode });
    ({ section } = piece);
  }
  return stretches;
}

/** Writes the pieces of a settled layout, and reports the faults that remain. */
export function emitImage(layout: Layout): ProgramImage {
  const sections = layout.sections.inOrder().filter((section) => section.size > 0);
  const groups = groupSections(sections);
  checkExtent(
    layout,
    sections,
    groups.reduce((sum, group) => sum + group.stored, 0),
  );
  const segmentOf = new Map<Section, Segment>();
  const segments = groups.map(({ address, size, executable, stored, sections }) => {
    const segment = { address, bytes: new Uint8Array(stored), size, executable };
    for (const section of sections) segmentOf.set(section, segment);
    return segment;
  });
  const bundled = encodeBundles(layout);
  for (const piece of layout.pieces) {
    layout.problems.attempt(piece.statement, () =>
      writePiece(layout, piece, segmentOf.get(piece.section), bundled.get(piece)),
    );
  }
  const { syntax, resetAddress, mappingSymbols } = layout.target;
  const symbols = layout.symbols.exported(syntax);
  const functions = new Set([...layout.symbols.functions].filter((name) => symbols.has(name)));
  // A program starts in the mode of its first instruction, whether or not that is called a function.
  const start = symbols.get('_start') ?? resetAddress;
  const stretches = syntax.modes || mappingSymbols ? stretchesOf(layout) : undefined;
  const mode = stretches?.filter(({ address }) => address <= start).at(-1)?.mode ?? 0;
  return {
    entry: (start | mode) >>> 0,
    segments,
    symbols,
    ...(functions.size > 0 && { functions }),
    ...(stretches && { stretches }),
  };
}
