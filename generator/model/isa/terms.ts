import type { CallTerm, IndexTerm, Term } from '../../adl/behaviour-syntax.js';
import { AlreadyReported, Mistake, unsupported } from '../../adl/diagnostics.js';
import { LIMITS } from '../../adl/limits.js';
import type { Atom } from '../../adl/reader.js';
import { spanText, type Span } from '../../adl/source.js';
import { keywordMeant } from '../../adl/spelling.js';
import {
  all,
  binary,
  compare,
  concat,
  constant,
  extend,
  FALSE,
  isConstant,
  not,
  ref,
  resize,
  slice,
  TRUE,
} from '../expr/build.js';
import { alwaysHolds } from '../expr/exhaust.js';
import { bitsFor, MAX_WIDTH, refsOf, type Expr } from '../expr/expr.js';
import { perform } from './built-in-actions.js';
import { asDecoded } from './early-registers.js';
import type { Effects } from './effects.js';
import { callFloatFunction, FLOAT_FUNCTIONS } from './float-functions.js';
import { BUILT_INS, type SpecFunction } from './functions.js';
import type { Locals, Meaning, Names } from './names.js';
import { RegisterPair } from './pairs.js';
import type { Immediate, Operand, RegisterAccess, RegisterFile } from './types.js';
import { checkExtension, checkSignTest } from './sign-traps.js';
import { fit, Operators, sized, truth, type Sized, type Value } from './values.js';

export const ILLEGAL_INSTRUCTION = 'illegal_instruction';

/** Lets what a condition guards be checked when the condition has a mistake. */
const UNKNOWN_CONDITION = ref('$', 'unknown', 1);

/** Turns the terms of one operation's behaviour into expressions, and records their reads and calls. */
export class Terms {
  readonly operators: Operators;
  readonly immediates: Immediate[] = [];
  readonly operandScope = new Map<string, Meaning>();
  private readonly wordSize: number;
  private readonly calling: SpecFunction[] = [];
  private steps = 0;
  private depth = 0;

  constructor(
    private readonly names: Names,
    private readonly effects: Effects,
    operands: readonly Operand[],
    /** False for a handler, which reads early registers as it does the others. */
    private readonly isDecoded = true,
  ) {
    this.wordSize = names.storage.architecture.wordSize;
    this.operators = new Operators(this.wordSize);
    effects.tlb = names.storage.tlb;
    if (isDecoded)
      effects.fromDecoder = (condition) =>
        isConstant(condition)
          ? condition
          : truth(this.immediate('same_register', resize(condition, this.wordSize), 1).value);
    for (const { name, file, decoded, fields, type, isPair } of operands) {
      if (file) {
        const register = { file, index: decoded, label: name };
        const { littleEndian } = names.storage.architecture;
        this.operandScope.set(
          name,
          isPair
            ? { kind: 'pair', pair: new RegisterPair(register, littleEndian) }
            : { kind: 'register', register },
        );
      } else {
        // An operation may fix all of an operand's bits.
        const value = isConstant(decoded) ? decoded : ref('$operand', name, decoded.width);
        if (value.kind === 'ref') this.immediates.push({ value, decoded });
        const padding = type.kind === 'number' ? (type.signed ? 'sign' : 'zero') : undefined;
        this.operandScope.set(name, {
          kind: 'value',
          value: { ...sized(value, fields[0].from + fields[0].width), padding },
        });
      }
    }
  }

  value(term: Term, locals: Locals): Value {
    if (++this.names.steps > LIMITS.specSteps)
      throw new Mistake(
        'limit',
        term.span,
        `the behaviours have more than ${LIMITS.specSteps} terms in all, functions expanded`,
      );
    if (++this.steps > LIMITS.behaviourSteps) {
      throw new Mistake(
        'limit',
        term.span,
        `this behaviour has more than ${LIMITS.behaviourSteps} terms, functions expanded`,
      );
    }
    try {
      const value = ++this.depth > LIMITS.expressionDepth ? undefined : this.evaluate(term, locals);
      if (typeof value === 'bigint' || (value && value.expr.depth <= LIMITS.expressionDepth)) return value;
      throw new Mistake(
        'limit',
        term.span,
        `this value is more than ${LIMITS.expressionDepth} operators deep`,
      );
    } finally {
      this.depth--;
    }
  }

  condition(term: Term, locals: Locals): Expr {
    return this.names.context.diagnostics.attempt(() => truth(this.value(term, locals))) ?? UNKNOWN_CONDITION;
  }

