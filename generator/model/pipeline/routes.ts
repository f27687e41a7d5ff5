import { groupBy } from '../group-by.js';
import { usesDataPort } from '../isa/accesses.js';
import { restarts } from '../isa/effects.js';
import { actionsOf } from '../isa/steps.js';
import type { Operation } from '../isa/types.js';
import { Layout, type Route } from './layout.js';
import type { DataPath } from './paths.js';
import { cyclesIn, type Unit } from './structure.js';

export function takes({ opcodes }: Unit, { opcode }: Operation): boolean {
  return opcodes?.names.has(opcode) ?? true;
}

/** A kind of data-transfer path. */
export type Connection = Pick<DataPath, 'use' | 'file'>;

export function provides(path: DataPath, { use, file }: Connection): boolean {
  return path.use === use && path.file === file;
}

/** What an operation needs and no unit of a path is connected to. */
export function missingConnections(
  operation: Operation,
  path: Route,
  dataPaths: readonly DataPath[],
): Connection[] {
  const needed = actionsOf(operation).flatMap(({ behaviour }): Connection[] => [
    ...behaviour.sources.map(({ file }) => ({ use: 'read' as const, file })),
    ...behaviour.writes.map(({ file }) => ({ use: 'write' as const, file })),
    ...(usesDataPort(behaviour) ? [{ use: 'access' as const }] : []),
    // An operation that has younger ones fetched again jumps in the last unit, which needs no path for that.
    ...(behaviour.jump && !restarts(behaviour) ? [{ use: 'jump' as const }] : []),
  ]);
  const own = dataPaths.filter(({ unit }) => path.includes(unit));
  return needed.filter((connection) => !own.some((one) => provides(one, connection)));
}

/** Chooses the paths of each operation. */
export class Router {
  /** For each path, the number of operations that all of its units take. */
  private readonly breadth: ReadonlyMap<Route, number>;

  constructor(
    private readonly layout: Layout,
    private readonly dataPaths: readonly DataPath[],
    private readonly operations: readonly Operation[],
  ) {
    const takenBy = (path: Route): Operation[] =>
      operations.filter((operation) => path.every((unit) => takes(unit, operation)));
    this.breadth = new Map(layout.paths.map((path) => [path, takenBy(path).length]));
  }

  /** The best path, and any that are its twins. If no path takes the operation, the one that nearly does. */
  routesOf(operation: Operation): Route[] {
    const ranked = this.layout.paths
      .map((path) => ({ path, rank: this.rank(operation, path) }))
      .sort((a, b) => a.rank.map((part, at) => part - b.rank[at]).find(Boolean) ?? 0);
    const [best, ...others] = ranked;
    const twins = others.filter(
      ({ path, rank }) => rank.join() === best.rank.join() && this.areTwins(operation, best.path, path),
    );
    return [best, ...twins].map(({ path }) => path);
  }

  /** In a wide pipeline: its twin paths, and every other that names it and has what it needs. All have one IssueUnit. */
  choicesOf(operation: Operation): Route[] {
    const { layout, operations } = this;
    const twins = this.routesOf(operation);
    const stationOf = (path: Route): Unit | undefined => path.find(({ kind }) => kind === 'IssueUnit');
    const own = (path: Route): Route =>
      path.filter((unit) => !layout.isTrunk(unit) && unit.kind !== 'IssueUnit');
    const lists = (path: Route): boolean =>
      own(path).some((unit) => !operations.every((one) => takes(unit, one)));
    const isFit = (path: Route): boolean => this.rank(operation, path).slice(0, 2).join() === '0,0';
    const others = layout.paths.filter((path) => isFit(path) && lists(path) === lists(twins[0]));
    return [...new Set([...twins, ...others])].filter((path) => stationOf(path) === stationOf(twins[0]));
  }

  /** Less is better, the first number first. */
  private rank(operation: Operation, path: Route): number[] {
    const refusing = path.filter((unit) => !takes(unit, operation)).length;
    const naming = path.filter((unit) => unit.opcodes && takes(unit, operation)).length;
    if (refusing > 0) return [1, refusing - naming, -this.breadth.get(path)!];
    return [0, missingConnections(operation, path, this.dataPaths).length, this.breadth.get(path)!];
  }

  /** Whether the operation does the same at the same time on both, so that it may take whichever is free. */
  private areTwins(operation: Operation, a: Route, b: Route): boolean {
    const facts = (unit: Unit): string =>
      [unit.kind, cyclesIn(unit, operation), unit.finishes.has(operation.opcode)].join();
    const isPlain = (unit: Unit): boolean =>
      !unit.exceptions && !this.dataPaths.some((path) => path.unit === unit);
    return (
      a.length === b.length &&
      a.every(
        (unit, at) => unit === b[at] || (facts(unit) === facts(b[at]) && isPlain(unit) && isPlain(b[at])),
      )
    );
  }
}

/** The route that most operations take. A word that is no operation takes it too. */
export function mainRoute(layout: Layout, routes: readonly Route[]): Route {
  const groups = groupBy(routes, (route) => route).sort((a, b) => b.length - a.length);
  return groups.at(0)?.[0] ?? layout.paths[0];
}

/** The part of a layout that some route uses. Its units are numbered afresh. */
export function usedLayout({ units, edges }: Layout, routes: readonly Route[]): Layout {
  const distinct = [...new Set(routes)];
  const used = units.filter((unit) => distinct.some((route) => route.includes(unit)));
  for (const unit of units) Object.assign(unit, { position: used.indexOf(unit) });
  return new Layout(
    used,
    edges.filter(({ from, to }) => distinct.some((route) => route.includes(from) && route.includes(to))),
  );
}
