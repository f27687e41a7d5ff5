import { constant, equal, extend, isConstant, slice, TRUE } from '../../../model/expr/build.js';
import { bitsFor, type Expr } from '../../../model/expr/expr.js';
import type { RegisterFile } from '../../../model/isa/types.js';
import { commentText } from '../../names.js';
import { aligned } from '../../templates.js';
import { and } from '../formulas.js';
import { OBSERVER } from '../symbols.js';
import type { Case, Signal, Sort } from './control.js';
import { MARKS, type WideSymbols } from './symbols.js';

const TERMS_IN_LINE = 4;

function upTo(count: number): number[] {
  return Array.from({ length: count }, (_, at) => at);
}

/** A long chain of one operator, a few terms to a line. */
function chained(terms: readonly string[], operator: string): string {
  const lines = upTo(Math.ceil(terms.length / TERMS_IN_LINE)).map((line) =>
    terms.slice(line * TERMS_IN_LINE, (line + 1) * TERMS_IN_LINE).join(` ${operator} `),
  );
  return lines.join(`\n    ${operator} `);
}

/** How many bits of some words are set. */
export function onesIn(symbols: WideSymbols, words: readonly Expr[], width: number, user: string): string {
  const bits = words.flatMap((word) => upTo(word.width).map((at) => slice(word, at, 1)));
  return chained(
    bits.map((bit) => symbols.print(extend(bit, width), user)),
    '+',
  );
}

/** The module of a lane, or of what the lanes of a unit share. */
export class ScopeView {
  private readonly self: string;

  constructor(
    private readonly symbols: WideSymbols,
    scope: string,
  ) {
    this.self = symbols.instance(scope);
  }

  /** One signal, for the template `wide/signal`. */
  signal(signal: Signal): object {
    const { symbols } = this;
    const { net, facts, sort, block, logic } = signal;
    const about =
      facts.about ?? (block?.kind === 'selection' && block.outputs[0] === net ? block.about : undefined);
    return {
      name: symbols.net(net),
      type: symbols.typeOf(sort, net.width),
      about: about && commentText(about),
      isInput: logic.kind === 'input',
      ...this.logic(signal),
    };
  }

  private logic({ net, facts, sort, logic }: Signal): object {
    const { symbols, self } = this;
    switch (logic.kind) {
      case 'input':
        return {};
      case 'choice':
        return this.cases(logic.cases, sort);
      case 'register': {
        const held = logic.cases.at(-1)?.when === TRUE ? [] : [{ when: TRUE, value: net }];
        const initial =
          sort === 'mark' ? MARKS[0] : facts.initial && symbols.print(facts.initial, self, sort);
        return { isRegister: true, initial, ...this.cases([...logic.cases, ...held], sort) };
      }
      case 'decision':
        return {
          decision: {
            input: symbols.net(logic.input),
            stays: symbols.print(logic.stays, self),
            was: symbols.kept(net, 'was', self),
            kept: symbols.kept(net, 'kept', self),
          },
        };
      case 'stepped': {
        const [word, continues] = [symbols.net(logic.word), symbols.print(logic.continues, self)];
        const cases = [
          {
            when: and(continues, `${word} = first`),
            value: 'earlier',
            about: 'the mark goes with the last step',
          },
          { when: and(continues, `${word} = second`), value: 'between' },
          { when: 'TRUE', value: word },
        ];
        return { cases: aligned(cases, 'when') };
      }
      case 'fetched':
        return { value: symbols.qualified(OBSERVER, `mark_${logic.lane}`, self) };
      case 'result': {
        const isFirst = `${symbols.operand(logic.pc, self, 'mark')} = first`;
        return {
          value: and(isFirst, symbols.tracks([logic.slot], self), symbols.print(logic.isFinished, self)),
        };
      }
      case 'read': {
        const { table, index } = logic;
        if (!symbols.machine.isa.files.includes(table)) return this.read(table, index);
        const holds = symbols.qualified(symbols.instance(table), 'holds', self);
        return { value: and(symbols.isTracked(table, index, self), holds) };
      }
      case 'search': {
        const key = symbols.operand(logic.key, self);
        const entries = upTo(net.width).map((at) =>
          symbols.entry(logic.table, constant(logic.from + at, 32), self),
        );
        return { value: chained(entries.map((entry) => `word1(${entry} = ${key})`).reverse(), '::') };
      }
      case 'count':
        return { value: onesIn(symbols, [logic.bits], net.width, self) };
      default: {
        const places = upTo(logic.bits.width);
        const cases = (logic.kind === 'lowest' ? places : places.reverse()).map((place, at) => ({
          when: at === places.length - 1 ? TRUE : slice(logic.bits, place, 1),
          value: constant(place, net.width),
        }));
        return this.cases(cases, sort);
      }
    }
  }

  /** NuSMV would expand every definition behind an index, to see whether it is a constant. So this is a case. */
  private read(table: RegisterFile, index: Expr): object {
    const { symbols, self } = this;
    if (isConstant(index)) return { value: symbols.entry(table, index, self) };
    const cases = upTo(table.size).map((at) => {
      const place = constant(at, index.width);
      const when = at === table.size - 1 ? TRUE : equal(index, place);
      return { when: symbols.print(when, self), value: symbols.entry(table, place, self) };
    });
    return { cases: aligned(cases, 'when') };
  }

  private cases(cases: readonly Case[], sort: Sort): object {
    const { symbols, self } = this;
    const printed = cases.map(({ when, value, about }) => ({
      when: when.kind === 'mux' ? symbols.operand(when, self) : symbols.print(when, self),
      value: symbols.print(value, self, sort),
      about: about && commentText(about),
    }));
    return printed.length === 1 ? { value: printed[0].value } : { cases: aligned(printed, 'when') };
  }
}

/** The module of a field of a queue. Of two writes to an entry, the later counts. */
export function tableView(symbols: WideSymbols, table: RegisterFile) {
  const self = symbols.instance(table);
  const { sort, writes } = symbols.control.tables.get(table)!;
  const ports = writes.map(({ enable, index, value }, at) => ({
    at,
    enable: symbols.print(enable, self),
    place: symbols.print(index, self),
    value: symbols.print(value, self, sort),
  }));
  return {
    title: commentText(table.name),
    instance: self,
    last: table.size - 1,
    type: symbols.typeOf(sort, table.width),
    initial: sort === 'mark' && MARKS[0],
    ports,
    lastFirst: ports.toReversed(),
    entries: upTo(table.size).map((at) => ({
      at,
      place: symbols.print(constant(at, bitsFor(table.size)), self),
    })),
  };
}

/** The module of a register file: the bit of its tracked register. */
export function fileView(symbols: WideSymbols, file: RegisterFile) {
  const self = symbols.instance(file);
  const writes = symbols.control.tables.get(file)?.writes ?? [];
  return {
    title: commentText(file.name),
    instance: self,
    type: symbols.typeOf('bits', bitsFor(file.size)),
    writes: writes.toReversed().map(({ enable, index, value }) => ({
      when: and(symbols.print(enable, self), symbols.isTracked(file, index, self)),
      value: symbols.print(value, self, 'value'),
    })),
  };
}
