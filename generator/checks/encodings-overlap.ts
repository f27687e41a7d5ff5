import { hex } from '../../templates/sim/runtime/text.js';
import type { Diagnostics } from '../adl/diagnostics.js';
import type { Elaboration } from '../model/elaborate.js';

/** No word may be two operations. */
export function checkEncodingsOverlap({ encodings }: Elaboration, diagnostics: Diagnostics): void {
  encodings.forEach(({ name, span, encoding }, position) => {
    const other = encodings
      .slice(0, position)
      .find(({ encoding: { mask, match } }) => ((match ^ encoding.match) & mask & encoding.mask) === 0);
    if (!other) return;
    const word = hex((encoding.match | other.encoding.match) >>> 0, encoding.bytes * 2);
    diagnostics.error(
      'encoding-overlap',
      span,
      `the encodings of ${name} and ${other.name} overlap: both match ${word}`,
      {
        related: { message: `${other.name} is here`, span: other.span },
        hint: 'make them differ in a fixed bit; for another spelling of one operation, use (pseudo …)',
      },
    );
  });
}
