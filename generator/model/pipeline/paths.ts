import type { Span } from '../../adl/source.js';
import type { Operation, RegisterFile } from '../isa/types.js';
import type { Hierarchy } from '../memory/types.js';
import type { StatedCondition, StatedProperty } from './conditions.js';
import type { Layout, Route } from './layout.js';
import type { Predictor } from './read-predictor.js';
import type { Unit } from './structure.js';

/** The unit that reads a file for a route. Only IssueUnits share a file, each for its own routes. */
export function readerOn(
  { dataPaths, readers }: Structure,
  route: Route,
  file: RegisterFile,
): Unit | undefined {
  const own = dataPaths.find(
    (path) => path.use === 'read' && path.file === file && route.includes(path.unit),
  );
  return own?.unit ?? readers.get(file);
}

export interface Bypass {
  readonly from: Unit;
  readonly to: Unit;
  readonly span: Span;
}

/** A unit with a path to the PC. */
export interface Resolver {
  readonly unit: Unit;
  /** The opcodes that it resolves; all that it can, if absent. */
  readonly opcodes?: ReadonlySet<string>;
}

/** An edge of `dtpaths`, but for the one from the PC. */
export interface DataPath {
  readonly unit: Unit;
  readonly use: 'read' | 'write' | 'fetch' | 'access' | 'jump';
  readonly file?: RegisterFile;
  /** The most registers that it carries in a cycle, if that is limited. */
  readonly ports?: number;
  /** For a write, the port of the file that it shares with other units, if it does. */
  readonly sharedPort?: number;
  readonly span: Span;
}

/** The units, and what each is connected to. */
export interface Structure {
  /** Those that some operation passes, each before those that follow it. */
  readonly units: readonly Unit[];
  readonly layout: Layout;
  /** The layout as the spec has it, with any units and edges that no operation uses. */
  readonly declaredLayout: Layout;
  /** An operation has several routes where it may take any of some twin paths or, in a wide pipeline, any that names it. */
  readonly routes: ReadonlyMap<Operation, readonly Route[]>;
  readonly mainRoute: Route;
  /** Those of the units that are built, as with all the connections below. */
  readonly dataPaths: readonly DataPath[];
  readonly declaredDataPaths: readonly DataPath[];
  /** Whether fetches and data accesses take turns at one port of the memory. */
  readonly sharesMemoryPort: boolean;
  /** The cycles of the quickest answer on each port. */
  readonly latencies: { readonly fetch: number; readonly data: number };
  readonly hierarchy?: Hierarchy;
  readonly predictor?: Predictor;
  readonly completesInOrder: boolean;
  /** Whether a unit holds several operations, or lets them wait in a queue. */
  readonly isWide: boolean;
  readonly statedStalls: ReadonlyMap<Unit, StatedCondition>;
  readonly statedProperties: readonly StatedProperty[];
  readonly fetchPort: Unit;
  readonly dataPort?: Unit;
  /** The first unit after the FetchUnits. */
  readonly decodeUnit: Unit;
  readonly readers: ReadonlyMap<RegisterFile, Unit>;
  /** The last unit that writes each file. `dataPaths` has them all. */
  readonly writers: ReadonlyMap<RegisterFile, Unit>;
  /** In pipeline order. */
  readonly resolvers: readonly Resolver[];
  readonly bypasses: readonly Bypass[];
  /** Where to report a path that is missing. */
  readonly span: Span;
}
