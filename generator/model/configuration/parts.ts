import { pairsIn, wordsOf, type Form } from '../../adl/forms.js';
import type { SyntaxTree } from '../../adl/parse.js';
import type { Atom, List, Node } from '../../adl/reader.js';
import { ownKeywords } from '../memory/own-primitives.js';
import { PRIMITIVES } from '../memory/primitives.js';
import { isPathForm } from '../pipeline/read-layout.js';
import { UNIT_KEYWORDS } from '../pipeline/structure.js';

/** Something that a spec can do without. Requests end at a `store`, and pass through a `link`. */
export interface Part {
  readonly name: Atom;
  readonly kind: 'unit' | 'path' | 'store' | 'link';
  readonly form: Form;
}

const STORES = ['SRAM', 'DRAM', 'Console', 'Timer', 'LocalMemory', 'Predictor'];

export function partsOf(tree: SyntaxTree): Part[] {
  const among = (keywords: readonly string[], { keyword }: Form): boolean =>
    keywords.some((known) => known.toLowerCase() === keyword);
  const links = [...PRIMITIVES.map(({ keyword }) => keyword), ...ownKeywords(tree)];
  return tree.forms.flatMap((form): Part[] => {
    if (isPathForm(form)) return [{ name: form.head, kind: 'path', form }];
    const name = form.args.at(0);
    if (name?.kind !== 'atom') return [];
    if (among(UNIT_KEYWORDS, form)) return [{ name, kind: 'unit', form }];
    if (among(STORES, form)) return [{ name, kind: 'store', form }];
    return among(links, form) ? [{ name, kind: 'link', form }] : [];
  });
}

/** The members of `(pipeline …)` or `(parallel …)` that stay. A path with none goes too. */
function keptMembers(members: readonly Node[], name: string): Node[] {
  return members.flatMap((node): Node[] => {
    if (node.kind !== 'list') return node.text === name ? [] : [node];
    const kept = keptMembers(node.items.slice(1), name);
    return kept.length > 0 ? [{ ...node, items: [node.items[0], ...kept] }] : [];
  });
}

function endsOf(edge: Node): string[] {
  return edge.kind === 'list' ? wordsOf(edge.items.slice(0, 2)) : [];
}

/** The paths that lead from all that asked a link to all that it asked. */
function pathsAround(name: string, edges: readonly Node[], parts: readonly Part[]): List[] {
  const sides = edges.flatMap((edge) => {
    const at = endsOf(edge).indexOf(name);
    if (edge.kind !== 'list' || at < 0 || edge.items.length < 2) return [];
    const other = edge.items[1 - at];
    const kind = parts.find((part) => part.name.text === wordsOf([other])[0])?.kind;
    // A path that ends in a unit or a store may stand either way round.
    return [{ edge, other, asks: kind === 'unit' || (kind !== 'store' && at === 1) }];
  });
  return sides
    .filter(({ asks }) => asks)
    .flatMap((above) =>
      sides
        .filter(({ asks }) => !asks)
        .map((below) => {
          const ranged = above.edge.items.length > 2 ? above.edge : below.edge;
          return { ...above.edge, items: [above.other, below.other, ...ranged.items.slice(2)] };
        }),
    );
}

function withoutEdges(forms: readonly Form[], { name, kind }: Part, parts: readonly Part[]): Form[] {
  const lists = forms.filter(({ keyword }) => keyword === 'dtpaths');
  const edges = lists.flatMap(({ args }) => args);
  const added = kind === 'link' ? pathsAround(name.text, edges, parts) : [];
  // A path that went around the link, as for an uncached range, is now the same as the way through.
  const key = (edge: Node): string => endsOf(edge).sort().join(' ');
  const stays = (edge: Node): boolean =>
    !endsOf(edge).includes(name.text) && !added.some((path) => key(path) === key(edge));
  return forms.map((form) => {
    if (form.keyword === 'bypass') return { ...form, args: form.args.flatMap(pairsIn).filter(stays) };
    if (form.keyword !== 'dtpaths') return form;
    return { ...form, args: [...form.args.filter(stays), ...(form === lists.at(-1) ? added : [])] };
  });
}

/** A spec's forms less one part: its declaration, its place in the pipeline, its paths and its bypasses. */
export function without(forms: readonly Form[], name: string, parts: readonly Part[]): readonly Form[] {
  const part = parts.find((one) => one.name.text === name);
  const declaration = forms.find(({ head }) => head === part?.form.head);
  if (!part || !declaration) return forms;
  const alsoGone = part.kind === 'path' ? wordsOf(declaration.args) : [];
  const rest = withoutEdges(forms, part, parts).flatMap((form) => {
    if (form.head === declaration.head) return [];
    if (form.keyword !== 'pipeline' && !isPathForm(form)) return [form];
    const args = keptMembers(form.args, name);
    if (args.length === 0 && isPathForm(form)) alsoGone.push(form.head.text);
    return [{ ...form, args }];
  });
  return alsoGone.reduce<readonly Form[]>((kept, other) => without(kept, other, parts), rest);
}
