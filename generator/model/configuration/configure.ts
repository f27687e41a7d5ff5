import { AlreadyReported, Diagnostics, Mistake } from '../../adl/diagnostics.js';
import { parseSpec, type SyntaxTree } from '../../adl/parse.js';
import type { Node } from '../../adl/reader.js';
import type { SourceFile } from '../../adl/source.js';
import { computed, Context, type Overrides } from '../context.js';
import { withPathsSetApart } from '../pipeline/read-layout.js';
import { applySwitches } from './switches.js';

/** A spec as some settings make it. */
export interface Configured {
  readonly tree: SyntaxTree;
  /** The settings of parameters. */
  readonly overrides: Overrides;
  /** The others, which have added to the tree or taken from it. */
  readonly switches: Readonly<Record<string, string>>;
}

/** The parameters of a tree. Their own mistakes are left for elaboration to report. */
export function paramsOf(tree: SyntaxTree, settings: Overrides): Context | undefined {
  const ignored = new Diagnostics();
  return ignored.withinLimits(() => new Context(tree, ignored, settings));
}

function holds(condition: Node, earlier: SyntaxTree, settings: Overrides): boolean {
  const context = paramsOf(earlier, settings);
  if (!context) throw new AlreadyReported();
  try {
    return computed(condition, context.params) !== 0n;
  } catch (error) {
    if (!(error instanceof Mistake) || error.code !== 'unknown-name') throw error;
    if (error.details.hint?.startsWith('did you mean')) throw error;
    throw new Mistake(error.code, error.span, error.message, {
      hint: 'a condition can use only the parameters that are declared before it',
    });
  }
}

export function configure(source: SourceFile, settings: Overrides, diagnostics: Diagnostics): Configured {
  const tree = parseSpec(source, diagnostics, ({ condition, then, otherwise }, earlier) =>
    holds(condition, earlier, settings) ? then : otherwise,
  );
  return applySwitches(withPathsSetApart(tree), settings);
}
