import { parseSmv, SmvError, type Domain, type Module, type Term } from './parse.js';

/** A boolean is 0 or 1, and a value of an enumeration is its name. */
export type Value = number | string;

interface Instance {
  readonly prefix: string;
  readonly module: Module;
  /** The instances that it can name: its own, and those passed to it. */
  readonly visible: Map<string, Instance>;
}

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
  count: (args) => () => args.filter((arg) => arg()).length,
  case: (args) => () => {
    for (let at = 0; at < args.length; at += 2) if (args[at]()) return args[at + 1]();
    throw new SmvError('no condition of a case holds');
  },
};

export function valuesOf(domain: Domain): Value[] {
  if (domain.kind === 'enum') return [...domain.values];
  const [low, high] = domain.kind === 'range' ? [domain.low, domain.high] : [0, 1];
  return Array.from({ length: high - low + 1 }, (_, offset) => low + offset);
}

function allows(domain: Domain, value: Value): boolean {
  if (domain.kind === 'enum') return domain.values.includes(value as string);
  return domain.kind === 'range'
    ? Number(value) >= domain.low && Number(value) <= domain.high
    : value === 0 || value === 1;
}

interface Variable {
  readonly name: string;
  readonly domain: Domain;
  readonly isFrozen: boolean;
  value: Value;
  next?: Evaluate;
}

/** Runs the text of a model, one step at a time. It knows nothing of how the text was made. */
export class SmvSimulation {
  private readonly variables = new Map<string, Variable>();
  private readonly readers = new Map<string, Evaluate>();
  private readonly invariants = new Map<string, Evaluate>();
  private readonly symbols = new Set<string>();
  /** Changes whenever a variable does, so that definitions know when to forget. */
  private epoch = 0;

  constructor(text: string) {
    const modules = parseSmv(text);
    const instances: Instance[] = [];
    const instantiate = (name: string, prefix: string): Instance => {
      const module = modules.get(name);
      if (!module) throw new SmvError(`there is no module ${name}`);
      if (prefix.split('.').length > modules.size + 1)
        throw new SmvError(`the module ${name} contains itself`);
      const instance = { prefix, module, visible: new Map<string, Instance>() };
      instances.push(instance);
      for (const [child, { module: type }] of module.instances)
        instance.visible.set(child, instantiate(type, `${prefix}${child}.`));
      for (const [child, { args }] of module.instances) {
        const { module: type, visible } = instance.visible.get(child)!;
        type.parameters.forEach(
          (parameter, at) =>
            instance.visible.has(args[at]) && visible.set(parameter, instance.visible.get(args[at])!),
        );
      }
      return instance;
    };
    instantiate('main', '');

    for (const { prefix, module } of instances) {
      for (const constant of module.constants) this.symbols.add(constant);
      for (const [name, { domain, isFrozen }] of module.variables) {
        const variable = {
          name: prefix + name,
          domain,
          isFrozen,
          value: domain.kind === 'enum' ? domain.values[0] : domain.kind === 'range' ? domain.low : 0,
        };
        this.variables.set(variable.name, variable);
        this.readers.set(variable.name, () => variable.value);
        if (domain.kind === 'enum') for (const value of domain.values) this.symbols.add(value);
      }
    }
    for (const instance of instances) {
      const { prefix, module } = instance;
      for (const name of module.definitions.keys()) this.reader(instance, name);
      for (const [name, term] of module.next)
        this.variable(prefix + name).next = this.compile(term, instance);
      for (const [name, term] of module.init) this.set(prefix + name, this.compile(term, instance)());
      for (const [name, term] of module.invariants) this.invariants.set(name, this.compile(term, instance));
    }
  }

  /** The variables that nothing assigns: those that may change in every step, and those chosen once. */
  get free(): { name: string; domain: Domain; isFrozen: boolean }[] {
    return [...this.variables.values()]
      .filter(({ next }) => !next)
      .map(({ name, domain, isFrozen }) => ({ name, domain, isFrozen }));
  }

  get(name: string): Value {
    const read = this.readers.get(name);
    if (!read) throw new SmvError(`the model has no ${name}`);
    return read();
  }

  set(name: string, value: Value): void {
    this.assign(this.variable(name), value);
  }

  /** The names of the invariants that do not hold now. */
  violations(): string[] {
    return [...this.invariants].flatMap(([name, holds]) => (holds() ? [] : [name]));
  }

  step(): void {
    const assigned = [...this.variables.values()].filter(({ next }) => next);
    const values = assigned.map(({ next }) => next!());
    assigned.forEach((variable, at) => this.assign(variable, values[at]));
  }

  private assign(variable: Variable, value: Value): void {
    if (value === variable.value) return;
    if (!allows(variable.domain, value)) throw new SmvError(`${variable.name} cannot be ${value}`);
    variable.value = value;
    this.epoch++;
  }

  private variable(name: string): Variable {
    const variable = this.variables.get(name);
    if (!variable) throw new SmvError(`the model has no variable ${name}`);
    return variable;
  }

  private reader(instance: Instance, name: string): Evaluate | undefined {
    const [full, term] = [instance.prefix + name, instance.module.definitions.get(name)];
    if (this.readers.get(full) === circular) throw new SmvError(`${full} is defined by itself`);
    if (this.readers.has(full) || !term) return this.readers.get(full);
    this.readers.set(full, circular);
    const evaluate = this.compile(term, instance);
    let [epoch, value]: [number, Value] = [-1, 0];
    return this.readers
      .set(full, () => (epoch === this.epoch ? value : ((epoch = this.epoch), (value = evaluate()))))
      .get(full);
  }

  private compile(term: Term, instance: Instance): Evaluate {
    if (term.kind === 'number') return () => term.value;
    if (term.kind === 'apply' && term.operator !== 'next')
      return OPERATORS[term.operator](term.args.map((arg) => this.compile(arg, instance)));
    const named = term.kind === 'apply' ? term.args[0] : term;
    if (named.kind !== 'name') throw new SmvError('next(…) takes a variable');
    const name = named.path.at(-1)!;
    const owner = named.path
      .slice(0, -1)
      .reduce((outer: Instance | undefined, part) => outer?.visible.get(part), instance);
    if (owner && term.kind === 'apply') {
      const variable = this.variable(owner.prefix + name);
      return () => variable.next?.() ?? variable.value;
    }
    const read = owner && this.reader(owner, name);
    if (read) return read;
    if (named.path.length === 1 && this.symbols.has(name)) return () => name;
    throw new SmvError(`line ${named.line}: unknown name ${named.path.join('.')}`);
  }
}

/** Stands for a definition while it is being compiled. */
const circular: Evaluate = () => 0;
