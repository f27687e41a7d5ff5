import { Mistake } from '../../adl/diagnostics.js';
import type { Span } from '../../adl/source.js';
import { all } from '../expr/build.js';
import type { Expr } from '../expr/expr.js';
import type { Decoder, RegisterSlot } from '../isa/decoder.js';
import type { InstructionSet, RegisterFile } from '../isa/types.js';
import { portsOf, type Block, type Netlist, type Port } from '../netlist/netlist.js';
import { fold, hasEffect, prune } from '../netlist/simplify.js';
import { LoopError, sortBlocks } from '../netlist/sort.js';
import type { Wide } from '../wide/derive.js';
import type { Scope } from '../wide/design.js';
import { buildStage } from './control.js';
import { buildContext, insertDecoder } from './decoding.js';
import { Derivation } from './derivation.js';
import { connectSharedWrites } from './file-ports.js';
import { buildLatches } from './latches.js';
import { Operands } from './operands.js';
import type { Bypass, Structure } from './paths.js';
import { Prediction } from './prediction.js';
import { STALL_CAUSES, type StallCause } from './stage.js';
import { buildCondition } from './stated.js';
import type { Plan } from './steps.js';
import type { Unit } from './structure.js';

/** Where to find a unit's state and control in the netlist. */
export interface UnitControl {
  readonly unit: Unit;
  readonly valid: Expr;
  readonly pc: Expr;
  /** Absent before the decoding unit. */
  readonly action?: Expr;
  /** One signal for each cause for which it may keep its operation. */
  readonly stalls: readonly Expr[];
  /** When an operation enters it, and from where. */
  readonly entries: readonly { readonly from: Unit; readonly when: Expr }[];
  /** The units that may hold an older operation, and when they do. */
  readonly elders: readonly { readonly unit: Unit; readonly when: Expr }[];
  /** False for a step that is not its operation's last, once that has left the decoding unit. */
  readonly isCounted: Expr;
  /** In the decoding unit: whether it keeps its operation for a further step. */
  readonly repeats: Expr;
  readonly advance: Expr;
  readonly flush: Expr;
  /** Whether it discards the operations behind it. */
  readonly redirect: Expr;
  /** Whether the operations in its delay slots are then spared. */
  readonly sparesSlot: Expr;
  /** Cycles that the operation has worked here, where any operation takes several. */
  readonly elapsed?: Expr;
  /** The value of each source that some operation first uses here. */
  readonly operands: ReadonlyMap<RegisterSlot, Expr>;
}

/** Something that the spec claims of every cycle. */
export interface Property {
  readonly name: string;
  readonly holds: Expr;
  readonly span: Span;
}

export interface Pipeline extends Structure {
  readonly plans: readonly Plan[];
  readonly netlist: Netlist;
  readonly control: readonly UnitControl[];
  /** Each slot's index as the decoding unit has it. */
  readonly indices: ReadonlyMap<RegisterSlot, Expr>;
  /** The first whose condition holds has the oldest operation. The last always does. */
  readonly oldestFirst: readonly { readonly unit: Unit; readonly when: Expr }[];
  readonly properties: readonly Property[];
  readonly stallCauses: readonly StallCause[];
  /** The tables of the predictor and of queues, which have ports as register files do. */
  readonly tables: readonly RegisterFile[];
  readonly idleBypasses: readonly Bypass[];
  /** With this, `control`, `indices` and `oldestFirst` are empty: they describe units that hold one operation. */
  readonly wide?: Wide;
}

/** The parts that hold its state, in the order of their units. */
export function scopesOf({ wide, control }: Pipeline): readonly Scope[] {
  return (
    wide?.scopes ??
    control.map(({ unit, elapsed }) => ({
      name: unit.name,
      title: `The ${unit.kind} ${unit.name}.`,
      unit,
      elapsed,
    }))
  );
}

/** The first that holds has the address of the oldest operation. The last is the PC, and always holds. */
export function oldestOf({ wide, control, oldestFirst }: Pipeline): Wide['oldest'] {
  return wide?.oldest ?? oldestFirst.map(({ unit, when }) => ({ when, pc: control[unit.position].pc }));
}

/** Numbers whose sum is that of the operations that must retire before the one at the data port. */
export function olderThanAccess({ control, dataPort, wide }: Pipeline): readonly Expr[] {
  if (wide) return wide.olderThanAccess;
  const { elders = [] } = control.find(({ unit }) => unit === dataPort) ?? {};
  return elders.map(({ unit, when }) => all(when, control[unit.position].isCounted));
}

/** What the timed engines count besides stalls, each by its path in the statistics. */
export function countersOf({ hierarchy, predictor }: Pipeline): (readonly string[])[] {
  const ofBranches = predictor ? ['predicted', 'mispredicted'].map((name) => ['branches', name]) : [];
  return [...(hierarchy?.parts.flatMap(({ counters }) => counters) ?? []), ...ofBranches];
}

