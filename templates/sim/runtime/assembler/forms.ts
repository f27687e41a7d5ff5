import type { AssemblySyntax, PseudoSyntax } from '../syntax.js';
import { Cursor } from './cursor.js';
import { fail, quote, suggest } from './errors.js';
import { subexpressions } from './expression.js';
import { Mnemonics, type Reading } from './mnemonics.js';
import { Vocabulary } from './names.js';
import { fillPattern } from './notations.js';
import { compilePattern, Matcher, type Argument, type Part } from './pattern.js';
import { splitPrefix } from './prefix.js';
import { contradicts, writingsOf, type Writing } from './writings.js';

export type Form = Writing | PseudoSyntax;

export const isPseudo = (form: Form): form is PseudoSyntax => 'expansion' in form;

/** A form whose pattern a statement matches. Whether the values fit is a later question. */
export interface Candidate extends Reading<Form> {
  /** It reads the name of a register as a symbol, which is legal but the last resort. */
  readonly doubtful: boolean;
}

const CACHED_STATEMENTS = 50_000;
const LONGEST_CACHED = 100;
const FEW_MNEMONICS = 1000;
const FORMS_IN_HINT = 6;

function isAllowed({ form, given }: Reading<Form>): boolean {
  if (isPseudo(form)) return true;
  return !given.some(
    ({ operand, expression }) =>
      expression.kind === 'number' && contradicts(form, operand.name, expression.value),
  );
}

/** The ways to write each mnemonic in one mode of a processor, and one variant of its syntax. */
export class Forms {
  readonly vocabulary: Vocabulary;
  readonly hasPrefixes: boolean;
  readonly #mnemonics: Mnemonics<Form>;
  readonly #parts = new Map<Form, Part[]>();
  readonly #cache = new Map<string, readonly Candidate[]>();
  #spellings: ReadonlySet<string> | undefined;

  constructor(
    private readonly syntax: AssemblySyntax,
    mode: number,
    variant: number,
    /** Says where a mnemonic that this mode lacks can be used. */
    private readonly elsewhere: (mnemonic: string) => string | undefined,
  ) {
    const isOfMode = (form: { readonly mode?: number }) => (form.mode ?? 0) === mode;
    const writings = syntax.instructions.filter(isOfMode).flatMap((each) => writingsOf(each, syntax));
    const forms = [...writings, ...syntax.pseudos.filter(isOfMode)].filter(
      (form) => (form.variant ?? variant) === variant,
    );
    this.hasPrefixes = syntax.instructions.some(({ prefix }) => prefix);
    this.vocabulary = new Vocabulary(syntax.nameSets);
    this.#mnemonics = new Mnemonics(forms, this.vocabulary, isAllowed);
  }

  has(mnemonic: string): boolean {
    return this.named(mnemonic).length > 0;
  }

  named(mnemonic: string): Form[] {
    return this.#mnemonics.find(mnemonic).map(({ form }) => form);
  }

  /** Mnemonics to suggest. */
  get mnemonics(): ReadonlySet<string> {
    return (this.#spellings ??= this.#mnemonics.spellings());
  }

  /** Whether the operands of some form of a mnemonic begin with this mark. */
  startsWith(mnemonic: string, mark: string): boolean {
    return this.named(mnemonic).some(({ pattern }) => pattern.startsWith(mark));
  }

  /** How the value of a name operand is printed; undefined if it has no name. */
  spelling(set: string, value: number): string | undefined {
    return this.vocabulary.set(set).spelling(value);
  }

  /** The forms that a statement matches, in the order in which to try them. There is at least one. */
  candidates(text: string, otherNames: Iterable<string> = []): readonly Candidate[] {
    const cached = this.#cache.get(text);
    if (cached) return cached;
    const candidates = this.#match(text, otherNames);
    if (this.#cache.size >= CACHED_STATEMENTS) this.#cache.clear();
    if (text.length <= LONGEST_CACHED) this.#cache.set(text, candidates);
    return candidates;
  }

  #match(text: string, otherNames: Iterable<string>): Candidate[] {
    const cursor = new Cursor((this.hasPrefixes && splitPrefix(text)?.text) || text);
    const readings = this.#takeMnemonic(cursor, otherNames);
    const { position } = cursor;
    const matcher = new Matcher(cursor, this.vocabulary);
    const candidates: Candidate[] = [];
    for (const { form, given: inMnemonic } of readings) {
      const given = matcher.match(this.#partsOf(form), position);
      if (!given) continue;
      const doubtful = given.some((argument) => this.#hasName(argument));
      candidates.push({ form, given: [...inMnemonic, ...given], doubtful });
    }
    if (candidates.length > 0) return candidates.sort((a, b) => Number(a.doubtful) - Number(b.doubtful));
    const { message, span, hint } = matcher.failure();
    return fail(
      message,
      span,
      () => this.#withSuffix(cursor.text) ?? hint?.() ?? usage(cursor.text, readings),
    );
  }

  /** Some vendors' assemblers have a space before the name of a unit. */
  #withSuffix(text: string): string | undefined {
    const joined = /^\s*(\S+)\s+(\.\w+)\s/.exec(text)?.slice(1).join('');
    return joined && this.has(joined) ? `write ${quote(joined)}, with no space` : undefined;
  }

  #partsOf(form: Form): Part[] {
    const parts =
      this.#parts.get(form) ??
      compilePattern(form.pattern, form.operands, this.vocabulary, this.syntax.dialect?.optional);
    this.#parts.set(form, parts);
    return parts;
  }

  #takeMnemonic(cursor: Cursor, otherNames: Iterable<string>): readonly Reading<Form>[] {
    const start = cursor.skip();
    const spaced = this.#mnemonics.find(cursor.match(/\S{1,200}(?!\S)/y) ?? ' ');
    if (spaced.length > 0) return spaced;
    cursor.position = start;
    const name = cursor.name('an instruction, a directive or a label');
    const found = this.#mnemonics.find(name);
    if (found.length > 0) return found;
    return fail(
      `unknown instruction ${quote(name)}`,
      cursor.spanFrom(start),
      () => this.elsewhere(name) ?? suggest(name, [...this.#mnemonicsLike(name), ...otherNames]),
    );
  }

  /** Enumerations make thousands of mnemonics, too many to compare in full with each mistake. */
  #mnemonicsLike(name: string): string[] {
    const all = [...this.mnemonics];
    const first = name[0].toLowerCase();
    return all.length <= FEW_MNEMONICS
      ? all
      : all.filter((each) => each[0] === first && Math.abs(each.length - name.length) <= 1);
  }

  #hasName({ expression }: Argument): boolean {
    return subexpressions(expression).some(
      (node) => node.kind === 'symbol' && this.vocabulary.has(node.name),
    );
  }
}

/** How to write the mnemonic that a statement starts with. */
export function usage(statement: string, readings: readonly Reading<Form>[]): string {
  const written = readings.map(({ form }) => {
    const mnemonic = form.mnemonic.includes('{') ? statement.trim().split(/\s/)[0] : form.mnemonic;
    return `'${`${mnemonic} ${fillPattern(form.pattern, String)}`.trim()}'`;
  });
  return `write ${[...new Set(written)].slice(0, FORMS_IN_HINT).join(' or ')}`;
}
