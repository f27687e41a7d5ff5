import { not, TRUE } from '../../../model/expr/build.js';
import { refsOf, type Expr, type Ref } from '../../../model/expr/expr.js';
import { inputsOf, outputsOf, type Block, type Port } from '../../../model/netlist/netlist.js';
import { Implications, type Guard } from './implications.js';

/** Blocks that are run only if `guard` holds. */
export interface Region {
  readonly guard: Guard;
  readonly blocks: readonly Block[];
}

/** Finds, for each net, conditions that hold wherever its value is used. */
class Demands {
  private readonly demands = new Map<Expr, Guard>();

  constructor(private readonly implications: Implications) {}

  /** Nothing if none of the outputs is used. */
  of(block: Block): Guard | undefined {
    const own = outputsOf(block).flatMap((net) => (this.demands.has(net) ? [this.demands.get(net)!] : []));
    return own.length > 0 ? own.reduce(common) : undefined;
  }

  /** Notes what a block reads, given that it is run under `guard`. */
  read(block: Block, guard: Guard): void {
    if (block.kind === 'selection') return this.inTurn(block.choices, guard);
    if (block.kind === 'update')
      return this.inTurn(
        block.cases.map(({ when, assignments }) => ({ when, values: assignments.map(({ value }) => value) })),
        guard,
      );
    if (block.kind === 'dispatch') {
      for (const value of block.defaults) this.use(value, guard);
      const values = [
        block.action,
        ...new Set(block.cases.flatMap((one) => one.values.filter((value) => value !== undefined))),
      ];
      return this.inTurn([{ when: block.when, values }], guard);
    }
    const { inputs, port } = block;
    const when = (port === 'write' ? inputs.enable : port === 'decode' ? inputs.valid : undefined) ?? TRUE;
    this.inTurn([{ when, values: Object.values(inputs) }], guard);
  }

  use(expr: Expr, guard: Guard): void {
    const [a, b, c] = expr.args;
    if (expr.kind === 'ref') {
      this.demands.set(expr, common(this.demands.get(expr) ?? guard, guard));
    } else if (expr.kind === 'mux' && expr.depth < DEEPEST) {
      this.inTurn(
        [
          { when: a, values: [b] },
          { when: TRUE, values: [c] },
        ],
        guard,
      );
    } else if (
      expr.kind === 'binary' &&
      expr.width === 1 &&
      (expr.operator === 'and' || expr.operator === 'or')
    ) {
      this.use(a, guard);
      this.use(b, this.and(guard, expr.operator === 'and' ? a : not(a)));
    } else {
      for (const part of expr.depth < DEEPEST || expr.kind === 'not' ? expr.args : refsOf([expr]))
        this.use(part, guard);
    }
  }

  private inTurn(choices: readonly { when: Expr; values: readonly Expr[] }[], guard: Guard): void {
    let reached = guard;
    for (const { when, values } of choices) {
      this.use(when, reached);
      const chosen = this.and(reached, when);
      for (const value of values) this.use(value, chosen);
      reached = this.and(reached, not(when));
    }
  }

  private and(guard: Guard, condition: Expr): Guard {
    return [...new Set([...guard, ...this.implications.of(condition)])];
  }
}

/** A deeper expression may share its parts so often that to follow each way to them would take too long. */
const DEEPEST = 14;

function common(a: Guard, b: Guard): Guard {
  return a.filter((literal) => b.includes(literal));
}

/**
 * Most lanes of a wide pipeline are idle in most cycles. This orders its logic into regions that can be skipped, because
 * nothing then uses what they work out. `users` read the logic, and `mustRun` marks what acts by being run.
 */
export function regionsOf(
  logic: readonly Block[],
  users: readonly Block[],
  mustRun: (block: Block) => boolean,
): Region[] {
  const implications = new Implications(logic);
  const demands = new Demands(implications);
  for (const block of users) demands.read(block, []);
  const guards = new Map<Block, Guard>();
  for (const block of logic.toReversed()) {
    const guard = (mustRun(block) ? undefined : demands.of(block)) ?? [];
    demands.read(block, guard);
    guards.set(
      block,
      guard.filter(
        (literal) => !guard.some((other) => other !== literal && implications.of(other).includes(literal)),
      ),
    );
  }

  const drivers = new Map<Expr, Block>(
    logic.flatMap((block) => outputsOf(block).map((net) => [net, block] as const)),
  );
  // A load is made where its data is used, and so needs what the data port does.
  const portFor = (net: Ref): Port[] =>
    users.filter((user): user is Port => user.kind === 'port' && outputsOf(user).includes(net));
  const blocksFor = (exprs: readonly Expr[]): Block[] =>
    refsOf(exprs).flatMap(
      (net) => drivers.get(net) ?? portFor(net).flatMap(({ inputs }) => blocksFor([inputs.address])),
    );
  const needs = new Map(
    logic.map((block) => [block, blocksFor([...inputsOf(block), ...guards.get(block)!])]),
  );
  const keys = new Map(
    logic.map((block) => [
      block,
      guards
        .get(block)!
        .map(({ id }) => id)
        .sort()
        .join(),
    ]),
  );
  const left = new Set(logic);
  const isReady = (block: Block): boolean => !needs.get(block)!.some((other) => left.has(other));
  const regions: Region[] = [];
  while (left.size > 0) {
    // Should guards wait for each other, the first block that is left can always be run without its own.
    const first = [...left].find(isReady);
    const blocks = first ? [] : [...left].slice(0, 1);
    for (const block of first ? left : []) {
      if (keys.get(block) !== keys.get(first!) || !isReady(block)) continue;
      blocks.push(block);
      left.delete(block);
    }
    left.delete(blocks[0]);
    regions.push({ guard: first ? guards.get(first)! : [], blocks });
  }
  return regions;
}

/** The nets of up to a word that a guarded region works out for others. */
export function escaping(regions: readonly Region[], users: readonly Block[]): Ref[] {
  const readers = new Map<Ref, Set<unknown>>();
  for (const region of [...regions, { guard: [], blocks: users }])
    for (const net of refsOf([...region.guard, ...region.blocks.flatMap(inputsOf)]))
      readers.set(net, (readers.get(net) ?? new Set()).add(region));
  return regions.flatMap((region) =>
    (region.guard.length > 0 ? region.blocks : [])
      .flatMap(outputsOf)
      .filter((net) => net.width <= 32 && [...(readers.get(net) ?? [])].some((reader) => reader !== region)),
  );
}
