import type { Expr, Ref } from '../../../model/expr/expr.js';
import { refsOf } from '../../../model/expr/expr.js';
import { TRUE } from '../../../model/expr/build.js';
import type { Machine } from '../../../model/machine.js';
import { controlOf, type Signal } from './control.js';

/** How the cycle engine's samples relate to the model. */
export interface Probes {
  readonly inputs: readonly Signal[];
  /** The signals that must agree, each in the cycles in which `when` holds. */
  readonly compared: readonly { readonly signal: Signal; readonly when: Expr }[];
  /** What a sample has, under `keyOf` each signal. */
  readonly values: ReadonlyMap<Ref, Expr>;
}

export function keyOf({ scope, name }: Ref): string {
  return `${scope}.${name}`;
}

export function probesOf(machine: Machine): Probes {
  const control = controlOf(machine);
  const { lanes, latched, fields, serial } = control.watch;
  const sourceOf = ({ net, logic }: Signal): Expr => (logic.kind === 'input' ? logic.source : net);
  const signals = [...control.signals.values()].filter((signal) =>
    refsOf([sourceOf(signal)]).every((net) => machine.pipeline.netlist.nets.has(net)),
  );
  const matters = new Map<Expr | undefined, Expr>([
    ...[...lanes.values()].flatMap(({ valid, advance }) =>
      [valid, advance].map((net) => [net, TRUE] as const),
    ),
    // The other fields of an empty lane mean nothing.
    ...latched.flatMap(({ valid, arrived }) =>
      [fields.action, serial].map((field) => [arrived.get(field), control.take(valid)] as const),
    ),
  ]);
  const inputs = signals.filter(({ logic }) => logic.kind === 'input');
  const compared = signals.flatMap((signal) => {
    const when = signal.facts.initial ? TRUE : matters.get(signal.net);
    return when && signal.logic.kind !== 'input' ? [{ signal, when }] : [];
  });
  const probed = [...inputs, ...compared.map(({ signal }) => signal)];
  return { inputs, compared, values: new Map(probed.map((signal) => [signal.net, sourceOf(signal)])) };
}
