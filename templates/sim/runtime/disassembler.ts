import { NAME_SOURCE } from './assembler/cursor.js';
import { commentMark, inDialect } from './assembler/dialect.js';
import { encoderFor } from './assembler/encoder.js';
import { JOIN } from './assembler/statements.js';
import { bundleConflict, continues } from './bundles.js';
import { fromBytes } from './bytes.js';
import { decodeWord, type Decoded } from './decode.js';
import type { ProgramImage, ProgramTarget } from './image.js';
import { inAddressOrder } from './segments.js';
import { partsOf, stretchesOf, type Part } from './stretches.js';
import { instructionSizes, type AssemblySyntax } from './syntax.js';
import { hex } from './text.js';

export interface ListingLine {
  readonly address: number;
  readonly bytes: Uint8Array;
  readonly label?: string;
  readonly text: string;
  /** For an instruction of a processor with modes, the name of its own. */
  readonly mode?: string;
}

/** An instruction, a datum or a run of zeros. */
interface Chunk {
  readonly address: number;
  readonly bytes: Uint8Array;
  readonly decoded?: Decoded;
  /** Absent from data. */
  readonly mode?: number;
  /** Whether it is in the bundle of the instruction before. */
  readonly isJoined?: boolean;
}

const SHORTEST_ZERO_RUN = 16;
const SYMBOL_NAME = new RegExp(`^${NAME_SOURCE}$`);

function dataText(syntax: AssemblySyntax, word: number, bytes: number, decoded?: Decoded): string {
  const directive = bytes === 1 ? '.byte' : bytes * 8 === syntax.wordSize ? '.word' : `.${bytes}byte`;
  return `${directive} ${hex(word, 2 * bytes)}${decoded ? ` ${commentMark(syntax)} ${decoded.text()}` : ''}`;
}

/** One instruction, as text that assembles to the same word there. With modes, the lowest bit of `pc` says which. One whose bundle goes on ends in `||`. */
export function disassembleWord(syntax: AssemblySyntax, word: number, pc = 0): string {
  const unsigned = word >>> 0;
  const sizes = instructionSizes(syntax, syntax.modes ? pc % 2 : 0).filter(
    (bytes) => unsigned < 256 ** bytes,
  );
  for (const bytes of sizes) {
    const decoded = decodeWord(syntax, unsigned, bytes, pc);
    if (!decoded) continue;
    if (!decoded.exact) return dataText(syntax, unsigned, bytes, decoded);
    return syntax.bundles && continues(syntax.bundles, word) ? `${decoded.text()} ${JOIN}` : decoded.text();
  }
  return dataText(syntax, unsigned, sizes.at(0) ?? 4);
}

/** Cuts a part of a segment up. Every address in `marks` starts a chunk, unless it lies within an instruction. */
function chunksOf(segment: Part, syntax: AssemblySyntax, marks: ReadonlyMap<number, string>): Chunk[] {
  const { bytes, mode } = segment;
  const sizes = mode === undefined ? [] : instructionSizes(syntax, mode);
  const unit = sizes.at(0) ?? syntax.wordSize / 8;
  const chunks: Chunk[] = [];
  for (let at = 0; at < bytes.length; at += chunks[chunks.length - 1].bytes.length) {
    const address = segment.address + at;
    const unmarked = (length: number) =>
      at + length < bytes.length && !(length > 0 && marks.has(address + length));
    let zeros = 0;
    while (unmarked(zeros) && bytes[at + zeros] === 0) zeros++;
    let decoded: Decoded | undefined;
    let length = 0;
    if (zeros >= SHORTEST_ZERO_RUN) length = zeros - (zeros % unit);
    else if (address % unit === 0) {
      for (const size of sizes) {
        if (at + size > bytes.length) break;
        decoded ??= decodeWord(
          syntax,
          fromBytes(bytes, at, size, syntax.littleEndian),
          size,
          address + mode!,
        );
      }
      while (length < unit && unmarked(length)) length++;
      length = decoded?.bytes ?? (length === unit ? unit : 1);
    }
    chunks.push({ address, bytes: bytes.subarray(at, at + Math.max(1, length)), decoded, mode });
  }
  return chunks;
}

