import {
  all,
  any,
  binary,
  concat,
  constant,
  extend,
  FALSE,
  isConstant,
  mux,
  not,
  resize,
  slice,
  TRUE,
} from '../../model/expr/build.js';
import type { Expr, Ref } from '../../model/expr/expr.js';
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
    const signal = (name: string, value: Expr, about?: string): Expr =>
      netlist.signal(control.name, 'control-unit', name, value, { ...DATA, about });
    // All parts choose by this one net. Given each part's own enable, ABC splits it, and the LUTs no longer merge.
    const isWritten = signal(`${counts}_written`, any(...parts.map((part) => writeOf(part).enable)));
    const happens = counts === 'cycles' ? TRUE : any(...retiring);
    let carries = signal(
      `counts_${counts}`,
      all(happens, not(isWritten)),
      'Not in a cycle in which it is written.',
    );
    parts.forEach((part, at) => {
      const target = controlNets.get(part)!;
      const { enable, value } = writeOf(part);
      const { width } = target;
      const isSeveral = at === 0 && counts === 'instructions' && retiring.length > 1;
      const step = isSeveral ? countOf(retiring, width) : concat(extend(isWritten, width - 1, true), TRUE);
      const sumWidth = width + Number(at < parts.length - 1);
      const sum = signal(
        `${part.name}_counted`,
        binary('add', extend(target, sumWidth), extend(step, sumWidth)),
        isConstant(step) || isSeveral
          ? undefined
          : 'Adds 1. A write spoils the sum that it leaves unused, so that adder and multiplexer fit one LUT a bit.',
      );
      netlist.capture(
        'control-unit',
        target,
        mux(isWritten, value, slice(sum, 0, width)),
        any(enable, carries),
      );
      if (sumWidth > width) carries = all(carries, slice(sum, width, 1));
    });
  };
  control.counters.forEach(buildCounter);
  for (const register of control.registers.filter(({ isCounter }) => !isCounter)) {
    const { enable, value } = writeOf(register);
    netlist.capture('control-unit', controlNets.get(register)!, value, enable);
  }
  return { nets: netlist.nets, blocks: netlist.blocks, controlNets };
}
