import { all, any, binary, constant, FALSE, mux, not } from '../expr/build.js';
import type { Expr } from '../expr/expr.js';
import { mixesLengths } from '../isa/lengths.js';
import type { Completion } from './completion.js';
import { addressAfterSlot, buildDeferredJumps, destinationOf } from './delay-slots.js';
import type { Stage } from './stage.js';

/** The PC: timing rule 6. Redirects exclude each other, as an older one flushes the younger or holds it up. */
export function buildProgramCounter(first: Stage, { retires, halts, trap, jumps }: Completion): void {
  const { isa, fields, netlist, prediction } = first.pipeline;
  first.incoming(fields.pc);
  const target = first.latched.get(fields.pc)!;
  netlist.nets.set(target, { kind: 'data', initial: constant(isa.pc.reset, isa.wordSize) });
  const targetOf = (stage: Stage): Expr => {
    const own = destinationOf(stage);
    if (!jumps) return own;
    const annuls = stage.get(fields.annuls);
    const isLast = stage.next.length === 0;
    const usual = isLast ? mux(any(stage.sparesSlot, annuls), own, jumps.resume) : own;
    const skips = all(stage.get(fields.skips), not(prediction?.steers(stage) ?? FALSE));
    return annuls === FALSE ? usual : mux(skips, addressAfterSlot(stage, jumps), usual);
  };
  const redirects = first.ahead
    .filter(({ redirect }) => redirect !== FALSE)
    .map((stage) => ({
      when: stage.sparesSlot === FALSE ? stage.redirect : all(stage.redirect, first.flush),
      assignments: [{ target, value: targetOf(stage) }],
    }));
  const deferred = jumps && buildDeferredJumps(first, jumps, retires, trap.retries);
  const following = mixesLengths(isa)
    ? first.get(fields.following)
    : binary('add', target, first.ofInstruction(isa.fetch.length));
  const sequential = prediction?.afterFetch(first, following) ?? following;
  netlist.update(first.unit.name, 'fetch', [
    ...(trap.target ? [{ when: trap.taken, assignments: [{ target, value: trap.target }] }] : []),
    ...redirects.reverse(),
    {
      when: first.advance,
      assignments: [
        { target, value: deferred ? mux(deferred.when, deferred.target, sequential) : sequential },
      ],
    },
  ]);
  netlist.capture('fetch', first.valid, FALSE, halts);
}
