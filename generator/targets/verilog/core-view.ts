import type { Ref } from '../../model/expr/expr.js';
import type { Machine } from '../../model/machine.js';
import type { Block, Netlist, Port } from '../../model/netlist/netlist.js';
import { scopesOf } from '../../model/pipeline/derive.js';
import { Scope, snakeCase } from '../names.js';
import { aligned } from '../templates.js';
import { range } from './expression.js';
import type { Pin } from './interface.js';
import { KEYWORDS } from './keywords.js';
import { ModuleView, type Part } from './module-view.js';

/** Shares the netlist out among modules. */
export function partition(core: Netlist, machine: Machine, modules: Scope, controller: string): Part[] {
  const { isa, pipeline } = machine;
  const instances = new Scope(['u_controller']);
  const named = (name: string) => ({
    module: modules.fresh(snakeCase(`${isa.name}_${name}`)),
    instance: instances.fresh(`u_${snakeCase(name)}`),
  });
  const fileOf = (block: Block): Port['file'] => ('file' in block ? block.file : undefined);
  // The control of many lanes would make one module too large to read, so each has its own.
  const isControl = ({ primitive }: Block): boolean => primitive === 'controller' && !pipeline.wide;
  const parts = [
    ...scopesOf(pipeline).map(({ name, title }): Part => {
      const blocks = core.blocks.filter(
        (block) => block.unit === name && !isControl(block) && !fileOf(block),
      );
      const divides = blocks.some((block) => block.kind === 'port' && block.port === 'divide');
      const part = { ...named(name), title, unit: name, blocks };
      return { ...part, divider: divides ? modules.fresh(`${part.module}_divider`) : undefined };
    }),
    ...(isa.control ? [isa.control.name] : []).map((name): Part => ({
      ...named(name),
      title: `The ControlUnit ${name}: its registers, counters and inputs.`,
      unit: name,
      blocks: core.blocks.filter((block) => block.unit === name),
    })),
    ...[...isa.files, ...pipeline.tables].map((file): Part => {
      const isTable = pipeline.tables.includes(file);
      const kind = pipeline.wide?.queues.has(file)
        ? "queue's table"
        : isTable
          ? "predictor's table"
          : 'register file';
      const title = `The ${kind} ${file.name}: ${file.size} of ${file.width} bits.`;
      return {
        ...named(isTable ? file.name : `${file.name}_file`),
        title,
        file,
        blocks: core.blocks.filter((block) => fileOf(block) === file),
      };
    }),
    {
      module: controller,
      instance: 'u_controller',
      title: 'The controller: when each unit stalls, advances and is flushed.',
      blocks: core.blocks.filter(isControl),
    },
  ];
  return parts.filter(({ blocks }) => blocks.length > 0);
}

export function coreView(modules: readonly ModuleView[], pins: readonly Pin[]): object {
  const scope = new Scope([
    ...KEYWORDS,
    ...pins.map(({ name }) => name),
    ...modules.map(({ part }) => part.instance),
  ]);
  const wireOf = (net: Ref): string =>
    scope.of(net, snakeCase(`${net.scope}_${net.name}`).replace(/_now$/, ''));
  const wires = modules.flatMap((module) => [...module.crossings.keys()].filter((net) => module.drives(net)));
  return {
    wires: aligned(
      wires.map((net) => ({ range: range(net.width), name: wireOf(net) })),
      'range',
    ),
    instances: modules.map(({ part, clocking, pins: own, crossings }) => {
      const passed = [...clocking, ...own.map(({ name }) => name)].map((name) => ({
        port: name,
        wire: name,
      }));
      return {
        ...part,
        connections: aligned(
          [...passed, ...[...crossings].map(([net, port]) => ({ port, wire: wireOf(net) }))],
          'port',
        ),
      };
    }),
  };
}
