import { Command } from '../../../../templates/sim/runtime/parts/part.js';
import type { Machine } from '../../../model/machine.js';
import type { Bus, Hierarchy, Part, SyncKind } from '../../../model/memory/types.js';
import { fetchCache } from '../../../model/wide/fetch.js';
import { Scope, snakeCase } from '../../names.js';
import { aligned } from '../../templates.js';
import { wrapped } from '../../wrapped.js';
import { literal, range } from '../expression.js';
import { wantsHint } from '../hints.js';
import { bareName, CLOCKING, furtherFetches, type Pin } from '../interface.js';
import { KEYWORDS } from '../keywords.js';
import { portList } from '../module-view.js';
import { joined, select, zeros } from './fields.js';
import { busSignals, PartModule } from './part-module.js';

type Assignments = Record<string, string>;

const PORTS = { fetch: 'imem', data: 'dmem' };

function isOfMemory({ name }: Pin): boolean {
  return /^(imem\d*|dmem|sync|vector|coprocessor)_/.test(name);
}

function command(number: Command): string {
  return literal(number, 3);
}

/** The core and the parts of its hierarchy in one module, which has the main memory's ports in place of the core's. */
export class SystemView {
  readonly modules: readonly PartModule[];
  /** Those that it has and the core has not, or has for something else. */
  readonly ownPins: readonly Pin[];
  readonly pins: readonly Pin[];
  private readonly wires: Scope;

  constructor(
    private readonly machine: Machine,
    private readonly hierarchy: Hierarchy,
    private readonly corePins: readonly Pin[],
    moduleNames: Scope,
  ) {
    const { isa } = machine;
    const instances = new Scope(['u_core']);
    this.wires = new Scope([
      ...KEYWORDS,
      ...corePins.map(bareName),
      'is_vector',
      'takes_vector',
      'issues',
      'has_fenced',
    ]);
    this.modules = hierarchy.parts
      .filter((part) => part !== hierarchy.main)
      .map((part) => {
        const hasHint = wantsHint(part) && this.has(`${PORTS[part.ups[0].port!]}_next_address`);
        const module = moduleNames.fresh(snakeCase(`${isa.name}_${part.name}`));
        return new PartModule(
          part,
          module,
          instances.fresh(`u_${snakeCase(part.name)}`),
          isa,
          hasHint,
          part === fetchCache(machine.pipeline) ? furtherFetches(machine) : [],
        );
      });
    const console = [
      { name: 'console_valid_o', width: 1, about: 'a store to the console' },
      { name: 'console_character_o', width: 8, about: 'the byte to print' },
    ];
    this.ownPins = [
      ...hierarchy.main.ups.flatMap((bus) => this.mainPins(bus)),
      ...(this.moduleOf('Console') ? console : []),
    ];
    this.pins = [...corePins.filter((pin) => !isOfMemory(pin)), ...this.ownPins];
  }

  moduleOf(keyword: string): PartModule | undefined {
    return this.modules.find(({ part }) => part.keyword === keyword);
  }

  get raisesInput(): boolean {
    return this.machine.isa.memories[0].devices?.timerInput !== undefined && this.has('interrupt_request');
  }

  view(): object {
    const { hierarchy, corePins, modules, machine } = this;
    const signals = busSignals(machine.isa);
    const isInner = (pin: Pin): boolean =>
      isOfMemory(pin) || (this.raisesInput && pin.name === 'interrupt_request_i');
    const own = [
      ...corePins.filter(isInner).map((pin) => ({ name: bareName(pin), width: pin.width })),
      ...modules.flatMap(({ part }) =>
        this.outputsOf(part).map((output) => ({ name: this.wireOf(part, output), width: 1 })),
      ),
      ...[
        ...(hierarchy.coprocessor ? ['is_vector', 'takes_vector', 'issues'] : []),
        ...(this.has('sync_request') ? ['has_fenced'] : []),
      ].map((name) => ({ name, width: 1 })),
    ];
    const buses = hierarchy.buses.map((bus) =>
      signals.map(({ name, width }) => ({ name: this.signal(bus, name), width })),
    );
    const declared = (list: readonly { name: string; width: number }[]): object[] =>
      aligned(
        list.map(({ name, width }) => ({ name, range: range(width) })),
        'range',
      );
    const sections = {
      "The core's ports": {
        ...this.fetchPort(),
        ...this.dataPort(),
        ...this.syncPort(),
        ...this.timerInput(),
      },
      [`The ports of ${snakeCase(hierarchy.main.name)}`]: Object.fromEntries(
        hierarchy.main.ups.flatMap((bus) => Object.entries(this.mainPort(bus))),
      ),
    };
    return {
      ports: portList([...CLOCKING, ...this.pins]),
      wires: declared(own),
      buses: buses.map(declared),
      connections: aligned(
        corePins.map((pin) => ({ port: pin.name, wire: isInner(pin) ? bareName(pin) : pin.name })),
        'port',
      ),
      sections: Object.entries(sections).map(([title, assignments]) => ({
        title,
        assignments: aligned(
          Object.entries(assignments).map(([target, value]) => ({ target, value })),
          'target',
        ),
      })),
      instances: modules.map((module) => ({
        module: module.module,
        instance: module.instance,
        parameters: module.holdsProgram,
        connections: aligned(
          Object.entries(this.connectionsOf(module)).map(([port, wire]) => ({ port, wire })),
          'port',
        ),
      })),
      unused: wrapped([
        ...own.map(({ name }) => name),
        ...hierarchy.main.ups.flatMap((bus) => ['lanes', 'write_data'].map((name) => this.signal(bus, name))),
      ]),
    };
  }

