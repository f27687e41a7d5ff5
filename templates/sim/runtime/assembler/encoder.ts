import { withContinuation } from '../bundles.js';
import { toBytes } from '../bytes.js';
import { LIMITS } from '../limits.js';
import type { AssemblySyntax, PseudoSyntax } from '../syntax.js';
import { ComputedNumbers } from './computed.js';
import { fail, faultOf, Mistake, quote, type Fault } from './errors.js';
import { closedScope, Evaluator, plain, type Scope, type Value } from './evaluate.js';
import { Forms, isPseudo, usage, type Candidate } from './forms.js';
import { NamedNumbers } from './named-numbers.js';
import { fillPattern } from './notations.js';
import { fitNumber, gather, rangeOf, scatter, type NumberType } from './operands.js';
import { prefixBits, splitPrefix, type Prefix } from './prefix.js';
import type { Argument } from './pattern.js';
import { contradicts, type Writing } from './writings.js';

/** What a statement's place in the program adds to its text. */
export interface Surroundings {
  /** The first form with so many bytes is used; failing that, the longest that fits. */
  readonly leastBytes?: number;
  readonly fillsSlots?: boolean;
  /** Puts a value in a literal pool, and gives its address there. */
  readonly pool?: (value: Value, written: string) => Value | Fault;
}

/** One instruction to encode: a statement, or a line of an expansion. */
interface Request extends Surroundings {
  readonly text: string;
  readonly scope: Scope;
  /** Its own address. Within an expansion, `scope.here` is that of the first line. */
  readonly at: number;
  readonly depth: number;
  readonly prefix?: Prefix;
  /** Gets every encoding that is a single instruction, where the first alone would be returned. */
  readonly others?: number[][];
}

type Outcome = number[] | Fault;

/** Whether a later form's complaint says more. Those take wider ranges, so it usually says what is possible. */
function saysMore(later: Fault, earlier: Fault): boolean {
  if (later.isOfPool || earlier.isOfPool) return !earlier.isOfPool;
  if (!later.span || earlier.misaligned || earlier.isSparse) return false;
  if (earlier.miss === undefined) return true;
  return later.miss !== undefined && later.miss <= earlier.miss;
}

/** Turns the text of one instruction into bytes, in one mode. */
export class Encoder {
  readonly forms: Forms;
  readonly numbers: NamedNumbers;
  readonly evaluator: Evaluator;
  readonly computed: ComputedNumbers;
  #steps = 0;

  constructor(
    readonly syntax: AssemblySyntax,
    readonly mode = 0,
    variant = 0,
  ) {
    this.forms = new Forms(syntax, mode, variant, (mnemonic) => {
      const other = syntax.modes?.find((_, number) =>
        encoderFor(syntax, number, variant).forms.has(mnemonic),
      );
      return other && `it belongs to the mode ${quote(other)}`;
    });
    this.numbers = new NamedNumbers(syntax, this.forms);
    this.evaluator = new Evaluator(syntax.modifiers);
    this.computed = new ComputedNumbers(this.evaluator, syntax.wordSize);
  }

  encode(text: string, scope: Scope, surroundings?: Surroundings): number[] {
    const outcome = this.tryEncode(text, scope, surroundings);
    if (Array.isArray(outcome)) return outcome;
    throw new Mistake(outcome);
  }

  tryEncode(text: string, scope: Scope, { leastBytes, fillsSlots, pool }: Surroundings = {}): Outcome {
    this.#steps = 0;
    return this.#choose({ text, scope, at: scope.here, depth: 0, leastBytes, fillsSlots, pool });
  }

  /** Each single instruction that a statement may stand for, in the order of preference. */
  encodings(text: string, scope: Scope): number[][] {
    const others: number[][] = [];
    this.#steps = 0;
    this.#choose({ text, scope, at: scope.here, depth: 0, others });
    return others;
  }

  /** The number that an operand holds for a value, in an instruction at `at`; or why there is none. */
  fit(value: Value, type: NumberType, minus: Argument['minus'], at: number): bigint | Fault {
    const { wordSize } = this.syntax;
    if (type.computed) return this.computed.fit(value, type, type.computed, at);
    if (!minus) return fitNumber(value, type, at, wordSize);
    // Only a minus that is written tells -0 from 0.
    const { highest, step } = rangeOf(type);
    const range = { lowest: -highest, highest: minus === 'written' ? 0n : -step, step };
    const fitted = fitNumber(value, type, at, wordSize, range);
    return typeof fitted === 'bigint' ? -fitted : fitted;
  }

