import type { FlatModel, Formula, Value } from './flatten.js';
import { MAX_WORD, SmvError } from './parse.js';
import { firstValueOf } from './simulation.js';

type Run = (state: Int32Array) => void;

/** V8 does not optimize a function that is much longer. */
const CHARACTERS_IN_FUNCTION = 6000;

function noCase(): never {
  throw new SmvError('no condition of a case holds');
}

/** Statements that hold nothing but numbers and operators, as functions. */
function functionsOf(statements: readonly string[]): Run[] {
  const bodies = [''];
  for (const statement of statements) {
    if (bodies.at(-1)!.length > CHARACTERS_IN_FUNCTION) bodies.push('');
    bodies[bodies.length - 1] += `${statement};\n`;
  }
  const make = (body: string) =>
    // eslint-disable-next-line @typescript-eslint/no-implied-eval
    new Function('noCase', `return (s) => {\n${body}}`) as (fail: () => never) => Run;
  return bodies.map((body) => make(body)(noCase));
}

/**
 * A model as JavaScript, for runs too long for the interpreter. A state has a place for every variable and definition.
 * A word of 32 bits is signed there, and a value of an enumeration is its code.
 */
export class CompiledModel {
  /** By their codes. */
  readonly symbols: string[] = [];
  private readonly places = new Map<string | Formula, number>();
  private readonly statements: string[] = [];
  private readonly logic: readonly Run[];
  private readonly edge: readonly Run[];
  private readonly reset: readonly Run[];
  private readonly invariants: readonly (readonly [name: string, place: number])[];
  private size: number;

  constructor(model: FlatModel) {
    const variables = [...model.variables.values()].sort((a, b) => Number(!a.next) - Number(!b.next));
    variables.forEach(({ name }, at) => this.places.set(name, at));
    this.size = variables.length;
    for (const [name, definition] of model.definitions) this.places.set(name, this.stored(definition));
    this.invariants = [...model.invariants].map(([name, holds]) => [name, this.stored(holds)]);
    const nexts = variables.flatMap(({ next }) => (next ? this.stored(next) : []));
    const inits = variables.map(
      ({ init, domain }, at) => `s[${at}] = ${init ? this.code(init) : this.codeOf(firstValueOf(domain))}`,
    );
    this.logic = functionsOf(this.statements);
    this.edge = functionsOf(nexts.map((place, at) => `s[${at}] = s[${place}]`));
    this.reset = functionsOf(inits);
  }

  codeOf(value: Value): number {
    if (typeof value === 'number') return value | 0;
    if (!this.symbols.includes(value)) this.symbols.push(value);
    return this.symbols.indexOf(value);
  }

  placeOf(name: string): number {
    const place = this.places.get(name);
    if (place === undefined) throw new SmvError(`the model has no ${name}`);
    return place;
  }

  /** A state at reset. */
  start(): Int32Array {
    const state = new Int32Array(this.size);
    for (const run of [...this.reset, ...this.logic, ...this.reset]) run(state);
    return state;
  }

  /** Works out the definitions, the invariants and the next values. */
  evaluate(state: Int32Array): void {
    for (const run of this.logic) run(state);
  }

  /** After `evaluate`: the first invariant that does not hold. */
  violation(state: Int32Array): string | undefined {
    return this.invariants.find(([, place]) => state[place] === 0)?.[0];
  }

  /** After `evaluate`. */
  step(state: Int32Array): void {
    for (const run of this.edge) run(state);
  }

  private stored(formula: Formula): number {
    if (!this.places.has(formula)) {
      const code = this.code(formula.kind === 'definition' ? formula.value : formula);
      this.statements.push(`s[${this.size}] = ${code}`);
      this.places.set(formula, this.size++);
    }
    return this.places.get(formula)!;
  }

  private code(formula: Formula): string {
    if (formula.kind === 'value') return `(${this.codeOf(formula.value)})`;
    if (formula.kind === 'variable') return `s[${this.placeOf(formula.variable.name)}]`;
    if (formula.kind === 'definition') return `s[${this.stored(formula)}]`;
    const { operator, args, width } = formula;
    const codes = args.map((arg) => this.code(arg));
    const [a, b, c] = codes;
    const cut = (code: string): string =>
      width === undefined ? `(${code})` : `((${code}) & ${(2 ** width - 1) | 0})`;
    const test = (code: string): string => `(${code} ? 1 : 0)`;
    switch (operator) {
      case '!':
        return width ? cut(`~${a}`) : `(${a} ^ 1)`;
      case '&':
      case '|':
        return `(${a} ${operator} ${b})`;
      case 'xor':
        return `(${a} ^ ${b})`;
      case '->':
        return `(${a} ? ${b} : 1)`;
      case '=':
      case '!=':
        return test(`${a} ${operator}= ${b}`);
      case '+':
      case '-':
        return cut(`${a} ${operator} ${b}`);
      case 'mod':
        return `(${a} % ${b})`;
      case '<<':
      case '>>': {
        const shifted = `${a} ${operator === '<<' ? '<<' : '>>>'} ${b}`;
        return cut(2 ** args[1].width! > MAX_WORD ? `${b} < ${MAX_WORD} ? ${shifted} : 0` : shifted);
      }
      case '::':
        return `(${a} << ${args[1].width} | ${b})`;
      case 'bits':
        return cut(`${a} >>> ${c}`);
      case 'bool':
      case 'word1':
      case 'extend':
        return a;
      case 'element':
        // The elements of an array lie side by side, unless only some of them are assigned.
        if (codes.slice(1).every((code, at) => code === `s[${Number(b.slice(2, -1)) + at}]`))
          return `${b.slice(0, -1)} + ${a}]`;
        return `[${codes.slice(1).join()}][${a}]`;
      case 'in': {
        const value = `s[${this.stored(args[0])}]`;
        return test(
          codes
            .slice(1)
            .map((member) => `${value} === ${member}`)
            .join(' || '),
        );
      }
      case 'count':
        return `(${codes.join(' + ')})`;
      case 'case':
        return `(${codes.map((code, at) => `${code} ${at % 2 ? ':' : '?'}`).join(' ')} noCase())`;
      default:
        return test(
          args[0].width === MAX_WORD ? `${a} >>> 0 ${operator} ${b} >>> 0` : `${a} ${operator} ${b}`,
        );
    }
  }
}
