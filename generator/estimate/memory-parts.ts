import type { CacheSettings } from '../../templates/sim/runtime/parts/cache.js';
import type { StreamBufferSettings } from '../../templates/sim/runtime/parts/stream-buffer.js';
import type { VictimCacheSettings } from '../../templates/sim/runtime/parts/victim-cache.js';
import { bitsFor } from '../model/expr/expr.js';
import type { InstructionSet } from '../model/isa/types.js';
import type { CoprocessorSettings } from '../model/memory/coprocessor.js';
import type { Part } from '../model/memory/types.js';
import { addTo, type Tally } from './elements.js';
import { hardwareOf } from './operators.js';

export interface PartHardware {
  readonly tally: Tally;
  /** In RAM macros. */
  readonly ramBits?: number;
}

/** The bits that a cache keeps for each set, besides the data. */
export function setBitsOf(
  { sets, ways, lineBytes, replacement, writesBack }: CacheSettings,
  wordSize: number,
): number {
  const age = ways > 1 && replacement !== 'random' ? bitsFor(ways) : 0;
  return ways * (wordSize - Math.log2(sets * lineBytes) + 1 + Number(writesBack) + age);
}

export function settingsOf<Settings>({ settings }: Part): Settings {
  return settings as Settings;
}

/** An array of flip-flops with one port of each kind. */
function table(bits: number): Tally {
  return { tableBit: bits, tableRead: bits };
}

function adders(bits: number): Tally {
  return { xor: 2 * bits, carry: bits };
}

function cache(part: Part, { wordSize, rowSize }: InstructionSet): PartHardware {
  const settings = settingsOf<CacheSettings>(part);
  const { sets, ways, lineBytes, writesBack } = settings;
  const setBits = setBitsOf(settings, wordSize);
  const { masters } = part.ups[0];
  const passed = masters.has('data') || masters.has('dma') ? 2 * (wordSize + rowSize) : 0;
  const tally = {
    flipFlop: 2 * wordSize + 16,
    xor: setBits + 2 * wordSize,
    gate: 4 * sets,
    busLogic: (writesBack ? 4 : 3) * setBits + passed + 3 * wordSize,
  };
  return { tally: addTo(tally, table(sets)), ramBits: sets * (8 * ways * lineBytes + setBits) };
}

function victimCache(part: Part, { wordSize, rowSize }: InstructionSet): PartHardware {
  const { entries, lineBytes } = settingsOf<VictimCacheSettings>(part);
  const tags = (entries + 1) * (wordSize - Math.log2(lineBytes) + 1 + bitsFor(entries + 1));
  const tally = {
    flipFlop: tags + rowSize + wordSize,
    xor: tags,
    busLogic: 2 * tags + 3 * (wordSize + rowSize),
  };
  return { tally: addTo(tally, table(8 * (entries + 1) * lineBytes)) };
}

function streamBuffer(part: Part, { wordSize, rowSize }: InstructionSet): PartHardware {
  const { streams, rows } = settingsOf<StreamBufferSettings>(part);
  const pointers = 2 * streams * wordSize;
  const tally = {
    flipFlop: pointers + rowSize + wordSize,
    carry: pointers,
    xor: 3 * pointers,
    busLogic: 3 * pointers + 4 * wordSize,
  };
  return { tally: addTo(tally, table(streams * rows * rowSize)) };
}

function writeBuffer(part: Part, { wordSize, rowSize }: InstructionSet): PartHardware {
  const { entries } = settingsOf<{ entries: number }>(part);
  const tally = { xor: entries * wordSize, busLogic: 2 * (wordSize + rowSize) };
  return { tally: addTo(tally, table(entries * (wordSize + (9 * rowSize) / 8 + 2))) };
}

/** The bits of a coprocessor's local memory. */
export function localBitsOf({ kernels, length, buffers }: CoprocessorSettings, wordSize: number): number {
  return (Math.max(...kernels.map(({ sources }) => sources)) + 1) * buffers * 2 ** bitsFor(length) * wordSize;
}

function coprocessor(part: Part, { wordSize }: InstructionSet): PartHardware {
  const settings = settingsOf<CoprocessorSettings>(part);
  const { kernels } = settings;
  const [sources, scalars] = (['sources', 'scalars'] as const).map((kind) =>
    Math.max(...kernels.map((one) => one[kind])),
  );
  const kept = (3 + sources + 2 * scalars + 2) * wordSize;
  // Each operand of a new operation is compared with the results of those under way.
  const control = {
    flipFlop: kept,
    mux: kept,
    choice: (kernels.length + sources) * wordSize,
  };
  const { small, large } = hardwareOf(kernels.map(({ value }) => value));
  const tally = [adders((5 + 3 * sources) * wordSize), small, large].reduce(addTo, control);
  return { tally, ramBits: localBitsOf(settings, wordSize) };
}

/** A part of the hierarchy. One of a spec's own primitives counts as a stage on its bus. */
export function partHardware(part: Part, isa: InstructionSet): PartHardware {
  const { wordSize, rowSize } = isa;
  const busBits = wordSize + (9 * rowSize) / 8 + 5;
  switch (part.primitive) {
    case 'cache':
      return cache(part, isa);
    case 'victim-cache':
      return victimCache(part, isa);
    case 'stream-buffer':
      return streamBuffer(part, isa);
    case 'write-buffer':
      return writeBuffer(part, isa);
    case 'coprocessor':
      return coprocessor(part, isa);
    case 'ram':
      return {
        tally: { busLogic: 2 * part.ups.length * wordSize, flipFlop: part.ups.length * wordSize },
        ramBits: 8 * part.range!.size,
      };
    case 'arbiter':
      return { tally: { busLogic: (part.ups.length - 1) * busBits } };
    case 'router':
      return { tally: { busLogic: (part.downs.length - 1) * (rowSize + wordSize / 2) } };
    case 'device':
      return {
        tally:
          part.settings.kind === 'timer'
            ? { flipFlop: 128 + rowSize, xor: 128, carry: 64, busLogic: 192 }
            : { gate: 8 },
      };
    default:
      return { tally: { flipFlop: rowSize, busLogic: 2 * busBits } };
  }
}
