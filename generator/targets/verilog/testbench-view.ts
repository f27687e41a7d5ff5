import { all, FALSE, not } from '../../model/expr/build.js';
import type { Ref } from '../../model/expr/expr.js';
import { HOST_SERVICES } from '../../model/isa/types.js';
import type { Machine } from '../../model/machine.js';
import { portsOf, registersOf, type Port } from '../../model/netlist/netlist.js';
import { countersOf, olderThanAccess, oldestOf } from '../../model/pipeline/derive.js';
import { STALL_CAUSES } from '../../model/pipeline/stage.js';
import { Scope, snakeCase } from '../names.js';
import { literal, range } from './expression.js';
import type { Hardware } from './hardware.js';
import { retireBus } from './interface.js';
import { Constants, LogicView } from './logic-view.js';
import type { ModuleView } from './module-view.js';
import type { SystemView } from './parts/system-view.js';
import { hasPin, instancesIn, type Shell } from './shell.js';
import { ModuleSignals } from './signals.js';

/** The testbench looks into the core, by hierarchical names, to count stalls and to say where a run stopped. */
export function testbenchView(
  machine: Machine,
  { core, monitor, controls }: Hardware,
  modules: readonly ModuleView[],
  shell: Shell,
  system?: SystemView,
): object {
  const { isa, decoder, pipeline } = machine;
  const scope = new Scope();
  const bubbles = registersOf(monitor);
  const instances = instancesIn(shell);
  /** The names of the core, and of a wire or an instance beside it. */
  const inCore = instances.join('.');
  const beside = (name: string): string => [...instances.slice(0, -1), name].join('.');
  const nameOf = (net: Ref): string => {
    if (bubbles.includes(net)) return scope.of(net, snakeCase(`${net.scope}_${net.name}`));
    const driver = modules.find((module) => module.drives(net))!;
    return `${inCore}.${driver.part.instance}.${driver.nameOf(net)}`;
  };
  const constants = new Constants(machine);
  const logic = new LogicView(monitor.nets, new ModuleSignals(scope, nameOf), constants, nameOf);
  const [{ inputs: account }, ...furtherAccounts] = portsOf(monitor, 'account');
  const oldest = oldestOf(pipeline);
  const counted = (inputs: Port['inputs']): string[] =>
    inputs.branch
      ? [not(inputs.mispredicted), inputs.mispredicted].map((how) => logic.value(all(inputs.branch, how)))
      : [];
  const services = new Set(
    decoder.actions.flatMap(({ behaviour }) => behaviour.calls.map(({ service }) => service)),
  );
  const { stack } = isa.abi;
  const [parts, timer] = [system?.modules ?? [], system?.moduleOf('Timer')];
  const stackFile = modules.find(({ part }) => stack && part.file === stack.file);

  return {
    bubbles: bubbles.map((net) => ({
      name: nameOf(net),
      range: range(net.width),
      initial: logic.value(monitor.nets.get(net)!.initial!, 'cause'),
    })),
    bubbleUpdates: monitor.blocks
      .filter((block) => block.kind === 'update')
      .map((update) => logic.update(update)),
    retires: logic.value(account.retires),
    furtherRetires: furtherAccounts.map(({ inputs }) => ({
      retires: logic.value(inputs.retires),
      counts: counted(inputs).map((when, at) => ({ when, at: countersOf(pipeline).length - 2 + at })),
    })),
    retirePorts: portsOf(core, 'retire').map((port) => ({
      bus: retireBus(port),
      hasStore: port.inputs.store !== FALSE,
      hasSteps: 'continues' in port.inputs,
      hasSecondStore: 'second_store' in port.inputs,
    })),
    cause: logic.value(account.cause, 'cause'),
    causeRange: range(account.cause.width),
    lastCause: STALL_CAUSES.length - 1,
    constants: constants.declarations(),
    oldestFirst: oldest
      .slice(0, -1)
      .map(({ when, pc }) => ({ valid: logic.value(when), pc: logic.value(pc) })),
    fetchPc: logic.value(oldest.at(-1)!.pc),
    store: portsOf(core, 'access')
      .map(({ inputs }) => ({
        port: beside('dmem'),
        value: logic.value(inputs.data),
        older: olderThanAccess(pipeline).map((when) =>
          when.kind === 'ref' ? logic.value(when) : `(${logic.value(when)})`,
        ),
      }))
      .at(0),
    counters: [
      ...parts.flatMap(({ part, instance }) =>
        part.counters.map((path) => beside(`${instance}.counts_${path.at(-1)}`)),
      ),
      ...counted(account),
    ],
    onChip: parts
      .filter(({ part }) => part.primitive === 'ram')
      .map(({ part, instance }) => ({
        base: literal(part.range!.base, 33),
        size: literal(part.range!.size, 33),
        rows: beside(`${instance}.rows`),
      })),
    timer: timer && beside(timer.instance),
    inputs: system?.raisesInput ? beside('interrupt_request') : 'raised',
    hasConsole: hasPin(shell, 'console_valid_o'),
    prints: hasPin(shell, 'console_valid_o') || hasPin(shell, 'host_valid_o'),
    services: Object.fromEntries(
      HOST_SERVICES.map((service, number) => [service, services.has(service) && literal(number, 2)]),
    ),
    inputTop: (isa.control?.inputs.length ?? 0) - 1,
    controls: [...controls].map(([{ reset, width }, value]) => ({
      name: logic.value(value),
      reset: literal(reset, width),
    })),
    controlTop: [...controls.keys()].reduce((sum, { width }) => sum + width, -1),
    destinations: decoder.destinations.map((_, at) => at),
    stack: stack &&
      stackFile && {
        register: `${inCore}.${stackFile.part.instance}.registers[${stack.index}]`,
        top: literal(stack.top, stack.file.width),
      },
  };
}
