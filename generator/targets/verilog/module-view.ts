import { extend, slice } from '../../model/expr/build.js';
import { bitsFor, refsOf, type Ref } from '../../model/expr/expr.js';
import { groupBy } from '../../model/group-by.js';
import type { RegisterFile } from '../../model/isa/types.js';
import type { Machine } from '../../model/machine.js';
import { inputsOf, outputsOf, type Block, type Netlist, type Port } from '../../model/netlist/netlist.js';
import { oldestOf } from '../../model/pipeline/derive.js';
import { SET_WORD } from '../../model/wide/store.js';
import { instancesIn } from '../instances.js';
import { commentText, Scope, snakeCase } from '../names.js';
import { aligned } from '../templates.js';
import { wrapped } from '../wrapped.js';
import { copiedView } from './aligned-access.js';
import { decoderView } from './decoder-view.js';
import { literal, range } from './expression.js';
import { floatInstanceView } from './float-view.js';
import { fetchBus, isInput, pinsOf, type Pin } from './interface.js';
import { KEYWORDS } from './keywords.js';
import { Constants, LogicView, withJoinedProcesses } from './logic-view.js';
import { ModuleSignals } from './signals.js';

/** The blocks that make one module. */
export interface Part {
  readonly module: string;
  readonly instance: string;
  readonly title: string;
  /** The unit whose nets go by their bare names here. */
  readonly unit?: string;
  readonly blocks: readonly Block[];
  /** The module of its divider, if it has one. */
  readonly divider?: string;
  /** Set for a register file. */
  readonly file?: RegisterFile;
}

/** Identifiers that the primitives' templates declare. */
const TEMPLATE_NAMES = [
  'registers',
  'index',
  ...['entry', 'position', 'set_bits', 'lowest_bit', 'highest_bit', 'count_bits'],
  'u_divider',
  'unused_bits',
  'unused_requests',
  'access_lanes',
  'access_data',
  'access_offset',
  'access_bytes',
];

export function portList(ports: readonly { name: string; width: number; isVariable?: boolean }[]): object[] {
  const rows = ports.map(({ name, width, isVariable }) => ({
    direction: isInput({ name }) ? 'input' : 'output',
    type: isVariable ? 'reg' : 'wire',
    range: range(width),
    name,
  }));
  return aligned(rows, 'direction', 'type', 'range');
}

/** The functions on sets that some blocks call. All sets of a machine have words of one width. */
function setFunctionsOf(blocks: readonly Block[]): object {
  const calls = blocks.filter((block): block is Port => block.kind === 'port' && 'bits' in block.inputs);
  return Object.fromEntries(
    calls.map(({ port, inputs, results }) => [
      port,
      { top: inputs.bits.width - 1, resultTop: results.value.width - 1 },
    ]),
  );
}

/** One module of the core. Its ports are the nets that cross its edge. */
export class ModuleView {
  readonly pins: readonly Pin[];
  /** The port through which each net enters or leaves. */
  readonly crossings = new Map<Ref, string>();
  readonly clocking: string[];
  private readonly scope = new Scope([...KEYWORDS, ...TEMPLATE_NAMES]);
  private readonly names = new Map<Ref, string>();
  private readonly registers: Ref[];
  private readonly signals: ModuleSignals;
  private readonly constants: Constants;
  private readonly logic: LogicView;

