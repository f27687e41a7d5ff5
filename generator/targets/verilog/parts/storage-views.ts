import type { CacheSettings } from '../../../../templates/sim/runtime/parts/cache.js';
import type { RamSettings } from '../../../../templates/sim/runtime/parts/ram.js';
import type { StreamBufferSettings } from '../../../../templates/sim/runtime/parts/stream-buffer.js';
import type { VictimCacheSettings } from '../../../../templates/sim/runtime/parts/victim-cache.js';
import { bitsFor } from '../../../model/expr/expr.js';
import type { InstructionSet } from '../../../model/isa/types.js';
import type { Bus, Part } from '../../../model/memory/types.js';
import { literal } from '../expression.js';
import { counterOf, firstAges, joined, paceOf, select, zeros } from './fields.js';

export function isWritten({ masters }: Bus): boolean {
  return masters.has('data') || masters.has('dma');
}

export function cacheView(
  { settings, ups }: Part,
  { wordSize, rowSize }: InstructionSet,
  hasHint: boolean,
  further: readonly number[],
) {
  const { sets, ways, lineBytes, latency, replacement, writesBack, allocates, hasVictimCache } =
    settings as unknown as CacheSettings;
  const [rowBits, lineBits, setBits] = [rowSize / 8, lineBytes, sets].map(Math.log2);
  const [rows, tagBits] = [2 ** (lineBits - rowBits), wordSize - lineBits - setBits];
  const bitsOf = (address: string, low: number, width: number): string =>
    width > 0 ? address + select(low, width) : "1'b0";
  const placeOf = (way: string, set: string, row: string): string =>
    joined([way, ways], [set, sets], [row, rows]);
  const hasAges = ways > 1 && replacement !== 'random';
  const plainBits = ways * (tagBits + 1 + Number(writesBack));
  const entryBits = plainBits + (hasAges ? ways * bitsFor(ways) : 0);
  const passing = [!writesBack && 'hits', !allocates && '!hits'].filter((term) => term !== false);
  const isRandom = ways > 1 && replacement === 'random';
  return {
    ...paceOf(latency),
    ...{
      hasAges,
      hasHint,
      isRandom,
      isLru: replacement === 'lru',
      isSlow: latency > 1,
      isWritten: isWritten(ups[0]),
    },
    evicts: writesBack || hasVictimCache,
    way: counterOf(ways),
    set: { ...counterOf(sets), ofRequest: bitsOf('up_address_i', lineBits, setBits) },
    row: { ...counterOf(rows), ofRequest: bitsOf('up_address_i', rowBits, lineBits - rowBits) },
    tag: { bits: tagBits, select: select(lineBits + setBits, tagBits) },
    comingSet:
      (hasHint || latency > 1) && bitsOf(hasHint ? 'next_address_i' : 'up_address_i', lineBits, setBits),
    lastRow: ways * sets * rows - 1,
    lastSet: sets - 1,
    entryTop: entryBits - 1,
    emptyEntry: hasAges
      ? `{${literal(firstAges(ways), entryBits - plainBits)}, ${plainBits}'d0}`
      : `${plainBits}'d0`,
    passingWrite:
      passing.length === 0 ? '' : `is_write${passing.length === 1 ? ` && ${passing[0]}` : ''} || `,
    lineAddress: joined(['line_tag', 2], ['set_q', sets], ['row_q', rows], zeros(rowBits)),
    placeRange: counterOf(ways * sets * rows).range,
    further: further.map((number) => ({
      number,
      place: placeOf('hit_way', 'set', bitsOf(`imem${number}_address_i`, rowBits, lineBits - rowBits)),
    })),
    places: {
      hit: placeOf('hit_way', 'set', 'up_row'),
      arriving: placeOf('way_q', 'set_q', 'arriving_row_q'),
      leaving: placeOf('way_q', 'set_q', 'next_row'),
    },
    unread: ['arriving_row_q', ...(isRandom ? ['random_way'] : [])],
  };
}

