import { all, constant, equal, mux, not, plus, rewriter, TRUE } from '../../model/expr/build.js';
import { bitsFor, refsOf, type Expr, type Ref } from '../../model/expr/expr.js';
import type { Machine } from '../../model/machine.js';
import { NetlistBuilder } from '../../model/netlist/builder.js';
import {
  outputsOf,
  portsOf,
  registersOf,
  type Assignment,
  type Block,
  type Netlist,
  type Update,
} from '../../model/netlist/netlist.js';
import { fold, hasEffect, inlineSingleUses, prune } from '../../model/netlist/simplify.js';
import type { Symbols } from './symbols.js';

/** One cycle as sequential code: logic, then effects, then updates made in place. */
export interface Schedule {
  readonly nets: Netlist['nets'];
  readonly registers: readonly Ref[];
  readonly logic: readonly Block[];
  readonly effects: readonly Block[];
  readonly updates: readonly Update[];
  /** Registers that are read after they are overwritten, and so are copied first. */
  readonly snapshots: readonly Assignment[];
  readonly onlyForTraces: ReadonlySet<Ref>;
  /** The control state and signals that `onCycle` sees, by name. */
  readonly probes: ReadonlyMap<string, Expr>;
}

/** The simulator's memory is ready exactly when its latency has passed. */
function withMemoryTiming({ isa, pipeline: { netlist } }: Machine): Netlist {
  const { latency } = isa.memories[0];
  const timed = new NetlistBuilder(netlist);
  for (const block of netlist.blocks) {
    if (block.kind !== 'port' || block.port !== 'ready') {
      timed.blocks.push(block);
      continue;
    }
    const { ready } = block.results;
    const zero = constant(0, bitsFor(latency));
    if (latency === 1) {
      timed.equation(block.primitive, ready, TRUE);
      continue;
    }
    const waited = timed.net(block.unit, 'waited', zero.width, {
      kind: 'data',
      initial: zero,
      about: 'Cycles that memory has worked on the request.',
    });
    const { request } = [...portsOf(netlist, 'fetch'), ...portsOf(netlist, 'access')].find(
      ({ unit }) => unit === block.unit,
    )!.inputs;
    timed.equation(block.primitive, ready, equal(waited, latency - 1));
    timed.capture(block.primitive, waited, mux(all(request, not(ready)), plus(waited, 1), zero));
  }
  return timed;
}

/** The nets that a replay through the SMV model takes as its inputs or compares. */
export function probedNets({ pipeline: { netlist, control } }: Machine): Ref[] {
  const signals = new Set<Expr>(control.flatMap(({ advance, flush }) => [advance, flush]));
  const inputs = netlist.blocks
    .filter(({ kind }) => kind === 'dispatch' || kind === 'port')
    .flatMap(outputsOf);
  const state = new Set([...registersOf(netlist), ...inputs]);
  return [...netlist.nets].flatMap(([net, { kind }]) =>
    signals.has(net) || (state.has(net) && ['control', 'action', 'index'].includes(kind)) ? [net] : [],
  );
}

export function scheduleCycle(symbols: Symbols): Schedule {
  const { machine } = symbols;
  const { units, control } = machine.pipeline;
  const timed = withMemoryTiming(machine);
  // The loop ends with the program, so fetching never has to be switched off.
  const folded = fold(timed, new Map([[control[0].valid, TRUE]]), true);
  const probed = probedNets(machine);
  const actionIn = new Map(control.map(({ unit, action }) => [unit.name, action as Ref]));
  const holderOf = (net: Ref): Ref =>
    timed.nets.get(net)?.kind === 'trait' && symbols.packedTraits.has(net.name)
      ? actionIn.get(net.scope)!
      : net;

  const simulated = { ...folded, blocks: folded.blocks.map(withoutUnusedInputs) };
  const actions = refsOf(control.flatMap(({ action }) => action ?? []));
  const live = prune(simulated, hasEffect, [...actions, ...probed.map(folded.rewrite)]);
  const untraced = prune(
    simulated,
    (block) => hasEffect(block) && !(block.kind === 'port' && block.port === 'retire'),
    [...actions, ...control.map(({ pc }) => pc)],
  );
  const fileReads = new Set<Expr>(portsOf(live, 'read').flatMap(outputsOf));
  const inlined = inlineSingleUses(live, (value) => !refsOf([value]).some((leaf) => fileReads.has(leaf)));

  const rank = ({ unit, primitive }: Block): number =>
    -2 * units.findIndex(({ name }) => name === unit) + Number(primitive === 'latch');
  const copies = new NetlistBuilder(timed);
  const snapshots = new Map<Ref, Ref>();
  const written = new Set<Ref>();
  const beforeWrites = (expr: Expr, alsoWritten: readonly Ref[] = []): Expr =>
    rewriter((leaf) => {
      if (leaf.kind !== 'ref' || !(written.has(holderOf(leaf)) || alsoWritten.includes(holderOf(leaf))))
        return undefined;
      if (!snapshots.has(leaf))
        snapshots.set(leaf, copies.net(leaf.scope, `old_${leaf.name}`, leaf.width, { kind: 'data' }));
      return snapshots.get(leaf);
    })(expr);
  const updates = inlined.blocks
    .filter((block) => block.kind === 'update')
    .sort((a, b) => rank(a) - rank(b))
    .map((update): Update => {
      const cases = update.cases.map(({ when, assignments }) => {
        const stored = assignments.filter(({ target }) => holderOf(target) === target);
        const targets = stored.map(({ target }) => target);
        const others = (at: number): Ref[] =>
          targets.filter(
            (target, position) =>
              position < at ||
              (position > at && !untraced.nets.has(targets[at]) && untraced.nets.has(target)),
          );
        return {
          when: beforeWrites(when),
          assignments: stored.map(({ target, value }, at) => ({
            target,
            value: beforeWrites(value, others(at)),
          })),
        };
      });
      for (const target of outputsOf(update)) written.add(target);
      return { ...update, cases };
    });

  const registers = registersOf(live).filter((net) => holderOf(net) === net);
  const isEffect = (block: Block): boolean =>
    block.kind === 'port' && hasEffect(block) && block.port !== 'fetch' && block.port !== 'host';
  return {
    nets: copies.nets,
    registers,
    logic: inlined.blocks.filter((block) => block.kind !== 'update' && !isEffect(block)),
    effects: inlined.blocks.filter(isEffect),
    updates,
    snapshots: [...snapshots].map(([value, target]) => ({ target, value })),
    onlyForTraces: new Set(registers.filter((net) => !untraced.nets.has(net))),
    probes: new Map(probed.map((net) => [`${net.scope}.${net.name}`, inlined.rewrite(folded.rewrite(net))])),
  };
}

/** The simulator needs no request lines: it reads at will, and stores on a transfer. */
function withoutUnusedInputs(block: Block): Block {
  if (block.kind !== 'port') return block;
  const { transfer, write, address, bytes, data } = block.inputs;
  if (block.port === 'fetch') return { ...block, inputs: { address } };
  return block.port === 'access'
    ? { ...block, inputs: { store: all(write, transfer), address, bytes, data } }
    : block;
}
