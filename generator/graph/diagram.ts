import type { Diagnostic } from '../adl/diagnostics.js';
import { isKeyword, pairsIn, type Form } from '../adl/forms.js';
import type { SyntaxTree } from '../adl/parse.js';
import type { Atom, List, Node } from '../adl/reader.js';
import { placeOf, spanText, type Span } from '../adl/source.js';
import { ownKeywords } from '../model/memory/own-primitives.js';
import { PRIMITIVES } from '../model/memory/primitives.js';
import { UNIT_KEYWORDS } from '../model/pipeline/structure.js';
import { pipelineLinks } from './links.js';

interface Marked {
  /** Positions in the list of diagnostics of those that point here. */
  readonly marks: readonly number[];
}

export interface DiagramNode extends Marked {
  readonly name: string;
  /** `unknown`: a path names it, but nothing declares it. */
  readonly kind: 'unit' | 'storage' | 'control' | 'unknown';
  /** Its keyword, then its attributes as the spec writes them. */
  readonly details: readonly string[];
}

export interface DiagramEdge extends Marked {
  readonly kind: 'pipeline' | 'data' | 'port' | 'bypass' | 'control';
  readonly from: string;
  readonly to: string;
}

export interface Diagram {
  readonly nodes: readonly DiagramNode[];
  readonly edges: readonly DiagramEdge[];
}

const UNITS = [...UNIT_KEYWORDS, 'CPunit'].map((keyword) => keyword.toLowerCase());
const COMPONENTS = PRIMITIVES.map(({ keyword }) => keyword.toLowerCase()).filter(
  (keyword) => !UNITS.includes(keyword),
);
const STORAGE = ['registerfile', 'register', 'pc', 'predictor'];
const SHOWN_ATTRIBUTES = [
  'timing',
  'opcodes',
  'size',
  'width',
  'latency',
  'ports',
  'linesize',
  'associativity',
  'entries',
  'kind',
];

function atoms(nodes: readonly Node[]): Atom[] {
  return nodes.filter((node) => node.kind === 'atom');
}

function listsOf(nodes: readonly Node[], keywords: readonly string[]): List[] {
  return nodes.flatMap((node) =>
    node.kind === 'list' && keywords.some((word) => isKeyword(node.items[0], word)) ? [node] : [],
  );
}

/** The attributes that matter in a picture. Of an interrupt, the name is enough. */
function detailsOf(attributes: readonly Node[]): string[] {
  const stated = listsOf(attributes, SHOWN_ATTRIBUTES)
    .map(({ span }) => spanText(span).replace(/#.*/g, '').replace(/\s+/g, ' ').slice(1, -1))
    .filter((text) => !/^opcodes all$/i.test(text));
  const interrupts = listsOf(attributes, ['interrupt']).flatMap(({ items }) => atoms(items.slice(1, 2)));
  return [...stated, ...interrupts.map(({ text }) => `interrupt ${text}`)];
}

/** The diagram is drawn from the forms, not from the machine, so that a spec with mistakes has one too. */
export function diagramOf(tree: SyntaxTree, diagnostics: readonly Diagnostic[]): Diagram {
  const { forms } = tree;
  const components = [...COMPONENTS, ...ownKeywords(tree).map((keyword) => keyword.toLowerCase())];
  const marksIn = (span: Span): number[] => {
    if (diagnostics.length === 0) return [];
    const [start, end] = [placeOf(span), placeOf({ ...span, start: span.end })];
    return diagnostics.flatMap(({ place, related, alsoAt = [] }, number) => {
      const isInside = ({ file, line, column }: Diagnostic['place']): boolean =>
        file === start.file &&
        (line - start.line || column - start.column) >= 0 &&
        (line - end.line || column - end.column) < 0;
      return [place, ...alsoAt, ...(related ? [related.place] : [])].some(isInside) ? [number] : [];
    });
  };
  const withKeyword = (...keywords: string[]): Form[] =>
    forms.filter(({ keyword }) => keywords.includes(keyword));

  const nodes = new Map<string, DiagramNode>();
  for (const { keyword, head, args, span } of withKeyword(
    ...UNITS,
    ...STORAGE,
    ...components,
    'controlunit',
  )) {
    const name = args.at(0);
    if (name?.kind !== 'atom') continue;
    const marks = [...(nodes.get(name.text)?.marks ?? []), ...marksIn(span)];
    nodes.set(name.text, {
      name: name.text,
      kind: UNITS.includes(keyword) ? 'unit' : keyword === 'controlunit' ? 'control' : 'storage',
      details: [head.text, ...detailsOf(args.slice(1))],
      marks,
    });
  }
  const use = ({ text, span }: Atom): string => {
    if (!nodes.has(text)) nodes.set(text, { name: text, kind: 'unknown', details: [], marks: marksIn(span) });
    return text;
  };

  const { units, links } = pipelineLinks(forms);
  units.forEach(use);
  const pipeline = links.map(({ from, to, span }): DiagramEdge => {
    const pointing = span ? marksIn(span) : [];
    const marks = diagnostics.flatMap(({ path = [] }, number) =>
      pointing.includes(number) || path.some((unit, at) => unit === from && path[at + 1] === to)
        ? [number]
        : [],
    );
    return { kind: 'pipeline', from, to, marks };
  });

  // The ControlUnit hears of the exceptions that units raise.
  const [controller] = [...nodes.values()].filter(({ kind }) => kind === 'control');
  const raising = withKeyword(...UNITS).flatMap(({ args: [name, ...attributes] }): DiagramEdge[] => {
    const [raises] = listsOf(attributes, ['exceptions']);
    if (!controller || !raises || name.kind !== 'atom') return [];
    return [{ kind: 'control', from: name.text, to: controller.name, marks: marksIn(raises.span) }];
  });

  const memories = withKeyword(...components).flatMap(({ args }) =>
    atoms(args.slice(0, 1)).map(({ text }) => text),
  );
  const paths = withKeyword('dtpaths', 'bypass').flatMap(({ keyword, args }) =>
    (keyword === 'bypass' ? args.flatMap(pairsIn) : args).flatMap((pair): DiagramEdge[] => {
      const ends = pair.kind === 'list' ? atoms(pair.items.slice(0, 2)) : [];
      if (ends.length < 2) return [];
      const [from, to] = ends.map(use);
      const kind =
        keyword === 'bypass' ? 'bypass' : memories.includes(from) || memories.includes(to) ? 'port' : 'data';
      return [{ kind, from, to, marks: marksIn(pair.span) }];
    }),
  );
  return { nodes: [...nodes.values()], edges: [...pipeline, ...paths, ...raising] };
}
