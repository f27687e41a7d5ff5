/** The part of NuSMV's language that generated models use. */
export type Term =
  | { readonly kind: 'number'; readonly value: number; readonly width?: number }
  | { readonly kind: 'name'; readonly path: readonly string[]; readonly line: number }
  | { readonly kind: 'apply'; readonly operator: string; readonly args: readonly Term[] };

export type Domain =
  | { readonly kind: 'boolean' }
  | { readonly kind: 'range'; readonly low: number; readonly high: number }
  | { readonly kind: 'word'; readonly width: number }
  | { readonly kind: 'enum'; readonly values: readonly string[] };

export interface Module {
  readonly parameters: readonly string[];
  readonly constants: string[];
  /** The elements of an array are variables such as `entry[0]`. */
  readonly variables: Map<string, { readonly domain: Domain; readonly isFrozen: boolean }>;
  readonly instances: Map<string, { readonly module: string; readonly args: readonly string[] }>;
  readonly definitions: Map<string, Term>;
  readonly init: Map<string, Term>;
  readonly next: Map<string, Term>;
  readonly invariants: Map<string, Term>;
}

export class SmvError extends Error {
  override name = 'SmvError';
}

const SECTIONS = [
  'MODULE',
  'CONSTANTS',
  'VAR',
  'IVAR',
  'FROZENVAR',
  'DEFINE',
  'ASSIGN',
  'TRANS',
  'INVARSPEC',
];
const OTHER_SECTIONS = /^(INIT|INVAR|FAIRNESS|JUSTICE|COMPASSION|COMPUTE|ISA|(CTL|LTL|PSL)?SPEC)$/;
/** Loosest first. `?:` lies between the first two. */
const LEVELS = ['->', '| xor', '&', '= != < <= > >=', 'in', '<< >>', '+ -', 'mod', '::'].map((level) =>
  level.split(' '),
);
const FUNCTIONS = ['count', 'next', 'bool', 'word1', 'extend'];
const TOKEN = /[A-Za-z_]\w*|0u[bdh]\d+_\w+|\d+|:=|::|->|!=|<<|>>|<=|>=|\.\.|\S/g;
const MAX_NESTING = 200;
const MAX_RANGE = 1 << 16;
const MAX_ARRAY = 1 << 10;
/** Wider words would not fit JavaScript's operators on bits. */
export const MAX_WORD = 32;

class Parser {
  private readonly tokens: { text: string; line: number }[];
  /** The boolean IVARs of the module being read. */
  private readonly inputs = new Set<string>();
  private at = 0;
  private depth = 0;

  constructor(text: string) {
    const lines = text.split('\n');
    this.tokens = lines.flatMap((line, index) =>
      [...line.replace(/--.*/, '').matchAll(TOKEN)].map(([token]) => ({
        text: token,
        line: index + 1,
      })),
    );
    this.tokens.push({ text: '', line: lines.length });
  }

  modules(): Map<string, Module> {
    const modules = new Map<string, Module>();
    while (this.next !== '') {
      this.expect('MODULE');
      this.inputs.clear();
      const name = this.name();
      const module: Module = {
        parameters: this.accept('(') ? this.list(() => this.name(), ')') : [],
        constants: [],
        variables: new Map(),
        instances: new Map(),
        definitions: new Map(),
        init: new Map(),
        next: new Map(),
        invariants: new Map(),
      };
      while (this.next !== '' && this.next !== 'MODULE') this.section(module);
      modules.set(name, module);
    }
    return modules;
  }

  soleTerm(): Term {
    const term = this.term();
    if (this.next !== '') this.fail('the end');
    return term;
  }

  private get next(): string {
    return this.tokens[this.at].text;
  }

  private fail(expected: string): never {
    throw new SmvError(
      `line ${this.tokens[this.at].line}: expected ${expected}, found ${this.next ? `'${this.next}'` : 'the end'}`,
    );
  }

  private accept(text: string): boolean {
    const found = this.next === text;
    if (found) this.at++;
    return found;
  }

