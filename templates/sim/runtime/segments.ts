import { roundUp } from './bytes.js';
import type { Segment } from './image.js';
import { hex } from './text.js';

/** The first and last address of a range, for messages. */
export function formatRange(address: number, size: number): string {
  return `${hex(address)}..${hex(address + size - 1)}`;
}

/** The segments that occupy memory, lowest first. */
export function inAddressOrder(segments: readonly Segment[]): Segment[] {
  return segments.filter((segment) => segment.size > 0).sort((a, b) => a.address - b.address);
}

export interface Run {
  readonly address: number;
  readonly bytes: Uint8Array;
}

/** Joins runs that touch or overlap, each widened with zeros to whole rows. The later of two runs wins. */
export function joinRuns(runs: readonly Run[], rowBytes = 1): Run[] {
  const sorted = runs
    .map((run, order) => ({ run, order }))
    .filter(({ run }) => run.bytes.length > 0)
    .sort((a, b) => a.run.address - b.run.address);
  const groups: { start: number; end: number; members: typeof sorted }[] = [];
  for (const member of sorted) {
    const { address, bytes } = member.run;
    const start = Math.floor(address / rowBytes) * rowBytes;
    const end = roundUp(address + bytes.length, rowBytes);
    const last = groups.at(-1);
    if (last && start <= last.end) {
      last.end = Math.max(last.end, end);
      last.members.push(member);
    } else groups.push({ start, end, members: [member] });
  }
  return groups.map(({ start, end, members }) => {
    const bytes = new Uint8Array(end - start);
    for (const { run } of members.sort((a, b) => a.order - b.order))
      bytes.set(run.bytes, run.address - start);
    return { address: start, bytes };
  });
}
