import { isConstant, TRUE } from '../model/expr/build.js';
import { bitsFor, type Expr } from '../model/expr/expr.js';
import { groupBy } from '../model/group-by.js';
import type { RegisterFile } from '../model/isa/types.js';
import type { Block, Dispatch, Port, Selection, Update } from '../model/netlist/netlist.js';
import { addTo, sum, type Tally } from './elements.js';
import { floatTally, liveBits } from './operators.js';

/** The multiplexer that picks one of some values. */
function choiceAmong(values: readonly Expr[]): Tally {
  const bits = [...new Set(values)].map(liveBits);
  return bits.length > 1 ? { choice: sum(bits), gate: bits.length } : {};
}

function total(tallies: readonly Tally[]): Tally {
  return tallies.reduce(addTo, {});
}

function selectionTally({ outputs, choices }: Selection): Tally {
  return total(outputs.map((_, at) => choiceAmong(choices.map(({ values }) => values[at]))));
}

function dispatchTally({ defaults, cases }: Dispatch): Tally {
  return total(
    defaults.map((usual, at) => {
      const own = cases.flatMap(({ values }) => (values[at] && values[at] !== usual ? [values[at]] : []));
      return { ...choiceAmong([usual, ...own]), decoding: own.length };
    }),
  );
}

function updateTally({ cases }: Update): Tally {
  const assignments = cases.flatMap(({ when, assignments: own }) => own.map((one) => ({ ...one, when })));
  return total(
    groupBy(assignments, ({ target }) => target).map((group) => {
      const values = [...new Set(group.map(({ value }) => value))];
      const bits = Math.max(1, ...values.map((value) => (isConstant(value) ? 0 : liveBits(value))));
      const holds = group.every(({ when }) => when !== TRUE);
      const varying = values.filter((value) => !isConstant(value)).length;
      return {
        flipFlop: bits,
        mux: bits * Math.max(0, varying - 1 + Number(holds)),
        gate: bits * (values.length - varying),
      };
    }),
  );
}

function cyclesOf({ inputs: { cycles } }: Port): number | undefined {
  return cycles && isConstant(cycles) ? Number(cycles.value) : undefined;
}

/** Whether it is one of the operators that `isLarge` names. */
export function isLargePort(block: Block): boolean {
  return block.kind === 'port' && (block.port === 'divide' || block.port === 'float');
}

function portTally(port: Port): Tally {
  const { inputs, results } = port;
  switch (port.port) {
    case 'divide': {
      const { width } = inputs.dividend;
      const steps = Math.ceil(width / (cyclesOf(port)! - 2));
      return { divider: steps * width, flipFlop: 3 * width + 8, mux: 7 * width, halfAdder: 4 * width };
    }
    case 'float':
      return floatTally(port.operator!, results.result.width, inputs.a.width, cyclesOf(port));
    case 'decode':
      return { decoding: 2 * 2 ** results.op.width };
    case 'access':
      return { shifter: 4 * inputs.address.width };
    case 'lowest':
    case 'highest':
      return { gate: 2 * inputs.bits.width };
    case 'count':
      return { adder: inputs.bits.width };
    default:
      return {};
  }
}

/** The hardware that a block has besides that of its expressions. */
export function blockTally(block: Block): Tally {
  if (block.kind === 'selection') return selectionTally(block);
  if (block.kind === 'dispatch') return dispatchTally(block);
  return block.kind === 'update' ? updateTally(block) : portTally(block);
}

/** A register file or a table, as flip-flops. A port with a constant index is only wires. */
export function tableTally({ size, width, zero }: RegisterFile, ports: readonly Port[]): Tally {
  const bits = (size - Number(zero !== undefined)) * width;
  const reach = ({ inputs: { index } }: Port): number =>
    index ? Math.min(size, 2 ** liveBits(index)) : size;
  const of = (name: Port['port']): Port[] => ports.filter(({ port }) => port === name);
  const reads = groupBy(of('read'), ({ inputs }) => inputs.index).map(([port]) => reach(port) - 1);
  const written = sum(of('write').map(reach));
  return {
    tableBit: bits,
    tableRead: sum(reads) * width,
    tableWrite: Math.max(0, written - size) * width,
    xor: of('search').length * bits,
    gate: written * (1 + bitsFor(size) / 4) + (of('search').length * bits) / 2,
  };
}
