import { chooseWords, demandOf } from '../../templates/sim/runtime/bundles.js';
import { fromBytes } from '../../templates/sim/runtime/bytes.js';
import type { AssemblySyntax } from '../../templates/sim/runtime/syntax.js';
import { groupBy } from '../model/group-by.js';
import { assemblySyntax } from '../model/isa/syntax.js';
import type { Placed } from './arrangement.js';
import type { Instruction, Instructions } from './instructions.js';
import type { Item } from './items.js';

interface Choices {
  readonly ways: readonly Placed[];
  readonly words: readonly number[];
  /** The same for items that ask the same of a bundle. */
  readonly key: string;
}

/** Any prefix, and the mnemonic. */
const HEAD = /^(?:\[[^\]]*\]|\([^)]*\))?\s*\S+/;

/** Equal for instructions that depend on others alike. */
function footprintOf({
  effects: { reads, results, accesses, isBarrier, mayRaise, jump },
}: Instruction): string {
  const written = results.map(({ register, latency }) => `${register} ${latency}`);
  return [reads.toSorted(), written.sort(), accesses.length, isBarrier, mayRaise, jump !== undefined].join(
    ';',
  );
}

/** Finds units for the items of a bundle, under the slot rules. */
export class Units {
  private readonly syntax: AssemblySyntax;
  private readonly choices = new Map<Item, Choices>();
  private readonly answers = new Map<string, boolean>();

  constructor(private readonly decoder: Instructions) {
    this.syntax = assemblySyntax(decoder.isa);
  }

  /** How many units could take an item. */
  freedomOf(item: Item): number {
    return this.choicesOf(item).ways.length;
  }

  fit(items: readonly Item[]): boolean {
    const key = items
      .map((item) => this.choicesOf(item).key)
      .sort()
      .join('|');
    if (!this.answers.has(key)) this.answers.set(key, this.wordsOf(items) !== undefined);
    return this.answers.get(key)!;
  }

  /** Items that fit, each on its unit. */
  assign(items: readonly Item[]): Placed[] {
    return this.wordsOf(items)!.map((word, at) => {
      const { ways, words } = this.choicesOf(items[at]);
      return ways[words.indexOf(word)];
    });
  }

  private wordsOf(items: readonly Item[]): number[] | undefined {
    return chooseWords(
      this.syntax,
      items.map((item) => this.choicesOf(item).words),
    );
  }

  private choicesOf(item: Item): Choices {
    if (!this.choices.has(item)) {
      const demandIn = ({ instructions: [{ word }] }: Placed): string => demandOf(this.syntax, word).join();
      const ways = groupBy(this.waysOf(item), demandIn).map(([way]) => way);
      const words = ways.map(({ instructions: [{ word }] }) => word);
      this.choices.set(item, { ways, words, key: ways.map(demandIn).sort().join(' ') });
    }
    return this.choices.get(item)!;
  }

  /** The unit that it is written for, and then all others that have the same line without a unit. */
  private waysOf(item: Item): Placed[] {
    const {
      text,
      site,
      address,
      instructions: [own],
    } = item;
    const encodingsOf = (line: string): number[][] =>
      site.encoder.encodings(line, { ...site.scope, here: address });
    const [head] = HEAD.exec(text)!;
    const { suffix = '' } = own.operation;
    const bare = head.toLowerCase().endsWith(suffix.toLowerCase())
      ? head.slice(0, head.length - suffix.length)
      : head;
    const operands = text.slice(head.length);
    const others = encodingsOf(bare + operands).flatMap((bytes) => this.decoder.decode(bytes, 0) ?? []);
    return [own, ...others]
      .filter((instruction) => footprintOf(instruction) === footprintOf(own))
      .map((instruction) => {
        const mnemonic = bare + (instruction.operation.suffix ?? '');
        const named =
          `${mnemonic.padEnd(text.length - operands.trimStart().length - 1)} ${operands.trimStart()}`.trimEnd();
        const takesUnit = encodingsOf(named).some(
          (bytes) => fromBytes(bytes, 0, bytes.length, this.syntax.littleEndian) === instruction.word,
        );
        return { item, text: takesUnit ? named : bare + operands, instructions: [instruction] };
      });
  }
}
