import { checkSyntax } from '../../templates/sim/runtime/assembler/check-syntax.js';
import type { Diagnostics } from '../adl/diagnostics.js';
import type { Elaboration } from '../model/elaborate.js';
import { assemblySyntax } from '../model/isa/syntax.js';

/** Pseudo-instructions and modifiers must stand for something that the assembler can read. */
export function checkAssemblyForms({ isa, isaIsWhole }: Elaboration, diagnostics: Diagnostics): void {
  if (!isa || !isaIsWhole) return;
  for (const { kind, index, message } of checkSyntax(assemblySyntax(isa))) {
    diagnostics.error(
      'assembly-syntax',
      (kind === 'pseudo' ? isa.pseudos : isa.modifiers)[index].span,
      message,
    );
  }
}