  /** What a term stands for if it names storage: `dst`, `pc`, `reg[3]`, or the `M` of `M[a]`. */
  storageOf(term: Term, locals: Locals, isTarget = false): Meaning | undefined {
    if (term.kind === 'name') return this.names.resolve(term, locals);
    if (term.kind !== 'index' || term.base.kind !== 'name') return undefined;
    const base = this.names.resolve(term.base, locals);
    if (base.kind !== 'memory' && base.kind !== 'file') return undefined;
    if (term.last && !(isTarget && base.kind === 'memory'))
      throw new Mistake('syntax', term.span, `${term.base.name}[…] takes one index, not a range`, {
        hint: base.kind === 'memory' ? 'a range can be stored to; to load one, shift its word' : undefined,
      });
    return base.kind === 'memory'
      ? base
      : { kind: 'register', register: this.indexed(base.file, term, locals) };
  }

  address(term: Term, locals: Locals): Expr {
    if (term.kind !== 'index')
      throw new Mistake('syntax', term.span, `a memory needs an address: ${spanText(term.span)}[…]`);
    return fit(this.value(term.first, locals), this.wordSize, term.first.span, 'an address');
  }

  /** The last address of `M[first : last]`. */
  rangeEnd(term: Term, locals: Locals): Expr | undefined {
    const last = term.kind === 'index' ? term.last : undefined;
    return last && fit(this.value(last, locals), this.wordSize, last.span, 'an address');
  }

  /** The result of a call, or nothing for one that only acts. */
  call(term: CallTerm, locals: Locals): Value | undefined {
    const { diagnostics } = this.names.context;
    const local = locals.get(term.callee.name);
    if (local?.kind === 'membership')
      return sized(this.namesIn(term).filter(local.has).length > 0 ? TRUE : FALSE);
    if (this.names.isCallOf('number', term.callee)) return this.numberOf(term, locals);
    if (this.names.isCallOf('handled', term.callee))
      return sized(all(...this.namesIn(term).map((exception) => this.names.isHandled(exception))));
    const known = diagnostics.each([term.callee], (callee) => this.names.callee(callee));
    if (known.length === 0 && keywordMeant(term.callee.name, ['handled', 'holds']))
      throw new AlreadyReported();
    const [defined] = known;
    const bound = defined && this.arguments(term.args, locals);
    const args = defined ? [] : this.values(term.args, locals);
    if (known.length === 0) throw new AlreadyReported();
    const name = term.callee.name.toLowerCase();
    const arity = defined?.parameters.length ?? FLOAT_FUNCTIONS.get(name)?.arity ?? BUILT_INS.get(name)!;
    if (arity === 'many' ? term.args.length === 0 : term.args.length !== arity) {
      throw new Mistake(
        'syntax',
        term.span,
        `${term.callee.name} takes ${arity === 'many' ? 'one or more' : arity} argument${arity === 1 ? '' : 's'}, not ${term.args.length}`,
      );
    }
    return defined ? this.expand(defined, bound!, term) : this.builtIn(name, args, term);
  }

  /** `number(r)`: which register an operand is. Like an immediate, it comes from the instruction. */
  private numberOf(term: CallTerm, locals: Locals): Value {
    const meaning = term.args.length === 1 ? this.storageOf(term.args[0], locals) : undefined;
    if (meaning?.kind !== 'register') throw new Mistake('bad-value', term.span, 'number takes one register');
    const { index, label } = meaning.register;
    if (isConstant(index)) return index.value;
    return this.immediate(`${label}_number`, resize(index, this.wordSize), index.width).value;
  }

  /** A word that the decoder gives. Only its low `natural` bits may be set. */
  immediate(name: string, decoded: Expr, natural: number): Meaning & { kind: 'value'; value: Sized } {
    const value = ref('$operand', name, decoded.width);
    const known = this.immediates.find((one) => one.value === value);
    if (known && known.decoded !== decoded) return this.immediate(`${name}_`, decoded, natural);
    if (!known) this.immediates.push({ value, decoded });
    return { kind: 'value', value: sized(value, natural) };
  }

  decoded(expr: Expr): Expr {
    return asDecoded(expr, this.immediates);
  }

  /** The arguments of a call that takes names, not values. */
  private namesIn({ callee, args, span }: CallTerm): Atom[] {
    if (args.length === 0) throw new Mistake('missing', span, `${callee.name} needs a name`);
    return args.map((arg) => {
      if (arg.kind !== 'name')
        throw new Mistake('syntax', arg.span, `${callee.name} takes names, not values`);
      return { kind: 'atom', text: arg.name, span: arg.span };
    });
  }

