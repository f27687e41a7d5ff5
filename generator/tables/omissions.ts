import type { Machine } from '../model/machine.js';
import { fetchBlock } from '../model/wide/fetch.js';
import { feedsItself, hasTooManyVariants } from './bindings.js';

function ofWidePipeline({ isa, pipeline }: Machine): string[] {
  const { wide, units, completesInOrder } = pipeline;
  if (!wide) return [];
  const [first, last] = [units[0], units.at(-1)!];
  const hasLatencies = isa.operations.some(({ behaviour }) =>
    behaviour.writes.some(({ latency }) => latency),
  );
  const all = [
    fetchBlock(pipeline, isa) < Infinity && `the end of a block of ${first.name}, which parts two operations`,
    isa.pc.hasDelaySlot && !isa.bundles && 'the wait of a jump in a delay slot',
    isa.pc.hasDelaySlot &&
      wide.outline.decoded.length > 0 &&
      `the wait of a delay slot in ${wide.outline.issuing.name} while its jump discards`,
    hasLatencies && `the wait of a result in ${last.name} for late bundles that must not see it`,
    ...(wide.outline.hasWindow
      ? [
          'that a conflict out of order holds up only one operation, while younger ones go on',
          'the wait of an access for older ones that are parked or not yet issued, or because it is at a device',
          !completesInOrder &&
            'the wait of an operation to graduate while an older one uses a register that it writes',
        ]
      : []),
  ];
  return all.filter((omission) => typeof omission === 'string');
}

/** What holds operations up in a processor and is in no table. */
export function omissionsOf(machine: Machine): string[] {
  const { operations } = machine.isa;
  const { statedStalls, hierarchy, wide } = machine.pipeline;
  const feeding = new Set((wide ? [] : operations.filter(feedsItself)).map(({ opcode }) => opcode));
  return [
    ...[...statedStalls.keys()].map(({ name }) => `the stall condition that ${name} states`),
    ...operations
      .filter(hasTooManyVariants)
      .map(({ name }) => `all but the fewest and the most steps of ${name}`),
    ...(feeding.size > 0 ? [`any wait of one step for another's result, in ${[...feeding].join(', ')}`] : []),
    ...(hierarchy ? ['any answer from memory but the quickest'] : []),
    ...(hierarchy?.coprocessor ? ["the coprocessor's work"] : []),
    ...ofWidePipeline(machine),
  ];
}
