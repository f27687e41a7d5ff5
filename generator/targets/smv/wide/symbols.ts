import { isConstant, resize, termsOf, TRUE } from '../../../model/expr/build.js';
import { bitsFor, type Expr, type Ref } from '../../../model/expr/expr.js';
import { groupBy } from '../../../model/group-by.js';
import type { RegisterSlot } from '../../../model/isa/decoder.js';
import type { Action, RegisterFile } from '../../../model/isa/types.js';
import type { Machine } from '../../../model/machine.js';
import { Scope, snakeCase } from '../../names.js';
import { KEYWORDS, OBSERVER } from '../symbols.js';
import type { Control, Sort } from './control.js';

/** In program order. */
export const MARKS = ['earlier', 'first', 'between', 'second', 'later'] as const;
export type Mark = (typeof MARKS)[number];

/** The values of enumerations are global in SMV, so nothing else may be called by them. */
const VALUES = [...MARKS, 'nothing', 'unseen', 'fetched', 'decoded', 'doomed', 'retired', 'discarded'];

const OPERATORS: Partial<Record<string, string>> = {
  add: '+',
  sub: '-',
  and: '&',
  or: '|',
  xor: 'xor',
  shl: '<<',
  lshr: '>>',
};

/** The names of one model. Each lane, unit, table and file, and the observer, is an instance of a module of its own. */
export class WideSymbols {
  readonly machine: Machine;
  /** The actions that control cannot tell apart. The first class has the first action. */
  readonly classes: readonly (readonly Action[])[];
  private readonly globals = new Scope([...KEYWORDS, ...VALUES, OBSERVER]);
  private readonly scopes = new Map<string, Scope>();
  private readonly uses = new Map<string, Set<string>>();
  private readonly instances = new Map<unknown, string>();

  constructor(
    readonly control: Control,
    reserved: readonly string[],
  ) {
    const { decoder } = (this.machine = control.machine);
    const sets = [...new Set([...control.questions.values()].map(({ actions }) => actions))];
    this.classes = groupBy(decoder.actions, (action) => sets.map((set) => Number(set.has(action))).join(''));
    for (const name of reserved) this.globals.fresh(name);
    for (const [action] of this.classes) this.classOf(action);
    for (const slot of decoder.destinations) this.result(slot);
    for (const { net } of control.signals.values()) this.instance(net.scope);
    for (const table of [...control.tables.keys(), ...this.machine.isa.files]) this.instance(table);
  }

  instance(owner: string | RegisterFile): string {
    if (!this.instances.has(owner)) {
      const suffix =
        typeof owner === 'string' ? '' : this.machine.isa.files.includes(owner) ? '_file' : '_table';
      const name = snakeCase(typeof owner === 'string' ? owner : owner.name);
      this.instances.set(owner, this.globals.fresh(name, suffix));
    }
    return this.instances.get(owner)!;
  }

  /** A class goes by the name of its first member. */
  classOf(action: Action): string {
    const [first] = this.classes.find((members) => members.includes(action))!;
    return this.globals.of(first, `op_${snakeCase(first.name)}`);
  }

  /** The value of the observer's `tracked_result` for a slot. */
  result(slot: RegisterSlot): string {
    return this.globals.of(slot, `result_${snakeCase(slot.name)}`);
  }

  /** Whether the result that is tracked is one of some. */
  tracks(slots: readonly RegisterSlot[], user: string): string {
    if (slots.length === 0) return 'FALSE';
    if (slots.length === this.machine.decoder.destinations.length) return 'TRUE';
    return isIn(
      this.qualified(OBSERVER, 'tracked_result', user),
      slots.map((slot) => this.result(slot)),
    );
  }

  /** Whether an index is that of its file's tracked register. */
  isTracked(file: RegisterFile, index: Expr, user: string): string {
    const number = this.qualified(this.instance(file), 'tracked_number', user);
    return `${this.operand(resize(index, bitsFor(file.size)), user)} = ${number}`;
  }

  /** A name within an instance. */
  local(instance: string, thing: unknown, wanted: string): string {
    if (!this.scopes.has(instance)) this.scopes.set(instance, this.globals.inner());
    return this.scopes.get(instance)!.of(thing, snakeCase(wanted));
  }

  /** A name within `owner`, as `user` writes it. */
  qualified(owner: string, name: string, user: string): string {
    if (owner === user) return name;
    this.uses.set(user, (this.uses.get(user) ?? new Set()).add(owner));
    return `${owner}.${name}`;
  }

  net(net: Ref, user = this.instance(net.scope)): string {
    const owner = this.instance(net.scope);
    return this.qualified(owner, this.local(owner, net, net.name), user);
  }

  /** A register that keeps a decision: what it `was`, and whether it is `kept`. */
  kept(decision: Ref, part: 'was' | 'kept', user: string): string {
    const [owner, name] = [this.instance(decision.scope), `${part} ${decision.name}`];
    return this.qualified(owner, this.local(owner, name, name), user);
  }

