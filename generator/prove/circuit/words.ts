import { ALWAYS, NEVER, not, type Gates, type Literal } from './gates.js';

/** Its bits, from the lowest. */
export type Word = readonly Literal[];

/** SMV's operators on unsigned words, as gates. Their arguments' widths have been checked. */
export class WordOperators {
  constructor(private readonly gates: Gates) {}

  constant(value: number, width: number): Word {
    return Array.from({ length: width }, (_, at) => ((value >>> at) & 1 ? ALWAYS : NEVER));
  }

  /** So many bits from `low` on, with zeros beyond both ends. */
  part(word: Word, low: number, width: number): Word {
    return Array.from({ length: width }, (_, at) => word[low + at] ?? NEVER);
  }

  /** A condition of a case is a word of one bit. */
  apply(operator: string, args: readonly Word[]): Word {
    const { gates } = this;
    const [a, b] = args;
    switch (operator) {
      case '!':
        return a.map(not);
      case '&':
        return a.map((bit, at) => gates.and(bit, b[at]));
      case '|':
        return a.map((bit, at) => gates.or(bit, b[at]));
      case 'xor':
        return a.map((bit, at) => this.differ(bit, b[at]));
      case '+':
        return this.sum(a, b, NEVER).slice(0, -1);
      case '-':
        return this.sum(a, b.map(not), ALWAYS).slice(0, -1);
      case '<<':
      case '>>':
        return b.reduce(
          (word, bit, at) =>
            this.choose(bit, this.part(word, (operator === '<<' ? -1 : 1) * 2 ** at, a.length), word),
          a,
        );
      case '::':
        return [...b, ...a];
      case 'element':
        return a.reduce(
          (words, bit) =>
            words.flatMap((word, at) => (at % 2 ? [this.choose(bit, word, words[at - 1])] : [])),
          args.slice(1),
        )[0];
      default: {
        let result = args.at(-1)!;
        for (let at = args.length - 4; at >= 0; at -= 2)
          result = this.choose(args[at][0], args[at + 1], result);
        return result;
      }
    }
  }

  test(operator: string, [a, ...others]: readonly Word[]): Literal {
    const { gates } = this;
    const [b] = others;
    const equal = (other: Word): Literal => not(gates.any(this.apply('xor', [a, other])));
    const atLeast = (x: Word, y: Word): Literal => this.sum(x, y.map(not), ALWAYS).at(-1)!;
    switch (operator) {
      case 'bool':
        return a[0];
      case '!=':
        return not(equal(b));
      case '<':
        return not(atLeast(a, b));
      case '>':
        return not(atLeast(b, a));
      case '<=':
        return atLeast(b, a);
      case '>=':
        return atLeast(a, b);
      default:
        return gates.any(others.map(equal));
    }
  }

  private differ(a: Literal, b: Literal): Literal {
    return this.gates.choose(a, not(b), b);
  }

  private choose(condition: Literal, then: Word, otherwise: Word): Word {
    return then.map((bit, at) => this.gates.choose(condition, bit, otherwise[at]));
  }

  /** With the carry as one more bit. */
  private sum(a: Word, b: Word, carried: Literal): Word {
    let carry = carried;
    const bits = a.map((bit, at) => {
      const differs = this.differ(bit, b[at]);
      const own = this.differ(differs, carry);
      carry = this.gates.choose(differs, carry, bit);
      return own;
    });
    return [...bits, carry];
  }
}
