import type { Element, Tally } from './elements.js';

/** Twice the number of a node, and one more for its inverse. Node 0 is the constant. */
export type Bit = number;
export type Word = readonly Bit[];

export const [LOW, HIGH] = [0, 1];

interface Node {
  readonly element?: Element;
  readonly count: number;
  readonly tally: Tally;
  inputs: Word;
}

export function inverse(bit: Bit): Bit {
  return bit ^ 1;
}

export function isFixed(bit: Bit): boolean {
  return bit <= HIGH;
}

function pair(a: number, b: number): number {
  return a * 2 ** 26 + b;
}

/** Logic bit by bit. As in synthesis, constants fold, equal gates are one, and what nothing uses costs nothing. */
export class Gates {
  /** Where new nodes are counted. */
  tally: Tally = {};
  private readonly nodes: Node[] = [{ count: 0, tally: {}, inputs: [] }];
  private readonly ands = new Map<number, Bit>();
  private readonly xors = new Map<number, Bit>();
  private readonly muxes = new Map<Bit, Map<number, Bit>>();

  node(element: Element | undefined, inputs: Word, count = 1, tally = this.tally): Bit {
    return 2 * (this.nodes.push({ element, count, tally, inputs }) - 1);
  }

  /** Bits of which nothing is known. */
  unknown(width: number, inputs: Word = []): Bit[] {
    return Array.from({ length: width }, () => this.node(undefined, inputs));
  }

  /** Closes a loop: a flip-flop is made before its input. */
  feed(bit: Bit, input: Bit): void {
    this.nodes[bit >> 1].inputs = [input];
  }

  and(a: Bit, b: Bit): Bit {
    if (a > b) return this.and(b, a);
    if (a === LOW || a === inverse(b)) return LOW;
    return a === HIGH || a === b ? b : this.shared(this.ands, pair(a, b), 'gate', [a, b]);
  }

  or(a: Bit, b: Bit): Bit {
    return inverse(this.and(inverse(a), inverse(b)));
  }

  any(bits: Word): Bit {
    return bits.reduce((a, b) => this.or(a, b), LOW);
  }

  xor(a: Bit, b: Bit): Bit {
    if (a > b) return this.xor(b, a);
    const [first, second, flip] = [a & ~1, b & ~1, (a ^ b) & 1];
    if (first === second) return flip;
    return (
      flip ^ (first === LOW ? second : this.shared(this.xors, pair(first, second), 'xor', [first, second]))
    );
  }

  mux(when: Bit, a: Bit, b: Bit, element: Element = 'mux'): Bit {
    if (when === HIGH || a === b) return a;
    if (when === LOW) return b;
    if (isFixed(a)) return a === HIGH ? this.or(when, b) : this.and(inverse(when), b);
    if (isFixed(b) || when & 1) return this.mux(inverse(when), b, a, element);
    if (a === inverse(b)) return this.xor(when, b);
    if (!this.muxes.has(when)) this.muxes.set(when, new Map());
    return this.shared(this.muxes.get(when)!, pair(a, b), element, [when, a, b]);
  }

  /** Adds each node that the roots need to its tally. */
  count(roots: Word): void {
    const isUsed = new Uint8Array(this.nodes.length);
    const open = [...roots];
    while (open.length > 0) {
      const number = open.pop()! >> 1;
      if (isUsed[number]) continue;
      isUsed[number] = 1;
      const { element, count, tally, inputs } = this.nodes[number];
      if (element) tally[element] = (tally[element] ?? 0) + count;
      for (const input of inputs) open.push(input);
    }
  }

  private shared(known: Map<number, Bit>, key: number, element: Element, inputs: Word): Bit {
    let bit = known.get(key);
    if (bit === undefined) known.set(key, (bit = this.node(element, inputs)));
    return bit;
  }
}
