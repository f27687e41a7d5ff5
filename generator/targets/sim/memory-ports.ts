import { all, constant, equal, extend, FALSE, mux, not, plus, TRUE } from '../../model/expr/build.js';
import { bitsFor } from '../../model/expr/expr.js';
import { devicesOf } from '../../model/isa/accesses.js';
import type { Machine } from '../../model/machine.js';
import { isWithinAny } from '../../model/memory/ranges.js';
import { NetlistBuilder } from '../../model/netlist/builder.js';
import { portsOf, type Block, type Netlist, type Port } from '../../model/netlist/netlist.js';
import { sortBlocks } from '../../model/netlist/sort.js';
import { COMMAND_BITS } from '../../model/pipeline/commands.js';

/** The port whose requests a `ready` port answers. */
function askerOf({ unit }: Port, netlist: Netlist): Port {
  return [...portsOf(netlist, 'fetch'), ...portsOf(netlist, 'access')].find((port) => port.unit === unit)!;
}

/** The simulator needs no request lines: it reads at will, and stores on a transfer. */
function withoutUnusedInputs(block: Block): Block {
  if (block.kind === 'dispatch') return { ...block, settled: TRUE };
  if (block.kind !== 'port') return block;
  const { transfer, write, address, bytes, data } = block.inputs;
  if (block.port === 'fetch') return { ...block, inputs: { address } };
  return block.port === 'access'
    ? { ...block, inputs: { store: all(write, transfer), address, bytes, data } }
    : block;
}

/** A lone SRAM is ready exactly when its latency has passed. */
function withLatency({ isa, pipeline: { netlist } }: Machine): Netlist {
  const { latency } = isa.memories[0];
  const timed = new NetlistBuilder(netlist);
  for (const block of netlist.blocks) {
    if (block.kind !== 'port' || block.port !== 'ready') {
      timed.blocks.push(withoutUnusedInputs(block));
      continue;
    }
    const { ready } = block.results;
    const zero = constant(0, bitsFor(latency));
    if (latency === 1) {
      timed.equation(block.primitive, ready, TRUE);
      continue;
    }
    const about = 'Cycles that memory has worked on the request.';
    const waited = timed.net(block.unit, 'waited', zero.width, { kind: 'data', initial: zero, about });
    const { request } = askerOf(block, netlist).inputs;
    timed.equation(block.primitive, ready, equal(waited, latency - 1));
    timed.capture(block.primitive, waited, mux(all(request, not(ready)), plus(waited, 1), zero));
  }
  return timed;
}

/** Each `ready` port puts its whole request to the hierarchy, and gets the data too. Nothing happens before the `clock`. */
function withHierarchy({ isa, pipeline: { netlist } }: Machine, isOrdinary: boolean): Netlist {
  const fetched = portsOf(netlist, 'fetch')[0].inputs.transfer;
  const blocks = netlist.blocks.flatMap((block): Block[] => {
    if (block.kind !== 'port') return [withoutUnusedInputs(block)];
    // A further word comes from the line that the first has found.
    if (block.port === 'fetch')
      return block.lane ? [{ ...block, inputs: { ...block.inputs, found: fetched } }] : [];
    if (block.port === 'access') {
      const { request, transfer, write, address, data } = block.inputs;
      const atDevice = isOrdinary ? all(request, isWithinAny(devicesOf(isa.memories[0]), address)) : FALSE;
      const inputs = {
        store: all(write, transfer),
        address,
        ...(isOrdinary ? { at_device: atDevice } : { data }),
      };
      return [{ ...block, inputs, results: {} }];
    }
    if (block.port !== 'ready') return [block];
    const { inputs, results } = askerOf(block, netlist);
    const isAsked = (name: string): boolean =>
      !['transfer', 'write'].includes(name) && !(isOrdinary && /^(kernel|length|source|scalar)/.test(name));
    const asked = Object.fromEntries(Object.entries(inputs).filter(([name]) => isAsked(name)));
    const command = inputs.write && { command: inputs.command ?? extend(inputs.write, COMMAND_BITS) };
    return [
      {
        ...block,
        inputs: { ...block.inputs, ...asked, ...command },
        results: { ...block.results, ...results },
      },
    ];
  });
  // These inputs only see to it that a port which may have a request has been asked.
  const transfers = [...portsOf(netlist, 'fetch').slice(0, 1), ...portsOf(netlist, 'access')].map(
    ({ port, inputs }) => [port, inputs.transfer] as const,
  );
  const [{ unit }] = portsOf(netlist, 'fetch');
  const clock: Port = {
    kind: 'port',
    unit,
    primitive: 'memory',
    port: 'clock',
    inputs: Object.fromEntries(transfers),
    results: {},
  };
  return { nets: netlist.nets, blocks: sortBlocks([...blocks, clock]) };
}

export function withMemory(machine: Machine, isOrdinary: boolean): Netlist {
  return machine.pipeline.hierarchy ? withHierarchy(machine, isOrdinary) : withLatency(machine);
}