  /** Evaluates every term, so that a mistake in one does not hide those in the others. */
  values(terms: readonly Term[], locals: Locals): Value[] {
    const { diagnostics } = this.names.context;
    return diagnostics.strictly(() => diagnostics.each(terms, (term) => this.value(term, locals)));
  }

  /** What a function or a procedure is given. A register is passed as itself, so that it has a number and can be assigned. */
  arguments(terms: readonly Term[], locals: Locals): Meaning[] {
    const { diagnostics } = this.names.context;
    const meaningOf = (term: Term): Meaning => {
      const meaning = this.storageOf(term, locals);
      const isRegister = meaning && ['register', 'pair', 'control'].includes(meaning.kind);
      return isRegister ? meaning : { kind: 'value', value: this.value(term, locals) };
    };
    return diagnostics.strictly(() => diagnostics.each(terms, meaningOf));
  }

  private evaluate(term: Term, locals: Locals): Value {
    const { operators, effects } = this;
    switch (term.kind) {
      case 'number':
        return term.value;
      case 'name':
      case 'index': {
        const meaning = this.storageOf(term, locals);
        return meaning ? this.read(meaning, term, locals) : this.bits(term as IndexTerm, locals);
      }
      case 'unary':
        return operators.unary(term.operator, this.value(term.operand, locals), term.span);
      case 'binary': {
        if (term.operator !== '&&' && term.operator !== '||') {
          const [left, right] = this.values([term.left, term.right], locals);
          checkSignTest(term, left, right);
          return operators.binary(term.operator, left, right, term.span);
        }
        const left = sized(this.condition(term.left, locals));
        const goesOn = term.operator === '&&' ? truth(left) : not(truth(left));
        return operators.binary(
          term.operator,
          left,
          effects.under(goesOn, () => this.value(term.right, locals)),
          term.span,
        );
      }
      case 'choice': {
        const { diagnostics } = this.names.context;
        const condition = this.condition(term.condition, locals);
        const sides = [
          [condition, term.then],
          [not(condition), term.otherwise],
        ] as const;
        const [then, otherwise] = diagnostics.strictly(() =>
          diagnostics.each(sides, ([when, side]) => effects.under(when, () => this.value(side, locals))),
        );
        return operators.choose(condition, then, otherwise, term.span);
      }
      case 'call': {
        const result = this.call(term, locals);
        if (result === undefined)
          throw new Mistake('bad-value', term.span, `${term.callee.name} has no result`);
        return result;
      }
    }
  }

  private read(meaning: Meaning, term: Term, locals: Locals): Value {
    const { leaves, architecture, rowSize } = this.names.storage;
    switch (meaning.kind) {
      case 'value':
        return meaning.value;
      case 'register':
        return sized(this.effects.read(meaning.register));
      case 'pair':
        return sized(meaning.pair.read(this.effects));
      case 'temporary': {
        const { name, span, value } = meaning.temporary;
        if (value) return sized(value);
        throw new Mistake(
          'unknown-name',
          span,
          `'${name}' is no operand or register, and no instruction has written it`,
        );
      }
      case 'control': {
        const { name, value, width, isEarly } = meaning.register;
        if (!isEarly || !this.isDecoded) return sized(value);
        return sized(resize(this.immediate(name, resize(value, this.wordSize), width).value.expr, width));
      }
      case 'membership':
        throw new Mistake('syntax', term.span, 'holds needs an operation or a group: holds(…)');
      case 'pc':
        return sized(leaves.pc);
      case 'memory': {
        const { memory, bits, signed } = meaning;
        this.effects.accessMemory(
          { memory, address: this.address(term, locals), bytes: bits / 8 },
          term.span,
        );
        const start = (row: Expr, width: number): Expr =>
          slice(row, architecture.littleEndian ? 0 : rowSize - width, width);
        if (bits > this.wordSize) {
          const words = [leaves.loadedFirst, leaves.loaded].map((row) => start(row, this.wordSize));
          return sized(concat(...(architecture.littleEndian ? words.reverse() : words)));
        }
        const data = start(leaves.loaded, bits);
        return { ...sized(extend(data, this.wordSize, signed), bits), padding: signed ? 'sign' : 'zero' };
      }
      default:
        throw new Mistake('syntax', term.span, `a register file needs an index: ${spanText(term.span)}[…]`);
    }
  }

