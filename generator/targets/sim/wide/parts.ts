import type { Ref } from '../../../model/expr/expr.js';
import { groupBy } from '../../../model/group-by.js';
import { outputsOf } from '../../../model/netlist/netlist.js';
import { camelCase } from '../../names.js';
import { runsOfUnits, type CycleLocals } from '../cycle-locals.js';

interface Local {
  readonly name: string;
  readonly initial: string;
}

/** A cycle as the templates get it. */
interface PrintedCycle {
  readonly units: readonly { readonly name: string; readonly blocks: readonly object[] }[];
  readonly probes: readonly object[];
  readonly effects: readonly object[];
  readonly edges: readonly { readonly snapshots: readonly object[]; readonly updates: readonly object[] }[];
}

/** A run of statements, with the locals that it declares. */
interface Piece {
  /** What it does, for the name of a part that starts with it. */
  readonly name: string;
  readonly view: object;
  readonly declares: readonly Local[];
}

function piecesOf(
  { units, probes, effects, edges: [{ snapshots, updates }] }: PrintedCycle,
  names: CycleLocals,
): Piece[] {
  const { logic, edges } = names.schedule;
  const runs = runsOfUnits(logic);
  const declared = (nets: readonly Ref[]): Local[] =>
    nets
      .filter((net) => names.declares(net))
      .map((net) => ({ name: names.local(net), initial: names.leaf(net).isBoolean ? 'false' : '0' }));
  const each = (name: string, heading: string | undefined, blocks: readonly object[]): Piece[] =>
    blocks.map((block, at) => ({
      name,
      view: { heading: at === 0 && heading, updates: [block] },
      declares: [],
    }));
  return [
    ...units.map(({ name, blocks }, at) => ({
      name: `settle_${name}`,
      view: { heading: name, updates: blocks },
      declares: declared(runs[at].flatMap(outputsOf)),
    })),
    { name: 'probe', view: { probes }, declares: [] },
    ...each('act', 'Effects', effects),
    {
      name: 'clock',
      view: { heading: 'Clock edge', snapshots },
      declares: declared(edges[0].snapshots.map(({ target }) => target)),
    },
    ...each('clock', undefined, updates),
  ];
}

/** Characters of a part's view. V8 does not optimise a much larger function, and tsc takes minutes over one. */
const LONGEST_PART = 12_000;

/** Shares a wide pipeline's cycle out among functions. The locals that pass from one to another are `shared`. */
export function inParts(cycle: PrintedCycle, names: CycleLocals) {
  let [number, length] = [0, 0];
  const parts = groupBy(piecesOf(cycle, names), ({ view }) => {
    const own = JSON.stringify(view).length;
    if (length > 0 && length + own > LONGEST_PART) [number, length] = [number + 1, 0];
    length += own;
    return number;
  });
  const words = parts.map((part) => new Set(JSON.stringify(part.map(({ view }) => view)).match(/[\w$]+/g)));
  return {
    parts: parts.map((part) => ({
      name: names.locals.fresh(camelCase(part[0].name)),
      pieces: part.map(({ view }) => view),
    })),
    shared: parts.flatMap((part, at) =>
      part
        .flatMap(({ declares }) => declares)
        .filter(({ name }) => words.slice(at + 1).some((used) => used.has(name))),
    ),
  };
}

/**
 * A shared local is declared once, before all parts, and only assigned where a primitive would declare it. That is done on
 * the text, since a user's own primitive declares what it works out, and would hide the shared one.
 */
export function withSharedLocals(source: string, shared: readonly { readonly name: string }[]): string {
  const names = new Set(shared.map(({ name }) => name));
  const declared = new Set<string>();
  return source.replace(/\b(?:const|let) ([\w$]+) =/g, (whole, name: string) => {
    const isAgain = names.has(name) && declared.has(name);
    declared.add(name);
    return isAgain ? `${name} =` : whole;
  });
}