/**
 * The chunks that `||` joins to the one before. Where it cannot, as in an illegal bundle or around a label, the words
 * that continue are left as data.
 */
function bundled(
  chunks: readonly Chunk[],
  syntax: AssemblySyntax,
  labels: ReadonlyMap<number, string>,
): Chunk[] {
  const { bundles, littleEndian } = syntax;
  if (!bundles) return [...chunks];
  const wordOf = ({ bytes }: Chunk) => fromBytes(bytes, 0, bytes.length, littleEndian);
  const goesOn = (chunk: Chunk) => chunk.decoded !== undefined && continues(bundles, wordOf(chunk));
  const groups: Chunk[][] = [];
  chunks.forEach((chunk, at) =>
    at > 0 && goesOn(chunks[at - 1]) ? groups.at(-1)!.push(chunk) : groups.push([chunk]),
  );
  return groups.flatMap((group) => {
    const canJoin =
      !goesOn(group.at(-1)!) &&
      group.every(({ decoded, address }, at) => decoded?.exact && (at === 0 || !labels.has(address))) &&
      !bundleConflict(syntax, group.map(wordOf));
    return group.map((chunk, at) => {
      if (canJoin) return { ...chunk, isJoined: at > 0 };
      return goesOn(chunk) ? { ...chunk, decoded: { ...chunk.decoded!, exact: false } } : chunk;
    });
  });
}

/** A name for each address that has a usable symbol. The entry point is `_start`, and nothing else is. */
function namesByAddress(image: ProgramImage, { syntax, resetAddress }: ProgramTarget): Map<number, string> {
  const { vocabulary } = encoderFor(syntax).forms;
  const withoutMode = (pc: number) => (syntax.modes ? pc - (pc % 2) : pc);
  const names = new Map<number, string>();
  if (image.entry !== resetAddress || image.symbols.get('_start') === image.entry)
    names.set(withoutMode(image.entry), '_start');
  const isFunction = ([name]: [string, number]) => Number(image.functions?.has(name) ?? false);
  for (const [name, value] of [...image.symbols].sort((a, b) => isFunction(b) - isFunction(a))) {
    const address = image.functions?.has(name) ? withoutMode(value) : value;
    const isRegister = vocabulary.has(name) || vocabulary.isReserved(name);
    const usable = SYMBOL_NAME.test(name) && !isRegister && !/^(\.|_start|\.L_[0-9a-f]+)$/.test(name);
    if (usable && !names.has(address)) names.set(address, name);
  }
  return names;
}

/** Every stored byte of an image, in address order: code as instructions, the rest as data. */
export function disassemble(image: ProgramImage, target: ProgramTarget): ListingLine[] {
  const { syntax } = target;
  const labels = namesByAddress(image, target);
  const stretches = stretchesOf(image, syntax);
  const chunks = inAddressOrder(image.segments)
    .flatMap((segment) => partsOf(segment, stretches))
    .flatMap((part) => bundled(chunksOf(part, syntax, labels), syntax, labels));
  const starts = new Set(chunks.flatMap(({ address, isJoined }) => (isJoined ? [] : [address])));
  for (const to of chunks.flatMap(({ decoded }) => decoded?.targets ?? []))
    if (starts.has(to) && !labels.has(to)) labels.set(to, `.L_${to.toString(16)}`);
  const textOf = ({ bytes, decoded }: Chunk) => {
    if (decoded?.exact) return decoded.text((to) => (starts.has(to) ? labels.get(to) : undefined));
    if (bytes.length > 4) return `.zero ${bytes.length}`;
    return dataText(syntax, fromBytes(bytes, 0, bytes.length, syntax.littleEndian), bytes.length, decoded);
  };
  return chunks.map((chunk) => {
    const { address, bytes, decoded } = chunk;
    const [label, mode] = [labels.get(address), decoded && syntax.modes?.[chunk.mode!]];
    const text = chunk.isJoined ? `${JOIN} ${textOf(chunk)}` : textOf(chunk);
    return { address, bytes, ...(label && { label }), text, ...(mode && { mode }) };
  });
}

