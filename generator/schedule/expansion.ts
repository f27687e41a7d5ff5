import { Mistake } from '../../templates/sim/runtime/assembler/errors.js';
import { subexpressions, type Expression } from '../../templates/sim/runtime/assembler/expression.js';
import { isPseudo, type Candidate } from '../../templates/sim/runtime/assembler/forms.js';
import type { Site } from '../../templates/sim/runtime/assembler/layout.js';
import { fillPattern } from '../../templates/sim/runtime/assembler/notations.js';
import type { Argument } from '../../templates/sim/runtime/assembler/pattern.js';

/** Some assembly, and what it assembles to where it stands. */
export interface Encoded {
  readonly text: string;
  readonly bytes: readonly number[];
}

/** The current address, as a word of some text. */
const HERE = /(?<![\w.$}])\.(?![\w.$])/;

/** Evaluates a part of a statement; undefined if it has no value by itself. */
export function valueAt({ encoder, scope }: Site, expression: Expression) {
  try {
    return encoder.evaluator.evaluate(expression, scope);
  } catch (error) {
    if (error instanceof Mistake) return undefined;
    throw error;
  }
}

export function mentionsAddress(site: Site, expression: Expression): boolean {
  return subexpressions(expression).some(
    (node) => (node.kind === 'symbol' || node.kind === 'here') && valueAt(site, node)?.labels,
  );
}

/** The bytes of some text at an address, without any delay slots that the assembler would add. */
export function encodeAt({ encoder, scope }: Site, text: string, here: number): number[] | undefined {
  const bytes = encoder.tryEncode(text, { ...scope, here });
  return Array.isArray(bytes) ? bytes : undefined;
}

/** The lines of a pseudo-instruction with its operands put in, if they mean the same anywhere and in any layout. */
function linesOf(site: Site, text: string, { form, given }: Candidate): string[] | undefined {
  if (!isPseudo(form) || form.expansion.some((line) => HERE.test(line))) return undefined;
  const condition = form.when?.replace(/%isaddress\(\w+\)/gi, '') ?? '';
  const decidesForm = ({ operand: { name, type }, expression }: Argument): boolean =>
    mentionsAddress(site, expression) &&
    (condition.split(/\W+/).includes(name) ||
      (type.kind === 'number' && type.width < site.encoder.syntax.wordSize));
  if (given.some(decidesForm)) return undefined;
  const textOf = ({ operand: { type }, expression, span }: Argument): string | undefined => {
    if (type.kind === 'name')
      return site.encoder.forms.spelling(type.set, Number(valueAt(site, expression)?.number));
    const written = text.slice(span.start, span.end).trim() || '0';
    return /^[\w.$]+$/.test(written) ? written : `(${written})`;
  };
  const texts = new Map(given.map((argument) => [argument.operand.name, textOf(argument)]));
  return form.expansion.map((line) => fillPattern(line, (name) => texts.get(name)));
}

/** A statement as single instructions, as far as those give the very same bytes. */
export function expand(
  site: Site,
  whole: Encoded,
  here: number,
  isSingle: (bytes: readonly number[]) => boolean,
): Encoded[] {
  if (isSingle(whole.bytes) || HERE.test(whole.text)) return [whole];
  for (const candidate of site.encoder.forms.candidates(whole.text)) {
    const parts: Encoded[] = [];
    const length = (): number => parts.reduce((sum, { bytes }) => sum + bytes.length, 0);
    const lines = linesOf(site, whole.text, candidate) ?? [];
    for (const text of lines) parts.push({ text, bytes: encodeAt(site, text, here + length()) ?? [NaN] });
    if (parts.flatMap(({ bytes }) => bytes).join() !== whole.bytes.join()) continue;
    let next = here;
    return parts.flatMap((part) =>
      expand(site, part, (next += part.bytes.length) - part.bytes.length, isSingle),
    );
  }
  return [whole];
}
