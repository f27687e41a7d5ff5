import { constant, FALSE, TRUE } from '../../../model/expr/build.js';
import type { Expr, Ref } from '../../../model/expr/expr.js';
import type { Machine } from '../../../model/machine.js';
import { CONTROL, NetlistBuilder } from '../../../model/netlist/builder.js';
import {
  outputsOf,
  portsOf,
  registersOf,
  type Block,
  type Dispatch,
  type Netlist,
} from '../../../model/netlist/netlist.js';
import { fold, hasEffect, pruneTables, type Folded } from '../../../model/netlist/simplify.js';
import { keyOf, probesOf } from '../../smv/wide/probes.js';
import { withMemory } from '../memory-ports.js';
import { actsUntraced, effectsAmong, inlined, isEffect, Scheduler, type Schedule } from '../schedule.js';
import type { Symbols } from '../symbols.js';

/** The steps of a unit that never works are gone. */
function withoutIdleSteps(netlist: Netlist): Netlist {
  const isIdle = (block: Block): block is Dispatch => block.kind === 'dispatch' && block.when === FALSE;
  return {
    ...netlist,
    blocks: netlist.blocks.map((block) => (isIdle(block) ? { ...block, cases: [] } : block)),
  };
}

/**
 * The pipeline in the cycles in which the last unit has neither an exception nor an operation that runs alone, and no
 * exception comes from outside. The alarms show that a cycle is not one of those.
 */
function assumeOrdinary(base: Folded, { pipeline }: Machine): Folded & { alarms: Ref[] } {
  const rare = pipeline.wide!.rare.filter((net) => base.rewrite(net) !== FALSE);
  const netlist = new NetlistBuilder(base);
  // Other cycles may change a register that these do not, so none can be taken to keep its first value.
  for (const [net, facts] of base.nets) netlist.nets.set(net, { ...facts, initial: undefined });
  const alarms = rare.map((net) => netlist.net(net.scope, `${net.name}_alarm`, 1, CONTROL));
  const known = new Map<Expr, Expr>(rare.map((net) => [net, FALSE]));
  for (const [net, { isFault, dependsOnData }] of base.nets)
    if (isFault && dependsOnData) known.set(net, FALSE);
  for (const { register, results } of portsOf(base, 'control'))
    if (!register) known.set(results.value, constant(0, results.value.width));
  for (const block of base.blocks) {
    const at = rare.indexOf(outputsOf(block)[0]);
    netlist.blocks.push(at >= 0 && block.kind === 'selection' ? { ...block, outputs: [alarms[at]] } : block);
  }
  const first = fold(netlist, known);
  const second = fold(withoutIdleSteps(first), new Map(), true);
  return { ...second, alarms, rewrite: (expr) => second.rewrite(first.rewrite(base.rewrite(expr))) };
}

/** Any cycle of a wide pipeline or, given the schedule of that, only an ordinary one. */
export function scheduleWideCycle(symbols: Symbols, general?: Schedule): Schedule {
  const { machine, tables, lookups } = symbols;
  const { running, oldest, olderThanAccess } = machine.pipeline.wide!;
  const timed = lookups.lower(withMemory(machine, general !== undefined));
  // The loop ends with the program, so fetching never has to be switched off.
  const anyCycle = fold(timed, new Map([[running, TRUE]]), true);
  const ordinary = general && assumeOrdinary(anyCycle, machine);
  const [folded, alarms] = [ordinary ?? anyCycle, ordinary?.alarms ?? []];
  const resolve = folded.rewrite;

  // A table that is only searched is still needed, to keep its index.
  const readable = tables.filter((table) => !lookups.indexOf(table));
  const probed = general ? [] : [...probesOf(machine).values];
  const state = registersOf(timed);
  const observed = general
    ? [...alarms, ...state.filter((net) => general.live.has(net))]
    : [...oldest.flatMap(({ when, pc }) => [when, pc]), ...olderThanAccess].map(resolve);
  const untraced = pruneTables(
    folded,
    readable.filter((table) => !general?.liveTables?.has(table)),
    actsUntraced,
    observed,
  );
  const live = general
    ? untraced
    : pruneTables(folded, readable, hasEffect, [...observed, ...probed.map(([, value]) => resolve(value))]);
  // An alarm is listed twice, so that it keeps a block of its own.
  const { blocks, rewrite } = inlined(live, [...observed, ...alarms]);
  const scheduler = new Scheduler(symbols, live.nets);
  const registers = state.filter((net) => live.nets.has(net));
  const isTraced = (net: Ref): boolean => !untraced.nets.has(net);
  const updates = blocks.filter((block) => block.kind === 'update');
  return {
    edges: [{ when: TRUE, ...scheduler.inPlace(updates, isTraced) }],
    holds: [],
    holding: [],
    nets: scheduler.copies.nets,
    live: new Set(untraced.nets.keys()),
    liveTables: new Set(portsOf(untraced, 'write').map(({ file }) => file!)),
    registers,
    logic: blocks.filter((block) => block.kind !== 'update' && !isEffect(block)),
    effects: effectsAmong(blocks),
    onlyForTraces: new Set(registers.filter(isTraced)),
    probes: new Map(probed.map(([net, value]) => [keyOf(net), rewrite(resolve(value))])),
    alarms: alarms.filter((alarm) => live.nets.has(alarm)),
    resolve: (expr) => rewrite(resolve(expr)),
    assumed: [],
  };
}
