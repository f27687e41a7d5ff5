import { all, any, compare, FALSE, mux, TRUE } from '../../expr/build.js';
import type { Expr, Ref } from '../../expr/expr.js';
import { usesDataPort } from '../../isa/accesses.js';
import { readsTimer } from '../../pipeline/commands.js';
import { mayDiscardFrom } from '../../pipeline/exposure.js';
import { buildAccess } from '../../pipeline/memory-ports.js';
import type { PlanTest } from '../../pipeline/seat.js';
import { changesMemory } from '../../pipeline/work.js';
import { runsAlone } from '../design.js';
import { chosenAmong, type Lane } from '../lane.js';

/** Builds the one data port for the lanes of its unit. `level` has the rest of their group, and `ahead` all older operations. */
export function buildDataPort(
  lanes: readonly Lane[],
  level: readonly Lane[],
  ahead: readonly Lane[],
  rank: Ref,
): { request: Expr; older: Expr[] } {
  const [{ unit, pipeline: design, flushFromAhead }] = lanes;
  const { isa, fields } = design;
  const uses: PlanTest = ({ action }) => usesDataPort(action.behaviour);
  const plans = lanes[0].plans.filter(uses);
  if (plans.length === 0) return { request: FALSE, older: [] };
  const users = lanes.map((lane) => ({
    lane,
    when: lane.control('has_port', all(lane.valid, lane.trait('uses_memory', uses))),
  }));
  const port = chosenAmong(
    unit,
    { scope: `${unit.name}.port`, title: `The data port of ${unit.name}.`, plans },
    users,
  );
  port.flushFromAhead = flushFromAhead;

  const isOlder = (lane: Lane): Expr => compare('ult', lane.incoming(rank), port.get(rank));
  const cancels = level.map((lane) =>
    all(lane.valid, lane.get(fields.faulted), isa.bundles ? TRUE : isOlder(lane)),
  );
  port.set(
    fields.faulted,
    port.control(
      'is_cancelled',
      any(port.get(fields.faulted), ...cancels),
      'An exception in its group takes the access away.',
    ),
  );
  const undecided = ahead.map((lane) => {
    const mayDiscard: PlanTest = (plan) =>
      !runsAlone(plan) && mayDiscardFrom({ unit: lane.unitAhead(plan), pipeline: design }, plan);
    return all(
      lane.valid,
      any(lane.incoming(fields.faulted), lane.trait(`may_discard_from_${lane.unit.name}`, mayDiscard)),
    );
  });
  port.stallIf(
    'serialize',
    all(any(port.trait('changes_memory', changesMemory), readsTimer(port)), any(...undecided)),
  );

  // What its own group discards depends on whether the group moves on, and so on this access. Groups keep the two apart.
  port.stallIf('memory', buildAccess(port, true, { holdsUpJumps: true }));

  for (const { lane, when } of users) {
    for (const [cause, stall] of port.stalls) lane.stallIf(cause, all(when, stall));
    lane.awaitsCoprocessor = port.awaitsCoprocessor;
    for (const carried of new Set(
      plans.flatMap(({ steps }) => steps.flatMap(({ phase, field }) => (phase === 'load' ? field : []))),
    ))
      if (when !== FALSE)
        lane.carry(
          'memory',
          carried,
          mux(lane.trait('uses_memory', uses), port.get(carried), lane.get(carried)),
        );
  }
  return {
    request: port.dataRequest,
    older: [...ahead.map(({ valid }) => valid), ...level.map((lane) => all(lane.valid, isOlder(lane)))],
  };
}
