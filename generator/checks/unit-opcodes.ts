import type { Diagnostics } from '../adl/diagnostics.js';
import type { Elaboration } from '../model/elaborate.js';

/** In a linear pipeline every operation passes through every unit, so each must take them all. */
export function checkUnitOpcodes({ isa, structure }: Elaboration, diagnostics: Diagnostics): void {
  for (const { name, opcodes } of structure?.units ?? []) {
    const refused = [...new Set(isa?.operations.map(({ opcode }) => opcode))].filter(
      (opcode) => opcodes?.names.has(opcode) === false,
    );
    if (!opcodes || refused.length === 0) continue;
    const listed =
      refused.slice(0, 6).join(', ') + (refused.length > 6 ? ` and ${refused.length - 6} more` : '');
    diagnostics.error(
      'unit-opcodes',
      opcodes.span,
      `${name} does not take ${listed}, which must pass through it`,
      {
        hint: 'write (opcodes all)',
      },
    );
  }
}
