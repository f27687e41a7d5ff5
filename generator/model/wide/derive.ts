import { all, FALSE, not, TRUE } from '../expr/build.js';
import type { Expr, Ref } from '../expr/expr.js';
import type { Decoder } from '../isa/decoder.js';
import type { InstructionSet, RegisterFile } from '../isa/types.js';
import type { Block, Net, Port } from '../netlist/netlist.js';
import { fold, hasEffect, pruneTables } from '../netlist/simplify.js';
import { sortBlocks } from '../netlist/sort.js';
import { usedCauses, type Pipeline } from '../pipeline/derive.js';
import { fieldsOf } from '../pipeline/fields.js';
import type { Structure } from '../pipeline/paths.js';
import type { Plan } from '../pipeline/steps.js';
import { issuesVector } from '../pipeline/work.js';
import { usedPlans } from './choices.js';
import { Decoding } from './decoding.js';
import { WideDesign, type Scope } from './design.js';
import { Fetch } from './fetch.js';
import { InOrder } from './in-order/in-order.js';
import { seatCount } from './in-order/levels.js';
import type { Lane } from './lane.js';
import { outlineOf, type Outline } from './outline.js';
import type { Ring } from './ring.js';
import { Sequencer } from './sequencer.js';
import { Watcher, type Watch } from './watch.js';
import { OutOfOrder } from './window/out-of-order.js';
import { ringSize } from './window/window.js';

/** What targets need to know of a wide pipeline, besides its netlist. */
export interface Wide {
  readonly outline: Outline;
  readonly scopes: readonly Scope[];
  readonly programCounter: Ref;
  readonly running: Ref;
  /** The first that holds has the address of the oldest operation. They read only registers and tables. */
  readonly oldest: readonly { readonly when: Expr; readonly pc: Expr }[];
  /** Numbers whose sum is that of the operations that must retire before the one at the data port. */
  readonly olderThanAccess: readonly Expr[];
  /** Unless one of these holds, a cycle has no exception, no work in the last unit and none for a coprocessor. */
  readonly rare: readonly Ref[];
  /** The tables that hold queues, each with what its entries are. */
  readonly queues: ReadonlyMap<RegisterFile, Net>;
  /** The most operations between the fetch and retirement. */
  readonly inFlight: number;
  readonly watch: Watch;
}

/** Fetch and retire ports act in the order of their lanes. */
function numbered(blocks: readonly Block[], lanes: readonly Lane[]): Block[] {
  const laneOf = ({ unit }: Block): number => lanes.findIndex(({ scope }) => scope === unit);
  const isOfLane = (block: Block): block is Port =>
    block.kind === 'port' && ['retire', 'account'].includes(block.port);
  const ports = blocks.filter(isOfLane).map((port) => ({ ...port, lane: laneOf(port) }));
  return [...blocks.filter((block) => !isOfLane(block)), ...ports.sort((a, b) => a.lane - b.lane)];
}

/** Works out the control of a pipeline that holds several operations in a unit. */
export function deriveWidePipeline(
  isa: InstructionSet,
  decoder: Decoder,
  structure: Structure,
  possible: readonly Plan[],
): Pipeline {
  const plans = usedPlans(possible, fieldsOf(isa, decoder, structure));
  const outline = outlineOf(structure);
  const held = outline.hasWindow ? ringSize(structure) : seatCount(structure, outline, isa);
  const design = new WideDesign(isa, decoder, structure, plans, held);
  const fetch = new Fetch(design);
  const decoding = new Decoding(design, fetch.ring);
  const backEnd = new (outline.hasWindow ? OutOfOrder : InOrder)(design, decoding.issuing);
  const sequencer = new Sequencer(design, fetch.ring, decoding, backEnd);
  for (const lane of design.lanes) for (const work of lane.afterControl) work();
  const oldest = [
    ...backEnd.oldest,
    ...[decoding.ring, fetch.ring].flatMap((ring) => (ring ? [oldestIn(ring, decoding.lanes[0])] : [])),
    { when: TRUE, pc: fetch.pc },
  ];
  const watcher = new Watcher(design, { fetch, decoding, backEnd, sequencer });

  const atPort = design.lanes.find(({ dataRequest }) => dataRequest !== FALSE);
  const hasVector =
    atPort?.control('has_vector', all(atPort.valid, atPort.trait('issues_vector', issuesVector))) ?? FALSE;

  // From the last unit to the first, since what one lane is asked for is then asked of those before it.
  backEnd.connect(sequencer.idle);
  decoding.ring?.connect(
    decoding.lanes,
    decoding.issuing.map(({ advance }) => advance),
    (border) => sequencer.kept(border),
  );
  decoding.connect();
  fetch.connect(sequencer.steering, sequencer.passing);
  for (const lane of design.lanes) lane.finish();
  for (const work of design.afterStages) work();

  const { nets, blocks } = design.netlist;
  const { retirement, olderThanAccess } = backEnd;
  const folded = fold({ nets, blocks: sortBlocks(numbered(blocks, retirement.lanes)) });
  const { rewrite } = folded;
  const rare = [retirement.isAlone, retirement.isFaulted, hasVector]
    .map(rewrite)
    .filter((net) => net.kind === 'ref');
  const observed = [...oldest.flatMap(({ when, pc }) => [when, pc]), ...olderThanAccess, ...rare].map(
    rewrite,
  );
  const allTables = [
    ...new Set(blocks.flatMap((block) => (block.kind === 'port' && block.file ? block.file : []))),
  ].filter((file) => !isa.files.includes(file));
  const netlist = pruneTables(folded, allTables, hasEffect, observed);
  const tables = allTables.filter((file) =>
    netlist.blocks.some((block) => block.kind === 'port' && block.file === file),
  );
  const waiting = [fetch.ring, decoding.ring].flatMap((ring) => ring?.sizes ?? []);
  return {
    ...structure,
    routes: new Map(
      isa.operations.map((operation) => [
        operation,
        plans.flatMap(({ action, route }) => (action === operation ? [route] : [])),
      ]),
    ),
    plans,
    netlist,
    control: [],
    indices: new Map(),
    oldestFirst: [],
    properties: [],
    stallCauses: usedCauses(netlist),
    tables,
    idleBypasses: structure.bypasses.filter((bypass) => !design.usedBypasses.has(bypass)),
    wide: {
      outline,
      scopes: design.scopes,
      programCounter: fetch.pc,
      running: fetch.running,
      oldest: oldest
        .map(({ when, pc }) => ({ when: rewrite(when), pc: rewrite(pc) }))
        .filter(({ when }) => when !== FALSE),
      olderThanAccess: olderThanAccess.map(rewrite),
      rare,
      watch: watcher.finish(folded),
      queues: new Map([...design.tables].filter(([table]) => tables.includes(table))),
      inFlight: waiting.reduce((sum, size) => sum + size, held * (isa.bundles?.longest ?? 1)),
    },
  };
}

function oldestIn(ring: Ring, lane: Lane): { when: Expr; pc: Expr } {
  return {
    when: not(ring.isEmpty),
    pc: ring.store.read(lane, lane.pipeline.fields.pc, ring.head, 'oldest_pc'),
  };
}
