import { FlatModel, type Formula, type Value, type Variable } from './flatten.js';
import { SmvError, type Domain } from './parse.js';

export type { Value };

type Evaluate = () => Value;

const OPERATORS: Record<string, (args: readonly Evaluate[]) => Evaluate> = {
  '!':
    ([a]) =>
    () =>
      a() ? 0 : 1,
  '&':
    ([a, b]) =>
    () =>
      a() && b(),
  '|':
    ([a, b]) =>
    () =>
      a() || b(),
  '->':
    ([a, b]) =>
    () =>
      a() ? b() : 1,
  xor:
    ([a, b]) =>
    () =>
      Number(a() !== b()),
  '=':
    ([a, b]) =>
    () =>
      Number(a() === b()),
  '!=':
    ([a, b]) =>
    () =>
      Number(a() !== b()),
  '<':
    ([a, b]) =>
    () =>
      Number(a() < b()),
  '<=':
    ([a, b]) =>
    () =>
      Number(a() <= b()),
  '>':
    ([a, b]) =>
    () =>
      Number(a() > b()),
  '>=':
    ([a, b]) =>
    () =>
      Number(a() >= b()),
  '+':
    ([a, b]) =>
    () =>
      Number(a()) + Number(b()),
  '-':
    ([a, b]) =>
    () =>
      Number(a()) - Number(b()),
  mod:
    ([a, b]) =>
    () =>
      Number(a()) % Number(b()),
  in:
    ([a, ...set]) =>
    () => {
      const value = a();
      return Number(set.some((member) => member() === value));
    },
  element:
    ([index, ...elements]) =>
    () =>
      elements[Number(index())](),
  bool: ([a]) => a,
  count: (args) => () => args.filter((arg) => arg()).length,
  case: (args) => () => {
    for (let at = 0; at < args.length; at += 2) if (args[at]()) return args[at + 1]();
    throw new SmvError('no condition of a case holds');
  },
};

type OnWords = (a: number, b: number, c: number, widthOfB: number) => number;

/** The operators that give words, before those are cut to their width. */
const ON_WORDS: Partial<Record<string, OnWords>> = {
  '!': (a) => ~a,
  '&': (a, b) => a & b,
  '|': (a, b) => a | b,
  xor: (a, b) => a ^ b,
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '<<': (a, b) => a * 2 ** b,
  '>>': (a, b) => a / 2 ** b,
  '::': (a, b, _, widthOfB) => a * 2 ** widthOfB + b,
  bits: (a, _, low) => a >>> low,
  extend: (a) => a,
  word1: (a) => a,
};

/** What a variable is until something says otherwise. */
export function firstValueOf(domain: Domain): Value {
  return domain.kind === 'enum' ? domain.values[0] : domain.kind === 'range' ? domain.low : 0;
}

/** Not for a word, which has too many. */
export function valuesOf(domain: Domain): Value[] {
  if (domain.kind === 'enum') return [...domain.values];
  const [low, high] = domain.kind === 'range' ? [domain.low, domain.high] : [0, 1];
  return Array.from({ length: high - low + 1 }, (_, offset) => low + offset);
}

export function allows(domain: Domain, value: Value): boolean {
  if (domain.kind === 'enum') return domain.values.includes(value as string);
  if (domain.kind === 'word') return Number(value) >= 0 && Number(value) < 2 ** domain.width;
  return domain.kind === 'range'
    ? Number(value) >= domain.low && Number(value) <= domain.high
    : value === 0 || value === 1;
}

interface Cell {
  readonly variable: Variable;
  value: Value;
  next?: Evaluate;
}

/** Runs the text of a model, one step at a time. It knows nothing of how the text was made. */
export class SmvSimulation {
  private readonly model: FlatModel;
  private readonly cells = new Map<string, Cell>();
  private readonly assigned: readonly Cell[];
  private readonly compiled = new Map<Formula | string, Evaluate>();
  /** Changes whenever a variable does, so that definitions know when to forget. */
  private epoch = 0;

  /** `start` has the first values of variables with no `init`, on which those of others may depend. */
  constructor(model: string | FlatModel, start: Readonly<Record<string, Value>> = {}) {
    this.model = typeof model === 'string' ? new FlatModel(model) : model;
    for (const variable of this.model.variables.values())
      this.cells.set(variable.name, { variable, value: firstValueOf(variable.domain) });
    const cells = [...this.cells.values()];
    for (const cell of cells) cell.next = cell.variable.next && this.compile(cell.variable.next);
    this.assigned = cells.filter(({ next }) => next);
    for (const [name, value] of Object.entries(start)) this.set(name, value);
    for (const cell of cells) if (cell.variable.init) this.assign(cell, this.compile(cell.variable.init)());
  }

  /** The variables that nothing assigns: those that may change in every step, and those chosen once. */
  get free(): Variable[] {
    return [...this.model.variables.values()].filter(({ next }) => !next);
  }

  /** The value of a name, or of any expression that `main` could hold. */
  get(text: string): Value {
    if (!this.compiled.has(text)) this.compiled.set(text, this.compile(this.model.formula(text)));
    return this.compiled.get(text)!();
  }

  set(name: string, value: Value): void {
    const cell = this.cells.get(name);
    if (!cell) throw new SmvError(`the model has no variable ${name}`);
    this.assign(cell, value);
  }

  /** The names of the invariants that do not hold now. */
  violations(): string[] {
    return [...this.model.invariants].flatMap(([name, holds]) => (this.compile(holds)() ? [] : [name]));
  }

  step(): void {
    const values = this.assigned.map(({ next }) => next!());
    this.assigned.forEach((cell, at) => this.assign(cell, values[at]));
  }

  private assign(cell: Cell, value: Value): void {
    if (value === cell.value) return;
    const { name, domain } = cell.variable;
    if (!allows(domain, value)) throw new SmvError(`${name} cannot be ${value}`);
    cell.value = value;
    this.epoch++;
  }

  private compile(formula: Formula): Evaluate {
    if (!this.compiled.has(formula)) this.compiled.set(formula, this.build(formula));
    return this.compiled.get(formula)!;
  }

  private build(formula: Formula): Evaluate {
    switch (formula.kind) {
      case 'value':
        return () => formula.value;
      case 'apply': {
        const args = formula.args.map((arg) => this.compile(arg));
        const operate = ON_WORDS[formula.operator];
        if (!operate || !formula.width) return OPERATORS[formula.operator](args);
        const [a, b = () => 0, c = b] = args;
        const [size, widthOfB] = [2 ** formula.width, formula.args.at(1)?.width ?? 0];
        return () => (operate(Number(a()), Number(b()), Number(c()), widthOfB) >>> 0) % size;
      }
      case 'variable': {
        const cell = this.cells.get(formula.variable.name)!;
        return () => cell.value;
      }
      case 'definition': {
        const evaluate = this.compile(formula.value);
        let [epoch, value]: [number, Value] = [-1, 0];
        return () => (epoch === this.epoch ? value : ((epoch = this.epoch), (value = evaluate())));
      }
    }
  }
}
