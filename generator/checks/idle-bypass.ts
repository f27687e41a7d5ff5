import type { Diagnostics } from '../adl/diagnostics.js';
import type { Elaboration } from '../model/elaborate.js';
import type { Machine } from '../model/machine.js';
import type { Unit } from '../model/pipeline/structure.js';

function needsOf(from: Unit, to: Unit, { isa, pipeline }: Machine): string {
  const hidden = isa.bundles ? ' and not hidden there by its (latency …)' : '';
  const entry = pipeline.isWide
    ? `is issued to ${to.name}`
    : `enters ${to.name} from the reading unit or first uses an operand there`;
  const finishing =
    from.kind === 'ExecUnit'
      ? '. Results are finished in the last ExecUnit of their path, unless an earlier one says (finishes …)'
      : '';
  return `it needs a result that is finished in ${from.name}${hidden}, and a younger operation that ${entry}${finishing}`;
}

/** A bypass that can carry nothing is legal, but seldom what was meant. */
export function checkIdleBypass({ machine }: Elaboration, diagnostics: Diagnostics): void {
  if (!machine) return;
  for (const { from, to, span } of machine.pipeline.idleBypasses) {
    diagnostics.warning('unused-bypass', span, `nothing can use the bypass from ${from.name} to ${to.name}`, {
      hint: needsOf(from, to, machine),
      check: 'false-path',
    });
  }
}
