import { binary, constant, extend, ref, resize, slice } from '../../../model/expr/build.js';
import type { Expr, Ref } from '../../../model/expr/expr.js';
import type { Action, RegisterFile } from '../../../model/isa/types.js';
import type { Machine } from '../../../model/machine.js';
import { DATA, NetlistBuilder } from '../../../model/netlist/builder.js';
import { portsOf, type Netlist, type Port } from '../../../model/netlist/netlist.js';
import { SET_WORD } from '../../../model/wide/store.js';

/** All but the sign bit, so that a word stays a small integer. */
const TRAITS_IN_WORD = 31;

/** An array of the simulator's that the hardware has in another form. */
export interface Lookup extends RegisterFile {
  /** What it starts with, if not zeros. */
  readonly contents?: readonly number[];
}

/**
 * The simulator looks up what hardware works out side by side. A table that is searched has an index, which gives for
 * each value the entries that hold it. Traits are bits of a word for each operation.
 */
export class Lookups {
  readonly all: Lookup[];
  private readonly indexes = new Map<RegisterFile, Lookup>();
  private readonly traitWords: Lookup[];
  private readonly traits = new Map<string, ReadonlySet<Action>>();

  constructor({ pipeline: { netlist }, decoder }: Machine) {
    for (const { file } of portsOf(netlist, 'search')) {
      const size = 2 ** file!.width * wordsOfSet(file!);
      if (!this.indexes.has(file!))
        this.indexes.set(file!, { name: `${file!.name}.holders`, size, width: SET_WORD, spellings: [] });
    }
    for (const { results } of portsOf(netlist, 'traits'))
      for (const [name, net] of Object.entries(results))
        this.traits.set(name, netlist.nets.get(net)!.actions!);
    const sets = [...this.traits.values()];
    this.traitWords = Array.from({ length: Math.ceil(sets.length / TRAITS_IN_WORD) }, (_, word) => {
      const own = sets.slice(word * TRAITS_IN_WORD, (word + 1) * TRAITS_IN_WORD);
      const contents = decoder.actions.map((action) =>
        own.reduce((bits, having, bit) => bits | (Number(having.has(action)) << bit), 0),
      );
      return { name: `traits${word}`, size: contents.length, width: TRAITS_IN_WORD, spellings: [], contents };
    });
    this.all = [...this.indexes.values(), ...this.traitWords];
  }

  indexOf(table: RegisterFile): Lookup | undefined {
    return this.indexes.get(table);
  }

  /** Puts reads of these arrays in place of the ports that they serve. */
  lower(base: Netlist): Netlist {
    const netlist = new NetlistBuilder(base);
    const names = [...this.traits.keys()];
    const read = ({ unit }: Port, file: RegisterFile, index: Expr, value: Ref): Ref => {
      netlist.blocks.push({
        kind: 'port',
        unit,
        primitive: 'queue',
        port: 'read',
        file,
        inputs: { index },
        results: { value },
      });
      return value;
    };
    for (const block of base.blocks) {
      if (block.kind === 'port' && block.port === 'search') {
        for (const [name, found] of Object.entries(block.results)) {
          const word = constant(Number(name.replace('found', '')), 32);
          read(block, this.indexOf(block.file!)!, placeInIndex(block.file!, block.inputs.key, word), found);
        }
      } else if (block.kind === 'port' && block.port === 'traits') {
        const words = this.traitWords.map((file) =>
          read(block, file, block.inputs.op, netlist.net(block.unit, file.name, file.width, DATA)),
        );
        for (const [name, net] of Object.entries(block.results)) {
          const number = names.indexOf(name);
          netlist.equation(
            'decode',
            net,
            slice(words[Math.floor(number / TRAITS_IN_WORD)], number % TRAITS_IN_WORD, 1),
          );
        }
      } else {
        netlist.blocks.push(block);
      }
    }
    return netlist;
  }
}

function wordsOfSet({ size }: RegisterFile): number {
  return Math.ceil(size / SET_WORD);
}

/** Where a table's index has one word of the set for a value. */
function placeInIndex(table: RegisterFile, value: Expr, word: Expr): Expr {
  const words = wordsOfSet(table);
  return words === 1
    ? value
    : binary('add', binary('shl', extend(value, 32), constant(Math.log2(words), 5)), word);
}

/** A leaf for the value that a write replaces. */
export function replacedValue({ file }: Port): Ref {
  return ref('$replaced', 'value', file!.width);
}

/** For a write to a table that has an index: the entry's bit, and the places of its old and its new value there. */
export function indexUpdate(
  { file, inputs: { index, value } }: Port,
  old: Expr,
): { bit: Expr; from: Expr; to: Expr } {
  const word = binary('lshr', extend(index, 32), constant(Math.log2(SET_WORD), 5));
  return {
    bit: binary('shl', constant(1, SET_WORD), resize(index, Math.min(index.width, Math.log2(SET_WORD)))),
    from: placeInIndex(file!, old, word),
    to: placeInIndex(file!, value, word),
  };
}
