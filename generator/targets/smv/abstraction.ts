import { any, ref, termsOf, TRUE } from '../../model/expr/build.js';
import { refsOf, type Expr, type Ref } from '../../model/expr/expr.js';
import { groupBy } from '../../model/group-by.js';
import type { Action } from '../../model/isa/types.js';
import type { Machine } from '../../model/machine.js';
import { portsOf, registersOf, type Block, type Netlist, type NetKind } from '../../model/netlist/netlist.js';
import { prune } from '../../model/netlist/simplify.js';
import type { Plan } from '../../model/pipeline/steps.js';
import type { Unit } from '../../model/pipeline/structure.js';

const UNKNOWN = '$unknown';

/** Whether a step's value depends on data, and so may be anything. */
export function isUnknown(value: Expr): boolean {
  return value.kind === 'ref' && value.scope === UNKNOWN;
}

/** The part of a pipeline that control depends on, and the path of one bit of each register value. */
export interface Abstraction extends Netlist {
  /** For each unit, the actions that control cannot tell apart there or in any later unit. */
  readonly classes: ReadonlyMap<string, readonly (readonly Action[])[]>;
  readonly registers: ReadonlySet<Ref>;
  /** Each port of the memory: when a unit asks, when the memory is ready for it, and how soon that can be. */
  readonly requests: readonly {
    readonly unit: string;
    readonly request: Expr;
    readonly ready: Ref;
    readonly latency: number;
  }[];
}

const KEPT: readonly (NetKind | undefined)[] = ['control', 'action', 'trait', 'index', 'value'];

/** The conditions of which a one-bit value is the disjunction. `a ? a : b` is `a | b`. */
export function alternativesOf(value: Expr): Expr[] {
  const [condition, then, otherwise] = value.args;
  return termsOf('or', value.kind === 'mux' && condition === then ? any(condition, otherwise) : value);
}

/** Cuts the steps and the decoder off from data, so that liveness drops all that only feeds them. */
function withoutData(block: Block, nets: Netlist['nets']): Block {
  if (block.kind === 'port' && block.port === 'decode') return { ...block, inputs: {} };
  if (block.kind === 'port' && (block.port === 'ready' || block.port === 'sync'))
    return { ...block, port: 'ready', inputs: {}, results: { ready: block.results.ready } };
  if (block.kind === 'selection' && nets.get(block.outputs[0])!.dependsOnData)
    return {
      kind: 'port',
      unit: block.unit,
      primitive: 'control-unit',
      port: 'ready',
      inputs: {},
      results: { ready: block.outputs[0] },
    };
  if (block.kind !== 'dispatch') return block;
  const cases = block.cases.map(({ action, values }) => ({
    action,
    values: values.map((value, at) => {
      if (!value) return undefined;
      const isControl = (net: Ref): boolean => nets.get(net)?.kind === 'control';
      const unknown = ref(UNKNOWN, 'data', value.width);
      if (!isControl(block.outputs[at])) return unknown;
      // What control knows is kept, so that an operation that has faulted stays so.
      const terms = value.width === 1 ? alternativesOf(value) : [value];
      const known = terms.filter((term) => refsOf([term]).every(isControl));
      return known.length === terms.length ? value : any(...known, unknown);
    }),
  }));
  return { ...block, when: TRUE, cases };
}

export function abstractPipeline({ decoder, pipeline }: Machine): Abstraction {
  const { netlist, control, indices, plans } = pipeline;
  const [retire] = portsOf(netlist, 'retire');
  const ports = [...portsOf(netlist, 'fetch'), ...portsOf(netlist, 'access')];
  const requests = [
    ...portsOf(netlist, 'ready').map(({ unit, results, primitive }) => ({
      unit,
      request: ports.find((port) => port.unit === unit)!.inputs.request,
      ready: results.ready,
      latency: pipeline.latencies[primitive === 'fetch' ? 'fetch' : 'data'],
    })),
    ...portsOf(netlist, 'sync').map(({ unit, inputs, results }) => ({
      unit,
      request: inputs.request,
      ready: results.ready,
      latency: 1,
    })),
  ];
  const observed = [
    ...requests.flatMap(({ request, ready }) => [request, ready]),
    ...pipeline.properties.map(({ holds }) => holds),
    ...control.flatMap(({ valid, advance, flush, redirect, sparesSlot, action, operands }) => [
      sparesSlot,
      valid,
      advance,
      flush,
      redirect,
      action ?? TRUE,
      ...operands.values(),
    ]),
    ...control.flatMap(({ entries, elders }) => [...entries, ...elders].map(({ when }) => when)),
    ...control.flatMap(({ isCounted, repeats }) => [isCounted, repeats]),
    ...indices.values(),
    ...Object.entries(retire.inputs).flatMap(([name, value]) =>
      /^(enable|write|index)/.test(name) ? [value] : [],
    ),
  ];
  const cut = { ...netlist, blocks: netlist.blocks.map((block) => withoutData(block, netlist.nets)) };
  const kept = prune(
    cut,
    (block) =>
      block.kind === 'port' &&
      block.port === 'write' &&
      !block.isByHandler &&
      block.primitive !== 'predictor',
    observed,
  );
  const stray = [...kept.nets].find(([, { kind }]) => !KEPT.includes(kind));
  if (stray) throw new Error(`control depends on the data in ${stray[0].name}`);

  const traits = [...kept.nets].filter(([, { actions }]) => actions);
  const dispatches = kept.blocks.filter((block) => block.kind === 'dispatch');
  const classesIn = (unit: Unit): Action[][] => {
    const onward = pipeline.units.filter((other) => pipeline.layout.reaches(unit, other));
    const names = onward.map(({ name }) => name);
    const placeOf = (other: Unit | undefined): number => (other ? onward.indexOf(other) : -1);
    const keyOf = ({ action, route, firstUse, writers }: Plan): string => {
      const isOnWay = (name: string): boolean =>
        names.includes(name) && route.some((one) => one.name === name);
      return [
        route.map(placeOf).filter((place) => place >= 0),
        traits.map(([{ scope }, { actions }]) => isOnWay(scope) && actions!.has(action)),
        dispatches.map(({ unit: name, cases, outputs }) =>
          outputs.map((_, at) => isOnWay(name) && cases.find((one) => one.action === action)?.values[at]?.id),
        ),
        decoder.sources.map((slot) => placeOf(firstUse.get(slot))),
        decoder.destinations.map((slot) => writers.has(slot) && placeOf(writers.get(slot))),
      ].join('/');
    };
    const byAction = groupBy(
      plans.filter(({ route }) => route.includes(unit)),
      ({ action }) => action,
    );
    return groupBy(byAction, (twins) => [...new Set(twins.map(keyOf))].join(' ')).map((group) =>
      group.map(([{ action }]) => action),
    );
  };
  const classes = new Map(pipeline.units.map((unit) => [unit.name, classesIn(unit)]));
  return { ...kept, classes, requests, registers: new Set(registersOf(kept)) };
}
