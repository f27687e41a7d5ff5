import { FALSE, isConstant, ref, rewriter, substitution, TRUE, type Rewrite } from '../expr/build.js';
import { nodesOf, refsOf, type Expr, type Ref } from '../expr/expr.js';
import type { RegisterFile } from '../isa/types.js';
import {
  equationOf,
  inputsOf,
  outputsOf,
  rewriteBlock,
  type Block,
  type Netlist,
  type PortName,
} from './netlist.js';

/** Drops the cases that cannot be reached. */
function reachable<T extends { readonly when: Expr }>(cases: readonly T[]): T[] {
  const possible = cases.filter(({ when }) => when !== FALSE);
  const certain = possible.findIndex(({ when }) => when === TRUE);
  return certain < 0 ? possible : possible.slice(0, certain + 1);
}

/** The block with only those outputs that are `kept`, or nothing if it has none left. */
export function narrow(block: Block, kept: (output: Ref) => boolean): Block | undefined {
  if (block.kind === 'port') {
    return {
      ...block,
      results: Object.fromEntries(Object.entries(block.results).filter(([, output]) => kept(output))),
    };
  }
  if (block.kind === 'update') {
    const cases = reachable(block.cases).map(({ when, assignments }) => ({
      when,
      assignments: assignments.filter(({ target, value }) => kept(target) && value !== target),
    }));
    while (cases.at(-1)?.assignments.length === 0) cases.pop();
    return cases.length > 0 ? { ...block, cases } : undefined;
  }
  const pick = <T>(values: readonly T[]): T[] =>
    values.filter((_, position) => kept(block.outputs[position]));
  const outputs = pick(block.outputs);
  if (outputs.length === 0) return undefined;
  if (block.kind === 'selection') {
    return {
      ...block,
      outputs,
      choices: reachable(block.choices).map((choice) => ({ ...choice, values: pick(choice.values) })),
    };
  }
  const defaults = pick(block.defaults);
  const cases = block.cases
    .map(({ action, values }) => ({
      action,
      values: pick(values).map((value, at) =>
        value === defaults[at] && !block.results?.includes(outputs[at]) ? undefined : value,
      ),
    }))
    .filter(({ values }) => values.some(Boolean));
  return { ...block, outputs, defaults, cases };
}

/** Each output that has one value whatever happens. */
function settledOutputs(block: Block): [Ref, Expr][] {
  if (block.kind === 'port' || block.kind === 'update') return [];
  return block.outputs.flatMap((output, position) => {
    if (
      block.kind === 'dispatch' &&
      block.results?.includes(output) &&
      block.cases.some(({ values }) => values[position])
    )
      return [];
    const values =
      block.kind === 'selection'
        ? reachable(block.choices).map(({ values }) => values[position])
        : [block.defaults[position], ...block.cases.flatMap(({ values }) => values[position] ?? [])];
    return new Set(values).size === 1 ? [[output, values[0]] satisfies [Ref, Expr]] : [];
  });
}

export interface Folded extends Netlist {
  /** Takes an expression over the old nets to one over those that are left. */
  readonly rewrite: Rewrite;
}

/** Puts `known` values in place of nets, and then every constant that follows. */
export function fold(
  netlist: Netlist,
  known: ReadonlyMap<Expr, Expr> = new Map(),
  inlineAliases = false,
): Folded {
  const values = new Map(known);
  const blocks: Block[] = [];
  for (const original of netlist.blocks) {
    const block = rewriteBlock(original, substitution(values));
    for (const [output, value] of settledOutputs(block)) {
      if (isConstant(value) || (inlineAliases && value.kind === 'ref')) values.set(output, value);
    }
    blocks.push(block);
  }
  const rewrite = substitution(values);
  const narrowed = blocks.flatMap(
    (block) => narrow(rewriteBlock(block, rewrite), (output) => !values.has(output)) ?? [],
  );

  const changing = new Set<Ref>();
  for (const block of narrowed) {
    const assignments = block.kind === 'update' ? block.cases.flatMap(({ assignments }) => assignments) : [];
    for (const { target, value } of assignments)
      if (value !== netlist.nets.get(target)!.initial) changing.add(target);
  }
  const stuck = [...netlist.nets].flatMap(([net, { initial }]) =>
    initial && !changing.has(net) && !values.has(net) ? [[net, initial] satisfies [Expr, Expr]] : [],
  );
  if (stuck.length > 0) return fold(netlist, new Map([...known, ...stuck]), inlineAliases);
  return { nets: netlist.nets, blocks: narrowed, rewrite };
}

