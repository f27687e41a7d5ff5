import { parseSmv, parseTerm, SmvError, type Domain, type Module, type Term } from './parse.js';
import { widthOf } from './words.js';

/** A boolean is 0 or 1, a word is a number, and a value of an enumeration is its name. */
export type Value = number | string;

/** A term whose names are resolved. All uses of a definition share one object. Only a word has a `width`. */
export type Formula = { readonly width?: number } & (
  | { readonly kind: 'value'; readonly value: Value }
  | { readonly kind: 'variable'; readonly variable: Variable }
  | { readonly kind: 'definition'; readonly name: string; readonly value: Formula }
  | { readonly kind: 'apply'; readonly operator: string; readonly args: readonly Formula[] }
);

export interface Variable {
  /** With the path of its instance. */
  readonly name: string;
  readonly domain: Domain;
  readonly isFrozen: boolean;
  /** For the input that stands for a set such as `{a, b}`: the variable whose next value it is. */
  readonly chooses?: string;
  init?: Formula;
  next?: Formula;
}

interface Instance {
  readonly prefix: string;
  readonly module: Module;
  /** The instances that it can name: its own, and those passed to it. */
  readonly visible: Map<string, Instance>;
}

/** Names the definition that a mistake is in, once. */
export function within<T>(place: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    const isBare = error instanceof SmvError && error.message.startsWith('expected');
    throw isBare ? new SmvError(`${place}: ${error.message}`) : error;
  }
}

function formulaOf(variable: Variable): Formula {
  const { domain } = variable;
  return { kind: 'variable', variable, width: domain.kind === 'word' ? domain.width : undefined };
}

function applied(operator: string, args: readonly Formula[]): Formula {
  return { kind: 'apply', operator, args, width: widthOf(operator, args) };
}

function fitting(variable: Variable, value: Formula): Formula {
  if (value.width === formulaOf(variable).width) return value;
  throw new SmvError(`${variable.name} is assigned a value of another width`);
}

/** The text of a model as one set of variables, definitions and invariants, with no modules left. */
export class FlatModel {
  readonly variables = new Map<string, Variable>();
  readonly definitions = new Map<string, Formula>();
  readonly invariants = new Map<string, Formula>();
  private readonly modules: ReadonlyMap<string, Module>;
  private readonly instances: Instance[] = [];
  private readonly symbols = new Set<string>();
  /** What is being resolved, to find circles. */
  private readonly open = new Set<string>();

  constructor(text: string) {
    this.modules = parseSmv(text);
    this.instantiate('main', '');
    for (const { prefix, module } of this.instances) {
      for (const constant of module.constants) this.symbols.add(constant);
      for (const [name, { domain, isFrozen }] of module.variables) {
        this.variables.set(prefix + name, { name: prefix + name, domain, isFrozen });
        if (domain.kind === 'enum') for (const value of domain.values) this.symbols.add(value);
      }
    }
    for (const instance of this.instances) {
      const { prefix, module } = instance;
      for (const name of module.definitions.keys()) this.definition(instance, name);
      for (const name of module.next.keys()) this.next(instance, name);
      for (const [name, term] of module.init)
        this.variable(prefix + name).init = fitting(
          this.variable(prefix + name),
          this.resolve(term, instance),
        );
      for (const [name, term] of module.invariants)
        this.invariants.set(prefix + name, this.resolve(term, instance));
    }
  }

  /** An expression as `main` would write it. */
  formula(text: string): Formula {
    try {
      return this.resolve(parseTerm(text), this.instances[0]);
    } catch (error) {
      if (!(error instanceof SmvError)) throw error;
      throw new SmvError(error.message.replace(/^line \d+: unknown name/, 'the model has no'));
    }
  }

  private instantiate(name: string, prefix: string): Instance {
    const module = this.modules.get(name);
    if (!module) throw new SmvError(`there is no module ${name}`);
    if (prefix.split('.').length > this.modules.size + 1)
      throw new SmvError(`the module ${name} contains itself`);
    const visible = new Map<string, Instance>();
    const instance = { prefix, module, visible };
    this.instances.push(instance);
    for (const [child, { module: type }] of module.instances)
      visible.set(child, this.instantiate(type, `${prefix}${child}.`));
    for (const [child, { args }] of module.instances) {
      const inner = visible.get(child)!;
      inner.module.parameters.forEach(
        (parameter, at) => visible.has(args[at]) && inner.visible.set(parameter, visible.get(args[at])!),
      );
    }
    return instance;
  }

