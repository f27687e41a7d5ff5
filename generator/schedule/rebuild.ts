import { layOut } from '../../templates/sim/runtime/assembler/assembler.js';
import { AssemblyError } from '../../templates/sim/runtime/assembler/errors.js';
import type { ProgramImage, ProgramTarget } from '../../templates/sim/runtime/image.js';
import type { Printed } from './print.js';

export interface Built {
  readonly source: string;
  readonly image: ProgramImage;
}

/** A line that does not assemble as it was scheduled, as when its label is out of reach now. */
export interface Misfit extends Printed {
  readonly message: string;
}

/** Assembles scheduled text. */
export function rebuild(
  printed: readonly Printed[],
  target: ProgramTarget,
): { built?: Built; misfits: Misfit[] } {
  const source = printed.map(({ text }) => `${text}\n`).join('');
  try {
    const { layout, image } = layOut(source, target, '');
    const misfits = layout.pieces.flatMap(({ statement, size, behaviour }) => {
      const own = behaviour.isCode ? printed[layout.problems.lineOf(statement) - 1] : undefined;
      return (own?.size ?? size) === size
        ? []
        : { ...own!, message: 'it takes another number of instructions' };
    });
    return { built: { source, image }, misfits };
  } catch (error) {
    if (!(error instanceof AssemblyError)) throw error;
    return { misfits: error.problems.map(({ line, message }) => ({ ...printed[line - 1], message })) };
  }
}
