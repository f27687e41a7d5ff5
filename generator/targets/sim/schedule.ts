import {
  all,
  constant,
  FALSE,
  isConstant,
  rewriter,
  termsOf,
  TRUE,
  type Rewrite,
} from '../../model/expr/build.js';
import { refsOf, type Expr, type Ref } from '../../model/expr/expr.js';
import type { RegisterFile } from '../../model/isa/types.js';
import type { Machine } from '../../model/machine.js';
import { NetlistBuilder } from '../../model/netlist/builder.js';
import {
  inputsOf,
  outputsOf,
  portsOf,
  registersOf,
  rewriteBlock,
  type Assignment,
  type Block,
  type Netlist,
  type Port,
  type Update,
} from '../../model/netlist/netlist.js';
import { fold, hasEffect, inlineSingleUses, prune, type Folded } from '../../model/netlist/simplify.js';
import { scopesOf } from '../../model/pipeline/derive.js';
import { Edges, type Edge, type Hold } from './edges.js';
import { withMemory } from './memory-ports.js';
import { assumeOrdinary } from './ordinary.js';
import type { Symbols } from './symbols.js';

export interface ScheduledEdge extends Edge {
  /** The registers that it reads after it has overwritten them, and so copies first. */
  readonly snapshots: readonly Assignment[];
}

/** One cycle as sequential code: logic, then effects, then updates made in place. */
export interface Schedule {
  readonly nets: Netlist['nets'];
  /** The nets that an untraced run needs. */
  readonly live: ReadonlySet<Expr>;
  /** In a wide pipeline, the tables that it needs. */
  readonly liveTables?: ReadonlySet<RegisterFile>;
  readonly registers: readonly Ref[];
  readonly logic: readonly Block[];
  readonly effects: readonly Block[];
  readonly edges: readonly ScheduledEdge[];
  /** Each with the last block of the logic that it needs. Only an ordinary cycle takes them. */
  readonly holds: readonly (Hold & ScheduledEdge & { readonly after: Block })[];
  /** The stalls that can be such holds whatever the decoding unit has. */
  readonly holding: readonly Expr[];
  readonly onlyForTraces: ReadonlySet<Ref>;
  /** The control state and signals that `onCycle` sees, by name. */
  readonly probes: ReadonlyMap<string, Expr>;
  /** In an ordinary cycle: the outputs that end it, and the registers whose values it assumes. */
  readonly alarms: readonly Ref[];
  readonly assumed: readonly Assignment[];
  /** Takes an expression over the machine's registers to one over those that are left. */
  readonly resolve: Rewrite;
}

/** The nets that a replay through the SMV model takes as its inputs or compares. */
export function probedNets({ pipeline: { netlist, control } }: Machine): Ref[] {
  const signals = new Set<Expr>(control.flatMap(({ advance, flush }) => [advance, flush]));
  const inputs = netlist.blocks
    .filter(({ kind }) => kind === 'dispatch' || kind === 'port')
    .flatMap(outputsOf);
  const state = new Set([...registersOf(netlist), ...inputs]);
  const isProbed = (net: Ref): boolean =>
    signals.has(net) ||
    netlist.nets.get(net)!.dependsOnData === true ||
    (state.has(net) && ['control', 'action', 'index'].includes(netlist.nets.get(net)!.kind));
  return [...netlist.nets.keys()].filter(isProbed);
}

export class Scheduler {
  /** Holds the nets of the machine, and those of the copies. */
  readonly copies: NetlistBuilder;

  constructor(
    private readonly symbols: Symbols,
    private readonly nets: Netlist['nets'],
  ) {
    this.copies = new NetlistBuilder({ nets, blocks: [] });
  }

  holderOf(net: Ref): Ref {
    return this.symbols.packed.holderOf(net, this.nets);
  }

