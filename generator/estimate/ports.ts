import { isConstant } from '../model/expr/build.js';
import type { Port } from '../model/netlist/netlist.js';
import type { Tally } from './elements.js';
import { floatTally } from './operators.js';

function cyclesOf({ inputs: { cycles } }: Port): number | undefined {
  return cycles && isConstant(cycles) ? Number(cycles.value) : undefined;
}

/** Whether it is one of the operators that `isLarge` names. */
export function isLargePort({ port }: Port): boolean {
  return port === 'divide' || port === 'float';
}

/** What a template builds behind a port, other than a file. */
export function portTally(port: Port, operations: number): Tally {
  const { inputs, results } = port;
  switch (port.port) {
    case 'divide': {
      const { width } = inputs.dividend;
      const steps = Math.ceil(width / (cyclesOf(port)! - 2));
      return {
        divider: steps * width,
        flipFlop: 3 * width + 8,
        mux: 5 * width,
        xor: 7 * width,
        gate: 4 * width,
      };
    }
    case 'float':
      return floatTally(port.operator!, results.result.width, inputs.a.width, cyclesOf(port));
    case 'decode':
      return { decoding: 3 * operations };
    case 'access':
      return { shifter: 3 * inputs.address.width };
    case 'lowest':
    case 'highest':
      return { gate: 2 * inputs.bits.width };
    case 'count':
      return { xor: 2 * inputs.bits.width, carry: inputs.bits.width };
    default:
      return {};
  }
}