  private indexed(file: RegisterFile, term: IndexTerm, locals: Locals): RegisterAccess {
    const { span } = term.first;
    const given = this.operators.settle(this.value(term.first, locals), span).expr;
    const index = this.decoded(given);
    const { leaves, control } = this.names.storage;
    const early = (control?.registers ?? []).flatMap(({ value, isEarly }) => (isEarly ? [value] : []));
    const beyondWord = refsOf([index]).filter((leaf) => leaf !== leaves.word);
    if (!beyondWord.every((leaf) => leaf === leaves.step || leaf.scope === '$view' || early.includes(leaf))) {
      const hint = 'a control register that is declared (early) may be part of an index';
      throw unsupported('a register index that depends on anything but immediates', span, hint);
    }
    const wide = extend(index, Math.max(index.width, bitsFor(file.size) + 1));
    const exists = compare('ult', wide, constant(file.size, wide.width));
    if (isConstant(index) && exists !== TRUE) {
      throw new Mistake('bad-value', span, `${file.name} has no register ${index.value}`);
    }
    const asked = extend(given, wide.width);
    const isNarrow = 2 ** given.width <= file.size;
    if (!isNarrow && (beyondWord.length === 0 || !alwaysHolds(exists)))
      this.effects.raiseIf(not(compare('ult', asked, constant(file.size, wide.width))), ILLEGAL_INSTRUCTION);
    const label = isConstant(index) ? file.spellings[Number(index.value)][0] : file.name;
    return { file, index: resize(index, bitsFor(file.size)), label };
  }

  private bits(term: IndexTerm, locals: Locals): Value {
    const [base, high, low = high] = this.values(
      [term.base, term.first, ...(term.last ? [term.last] : [])],
      locals,
    );
    const { expr } = this.operators.settle(base, term.base.span);
    if (typeof high !== 'bigint' && !term.last) return sized(slice(binary('lshr', expr, high.expr), 0, 1));
    if (typeof high !== 'bigint' || typeof low !== 'bigint') {
      throw new Mistake('bad-value', term.span, 'the ends of a range of bits must be numbers');
    }
    if (low > high) throw new Mistake('width', term.span, `write the high bit first: [${low}:${high}]`);
    if (low < 0n || high >= expr.width) {
      throw new Mistake(
        'width',
        term.span,
        `a value of ${expr.width} bits has no bit ${low < 0n ? low : high}`,
      );
    }
    return sized(slice(expr, Number(low), Number(high - low) + 1));
  }

  private expand(callee: SpecFunction, args: readonly Meaning[], term: CallTerm): Value {
    if (this.calling.includes(callee))
      throw new Mistake('bad-value', term.span, `${term.callee.name} calls itself`);
    this.calling.push(callee);
    try {
      const value = this.value(callee.body, new Map(callee.parameters.map((name, at) => [name, args[at]])));
      const given = args.flatMap((arg, at) =>
        arg.kind === 'value' && typeof arg.value === 'object'
          ? [{ name: callee.parameters[at], value: arg.value.expr }]
          : [],
      );
      if (typeof value === 'object')
        this.effects.names.push({ name: term.callee.name, value: value.expr, args: given });
      return value;
    } finally {
      this.calling.pop();
    }
  }

  private builtIn(name: string, args: readonly Value[], term: CallTerm): Value | undefined {
    if (FLOAT_FUNCTIONS.has(name)) return sized(callFloatFunction(name, args, term));
    const spanOf = (index: number): Span => term.args[index].span;
    const first = (): Sized => this.operators.settle(args[0], spanOf(0));
    switch (name) {
      case 'signed':
      case 'unsigned':
        return { ...first(), signed: name === 'signed' };
      case 'sext':
      case 'zext': {
        const width = args[1];
        if (typeof width !== 'bigint' || width < 1n || width > MAX_WIDTH) {
          throw new Mistake('width', spanOf(1), `the width must be a number from 1 to ${MAX_WIDTH}`);
        }
        checkExtension(name, args[0], Number(width), spanOf(0));
        const value = typeof args[0] === 'bigint' ? args[0] : { ...args[0], signed: name === 'sext' };
        return sized(fit(value, Number(width), term.span, `the result of ${name}`));
      }
      case 'concat': {
        const parts = args.map((part, index) => {
          if (typeof part !== 'bigint' && part.natural === part.expr.width) return part.expr;
          throw new Mistake('width', spanOf(index), 'concat needs the width of each part spelt out', {
            hint: 'write value[7:0], or zext(0, 8) for a number',
          });
        });
        const width = parts.reduce((sum, part) => sum + part.width, 0);
        if (width > MAX_WIDTH)
          throw new Mistake(
            'width',
            term.span,
            `${width} bits are more than the ${MAX_WIDTH} that a value may have`,
          );
        return sized(concat(...parts));
      }
      default: {
        const words = args.map((arg, index) => fit(arg, this.wordSize, spanOf(index), 'a word'));
        return perform(name, words, term.span, this.effects, this.names.storage);
      }
    }
  }
}
