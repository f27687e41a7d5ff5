import { UsageError } from '../../adl/errors.js';
import { bitsFor, refsOf } from '../../model/expr/expr.js';
import { mixesLengths } from '../../model/isa/lengths.js';
import type { Machine } from '../../model/machine.js';
import { inputsOf, portsOf } from '../../model/netlist/netlist.js';
import { commentText, Scope, snakeCase } from '../names.js';
import { banner, templatesOf, type FileTree } from '../templates.js';
import { busView, type BusName } from './bus-view.js';
import { coreView, partition } from './core-view.js';
import { dividerView } from './divider-view.js';
import { literal, range } from './expression.js';
import { withFloatInstances } from './float-units.js';
import { floatModules } from './float-view.js';
import { buildHardware } from './hardware.js';
import { CLOCKING, furtherFetches, isInput, type Pin } from './interface.js';
import { KEYWORDS } from './keywords.js';
import { withShortLines } from './long-lines.js';
import { memoryView } from './memory-view.js';
import { ModuleView, portList } from './module-view.js';
import { withUsedCommands } from './parts/part-module.js';
import { ramTimingView } from './parts/storage-views.js';
import { SystemView } from './parts/system-view.js';
import { runtimeView } from './runtime-view.js';
import { around, type Shell } from './shell.js';
import { testbenchView } from './testbench-view.js';

export interface VerilogOptions {
  /** Whether the core reports each retired operation. Traces and `gen verify` need it. Default: true. */
  readonly retirementPort?: boolean;
  /** Adds a wrapper that makes the processor a master of this bus, and a testbench for it in `tb/bus/`. */
  readonly bus?: BusName;
}

const FIXED_MODULES = ['top', 'core', 'system', 'controller', 'ram', 'latency', 'testbench', 'main'] as const;
/** Builds the testbench for speed. Lint is a step of its own, so an edited tree still builds. */
export const VERILATOR_FLAGS = [
  ...[
    '--cc',
    '--exe',
    '--build',
    '-j',
    '2',
    '-O3',
    '--x-assign',
    'fast',
    '-Wno-fatal',
    '-GPAGES=16384',
    '--prefix',
    'Vtestbench',
  ],
  ...['-CFLAGS', '-DVL_USER_FINISH', '-MAKEFLAGS', 'OPT_FAST=-O3', '-MAKEFLAGS', 'OPT_GLOBAL=-O1'],
];

export function moduleNames({ isa }: Machine): Record<(typeof FIXED_MODULES)[number], string> {
  return Object.fromEntries(
    FIXED_MODULES.map((role) => [role, `${snakeCase(isa.name)}_${role}`]),
  ) as ReturnType<typeof moduleNames>;
}

