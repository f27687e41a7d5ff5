import { FALSE, substitution, type Rewrite } from '../../model/expr/build.js';
import type { Expr, Ref } from '../../model/expr/expr.js';
import { commonest } from '../../model/group-by.js';
import type { Action } from '../../model/isa/types.js';
import { DATA, type NetlistBuilder } from '../../model/netlist/builder.js';
import type { Dispatch, NetKind } from '../../model/netlist/netlist.js';

/** One cycle loads the operands and one finishes the result; fewer than two between them is no iteration. */
export const SHORTEST_ITERATIVE_DIVIDE = 4;

/** The steps of one unit, while their costly operators are moved out into hardware that they share. */
export class SharedDispatch {
  hasAlu = false;

  constructor(
    readonly netlist: NetlistBuilder,
    public dispatch: Dispatch,
  ) {}

  /** Only register results can wait for iterative hardware. */
  readonly isResult = (output: Ref): boolean => this.netlist.nets.get(output)?.kind === 'value';

  /** Nets that carry the operands of whichever operation is in the unit. */
  select<Node>(
    names: readonly string[],
    about: string | undefined,
    nodes: ReadonlyMap<Action, Node>,
    operandsOf: (node: Node) => Expr[],
    kind: NetKind = 'data',
  ): Ref[] {
    const cases = [...nodes].map(([action, node]) => ({ action, values: operandsOf(node) }));
    const defaults = names.map((_, at) => commonest(cases.map(({ values }) => values[at])));
    const outputs = names.map((name, at) =>
      this.netlist.net(this.dispatch.unit, name, defaults[at].width, { kind }),
    );
    this.netlist.blocks.push({ ...this.dispatch, about, outputs, defaults, cases });
    return outputs;
  }

  /** As `select`, but an operand on which all operations agree needs no net. */
  choose<Node>(
    names: readonly string[],
    about: string | undefined,
    nodes: ReadonlyMap<Action, Node>,
    operandsOf: (node: Node) => Expr[],
  ): Expr[] {
    const [first, ...others] = [...nodes.values()].map(operandsOf);
    const varying = [...names.keys()].filter((at) => others.some((operands) => operands[at] !== first[at]));
    if (varying.length === 0) return first;
    const pick = <T>(row: readonly T[]): T[] => varying.map((at) => row[at]);
    const nets = this.select(pick(names), about, nodes, (node) => pick(operandsOf(node)));
    return first.map((operand, at) => nets[varying.indexOf(at)] ?? operand);
  }

  /** A net that is false for all but some operations. */
  flag(name: string, values: ReadonlyMap<Action, Expr>): Ref {
    const output = this.netlist.net(this.dispatch.unit, name, 1, DATA);
    const cases = [...values].map(([action, value]) => ({ action, values: [value] }));
    this.netlist.blocks.push({ ...this.dispatch, outputs: [output], defaults: [FALSE], cases });
    return output;
  }

  /** A name for a value that the steps share. */
  signal(name: string, value: Expr, about?: string): Expr {
    const { unit, primitive } = this.dispatch;
    return this.netlist.signal(unit, primitive, name, value, { ...DATA, about, isProcedural: true });
  }

  /** Rewrites the values of every operation. */
  rewrite(rewriteFor: (action: Action) => Rewrite): void {
    const cases = this.dispatch.cases.map(({ action, values }) => {
      const rewrite = rewriteFor(action);
      return { action, values: values.map((value) => value && rewrite(value)) };
    });
    this.dispatch = { ...this.dispatch, cases };
  }

  /** Has each operation take its value from the shared hardware, in the outputs to which that `applies`. */
  replace<Node>(
    nodes: ReadonlyMap<Action, Node>,
    replacements: (node: Node) => [Expr, Expr][],
    applies: (output: Ref) => boolean,
  ): void {
    const { outputs, cases } = this.dispatch;
    this.dispatch = {
      ...this.dispatch,
      cases: cases.map(({ action, values }) => {
        const rewrite = substitution(new Map(nodes.has(action) ? replacements(nodes.get(action)!) : []));
        return {
          action,
          values: values.map((value, at) => (value && applies(outputs[at]) ? rewrite(value) : value)),
        };
      }),
    };
  }
}