  constructor(
    readonly part: Part,
    private readonly nets: Netlist['nets'],
    private readonly machine: Machine,
    isReadOutside: (net: Ref) => boolean,
  ) {
    this.signals = new ModuleSignals(
      this.scope,
      (net) => this.nameOf(net),
      instancesIn(machine.decoder.actions),
    );
    const { blocks } = part;
    const ports = blocks.filter((block) => block.kind === 'port');
    const driven = [...new Set(blocks.flatMap(outputsOf))];
    this.registers = [...new Set(blocks.filter(({ kind }) => kind === 'update').flatMap(outputsOf))];
    const boots = this.registers.includes(this.programCounter)
      ? [{ name: 'boot_address_i', width: machine.isa.wordSize, about: 'the first PC after reset' }]
      : [];
    this.pins = [...boots, ...ports.flatMap((port) => pinsOf(port, machine))];
    const isClocked =
      this.registers.length > 0 || ports.some(({ port, inputs }) => port === 'write' || 'start' in inputs);
    const isReset =
      this.registers.some((net) => nets.get(net)!.initial) ||
      ports.some(({ port, lane }) => (port === 'fetch' && !lane) || port === 'access');
    this.clocking = [...(isClocked ? ['clk_i'] : []), ...(isReset ? ['rst_i'] : [])];
    for (const name of ['clk_i', 'rst_i', ...this.pins.map((pin) => pin.name)]) this.scope.fresh(name);

    const stem = ({ scope, name }: Ref): string =>
      snakeCase(scope === part.unit ? name : `${scope}_${name}`).replace(/_now$/, '');
    for (const net of refsOf(blocks.flatMap(inputsOf)).filter((read) => !driven.includes(read))) {
      const name = this.scope.fresh(stem(net), '_i');
      this.crossings.set(net, name);
      this.names.set(net, name);
      this.signals.expectRead(name, net.width);
    }
    for (const net of driven) {
      const isRegister = this.registers.includes(net);
      if (isReadOutside(net)) this.crossings.set(net, this.scope.fresh(stem(net), '_o'));
      this.names.set(
        net,
        isRegister
          ? this.scope.fresh(stem(net), '_q')
          : (this.crossings.get(net) ?? this.scope.fresh(stem(net))),
      );
      if (!isReadOutside(net)) this.signals.expectRead(this.nameOf(net), net.width);
    }
    this.constants = new Constants(machine);
    this.logic = new LogicView(nets, this.signals, this.constants, (net) => this.nameOf(net));
  }

  nameOf(net: Ref): string {
    return this.names.get(net)!;
  }

  drives(net: Ref): boolean {
    return this.part.blocks.some((block) => outputsOf(block).includes(net));
  }

  view(): object {
    const { logic, signals, nets, registers } = this;
    const { module, title, blocks } = this.part;
    const combinational = blocks.filter((block) => block.kind !== 'update');
    const isVariable = (net: Ref): boolean =>
      combinational.some(
        (block) =>
          outputsOf(block).includes(net) &&
          (block.kind === 'dispatch' ||
            (block.kind === 'selection'
              ? block.choices.length > 1 || nets.get(net)!.isProcedural
              : block.port === 'decode')),
      );
    const declare = (list: readonly Ref[]): object[] => {
      const rows = list.map((net) => ({
        type: registers.includes(net) || isVariable(net) ? 'reg' : 'wire',
        range: range(net.width),
        name: `${this.nameOf(net)}${nets.get(net)!.startsAsZero ? ` = ${literal(0, net.width)}` : ''};`,
        about: registers.includes(net) && nets.get(net)!.about,
      }));
      return aligned(rows, 'type', 'range');
    };

    // All of a file's writes are in one process, so that the later of two to one register stands.
    const writes = blocks.filter((block): block is Port => block.kind === 'port' && block.port === 'write');
    const sections = groupBy(
      combinational.filter((block) => !writes.some((write) => write === block)),
      ({ unit }) => unit,
    ).map((group) => ({
      unit: this.part.unit === undefined && group[0].unit,
      blocks: withJoinedProcesses(
        group.map((block) => {
          const view =
            block.kind === 'port'
              ? { [block.port]: this.port(block) }
              : block.kind === 'selection'
                ? { selection: logic.selection(block) }
                : { dispatch: logic.dispatch(block) };
          return {
            primitive: block.primitive,
            about: block.about && commentText(block.about),
            ...view,
            wires: signals.takeWires(),
          };
        }),
      ),
    }));
    const updates = blocks.filter((block) => block.kind === 'update').map((update) => logic.update(update));
    const resets = registers.flatMap((target) =>
      nets.get(target)!.initial && target !== this.programCounter
        ? [{ target, value: nets.get(target)!.initial! }]
        : [],
    );
    const crossings = [...this.crossings].map(([net, name]) => ({
      name,
      width: net.width,
      isVariable: isVariable(net),
    }));
    return {
      module,
      title: commentText(title),
      ports: portList([...this.clocking.map((name) => ({ name, width: 1 })), ...this.pins, ...crossings]),
      state: declare(registers),
      signals: declare(combinational.flatMap(outputsOf).filter((net) => !this.crossings.has(net))),
      sections,
      searches: blocks.some((block) => block.kind === 'port' && block.port === 'search'),
      setFunctions: setFunctionsOf(blocks),
      writes: writes.map((write) => this.port(write)),
      updates,
      updateWires: signals.takeWires(),
      resets: logic.assignments(resets),
      bootedPc: registers.includes(this.programCounter) && this.nameOf(this.programCounter),
      exposed: aligned(
        registers
          .filter((net) => this.crossings.has(net))
          .map((net) => ({ target: this.crossings.get(net)!, value: this.nameOf(net) })),
        'target',
      ),
      constants: this.constants.declarations(),
      unused: signals.unreadBits().length > 0 && wrapped(signals.unreadBits()),
    };
  }

