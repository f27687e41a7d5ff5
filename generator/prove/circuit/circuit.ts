import { within, type FlatModel, type Formula, type Value, type Variable } from '../../verify/smv/flatten.js';
import { SmvError } from '../../verify/smv/parse.js';
import { allows, valuesOf } from '../../verify/smv/simulation.js';
import { ALWAYS, Gates, NEVER, not, type Literal } from './gates.js';
import { constant, flag, Operators, truthOf, type Values } from './values.js';
import { WordOperators, type Word } from './words.js';

const LONGEST_NUMBER = 7;

/** One bit of a variable. With no `init` it starts as either value, and with no `next` it is an input. */
export interface Bit {
  readonly init?: Literal;
  readonly next?: Literal;
}

interface Encoding {
  readonly bits: readonly Literal[];
  readonly values: Values;
  /** Whether the bits stand for a value. */
  readonly isLegal: Literal;
  readonly isSet: (value: Value, bit: number) => boolean;
}

/** A model as gates between the bits of one cycle and those of the next. */
export class Circuit {
  readonly gates = new Gates();
  readonly bits = new Map<Literal, Bit>();
  /** The variables that have no `init` or no `next`, with the bits that are set for each of their values; of a word, for a few. */
  readonly free: { bits: readonly Literal[]; codes: readonly Literal[][]; isInput: boolean }[] = [];
  /** What holds in every cycle: that bits stand for values, and all that is assumed. */
  readonly given: Literal[] = [];
  readonly assumed: Literal[] = [];
  /** When the text has no meaning. As in NuSMV, none may be possible in any state, reachable or not. */
  readonly faults: { readonly when: Literal; readonly message: string }[] = [];
  private readonly operators = new Operators(this.gates);
  private readonly onWords = new WordOperators(this.gates);
  private readonly words = new Map<Formula, Word>();
  private readonly encodings = new Map<Variable, Encoding>();
  private readonly encoded = new Map<Formula, Values>();

  constructor(readonly model: FlatModel) {
    for (const variable of model.variables.values()) this.encodings.set(variable, this.encode(variable));
    for (const [variable, { bits, values, isLegal, isSet }] of this.encodings) {
      const init = variable.init && this.assigned(variable, variable.init);
      const next = variable.isFrozen ? bits : variable.next && this.assigned(variable, variable.next);
      bits.forEach((bit, at) => this.bits.set(bit, { init: init?.[at], next: next?.[at] }));
      if (isLegal !== ALWAYS) this.given.push(isLegal);
      if (init && next) continue;
      if (variable.domain.kind === 'word') {
        // Short words are numbers, and random runs must often make two of them equal. Long ones are sets.
        for (const part of bits.length > LONGEST_NUMBER ? bits.map((bit) => [bit]) : [bits])
          this.free.push({
            bits: part,
            codes: [[], part.slice(0, 1), part.slice(1, 2), [...part]],
            isInput: !next,
          });
        continue;
      }
      const codes = [...values.keys()].map((value) => bits.filter((_, at) => isSet(value, at)));
      this.free.push({ bits, codes, isInput: !next });
    }
  }

  /** Leaves out the runs in which a condition ever fails. Some inputs must meet it in every state. */
  assume(condition: Literal): void {
    this.given.push(condition);
    this.assumed.push(condition);
  }

  /** When a condition holds. Text is read as if `main` had it. */
  condition(formula: Formula | string, place = 'a condition'): Literal {
    const resolved = typeof formula === 'string' ? this.model.formula(formula) : formula;
    return within(place, () => truthOf(this.values(resolved, place)));
  }

  /** The value of every variable, given those of the bits. */
  decodeAll(bitIsSet: (bit: Literal) => boolean): Record<string, Value> {
    const variables = [...this.model.variables.values()];
    return Object.fromEntries(variables.map((variable) => [variable.name, this.decode(variable, bitIsSet)]));
  }

  private decode(variable: Variable, bitIsSet: (bit: Literal) => boolean): Value {
    const { bits, values, isSet } = this.encodings.get(variable)!;
    if (variable.domain.kind === 'word')
      return bits.reduce((sum, bit, at) => sum + Number(bitIsSet(bit)) * 2 ** at, 0);
    const [found, all] = [bits.map(bitIsSet), [...values.keys()]];
    return all.find((value) => found.every((set, at) => set === isSet(value, at))) ?? all[0];
  }

