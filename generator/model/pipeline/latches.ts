import { all, any, constant, FALSE, firstOf, mux, TRUE } from '../expr/build.js';
import { bitsFor, type Expr } from '../expr/expr.js';
import type { Net } from '../netlist/netlist.js';
import { buildProgramCounter } from './program-counter.js';
import { STALL_CAUSES, type Stage, type StallCause } from './stage.js';

const CAUSE_BITS = bitsFor(STALL_CAUSES.length);

function causeOf(cause: StallCause): Expr {
  return constant(STALL_CAUSES.indexOf(cause), CAUSE_BITS);
}

/** Why a stage that holds an operation keeps it. */
function stallCause({ stalls }: Stage): Expr | undefined {
  const choices = STALL_CAUSES.flatMap((cause) =>
    stalls.has(cause) ? [{ when: stalls.get(cause)!, value: causeOf(cause) }] : [],
  );
  return choices.length > 0 ? firstOf(choices) : undefined;
}

/** Why the operations behind a stage are discarded. */
function flushCause({ ahead }: Stage): Expr | undefined {
  const choices = ahead
    .filter(({ redirect }) => redirect !== FALSE)
    .map((older) => {
      const refetches = older.trait(
        'refetches',
        ({ action }) => action.behaviour.refetches,
        ({ resolver }) => resolver === older.unit,
      );
      const resolves = older.pipeline.plans.some(({ resolver }) => resolver === older.unit);
      return {
        when: older.redirect,
        value: mux(resolves ? refetches : TRUE, causeOf('refetch'), causeOf('branch')),
      };
    });
  return choices.length > 0 ? firstOf(choices.reverse()) : undefined;
}

/**
 * Moves operations from unit to unit. An empty unit holds the cause that emptied it, and passes it
 * on, so each cycle in which nothing retires is charged to exactly one cause.
 */
export function buildLatches(stages: readonly Stage[], retires: Expr, halts: Expr): void {
  const { netlist, fields } = stages[0].pipeline;
  const bubbleNet: Net = { kind: 'cause', initial: causeOf('fill'), about: 'Why it is empty, when it is.' };
  const bubbles = stages.map((stage) => stage.net('bubble', CAUSE_BITS, bubbleNet));
  const idleCause = (stage: Stage): Expr => {
    const { position } = stage.unit;
    const [stalled, empty] = [stallCause(stage), position === 0 ? undefined : bubbles[position]];
    return stalled && empty ? mux(stage.valid, stalled, empty) : (stalled ?? empty ?? causeOf('fetch'));
  };

  const last = stages.at(-1)!;
  const raises = all(last.advance, last.get(fields.faulted));
  last.port('writeback', 'account', { retires, cause: mux(raises, causeOf('exception'), idleCause(last)) });
  const emptiedBy = stages.slice(0, -1).map((stage) => {
    const flushed = flushCause(stage);
    return flushed ? mux(stage.flush, flushed, idleCause(stage)) : idleCause(stage);
  });
  buildProgramCounter(stages[0], halts);

  // Last to first, since a field that one latch asks for becomes a field of the latch before.
  for (const stage of stages.slice(1).reverse()) {
    const { position, name } = stage.unit;
    const before = stages[position - 1];
    const arriving = [...stage.latched].map(([carried, target]) => ({ target, value: before.get(carried) }));
    const refreshed = stage.refreshed.map((carried) => ({
      target: stage.latched.get(carried)!,
      value: stage.get(carried),
    }));
    netlist.update(
      name,
      'latch',
      [
        { when: before.advance, assignments: [{ target: stage.valid, value: TRUE }, ...arriving] },
        {
          when: any(stage.free, stage.flush),
          assignments: [
            { target: stage.valid, value: FALSE },
            { target: bubbles[position], value: emptiedBy[position - 1] },
          ],
        },
        { when: TRUE, assignments: refreshed },
      ],
      `The latch between ${before.unit.name} and ${name}.`,
    );
  }
}
