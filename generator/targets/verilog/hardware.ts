import { all, any, equal, FALSE, isConstant, mux, substitution, TRUE } from '../../model/expr/build.js';
import { refsOf, type Expr, type Ref } from '../../model/expr/expr.js';
import { inContext, slotChoices } from '../../model/isa/decoder.js';
import type { ControlRegister } from '../../model/isa/types.js';
import type { Machine } from '../../model/machine.js';
import { DATA, FLAG, NetlistBuilder } from '../../model/netlist/builder.js';
import {
  inputsOf,
  outputsOf,
  portsOf,
  type Block,
  type Netlist,
  type Port,
} from '../../model/netlist/netlist.js';
import { fold, hasEffect, narrow, prune, pruneTables } from '../../model/netlist/simplify.js';
import { slotOf } from '../../model/pipeline/decoding.js';
import { copiedDataOf } from './aligned-access.js';
import { withSharedArithmetic } from './arithmetic.js';
import { withCheaperForms } from './cheaper-forms.js';
import { withControlRegisters } from './control-registers.js';
import { withFilesInRam, withReadsAtTheEnd } from './file-reads.js';
import { hintOf } from './hints.js';
import { withLateData } from './late-data.js';

/** The pipeline as it is built, and the logic that only counts its stalls. */
export interface Hardware {
  readonly core: Netlist;
  readonly monitor: Netlist;
  /** The value of each control register that a trace shows. */
  readonly controls: ReadonlyMap<ControlRegister, Expr>;
}

/** Spells out the decoder's results, all but the action itself, as logic by action. */
function expandDecoder(port: Port, netlist: NetlistBuilder, { isa, decoder }: Machine): void {
  const { op: action, ...others } = port.results;
  const { pc, word, context } = port.inputs;
  netlist.blocks.push({
    ...port,
    inputs: { pc, word, ...(context && { context }) },
    results: { op: action },
  });
  const onWord = (expr: Expr): Expr =>
    substitution(new Map([[isa.leaves.word, word]]))(context ? inContext(decoder, context)(expr) : expr);
  for (const [name, output] of Object.entries(others)) {
    const { actions } = netlist.nets.get(output)!;
    const choices = actions
      ? [true, false]
          .map((has) => ({
            decoded: has ? TRUE : FALSE,
            actions: decoder.actions.filter((one) => actions.has(one) === has),
          }))
          .sort((a, b) => a.actions.length - b.actions.length)
      : slotChoices(slotOf(decoder, name)!);
    const usual = onWord(choices.at(-1)!.decoded);
    const cases = choices
      .slice(0, -1)
      .flatMap(({ decoded, actions: users }) =>
        users.map((user) => ({ action: user, values: [onWord(decoded)] })),
      );
    if (cases.length === 0) netlist.equation('decode', output, usual);
    else
      netlist.blocks.push({
        kind: 'dispatch',
        unit: port.unit,
        primitive: 'decode',
        action,
        when: TRUE,
        settled: TRUE,
        outputs: [output],
        defaults: [usual],
        cases,
      });
  }
}

/** Spells out a lane's traits as logic by action. */
function expandTraits({ unit, inputs, results }: Port, netlist: NetlistBuilder, { decoder }: Machine): void {
  const outputs = Object.values(results);
  netlist.blocks.push({
    ...{ kind: 'dispatch', unit, primitive: 'decode', action: inputs.op, when: TRUE, settled: TRUE, outputs },
    about: 'What control asks of the operation.',
    defaults: outputs.map(() => FALSE),
    cases: decoder.actions.map((action) => ({
      action,
      values: outputs.map((net) => (netlist.nets.get(net)!.actions!.has(action) ? TRUE : undefined)),
    })),
  });
}

/** The writes to the files and tables that may get memory's data in the cycle of its transfer. */
function lateWritesOf(base: Netlist, { pipeline }: Machine): Port[] {
  const late = new Set<Expr>([...portsOf(base, 'fetch'), ...portsOf(base, 'access')].flatMap(outputsOf));
  const isLate = (block: Block): boolean => refsOf(inputsOf(block)).some((net) => late.has(net));
  for (const block of pipeline.wide ? base.blocks : [])
    if ((block.kind === 'selection' || block.kind === 'dispatch') && isLate(block))
      for (const net of block.outputs) late.add(net);
  const writes = portsOf(base, 'write');
  const files = writes.filter((port) =>
    pipeline.wide ? late.has(port.inputs.value) : port.unit === pipeline.dataPort?.name,
  );
  return writes.filter(({ file }) => files.some((other) => other.file === file));
}

/** The same port, a cycle later. */
function registered(port: Port, prefix: string, netlist: NetlistBuilder): Port {
  const assignments = Object.entries(port.inputs)
    .filter(([, value]) => !isConstant(value))
    .map(([name, value]) => ({
      name,
      value,
      target: netlist.net(port.unit, `${prefix}_${name}`, value.width, name === 'enable' ? FLAG : DATA),
    }));
  netlist.update(port.unit, port.primitive, [{ when: TRUE, assignments }]);
  return {
    ...port,
    inputs: { ...port.inputs, ...Object.fromEntries(assignments.map(({ name, target }) => [name, target])) },
  };
}

