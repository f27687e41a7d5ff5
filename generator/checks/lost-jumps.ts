import type { Diagnostics } from '../adl/diagnostics.js';
import type { Elaboration } from '../model/elaborate.js';
import { refsOf } from '../model/expr/expr.js';
import { handlerExpressions } from '../model/isa/effects.js';

/** The PC alone is not enough to return to a delay slot: the jump that it follows would be lost. */
export function checkLostJumps({ isa }: Elaboration, diagnostics: Diagnostics): void {
  if (!isa?.pc.hasDelaySlot) return;
  const { pc, delayed, following } = isa.leaves;
  for (const handler of isa.control?.handlers ?? []) {
    const { name, span, sets, writes } = handler;
    const saved = refsOf([...sets, ...writes].map(({ value }) => value));
    const asked = refsOf(handlerExpressions(handler));
    if (!saved.includes(pc) || asked.includes(delayed) || asked.includes(following)) continue;
    diagnostics.warning('lost-jump', span, `${name} saves the PC, but not whether it is in a delay slot`, {
      hint: isa.bundles
        ? 'save delayed too'
        : `return to the jump instead: ${isa.pc.name} - ${isa.instructionSize / 8} * delayed`,
      check: 'architecture',
    });
  }
}
