import { all, any, FALSE, firstOf, isZero, mux, not, plus, TRUE } from '../expr/build.js';
import type { Expr, Ref } from '../expr/expr.js';
import { CONTROL, DATA } from '../netlist/builder.js';
import type { Jump } from '../pipeline/delay-slots.js';
import { differ, type Resolving } from '../pipeline/forecaster.js';
import { DECISION } from './design.js';
import type { Lane } from './lane.js';
import { exceeds, isBefore, minus } from './numbers.js';

/** A lane in which jumps are resolved. Its `redirect`, a wire, says that it acts on one that was not foreseen. */
export interface Resolution extends Resolving {
  readonly stage: Lane;
  /** Whether the operations behind it are not those that should be. */
  readonly isWrong: Expr;
  /** How many operations have left the decoding unit since, and whether its delay slots are all among them. */
  readonly passed: Expr;
  readonly hasSlots: Expr;
  /** The first serial number after those slots, and the address that belongs there. */
  readonly cut: Expr;
  readonly destination: Expr;
}

/** Call it once the lane's steps are built. */
export function resolveIn(lane: Lane): Resolution | undefined {
  const design = lane.pipeline;
  const { isa, fields, forecaster, structure } = design;
  const isHere = lane.isHolding
    ? FALSE
    : lane.trait(`jumps_in_${lane.unit.name}`, ({ resolver }) => resolver === lane.unit);
  if (isHere === FALSE) return undefined;
  const [taken, target, annuls, skips, serial] = [
    fields.taken(lane.unit),
    fields.target(lane.unit),
    fields.annuls,
    fields.skips,
    design.serial,
  ].map((one) => lane.get(one));
  const actual = { taken: all(taken, not(skips)), target };
  const predicts = forecaster && structure.predictor!.kind !== 'none';
  const expected = predicts
    ? { taken: lane.get(forecaster.fields.expectedTaken), target: lane.get(forecaster.fields.expectedTarget) }
    : { taken: FALSE, target };
  const isMispredicted = predicts
    ? lane.signal('predictor', 'is_mispredicted', differ(actual, expected), DECISION)
    : actual.taken;
  const carry = (carried: Ref, value: Expr): void => {
    const before = lane.get(carried);
    lane.carry(
      'controller',
      carried,
      carried.width > 1 && isZero(before) ? value : mux(isHere, value, before),
    );
  };
  if (forecaster) carry(forecaster.fields.mispredicted, isMispredicted);
  carry(design.jumped, all(taken, not(annuls)));
  carry(design.jumpTarget, target);

  lane.redirect = lane.net('redirect', 1, CONTROL);
  const { delaySlots } = isa.pc;
  const passed = lane.control('passed', plus(minus(design.nextSerial, serial), -1));
  const unforeseen = predicts ? mux(taken, target, forecaster.fallThrough(lane)) : target;
  const afterSlot = skips === FALSE ? target : plus(lane.get(fields.following), isa.instructionSize / 8);
  return {
    ...{ stage: lane, isHere, actual, passed },
    isWrong: all(isHere, any(isMispredicted, annuls)),
    hasSlots: lane.control('has_slots', any(annuls, exceeds(passed, delaySlots - 1))),
    cut: lane.control('first_discarded', mux(annuls, plus(serial, 1), plus(serial, 1 + delaySlots))),
    destination: lane.signal('controller', 'destination', mux(skips, afterSlot, unforeseen), DATA),
  };
}

/** Whether a jump discards operations. Until its delay slots have all left the decoding unit, there is none to discard. */
export function discards({ stage, hasSlots }: Resolution): Expr {
  return all(stage.redirect, hasSlots);
}

/** Whether one of some jumps discards the operation in a lane. */
export function isDiscardedBy(resolutions: readonly Resolution[], lane: Lane): Expr {
  return any(
    ...resolutions.map((jump) =>
      all(discards(jump), not(isBefore(lane.get(lane.pipeline.serial), jump.cut))),
    ),
  );
}

/** A serial number, or the first that is discarded if that comes before it. */
export function keptOf(resolutions: readonly Resolution[], serial: Expr): Expr {
  return firstOf([
    ...resolutions.map((jump) => ({
      when: all(discards(jump), isBefore(jump.cut, serial)),
      value: jump.cut,
    })),
    { when: TRUE, value: serial },
  ]);
}

export function chooseJump(condition: Expr, then: Jump, otherwise: Jump): Jump {
  return {
    when: mux(condition, then.when, otherwise.when),
    target: mux(condition, then.target, otherwise.target),
  };
}