/** A Verilog-2005 project: synthesizable files in `rtl/`, the testbench in `tb/`. */
export function generateVerilog(
  machine: Machine,
  { retirementPort = true, bus }: VerilogOptions = {},
): FileTree {
  if (bus && !machine.pipeline.hierarchy && portsOf(machine.pipeline.netlist, 'fetch').length > 1)
    throw new UsageError(
      `${machine.source} fetches several words a cycle, and a bus carries one; give it an instruction cache`,
    );
  const { core: built, monitor, controls } = buildHardware(machine, retirementPort);
  const core = withFloatInstances(built);
  const { hierarchy } = machine.pipeline;
  const names = moduleNames(machine);
  const { system: systemName, ...alwaysTaken } = names;
  const optional = [hierarchy && systemName, bus && snakeCase(`${machine.isa.name}_${bus}`)].filter(
    (name) => name !== undefined,
  );
  const moduleScope = new Scope([
    ...KEYWORDS,
    ...Object.values(alwaysTaken),
    ...optional,
    ...floatModules(core, machine).keys(),
  ]);
  const parts = partition(core, machine, moduleScope, names.controller);
  const reads = new Map(parts.map((part) => [part, new Set(refsOf(part.blocks.flatMap(inputsOf)))]));
  const modules = parts.map(
    (part) =>
      new ModuleView(part, core.nets, machine, (net) =>
        parts.some((other) => other !== part && reads.get(other)!.has(net)),
      ),
  );
  const pins = modules.flatMap((module) => module.pins);
  const hasPin = (name: string): boolean => pins.some((pin) => pin.name === name);
  const isInternal = ({ name }: Pin): boolean => /^(imem\d*|dmem|boot)_/.test(name);
  const straddles =
    hasPin('dmem_request_o') && machine.isa.memories[0].misaligned === 'perform' && machine.isa.rowSize > 8;
  const bare: Shell = {
    module: names.core,
    instance: 'u_core',
    pins,
    straddles,
    fetchStraddles: mixesLengths(machine.isa),
  };
  const system = hierarchy && new SystemView(machine, hierarchy, pins, moduleScope);
  const shell: Shell = system
    ? {
        module: names.system,
        instance: 'u_system',
        pins: system.pins,
        inner: bare,
        straddles: false,
        fetchStraddles: false,
      }
    : bare;
  const wrapped = bus && busView(bus, shell, machine.isa);

  const common = {
    banner: banner(machine),
    name: machine.isa.name,
    names,
    ...memoryView(machine),
    runtime: runtimeView(machine),
    hasData: hasPin('dmem_request_o'),
    furtherFetches: hierarchy ? [] : furtherFetches(machine),
    straddles,
    fetchStraddles: bare.fetchStraddles,
    hasMainTiming: hierarchy !== undefined,
    mainName: hierarchy && commentText(hierarchy.main.name),
    holdsProgram: system?.modules.some(({ holdsProgram }) => holdsProgram),
    hasHost: hasPin('host_valid_o'),
    hasHostResult: hasPin('host_result_i'),
    hasRetirement: retirementPort,
    hasTraps: hasPin('trap_valid_o'),
    hasInputs: hasPin('interrupt_request_i'),
    hasAcknowledge: hasPin('interrupt_acknowledge_o'),
  };
  const templates = templatesOf('verilog', machine.templates);
  const render = (template: string, view: object = {}): string =>
    (template.endsWith('.v') ? withShortLines : String)(templates(template, { ...common, ...view }))
      .replace(/ +$/gm, '')
      .replace(/\n{3,}/g, '\n\n');
  const rtl = new Map<string, string>([
    [
      names.top,
      render('top.v', {
        ...around(shell, isInternal),
        ports: portList([...CLOCKING, ...shell.pins.filter((pin) => !isInternal(pin))]),
      }),
    ],
    [names.core, render('core.v', { ports: portList([...CLOCKING, ...pins]), ...coreView(modules, pins) })],
    ...modules.map((module): [string, string] => {
      const { file } = module.part;
      const storage = file && {
        range: range(file.width),
        last: 2 ** bitsFor(file.size) - 1,
        zero: literal(0, file.width),
        isInRam: module.part.blocks.some(({ kind }) => kind === 'update'),
        isUnread: ![...portsOf(core, 'read'), ...portsOf(core, 'search')].some((port) => port.file === file),
      };
      return [module.part.module, render('module.v', { ...module.view(), storage })];
    }),
    ...portsOf(core, 'divide').map((port): [string, string] => {
      const module = parts.find(({ blocks }) => blocks.includes(port))!.divider!;
      return [module, render('divider.v', { module, ...dividerView(port) })];
    }),
    ...floatModules(core, machine),
    [
      names.ram,
      render('ram.v', { ...around(shell, isInternal), isBanked: shell.straddles || shell.fetchStraddles }),
    ],
  ]);
  if (system) {
    rtl.set(names.system, render('system.v', system.view()));
    for (const module of system.modules)
      rtl.set(module.module, withUsedCommands(render(`parts/${module.part.primitive}.v`, module.view())));
    rtl.set(names.latency, render('main-timing.v', ramTimingView(hierarchy.main, machine.isa, 'up', "1'b1")));
  } else if (machine.isa.memories[0].latency > 1) {
    rtl.set(names.latency, render('latency.v'));
  }
  if (wrapped) rtl.set(wrapped.shell.module, render('bus.v', { bus: wrapped.bus, ...wrapped.wrapper }));

  const rtlFiles = [...rtl.keys()].map((module) => `rtl/${module}.v`);
  const testbench = (outer: Shell, extra?: object): string =>
    render('testbench.v', {
      ...testbenchView(machine, { core, monitor, controls }, modules, outer, system),
      ...around(outer, () => true),
      ...extra,
    });
  const documented = (list: readonly Pin[]): object[] =>
    list.map((pin) => ({ ...pin, direction: isInput(pin) ? 'in' : 'out' }));
  return new Map([
    ...[...rtl.values()].map((text, at): [string, string] => [rtlFiles[at], text]),
    [`tb/${names.testbench}.v`, testbench(shell)],
    ...(wrapped
      ? [
          [
            `tb/bus/${names.testbench}.v`,
            testbench(wrapped.shell, { bus: wrapped.bus, ...wrapped.testbench }),
          ] as const,
        ]
      : []),
    [`tb/${names.main}.v`, render('main.v')],
    [`tb/${names.main}.cpp`, render('main.cpp')],
    ['files.f', `${rtlFiles.join('\n')}\n`],
    ['Makefile', render('Makefile', { bus: wrapped?.bus, verilatorFlags: VERILATOR_FLAGS.join(' ') })],
    [
      'README.md',
      render('README.md', {
        bus: wrapped?.bus,
        pins: documented(pins),
        systemPins: system && documented(system.ownPins),
        parts: [...parts, ...(system?.modules ?? [])],
      }),
    ],
  ]);
}