export function usedCauses(netlist: Netlist): StallCause[] {
  const causeValues = netlist.blocks.flatMap((block) => {
    if (block.kind === 'port') return block.port === 'account' && !block.lane ? [block.inputs.cause] : [];
    if (block.kind !== 'update') return [];
    return block.cases.flatMap(({ assignments }) =>
      assignments
        .filter(({ target }) => netlist.nets.get(target)?.kind === 'cause')
        .map(({ value }) => value),
    );
  });
  const leaves = (expr: Expr): Expr[] => (expr.kind === 'mux' ? expr.args.slice(1).flatMap(leaves) : [expr]);
  const numbers = causeValues
    .flatMap(leaves)
    .flatMap((leaf) => (leaf.kind === 'const' ? [Number(leaf.value)] : []));
  return STALL_CAUSES.filter((cause, number) => cause === 'fill' || numbers.includes(number));
}

/** The blocks in an order in which they can be evaluated. Only a stated stall condition can make that impossible. */
function sorted({ netlist, structure }: Derivation): Netlist {
  try {
    return { nets: netlist.nets, blocks: sortBlocks(netlist.blocks) };
  } catch (error) {
    if (!(error instanceof LoopError)) throw error;
    const [unit, stall] = [...structure.statedStalls].find(([{ name }]) =>
      error.nets.some((net) => net.scope === name && net.name.startsWith('stated')),
    ) ?? [undefined, undefined];
    if (!unit) throw error;
    const others = [...new Set(error.nets.map(({ scope }) => scope))].filter((name) => name !== unit.name);
    const through = others.length > 0 ? `, through ${others.join(', ')}` : '';
    throw new Mistake('bad-value', stall.span, `whether ${unit.name} stalls depends on itself${through}`, {
      hint: 'ask only units further on whether they stall or advance, or use previous(…)',
    });
  }
}

/** Works out every stall, flush and forward, and the fields of every latch. */
export function derivePipeline(
  isa: InstructionSet,
  decoder: Decoder,
  structure: Structure,
  plans: readonly Plan[],
): Pipeline {
  const derivation = new Derivation(isa, decoder, structure, plans);
  const { stages, fields } = derivation;
  const operands = new Operands(derivation);
  if (structure.predictor) derivation.prediction = new Prediction(derivation, structure.predictor);
  const built = new Map(
    derivation.youngestFirst.toReversed().map((stage) => [stage, buildStage(stage, operands)]),
  );
  const last = stages.at(-1)!;
  const properties = structure.statedProperties.map(({ name, condition, span }) => ({
    name,
    span,
    holds: buildCondition(condition, last),
  }));
  connectSharedWrites(derivation);
  for (const work of derivation.afterStages) work();

  const control = stages.map((stage) => ({
    stage,
    pc: stage.get(fields.pc),
    action: stage.unit.kind === 'FetchUnit' ? undefined : stage.get(fields.action),
    elders: stage.elders.map((other) => ({ unit: other.unit, when: stage.hasOlderIn(other) })),
    isCounted: stage.isCounted,
    operands: built.get(stage)!.operands,
  }));
  const oldest = derivation.ages.oldestFirst();
  const decoding = derivation.stageOf(structure.decodeUnit);
  const indices = new Map(
    [...decoder.sources, ...decoder.destinations].map((slot) => [slot, decoding.index(slot)]),
  );
  const context = buildContext(decoding);
  buildLatches(stages, built.get(last)!.completion!);
  derivation.ages.finish();
  insertDecoder(decoding, context);

  const folded = fold(sorted(derivation));
  const { rewrite } = folded;
  const observed = [
    ...control.flatMap(({ action, operands: used, elders, isCounted }) => [
      isCounted,
      ...(action ? [action] : []),
      ...used.values(),
      ...elders.map(({ when }) => when),
    ]),
    ...indices.values(),
    ...properties.map(({ holds }) => holds),
  ];
  const live = prune(folded, hasEffect, observed.map(rewrite));
  const isRead = ({ file }: Port): boolean => portsOf(live, 'read').some((read) => read.file === file);
  const isIdle = (block: Block): boolean =>
    block.kind === 'port' && block.primitive === 'predictor' && !isRead(block);
  const netlist = live.blocks.some(isIdle)
    ? prune(live, (block) => hasEffect(block) && !isIdle(block), observed.map(rewrite))
    : live;
  return {
    ...structure,
    plans,
    netlist,
    control: control.map(({ stage, pc, action, elders, isCounted, operands: used }) => ({
      unit: stage.unit,
      valid: rewrite(stage.valid),
      pc,
      action,
      stalls: [...stage.stalls.values()].map(rewrite),
      entries: stage.entries.map(({ from, when }) => ({ from: from.unit, when: rewrite(when) })),
      elders: elders.map(({ unit, when }) => ({ unit, when: rewrite(when) })),
      isCounted: rewrite(isCounted),
      repeats: rewrite(stage.repeats),
      advance: rewrite(stage.advance),
      flush: rewrite(stage.flush),
      redirect: rewrite(stage.redirect),
      sparesSlot: rewrite(stage.sparesSlot),
      elapsed: stage.elapsed,
      operands: new Map([...used].map(([slot, value]) => [slot, rewrite(value)])),
    })),
    indices,
    oldestFirst: oldest.map(({ stage, when }) => ({ unit: stage.unit, when: rewrite(when) })),
    properties: properties.map((property) => ({ ...property, holds: rewrite(property.holds) })),
    stallCauses: usedCauses(netlist),
    tables: [
      ...new Set(portsOf(netlist, 'read').flatMap(({ file }) => (isa.files.includes(file!) ? [] : [file!]))),
    ],
    idleBypasses: structure.bypasses.filter((bypass) => !derivation.usedBypasses.has(bypass)),
  };
}