  private has(bare: string): boolean {
    return this.corePins.some((pin) => bareName(pin) === bare);
  }

  private signal(bus: Bus, name: string): string {
    return `${this.wires.of(bus, snakeCase(`${bus.from} to ${bus.to}`))}_${name}`;
  }

  private outputsOf({ keyword, primitive }: Part): string[] {
    return [
      'settled',
      ...(keyword === 'Timer' ? ['alarm'] : primitive === 'coprocessor' ? ['has_room'] : []),
    ];
  }

  private wireOf(part: Part, output: string): string {
    return this.wires.of(
      `${this.hierarchy.parts.indexOf(part)} ${output}`,
      snakeCase(`${part.name} ${output}`),
    );
  }

  private settled(parts: readonly Part[]): string[] {
    return parts.map((part) => this.wireOf(part, 'settled'));
  }

  /** A port's address, without its low bits unless a splitter needs those. */
  private addressOn(bus: Bus, address: string): string {
    const { wordSize, rowSize } = this.machine.isa;
    const isSplit = this.hierarchy.parts.some(
      ({ primitive, ups }) => primitive === 'splitter' && ups[0] === bus,
    );
    const low = isSplit ? 0 : Math.log2(rowSize / 8);
    return low === 0 ? address : joined([address + select(low, wordSize - low), 2], zeros(low));
  }

  private driving(bus: Bus, values: Assignments): Assignments {
    return Object.fromEntries(Object.entries(values).map(([name, value]) => [this.signal(bus, name), value]));
  }

  private idle(bus: Bus, request: string, address: string): Assignments {
    const { rowSize } = this.machine.isa;
    const lanes = literal(2 ** (rowSize / 8) - 1, rowSize / 8);
    return this.driving(bus, {
      request,
      command: command(Command.Read),
      address,
      lanes,
      write_data: literal(0, rowSize),
      more: "1'b0",
    });
  }

  private fetchPort(): Assignments {
    const { fetch } = this.hierarchy;
    return {
      ...this.idle(fetch, 'imem_request', this.addressOn(fetch, 'imem_address')),
      imem_ready: `imem_request && ${this.signal(fetch, 'ready')}`,
      imem_read_data: this.signal(fetch, 'read_data'),
    };
  }

  private dataPort(): Assignments {
    const { data, coprocessor, syncs } = this.hierarchy;
    if (!data) return {};
    if (!this.has('dmem_request')) return this.idle(data, "1'b0", literal(0, this.machine.isa.wordSize));
    const [ready, isFree] = [this.signal(data, 'ready'), coprocessor && this.wireOf(coprocessor, 'settled')];
    const ofCoprocessor = coprocessor && {
      is_vector: `dmem_request && dmem_command == ${command(Command.Vector)}`,
      takes_vector: [this.wireOf(coprocessor, 'has_room'), ...this.settled(syncs.vector.waitsFor)].join(
        ' && ',
      ),
      issues: 'is_vector && takes_vector',
      ...(this.has('coprocessor_busy') && { coprocessor_busy: `!${isFree}` }),
    };
    return {
      ...ofCoprocessor,
      ...this.driving(data, {
        request: isFree ? `dmem_request && !is_vector && ${isFree}` : 'dmem_request',
        command: this.has('dmem_command') ? 'dmem_command' : "{2'd0, dmem_write}",
        address: this.addressOn(data, 'dmem_address'),
        lanes: 'dmem_lanes',
        write_data: 'dmem_write_data',
        more: "1'b0",
      }),
      dmem_ready: isFree
        ? `issues || ${this.signal(data, 'request')} && ${ready}`
        : `dmem_request && ${ready}`,
      dmem_read_data: this.signal(data, 'read_data'),
    };
  }

  private syncPort(): Assignments {
    if (!this.has('sync_request')) return {};
    const { syncs } = this.hierarchy;
    const waits = (['host', 'fence'] as const)
      .filter((kind) => syncs[kind].waitsFor.length > 0)
      .map((kind) => `(!sync_${kind} || ${this.settled(syncs[kind].waitsFor).join(' && ')})`);
    return { sync_ready: ['sync_request', ...waits].join(' && '), has_fenced: 'sync_ready && sync_fence' };
  }

