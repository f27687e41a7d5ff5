import type { Surroundings } from './encoder.js';
import { fail, Mistake, quote } from './errors.js';
import { isPseudo, type Form } from './forms.js';
import type { Behaviour, Layout, Site } from './layout.js';
import type { LiteralPool } from './literal-pool.js';
import type { Statement } from './statements.js';

function instruction(isResizable: boolean, literals?: LiteralPool): Behaviour {
  const encode = ({ piece, scope, encoder }: Site, leastBytes: number) => {
    const { statement, setting } = piece;
    const attempt = (pool?: Surroundings['pool']) =>
      encoder.tryEncode(statement.text, scope, { leastBytes, fillsSlots: setting.fillsSlots, pool });
    return literals ? literals.serve(piece, attempt) : attempt();
  };
  const choose: Behaviour['choose'] = (site, leastBytes) => {
    const outcome = encode(site, leastBytes);
    return Array.isArray(outcome) ? outcome.length : undefined;
  };
  const content: Behaviour['content'] = (site) => {
    const outcome = encode(site, site.piece.size);
    if (Array.isArray(outcome)) return outcome;
    throw new Mistake(outcome);
  };
  const encodings: Behaviour['encodings'] = (site) =>
    literals ? [[...content(site)]] : site.encoder.encodings(site.piece.statement.text, site.scope);
  return { isCode: true, content, encodings, choose: isResizable ? choose : undefined };
}

const [FIXED, RESIZABLE] = [instruction(false), instruction(true)];

const hasLiteral = ({ operands }: Form) =>
  operands.some(({ type }) => type.kind !== 'name' && type.role === 'literal');

export function addInstruction(
  layout: Layout,
  statement: Statement,
  macros: ReadonlyMap<string, unknown>,
): void {
  const { mode, fillsSlots } = layout.setting;
  const usualSize = layout.target.syntax.instructions.find((each) => (each.mode ?? 0) === mode)?.bytes ?? 1;
  let forms: Form[] = [];
  try {
    forms = layout.encoder.forms.candidates(statement.text, macros.keys()).map(({ form }) => form);
  } finally {
    // A wrong instruction keeps its room, so that distances across it raise no false errors.
    if (forms.length === 0) layout.add(statement, { isFaulty: true }, usualSize);
  }
  const { current } = layout.sections;
  if (current.kind === 'discarded')
    fail(`section ${quote(current.name)} is not loaded, so it cannot hold code`);
  const sizes = forms.map((form) =>
    isPseudo(form) || (fillsSlots && form.instruction.hasSlots) ? undefined : form.instruction.bytes,
  );
  const isFixed = sizes.every((size) => size !== undefined && size === sizes[0]);
  const behaviour = forms.some(hasLiteral)
    ? instruction(true, layout.openPool(statement))
    : isFixed
      ? FIXED
      : RESIZABLE;
  layout.add(statement, behaviour, sizes[0] ?? usualSize);
}
