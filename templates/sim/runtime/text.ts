declare const TextDecoder: new (
  encoding: string,
  options?: { fatal: boolean },
) => { decode(bytes: Uint8Array): string };

/** Spaces that editors and web pages leave in text, and that look like a plain space or like nothing. */
const ODD_SPACE = /[\u00a0\u1680\u2000-\u200b\u202f\u205f\u3000\ufeff]/;

export function isSpace(character: string): boolean {
  return /\s/.test(character) || ODD_SPACE.test(character);
}

export function utf16Order(bytes: Uint8Array): 'utf-16le' | 'utf-16be' | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  // Without a mark, source text in UTF-16 still has a zero in nearly every other byte.
  const pairs = Math.min(bytes.length >> 1, 256);
  let lowOnly = 0;
  let highOnly = 0;
  for (let pair = 0; pair < pairs; pair++) {
    const [first, second] = [bytes[2 * pair], bytes[2 * pair + 1]];
    if (first !== 0 && second === 0) lowOnly++;
    if (first === 0 && second !== 0) highOnly++;
  }
  if (lowOnly > pairs * 0.8) return 'utf-16le';
  return highOnly > pairs * 0.8 ? 'utf-16be' : undefined;
}

function decodeBytes(bytes: Uint8Array): string {
  const order = utf16Order(bytes);
  if (order) return new TextDecoder(order).decode(bytes);
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    const marked = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf;
    return new TextDecoder('latin1').decode(bytes.subarray(marked ? 3 : 0));
  }
}

/** Reads UTF-8, UTF-16 or Latin-1, with or without a byte-order mark. Every line ends in `\n`. */
export function decodeText(bytes: Uint8Array): string {
  return decodeBytes(bytes).replace(/\r\n?/g, '\n');
}

export function hex(value: number, digits = 8): string {
  return `0x${value.toString(16).padStart(digits, '0')}`;
}

function editDistance(a: string, b: string): number {
  let beforeLast: number[] = [];
  let last = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let row = 1; row <= a.length; row++) {
    const current = [row];
    for (let column = 1; column <= b.length; column++) {
      const changed = last[column - 1] + (a[row - 1] === b[column - 1] ? 0 : 1);
      const swapped = row > 1 && column > 1 && a[row - 1] === b[column - 2] && a[row - 2] === b[column - 1];
      const shortest = Math.min(changed, last[column] + 1, current[column - 1] + 1);
      current.push(swapped ? Math.min(shortest, beforeLast[column - 2] + 1) : shortest);
    }
    [beforeLast, last] = [last, current];
  }
  return last[b.length];
}

/** The known name that `name` is most likely a typo of. A simulator has no dependencies, hence no library. */
export function nearestName(name: string, known: Iterable<string>): string | undefined {
  let best: string | undefined;
  let bestDistance = Math.max(2, Math.floor(name.length / 2)) + 1;
  for (const candidate of known) {
    if (Math.abs(candidate.length - name.length) >= bestDistance) continue;
    const distance = editDistance(name.toLowerCase(), candidate.toLowerCase());
    if (distance < bestDistance) [best, bestDistance] = [candidate, distance];
  }
  return best;
}

/** A place in a text file. Lines and columns count from 1. */
export interface Place {
  readonly file: string;
  readonly line: number;
  readonly column: number;
  readonly length: number;
  readonly sourceLine: string;
}

const EXCERPT_WIDTH = 160;

/** `file:line:column: heading`, then the source line with the place underlined. */
export function formatPlace(place: Place, heading: string): string {
  const skipped = Math.max(0, place.column - 1 - (EXCERPT_WIDTH * 3) / 4);
  const excerpt = place.sourceLine.slice(skipped, skipped + EXCERPT_WIDTH).replace(/\p{Cc}/gu, ' ');
  const indent = place.column - 1 - skipped;
  const underline = '^'.repeat(Math.max(1, Math.min(place.length, excerpt.length - indent)));
  return `${place.file}:${place.line}:${place.column}: ${heading}\n    ${excerpt}\n    ${' '.repeat(indent)}${underline}`;
}