  /** An empty unit's `op` is 0, which has no traits. So a test of a trait need not test `valid` too. */
  withEmptyOps(netlist: Netlist): Netlist {
    const { control } = this.symbols.machine.pipeline;
    const implies = (term: Expr, valid: Expr): boolean =>
      term.kind === 'ref'
        ? this.holderOf(term) !== term && term.scope === (valid as Ref).scope
        : termsOf('or', term).length > 1 && termsOf('or', term).every((part) => implies(part, valid));
    const withoutValid = rewriter((expr, rewrite) => {
      const terms = termsOf('and', expr);
      const needless = terms.filter(
        (term) => control.some(({ valid }) => valid === term) && terms.some((other) => implies(other, term)),
      );
      return needless.length > 0
        ? all(...terms.filter((term) => !needless.includes(term)).map(rewrite))
        : undefined;
    });
    const blocks = netlist.blocks.map((block): Block => {
      const words = this.symbols.packed.wordsOf(block.unit);
      if (block.kind !== 'update' || !outputsOf(block).includes(words[0])) return block;
      const clear = words.map((target) => ({ target, value: constant(0, target.width) }));
      const empties = ({ target, value }: Assignment): boolean =>
        value === FALSE && control.some(({ valid }) => valid === target);
      return {
        ...block,
        cases: block.cases.map(({ when, assignments }) => ({
          when,
          assignments: assignments.some(empties) ? [...assignments, ...clear] : assignments,
        })),
      };
    });
    return { ...netlist, blocks: blocks.map((block) => rewriteBlock(block, withoutValid)) };
  }

  /** Orders the updates from the last unit to the first, and copies what that would overwrite too soon. */
  inPlace(updates: readonly Update[], isTraced: (net: Ref) => boolean) {
    const units = scopesOf(this.symbols.machine.pipeline);
    const rank = ({ unit, primitive }: Block): number =>
      -2 * units.findIndex(({ name }) => name === unit) + Number(primitive === 'latch');
    const { copies } = this;
    const snapshots = new Map<Ref, Ref>();
    const written = new Set<Ref>();
    const beforeWrites = (expr: Expr, alsoWritten: readonly Ref[]): Expr =>
      rewriter((leaf) => {
        if (
          leaf.kind !== 'ref' ||
          !(written.has(this.holderOf(leaf)) || alsoWritten.includes(this.holderOf(leaf)))
        )
          return undefined;
        if (!snapshots.has(leaf))
          snapshots.set(leaf, copies.net(leaf.scope, `old_${leaf.name}`, leaf.width, { kind: 'data' }));
        return snapshots.get(leaf);
      })(expr);

    const ordered = updates
      .toSorted((a, b) => rank(a) - rank(b))
      .map((update): Update => {
        const cases = update.cases.map(({ when, assignments }) => {
          const stored = assignments
            .filter(({ target }) => this.holderOf(target) === target)
            .sort((a, b) => Number(isTraced(a.target)) - Number(isTraced(b.target)));
          const targets = stored.map(({ target }) => target);
          return {
            when: beforeWrites(when, []),
            assignments: stored.map(({ target, value }, at) => ({
              target,
              value: beforeWrites(value, targets.slice(0, at)),
            })),
          };
        });
        for (const target of outputsOf(update)) written.add(target);
        return { ...update, cases };
      });
    return {
      updates: ordered,
      snapshots: [...snapshots].map(([value, target]) => ({ target, value })),
    };
  }
}

export function isEffect(block: Block): boolean {
  return block.kind === 'port' && hasEffect(block) && !['fetch', 'host', 'sync'].includes(block.port);
}

/** Whether a block has an effect in a run without a trace. */
export function actsUntraced(block: Block): boolean {
  return (
    hasEffect(block) &&
    !(
      block.kind === 'port' &&
      (block.port === 'retire' || [block.inputs.enable, block.inputs.request].includes(FALSE))
    )
  );
}

/** A table is read at once. A register file is read where the value is used, which it often is not. */
export function isTableRead({ port, primitive }: Port): boolean {
  return port === 'read' && (primitive === 'predictor' || primitive === 'queue');
}

/** An ordinary cycle may yet be given up at its store, so nothing acts before that. */
export function effectsAmong(blocks: readonly Block[]): Block[] {
  const isStore = (block: Block): number => Number(block.kind === 'port' && block.port === 'access');
  return blocks.filter(isEffect).sort((a, b) => isStore(b) - isStore(a));
}

/** Inlines what is used once, unless it reads a file or a control register, which an effect may change before that use. */
export function inlined(live: Netlist, observed: readonly Expr[]): Folded {
  const fileReads = new Set<Expr>(
    [...portsOf(live, 'read'), ...portsOf(live, 'control')]
      .filter((port) => !isTableRead(port))
      .flatMap(outputsOf),
  );
  return inlineSingleUses(live, (value) => !refsOf([value]).some((leaf) => fileReads.has(leaf)), observed);
}

