import { isConstant, TRUE } from '../../model/expr/build.js';
import { nodesOf, sharedNodes, type Expr, type Ref } from '../../model/expr/expr.js';
import { groupBy } from '../../model/group-by.js';
import { HOST_SERVICES, type Action } from '../../model/isa/types.js';
import type { Machine } from '../../model/machine.js';
import type {
  Assignment,
  Dispatch,
  NetKind,
  Netlist,
  Primitive,
  Selection,
  Update,
} from '../../model/netlist/netlist.js';
import { STALL_CAUSES } from '../../model/pipeline/stage.js';
import { commentText, constantCase, Scope } from '../names.js';
import { aligned } from '../templates.js';
import { wrapped } from '../wrapped.js';
import { literal, range } from './expression.js';
import type { ModuleSignals } from './signals.js';

/** The `localparam`s that a module uses, in place of bare numbers. */
export class Constants {
  private readonly scope = new Scope();
  private readonly used = new Map<string, { prefix: string; number: number; width: number }>();

  constructor(private readonly machine: Machine) {}

  action(action: Action): string {
    const { actions, actionBits } = this.machine.decoder;
    return this.use('OP', action.name, actions.indexOf(action), actionBits);
  }

  /** The name of a number on a net of some kind, if that kind has names. */
  named(kind: NetKind | undefined, number: number, width: number): string | undefined {
    if (kind === 'cause') return this.use('STALL', STALL_CAUSES[number], number, width);
    if (kind === 'service') return this.use('SERVICE', HOST_SERVICES[number], number, width);
    return kind === 'exception'
      ? this.use('EXCEPTION', this.machine.decoder.exceptions[number], number, width)
      : undefined;
  }

  declarations(): object[] {
    const rows = [...this.used].sort(
      ([, a], [, b]) => a.prefix.localeCompare(b.prefix) || a.number - b.number,
    );
    return aligned(
      rows.map(([name, { number, width }]) => ({ range: range(width), name, value: literal(number, width) })),
      'range',
      'name',
    );
  }

  private use(prefix: string, name: string, number: number, width: number): string {
    const identifier = this.scope.of(`${prefix} ${number}`, `${prefix}_${constantCase(name)}`);
    this.used.set(identifier, { prefix, number, width });
    return identifier;
  }
}

interface SelectionView {
  readonly equations?: object[];
  readonly note?: string;
  readonly choices?: object[];
  /** The assignments of the only choice, if it is printed as a process. */
  readonly process?: object[];
}

interface BlockView {
  readonly primitive: Primitive;
  readonly selection?: SelectionView;
  readonly wires: readonly object[];
}

/** Makes one process of the steps of arithmetic that follow one another. */
export function withJoinedProcesses(blocks: readonly BlockView[]): BlockView[] {
  const processOf = (block?: BlockView): object[] | undefined =>
    block?.primitive === 'execute' ? block.selection?.process : undefined;
  const joined: BlockView[] = [];
  for (const block of blocks) {
    const [earlier, own] = [joined.at(-1), block].map(processOf);
    if (earlier && own && block.wires.length === 0) earlier.push(...own);
    else joined.push(block);
  }
  return joined;
}

/** Views of the blocks that are plain logic, for any module. */
export class LogicView {
  constructor(
    private readonly nets: Netlist['nets'],
    private readonly signals: ModuleSignals,
    private readonly constants: Constants,
    private readonly nameOf: (net: Ref) => string,
  ) {}

  value(expr: Expr, kind?: NetKind): string {
    const { printer } = this.signals;
    if (isConstant(expr))
      return this.constants.named(kind, Number(expr.value), expr.width) ?? printer.print(expr);
    if (expr.kind !== 'mux' || !['cause', 'service', 'exception'].includes(kind ?? ''))
      return printer.print(expr);
    const [condition, then, otherwise] = expr.args;
    const first = this.value(then, kind);
    return `${printer.operand(condition)} ? ${then.kind === 'mux' ? `(${first})` : first} : ${this.value(otherwise, kind)}`;
  }

  selection({ outputs, choices }: Selection): SelectionView {
    const pair = (values: readonly Expr[]): Assignment[] =>
      outputs.map((target, at) => ({ target, value: values[at] }));
    this.shareAmong(choices.flatMap(({ values }) => values));
    const { isProcedural, about: note } = this.nets.get(outputs[0]) ?? {};
    if (choices.length === 1 && isProcedural) {
      const assignments = this.assignments(pair(choices[0].values)).map((row) => ({ ...row, note }));
      return { choices: [{ assignments }], process: assignments };
    }
    if (choices.length === 1) return { equations: this.assignments(pair(choices[0].values)), note };
    return {
      choices: choices.map(({ when, values, about }) => ({
        when: when !== TRUE && this.value(when),
        about: about && commentText(about),
        assignments: this.assignments(pair(values)),
      })),
    };
  }

  dispatch({ outputs, defaults, cases, action }: Dispatch): object {
    const groups = groupBy(cases, ({ values }) => values.map((value) => value?.id).join());
    this.shareAmong([
      ...defaults,
      ...groups.flatMap(([{ values }]) => values.filter((value) => value !== undefined)),
    ]);
    const view = {
      op: this.value(action),
      defaults: this.assignments(outputs.map((target, at) => ({ target, value: defaults[at] }))),
      cases: groups.map((group) => {
        this.signals.hint = group[0].action.name;
        const steps = outputs.flatMap((target, at) =>
          group[0].values[at] ? [{ target, value: group[0].values[at] }] : [],
        );
        const labels = wrapped(group.map(({ action: acting }) => this.constants.action(acting)));
        return {
          earlierLabels: labels.slice(0, -1),
          label: labels.at(-1),
          assignments: this.assignments(steps),
          isShort: steps.length === 1,
        };
      }),
    };
    const width = Math.max(
      0,
      ...view.cases.map(({ label }) => label!.length).filter((length) => length < 18),
    );
    return {
      ...view,
      cases: view.cases.map((one) => ({
        ...one,
        label: `${one.label}:`.padEnd(one.isShort ? width + 1 : 0),
      })),
    };
  }

  update({ cases, about }: Update): object {
    return {
      about: about && commentText(about),
      always: cases[0].when === TRUE,
      cases: cases.map(({ when, assignments }) => ({
        when: when !== TRUE && this.value(when),
        assignments: this.assignments(assignments),
      })),
    };
  }

  assignments(list: readonly Assignment[]): object[] {
    const rows = list.map(({ target, value }) => ({
      target: this.nameOf(target),
      value: this.value(value, this.nets.get(target)?.kind),
    }));
    return aligned(rows, 'target');
  }

  private shareAmong(values: readonly Expr[]): void {
    const isCostly = (expr: Expr): boolean => expr.depth > 3 || (expr.kind === 'binary' && expr.width > 1);
    // A division's operands are each printed several times, to deal with zero.
    const divided = nodesOf(values).flatMap((node) =>
      node.kind === 'binary' && /div|rem/.test(node.operator) ? node.args : [],
    );
    for (const node of [...sharedNodes(values), ...divided].filter(isCostly)) this.signals.share(node);
  }
}
