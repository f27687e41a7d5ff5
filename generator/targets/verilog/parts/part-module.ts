import { Command } from '../../../../templates/sim/runtime/parts/part.js';
import type { RouterSettings } from '../../../../templates/sim/runtime/parts/router.js';
import { ref } from '../../../model/expr/build.js';
import type { InstructionSet } from '../../../model/isa/types.js';
import { isOwnPrimitive } from '../../../model/memory/own-primitives.js';
import { isWithinAny, rangeText } from '../../../model/memory/ranges.js';
import type { Part } from '../../../model/memory/types.js';
import { COMMAND_BITS } from '../../../model/pipeline/commands.js';
import { commentText, constantCase, Scope } from '../../names.js';
import { aligned } from '../../templates.js';
import { wrapped } from '../../wrapped.js';
import { literal } from '../expression.js';
import { isInput } from '../interface.js';
import { portList } from '../module-view.js';
import { ModuleSignals } from '../signals.js';
import { coprocessorView, vectorInputs } from './coprocessor-view.js';
import { counterOf } from './fields.js';
import { cacheView, deviceView, ramView, streamBufferView, victimCacheView } from './storage-views.js';

interface Signal {
  readonly name: string;
  readonly width: number;
}

/** The wires of a bus. The last two go up. */
export function busSignals({
  wordSize,
  rowSize,
}: InstructionSet): (Signal & { readonly isAnswer: boolean })[] {
  const widths = {
    request: 1,
    command: COMMAND_BITS,
    address: wordSize,
    lanes: rowSize / 8,
    write_data: rowSize,
    more: 1,
    ready: 1,
    read_data: rowSize,
  };
  return Object.entries(widths).map(([name, width]) => ({ name, width, isAnswer: name.startsWith('rea') }));
}

const COMMANDS = Object.entries(Command).flatMap(([name, number]) =>
  typeof number === 'number' ? [{ name: constantCase(name), number }] : [],
);

/** Drops the commands that a module does not name. */
export function withUsedCommands(text: string): string {
  const isUsed = (name: string): boolean => text.split(new RegExp(`\\b${name}\\b`)).length > 2;
  return text.replace(/^ +localparam \[2:0\] (\w+) += .*\n/gm, (line, name: string) =>
    isUsed(name) ? line : '',
  );
}

/** Handlebars would print nothing for a misspelt name. */
function strictSettings({ keyword, settings }: Part): Part['settings'] {
  return new Proxy(settings, {
    get(_, name) {
      if (typeof name === 'symbol' || name in settings) return Reflect.get(settings, name) as unknown;
      throw new Error(
        `${keyword} has no attribute '${name}'; it has ${Object.keys(settings).join(', ') || 'none'}`,
      );
    },
  });
}

function titleOf({ keyword, name, primitive, settings, range, ups, downs }: Part): string {
  const { size, ways, lineBytes, replacement } = settings as Record<string, string>;
  if (primitive === 'router') return `Sends each request of ${ups[0].from} one way, by its address.`;
  if (primitive === 'arbiter')
    return `Lets ${ups.map(({ from }) => from).join(' and ')} take turns at ${downs[0].to}.`;
  if (primitive === 'splitter')
    return `Makes two transfers of an access by ${ups[0].from} that runs into the next row.`;
  if (primitive === 'cache')
    return `The ${keyword} ${name}: ${size} bytes in lines of ${lineBytes}, ${ways}-way, ${replacement}.`;
  return `The ${keyword} ${name}${range ? `, from ${rangeText(range)}` : ''}.`;
}

/** One part of a hierarchy as a module. */
export class PartModule {
  readonly title: string;
  /** What its ports call each of its buses. */
  readonly ups: readonly string[];
  readonly downs: readonly string[];

  constructor(
    readonly part: Part,
    readonly module: string,
    readonly instance: string,
    private readonly isa: InstructionSet,
    readonly hasHint: boolean,
    /** The further fetch ports that it serves, by number. */
    private readonly further: readonly number[] = [],
  ) {
    const named = (side: string, count: number): string[] =>
      Array.from({ length: count }, (_, at) => side + (count > 1 ? at : ''));
    [this.ups, this.downs] = [named('up', part.ups.length), named('down', part.downs.length)];
    this.title = commentText(titleOf(part));
  }

