import { MAX_WORD, SmvError } from './parse.js';

/** What the types of an operator's arguments are. Only a word has a width. */
interface Argument {
  readonly width?: number;
  /** Of a number that is written out. */
  readonly value?: unknown;
}

function sameAmong(operator: string, args: readonly Argument[]): number | undefined {
  if (args.some(({ width }) => width !== args[0].width))
    throw new SmvError(`expected words of one width for '${operator}'`);
  return args[0].width;
}

function resultOf(operator: string, args: readonly Argument[]): number | undefined {
  const [a, b, c] = args;
  const word = ({ width }: Argument): number => {
    if (width === undefined) throw new SmvError(`expected a word for '${operator}'`);
    return width;
  };
  const plain = (others: readonly Argument[]): undefined => {
    if (others.some(({ width }) => width)) throw new SmvError(`expected no word for '${operator}'`);
  };
  switch (operator) {
    case '!':
    case '&':
    case '|':
    case 'xor':
    case '+':
    case '-':
      return sameAmong(operator, args);
    case '<<':
    case '>>':
      // NuSMV refuses a shift that may go beyond the width.
      if (2 ** word(b) - 1 > word(a) && !(Number(b.value) <= word(a)))
        throw new SmvError('expected a shift by no more than the width');
      return word(a);
    case '::':
      return word(a) + word(b);
    case 'bits':
      if (!(Number(c.value) <= Number(b.value) && Number(b.value) < word(a)))
        throw new SmvError('expected bits that the word has');
      return Number(b.value) - Number(c.value) + 1;
    case 'extend':
      if (args.length !== 2 || typeof b.value !== 'number')
        throw new SmvError('expected extend(word, number)');
      return word(a) + b.value;
    case 'word1':
      return plain(args) ?? 1;
    case 'bool':
      if (word(a) !== 1) throw new SmvError("expected a word of one bit for 'bool'");
      return undefined;
    case 'element':
      if (2 ** word(a) > args.length - 1) throw new SmvError('expected an index that stays within its array');
      return b.width;
    case 'case':
      plain(args.filter((_, at) => at % 2 === 0));
      return sameAmong(
        operator,
        args.filter((_, at) => at % 2 === 1),
      );
    case '->':
    case 'mod':
    case 'count':
      return plain(args);
    default:
      sameAmong(operator, args);
      return undefined;
  }
}

/** The width of an operator's result, if that is a word. */
export function widthOf(operator: string, args: readonly Argument[]): number | undefined {
  const width = resultOf(operator, args);
  if (width !== undefined && width > MAX_WORD) throw new SmvError(`expected at most ${MAX_WORD} bits`);
  return width;
}