  private expect(text: string): void {
    if (!this.accept(text)) this.fail(`'${text}'`);
  }

  private take(pattern: RegExp, what: string): string {
    if (!pattern.test(this.next)) this.fail(what);
    return this.tokens[this.at++].text;
  }

  private name(): string {
    return this.take(/^[A-Za-z_]/, 'a name');
  }

  private number(): number {
    return Number(this.take(/^\d+$/, 'a number'));
  }

  private numberUpTo(least: number, most: number): number {
    if (!(Number(this.next) >= least && Number(this.next) <= most))
      this.fail(`a number from ${least} to ${most}`);
    return this.number();
  }

  private word(): Term {
    const [, base, bits, digits] = /^0u(.)(\d+)_(.*)/.exec(this.next)!;
    const [value, width] = [Number({ b: '0b', h: '0x', d: '' }[base] + digits), Number(bits)];
    if (!(width >= 1 && width <= MAX_WORD && value < 2 ** width))
      this.fail(`a word of 1 to ${MAX_WORD} bits that holds its value`);
    this.at++;
    return { kind: 'number', value, width };
  }

  private list<T>(item: () => T, closer: string): T[] {
    const items = [item()];
    while (this.accept(',')) items.push(item());
    this.expect(closer);
    return items;
  }

  private section(module: Module): void {
    const section = this.next;
    if (!SECTIONS.includes(section)) this.fail(`a section (${SECTIONS.join(', ')})`);
    this.at++;
    if (section === 'CONSTANTS') module.constants.push(...this.list(() => this.name(), ';'));
    if (section === 'TRANS') return this.equation(module);
    if (section === 'INVARSPEC') return this.invariant(module);
    while (this.next !== '' && !SECTIONS.includes(this.next) && !OTHER_SECTIONS.test(this.next)) {
      if (section === 'ASSIGN') this.assignment(module);
      else {
        const name = this.newName(module.variables, module.instances, module.definitions);
        if (section === 'DEFINE') module.definitions.set(name, this.assigned());
        else this.declaration(name, module, section === 'FROZENVAR');
        if (section === 'IVAR' && module.variables.get(name)?.domain.kind === 'boolean')
          this.inputs.add(name);
      }
      this.expect(';');
    }
  }

  /** A second declaration would silently replace the first. */
  private newName(...taken: ReadonlyMap<string, unknown>[]): string {
    if (taken.some((names) => names.has(this.next))) this.fail('a name that is not taken');
    return this.name();
  }

  /** `TRANS input = (…)` leaves the input one value, so it is a definition. No other TRANS is read. */
  private equation({ variables, definitions }: Module): void {
    if (!this.inputs.has(this.next) || !variables.delete(this.next))
      this.fail('a boolean IVAR of this module, for TRANS to define');
    const name = this.name();
    this.expect('=');
    definitions.set(name, this.primary());
    this.accept(';');
  }

  private invariant({ invariants }: Module): void {
    if (this.accept('NAME')) invariants.set(this.newName(invariants), this.assigned());
    else invariants.set(`line_${this.tokens[this.at].line}`, this.term());
    this.accept(';');
  }

  private assigned(): Term {
    this.expect(':=');
    return this.term();
  }

  private assignment(module: Module): void {
    const which = this.take(/^(init|next)$/, 'init(…) or next(…)') as 'init' | 'next';
    this.expect('(');
    let name = this.newName(module[which]);
    if (this.accept('[')) {
      if (module[which].has(`${name}[${this.next}]`)) this.fail('an element that is not assigned yet');
      name += `[${this.number()}]`;
      this.expect(']');
    }
    this.expect(')');
    module[which].set(name, this.assigned());
  }

