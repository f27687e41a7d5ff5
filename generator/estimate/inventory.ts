import type { RegisterFile } from '../model/isa/types.js';
import type { Machine } from '../model/machine.js';
import type { Part } from '../model/memory/types.js';
import type { Block } from '../model/netlist/netlist.js';
import { scopesOf } from '../model/pipeline/derive.js';
import { buildHardware } from '../targets/verilog/hardware.js';
import { Circuit, type Account } from './circuit.js';
import type { Tally } from './elements.js';
import { partHardware } from './memory-parts.js';

/** Some of a processor's hardware. Several items may be of one part. */
export interface Item {
  readonly part: string;
  readonly tally: Tally;
  readonly ramBits?: number;
  /** Set for multipliers, dividers and floating-point units. */
  readonly isLarge?: boolean;
  /** What it is, unless it is logic of the core. */
  readonly file?: RegisterFile;
  readonly memory?: Part;
}

const inventories = new WeakMap<Machine, readonly Item[]>();

/** The spec's name for what a block's scope belongs to. In a wide pipeline, a unit has a scope for each lane. */
function partNamer({ pipeline }: Machine): (scope: string) => string {
  const units = new Map(scopesOf(pipeline).map(({ name, unit }) => [name, unit.name]));
  return (scope) => units.get(scope) ?? scope;
}

function coreItems(machine: Machine): Item[] {
  const { isa, pipeline } = machine;
  const partOf = partNamer(machine);
  const accounts = new Map<string | RegisterFile, Account>();
  const accountOf = (block: Block): Account => {
    const key = (block.kind === 'port' && block.file) || partOf(block.unit);
    if (!accounts.has(key)) accounts.set(key, { small: {}, large: {} });
    return accounts.get(key)!;
  };
  new Circuit(buildHardware(machine, false).core, isa.operations.length, accountOf).count();

  const items = [...accounts].flatMap(([key, { small, large }]): Item[] => {
    const part =
      typeof key === 'string' ? key : isa.files.includes(key) ? key.name : partOf(key.name.split('.')[0]);
    return [
      { part, tally: small, file: typeof key === 'string' ? undefined : key },
      { part, tally: large, isLarge: true },
    ];
  });
  const order = [...pipeline.units, ...isa.files].map(({ name }) => name);
  const position = ({ part }: Item): number => (order.includes(part) ? order.indexOf(part) : order.length);
  return items.sort((a, b) => position(a) - position(b));
}

function memoryItems({ isa, pipeline: { hierarchy } }: Machine): Item[] {
  return (hierarchy?.parts ?? [])
    .filter((part) => part !== hierarchy!.main)
    .map((memory) => ({ part: memory.name, ...partHardware(memory, isa), memory }));
}

/** The hardware that the Verilog has, without the retirement port and main memory. */
export function inventoryOf(machine: Machine): readonly Item[] {
  if (!inventories.has(machine)) inventories.set(machine, [...coreItems(machine), ...memoryItems(machine)]);
  return inventories.get(machine)!;
}