export function victimCacheView({ settings }: Part, { wordSize, rowSize }: InstructionSet) {
  const { entries, lineBytes, latency } = settings as unknown as VictimCacheSettings;
  const [slots, rowBits, lineBits] = [entries + 1, Math.log2(rowSize / 8), Math.log2(lineBytes)];
  const rows = 2 ** (lineBits - rowBits);
  const placeOf = (slot: string): string =>
    joined([slot, slots], [`up_address_i${select(rowBits, lineBits - rowBits)}`, rows]);
  return {
    ...paceOf(latency),
    slots,
    slot: counterOf(slots),
    line: { bits: wordSize - lineBits, select: select(lineBits, wordSize - lineBits) },
    lastRow: slots * rows - 1,
    firstAges: literal(firstAges(slots), slots * bitsFor(slots)),
    places: { free: placeOf('free_slot'), hit: placeOf('hit_slot') },
  };
}

export function streamBufferView({ settings }: Part, { wordSize, rowSize }: InstructionSet) {
  const { streams, rows, lineBytes, latency } = settings as unknown as StreamBufferSettings;
  const placeOf = (stream: string, address: string): string =>
    joined([stream, streams], [address + select(Math.log2(rowSize / 8), Math.log2(rows)), rows]);
  return {
    ...paceOf(latency),
    stream: counterOf(streams),
    capacity: literal((rows * rowSize) / 8, wordSize),
    lineMask: literal(lineBytes - 1, wordSize),
    lastRow: streams * rows - 1,
    placeRange: counterOf(streams * rows).range,
    places: { found: placeOf('found', 'up_address_i'), tail: placeOf('filling_q', 'tail') },
  };
}

export function ramTimingView(
  { settings }: Part,
  { wordSize }: InstructionSet,
  bus: string,
  isAccess: string,
) {
  const { latency, pageLatency, burstLatency, pageBytes } = settings as unknown as RamSettings;
  const { pace, after, afterLatency } = paceOf(latency, bus);
  const low = Math.log2(pageBytes);
  return {
    ...{ bus, isAccess, pace, afterLatency, afterPage: after(pageLatency), afterBurst: after(burstLatency) },
    page: pageBytes > 0 && { range: select(0, wordSize - low), bits: select(low, wordSize - low) },
  };
}

export function ramView(part: Part, isa: InstructionSet, buses: readonly string[]) {
  const { base, size } = part.range!;
  const rows = size / (isa.rowSize / 8);
  return {
    base: literal(base, isa.wordSize),
    lastRow: rows - 1,
    rowBits: select(Math.log2(isa.rowSize / 8), bitsFor(rows)),
    timings: buses.map((bus, at) => ({
      ...ramTimingView(part, isa, bus, `${bus}_is_access`),
      isWritten: isWritten(part.ups[at]),
    })),
    unread: buses.map((bus) => `${bus}_offset`),
  };
}

export function deviceView({ settings }: Part, { rowSize, littleEndian }: InstructionSet) {
  const count = rowSize / 8;
  const lanes = Array.from({ length: count }, (_, lane) => ({
    lane,
    top: 8 * lane + 7,
    low: 8 * lane,
    select: count > 1 ? `[${lane}]` : '',
  }));
  if (settings.kind === 'console')
    return {
      console: {
        firstLane: lanes.at(littleEndian ? 0 : -1)!.select,
        candidates: littleEndian ? lanes.slice(0, 1) : lanes,
      },
    };
  const rows = Array.from({ length: 16 / count }, (_, at) => {
    const offset = at * count;
    const low = 8 * (littleEndian ? offset % 8 : 8 - count - (offset % 8));
    return { offset, register: offset < 8 ? 'time_q' : 'alarm_q', low, top: low + rowSize - 1 };
  });
  const alarmBytes = rows
    .filter(({ offset }) => offset >= 8)
    .flatMap(({ offset, low }) =>
      lanes.map((lane) => ({ ...lane, offset, bits: `${low + lane.top}:${low + lane.low}` })),
    );
  return { timer: { rows, alarmBytes }, unread: ['is_read'] };
}
