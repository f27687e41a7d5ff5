import type { Machine } from '../model/machine.js';
import type { Part } from '../model/memory/types.js';
import { Scope, snakeCase } from '../targets/names.js';
import type { FileTree } from '../targets/templates.js';
import { partition } from '../targets/verilog/core-view.js';
import { generateVerilog, moduleNames } from '../targets/verilog/generate.js';
import { buildHardware } from '../targets/verilog/hardware.js';
import type { ModuleName } from './types.js';

export interface Instance extends ModuleName {
  /** As Yosys writes it after flattening, such as `u_core.u_alu`. The top's is empty. */
  readonly path: string;
  /** Whether it does little but wire others together. */
  readonly isWiring: boolean;
  /** For a part of the memory hierarchy. */
  readonly part?: Part;
}

/** What is synthesized: the core without its retirement port, and its memory system but for main memory. */
export interface Design {
  readonly top: string;
  readonly sources: FileTree;
  /** Each comes before those inside it. */
  readonly instances: readonly Instance[];
}

const INSTANTIATION = /^ +(\w+) (?:#\(.*\) )?(u_\w+) \(/gm;

export function designOf(machine: Machine): Design {
  const tree = generateVerilog(machine, { retirementPort: false });
  const { hierarchy } = machine.pipeline;
  const names = moduleNames(machine);
  const top = hierarchy ? names.system : names.core;
  const ofCore = partition(buildHardware(machine, false).core, machine, new Scope(), names.controller);
  const taken = new Scope(['u_core']);
  const parts = hierarchy?.parts.filter((part) => part !== hierarchy.main) ?? [];
  const ofSystem = new Map(parts.map((part) => [taken.fresh(`u_${snakeCase(part.name)}`), part]));

  const instancesIn = (parent: Instance): Instance[] => [
    parent,
    ...[...(tree.get(`rtl/${parent.module}.v`) ?? '').matchAll(INSTANTIATION)].flatMap(
      ([, module, instance]) => {
        const inCore =
          parent.module === names.core ? ofCore.find((one) => one.instance === instance) : undefined;
        const part = parent.module === names.system ? ofSystem.get(instance) : undefined;
        const bare = instance.slice('u_'.length);
        const name = inCore?.file?.name ?? inCore?.unit ?? part?.name;
        return instancesIn({
          name: name ?? (parent.isWiring ? bare : `${parent.name}.${bare}`),
          module,
          path: parent.path ? `${parent.path}.${instance}` : instance,
          isWiring: module === names.core,
          part,
        });
      },
    ),
  ];
  return {
    top,
    sources: new Map([...tree].filter(([file]) => file.startsWith('rtl/'))),
    instances: instancesIn({ name: hierarchy ? 'system' : 'core', module: top, path: '', isWiring: true }),
  };
}
