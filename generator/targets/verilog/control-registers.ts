import {
  all,
  any,
  binary,
  compare,
  constant,
  equal,
  FALSE,
  mux,
  not,
  plus,
  resize,
  TRUE,
} from '../../model/expr/build.js';
import { ones, type Expr, type Ref } from '../../model/expr/expr.js';
import type { ControlRegister, Counter } from '../../model/isa/types.js';
import type { Machine } from '../../model/machine.js';
import { DATA, NetlistBuilder } from '../../model/netlist/builder.js';
import { portsOf, type Assignment, type Netlist } from '../../model/netlist/netlist.js';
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
    const written = parts.map((part, at): Assignment => {
      const { enable, value } = writeOf(part);
      return { target: nets[at], value: mux(enable, value, nets[at]) };
    });
    const step =
      counts === 'instructions' && retiring.length > 1 ? countOf(retiring, nets[0].width) : undefined;
    const counted = nets.map((target, at): Assignment => {
      if (step && at === 0) return { target, value: binary('add', target, step) };
      const wraps = (lower: Ref): Expr =>
        step && lower === nets[0] ? compare('ult', not(lower), step) : equal(lower, ones(lower.width));
      const carries = all(...nets.slice(0, at).map(wraps));
      return { target, value: mux(carries, plus(target, 1), target) };
    });
    const cases = [
      { when: any(...parts.map((part) => writeOf(part).enable)), assignments: written },
      { when: counts === 'cycles' ? TRUE : any(...retiring), assignments: counted },
    ];
    netlist.update(
      control.name,
      'control-unit',
      cases,
      `Counts ${counts}, except in a cycle in which it is written.`,
    );
  };
  control.counters.forEach(buildCounter);
  for (const register of control.registers.filter(({ isCounter }) => !isCounter)) {
    const { enable, value } = writeOf(register);
    netlist.capture('control-unit', controlNets.get(register)!, value, enable);
  }
  return { nets: netlist.nets, blocks: netlist.blocks, controlNets };
}
