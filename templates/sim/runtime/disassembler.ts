import { NAME_SOURCE } from './assembler/cursor.js';
import { encoderFor } from './assembler/encoder.js';
import { fromBytes } from './bytes.js';
import { decodeWord, instructionSizes, type Decoded } from './decode.js';
import type { ProgramImage, ProgramTarget, Segment } from './image.js';
import { inAddressOrder } from './segments.js';
import type { AssemblySyntax } from './syntax.js';
import { hex } from './text.js';

export interface ListingLine {
  readonly address: number;
  readonly bytes: Uint8Array;
  readonly label?: string;
  readonly text: string;
}

/** An instruction, a datum or a run of zeros. */
interface Chunk {
  readonly address: number;
  readonly bytes: Uint8Array;
  readonly decoded?: Decoded;
}

const SHORTEST_ZERO_RUN = 16;
const SYMBOL_NAME = new RegExp(`^${NAME_SOURCE}$`);

function dataText(syntax: AssemblySyntax, word: number, bytes: number, decoded?: Decoded): string {
  const directive = bytes === 1 ? '.byte' : bytes * 8 === syntax.wordSize ? '.word' : `.${bytes}byte`;
  return `${directive} ${hex(word, 2 * bytes)}${decoded ? ` # ${decoded.text()}` : ''}`;
}

/** One instruction, as text that assembles to the same word at any address. */
export function disassembleWord(syntax: AssemblySyntax, word: number): string {
  const unsigned = word >>> 0;
  const sizes = instructionSizes(syntax).filter((bytes) => unsigned < 256 ** bytes);
  for (const bytes of sizes) {
    const decoded = decodeWord(syntax, unsigned, bytes);
    if (decoded) return decoded.exact ? decoded.text() : dataText(syntax, unsigned, bytes, decoded);
  }
  return dataText(syntax, unsigned, sizes.at(0) ?? 4);
}

/** Cuts a segment up. Every address in `marks` starts a chunk, unless it lies within an instruction. */
function chunksOf(segment: Segment, syntax: AssemblySyntax, marks: ReadonlyMap<number, string>): Chunk[] {
  const { bytes, executable } = segment;
  const sizes = instructionSizes(syntax);
  const unit = executable ? sizes[0] : syntax.wordSize / 8;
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
      for (const size of executable ? sizes : []) {
        if (at + size > bytes.length) break;
        decoded ??= decodeWord(syntax, fromBytes(bytes, at, size, syntax.littleEndian), size);
      }
      while (length < unit && unmarked(length)) length++;
      length = decoded?.bytes ?? (length === unit ? unit : 1);
    }
    chunks.push({ address, bytes: bytes.subarray(at, at + Math.max(1, length)), decoded });
  }
  return chunks;
}

/** A name for each address that has a usable symbol. The entry point is `_start`, and nothing else is. */
function namesByAddress(image: ProgramImage, { syntax, resetAddress }: ProgramTarget): Map<number, string> {
  const nameSets = [...encoderFor(syntax).forms.nameSets.values()];
  const names = new Map<number, string>();
  if (image.entry !== resetAddress || image.symbols.get('_start') === image.entry)
    names.set(image.entry, '_start');
  for (const [name, address] of image.symbols) {
    const isRegister = nameSets.some(({ values }) => values.has(name.toLowerCase()));
    const usable = SYMBOL_NAME.test(name) && !isRegister && !/^(\.|_start|\.L_[0-9a-f]+)$/.test(name);
    if (usable && !names.has(address)) names.set(address, name);
  }
  return names;
}

/** Every stored byte of an image, in address order: code as instructions, the rest as data. */
export function disassemble(image: ProgramImage, target: ProgramTarget): ListingLine[] {
  const { syntax } = target;
  const labels = namesByAddress(image, target);
  const chunks = inAddressOrder(image.segments).flatMap((segment) => chunksOf(segment, syntax, labels));
  const starts = new Set(chunks.map(({ address }) => address));
  for (const { address, decoded } of chunks) {
    for (const distance of decoded?.exact ? decoded.distances : []) {
      const to = address + distance;
      if (starts.has(to) && !labels.has(to)) labels.set(to, `.L_${to.toString(16)}`);
    }
  }
  const textOf = ({ address, bytes, decoded }: Chunk) => {
    if (decoded?.exact)
      return decoded.text((distance) =>
        starts.has(address + distance) ? labels.get(address + distance) : undefined,
      );
    if (bytes.length > 4) return `.zero ${bytes.length}`;
    return dataText(syntax, fromBytes(bytes, 0, bytes.length, syntax.littleEndian), bytes.length, decoded);
  };
  return chunks.map((chunk) => {
    const label = labels.get(chunk.address);
    return { address: chunk.address, bytes: chunk.bytes, ...(label && { label }), text: textOf(chunk) };
  });
}

const INDENT = ' '.repeat(8);
const TEXT_WIDTH = 31;

function formatLine({ address, bytes, text }: ListingLine, syntax: AssemblySyntax): string {
  const digits = (value: number, count: number) => hex(value, count).slice(2);
  const word =
    bytes.length > 4 ? '' : digits(fromBytes(bytes, 0, bytes.length, syntax.littleEndian), 2 * bytes.length);
  const [code, ...remarks] = text.split(' # ');
  const comment = [`${digits(address, syntax.wordSize / 4)}:`, word, ...remarks].join(' ').trimEnd();
  return `${INDENT}${code.padEnd(TEXT_WIDTH)} # ${comment}`;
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
  for (const { address, bytes, size, executable } of inAddressOrder(image.segments)) {
    if (bytes.length > 0) open(executable ? '.text' : '.data', address);
    for (let listed = 0; listed < bytes.length; listed += lines[next++].bytes.length) {
      if (lines[next].label) output.push(`${lines[next].label}:`);
      output.push(formatLine(lines[next], target.syntax));
    }
    if (size === bytes.length) continue;
    open('.bss', address + bytes.length);
    output.push(`${INDENT}.zero ${size - bytes.length}`);
  }
  if (image.entry !== target.resetAddress && !lines.some(({ label }) => label === '_start')) {
    output.push(`${INDENT}.set _start, ${hex(image.entry)}`);
  }
  return output.map((line) => `${line}\n`).join('');
}
