import { isConstant, termsOf, TRUE } from '../../model/expr/build.js';
import type { Constant, Expr, Ref } from '../../model/expr/expr.js';
import type { Action, RegisterFile } from '../../model/isa/types.js';
import type { Machine } from '../../model/machine.js';
import type { Property } from '../../model/pipeline/derive.js';
import type { Plan } from '../../model/pipeline/steps.js';
import type { Unit } from '../../model/pipeline/structure.js';
import { Scope, snakeCase } from '../names.js';
import type { Abstraction } from './abstraction.js';

export const KEYWORDS =
  `abs array bool boolean case count esac extend floor in init integer main max min mod next of process
  real resize self signed sizeof swconst toint typeof union unsigned uwconst word word1 xnor xor`.split(
    /\s+/,
  );

/** The values of enumerations are global in SMV, so nothing else may be called by them. */
const VALUES = ['zero', 'tracked', 'other', 'unseen', 'in_flight', 'retired', 'discarded'];

export const OBSERVER = 'observer';

type ClassTest = (first: Action, members: readonly Action[]) => unknown;

/** An input that says whether two indices, neither of them tracked, are the same. */
export interface Oracle {
  readonly name: string;
  readonly sides: readonly Expr[];
}

/**
 * NuSMV is fast only if variables that depend on each other are declared close together. So units go by
 * their distance from the end, and one that may be older or younger than those beside it goes before them.
 */
function declarationOrder({ pipeline: { units, layout, control } }: Machine): Unit[] {
  const heights = layout.heights();
  const heightOf = (unit: Unit): number => {
    const rivals = control[unit.position].elapsed ? layout.beside(unit) : [];
    return Math.max(heights.get(unit)!, ...rivals.map((other) => heights.get(other)! + 0.5));
  };
  return units.toSorted((a, b) => heightOf(b) - heightOf(a));
}

/** The names of one model. Each unit, each register file and the observer is an instance of a module of its own. */
export class Symbols {
  readonly oracles = new Map<string, Oracle[]>();
  /** The files that some operation addresses by a fixed number. */
  readonly numberedFiles = new Set<RegisterFile>();
  /** The units as the model declares them. */
  readonly order: readonly Unit[];
  private readonly plans: readonly (readonly Plan[])[];
  private readonly snakeCases = new Map<string, string>();
  private readonly globals = new Scope([...KEYWORDS, ...VALUES, OBSERVER]);
  private readonly scopes = new Map<string, Scope>();
  private readonly uses = new Map<string, Set<string>>();

  constructor(
    readonly machine: Machine,
    readonly model: Abstraction,
    observerNames: readonly string[],
  ) {
    const { units, plans } = machine.pipeline;
    this.order = declarationOrder(machine);
    this.plans = units.map((unit) => plans.filter(({ route }) => route.includes(unit)));
    for (const name of observerNames) this.globals.fresh(name);
    for (const [unit, classes] of model.classes) for (const [action] of classes) this.classOf(action, unit);
    for (const { name } of machine.pipeline.units) this.unit(name);
    for (const file of machine.isa.files) this.file(file);
    for (const property of machine.pipeline.properties) this.property(property);
  }

  unit(name: string): string {
    return this.globals.of(`unit ${name}`, this.snake(name));
  }

  file(file: RegisterFile): string {
    return this.globals.of(file, `${snakeCase(file.name)}_file`);
  }

  property(property: Property): string {
    return this.globals.of(property, snakeCase(property.name));
  }

  plansIn(unit: Unit): readonly Plan[] {
    return this.plans[unit.position];
  }

  /** A class goes by the name of its first member. An action that never comes to a unit counts as its first class. */
  classOf(action: Action, unit: string): string {
    const classes = this.model.classes.get(unit)!;
    return this.className(classes.find((members) => members.includes(action)) ?? classes[0]);
  }

  classesIn(unit: string, test: ClassTest = () => true): string[] {
    const passing = this.model.classes.get(unit)!.filter((members) => test(members[0], members));
    return passing.map((members) => this.className(members));
  }

  /** Lemmas ask for the same few names many thousand times. */
  private snake(name: string): string {
    if (!this.snakeCases.has(name)) this.snakeCases.set(name, snakeCase(name));
    return this.snakeCases.get(name)!;
  }

  private className([first]: readonly Action[]): string {
    return this.globals.of(first, `op_${this.snake(first.name)}`);
  }

  /** Whether a unit's `op` is of a class that passes a test. */
  isAmong(op: Expr, test: ClassTest, user: string): string {
    const { scope } = op as Ref;
    const names = this.classesIn(scope, test);
    if (names.length === 0 || names.length === this.classesIn(scope).length)
      return names.length > 0 ? 'TRUE' : 'FALSE';
    return `${this.print(op, user)} ${names.length === 1 ? `= ${names[0]}` : `in {${names.join(', ')}}`}`;
  }

  /** A name within an instance. */
  local(instance: string, thing: unknown, wanted: string): string {
    if (!this.scopes.has(instance)) this.scopes.set(instance, this.globals.inner());
    return this.scopes.get(instance)!.of(thing, this.snake(wanted));
  }

  /** A name within `owner`, as `user` writes it. */
  qualified(owner: string, name: string, user: string): string {
    if (owner === user) return name;
    this.uses.set(user, (this.uses.get(user) ?? new Set()).add(owner));
    return `${owner}.${name}`;
  }

  /** The unit whose module declares a net. Which of two operations is the older goes with the one declared last. */
  homeOf({ scope, name }: Ref): string {
    const pair = this.order.filter((unit) => unit.name === scope || name === `older_than_${unit.name}`);
    return pair.at(-1)!.name;
  }