  /** A bit for each name of an enumeration, which keeps conditions on classes short; numbers are binary. */
  private encode({ domain }: Variable): Encoding {
    const { gates } = this;
    if (domain.kind === 'word') {
      const bits = Array.from({ length: domain.width }, () => gates.freeBit());
      return {
        bits,
        values: new Map(),
        isLegal: ALWAYS,
        isSet: (value, at) => ((Number(value) >>> at) & 1) === 1,
      };
    }
    const all = valuesOf(domain);
    if (domain.kind === 'enum' && all.length > 2) {
      const bits = all.map(() => gates.freeBit());
      let [some, several] = [NEVER, NEVER];
      for (const bit of bits)
        [some, several] = [gates.or(some, bit), gates.or(several, gates.and(some, bit))];
      const values = new Map(all.map((value, at) => [value, bits[at]]));
      return {
        bits,
        values,
        isLegal: gates.and(some, not(several)),
        isSet: (value, at) => value === all[at],
      };
    }
    const bits = Array.from({ length: Math.ceil(Math.log2(all.length)) }, () => gates.freeBit());
    const codes = new Map(all.map((value, code) => [value, code]));
    const isSet = (value: Value, at: number): boolean => ((codes.get(value)! >> at) & 1) === 1;
    const isCode = (value: Value): Literal =>
      gates.all(bits.map((bit, at) => (isSet(value, at) ? bit : not(bit))).reverse());
    const values = domain.kind === 'boolean' ? flag(bits[0]) : new Map(all.map((one) => [one, isCode(one)]));
    const isLegal = all.length === 2 ** bits.length ? ALWAYS : gates.any([...values.values()]);
    return { bits, values, isLegal, isSet };
  }

  private assigned(variable: Variable, formula: Formula): readonly Literal[] {
    const { name, domain } = variable;
    if (domain.kind === 'word') return this.word(formula, name);
    const { bits, isSet } = this.encodings.get(variable)!;
    const values = [...this.values(formula, name)];
    for (const [value, when] of values)
      if (!allows(domain, value)) this.faults.push({ when, message: `${name} cannot be ${value}` });
    return bits.map((_, at) =>
      this.gates.any(values.flatMap(([value, when]) => (isSet(value, at) ? [when] : []))),
    );
  }

  private word(formula: Formula, place: string): Word {
    if (formula.kind === 'value') return this.onWords.constant(Number(formula.value), formula.width!);
    if (formula.kind === 'variable') return this.encodings.get(formula.variable)!.bits;
    if (formula.kind === 'definition') {
      if (!this.words.has(formula)) this.words.set(formula, this.word(formula.value, formula.name));
      return this.words.get(formula)!;
    }
    const { operator, args, width } = formula;
    const [a, , low] = args;
    if (operator === 'word1') return [this.condition(a, place)];
    if (operator === 'extend' || operator === 'bits')
      return this.onWords.part(this.word(a, place), low?.kind === 'value' ? Number(low.value) : 0, width!);
    const words = args.map((arg) => (arg.width ? this.word(arg, place) : [this.condition(arg, place)]));
    if (operator === 'case') this.checkCases(words.filter((_, at) => at % 2 === 0).flat(), place);
    return this.onWords.apply(operator, words);
  }

  private checkCases(conditions: readonly Literal[], place: string): void {
    const covers = this.gates.any(conditions);
    if (covers !== ALWAYS)
      this.faults.push({ when: not(covers), message: `${place}: no condition of a case may hold` });
  }

  /** An operator that takes a word, and gives none. */
  private ofWord(operator: string, args: readonly Formula[], place: string): Values {
    const { onWords } = this;
    if (operator !== 'element')
      return flag(
        onWords.test(
          operator,
          args.map((arg) => this.word(arg, place)),
        ),
      );
    const index = this.word(args[0], place);
    const cases = args
      .slice(1, 1 + 2 ** index.length)
      .flatMap((element, at) => [
        flag(onWords.test('=', [index, onWords.constant(at, index.length)])),
        this.values(element, place),
      ]);
    return this.operators.apply('case', cases);
  }

  private values(formula: Formula, place: string): Values {
    if (formula.width) throw new SmvError(`${place}: expected no word`);
    if (formula.kind === 'value') return constant(formula.value);
    if (formula.kind === 'variable') return this.encodings.get(formula.variable)!.values;
    if (formula.kind === 'definition') {
      if (!this.encoded.has(formula)) this.encoded.set(formula, this.values(formula.value, formula.name));
      return this.encoded.get(formula)!;
    }
    if (formula.args[0].width) return this.ofWord(formula.operator, formula.args, place);
    const args = formula.args.map((arg) => this.values(arg, place));
    const result = within(place, () => this.operators.apply(formula.operator, args));
    if (formula.operator === 'case')
      this.checkCases(
        within(place, () => args.filter((_, at) => at % 2 === 0).map(truthOf)),
        place,
      );
    return result;
  }
}
