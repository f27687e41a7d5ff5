import { basename } from 'node:path';
import type { Diagnostic } from '../adl/diagnostics.js';
import { examineSpec, type SpecOptions } from '../checks/check.js';
import { templatesOf } from '../targets/templates.js';
import { diagramOf, type Diagram } from './diagram.js';

export interface GraphOptions extends SpecOptions {
  /** `svg` by default. */
  readonly format?: 'svg' | 'dot';
}

export interface Graph extends Diagram {
  readonly text: string;
  readonly diagnostics: readonly Diagnostic[];
}

const LONGEST_LINE = 160;
const MOST_NOTES = 20;

/** Lines as one DOT string. Graphviz reads backslashes and entities in labels, so both are escaped. */
function quoted(lines: readonly string[], lineEnd = '\\n'): string {
  const escaped = lines.map((line) =>
    [...line]
      .slice(0, LONGEST_LINE)
      .join('')
      .replace(/\p{C}/gu, ' ')
      .replaceAll('&', '&amp;')
      .replace(/["\\]/g, '\\$&'),
  );
  return `"${escaped.join(lineEnd)}${lineEnd === '\\l' ? lineEnd : ''}"`;
}

function dotOf({ nodes, edges }: Diagram, diagnostics: readonly Diagnostic[], title: string): string {
  const idOf = (name: string): string => `n${nodes.findIndex((node) => node.name === name)}`;
  const marking = (marks: readonly number[]) =>
    marks.length > 0 && {
      numbers: quoted([marks.map((mark) => `[${mark + 1}]`).join(' ')]),
      color: marks.some((mark) => diagnostics[mark].severity === 'error') ? 'red3' : 'darkorange2',
    };
  const notes = diagnostics
    .slice(0, MOST_NOTES)
    .map(
      ({ severity, message, place }, number) =>
        `[${number + 1}] ${basename(place.file)}:${place.line}: ${severity}: ${message}`,
    );
  if (diagnostics.length > MOST_NOTES) notes.push(`and ${diagnostics.length - MOST_NOTES} more`);
  // Only the pipeline decides the rows. Storage stands beside the last unit that it feeds, or else that feeds it.
  const beside = nodes
    .filter(({ kind }) => kind !== 'unit')
    .flatMap(({ name }) => {
      const isLoose = !edges.some(
        ({ kind, from, to }) => kind === 'pipeline' && (from === name || to === name),
      );
      const unit =
        edges.findLast(({ from }) => from === name)?.to ?? edges.findLast(({ to }) => to === name)?.from;
      return isLoose && unit !== undefined ? [{ store: idOf(name), unit: idOf(unit) }] : [];
    });
  return templatesOf('graph')('diagram.dot', {
    beside,
    label: quoted([title, ...notes], '\\l'),
    nodes: nodes.map(({ name, kind, details, marks }) => ({
      id: idOf(name),
      [kind]: true,
      label: quoted([name, ...details]),
      marked: marking(marks),
    })),
    edges: edges.map(({ kind, from, to, marks }) => ({
      from: idOf(from),
      to: idOf(to),
      [kind]: true,
      marked: marking(marks),
    })),
  });
}

/** Draws a spec's units, storage, paths and bypasses, and marks what its diagnostics point at. */
export async function drawSpec(
  path: string,
  { format = 'svg', ...options }: GraphOptions = {},
): Promise<Graph> {
  const { tree, diagnostics } = examineSpec(path, options);
  const diagram = tree ? diagramOf(tree, diagnostics) : { nodes: [], edges: [] };
  const dot = dotOf(diagram, diagnostics, basename(path));
  if (format === 'dot') return { ...diagram, text: dot, diagnostics };
  const graphviz = await (await import('@viz-js/viz')).instance();
  return { ...diagram, text: graphviz.renderString(dot, { format: 'svg' }), diagnostics };
}
