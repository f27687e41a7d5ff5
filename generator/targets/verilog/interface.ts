import { FALSE } from '../../model/expr/build.js';
import { mixesLengths } from '../../model/isa/lengths.js';
import type { Machine } from '../../model/machine.js';
import { outputsOf, portsOf, type Port } from '../../model/netlist/netlist.js';
import { snakeCase } from '../names.js';

/** A port of the core. Its name ends in `_i` or `_o`. */
export interface Pin {
  readonly name: string;
  readonly width: number;
  readonly about: string;
  /** The input of the netlist's port that it shows, if it shows one as it is. */
  readonly shows?: string;
}

export function isInput({ name }: { name: string }): boolean {
  return name.endsWith('_i');
}

/** The name of a wire that leads to a pin. Wishbone has one name for its data in both directions. */
export function bareName({ name }: { name: string }): string {
  return name.startsWith('wb_dat') ? `wb_dat_${isInput({ name }) ? 'in' : 'out'}` : name.slice(0, -2);
}

export const CLOCKING = [
  { name: 'clk_i', width: 1 },
  { name: 'rst_i', width: 1 },
];

export function hostArgumentCount({ decoder }: Machine): number {
  return Math.max(
    0,
    ...decoder.actions.flatMap(({ behaviour }) => behaviour.calls.map(({ args }) => args.length)),
  );
}

/** What the pins of a fetch port begin with. */
export function fetchBus({ lane }: Port): string {
  return `imem${lane || ''}`;
}

/** The numbers of the fetch ports after the first. */
export function furtherFetches({ pipeline }: Machine): number[] {
  return portsOf(pipeline.netlist, 'fetch').flatMap(({ lane }) => lane || []);
}

/** What the pins of a retirement port begin with. */
export function retireBus({ lane }: Port): string {
  return `retire${lane || ''}`;
}