  private declaration(name: string, module: Module, isFrozen: boolean): void {
    this.expect(':');
    let names = [name];
    if (this.accept('array')) {
      for (const text of ['0', '..']) this.expect(text);
      names = Array.from({ length: this.numberUpTo(0, MAX_ARRAY - 1) + 1 }, (_, at) => `${name}[${at}]`);
      this.expect('of');
    }
    const declare = (domain: Domain): void => {
      for (const one of names) module.variables.set(one, { domain, isFrozen });
    };
    if (this.accept('unsigned')) {
      for (const text of ['word', '[']) this.expect(text);
      declare({ kind: 'word', width: this.numberUpTo(1, MAX_WORD) });
      return this.expect(']');
    }
    if (this.accept('boolean')) return declare({ kind: 'boolean' });
    if (this.accept('{')) return declare({ kind: 'enum', values: this.list(() => this.name(), '}') });
    if (/^\d/.test(this.next)) {
      const low = this.number();
      this.expect('..');
      const span = Number(this.next) - low;
      if (span < 0 || span >= MAX_RANGE) this.fail(`a range of 1 to ${MAX_RANGE} values`);
      return declare({ kind: 'range', low, high: this.number() });
    }
    if (names[0] !== name) this.fail('a type');
    module.instances.set(name, {
      module: this.name(),
      args: this.accept('(') ? this.list(() => this.name(), ')') : [],
    });
  }

  private term(): Term {
    const left = this.choice();
    return this.accept('->') ? { kind: 'apply', operator: '->', args: [left, this.term()] } : left;
  }

  private choice(): Term {
    const condition = this.binary(1);
    if (!this.accept('?')) return condition;
    const then = this.choice();
    this.expect(':');
    return {
      kind: 'apply',
      operator: 'case',
      args: [condition, then, { kind: 'number', value: 1 }, this.choice()],
    };
  }

  private binary(level: number): Term {
    if (level === LEVELS.length) return this.primary();
    let left = this.binary(level + 1);
    while (LEVELS[level].includes(this.next)) {
      const operator = this.tokens[this.at++].text;
      const right =
        operator === 'in' ? (this.expect('{'), this.list(() => this.term(), '}')) : [this.binary(level + 1)];
      left = { kind: 'apply', operator, args: [left, ...right] };
    }
    return left;
  }

  private primary(): Term {
    if (++this.depth > MAX_NESTING) this.fail('less nesting');
    let term = this.bareTerm();
    while (this.accept('[')) term = this.partOf(term);
    this.depth--;
    return term;
  }

  /** Some bits of a word, or an element of an array. */
  private partOf(whole: Term): Term {
    const args = [whole, this.term(), ...(this.accept(':') ? [this.term()] : [])];
    this.expect(']');
    return { kind: 'apply', operator: args.length === 3 ? 'bits' : 'element', args };
  }

  private bareTerm(): Term {
    if (this.accept('!')) return { kind: 'apply', operator: '!', args: [this.primary()] };
    if (this.accept('TRUE')) return { kind: 'number', value: 1 };
    if (this.accept('FALSE')) return { kind: 'number', value: 0 };
    if (this.next.startsWith('0u')) return this.word();
    if (/^\d/.test(this.next)) return { kind: 'number', value: this.number() };
    if (this.accept('(')) {
      const inner = this.term();
      this.expect(')');
      return inner;
    }
    if (this.accept('{')) return { kind: 'apply', operator: 'any', args: this.list(() => this.term(), '}') };
    if (this.accept('case')) {
      const args: Term[] = [];
      while (!this.accept('esac')) {
        args.push(this.term(), (this.expect(':'), this.term()));
        this.expect(';');
      }
      return { kind: 'apply', operator: 'case', args };
    }
    const { line } = this.tokens[this.at];
    const path = [this.name()];
    if (FUNCTIONS.includes(path[0]) && this.accept('('))
      return { kind: 'apply', operator: path[0], args: this.list(() => this.term(), ')') };
    while (this.accept('.')) path.push(this.name());
    return { kind: 'name', path, line };
  }
}

export function parseSmv(text: string): Map<string, Module> {
  return new Parser(text).modules();
}

export function parseTerm(text: string): Term {
  return new Parser(text).soleTerm();
}