  private variable(name: string): Variable {
    const variable = this.variables.get(name);
    if (!variable) throw new SmvError(`the model has no variable ${name}`);
    return variable;
  }

  private named(name: string, term: Term, instance: Instance): Formula {
    if (this.open.has(name)) throw new SmvError(`${name} is defined by itself`);
    this.open.add(name);
    const value = within(name, () => this.resolve(term, instance));
    this.open.delete(name);
    return { kind: 'definition', name, value, width: value.width };
  }

  private definition(instance: Instance, name: string): Formula | undefined {
    const [full, term] = [instance.prefix + name, instance.module.definitions.get(name)];
    if (term && !this.definitions.has(full)) this.definitions.set(full, this.named(full, term, instance));
    return this.definitions.get(full);
  }

  private next(instance: Instance, name: string): Formula {
    const variable = this.variable(instance.prefix + name);
    const term = instance.module.next.get(name);
    if (!term) throw new SmvError(`next(${variable.name}) is used, but not assigned`);
    return (variable.next ??= fitting(variable, this.named(`next(${variable.name})`, term, instance)));
  }

  /** A set lets the next value be any of its members, so it becomes an input of its own. */
  private choice(members: readonly Term[]): Formula {
    const chooses = /^next\((.*)\)$/.exec([...this.open].at(-1) ?? '')?.[1];
    const values = members.map((member) => (member.kind === 'name' ? member.path.join('.') : ''));
    if (!chooses || !values.every((value) => this.symbols.has(value)))
      throw new SmvError('a set may follow `in`, or give next(…) the values of an enumeration');
    const name = `any of ${values.join(', ')} for ${chooses}`;
    if (!this.variables.has(name))
      this.variables.set(name, { name, domain: { kind: 'enum', values }, isFrozen: false, chooses });
    return { kind: 'variable', variable: this.variables.get(name)! };
  }

  private ownerOf(path: readonly string[], instance: Instance): Instance | undefined {
    return path
      .slice(0, -1)
      .reduce((outer: Instance | undefined, part) => outer?.visible.get(part), instance);
  }

  /** One element, or a choice among all of them by a word. */
  private element([array, place]: readonly Term[], instance: Instance): Formula {
    if (array.kind !== 'name') throw new SmvError('expected an array before [');
    const name = `${this.ownerOf(array.path, instance)?.prefix}${array.path.at(-1)}`;
    const at = (index: Value): Formula => formulaOf(this.variable(`${name}[${index}]`));
    const index = this.resolve(place, instance);
    if (index.kind === 'value') return at(index.value);
    const args = [index, at(0)];
    while (this.variables.has(`${name}[${args.length - 1}]`)) args.push(at(args.length - 1));
    return applied('element', args);
  }

  private resolve(term: Term, instance: Instance): Formula {
    if (term.kind === 'number') return { kind: 'value', value: term.value, width: term.width };
    if (term.kind === 'apply' && term.operator === 'element') return this.element(term.args, instance);
    if (term.kind === 'apply' && term.operator === 'any') return this.choice(term.args);
    if (term.kind === 'apply' && term.operator !== 'next')
      return applied(
        term.operator,
        term.args.map((arg) => this.resolve(arg, instance)),
      );
    const named = term.kind === 'apply' ? term.args[0] : term;
    if (named.kind !== 'name') throw new SmvError('next(…) takes a variable');
    const name = named.path.at(-1)!;
    const owner = this.ownerOf(named.path, instance);
    if (owner && term.kind === 'apply') return this.next(owner, name);
    const variable = owner && this.variables.get(owner.prefix + name);
    if (variable) return formulaOf(variable);
    const definition = owner && this.definition(owner, name);
    if (definition) return definition;
    if (named.path.length === 1 && this.symbols.has(name)) return { kind: 'value', value: name };
    throw new SmvError(`line ${named.line}: unknown name ${named.path.join('.')}`);
  }
}
