import { Mistake } from '../../../adl/diagnostics.js';
import { mustBeAlone } from '../../bundle-rules.js';
import { all, any, FALSE, not } from '../../expr/build.js';
import type { Expr } from '../../expr/expr.js';
import { groupBy } from '../../group-by.js';
import type { Unit } from '../../pipeline/structure.js';
import { runsAlone, type WideDesign } from '../design.js';
import { countOf } from '../numbers.js';
import { isDue, latencyOf, type Level } from './forwarding.js';
import { levelsOf } from './levels.js';

/** The level of the units that resolve jumps; of several, the last. Operations from there on are on the right path. */
function certainFrom({ structure, outline }: WideDesign): number {
  const levels = levelsOf(structure, outline);
  return Math.max(1, ...structure.resolvers.map(({ unit }) => levels.get(unit)!));
}

/** Refuses a pipeline that could not keep what its bundles promise. */
export function checkBundleTiming(design: WideDesign): void {
  const { isa, structure, outline, fields, plans } = design;
  if (!isa.bundles) return;
  const levels = levelsOf(structure, outline);
  const early = structure.dataPaths.find(
    ({ unit, use }) => use === 'jump' && levels.get(unit)! < certainFrom(design),
  );
  if (early)
    throw new Mistake(
      'path',
      early.span,
      `with bundles, all jumps are resolved at one distance from ${outline.issuing.name}`,
    );
  const longest = levels.get(outline.last)! - certainFrom(design) + 1;
  const stray = plans.find((plan) => runsAlone(plan) && !mustBeAlone(plan.action, isa));
  if (stray)
    throw new Mistake(
      'path',
      stray.action.span,
      `${stray.action.name} has work left in ${outline.last.name}, where a bundle only retires`,
      {
        hint: `put a further unit before ${outline.last.name}`,
      },
    );
  for (const plan of plans.filter((one) => !runsAlone(one))) {
    const { action, steps, writers } = plan;
    const latency = Math.max(1, ...[...writers.keys()].map((slot) => latencyOf(plan, slot)));
    if (latency > longest)
      throw new Mistake(
        'path',
        action.span,
        `${action.name} has a latency of ${latency}, but the pipeline can hide a result for only ${longest}`,
        {
          hint: `add ${latency - longest} more to the units before ${outline.last.name}`,
        },
      );
    const late = steps.find(
      ({ field, unit }) =>
        field === fields.faulted && levels.get(unit)! > (levels.get(structure.dataPort!) ?? Infinity),
    );
    if (late)
      throw new Mistake(
        'path',
        action.span,
        `${action.name} may raise an exception in ${late.unit.name}, after its bundle has stored`,
        {
          hint: `${structure.dataPort!.name} must be at least as far from ${outline.issuing.name}`,
        },
      );
  }
  checkHeldResults(design, levels);
}

/** While the last unit waits for bundles to be issued, those must not wait for a result that is held up with it. */
function checkHeldResults(
  { structure, outline, plans: everyPlan }: WideDesign,
  levels: ReadonlyMap<Unit, number>,
): void {
  const plans = everyPlan.filter((plan) => !runsAlone(plan));
  const writes = plans.flatMap((plan) =>
    [...plan.finish].map(([slot, finisher]) => ({ plan, slot, finisher, latency: latencyOf(plan, slot) })),
  );
  const longest = Math.max(1, ...writes.map(({ latency }) => latency));
  const readers = groupBy(
    plans.flatMap(({ route, firstUse }) =>
      [...firstUse.keys()].map(({ file }) => ({ file, to: route.find((unit) => levels.has(unit))! })),
    ),
    ({ file, to }) => `${file.name} ${to.name}`,
  ).map(([first]) => first);
  const missing = new Set<string>();
  for (const { plan, slot, finisher, latency } of writes) {
    const { route, action } = plan;
    for (let behind = 0; behind < longest - latency; behind++) {
      const from = route.findLast((unit) => levels.get(unit)! <= levels.get(outline.last)! - behind)!;
      if (structure.layout.precedes(from, finisher))
        throw new Mistake(
          'path',
          action.span,
          `${action.name} has a latency of ${latency}, but may be held up in ${from.name} before it has its result`,
          {
            hint: `give it a longer (latency …), or add a unit before ${outline.last.name}`,
          },
        );
      for (const { file, to } of readers)
        if (
          file === slot.file &&
          !structure.bypasses.some((bypass) => bypass.from === from && bypass.to === to)
        )
          missing.add(`(${from.name} ${to.name})`);
    }
  }
  if (missing.size > 0)
    throw new Mistake(
      'path',
      structure.bypasses.at(0)?.span ?? structure.span,
      `with a latency of ${longest}, results that are held up before ${outline.last.name} is free need bypasses`,
      {
        hint: `add (bypass ${[...missing].join(' ')})`,
      },
    );
}

/**
 * Whether the last unit must keep a bundle, because one that is not to see its results has yet to read the file. An
 * exception, and an operation that runs alone, end that wait: they see every result.
 */
export function awaitsFollowers(design: WideDesign, levels: readonly Level[]): Expr {
  const { decoder, fields } = design;
  const from = certainFrom(design) - 1;
  const { lanes } = levels.at(-1)!;
  const followers = lanes[0].control(
    'sure_followers',
    countOf(levels.slice(from, -1).map(({ isOccupied }) => isOccupied)),
  );
  const isEarly = any(
    ...lanes.flatMap((lane) =>
      decoder.destinations.map((slot) =>
        all(lane.valid, lane.produces(slot), not(isDue(lane, slot, followers))),
      ),
    ),
  );
  if (isEarly === FALSE) return FALSE;
  const isFaulted = levels
    .slice(from)
    .flatMap((level) => level.lanes.map((lane) => all(lane.valid, lane.incoming(fields.faulted))));
  const drains = all(
    design.drains,
    not(any(...levels.slice(0, from + 1).map(({ isOccupied }) => isOccupied))),
  );
  return lanes[0].control(
    'awaits_followers',
    all(isEarly, not(any(drains, ...isFaulted))),
    'A result must stay hidden from a bundle that has not been issued.',
  );
}
