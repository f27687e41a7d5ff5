import { all, any, FALSE, firstOf, mux, not, TRUE } from '../expr/build.js';
import type { Expr, Ref } from '../expr/expr.js';
import { restarts } from '../isa/effects.js';
import type { Net } from '../netlist/netlist.js';
import type { Completion } from './completion.js';
import { buildProgramCounter } from './program-counter.js';
import { causeOf } from './seat.js';
import { STALL_CAUSES, type Stage } from './stage.js';

/** Why an operation that could enter the unit after `stage` does not. */
function stallCause(stage: Stage): Expr | undefined {
  const { stalls, next, beside } = stage;
  const choices = STALL_CAUSES.flatMap((cause) =>
    stalls.has(cause)
      ? [
          {
            when: stalls.get(cause)!,
            value: mux(
              cause === 'memory' ? stage.awaitsCoprocessor : FALSE,
              causeOf('coprocessor'),
              causeOf(cause),
            ),
          },
        ]
      : [],
  );
  // With no stall of its own, it has taken another path, or it lets an older operation go first.
  if (next.length > 1 || beside.length > 0)
    choices.push({ when: TRUE, value: causeOf(next.length > 1 ? 'busy' : 'order') });
  return choices.length > 0 ? firstOf(choices) : undefined;
}

/** Why the operations behind a stage are discarded. */
function flushCause({ elders }: Stage): Expr | undefined {
  const choices = elders
    .filter(({ redirect }) => redirect !== FALSE)
    .map((older) => {
      const refetches = older.trait(
        'refetches',
        ({ action }) => restarts(action.behaviour),
        ({ resolver }) => resolver === older.unit,
      );
      const resolves = older.plans.some(({ resolver }) => resolver === older.unit);
      const { isa, fields, prediction } = older.pipeline;
      const steers = prediction?.steers(older) ?? FALSE;
      const traps = isa.control && older.next.length === 0 ? older.get(fields.faulted) : FALSE;
      return {
        when: older.redirect,
        value: mux(
          traps,
          causeOf('exception'),
          mux(all(not(steers), resolves ? refetches : TRUE), causeOf('refetch'), causeOf('branch')),
        ),
      };
    });
  return choices.length > 0 ? firstOf(choices.reverse()) : undefined;
}

/**
 * Moves operations from unit to unit. An empty unit holds the cause that emptied it, and passes it
 * on, so each cycle in which nothing retires is charged to exactly one cause.
 */
export function buildLatches(stages: readonly Stage[], completion: Completion): void {
  const { retires } = completion;
  const { netlist, fields } = stages[0].pipeline;
  const bubbleNet: Net = { kind: 'cause', initial: causeOf('fill'), about: 'Why it is empty, when it is.' };
  const bubbles = stages.map((stage) => stage.net('bubble', causeOf('fill').width, bubbleNet));
  const idleCause = (stage: Stage): Expr => {
    const { position } = stage.unit;
    const [stalled, empty] = [stallCause(stage), position === 0 ? undefined : bubbles[position]];
    return stalled && empty ? mux(stage.valid, stalled, empty) : (stalled ?? empty ?? causeOf('fetch'));
  };

  const last = stages.at(-1)!;
  const raises = all(last.advance, last.get(fields.faulted));
  last.port('writeback', 'account', {
    retires,
    ...stages[0].pipeline.prediction?.counted(last, retires),
    cause: mux(
      raises,
      causeOf('exception'),
      mux(all(last.advance, last.continues), causeOf('busy'), idleCause(last)),
    ),
  });
  const emptiedBy = stages.slice(0, -1).map((stage) => {
    const flushed = flushCause(stage);
    return flushed ? mux(stage.flush, flushed, idleCause(stage)) : idleCause(stage);
  });
  buildProgramCounter(stages[0], completion);

  // Last to first, since a field that one latch asks for becomes a field of the latch before.
  for (const stage of stages.slice(1).reverse()) {
    const { position, name } = stage.unit;
    const { previous } = stage;
    // Gaps reach a join along its busiest path.
    const main = previous.reduce((best, other) => (other.plans.length > best.plans.length ? other : best));
    const entering = stage.entries.map(({ from, when }) => {
      const isWanted = (carried: Ref): boolean =>
        stage.receives(carried, from) || stage.pipeline.netOf(carried).kind === 'control';
      const arriving = [...stage.latched].flatMap(([carried, target]) =>
        isWanted(carried) ? [{ target, value: from.get(carried) }] : [],
      );
      return { when, assignments: [{ target: stage.valid, value: TRUE }, ...arriving] };
    });
    const refreshed = stage.refreshed.map((carried) => ({
      target: stage.latched.get(carried)!,
      value: stage.get(carried),
    }));
    netlist.update(
      name,
      'latch',
      [
        ...entering,
        {
          when: any(stage.free, stage.flush),
          assignments: [
            { target: stage.valid, value: FALSE },
            { target: bubbles[position], value: emptiedBy[main.unit.position] },
          ],
        },
        { when: TRUE, assignments: refreshed },
      ],
      `The latch between ${previous.map(({ unit }) => unit.name).join(', ')} and ${name}.`,
    );
  }
}