/** The pins through which a port of the netlist leaves the core. */
export function pinsOf(port: Port, machine: Machine): Pin[] {
  const { wordSize, rowSize } = machine.isa;
  const inputs = machine.isa.control?.inputs ?? [];
  const pin = (name: string, width: number, about: string): Pin => ({ name, width, about });
  const showing = (name: string, shows: string, about: string): Pin => ({
    name,
    width: port.inputs[shows].width,
    about,
    shows,
  });
  const ifGiven = (name: string, shows: string, about: string): Pin[] =>
    shows in port.inputs ? [showing(name, shows, about)] : [];
  const hint = (bus: string): Pin[] =>
    ifGiven(
      `${bus}_next_address_o`,
      'next_address',
      'the address in the next cycle, for a cache to read its tags',
    );
  const retire = retireBus(port);
  switch (port.port) {
    case 'ready':
      return 'busy' in port.results ? [pin('coprocessor_busy_i', 1, 'only names the cause of a stall')] : [];
    case 'sync':
      return [
        showing('sync_request_o', 'request', 'an operation waits until every store can be seen'),
        showing('sync_host_o', 'host', 'by the host'),
        showing('sync_fence_o', 'fence', 'by the fetch'),
        pin('sync_ready_i', 1, 'it can'),
      ];
    case 'fetch':
      if (port.lane)
        return [
          showing(
            `${fetchBus(port)}_address_o`,
            'address',
            `the address of instruction ${port.lane} of the same request`,
          ),
          pin(
            `${fetchBus(port)}_read_data_i`,
            rowSize,
            'the row that holds it, one cycle after the request was taken',
          ),
        ];
      return [
        ...hint('imem'),
        pin('imem_request_o', 1, 'asks for an instruction'),
        showing('imem_address_o', 'address', 'its byte address'),
        pin('imem_ready_i', 1, 'memory takes the request in this cycle'),
        pin(
          'imem_read_data_i',
          rowSize,
          `${mixesLengths(machine.isa) ? 'the bytes from that address on, each in its lane' : 'the row that holds it'}, one cycle after it was taken`,
        ),
      ];
    case 'access':
      return [
        pin('dmem_request_o', 1, 'asks for a load or a store'),
        showing('dmem_write_o', 'write', 'it is a store'),
        showing('dmem_address_o', 'address', 'its byte address'),
        ...hint('dmem'),
        ...ifGiven(
          'dmem_command_o',
          'command',
          '0 load, 1 store, 2 prefetch, 3 flush, 4 invalidate, 7 a vector operation',
        ),
        ...Object.keys(port.inputs)
          .filter((name) => /^(kernel|length|source|scalar)/.test(name))
          .map((name) =>
            showing(`vector_${name}_o`, name, 'of a vector operation, whose result goes to the address'),
          ),
        pin('dmem_lanes_o', rowSize / 8, 'the bytes of the row that it covers; bit n is bits 8n+7 to 8n'),
        pin('dmem_write_data_o', rowSize, 'the bytes to store, each in its lane'),
        pin('dmem_ready_i', 1, 'memory takes the request in this cycle'),
        pin('dmem_read_data_i', rowSize, 'the row that was loaded, one cycle after it was taken'),
      ];
    case 'host':
      return [
        showing('host_valid_o', 'enable', 'an operation calls the host'),
        showing('host_service_o', 'service', '0 exit, 1 putchar, 2 write'),
        ...Array.from({ length: hostArgumentCount(machine) }, (_, at) =>
          showing(`host_argument${at}_o`, `argument${at}`, `argument ${at}`),
        ),
        ...outputsOf(port).map(() =>
          pin('host_result_i', wordSize, 'what the call returns, in the same cycle'),
        ),
      ];
    case 'exception':
      return [
        showing('exception_valid_o', 'enable', 'an exception that no handler takes stops the core'),
        showing(
          'exception_cause_o',
          'exception',
          machine.decoder.exceptions.map((name, number) => `${number} ${name}`).join(', '),
        ),
        showing('exception_pc_o', 'pc', "the operation's address"),
        showing('exception_detail_o', 'detail', 'the value thrown, such as the address of an access'),
      ];
    case 'control':
      return [
        pin(
          'interrupt_request_i',
          inputs.length,
          inputs.map((name, bit) => `bit ${bit} ${snakeCase(name)}`).join(', '),
        ),
      ];
    case 'trap':
      return [
        showing('trap_valid_o', 'enable', 'a handler takes an exception'),
        showing('trap_cause_o', 'exception', 'which one, numbered as on exception_cause_o'),
        showing('trap_pc_o', 'pc', "the operation's address"),
        showing('trap_detail_o', 'detail', 'the value thrown; for an exception from outside, the inputs'),
        ...(inputs.length > 0
          ? [
              showing(
                'interrupt_acknowledge_o',
                'acknowledge',
                'with trap_valid_o, the inputs that the trap answers',
              ),
            ]
          : []),
      ];
    case 'retire':
      return [
        showing(
          `${retire}_valid_o`,
          'enable',
          `${port.lane ? 'a further' : 'an'} operation retired in the cycle before`,
        ),
        ...('continues' in port.inputs
          ? [showing(`${retire}_continues_o`, 'continues', 'that was only a step of it, and more follow')]
          : []),
        showing(`${retire}_pc_o`, 'pc', 'its address'),
        showing(`${retire}_word_o`, 'word', 'its encoding'),
        ...machine.decoder.destinations.flatMap(({ file }, at) => [
          showing(`${retire}_write${at}_o`, `write${at}`, `it wrote a register of ${snakeCase(file.name)}`),
          showing(`${retire}_index${at}_o`, `index${at}`, 'which one'),
          showing(`${retire}_value${at}_o`, `value${at}`, 'the new value'),
        ]),
        ...(port.inputs.store === FALSE
          ? []
          : [
              showing(`${retire}_store_o`, 'store', 'it stored'),
              showing(`${retire}_address_o`, 'address', 'where'),
              showing(`${retire}_bytes_o`, 'bytes', 'how many bytes'),
              showing(`${retire}_data_o`, 'data', 'what, in the low bits'),
            ]),
        ...('second_store' in port.inputs
          ? [
              showing(`${retire}_second_store_o`, 'second_store', 'it stored the next word too'),
              showing(`${retire}_second_data_o`, 'second_data', 'that word'),
            ]
          : []),
      ];
    default:
      return [];
  }
}
