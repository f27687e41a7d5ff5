import { quote, suggest, type Fault, type Span } from './errors.js';
import type { Vocabulary } from './names.js';
import { scatter } from './operands.js';
import type { Writing } from './writings.js';

export const PREFIX = /^(\[[^\]]*\]|\([^)]*\))/;

/** What stands in brackets before a mnemonic. */
export interface Prefix {
  /** In lower case, and without spaces. */
  readonly spelling: string;
  readonly span: Span;
}

/** A statement's prefix, and its text with spaces in that place, so that offsets hold. */
export function splitPrefix(text: string): { prefix: Prefix; text: string } | undefined {
  const written = PREFIX.exec(text)?.[0];
  if (written === undefined) return undefined;
  const { length } = written;
  return {
    prefix: { spelling: written.replace(/\s/g, '').toLowerCase(), span: { start: 0, end: length } },
    text: ' '.repeat(length) + text.slice(length),
  };
}

/** The bits that a prefix, or the lack of one, sets in an instruction. */
export function prefixBits(
  { instruction, mask, match }: Writing,
  given: Prefix | undefined,
  vocabulary: Vocabulary,
): number | Fault {
  const { prefix } = instruction;
  const { spelling = '', span } = given ?? {};
  if (prefix?.type.kind !== 'name') return given ? { message: 'this instruction takes no prefix', span } : 0;
  const names = vocabulary.set(prefix.type.set);
  const value = names.values.get(spelling);
  if (value === undefined) {
    const message = `expected ${names.describe()}, found ${quote(spelling)}`;
    return { message, span, hint: () => suggest(spelling, names.values.keys()) };
  }
  const bits = scatter(BigInt(value), prefix.fields);
  if (((bits ^ match) & mask & scatter(-1n, prefix.fields)) === 0) return bits;
  return {
    message: given ? 'this instruction does not take this prefix' : 'this instruction needs a prefix',
    span,
  };
}
