import { hex } from '../../../templates/sim/runtime/text.js';
import { ref, slice } from '../../model/expr/build.js';
import type { Expr } from '../../model/expr/expr.js';
import { inContext, type DecodeTree } from '../../model/isa/decoder.js';
import { placed } from '../../model/isa/lengths.js';
import type { Action } from '../../model/isa/types.js';
import { portsOf } from '../../model/netlist/netlist.js';
import { camelCase, constantCase, Scope } from '../names.js';
import { cacheLayout } from './decode-cache.js';
import { literal, Printer } from './expression.js';
import { isRare } from './ordinary.js';
import { RARE, type Symbols } from './symbols.js';

const printer = new Printer(({ name }) => ({ text: name }));

function treeView(tree: DecodeTree, symbols: Symbols): object {
  if (tree.kind === 'leaves') {
    const leaves = tree.leaves.map(({ operation, mask }) => ({
      op: symbols.action(operation),
      test:
        mask !== 0 &&
        `(word & ${hex(mask)}) === ${literal(placed(operation.encoding, symbols.machine.isa).match & mask)}`,
    }));
    return { leaves, mayMiss: leaves.every(({ test }) => test) };
  }
  return {
    bits: printer.number(slice(symbols.machine.isa.leaves.word, tree.low, tree.width)),
    cases: tree.cases.map(({ value, tree: subtree }) => ({
      value: `0b${value.toString(2).padStart(tree.width, '0')}`,
      ...treeView(subtree, symbols),
    })),
  };
}

export function decodeView(symbols: Symbols): object {
  const { isa, decoder, pipeline } = symbols.machine;
  const traits = Object.entries(portsOf(pipeline.netlist, 'decode')[0].results).flatMap(([name, net]) => {
    const { actions } = pipeline.netlist.nets.get(net)!;
    return actions ? [{ name, actions }] : [];
  });
  const { places, extraWords } = symbols.packed;
  const cache = cacheLayout(symbols);
  const functions = new Scope(['decodeOp', 'decodeOperation']);
  const contextBits = decoder.context.reduce((sum, { width }) => sum + width, 0);
  const withContext = inContext(decoder, ref('', 'context', contextBits));
  const print = (expr: Expr): string => printer.number(withContext(expr));
  const stepped = isa.operations.filter(({ steps }) => steps.length > 0);
  const inWord = (word: number) => traits.filter(({ name }) => places.get(name)!.word === word);
  const traitsOf = (action: Action, word: number): string[] =>
    [
      ...(word === 0 && !pipeline.wide && isRare(action, isa) ? [RARE] : []),
      ...inWord(word)
        .filter(({ actions }) => actions.has(action))
        .map(({ name }) => symbols.trait(name)),
    ].map((name) => `Trait.${name}`);

  return {
    ops: decoder.actions.map((action) => symbols.action(action)),
    traitWords: ['traits', ...extraWords].map((name, word) => ({
      table: constantCase(name),
      entry: word > 0 && symbols.entry(name),
      traits: inWord(word).map((trait) => ({
        name: symbols.trait(trait.name),
        bit: places.get(trait.name)!.bit,
      })),
      ops: decoder.actions.map((action) => ({
        name: symbols.action(action),
        traits: traitsOf(action, word).join(' | ') || '0',
      })),
    })),
    illegal: symbols.action(decoder.illegal),
    opMask: literal(2 ** decoder.actionBits - 1),
    rare: { name: RARE, bit: decoder.actionBits },
    hasContext: contextBits > 0,
    modes: isa.modes.map(({ name }, number) => ({
      function:
        isa.modes.length > 1
          ? functions.fresh(camelCase(`decode_${name}`))
          : contextBits > 0
            ? 'decodeOperation'
            : 'decodeOp',
      tree: treeView(decoder.trees[number], symbols),
    })),
    step: stepped.length > 0 && print(isa.leaves.step),
    stepped: stepped.map((operation) => ({
      op: symbols.action(operation),
      steps: operation.steps.toReversed().map(({ first, action }) => ({ first, op: symbols.action(action) })),
    })),
    entrySize: cache.entrySize,
    entryBits: cache.entryBits,
    pcShift: cache.pcShift,
    spread: cache.spread,
    entryParts: cache.fields.map((name) => symbols.entry(name)),
    fields: cache.results.map(({ name, choices }) => ({
      entry: symbols.entry(name),
      function: functions.fresh(camelCase(`decode_${name}`)),
      special: choices.slice(0, -1).map(({ decoded, actions }) => ({
        ops: actions.map((action) => symbols.action(action)),
        value: print(decoded),
      })),
      usual: print(choices.at(-1)!.decoded),
    })),
    fetchFaults: decoder.fetchFaults.map(({ when, action }, number) => ({
      test: printer.boolean(when),
      op: symbols.action(action),
      number: number + 1,
    })),
  };
}