/** Any cycle or, given the schedule of that, only an ordinary one: see ordinary.ts. */
export function scheduleCycle(symbols: Symbols, general?: Schedule): Schedule {
  const { machine } = symbols;
  const { control } = machine.pipeline;
  const timed = symbols.packed.carriedIn(withMemory(machine, general !== undefined));
  const ordinary = general && assumeOrdinary(timed, machine);
  const scheduler = new Scheduler(symbols, (ordinary ?? timed).nets);
  // The loop ends with the program, so fetching never has to be switched off.
  const folded = fold(
    ordinary ?? timed,
    new Map([[control[0].valid, TRUE], ...(ordinary?.known ?? [])]),
    true,
  );

  const probed = ordinary ? [] : probedNets(machine);

  const stored = new Set<Expr>(registersOf(timed));
  const visible = [
    ...control.flatMap(({ unit, pc }) => [...symbols.packed.wordsOf(unit.name), pc]),
    ...control.flatMap(({ elders, isCounted }) => [isCounted, ...elders.map(({ when }) => when)]),
    ...(ordinary
      ? [...ordinary.alarms, ...ordinary.kept.filter((kept) => !stored.has(kept) || general.live.has(kept))]
      : []),
  ];
  const emptied = scheduler.withEmptyOps(folded);
  const whole = { when: TRUE, updates: emptied.blocks.filter((block) => block.kind === 'update') };
  const special = new Edges(emptied, control, folded.rewrite);
  const edges: Edge[] = ordinary ? special.split() : [whole];
  const beyondDecoder = control
    .slice(machine.pipeline.decodeUnit.position + 1)
    .flatMap(({ stalls }) => stalls);
  const possible = special.holds(
    general?.holding ?? beyondDecoder,
    (block) => actsUntraced(block) && isEffect(block),
  );
  const holds = general ? possible : [];
  const numbered = [...edges, ...holds].flatMap((one, edge) =>
    [...one.updates, ...('effects' in one ? (one as Hold).effects : [])].map((block) => ({ ...block, edge })),
  );
  const split = {
    nets: emptied.nets,
    blocks: [...emptied.blocks.filter(({ kind }) => kind !== 'update'), ...numbered],
  };

  const observed = [...visible.map(folded.rewrite), ...[...edges, ...holds].map(({ when }) => when)];
  const untraced = prune(split, actsUntraced, observed);
  const live = ordinary ? untraced : prune(split, hasEffect, [...observed, ...probed.map(folded.rewrite)]);
  const { blocks, rewrite } = inlined(live, observed);

  // A register may be read here although only other cycles write it.
  const registers = registersOf(timed).filter((net) => live.nets.has(net) && scheduler.holderOf(net) === net);
  const isTraced = (net: Ref): boolean => !untraced.nets.has(net);
  const blocksOf = (edge?: number): Block[] =>
    blocks.filter((block) => (block as { edge?: number }).edge === edge);
  const scheduled = ({ when, about }: Edge, edge: number): ScheduledEdge => ({
    when: rewrite(when),
    about,
    ...scheduler.inPlace(
      blocksOf(edge).filter((block) => block.kind === 'update'),
      isTraced,
    ),
  });
  const logic = blocksOf().filter((block) => !isEffect(block));
  const assumed = registersOf(timed).map((target) => ({ target, value: folded.rewrite(target) }));
  return {
    edges: edges.map(scheduled),
    holds: holds.map((hold, at) => {
      const edge = edges.length + at;
      const inputs = refsOf([rewrite(hold.when), ...blocksOf(edge).flatMap(inputsOf)]);
      const needed = [...inputs, ...ordinary!.alarms];
      const after =
        logic.findLast((block) => outputsOf(block).some((net) => needed.includes(net))) ?? logic[0];
      return { ...hold, ...scheduled(hold, edge), effects: effectsAmong(blocksOf(edge)), after };
    }),
    holding: possible.map(({ stall }) => stall),
    nets: scheduler.copies.nets,
    live: new Set(untraced.nets.keys()),
    registers,
    logic,
    effects: effectsAmong(blocksOf()),
    onlyForTraces: new Set(registers.filter(isTraced)),
    probes: new Map(probed.map((net) => [`${net.scope}.${net.name}`, rewrite(folded.rewrite(net))])),
    alarms: ordinary?.alarms ?? [],
    resolve: folded.rewrite,
    assumed: assumed.filter(({ value }) => isConstant(value)),
  };
}