const INDENT = ' '.repeat(8);
const TEXT_WIDTH = 31;

function formatLine({ address, bytes, text }: ListingLine, syntax: AssemblySyntax): string {
  const digits = (value: number, count: number) => hex(value, count).slice(2);
  const word =
    bytes.length > 4 ? '' : digits(fromBytes(bytes, 0, bytes.length, syntax.littleEndian), 2 * bytes.length);
  const mark = commentMark(syntax);
  const [code, ...remarks] = text.split(` ${mark} `);
  const comment = [`${digits(address, syntax.wordSize / 4)}:`, word, ...remarks].join(' ').trimEnd();
  // A `||` hangs in the margin.
  const indent = code.startsWith(JOIN) ? INDENT.slice(JOIN.length + 1) : INDENT;
  return `${(indent + code).padEnd(INDENT.length + TEXT_WIDTH)} ${mark} ${comment}`;
}

/** The lines that must precede disassembled instructions, for them to assemble to the same words. */
export function listingPreamble(syntax: AssemblySyntax): string[] {
  const { slots, variants = [] } = syntax.dialect ?? {};
  const directives = [
    ...(slots ? ['.slots keep'] : []),
    ...variants.slice(-1).map((name) => `.variant ${name}`),
  ];
  return directives.map((directive) => INDENT + inDialect(syntax, directive));
}

/** A listing of an image that assembles back to the same bytes at the same addresses, with the same entry. */
export function formatListing(image: ProgramImage, target: ProgramTarget): string {
  const lines = disassemble(image, target);
  const output: string[] = [];
  const uses = new Map<string, number>();
  const open = (name: string, address: number) => {
    const earlier = uses.get(name) ?? 0;
    uses.set(name, earlier + 1);
    const isDefault = output.length === 0 && address === target.resetAddress;
    if (output.length > 0) output.push('');
    output.push(INDENT + (earlier > 0 ? `.section ${name}.${earlier}` : name));
    if (!isDefault || image.segments.length > 1)
      output.push(`${INDENT}.address ${hex(address, target.syntax.wordSize / 4)}`);
  };
  let next = 0;
  let mode = target.syntax.modes?.[0];
  for (const { address, bytes, size, executable } of inAddressOrder(image.segments)) {
    if (bytes.length > 0) open(executable ? '.text' : '.data', address);
    for (let listed = 0; listed < bytes.length; listed += lines[next++].bytes.length) {
      const line = lines[next];
      const entryMode = line.label === '_start' && image.entry % 2 ? target.syntax.modes?.[1] : undefined;
      const wanted = line.mode ?? entryMode ?? mode;
      if (wanted !== mode) output.push(INDENT + inDialect(target.syntax, `.mode ${wanted}`));
      mode = wanted;
      if (entryMode) output.push(`${INDENT}.type _start, %function`);
      if (line.label) output.push(`${line.label}:`);
      output.push(formatLine(line, target.syntax));
    }
    if (size === bytes.length) continue;
    open('.bss', address + bytes.length);
    output.push(`${INDENT}.zero ${size - bytes.length}`);
  }
  if (image.entry !== target.resetAddress && !lines.some(({ label }) => label === '_start')) {
    output.push(`${INDENT}.set _start, ${hex(image.entry)}`);
  }
  return [...listingPreamble(target.syntax), ...output].map((line) => `${line}\n`).join('');
}
