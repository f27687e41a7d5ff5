import { UsageError } from '../../adl/errors.js';
import { pairsIn, wordsOf, type Form } from '../../adl/forms.js';
import type { SyntaxTree } from '../../adl/parse.js';
import type { Atom, Node } from '../../adl/reader.js';
import { suggestion } from '../../adl/spelling.js';
import type { Overrides } from '../context.js';
import type { Configured } from './configure.js';
import { partsOf, without, type Part } from './parts.js';
import { spelt } from './truths.js';

/** Whether a setting's name has the form of a switch. A parameter of that name comes first. */
export function isSwitch(name: string): boolean {
  return /^(has|bypass)\./.test(name);
}

export function answerOf(name: string, value: string | number): boolean {
  const answer = spelt(value);
  if (answer !== '0' && answer !== '1') throw new UsageError(`--set ${name}=${value}: expected yes or no`);
  return answer === '1';
}

function bypassName(pair: Node): string {
  return ['bypass', ...wordsOf([pair])].join('.');
}

function pairsOfUnits(parts: readonly Part[]): Map<string, readonly [Atom, Atom]> {
  const units = parts.filter(({ kind }) => kind === 'unit').map(({ name }) => name);
  return new Map(
    units.flatMap((from) => units.map((to) => [`bypass.${from.text}.${to.text}`, [from, to]] as const)),
  );
}

/** Each switch that a tree has, and how it stands unless it is set. */
export function switchesOf(tree: SyntaxTree): Map<string, boolean> {
  const parts = partsOf(tree);
  const listed = new Set(
    tree.forms.flatMap(({ keyword, args }) =>
      keyword === 'bypass' ? args.flatMap(pairsIn).map(bypassName) : [],
    ),
  );
  return new Map([
    ...parts.map(({ name }) => [`has.${name.text}`, true] as const),
    ...[...pairsOfUnits(parts).keys()].map((name) => [name, listed.has(name)] as const),
  ]);
}

export function unknownSwitch(name: string, known: Iterable<string>): string {
  const what = name.startsWith('has.')
    ? 'unit, path or component of that name'
    : 'such pair of units; write bypass.FROM.TO';
  const hint = suggestion(name, known);
  return `the spec has no ${what}${hint ? `; ${hint}` : ''}`;
}

function withoutBypass(form: Form, name: string): Form {
  if (form.keyword !== 'bypass') return form;
  return { ...form, args: form.args.flatMap(pairsIn).filter((pair) => bypassName(pair) !== name) };
}

/** It has no text of its own, so what is said of it points at its first unit. */
function bypassForm([from, to]: readonly [Atom, Atom]): Form {
  const { span } = from;
  const pair: Node = { kind: 'list', items: [from, to], span };
  return { head: { kind: 'atom', text: 'bypass', span }, keyword: 'bypass', args: [pair], span };
}

/** Carries out the settings `has.NAME` and `bypass.FROM.TO`, which any spec takes. */
export function applySwitches(tree: SyntaxTree, settings: Overrides): Configured {
  const params = tree.forms.flatMap(({ keyword, args }) =>
    keyword === 'param' ? wordsOf(args.slice(0, 1)) : [],
  );
  const names = Object.keys(settings).filter((name) => isSwitch(name) && !params.includes(name));
  if (names.length === 0) return { tree, overrides: settings, switches: {} };

  const [parts, usual] = [partsOf(tree), switchesOf(tree)];
  const unknown = names.find((name) => !usual.has(name));
  if (unknown !== undefined && tree.whole && tree.lostWords.length === 0)
    throw new UsageError(`--set ${unknown}: ${unknownSwitch(unknown, usual.keys())}`);
  const turned = names.filter((name) => usual.get(name) === !answerOf(name, settings[name])).sort();
  const pairs = pairsOfUnits(parts);
  let { forms } = tree;
  // Bypasses sort first, so a unit that goes takes those that were added with it.
  for (const name of turned) {
    const pair = pairs.get(name);
    if (!pair) forms = without(forms, name.slice('has.'.length), parts);
    else if (usual.get(name)) forms = forms.map((form) => withoutBypass(form, name));
    else forms = [...forms, bypassForm(pair)];
  }
  return {
    tree: { ...tree, forms },
    overrides: Object.fromEntries(Object.entries(settings).filter(([name]) => !names.includes(name))),
    switches: Object.fromEntries(turned.map((name) => [name, usual.get(name) ? 'no' : 'yes'])),
  };
}
