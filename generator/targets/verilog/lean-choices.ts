import {
  all,
  constant,
  FALSE,
  isConstant,
  isZero,
  mux,
  rebuild,
  termsOf,
  TRUE,
} from '../../model/expr/build.js';
import type { Expr, Ref } from '../../model/expr/expr.js';
import { commonest, groupBy } from '../../model/group-by.js';
import type { Action } from '../../model/isa/types.js';
import { equationBlock } from '../../model/netlist/builder.js';
import type { Block, NetKind } from '../../model/netlist/netlist.js';
import type { SharedDispatch } from './shared-dispatch.js';

/** What an output is, for each operation to which it matters. */
type Column = ReadonlyMap<Action, Expr>;

/** A mask, or constant bits set or flipped: where its other operand is. */
function unmasked(value: Expr): number | undefined {
  if (value.kind !== 'binary' || !['and', 'or', 'xor'].includes(value.operator)) return undefined;
  return value.args.some(isConstant) ? value.args.findIndex((arg) => !isConstant(arg)) : undefined;
}

function nounOf({ name }: Ref): string {
  return name.split('_').at(-1)!;
}

class Choices {
  private readonly chosen = new Map<string, Expr>();

  constructor(private readonly steps: SharedDispatch) {}

  /** Values that differ only under the same mask become one, so that outputs share the choice beneath their masks. */
  factored(column: Column, noun: string): Column {
    const maskOf = ([, value]: [Action, Expr]): unknown => {
      const at = unmasked(value);
      return at === undefined || value.kind !== 'binary'
        ? value
        : `${value.operator} ${at} ${value.args[1 - at].id}`;
    };
    return new Map(
      groupBy(column, maskOf).flatMap((group): [Action, Expr][] => {
        const [[, first]] = group;
        if (group.every(([, value]) => value === first)) return group;
        const at = unmasked(first)!;
        const inner = this.choice(new Map(group.map(([action, { args }]) => [action, args[at]])), noun);
        return group.map(([action]) => [action, rebuild(first, first.args.with(at, inner))]);
      }),
    );
  }

  /** A net that has each operation's value. */
  choice(column: Column, noun: string, kind: NetKind = 'data'): Expr {
    const factored = this.factored(column, noun);
    const [first, ...others] = new Set(factored.values());
    if (others.length === 0) return first;
    const key = keyOf(factored);
    if (!this.chosen.has(key))
      this.chosen.set(
        key,
        this.steps.select([`chosen_${noun}`], undefined, factored, (value) => [value], kind)[0],
      );
    return this.chosen.get(key)!;
  }

  /** A choice whose zeros are taken out last, where synthesis makes them the reset of a latch. */
  private zeroOr(column: Column, noun: string): Expr {
    const others = new Map([...column].filter(([, value]) => !isZero(value)));
    if (others.size === 0) return this.choice(column, noun);
    const [isSome] = this.steps.choose([`has_${noun}`], undefined, column, (value) => [
      isZero(value) ? FALSE : TRUE,
    ]);
    const value = this.choice(others, noun);
    return mux(isSome, value, constant(0, value.width));
  }

  /** A flag that needs the same conditions in each operation that sets it: those, and a choice of the others. */
  flag(column: Column, output: Ref): Expr | undefined {
    const [first, ...others] = [...new Set(column.values())]
      .filter((value) => value !== FALSE)
      .map((value) => termsOf('and', value));
    const common = first?.filter((term) => others.every((terms) => terms.includes(term))) ?? [];
    if (others.length === 0 || common.length === 0) return undefined;
    const rest = new Map(
      [...column].map(([action, value]) => [
        action,
        all(...termsOf('and', value).filter((term) => !common.includes(term))),
      ]),
    );
    const key = keyOf(rest);
    if (!this.chosen.has(key))
      this.chosen.set(key, this.steps.flag(`operation_${output.name.split('_')[0]}`, rest));
    return all(this.chosen.get(key)!, ...common);
  }

  /** The net that some other output has had made for the same values. */
  known(column: Column): Expr | undefined {
    return this.chosen.get(keyOf(column));
  }

  /** An operation that arrives with an exception keeps its record, so one multiplexer after the choice serves all. */
  record(column: Column, arriving: Expr, output: Ref): Expr | undefined {
    const [first] = column.values();
    const keepsEarlier = ({ kind, args }: Expr): boolean =>
      kind === 'mux' &&
      args[0] === first.args[0] &&
      args[1] === arriving &&
      this.steps.netlist.nets.get(args[0] as Ref)?.isFault === true;
    if (!first || ![...column.values()].every(keepsEarlier)) return undefined;
    const raised = new Map([...column].map(([action, { args }]) => [action, args[2]]));
    const { kind } = this.steps.netlist.nets.get(output)!;
    const own =
      kind === 'exception' ? this.choice(raised, nounOf(output), kind) : this.zeroOr(raised, nounOf(output));
    return rebuild(first, first.args.with(2, own));
  }
}

function keyOf(column: Column): string {
  return [...column].map(([{ name }, { id }]) => `${name} ${id}`).join();
}

/** The steps of a unit with as few multiplexers as will do. An output that needs no choice becomes an equation. */
export function leanChoices(steps: SharedDispatch): Block[] {
  const { dispatch } = steps;
  const { outputs, cases, users, raisers, primitive } = dispatch;
  const choices = new Choices(steps);
  const valuesOf = new Map(cases.map(({ action, values }) => [action, values]));
  const columnOf = (actions: Iterable<Action>, at: number): Column =>
    new Map([...actions].map((action) => [action, valuesOf.get(action)?.[at] ?? dispatch.defaults[at]]));

  const columns = outputs.map((output, at) =>
    users?.has(output) ? choices.factored(columnOf(users.get(output)!, at), nounOf(output)) : undefined,
  );
  const fixed = outputs.map((output, at) => {
    if (raisers?.has(output))
      return choices.record(columnOf(raisers.get(output)!, at), dispatch.defaults[at], output);
    if (dispatch.defaults[at] === FALSE) {
      const setters = cases.flatMap(({ action, values }) => (values[at] ? [action] : []));
      return choices.flag(columnOf(setters, at), output);
    }
    const distinct = [...new Set(columns[at]?.values())];
    return distinct.length === 1 ? distinct[0] : columns[at] && choices.known(columns[at]);
  });
  // Among more than two values a default of 0 costs nothing, as the choice is built of ANDs and ORs.
  const defaults = columns.map((column, at) =>
    column && new Set(column.values()).size === 2 ? commonest([...column.values()]) : dispatch.defaults[at],
  );

  const left = <T>(row: readonly T[]): T[] => row.filter((_, at) => !fixed[at]);
  const actions = new Set([...valuesOf.keys(), ...columns.flatMap((column) => [...(column?.keys() ?? [])])]);
  const rows = [...actions].map((action) => ({
    action,
    values: left(columns.map((column, at) => (column ? column.get(action) : valuesOf.get(action)?.[at]))),
  }));
  const equations = outputs.flatMap((output, at) =>
    fixed[at] ? [equationBlock(primitive, output, fixed[at])] : [],
  );
  return [
    ...equations,
    { ...dispatch, outputs: left(outputs), defaults: left(defaults), cases: rows, results: [] },
  ];
}
