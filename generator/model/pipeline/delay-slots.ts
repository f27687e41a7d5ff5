import { all, any, constant, FALSE, firstOf, mux, not, plus, TRUE } from '../expr/build.js';
import type { Expr, Ref } from '../expr/expr.js';
import { restarts } from '../isa/effects.js';
import { DATA, FLAG } from '../netlist/builder.js';
import type { Assignment } from '../netlist/netlist.js';
import type { PlanTest, Seat } from './seat.js';
import type { Stage } from './stage.js';
import type { Unit } from './structure.js';

/** A jump that has been taken, and whose delay slots have not all passed. */
export interface Jump<T extends Expr = Expr> {
  readonly when: T;
  readonly target: T;
}

/** Entry k is the jump whose target comes k + 1 operations after the one in a unit. */
export type Queue<T extends Expr = Expr> = readonly Jump<T>[];

export function queueIn(stage: Seat, name: string, outlasts: boolean): Queue<Ref> {
  const { pc, wordSize } = stage.pipeline.isa;
  return Array.from({ length: pc.delaySlots }, (_, at) => {
    const suffix = pc.delaySlots > 1 ? at + 1 : '';
    const about = `The target of a jump comes ${at ? `${at + 1} operations` : 'right'} after the operation here.`;
    return {
      when: stage.net(`jump_is_${name}${suffix}`, 1, { ...FLAG, kind: 'data', outlasts, about }),
      target: stage.net(`${name}_target${suffix}`, wordSize, { ...DATA, outlasts }),
    };
  });
}

/** Gives a queue new entries, and clears those beyond them. */
export function load(queue: Queue<Ref>, jumps: Queue): Assignment[] {
  return queue.flatMap((entry, at) => [
    { target: entry.when, value: jumps.at(at)?.when ?? FALSE },
    ...(at < jumps.length ? [{ target: entry.target, value: jumps[at].target }] : []),
  ]);
}

/** The first of some jumps that is taken. */
export function either(jumps: Queue): Jump {
  return {
    when: any(...jumps.map(({ when }) => when)),
    target: firstOf(jumps.map(({ when, target }) => ({ when, value: target }))),
  };
}

/** Where a redirect by `stage` leads, delay slots aside. */
export function destinationOf(stage: Stage): Expr {
  const { fields, prediction } = stage.pipeline;
  return prediction?.destination(stage) ?? stage.get(fields.target(stage.unit));
}

export const jumpsInPlace: PlanTest = ({ action }) => !restarts(action.behaviour);

/** With several paths to the PC, a jump in a delay slot must not be resolved before the jump that it follows. */
export function awaitsOlderJump(stage: Stage): Expr {
  const { isa, structure } = stage.pipeline;
  if (!isa.pc.hasDelaySlot) return FALSE;
  const jumpsFrom = (older: Stage): Expr =>
    older.trait(
      `jumps_from_${older.unit.name}`,
      (plan) => jumpsInPlace(plan) && structure.layout.reaches(older.unit, plan.resolver),
    );
  return all(
    stage.trait(
      `resolves_in_${stage.unit.name}`,
      (plan) => jumpsInPlace(plan) && plan.resolver === stage.unit,
    ),
    any(...stage.elders.map((older) => all(stage.hasOlderIn(older), jumpsFrom(older)))),
  );
}

/** What the last unit knows of the jumps that have retired. */
export interface RetiredJumps {
  /** How many operations back the oldest is whose target is still to come; 0 if there is none. */
  readonly delayed: Expr;
  /** Where fetching starts again after the operation here, and the jumps that are then still to come. */
  readonly resume: Expr;
  readonly later: Queue;
  readonly queue: Queue<Ref>;
}