  private timerInput(): Assignments {
    if (!this.raisesInput) return {};
    const { control, memories } = this.machine.isa;
    const input = memories[0].devices!.timerInput!;
    const alarm = joined(
      zeros(control!.inputs.length - input - 1),
      [this.wireOf(this.moduleOf('Timer')!.part, 'alarm'), 2],
      zeros(input),
    );
    return { interrupt_request: `interrupt_request_i | ${alarm}` };
  }

  /** A port that only fetches is `imem`. */
  private mainPrefix({ masters }: Bus): string {
    return masters.size === 1 && masters.has('fetch') ? PORTS.fetch : PORTS.data;
  }

  private mainPins(bus: Bus): Pin[] {
    const { wordSize, rowSize } = this.machine.isa;
    const prefix = this.mainPrefix(bus);
    const writing: [string, number, string][] = [
      ['write_o', 1, 'it is a write'],
      ['lanes_o', rowSize / 8, 'the bytes of the row that it covers'],
      ['write_data_o', rowSize, 'the bytes to write, each in its lane'],
    ];
    const pins: typeof writing = [
      ['request_o', 1, 'asks for a row'],
      ['address_o', wordSize, 'its byte address'],
      ['more_o', 1, 'a burst: the next row will be asked for at once'],
      ...(prefix === PORTS.data ? writing : []),
      [
        'ready_i',
        1,
        'memory takes the request in this cycle; this must not depend on the request within a cycle',
      ],
      ['read_data_i', rowSize, 'the row, one cycle after it was taken'],
    ];
    return pins.map(([name, width, about]) => ({ name: `${prefix}_${name}`, width, about }));
  }

  /** What is neither a read nor a write ends here. */
  private mainPort(bus: Bus): Assignments {
    const [prefix, on] = [this.mainPrefix(bus), (name: string): string => this.signal(bus, name)];
    const passed = ['address', 'more', ...(prefix === PORTS.data ? ['lanes', 'write_data'] : [])];
    return {
      [`${prefix}_request_o`]: `${on('request')} && ${on('command')} <= ${command(Command.Write)} && !rst_i`,
      ...(prefix === PORTS.data && { dmem_write_o: `${on('command')} == ${command(Command.Write)}` }),
      ...Object.fromEntries(passed.map((name) => [`${prefix}_${name}_o`, on(name)])),
      [on('ready')]: `${prefix}_ready_i || ${on('command')} > ${command(Command.Write)}`,
      [on('read_data')]: `${prefix}_read_data_i`,
    };
  }

  private connectionsOf({ part, ups, downs, extraPorts }: PartModule): Assignments {
    const { syncs } = this.hierarchy;
    const asked: Record<SyncKind, string> = {
      host: 'sync_request && sync_host',
      fence: 'sync_request && sync_fence',
      vector: 'is_vector',
    };
    const kinds = (['host', 'fence', 'vector'] as const).filter(
      (kind) => kind === 'vector' || this.has('sync_request'),
    );
    const cleans = kinds.flatMap((kind) =>
      syncs[kind].cleans
        .filter((one) => one.part === part)
        .map(({ after }) => [asked[kind], ...this.settled(after)].join(' && ')),
    );
    const forgets = kinds
      .filter((kind) => syncs[kind].forgets.includes(part))
      .map((kind) => (kind === 'vector' ? 'issues' : 'has_fenced'));
    const special: Partial<Assignments> = {
      next_address_i: `${PORTS[part.ups.at(0)?.port ?? 'data']}_next_address`,
      valid_o: 'console_valid_o',
      character_o: 'console_character_o',
      issue_i: 'issues',
      destination_i: 'dmem_address',
    };
    const extra = ({ name }: { name: string }): string =>
      special[name] ??
      (name.startsWith('imem') ? bareName({ name }) : undefined) ??
      (name.endsWith('_o') ? this.wireOf(part, name.slice(0, -2)) : `vector_${name.slice(0, -2)}`);
    const onBus = (port: string, bus: Bus, isUp: boolean): [string, string][] =>
      busSignals(this.machine.isa).map(({ name, isAnswer }) => [
        `${port}_${name}_${isUp === isAnswer ? 'o' : 'i'}`,
        this.signal(bus, name),
      ]);
    return {
      ...{
        clk_i: 'clk_i',
        rst_i: 'rst_i',
        clean_i: cleans.join(' || ') || "1'b0",
        forget_i: forgets.join(' || ') || "1'b0",
      },
      settled_o: this.wireOf(part, 'settled'),
      ...Object.fromEntries([
        ...extraPorts.map((port): [string, string] => [port.name, extra(port)]),
        ...ups.flatMap((port, at) => onBus(port, part.ups[at], true)),
        ...downs.flatMap((port, at) => onBus(port, part.downs[at], false)),
      ]),
    };
  }
}