  private get programCounter(): Ref {
    return oldestOf(this.machine.pipeline).at(-1)!.pc as Ref;
  }

  private port(port: Port): object {
    const { logic, machine } = this;
    const { isa } = machine;
    const { inputs, results } = port;
    const printed = (...names: string[]): object =>
      Object.fromEntries(names.map((name) => [name, inputs[name] && logic.value(inputs[name])]));
    const named = Object.fromEntries(Object.entries(results).map(([name, net]) => [name, this.nameOf(net)]));
    const kindOf = (name: string): 'service' | 'exception' | undefined =>
      name === 'service' || name === 'exception' ? name : undefined;
    const shown = pinsOf(port, machine).flatMap(({ name, shows }) =>
      shows ? [{ target: name, value: logic.value(inputs[shows], kindOf(shows)) }] : [],
    );
    const common = { lane: port.lane, results: named, shown: aligned(shown, 'target') };
    switch (port.port) {
      case 'search': {
        const words = Object.entries(results).map(([word, net]) => ({
          found: this.nameOf(net),
          label: this.scope.fresh(`search_${this.nameOf(net).replace(/_o$/, '')}`),
          size: net.width,
          first: Number(word.replace('found', '')) * SET_WORD,
        }));
        return { words, key: this.signals.printer.operand(inputs.key) };
      }
      case 'fetch':
        return {
          ...common,
          bus: fetchBus(port),
          request: !port.lane && this.signals.printer.operand(inputs.request),
          ...(results.data && printed('offset')),
        };
      case 'access': {
        const laneCount = isa.rowSize / 8;
        const stored = (): string => this.signals.printer.operand(extend(inputs.data, isa.rowSize));
        return {
          ...common,
          request: this.signals.printer.operand(inputs.request),
          ...(results.data && printed('offset')),
          // Printed only on demand where a copy serves, so that lint is told if it goes unread.
          data: inputs.copied && laneCount > 1 ? stored : stored(),
          ...(laneCount > 1 && {
            ...printed('bytes'),
            copied: inputs.copied && copiedView(inputs.copied, isa, (part) => logic.value(part)),
            place: logic.value(slice(inputs.address, 0, bitsFor(laneCount))),
          }),
        };
      }
      case 'decode':
        return { ...common, ...decoderView(port, machine, (expr) => logic.value(expr), this.constants) };
      case 'float': {
        const instance = this.scope.fresh(`u_${named.result}`);
        return { instance, ...floatInstanceView(port, machine, named.result, (input) => logic.value(input)) };
      }
      case 'divide':
        return {
          ...common,
          ...printed('start', 'signed', 'dividend', 'divisor'),
          module: this.part.divider,
          top: inputs.dividend.width - 1,
        };
      default:
        return { ...common, ...(shown.length === 0 && printed(...Object.keys(inputs))) };
    }
  }
}
