import type { Schedule } from './schedule.js';

function measuredLines({ measured }: Schedule, maxCycles: number): string[] {
  if (maxCycles === 0) return [];
  if (!measured)
    return [`not measured: the program raises an exception, or does not exit within ${maxCycles} cycles`];
  const { before, after, saved, agrees, isDiscarded } = measured;
  if (isDiscarded)
    return [
      `measured on the cycle engine: ${before} cycles, and more in the new order, which is therefore not used`,
    ];
  return [
    `measured on the cycle engine: ${before} → ${after} cycles, ${saved} saved (${((100 * saved) / before).toFixed(1)}%)`,
    ...(agrees
      ? []
      : [
          'warning: the output or the exit status has changed; the program may depend on the time, on an address or on its own code',
        ]),
  ];
}

/** What scheduling has gained, in a few lines. */
export function formatSchedule(schedule: Schedule, maxCycles: number): string {
  const { blocks, changed, slots, estimate } = schedule;
  const filled = slots.open > 0 ? `; ${slots.filled} of ${slots.open} delay slots filled` : '';
  return [
    `${changed.length} of ${blocks} blocks rescheduled${filled}`,
    `estimated for one pass through each block: ${estimate.before} → ${estimate.after} cycles, ${estimate.before - estimate.after} saved`,
    ...measuredLines(schedule, maxCycles),
  ].join('\n');
}
