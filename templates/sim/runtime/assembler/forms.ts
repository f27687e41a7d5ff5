import type { AssemblySyntax, InstructionSyntax, PseudoSyntax } from '../syntax.js';
import { Cursor } from './cursor.js';
import { fail, quote, suggest } from './errors.js';
import { compilePattern, fillPattern, Matcher, Names, type Argument, type Part } from './pattern.js';

export type Form = InstructionSyntax | PseudoSyntax;

export const isPseudo = (form: Form): form is PseudoSyntax => 'expansion' in form;

/** A form whose pattern a statement matches. Whether the values fit is a later question. */
export interface Candidate {
  readonly form: Form;
  readonly given: readonly Argument[];
  /** It reads the name of a register as a symbol, which is legal but the last resort. */
  readonly doubtful: boolean;
}

const CACHED_STATEMENTS = 50_000;
const LONGEST_CACHED = 100;
const FORMS_IN_HINT = 6;

/** The ways to write each mnemonic of a processor. */
export class Forms {
  readonly nameSets: ReadonlyMap<string, Names>;
  readonly #byMnemonic = new Map<string, { form: Form; parts: Part[] }[]>();
  readonly #cache = new Map<string, readonly Candidate[]>();

  constructor(syntax: AssemblySyntax) {
    this.nameSets = new Map(syntax.nameSets.map((set) => [set.name, new Names(set)]));
    for (const form of [...syntax.instructions, ...syntax.pseudos]) {
      const mnemonic = form.mnemonic.toLowerCase();
      const parts = compilePattern(form.pattern, form.operands, this.nameSets);
      this.#byMnemonic.set(mnemonic, [...(this.#byMnemonic.get(mnemonic) ?? []), { form, parts }]);
    }
  }

  has(mnemonic: string): boolean {
    return this.#byMnemonic.has(mnemonic.toLowerCase());
  }

  /** Whether the operands of some form of a mnemonic begin with this mark. */
  startsWith(mnemonic: string, mark: string): boolean {
    return this.#byMnemonic.get(mnemonic)?.some(({ parts }) => parts.at(0)?.literal === mark) ?? false;
  }

  /** How the value of a name operand is printed; undefined if it has no name. */
  spelling(set: string, value: number): string | undefined {
    return this.nameSets.get(set)?.set.spellings.at(value)?.at(0);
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
    const cursor = new Cursor(text);
    const forms = this.#takeMnemonic(cursor, otherNames);
    const { position } = cursor;
    const matcher = new Matcher(cursor);
    const candidates: Candidate[] = [];
    for (const { form, parts } of forms) {
      const given = matcher.match(parts, position);
      if (given) candidates.push({ form, given, doubtful: given.some((argument) => this.#isName(argument)) });
    }
    if (candidates.length > 0) return candidates.sort((a, b) => Number(a.doubtful) - Number(b.doubtful));
    const { message, span, hint } = matcher.failure();
    return fail(message, span, () => hint?.() ?? usage(forms.map(({ form }) => form)));
  }

  #takeMnemonic(cursor: Cursor, otherNames: Iterable<string>) {
    const start = cursor.skip();
    const spaced = this.#byMnemonic.get(cursor.match(/\S+/y)?.toLowerCase() ?? '');
    if (spaced) return spaced;
    cursor.position = start;
    const name = cursor.name('an instruction, a directive or a label');
    return (
      this.#byMnemonic.get(name.toLowerCase()) ??
      fail(`unknown instruction ${quote(name)}`, cursor.spanFrom(start), () =>
        suggest(name, [...this.#byMnemonic.keys(), ...otherNames]),
      )
    );
  }

  #isName({ expression }: Argument): boolean {
    if (expression.kind !== 'symbol') return false;
    const name = expression.name.toLowerCase();
    return [...this.nameSets.values()].some((names) => names.values.has(name));
  }
}

export function usage(forms: readonly Form[]): string {
  const written = forms.map((form) => `'${`${form.mnemonic} ${fillPattern(form.pattern, String)}`.trim()}'`);
  return `write ${[...new Set(written)].slice(0, FORMS_IN_HINT).join(' or ')}`;
}