/** What an output of a block depends on. */
function needs(block: Block, output: Ref): Expr[] {
  return inputsOf(narrow(block, (candidate) => candidate === output) ?? block);
}

/**
 * Keeps what the root blocks and the `observed` values depend on. This is the liveness analysis
 * that decides the fields of each latch.
 */
export function prune(
  netlist: Netlist,
  isRoot: (block: Block) => boolean,
  observed: readonly Expr[] = [],
): Netlist {
  const drivers = new Map<Ref, Block[]>();
  for (const block of netlist.blocks) {
    for (const output of outputsOf(block)) drivers.set(output, [...(drivers.get(output) ?? []), block]);
  }
  const live = new Set(refsOf([...observed, ...netlist.blocks.filter(isRoot).flatMap(inputsOf)]));
  for (const net of live) {
    for (const needed of refsOf((drivers.get(net) ?? []).flatMap((block) => needs(block, net))))
      live.add(needed);
  }
  const isLive = (net: Ref): boolean => live.has(net);
  return {
    nets: new Map([...netlist.nets].filter(([net]) => isLive(net))),
    blocks: netlist.blocks.flatMap((block) =>
      isRoot(block) || outputsOf(block).some(isLive) ? (narrow(block, isLive) ?? []) : [],
    ),
  };
}

/** Puts each equation that is used only once or only in the values of choices, and that `mayInline` allows, in the place of its use. */
export function inlineSingleUses(
  netlist: Netlist,
  mayInline: (value: Expr) => boolean,
  observed: readonly Expr[] = [],
): Folded {
  const uses = new Map<Expr, number>();
  const count = (expr: Expr): unknown => uses.set(expr, (uses.get(expr) ?? 0) + 1);
  for (const input of [...observed, ...netlist.blocks.flatMap(inputsOf)]) {
    count(input);
    for (const { args } of nodesOf([input])) args.forEach(count);
  }
  const alwaysRead = netlist.blocks.flatMap((block) =>
    block.kind === 'selection' && block.choices.length > 1
      ? block.choices.map(({ when }) => when)
      : inputsOf(block),
  );
  const isEager = new Set(refsOf([...observed, ...alwaysRead]));
  const values = new Map<Expr, Expr>();
  const rewrite = rewriter((expr, again) => (values.has(expr) ? again(values.get(expr)!) : undefined));
  const kept = netlist.blocks.filter((block) => {
    const [value, [output]] = [equationOf(block), outputsOf(block)];
    const inlines = value && (uses.get(output) === 1 || !isEager.has(output)) && mayInline(value);
    if (inlines) values.set(output, value);
    return !inlines;
  });
  return { nets: netlist.nets, blocks: kept.map((block) => rewriteBlock(block, rewrite)), rewrite };
}

/** As `prune`, but a write to one of `tables` counts only if something that is kept reads that table. */
export function pruneTables(
  netlist: Netlist,
  tables: readonly RegisterFile[],
  isRoot: (block: Block) => boolean,
  observed: readonly Expr[] = [],
): Netlist {
  // Each table stands for a net that its writes drive and its reads need.
  const contents = new Map(tables.map((table) => [table, ref('$table', table.name, 1)]));
  const contentsOf = (block: Block): Ref | undefined =>
    block.kind === 'port' ? contents.get(block.file!) : undefined;
  const linked = netlist.blocks.map((block): Block => {
    const table = contentsOf(block);
    if (!table || block.kind !== 'port') return block;
    return block.port === 'write'
      ? { ...block, results: { table } }
      : { ...block, inputs: { ...block.inputs, table } };
  });
  const { nets, blocks } = prune(
    { ...netlist, blocks: linked },
    (block) => !contentsOf(block) && isRoot(block),
    observed,
  );
  const unlinked = <T>(parts: Readonly<Record<string, T>>): Record<string, T> =>
    Object.fromEntries(Object.entries(parts).filter(([name]) => name !== 'table'));
  return {
    nets,
    blocks: blocks.map((block) =>
      block.kind === 'port' && contentsOf(block)
        ? { ...block, inputs: unlinked(block.inputs), results: unlinked(block.results) }
        : block,
    ),
  };
}

const PURE_PORTS: readonly PortName[] = [
  'ready',
  'decode',
  'traits',
  'read',
  'search',
  'lowest',
  'highest',
  'count',
  'control',
  'divide',
  'float',
];

/** Whether a block acts on something outside the pipeline. */
export function hasEffect(block: Block): boolean {
  return block.kind === 'port' && !PURE_PORTS.includes(block.port);
}
