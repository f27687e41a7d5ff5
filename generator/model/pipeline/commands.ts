import { Command } from '../../../templates/sim/runtime/parts/part.js';
import { all, any, constant, equal, extend, FALSE, mux, not } from '../expr/build.js';
import type { Expr } from '../expr/expr.js';
import { HOST_SERVICES } from '../isa/types.js';
import { vectorOperations } from '../isa/vectors.js';
import { isWithin } from '../memory/ranges.js';
import { CONTROL } from '../netlist/builder.js';
import type { PlanTest, Seat } from './seat.js';
import { loads } from './work.js';

export const COMMAND_BITS = 3;
const COMMANDS = {
  prefetch: Command.Prefetch,
  flush: Command.Flush,
  invalidate: Command.Invalidate,
  vector: Command.Vector,
};

/** What the operation at the data port asks of a hierarchy. */
export function commandOf(stage: Seat, isStore: Expr): Expr {
  const command = Object.entries(COMMANDS).reduce(
    (others, [operation, number]) => {
      const asks = stage.trait(
        `asks_${operation}`,
        ({ action }) => action.behaviour.command?.operation === operation,
      );
      return mux(asks, constant(number, COMMAND_BITS), others);
    },
    extend(isStore, COMMAND_BITS),
  );
  return stage.signal('memory', 'command', command, { kind: 'data' });
}

/** What the data port hands to the coprocessor, besides the address of the result. */
export function vectorInputs(stage: Seat): Record<string, Expr> {
  const { isa, fields } = stage.pipeline;
  const vectors = vectorOperations(isa).map(({ behaviour }) => behaviour.command!.vector!);
  if (vectors.length === 0) return {};
  const numbered = (name: string, count: number, fieldAt: typeof fields.scalar): [string, Expr][] =>
    Array.from({ length: count }, (_, at) => [`${name}${at}`, stage.get(fieldAt(at))]);
  return Object.fromEntries([
    ['kernel', stage.get(fields.kernel)],
    ['length', stage.get(fields.vectorLength)],
    ...numbered('source', Math.max(...vectors.map(({ sources }) => sources.length)), fields.vectorSource),
    ...numbered('scalar', Math.max(...vectors.map(({ scalars }) => scalars.length)), fields.scalar),
  ]);
}

/** Whether the operation at the data port loads from the timer. It then waits as a store does, so that every such load counts. */
export function readsTimer(stage: Seat): Expr {
  const { isa, fields, structure } = stage.pipeline;
  const timer = isa.memories[0].devices?.timer;
  if (!timer || stage.unit !== structure.dataPort) return FALSE;
  const isAtTimer = isWithin(timer, stage.get(fields.address));
  return all(
    stage.trait('loads', loads),
    stage.signal('memory', 'is_at_timer', isAtTimer, { ...CONTROL, dependsOnData: true }),
  );
}

/** Whether an operation may have to wait in the last unit until the host, or a fetch, would find every store. */
export function syncTests({ pipeline }: Seat): Record<'host' | 'fence', PlanTest> {
  const isNeeded = (kind: 'host' | 'fence'): boolean =>
    Boolean(pipeline.structure.hierarchy?.syncs[kind].waitsFor.length);
  return {
    host: ({ action }) =>
      isNeeded('host') && action.behaviour.calls.some(({ service }) => service === 'write'),
    fence: ({ action }) => isNeeded('fence') && action.behaviour.fences,
  };
}

/** Returns whether the operation in the last unit waits for that. It asks once nothing else keeps it. */
export function buildSync(stage: Seat): Expr {
  const { fields } = stage.pipeline;
  const tests = syncTests(stage);
  const [mayWrite, fences] = [
    stage.trait('may_write_to_host', tests.host),
    stage.trait('fences', tests.fence),
  ];
  if (any(mayWrite, fences) === FALSE) return FALSE;
  const callsWrite = all(
    stage.get(fields.calls),
    equal(stage.get(fields.service), HOST_SERVICES.indexOf('write')),
  );
  const writes =
    mayWrite === FALSE
      ? FALSE
      : all(
          mayWrite,
          stage.signal('writeback', 'writes_to_host', callsWrite, { ...CONTROL, dependsOnData: true }),
        );
  const wants = all(any(writes, fences), not(stage.get(fields.faulted)));
  const isFree = not(any(...stage.stalls.values(), stage.isAccessOpen));
  const request = stage.signal('writeback', 'sync_request', all(stage.valid, wants, isFree));
  const ready = stage.net('synced', 1, CONTROL);
  stage.port('writeback', 'sync', { request, host: writes, fence: fences }, { ready });
  return all(wants, not(all(isFree, ready)));
}