  net(net: Ref, user = this.unit(this.homeOf(net))): string {
    const home = this.homeOf(net);
    const owner = this.unit(home);
    return this.qualified(
      owner,
      this.local(owner, net, home === net.scope ? net.name : `${net.scope}_is_older`),
      user,
    );
  }

  /** The instances that `user` has referred to so far: its module's parameters. */
  parameters(user: string): string {
    const used = [...(this.uses.get(user) ?? [])];
    return used.length > 0 ? `(${used.join(', ')})` : '';
  }

  typeOf(net: Ref): string {
    const { kind, file } = this.model.nets.get(net)!;
    if (kind === 'action') return `{${this.classesIn(net.scope).join(', ')}}`;
    if (kind === 'index') return file!.zero === undefined ? '{tracked, other}' : '{zero, tracked, other}';
    return kind === 'control' && net.width > 1 ? `0..${2 ** net.width - 1}` : 'boolean';
  }

  /** A register's index as `zero`, `tracked` or `other`. */
  index(index: Expr, file: RegisterFile, user: string): string {
    if (!isConstant(index)) return this.net(index as Ref, user);
    if (Number(index.value) === file.zero) return 'zero';
    this.numberedFiles.add(file);
    return `(${this.qualified(this.file(file), 'tracked_number', user)} = ${index.value} ? tracked : other)`;
  }

  isTracked(index: Expr, file: RegisterFile, user: string): string {
    const printed = this.index(index, file, user);
    if (!isConstant(index)) return `${printed} = tracked`;
    return printed === 'zero' ? 'FALSE' : printed.slice(1, printed.indexOf(' ?'));
  }

  /** NuSMV interleaves the bits of variables that are copied or compared, which here makes it far slower. */
  copyOfIndex(index: string, { zero }: RegisterFile): string {
    return `${index} = tracked ? tracked : ${zero === undefined ? 'other' : `(${index} = zero ? zero : other)`}`;
  }

  /** Control as it is; of a register's value, one bit. */
  print(expr: Expr, user: string, isNumber = false): string {
    const [a, b, c] = expr.args;
    const operand = (part: Expr): string =>
      part.args.length === 0 || (part.kind === 'not' && part.args[0].kind === 'ref')
        ? this.print(part, user)
        : `(${this.print(part, user)})`;
    if (expr.kind === 'const')
      return isNumber && expr.width > 1 ? `${expr.value}` : expr.value ? 'TRUE' : 'FALSE';
    if (expr.kind === 'ref') {
      // The simplifier turns a comparison of a one-bit index with 1 into the index itself.
      const isIndex = this.model.nets.get(expr)?.kind === 'index';
      return isIndex ? `(${this.indexIsOne(expr, user)})` : this.net(expr, user);
    }
    if (expr.kind === 'not' && a.kind === 'compare' && /^\S+ = \w+$/.test(this.print(a, user)))
      return this.print(a, user).replace(' = ', ' != ');
    if (expr.kind === 'not') return `!${operand(a)}`;
    if (expr.kind === 'mux') return `${operand(a)} ? ${operand(b)} : ${operand(c)}`;
    if (expr.kind === 'compare' && expr.operator === 'eq') return this.equality(expr.args, user);
    if (expr.kind === 'compare' && expr.operator === 'ult')
      return expr.args.map((side) => this.print(side, user, true)).join(' < ');
    if (expr.kind === 'binary' && expr.operator === 'add' && isConstant(b)) {
      return expr.width === 1 ? `!${operand(a)}` : `(${operand(a)} + ${b.value}) mod ${2 ** expr.width}`;
    }
    if (expr.kind === 'binary' && (expr.operator === 'and' || expr.operator === 'or')) {
      return termsOf(expr.operator, expr)
        .map(operand)
        .join(expr.operator === 'and' ? ' & ' : ' | ');
    }
    throw new Error(`control has an operator that the model lacks: ${expr.kind}`);
  }

  /** In a file of two, a register that is not the tracked one is known too. */
  private indexIsOne(index: Ref, user: string): string {
    const file = this.model.nets.get(index)!.file!;
    const name = this.net(index, user);
    if (file.zero !== undefined) return `${name} ${file.zero === 0 ? '!=' : '='} zero`;
    return `(${name} = tracked) = (${this.isTracked(TRUE, file, user)})`;
  }

  private equality(sides: readonly Expr[], user: string): string {
    const file = this.model.nets.get(sides[0] as Ref)?.file;
    if (!file) return sides.map((side) => this.print(side, user, true)).join(' = ');
    const [a, b] = sides.map((side) => this.index(side, file, user));
    if (b === 'zero') return `${a} = zero`;
    const label = sides.map((side) =>
      side.kind === 'ref'
        ? `${side.scope}_${side.name.replace(/_index$/, '')}`
        : `${(side as Constant).value}`,
    );
    // NuSMV orders variables as they are declared, and needs this one beside the older operation's index.
    const scopes = sides.flatMap((side) => (side.kind === 'ref' ? [side.scope] : []));
    const owner = this.unit(this.order.findLast(({ name }) => scopes.includes(name))!.name);
    const name = this.local(owner, sides.map(({ id }) => id).join(), `${label[0]}_is_${label[1]}`);
    const known = this.oracles.get(owner) ?? [];
    if (!known.some((oracle) => oracle.name === name)) this.oracles.set(owner, [...known, { name, sides }]);
    return `${a} = tracked & ${b} = tracked | ${a} = other & ${b} = other & ${this.qualified(owner, name, user)}`;
  }
}
