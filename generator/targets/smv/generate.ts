import type { Expr, Ref } from '../../model/expr/expr.js';
import type { Action, RegisterFile } from '../../model/isa/types.js';
import type { Machine } from '../../model/machine.js';
import type { Net } from '../../model/netlist/netlist.js';
import { snakeCase } from '../names.js';
import { aligned, banner, templatesOf, type FileTree } from '../templates.js';
import { abstractPipeline } from './abstraction.js';
import { OBSERVER_NAMES, ObserverView } from './observer-view.js';
import { OBSERVER, Symbols } from './symbols.js';
import { tidied } from './tidy.js';
import { fileView, UnitView, type Input } from './unit-view.js';
import { wideSmvModel } from './wide/generate.js';

/** A model's text, and how its names relate to the machine, for replaying a run through it. */
export interface SmvModel {
  readonly text: string;
  /** For writing further conditions on the model. */
  readonly symbols: Symbols;
  readonly nets: ReadonlyMap<Ref, Net & { readonly name: string }>;
  readonly inputs: readonly Input[];
  readonly oracles: readonly { readonly name: string; readonly sides: readonly Expr[] }[];
  /** The input that has the observer follow the operation being fetched. */
  readonly markInput: string;
  readonly trackedNumbers: ReadonlyMap<RegisterFile, string>;
  readonly classOf: (action: Action, unit: string) => string;
}

export function smvModel(machine: Machine): SmvModel {
  const { decodeUnit } = machine.pipeline;
  const model = abstractPipeline(machine);
  const symbols = new Symbols(machine, model, OBSERVER_NAMES);
  const units = machine.pipeline.units.map((unit) => new UnitView(symbols, unit));
  const views = units.map((unit) => unit.view());
  const observer = new ObserverView(symbols).view();
  const files = machine.isa.files.map((file) => fileView(symbols, file));
  const unitViews = views.map((view) => ({ ...view, oracles: symbols.oracles.get(view.instance) }));
  const text = templatesOf('smv', machine.templates)('model.smv', {
    banner: banner(machine),
    classes: aligned(
      model.classes.get(decodeUnit.name)!.map((actions) => ({
        name: symbols.classOf(actions[0], decodeUnit.name),
        members: actions.map(({ name }) => name).join(' '),
      })),
      'name',
    ),
    instances: symbols.order.map(({ position }) => unitViews[position]),
    units: unitViews,
    hasForks: machine.pipeline.layout.pathCount > 1,
    observer,
    files,
  });
  return {
    text: tidied(text),
    symbols,
    nets: new Map([...model.nets].map(([net, facts]) => [net, { ...facts, name: symbols.net(net, '') }])),
    inputs: units.flatMap(({ inputs }) => inputs),
    oracles: [...symbols.oracles].flatMap(([instance, oracles]) =>
      oracles.map(({ name, sides }) => ({ name: `${instance}.${name}`, sides })),
    ),
    markInput: `${OBSERVER}.mark_now`,
    trackedNumbers: new Map(
      [...symbols.numberedFiles].map((file) => [file, `${symbols.file(file)}.tracked_number`]),
    ),
    classOf: (action, unit) => symbols.classOf(action, unit),
  };
}

export function generateSmv(machine: Machine): FileTree {
  const { text } = machine.pipeline.wide ? wideSmvModel(machine) : smvModel(machine);
  return new Map([[`${snakeCase(machine.isa.name)}.smv`, text]]);
}
