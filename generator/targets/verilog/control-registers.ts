import {
  all,
  any,
  binary,
  compare,
  concat,
  constant,
  equal,
  extend,
  FALSE,
  mux,
  not,
  resize,
  TRUE,
} from '../../model/expr/build.js';
import { ones, type Expr, type Ref } from '../../model/expr/expr.js';
import type { ControlRegister, Counter } from '../../model/isa/types.js';
import type { Machine } from '../../model/machine.js';
import { DATA, NetlistBuilder } from '../../model/netlist/builder.js';
import { portsOf, type Netlist } from '../../model/netlist/netlist.js';
import { countOf } from '../../model/wide/numbers.js';

/** A netlist whose control registers are flip-flops, and the net of each. */
export interface WithControlRegisters extends Netlist {
  readonly controlNets: ReadonlyMap<ControlRegister, Ref>;
}

/** Builds the control unit's registers and counters in place of the ports that read and set them. */
export function withControlRegisters(base: Netlist, { isa: { control } }: Machine): WithControlRegisters {
  const netlist = new NetlistBuilder(base);
  const controlNets = new Map<ControlRegister, Ref>();
  if (!control) return { ...base, controlNets };
  const [reads, sets] = [portsOf(base, 'control'), portsOf(base, 'set')];
  const retiring = portsOf(base, 'account').map(({ inputs }) => inputs.retires);

  for (const block of base.blocks) {
    if (block.kind === 'port' && block.register) continue;
    if (block.kind !== 'port' || block.port !== 'control') netlist.blocks.push(block);
  }
  // The pins are there even if nothing reads them, so that the core's ports follow from its list of inputs.
  if (control.inputs.length > 0) {
    const pins = netlist.net(control.name, 'requests', control.inputs.length, DATA);
    const word = reads.find(({ register }) => !register)?.results.value;
    netlist.blocks.unshift({
      kind: 'port',
      unit: control.name,
      primitive: 'control-unit',
      port: 'control',
      inputs: {},
      results: { value: pins },
    });
    if (word) {
      netlist.equation('control-unit', word, resize(pins, word.width));
      netlist.blocks.splice(1, 0, netlist.blocks.pop()!);
    }
  }
  for (const register of control.registers) {
    const { name, width, reset } = register;
    const net =
      reads.find((port) => port.register === register)?.results.value ??
      netlist.net(control.name, name, width, DATA);
    netlist.nets.set(net, { ...DATA, initial: constant(reset, width) });
    controlNets.set(register, net);
  }

  const writeOf = (register: ControlRegister): { enable: Expr; value: Expr } => {
    const { enable = FALSE, value = controlNets.get(register)! } =
      sets.find((port) => port.register === register)?.inputs ?? {};
    return { enable, value };
  };
  const buildCounter = ({ counts, parts }: Counter): void => {
    const nets = parts.map((part) => controlNets.get(part)!);
    const one = constant(1, nets[0].width);
    const step = counts === 'instructions' && retiring.length > 1 ? countOf(retiring, one.width) : one;
    const wraps = (lower: Ref): Expr =>
      step !== one && lower === nets[0] ? compare('ult', not(lower), step) : equal(lower, ones(lower.width));
    const isWritten = any(...parts.map((part) => writeOf(part).enable));
    const isCounting = netlist.signal(
      control.name,
      'control-unit',
      `counts_${counts}`,
      all(counts === 'cycles' ? TRUE : any(...retiring), not(isWritten)),
      { ...DATA, about: 'Not in a cycle in which the counter is written.' },
    );
    nets.forEach((target, at) => {
      const { enable, value } = writeOf(parts[at]);
      const upper = target.width - 1;
      const isPacked = upper > 0 && enable !== FALSE && (at > 0 || step === one);
      const added = isPacked
        ? concat(extend(enable, upper, true), TRUE)
        : at > 0
          ? constant(1, target.width)
          : step;
      netlist.update(
        control.name,
        'control-unit',
        [
          {
            when: any(enable, all(isCounting, ...nets.slice(0, at).map(wraps))),
            assignments: [{ target, value: mux(enable, value, binary('add', target, added)) }],
          },
        ],
        isPacked
          ? 'Adds 1. With the write enable in the unused sum, adder and multiplexer fit one LUT a bit.'
          : undefined,
      );
    });
  };
  control.counters.forEach(buildCounter);
  for (const register of control.registers.filter(({ isCounter }) => !isCounter)) {
    const { enable, value } = writeOf(register);
    netlist.capture('control-unit', controlNets.get(register)!, value, enable);
  }
  return { nets: netlist.nets, blocks: netlist.blocks, controlNets };
}