/** The jump of the operation in `stage`, if it has been worked out and its slots will run. */
export function jumpOf(stage: Stage): Jump {
  const { fields, structure } = stage.pipeline;
  const isInPlace = (unit: Unit): Expr =>
    structure.layout.next(unit).length === 0 ? stage.trait('jumps_in_place', jumpsInPlace) : TRUE;
  const restarting = {
    when: stage.get(fields.jumpsOnRestart),
    target: stage.get(fields.target(structure.units.at(-1)!)),
  };
  const inPlace = structure.resolvers.map(({ unit }) => ({
    when: all(stage.get(fields.taken(unit)), isInPlace(unit), not(stage.get(fields.annuls))),
    target: stage.get(fields.target(unit)),
  }));
  const possible = [...inPlace, restarting].filter(({ when }) => when !== FALSE);
  return either(possible.length > 0 ? possible : [restarting]);
}

/** Where execution goes on if the operation in `stage` annuls its slot and does not jump. It may be in a slot itself. */
export function addressAfterSlot(stage: Stage, { queue: [pending] }: RetiredJumps): Expr {
  const { isa, fields, ages } = stage.pipeline;
  const bytes = isa.instructionSize / 8;
  const next = plus(stage.get(fields.pc), bytes);
  const before = [
    ...ages.youngestBefore(stage).map(({ elder, when }) => ({ when, jump: jumpOf(elder) })),
    { when: TRUE, jump: pending },
  ];
  return plus(
    firstOf(before.map(({ when, jump }) => ({ when, value: mux(jump.when, jump.target, next) }))),
    bytes,
  );
}

/** The jumps whose slots have yet to retire. They are kept since an operation in a slot may have the rest fetched again. */
export function buildRetiredJumps(stage: Seat, ownJump: () => Jump): RetiredJumps | undefined {
  const { isa, fields } = stage.pipeline;
  if (!isa.pc.hasDelaySlot) return undefined;
  const queue = queueIn(stage, 'pending', true);
  const later = [...queue.slice(1), ownJump()];
  const distances = queue.map(({ when }, at) => ({ when, value: constant(queue.length - at, isa.wordSize) }));
  return {
    delayed: firstOf([...distances, { when: TRUE, value: constant(0, isa.wordSize) }]),
    resume: mux(queue[0].when, queue[0].target, plus(stage.get(fields.pc), isa.instructionSize / 8)),
    later,
    queue,
  };
}

/**
 * Keeps the targets of jumps whose slots have yet to be fetched, or to retire. Returns the address that follows the
 * first unit's, if a jump gives it.
 */
export function buildDeferredJumps(
  first: Stage,
  { later, queue: pending }: RetiredJumps,
  retires: Expr,
  retries: Expr,
): Jump {
  const { isa, fields, netlist, stages } = first.pipeline;
  const queue = queueIn(first, 'deferred', false);
  const jumping = first.ahead.filter(({ redirect, sparesSlot }) => all(redirect, sparesSlot) !== FALSE);
  const fetchedSlots = jumping.map((jump) => {
    const between = first.elders.map((other) =>
      all(other.valid, first.pipeline.ages.isOlder(jump, other), other.isCounted),
    );
    return first.tally(`slots_of_${jump.unit.name}`, between, isa.pc.delaySlots);
  });
  const updated = queue.map((entry, at) => {
    const arriving = jumping.map((jump, which) => {
      const [atLeast, count] = [fetchedSlots[which], isa.pc.delaySlots - 1 - at];
      const isDue = all(atLeast(count), not(atLeast(count + 1)));
      return { when: all(jump.redirect, jump.sparesSlot, isDue), target: destinationOf(jump) };
    });
    return either([...arriving.filter(({ when }) => when !== FALSE), entry]);
  });
  const last = stages.at(-1)!;
  const restarting = all(last.redirect, not(last.sparesSlot), not(last.get(fields.faulted)));
  netlist.update(last.unit.name, 'writeback', [
    { when: retires, assignments: load(pending, later) },
    { when: all(last.advance, last.get(fields.faulted), not(retries)), assignments: load(pending, []) },
  ]);
  netlist.update(first.unit.name, 'fetch', [
    { when: retries, assignments: load(queue, pending) },
    { when: restarting, assignments: load(queue, later) },
    { when: first.flush, assignments: load(queue, []) },
    { when: first.advance, assignments: load(queue, updated.slice(1)) },
    { when: TRUE, assignments: load(queue, updated) },
  ]);
  return updated[0];
}
