import type { Diagnostics } from '../adl/diagnostics.js';
import type { Elaboration } from '../model/elaborate.js';

/** One unit with the default capacity, on the way of every operation, holds a wide pipeline to one a cycle. */
export function checkForgottenCapacity({ machine }: Elaboration, diagnostics: Diagnostics): void {
  if (!machine) return;
  const { units, layout, decodeUnit } = machine.pipeline;
  const { name, capacity } = decodeUnit;
  for (const unit of capacity > 1 ? units : []) {
    if (!layout.isTrunk(unit) || unit.spans.has('capacity')) continue;
    const message = `${name} has ${capacity} lanes, but every operation passes ${unit.name}, which takes one a cycle`;
    diagnostics.warning('unused-unit', unit.span, message, {
      hint: `give ${unit.name} (capacity ${capacity}), or (capacity 1) if that is meant`,
      check: 'architecture',
    });
  }
}