  /** Why a word cannot be written in some way, though its fixed bits allow it. */
  unmetCondition({ instruction, conditions }: Writing, word: number, at: number): string | undefined {
    if (conditions.length === 0) return undefined;
    const values = new Map(
      instruction.operands.map((operand) => [operand.name, plain(gather(word, operand))]),
    );
    return conditions.find((each) => {
      try {
        return this.evaluator.evaluateText(each, closedScope(at, values)).number === 0n;
      } catch (error) {
        // A condition that divides by zero does not hold.
        return faultOf(error);
      }
    });
  }

  #choose(given: Request): Outcome {
    const split = this.forms.hasPrefixes ? splitPrefix(given.text) : undefined;
    if (split && given.prefix)
      return {
        message: 'this stands for an instruction that has a prefix of its own',
        span: given.prefix.span,
      };
    const request = split ? { ...given, ...split } : given;
    const { text, leastBytes = 0, others } = request;
    let candidates: readonly Candidate[];
    try {
      candidates = this.forms.candidates(text);
    } catch (error) {
      return faultOf(error);
    }
    let longest: number[] | undefined;
    let fault: Fault | undefined;
    for (const candidate of candidates) {
      // A register that fits one form is not a symbol for another.
      if (candidate.doubtful && longest) break;
      const outcome = this.#try(candidate, request);
      if (Array.isArray(outcome)) {
        if (outcome.length >= leastBytes && !others) return outcome;
        if (!longest || outcome.length > longest.length) longest = outcome;
      } else if (!fault || (!candidate.doubtful && saysMore(outcome, fault))) {
        fault = outcome;
        if (candidate.doubtful && fault.unknown === 'undefined') {
          fault = { ...fault, hint: () => `a number or a label goes here: ${usage(text, [candidate])}` };
        }
      }
    }
    return longest ?? fault ?? { message: 'wrong operands' };
  }

  #try(candidate: Candidate, request: Request): Outcome {
    const { form, given } = candidate;
    if (request.depth > LIMITS.pseudoDepth || ++this.#steps > LIMITS.pseudoSteps) {
      return { message: `the pseudo-instruction '${form.mnemonic}' expands without end` };
    }
    try {
      const values = new Map<string, Value>();
      for (const argument of given) {
        const { operand, span } = argument;
        const value = this.#operandValue(candidate, argument, request);
        if ('message' in value) return { ...value, span };
        if ((values.get(operand.name) ?? value).number !== value.number) {
          const first = given.find((each) => each.operand.name === operand.name)!.span;
          return { message: `this must be ${quote(request.text.slice(first.start, first.end))} again`, span };
        }
        if (!isPseudo(form) && contradicts(form, operand.name, value.number))
          return { message: 'this instruction does not take this value', span };
        values.set(operand.name, value);
      }
      return isPseudo(form)
        ? this.#expand(form, candidate, values, request)
        : this.#pack(form, values, request);
    } catch (error) {
      return faultOf(error);
    }
  }

  #operandValue(candidate: Candidate, argument: Argument, { text, scope, at, pool }: Request): Value | Fault {
    const { operand, minus, span } = argument;
    const { type } = operand;
    const { number, labels, mode, writtenAt = at } = this.#evaluate(candidate, argument, scope);
    const value = { number, labels, mode, writtenAt };
    if (type.kind === 'name') return value;
    if (type.role === 'target' && mode !== undefined && mode !== this.mode) {
      const [there, here] = [mode, this.mode].map((each) => quote(this.syntax.modes![each]));
      return { message: `this is a function of the mode ${there}, and this jump stays in ${here}` };
    }
    if (type.role === 'literal')
      return (
        pool?.(value, text.slice(span.start, span.end)) ?? { message: 'there is no literal pool for this' }
      );
    if (type.kind === 'expression') return value;
    const fitted = this.fit(value, type, minus, at);
    if (typeof fitted !== 'bigint') return fitted;
    // A pseudo-instruction passes a target on as it is, for its lines to measure from where they are.
    return isPseudo(candidate.form) && type.relative ? value : { number: fitted, labels, mode, writtenAt };
  }

  #evaluate(candidate: Candidate, argument: Argument, scope: Scope): Value {
    try {
      return this.evaluator.evaluate(this.numbers.resolve(candidate, argument), scope);
    } catch (error) {
      const fault = faultOf(error);
      if (fault.unknown !== 'undefined') throw error;
      throw new Mistake({
        ...fault,
        hint: () => this.numbers.suggestion(candidate, argument) ?? fault.hint?.(),
      });
    }
  }

  #pack(writing: Writing, values: ReadonlyMap<string, Value>, request: Request): Outcome {
    const { instruction } = writing;
    let word = writing.match;
    for (const { name, fields } of writing.operands) word |= scatter(values.get(name)!.number, fields);
    const prefixed = prefixBits(writing, request.prefix, this.forms.vocabulary);
    if (typeof prefixed !== 'number') return prefixed;
    word |= prefixed;
    for (const [tied, other] of writing.ties) {
      const number = BigInt(gather(word, other));
      word |= scatter(number, tied.fields);
      if (gather(word, tied) !== Number(number) || (word & writing.mask) >>> 0 !== writing.match)
        return {
          message: `${quote(other.name)} stands for ${quote(tied.name)} too, which cannot have that value`,
        };
    }
    for (const operand of instruction.operands)
      if (operand.copies) word |= scatter(BigInt(gather(word, operand)), operand.copies);
    if (this.syntax.bundles) word = withContinuation(this.syntax.bundles, word, false);
    const unmet = this.unmetCondition(writing, word, request.at);
    if (unmet)
      return {
        message: `${quote(request.text.trim().split(/\s/)[0])} takes only operands for which ${unmet}`,
      };
    const bytes = toBytes(word >>> 0, instruction.bytes, this.syntax.littleEndian);
    request.others?.push(bytes);
    return instruction.hasSlots && request.fillsSlots ? this.#withSlots(bytes, request) : bytes;
  }

  #withSlots(jump: readonly number[], { at, depth }: Request): number[] {
    const { count, filler } = this.syntax.dialect!.slots!;
    const bytes = [...jump];
    for (let slot = 0; slot < count; slot++) {
      const here = at + bytes.length;
      const outcome = this.#choose({
        text: filler,
        scope: closedScope(here, new Map()),
        at: here,
        depth: depth + 1,
      });
      bytes.push(...(Array.isArray(outcome) ? outcome : fail(outcome.message)));
    }
    return bytes;
  }

  #expand(
    pseudo: PseudoSyntax,
    { given }: Candidate,
    operands: ReadonlyMap<string, Value>,
    { text, scope, at, leastBytes, fillsSlots, pool, depth, prefix, others }: Request,
  ): Outcome {
    if (pseudo.when && this.evaluator.evaluateText(pseudo.when, closedScope(at, operands)).number === 0n) {
      const mnemonic = pseudo.mnemonic.includes('{') ? text.trim().split(/\s/)[0] : pseudo.mnemonic;
      return { message: `'${mnemonic}' takes only operands for which ${pseudo.when}` };
    }
    const spell = (name: string) => {
      const type = pseudo.operands.find((operand) => operand.name === name)?.type;
      return type?.kind === 'name'
        ? this.forms.spelling(type.set, Number(operands.get(name)?.number))
        : undefined;
    };
    const { expansion } = pseudo;
    // An earlier line could change what the prefix tests.
    if (prefix && expansion.length > 1)
      return {
        message: 'this stands for several instructions, so it cannot have a prefix',
        span: prefix.span,
      };
    const bytes: number[] = [];
    for (const [index, line] of expansion.entries()) {
      const outcome = this.#choose({
        text: fillPattern(line, spell),
        scope: { here: at, operands, symbol: scope.symbol },
        at: at + bytes.length,
        depth: depth + 1,
        leastBytes: expansion.length === 1 ? leastBytes : 0,
        // The slots of a jump within an expansion are the lines after it.
        fillsSlots: fillsSlots && index === expansion.length - 1,
        pool,
        prefix,
        others: expansion.length === 1 ? others : undefined,
      });
      if (!Array.isArray(outcome))
        return prefix && outcome.span === prefix.span ? outcome : this.#blamed(outcome, given);
      bytes.push(...outcome);
    }
    return bytes;
  }

  /** A fault in an expansion lies in the spec's text. The number that the program gave is the likely cause. */
  #blamed(fault: Fault, given: readonly Argument[]): Fault {
    const numbers = given.filter(({ operand }) => operand.type.kind !== 'name');
    const span = fault.span && numbers.length === 1 ? numbers[0].span : undefined;
    const isPooled = given.some(
      ({ operand: { type } }) => type.kind === 'expression' && type.role === 'literal',
    );
    if (!isPooled || fault.miss === undefined) return { ...fault, span };
    const hint = () => 'add .ltorg nearer, at a place that execution does not reach';
    return { message: `the literal pool is out of reach: ${fault.message}`, span, hint, isOfPool: true };
  }
}

const encoders = new WeakMap<AssemblySyntax, Encoder[][]>();

export function encoderFor(syntax: AssemblySyntax, mode = 0, variant = 0): Encoder {
  if (!encoders.has(syntax)) encoders.set(syntax, []);
  const ofMode = (encoders.get(syntax)![mode] ??= []);
  return (ofMode[variant] ??= new Encoder(syntax, mode, variant));
}
