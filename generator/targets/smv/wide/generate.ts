import { groupBy } from '../../../model/group-by.js';
import type { Machine } from '../../../model/machine.js';
import { commentText } from '../../names.js';
import { aligned, banner, templatesOf } from '../../templates.js';
import { wrapped } from '../../wrapped.js';
import { OBSERVER } from '../symbols.js';
import { tidied } from '../tidy.js';
import { controlOf, type Signal } from './control.js';
import { WIDE_NAMES, WideObserverView } from './observer-view.js';
import { fileView, ScopeView, tableView } from './scope-view.js';
import { WideSymbols } from './symbols.js';

/** The model of a wide pipeline: its text, and how its names relate to the machine. */
export interface WideSmvModel {
  readonly text: string;
  readonly symbols: WideSymbols;
}

/** What each unit holds, as the spec says it. */
function sizesOf({ pipeline: { units } }: Machine): { name: string; sizes: string }[] {
  const rows = units.flatMap(({ name, capacity, buffer, stations, queue, renames, buses }) => {
    const given = Object.entries({
      capacity: capacity > 1 && capacity,
      buffer,
      stations,
      queue,
      renames,
      buses,
    });
    const sizes = given.flatMap(([attribute, size]) => (size ? `${attribute} ${size}` : []));
    return sizes.length > 0 ? [{ name: commentText(name), sizes: sizes.join(', ') }] : [];
  });
  return aligned(rows, 'name');
}

/** The signals of each scope, its registers last. */
function scopeViews(symbols: WideSymbols) {
  const { control, machine } = symbols;
  const { scopes } = machine.pipeline.wide!;
  const positions = new Map(control.watch.netlist.blocks.map((block, at) => [block, at]));
  const rank = ({ logic, block }: Signal): number =>
    (logic.kind === 'register' ? positions.size : 0) + (positions.get(block!) ?? 0);
  const place = ([{ net }]: readonly Signal[]): number => scopes.findIndex(({ name }) => name === net.scope);
  return groupBy(control.signals.values(), ({ net }) => net.scope)
    .sort((a, b) => place(a) - place(b))
    .map((signals) => {
      const [{ net }] = signals;
      const view = new ScopeView(symbols, net.scope);
      return {
        title: commentText(scopes[place(signals)]?.title ?? `${net.scope}.`),
        instance: symbols.instance(net.scope),
        signals: signals.sort((a, b) => rank(a) - rank(b)).map((signal) => view.signal(signal)),
      };
    });
}

export function wideSmvModel(machine: Machine): WideSmvModel {
  const control = controlOf(machine);
  const symbols = new WideSymbols(control, WIDE_NAMES);
  const { files } = machine.isa;
  const modules = {
    scopes: scopeViews(symbols),
    tables: [...control.tables.keys()].flatMap((table) =>
      files.includes(table) ? [] : tableView(symbols, table),
    ),
    files: files.map((file) => fileView(symbols, file)),
    observers: [{ instance: OBSERVER, ...new WideObserverView(symbols).view() }],
  };
  const withParameters = (view: { instance: string }): object => {
    const lines = wrapped(symbols.parameters(view.instance));
    return { ...view, parameters: lines[0] && `(${lines.join('\n    ')})` };
  };
  const text = templatesOf('smv', machine.templates)('wide/model.smv', {
    banner: banner(machine),
    sizes: sizesOf(machine),
    classes: aligned(
      symbols.classes.map((actions) => ({
        name: symbols.classOf(actions[0]),
        members: commentText(actions.map(({ name }) => name).join(' ')),
      })),
      'name',
    ),
    scopes: modules.scopes.map(withParameters),
    tables: modules.tables.map(withParameters),
    files: modules.files.map(withParameters),
    observer: withParameters(modules.observers[0]),
  });
  return { text: tidied(text), symbols };
}
