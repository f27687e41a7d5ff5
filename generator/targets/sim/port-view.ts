import { Command } from '../../../templates/sim/runtime/parts/part.js';
import { FALSE, plus } from '../../model/expr/build.js';
import type { Expr, Ref } from '../../model/expr/expr.js';
import type { NetKind, Port } from '../../model/netlist/netlist.js';
import { olderThanAccess } from '../../model/pipeline/derive.js';
import { Printer } from './expression.js';
import { vectorLiteral } from './hierarchy-view.js';
import { isTableRead, type Schedule } from './schedule.js';
import type { Symbols } from './symbols.js';
import { indexUpdate, replacedValue } from './wide/lookups.js';

const TIME = 'this.cycles + cycle, this.instructions + retired';
/** The inputs that are printed as booleans. */
const CONDITIONS =
  'enable valid store second_store retires continues request at_device host fence branch mispredicted'.split(
    ' ',
  );

/** How one loop of the cycle engine spells things. */
export interface CycleNames {
  readonly symbols: Symbols;
  readonly printer: Printer;
  readonly isOrdinary: boolean;
  readonly resolve: Schedule['resolve'];
  local(net: Ref): string;
  /** A local that a port's template declares. Of several ports, each has its own. */
  own(port: Port, name: string): string;
  symbolic(value: Expr, kind?: NetKind): string;
}

/** Any other control register is copied first, as the cycle may change it. */
export function isLookedUp({ register }: Port, isOrdinary: boolean): boolean {
  return isOrdinary || !register || register.isCounter;
}

export function controlValue({ register }: Port, symbols: Symbols): string {
  return register ? symbols.controlLeaf(register.value, TIME)! : 'inputs';
}

function commandText(command: Expr, printer: Printer): string {
  const [condition, then, otherwise] = command.args;
  if (command.kind === 'const') return `Command.${Command[Number(command.value)]}`;
  if (command.kind === 'extend') return `(${printer.boolean(condition)} ? Command.Write : Command.Read)`;
  if (command.kind !== 'mux') return printer.number(command);
  return `(${printer.boolean(condition)} ? ${commandText(then, printer)} : ${commandText(otherwise, printer)})`;
}

/** What a primitive prints for a port; nothing if the port does nothing there. */
export function portView(port: Port, cycle: CycleNames): object | undefined {
  const { symbols, printer } = cycle;
  const { isa, decoder, pipeline } = symbols.machine;
  const { inputs, results } = port;
  const kinds = { cause: 'cause', exception: 'exception', service: 'service' } as const;
  const printed = Object.fromEntries(
    Object.entries(inputs).map(([name, value]) => [
      name,
      CONDITIONS.includes(name)
        ? printer.boolean(value)
        : cycle.symbolic(value, kinds[name as keyof typeof kinds]),
    ]),
  );
  if (inputs.enable === FALSE) return undefined;
  const locals = (): object =>
    Object.fromEntries(Object.entries(results).map(([name, net]) => [name, cycle.local(net)]));
  const numbered = (prefix: string): string[] =>
    Object.keys(printed)
      .filter((name) => name.startsWith(prefix))
      .map((name) => printed[name]);
  switch (port.port) {
    case 'sync':
      return results.ready && { ...printed, results: locals() };
    case 'ready': {
      const { kernel, length, address: destination } = printed;
      return {
        ...printed,
        results: locals(),
        command: inputs.command && commandText(inputs.command, printer),
        setsTime: !cycle.isOrdinary && isa.memories[0].devices?.timer,
        vector:
          kernel &&
          vectorLiteral({
            kernel,
            length,
            destination,
            sources: numbered('source'),
            scalars: numbered('scalar'),
          }),
      };
    }
    case 'read':
      return isTableRead(port)
        ? { ...printed, name: cycle.local(results.value), file: symbols.file(port.file!) }
        : undefined;
    case 'fetch': {
      if (inputs.found)
        return {
          data: cycle.local(results.data),
          load: `${printer.boolean(inputs.found)} ? memory.fetchBeside(${printed.address}) : 0`,
        };
      const row = isa.rowSize - isa.instructionSize;
      return {
        data: cycle.local(results.data),
        load: `${symbols.fetchCall(printed.address)}${isa.littleEndian || row === 0 ? '' : ` << ${row}`}`,
      };
    }
    case 'decode': {
      const wanted = Object.entries(results).filter(([name]) => !symbols.packed.places.has(name));
      return {
        ...printed,
        valid: printer.boolean(inputs.valid ?? pipeline.control[pipeline.decodeUnit.position].valid),
        locals: { entry: cycle.own(port, 'entry'), context: cycle.own(port, 'context') },
        results: wanted.map(([name, net]) => ({ name: cycle.local(net), entry: symbols.entry(name) })),
      };
    }
    case 'write': {
      const [file, holders] = [symbols.file(port.file!), symbols.lookups.indexOf(port.file!)];
      if (!holders) return { ...printed, file };
      const old = new Printer((net) => ({
        text: net === replacedValue(port) ? `${file}[${printed.index}]` : printer.number(net),
      }));
      const { bit, from, to } = indexUpdate(port, replacedValue(port));
      return {
        ...printed,
        file,
        holders: symbols.file(holders),
        bit: printer.number(bit),
        from: old.number(from),
        to: printer.number(to),
      };
    }
    case 'lowest':
    case 'highest':
    case 'count':
      return { ...printed, name: cycle.local(results.value) };
    case 'access': {
      const older = olderThanAccess(pipeline).map((when) => printer.number(cycle.resolve(when)));
      const atDevice = inputs.at_device !== FALSE && printed.at_device;
      return inputs.store === FALSE && !atDevice
        ? undefined
        : { ...printed, at_device: atDevice, olderCount: older.join(' + ') || '0' };
    }
    case 'control':
      return isLookedUp(port, cycle.isOrdinary)
        ? undefined
        : { name: cycle.local(results.value), value: controlValue(port, symbols) };
    case 'set':
      return { ...printed, statement: symbols.setControl(port.register!, printed.value, TIME) };
    case 'host':
      return { ...printed, result: results.result && cycle.local(results.result) };
    case 'retire':
      return {
        ...printed,
        lane: port.lane,
        hasStore: inputs.store !== FALSE,
        secondAddress: printer.number(plus(inputs.address, isa.wordSize / 8)),
        writes: decoder.destinations.map(({ file }, at) => ({
          when: printer.boolean(inputs[`write${at}`]),
          file: isa.files.indexOf(file),
          index: printed[`index${at}`],
          value: printed[`value${at}`],
        })),
      };
    case 'account':
      return {
        ...printed,
        lane: port.lane,
        retires: inputs.retires !== FALSE && printed.retires,
        branch: inputs.branch !== FALSE && printed.branch,
      };
    default:
      return printed;
  }
}
