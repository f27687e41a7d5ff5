import type { Expr } from '../model/expr/expr.js';
import { groupBy } from '../model/group-by.js';
import type { RegisterFile } from '../model/isa/types.js';
import type { Machine } from '../model/machine.js';
import type { Part } from '../model/memory/types.js';
import { inputsOf, type Block, type Port } from '../model/netlist/netlist.js';
import { scopesOf } from '../model/pipeline/derive.js';
import { buildHardware } from '../targets/verilog/hardware.js';
import { blockTally, isLargePort, tableTally } from './blocks.js';
import { addTo, type Tally } from './elements.js';
import { partHardware } from './memory-parts.js';
import { isLarge, operatorTally } from './operators.js';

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

function logicItems(blocks: readonly Block[], partOf: (scope: string) => string): Item[] {
  // Equal expressions are built once, in the first unit that has them.
  const seen = new Set<Expr>();
  return groupBy(blocks, ({ unit }) => partOf(unit)).flatMap((own) => {
    const [small, large]: Tally[] = [{}, {}];
    const count = (expr: Expr): void => {
      if (expr.args.length === 0 || seen.has(expr)) return;
      seen.add(expr);
      expr.args.forEach(count);
      addTo(isLarge(expr) ? large : small, operatorTally(expr));
    };
    for (const block of own) {
      inputsOf(block).forEach(count);
      addTo(isLargePort(block) ? large : small, blockTally(block));
    }
    const part = partOf(own[0].unit);
    return [
      { part, tally: small },
      { part, tally: large, isLarge: true },
    ];
  });
}

function takeInventory(machine: Machine): Item[] {
  const { isa, pipeline } = machine;
  const { hierarchy, predictor } = pipeline;
  const { blocks } = buildHardware(machine, false).core;
  const partOf = partNamer(machine);
  const filePorts = blocks.filter(
    (block): block is Port => block.kind === 'port' && block.file !== undefined,
  );
  const tables = groupBy(filePorts, ({ file }) => file).map((ports): Item => {
    const file = ports[0].file!;
    const [owner] = file.name.split('.');
    const part = isa.files.includes(file) ? file.name : owner === predictor?.name ? owner : partOf(owner);
    return { part, tally: tableTally(file, ports), file };
  });
  const position = ({ part }: Item): number => {
    const at = pipeline.units.findIndex(({ name }) => name === part);
    return at < 0 ? pipeline.units.length : at;
  };
  const memories = (hierarchy?.parts ?? [])
    .filter((part) => part !== hierarchy!.main)
    .map((memory) => ({ part: memory.name, ...partHardware(memory, isa), memory }));
  return [
    ...[...logicItems(blocks, partOf), ...tables].sort((a, b) => position(a) - position(b)),
    ...memories,
  ];
}

/** The hardware that the Verilog has, without the retirement port and main memory. */
export function inventoryOf(machine: Machine): readonly Item[] {
  if (!inventories.has(machine)) inventories.set(machine, takeInventory(machine));
  return inventories.get(machine)!;
}
