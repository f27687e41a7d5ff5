import type { ProgramImage, ProgramTarget } from '../image.js';
import { LIMITS, mebibytes } from '../limits.js';
import { addJoin } from './bundling.js';
import { Dialect } from './dialect.js';
import { assign, DIRECTIVE_NAMES, findDirective, UNSUPPORTED } from './directives.js';
import { emitImage } from './emit.js';
import { fail, quote, suggest } from './errors.js';
import { Expander, EXPANDER_NAMES, TOO_MANY_STATEMENTS } from './expander.js';
import { addInstruction } from './instructions.js';
import { LABEL, Layout } from './layout.js';
import { Problems } from './problems.js';
import { JOIN, openStatement, splitStatements, type Statement } from './statements.js';

function addStatement(layout: Layout, statement: Statement, macros: ReadonlyMap<string, unknown>): void {
  if (statement.isLabel) return layout.define(statement.text, statement, LABEL);
  if (statement.text === JOIN && layout.target.syntax.bundles) return addJoin(layout, statement);
  const { head, cursor } = openStatement(statement);
  const span = cursor.spanFrom(0);
  const isMnemonic = layout.encoder.forms.has(head);
  const takesEquals = isMnemonic && layout.encoder.forms.startsWith(head, '=');
  if (head && cursor.peek() === '=' && !takesEquals)
    return assign(layout, statement, statement.text.slice(0, span.end));
  if (isMnemonic || !head.startsWith('.')) return addInstruction(layout, statement, macros);
  const directive = findDirective(head, layout);
  if (directive) return directive(layout, statement, cursor);
  if (UNSUPPORTED.has(head)) fail(`the directive ${quote(head)} is not supported`, span);
  fail(`unknown directive ${quote(head)}`, span, () =>
    suggest(head, [...DIRECTIVE_NAMES, ...EXPANDER_NAMES]),
  );
}

/** GNU tools run a `.S` file through the C preprocessor. Taking its lines for comments would change the program. */
function checkPreprocessor(source: string, problems: Problems): void {
  const found = /^#(include *["<]|define +\w|ifn?def +\w+$|endif$)/m.exec(source);
  if (!found) return;
  problems.reportAt(found.index, found[0].search(/[^#a-z]|$/), {
    message: 'this line is for the C preprocessor, which the assembler does not run',
    hint: () => "run it first ('cpp -P'), or use .equ, .macro and .if",
    fatal: true,
  });
}

function readStatements(source: string, dialect: Dialect, problems: Problems): Statement[] {
  if (source.length > LIMITS.sourceCharacters) {
    problems.reportAt(0, 1, {
      message: `the source is larger than ${mebibytes(LIMITS.sourceCharacters)}`,
      fatal: true,
    });
  }
  const { statements, stop } = splitStatements(source, dialect);
  if (stop) problems.reportAt(stop.offset, 2, { message: stop.message, fatal: true });
  if (statements.length > LIMITS.statements) {
    problems.report(statements[LIMITS.statements], { message: TOO_MANY_STATEMENTS, fatal: true });
  }
  return statements;
}

/** Assembles a program, and tells `onStatement` of each statement that is left after macros, before it is laid out. */
export function layOut(
  source: string,
  target: ProgramTarget,
  file: string,
  onStatement?: (statement: Statement, layout: Layout) => void,
): { layout: Layout; image: ProgramImage } {
  const text = source.replace(/^\ufeff/, '').replace(/\r\n?/g, '\n');
  const problems = new Problems(text, file);
  if (file.endsWith('.S')) checkPreprocessor(text, problems);
  const dialect = new Dialect(target.syntax);
  const layout = new Layout(target, problems);
  const expander: Expander = new Expander(layout, dialect, (each) => {
    onStatement?.(each, layout);
    addStatement(layout, each, expander.macros);
  });
  expander.run(readStatements(text, dialect, problems));
  layout.settle();
  const image = emitImage(layout);
  problems.throwIfAny();
  return { layout, image };
}

/** Assembles a whole program. Throws an `AssemblyError` with every independent mistake. */
export function assemble(source: string, target: ProgramTarget, file = '<input>'): ProgramImage {
  return layOut(source, target, file).image;
}
