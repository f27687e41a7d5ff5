import { ProgramError, type ProgramImage, type ProgramTarget } from './image.js';
import { LIMITS, mebibytes } from './limits.js';
import { joinRuns, type Run } from './segments.js';
import { formatPlace, isSpace } from './text.js';

const BYTE_DIGITS = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));
const ROWS_IN_BLOCK = 4096;

/** `$readmemh` text for any image: a row of the memory a line, and `@` rows counted from the reset address. */
export function formatHex(image: ProgramImage, { syntax, memory, resetAddress }: ProgramTarget): string {
  const { rowBytes } = memory;
  const space = 2 ** syntax.wordSize;
  // What lies below the reset address wraps around to the last rows, so a segment across it is cut in two.
  const runs = image.segments.flatMap(({ address, bytes }) => {
    const below = Math.max(0, Math.min(bytes.length, resetAddress - address));
    return [
      { address: address - resetAddress + space, bytes: bytes.subarray(0, below) },
      { address: address - resetAddress + below, bytes: bytes.subarray(below) },
    ];
  });
  const blocks: string[] = [];
  for (const { address, bytes } of joinRuns(runs, rowBytes)) {
    blocks.push(`@${(address / rowBytes).toString(16)}\n`);
    for (let at = 0; at < bytes.length;) {
      const rows: string[] = [];
      for (; at < bytes.length && rows.length < ROWS_IN_BLOCK; at += rowBytes) {
        let row = '';
        for (let index = 0; index < rowBytes; index++) {
          row += BYTE_DIGITS[bytes[at + (syntax.littleEndian ? rowBytes - 1 - index : index)]];
        }
        rows.push(row);
      }
      blocks.push(`${rows.join('\n')}\n`);
    }
  }
  return blocks.join('');
}

interface Token {
  readonly isAddress: boolean;
  readonly digits: string;
  readonly offset: number;
  readonly length: number;
}

class HexReader {
  constructor(
    private readonly text: string,
    private readonly file: string,
    private readonly target: ProgramTarget,
  ) {}

  read(): Run[] {
    const { syntax, memory, resetAddress } = this.target;
    const { values, allBytes, lowestIndex } = this.#survey();
    const rowBytes = allBytes ? 1 : memory.rowBytes;
    if (values * rowBytes > LIMITS.imageBytes) {
      throw new ProgramError(`${this.file} holds more than ${mebibytes(LIMITS.imageBytes)}`);
    }
    // objcopy writes bytes with their own addresses, not their distance from the reset address.
    const base = allBytes && memory.rowBytes > 1 && lowestIndex >= resetAddress ? 0 : resetAddress;
    const space = 2 ** syntax.wordSize;
    const bytes = new Uint8Array(values * rowBytes);
    const starts: { address: number; at: number }[] = [];
    let [index, at, expected] = [0, 0, -1];
    for (const token of this.#tokens()) {
      if (token.isAddress) index = parseInt(token.digits, 16);
      if (index * rowBytes >= space)
        this.#fail(token, `this is past the end of the ${syntax.wordSize}-bit address space`);
      if (token.isAddress) continue;
      const address = (base + index++ * rowBytes) % space;
      if (address !== expected) starts.push({ address, at });
      if (starts.length > LIMITS.hexRuns)
        this.#fail(token, `there are more than ${LIMITS.hexRuns} runs of addresses`);
      this.#store(token, bytes.subarray(at, at + rowBytes));
      [at, expected] = [at + rowBytes, address + rowBytes];
    }
    return joinRuns(
      starts.map(({ address, at }, run) => ({ address, bytes: bytes.subarray(at, starts.at(run + 1)?.at) })),
    );
  }

  #survey() {
    let [values, allBytes, lowestIndex] = [0, true, Infinity];
    for (const { isAddress, digits } of this.#tokens()) {
      if (isAddress) lowestIndex = Math.min(lowestIndex, parseInt(digits, 16));
      else {
        if (lowestIndex === Infinity) lowestIndex = 0;
        values++;
        allBytes &&= digits.length === 2;
      }
    }
    return { values, allBytes, lowestIndex };
  }

  #store(token: Token, row: Uint8Array): void {
    const digits = token.digits.replace(/^0+/, '').padStart(2 * row.length, '0');
    if (digits.length > 2 * row.length) {
      this.#fail(
        token,
        `this value is wider than a row of ${this.target.memory.name}, which has ${8 * row.length} bits`,
      );
    }
    for (let index = 0; index < row.length; index++)
      row[index] = parseInt(digits.slice(2 * index, 2 * index + 2), 16);
    if (this.target.syntax.littleEndian) row.reverse();
  }

  *#tokens(): Generator<Token> {
    const { text } = this;
    const word = /@?[0-9a-fA-F][0-9a-fA-F_]*/y;
    for (let offset = 0; offset < text.length;) {
      word.lastIndex = offset;
      const found = word.exec(text)?.[0] ?? '';
      const end = offset + found.length;
      if (found && (end === text.length || text[end] === '/' || isSpace(text[end]))) {
        yield {
          isAddress: found[0] === '@',
          digits: found.replace(/[@_]/g, ''),
          offset,
          length: found.length,
        };
        offset = end;
      } else if (isSpace(text[offset])) offset++;
      else if (text.startsWith('//', offset)) offset = text.indexOf('\n', offset) + 1 || text.length;
      else if (text.startsWith('/*', offset)) {
        const close = text.indexOf('*/', offset + 2);
        offset = close >= 0 ? close + 2 : this.#fail({ offset, length: 2 }, 'this comment has no end');
      } else {
        const [wrong] = text.slice(offset, offset + 40).split(/\s/);
        const advice = /^0x/i.test(wrong) ? "; leave out the '0x'" : '';
        this.#fail(
          { offset, length: wrong.length },
          `expected hexadecimal digits, found '${wrong}'${advice}`,
        );
      }
    }
  }

  #fail({ offset, length }: Pick<Token, 'offset' | 'length'>, message: string): never {
    const { text, file } = this;
    let [line, start] = [1, 0];
    for (let end = text.indexOf('\n'); end >= 0 && end < offset; end = text.indexOf('\n', start)) {
      [line, start] = [line + 1, end + 1];
    }
    const [sourceLine] = text.slice(start).split('\n', 1);
    throw new ProgramError(
      formatPlace({ file, line, column: offset - start + 1, length, sourceLine }, `error: ${message}`),
    );
  }
}

/** Reads `$readmemh` text. If every value has two digits they are bytes, otherwise rows of the memory. */
export function readHex(text: string, file: string, target: ProgramTarget): ProgramImage {
  const runs = new HexReader(text, file, target).read();
  const segments = runs.map((run) => ({ ...run, size: run.bytes.length, executable: true }));
  return { entry: target.resetAddress, segments, symbols: new Map() };
}