  entry(table: RegisterFile, index: Expr, user: string): string {
    const place = isConstant(index) ? `${index.value}` : this.word(index, user);
    return `${this.qualified(this.instance(table), 'entry', user)}[${place}]`;
  }

  /** The instances that `user` has referred to so far: its module's parameters. */
  parameters(user: string): string[] {
    return [...(this.uses.get(user) ?? [])];
  }

  typeOf(sort: Sort, width: number): string {
    if (sort === 'mark') return `{${MARKS.join(', ')}}`;
    if (sort === 'class') return `{${this.classes.map(([first]) => this.classOf(first)).join(', ')}}`;
    return sort === 'value' || width === 1 ? 'boolean' : `unsigned word[${width}]`;
  }

  /** Whether an operation is among some actions, which whole classes make up. */
  isAmong(op: Expr, actions: ReadonlySet<Action>, user: string): string {
    const [inside, outside] = [true, false].map((wanted) =>
      this.classes.flatMap(([first]) => (actions.has(first) === wanted ? this.classOf(first) : [])),
    );
    if (inside.length === 0 || outside.length === 0) return inside.length > 0 ? 'TRUE' : 'FALSE';
    const name = this.operand(op, user, 'class');
    return inside.length <= outside.length ? isIn(name, inside) : `!(${isIn(name, outside)})`;
  }

  /** One bit is a boolean, and more are a word. */
  print(expr: Expr, user: string, sort: Sort = 'bits'): string {
    const [a, b, c] = expr.args;
    const operand = (part: Expr): string => this.operand(part, user);
    const word = (part: Expr): string => this.word(part, user, true);
    switch (expr.kind) {
      case 'const':
        if (sort === 'mark') return MARKS[0];
        if (sort === 'class') return this.classOf(this.machine.decoder.actions[Number(expr.value)]);
        if (sort === 'value' || expr.width === 1) return expr === TRUE ? 'TRUE' : 'FALSE';
        return wordOf(expr.value, expr.width);
      case 'ref': {
        const question = this.control.questions.get(expr);
        return question ? this.isAmong(question.op, question.actions, user) : this.net(expr, user);
      }
      case 'not':
        if (a.kind === 'compare' && a.operator === 'eq') return a.args.map(operand).join(' != ');
        return `!${operand(a)}`;
      case 'mux':
        return `${operand(a)} ? ${this.operand(b, user, sort)} : ${this.operand(c, user, sort)}`;
      case 'compare':
        if (expr.operator === 'eq') return `${operand(a)} = ${operand(b)}`;
        if (expr.operator === 'ult') return `${word(a)} < ${word(b)}`;
        break;
      case 'slice':
        return expr.width === 1 ? `bool(${this.word(expr, user)})` : this.word(expr, user);
      case 'extend':
        if (!expr.signed) return `extend(${this.word(a, user)}, ${expr.width - a.width})`;
        break;
      case 'concat':
        return expr.args.map(word).join(' :: ');
      case 'binary': {
        const operator = OPERATORS[expr.operator];
        if (operator === '<<' || operator === '>>') return `${operand(a)} ${operator} ${word(b)}`;
        if (expr.width === 1 && (operator === '+' || operator === '-'))
          return `${operand(a)} xor ${operand(b)}`;
        if (operator) return termsOf(expr.operator, expr).map(operand).join(` ${operator} `);
      }
    }
    throw new Error(`control has an operator that the model lacks: ${expr.kind}`);
  }

  /** In brackets, if it needs any beside an operator. */
  operand(expr: Expr, user: string, sort?: Sort): string {
    const text = this.print(expr, user, sort);
    const isWhole = expr.kind === 'slice' || expr.kind === 'extend' || !text.includes(' ');
    return isWhole || (expr.kind === 'not' && text.startsWith('!') && expr.args[0].kind !== 'compare')
      ? text
      : `(${text})`;
  }

  /** As a word, even of one bit. */
  word(expr: Expr, user: string, isOperand = false): string {
    if (isConstant(expr)) return wordOf(expr.value, expr.width);
    if (expr.kind === 'slice') {
      const [whole] = expr.args;
      const text = whole.kind === 'not' ? `(${this.print(whole, user)})` : this.operand(whole, user);
      return `${text}[${expr.low + expr.width - 1}:${expr.low}]`;
    }
    if (expr.width === 1) return `word1(${this.print(expr, user)})`;
    return isOperand ? this.operand(expr, user) : this.print(expr, user);
  }
}

export function isIn(name: string, values: readonly string[]): string {
  return values.length === 1 ? `${name} = ${values[0]}` : `${name} in {${values.join(', ')}}`;
}

/** A large word is a set, and reads better in hexadecimal. */
function wordOf(value: bigint, width: number): string {
  return value > 255n ? `0uh${width}_${value.toString(16)}` : `0ud${width}_${value}`;
}