function connectPorts(base: Netlist, machine: Machine, hasRetirementPort: boolean): Netlist {
  const netlist = new NetlistBuilder(base);
  // A load's data arrives after its unit is done, so a file written there takes every write a cycle late.
  const lateWrites = lateWritesOf(base, machine);
  const delayedWrites = new Map(lateWrites.map((port) => [port, registered(port, 'delayed', netlist)]));

  for (const block of base.blocks) {
    if (block.kind !== 'port') {
      netlist.blocks.push(block);
    } else if (block.port === 'decode') {
      expandDecoder(block, netlist, machine);
    } else if (block.port === 'traits') {
      expandTraits(block, netlist, machine);
    } else if (block.port === 'retire') {
      if (hasRetirementPort) netlist.blocks.push(registered(block, 'retired', netlist));
    } else if (block.port === 'read' && lateWrites.some(({ file }) => file === block.file)) {
      const { value } = block.results;
      const stored = netlist.net(block.unit, `${value.name}_stored`, value.width, DATA);
      const newest = [...delayedWrites.values()]
        .filter(({ file }) => file === block.file)
        .reduce(
          (older: Expr, { inputs }) =>
            mux(all(inputs.enable, equal(inputs.index, block.inputs.index)), inputs.value, older),
          stored,
        );
      netlist.blocks.push({ ...block, results: { value: stored } });
      netlist.equation('register-file', value, newest);
    } else if (block.port === 'ready') {
      netlist.blocks.push({ ...block, inputs: {} });
    } else if (block.port === 'fetch' || block.port === 'access') {
      const inputs = Object.entries(block.inputs).filter(([name]) => name !== 'transfer');
      netlist.blocks.push({
        ...block,
        inputs: {
          ...Object.fromEntries(inputs),
          ...hintOf(block, base, machine),
          ...copiedDataOf(block, base, machine),
        },
      });
    } else if (!(block.port === 'host' && block.inputs.enable === FALSE)) {
      netlist.blocks.push(delayedWrites.get(block) ?? block);
    }
  }
  return netlist;
}

/** A handler writes registers only when no operation does, so it borrows the write ports of its unit. */
function withSharedWritePorts(base: Netlist): Netlist {
  const writes = portsOf(base, 'write');
  const merged = new Map<Block, Block[]>();
  for (const guest of writes.filter(({ isByHandler }) => isByHandler)) {
    const host = writes.find(
      (port) =>
        !port.isByHandler && port.file === guest.file && port.unit === guest.unit && !merged.has(port),
    );
    if (!host) continue;
    const { enable } = guest.inputs;
    const [index, value] = ['index', 'value'].map((name) =>
      mux(enable, guest.inputs[name], host.inputs[name]),
    );
    merged
      .set(host, [])
      .set(guest, [{ ...host, inputs: { enable: any(host.inputs.enable, enable), index, value } }]);
  }
  // Of two writes to one register the later stands, so the operation's ports that are not shared must stay the last.
  const rank = (block: Block): number =>
    Number(
      writes.some(
        (port) =>
          port === block &&
          !port.isByHandler &&
          !merged.has(port) &&
          [...merged.keys()].some((other) => other.unit === port.unit),
      ),
    );
  return {
    ...base,
    blocks: base.blocks
      .toSorted((a, b) => rank(a) - rank(b))
      .flatMap((block) => merged.get(block) ?? [block]),
  };
}

/** In hardware, a unit's steps are always computed: nothing is saved by skipping them. */
function alwaysActive(block: Block): Block {
  return block.kind === 'dispatch' ? { ...block, when: TRUE, settled: TRUE } : block;
}

export function buildHardware(machine: Machine, hasRetirementPort: boolean): Hardware {
  const { netlist, control, wide, tables } = machine.pipeline;
  const active = withControlRegisters(
    { ...netlist, blocks: netlist.blocks.map(alwaysActive).map(withCheaperForms) },
    machine,
  );
  const connected = connectPorts(
    withSharedWritePorts(withReadsAtTheEnd(withSharedArithmetic(active, machine), machine)),
    machine,
    hasRetirementPort,
  );
  const whole = fold(withLateData(withFilesInRam(connected, machine), machine));

  const isCause = (net: Ref): boolean => whole.nets.get(net)?.kind === 'cause';
  const isAccount = (block: Block): boolean => block.kind === 'port' && block.port === 'account';
  const counting = whole.blocks.flatMap((block) =>
    isAccount(block) ? [block] : outputsOf(block).some(isCause) ? (narrow(block, isCause) ?? []) : [],
  );
  const monitor = prune({ nets: whole.nets, blocks: counting }, isAccount);
  const controls = new Map(
    [...active.controlNets].flatMap(([register, net]) =>
      register.isCounter ? [] : [[register, whole.rewrite(net)]],
    ),
  );
  const watched = refsOf([
    ...(hasRetirementPort ? controls.values() : []),
    ...monitor.blocks.flatMap(inputsOf),
    ...(wide?.oldest.flatMap(({ when, pc }) => [when, pc]) ?? []),
    ...(wide?.olderThanAccess ?? []),
    ...control.flatMap(({ valid, pc, elders, isCounted }) => [
      valid,
      pc,
      isCounted,
      ...elders.map(({ when }) => when),
    ]),
  ]);
  return {
    core: pruneTables(
      whole,
      wide ? tables : [],
      (block) =>
        (hasEffect(block) && !isAccount(block)) || (block.kind === 'port' && block.port === 'control'),
      watched.filter((net) => !isCause(net)),
    ),
    monitor,
    controls: hasRetirementPort ? controls : new Map(),
  };
}