  /** Whether the top's `PROGRAM` goes here. */
  get holdsProgram(): boolean {
    return this.part.primitive === 'ram' && this.part.range!.base === this.isa.pc.reset;
  }

  /** The ports that only some parts have. */
  get extraPorts(): Signal[] {
    const { part, isa } = this;
    if (part.primitive === 'cache')
      return [
        ...(this.hasHint ? [{ name: 'next_address_i', width: isa.wordSize }] : []),
        ...this.further.flatMap((number) => [
          { name: `imem${number}_address_i`, width: isa.wordSize },
          { name: `imem${number}_read_data_o`, width: isa.rowSize },
        ]),
      ];
    if (part.keyword === 'Timer') return [{ name: 'alarm_o', width: 1 }];
    if (part.keyword === 'Console')
      return [
        { name: 'valid_o', width: 1 },
        { name: 'character_o', width: 8 },
      ];
    if (part.primitive !== 'coprocessor') return [];
    const inputs = [
      { name: 'issue', width: 1 },
      { name: 'destination', width: isa.wordSize },
      ...vectorInputs(part, isa),
    ];
    return [
      ...inputs.map(({ name, width }) => ({ name: `${name}_i`, width })),
      { name: 'has_room_o', width: 1 },
    ];
  }

  view(): object {
    const { part, isa, module, title } = this;
    const portsOf = (bus: string, isUp: boolean): Signal[] =>
      busSignals(isa).map(({ name, width, isAnswer }) => ({
        name: `${bus}_${name}_${isUp === isAnswer ? 'o' : 'i'}`,
        width,
      }));
    const ports = [
      ...['clk_i', 'rst_i', 'clean_i', 'forget_i', 'settled_o'].map((name) => ({ name, width: 1 })),
      ...this.extraPorts,
      ...this.ups.flatMap((bus) => portsOf(bus, true)),
      ...this.downs.flatMap((bus) => portsOf(bus, false)),
    ];
    const { unread = [], ...own } = this.ownView();
    const counts = part.counters.map((path) => `counts_${path.at(-1)}`);
    return {
      settings: isOwnPrimitive(part) ? strictSettings(part) : part.settings,
      ...{ module, title, ports: portList(ports), commands: aligned(COMMANDS, 'name') },
      parameters: this.holdsProgram && 'parameter PROGRAM = ""',
      unused: wrapped([...ports.filter(isInput).map(({ name }) => name), ...counts, ...unread]),
      ...own,
    };
  }

  private ownView(): { unread?: readonly string[]; [name: string]: unknown } {
    const { part, isa, ups } = this;
    switch (part.primitive) {
      case 'cache':
        return { ...part.settings, ...cacheView(part, isa, this.hasHint, this.further) };
      case 'victim-cache':
        return victimCacheView(part, isa);
      case 'stream-buffer':
        return { ...part.settings, ...streamBufferView(part, isa) };
      case 'write-buffer':
        return { ...part.settings, entry: counterOf(part.settings.entries as number) };
      case 'ram':
        return ramView(part, isa, ups);
      case 'device':
        return deviceView(part, isa);
      case 'coprocessor':
        return coprocessorView(part, isa);
      case 'router':
        return this.routerView();
      case 'arbiter': {
        const { bits, range } = counterOf(ups.length);
        const asked = busSignals(isa).filter(({ isAnswer }) => !isAnswer);
        return {
          ownerRange: range,
          askers: ups.map((bus, at) => ({ bus, number: literal(at, bits) })),
          chosen: aligned(
            asked.map(({ name }) => ({ signal: name, padded: `${name}_o` })),
            'padded',
          ),
        };
      }
      default:
        return {};
    }
  }

  private routerView(): Record<string, unknown> {
    const { ranges } = this.part.settings as unknown as RouterSettings;
    const { printer } = new ModuleSignals(new Scope(), () => 'up_address_i');
    const address = ref('', 'address', this.isa.wordSize);
    const named = this.downs.slice(0, -1);
    const tests = named.map((_, at) =>
      printer.print(
        isWithinAny(
          ranges.filter(({ bus }) => bus === at),
          address,
        ),
      ),
    );
    const rest = named.map((bus) => `!is_for_${bus}`).join(' && ');
    return { routes: this.downs.map((bus, at) => ({ bus, test: tests[at] ?? rest })) };
  }
}
