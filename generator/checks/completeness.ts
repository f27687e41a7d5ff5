import type { Diagnostics } from '../adl/diagnostics.js';
import type { Elaboration } from '../model/elaborate.js';
import { groupBy } from '../model/group-by.js';
import type { InstructionSet, RegisterFile } from '../model/isa/types.js';
import type { Route } from '../model/pipeline/layout.js';
import type { DataPath, Structure } from '../model/pipeline/paths.js';
import { missingConnections, provides } from '../model/pipeline/routes.js';
import type { Unit } from '../model/pipeline/structure.js';
import { outlineOf } from '../model/wide/outline.js';
import { listed, namesOf, pathThrough } from './wording.js';

/** The unit of a route that may read its registers in a wide pipeline. */
function wideReaderOn(route: Route, structure: Structure): Unit {
  return route.find(({ kind }) => kind === 'IssueUnit') ?? outlineOf(structure).issuing;
}

/** What a route cannot do for want of a path that lies elsewhere, and the remedy. */
function explain(
  { use, file, unit }: DataPath,
  route: Route,
  structure: Structure,
  { pc, memories }: InstructionSet,
): { verb: string; hint: string } {
  const { declaredLayout, decodeUnit, isWide } = structure;
  const [last, join] = declaredLayout.branchOf(route).slice(-2);
  const end = route.at(-1)!;
  const store = file?.name ?? (use === 'jump' ? pc.name : memories[0].name);
  const verb = `${use === 'read' ? 'read' : use === 'access' ? 'reach' : 'write'} ${store}`;
  const reroute = `let (opcodes …) send these operations through ${unit.name}`;
  const add = (edge: string) => ({ verb, hint: `add ${edge} to dtpaths` });
  const replace = (edge: string) => ({ verb, hint: `write ${edge} in its place, or ${reroute}` });
  if (use === 'jump') return add(`(${last.name} ${store})`);
  if (use === 'access')
    return isWide && join === end ? { verb, hint: reroute } : replace(`(${join.name} ${store})`);
  if (!isWide)
    return use === 'write' ? add(`(${last.name} ${store})`) : replace(`(${store} ${decodeUnit.name})`);
  if (use === 'write') return { verb, hint: `write (${end.name} ${store}) in its place` };
  const reader = wideReaderOn(route, structure);
  const edge = `(${store} ${reader.name})`;
  return reader.kind === 'IssueUnit' ? add(edge) : { verb, hint: `write ${edge} in its place` };
}

/** The hint for a file that no unit of a wide pipeline reads, where only certain units may. */
function hintToRead(file: RegisterFile, structure: Structure): string {
  const routes = [...structure.routes].flatMap(([operation, [route]]) =>
    missingConnections(operation, route, []).some((one) => one.use === 'read' && one.file === file)
      ? [route]
      : [],
  );
  const edges = new Set(routes.map((route) => `(${file.name} ${wideReaderOn(route, structure).name})`));
  return `add ${[...edges].join(' ')} to dtpaths`;
}

/** Completeness: an operation's route must have the connections that it needs, in the order in which it needs them. */
export function checkCompleteness({ isa, structure }: Elaboration, diagnostics: Diagnostics): void {
  if (!isa || !structure) return;
  const { declaredLayout: layout, declaredDataPaths } = structure;
  const gaps = [...structure.routes].flatMap(([operation, [route]]) =>
    missingConnections(operation, route, declaredDataPaths).flatMap((connection) => {
      const elsewhere = declaredDataPaths.find((path) => provides(path, connection));
      return elsewhere ? [{ operation, route, elsewhere }] : [];
    }),
  );

  // Planning has stopped at the first fault of each operation. Where that is a gap, more can be said here.
  const planned = new Set(isa.operations.map(({ span }) => span));
  const explained = new Set(gaps.map(({ operation }) => operation.span));
  diagnostics.revise(({ code, related, message }) => {
    if (code !== 'path' || !related || !planned.has(related.span)) return undefined;
    if (explained.has(related.span)) return 'withdraw';
    const unread = structure.isWide && isa.files.find(({ name }) => message === `no unit reads ${name}`);
    return { check: 'completeness', ...(unread && { hint: hintToRead(unread, structure) }) };
  });

  const onOneRoute = groupBy(gaps, ({ route }) => route);
  for (const group of onOneRoute.flatMap((some) => groupBy(some, ({ elsewhere }) => elsewhere))) {
    const [{ operation, route, elsewhere }] = group;
    const { verb, hint } = explain(elsewhere, route, structure, isa);
    const which = listed(group.map((gap) => gap.operation.opcode));
    const message = `${which} cannot ${verb}: ${pathThrough(layout, route)} misses ${elsewhere.unit.name}`;
    diagnostics.error('path', elsewhere.span, message, {
      hint,
      related: { message: `${operation.name} takes that path`, span: operation.span },
      path: namesOf(layout.branchOf(route)),
      check: 'completeness',
    });
  }
}
