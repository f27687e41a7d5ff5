import { all, any, binary, constant, equal, FALSE, mux, not, plus, slice, TRUE } from '../expr/build.js';
import { bitsFor, type Expr, type Ref } from '../expr/expr.js';
import type { InstructionSet } from '../isa/types.js';
import type { Part } from '../memory/types.js';
import { DATA, FLAG } from '../netlist/builder.js';
import type { Jump } from '../pipeline/delay-slots.js';
import type { Course } from '../pipeline/forecaster.js';
import { Handshake } from '../pipeline/memory-ports.js';
import type { Structure } from '../pipeline/paths.js';
import { DECISION, type WideDesign } from './design.js';
import { Lane, laneOf } from './lane.js';
import { countOf, exceeds } from './numbers.js';
import { Ring } from './ring.js';

/** What the rest of the pipeline tells the fetch. */
export interface Steering {
  /** The first that holds gives the next address. Nothing is fetched in that cycle. */
  readonly redirects: readonly Jump[];
  /** A jump that has long been known, and whose last delay slot leaves the decoding unit now. Its target is fetched at once. */
  readonly atOnce: Jump;
  readonly halts: Expr;
  /** Whether the data port asks for memory. */
  readonly dataRequest: Expr;
}

/** Whether memory takes any address in any cycle, so that the fetch can turn to another within one. */
export function fetchesAtOnce({ structure }: WideDesign): boolean {
  return !structure.hierarchy && structure.latencies.fetch === 1;
}

/** The first unit, and the ring that takes its words to the decoding unit. */
export class Fetch {
  readonly ring: Ring;
  readonly pc: Ref;
  readonly lanes: Lane[];
  /** Cleared when the program ends. */
  readonly running: Ref;
  private readonly start: Ref;

  constructor(private readonly design: WideDesign) {
    const { isa, structure, outline, fields, forecaster } = design;
    const [unit] = structure.units;
    const sizes = outline.fetching.map(
      ({ capacity, buffer }, at) => capacity + buffer + (at === 0 ? unit.buffer : 0),
    );
    const width = bitsFor(sizes.reduce((sum, size) => sum + size)) + 1;
    this.ring = new Ring(
      design,
      outline.fetching,
      sizes,
      design.register(unit.name, 'tail', width, 'Where the next word goes.'),
    );
    const count = Math.min(unit.capacity, fetchBlock(structure, isa), sizes[0]);
    this.pc = design.netlist.net(unit.name, 'pc', isa.wordSize, {
      ...DATA,
      initial: constant(isa.pc.reset, isa.wordSize),
    });
    this.running = design.netlist.net(unit.name, 'running', 1, {
      ...FLAG,
      initial: TRUE,
      about: 'Cleared when the program ends.',
    });
    this.start = design.wire(unit.name, 'start', isa.wordSize, DATA);
    this.lanes = Array.from({ length: count }, (_, at) => {
      const lane = new Lane(design, unit, {
        ...laneOf(unit, at, count),
        plans: design.plans,
        source: ({ width: bits }) => constant(0, bits),
      });
      lane.set(
        fields.pc,
        lane.signal('fetch', 'address', plus(this.start, (at * isa.instructionSize) / 8), DATA),
      );
      if (!isa.pc.hasDelaySlot) forecaster?.guess(lane);
      return lane;
    });
  }

  /** Call it once nothing more will be asked of the decoding unit. `leaving` says which of its lanes are done with their words. */
  connect({ redirects, atOnce, halts, dataRequest }: Steering, leaving: readonly Expr[]): void {
    const { design, ring, lanes, pc, start } = this;
    const { structure, netlist, isa, fields } = design;
    const [first] = lanes;
    const scope = first.unit.name;
    const room = design.signal(
      scope,
      'room',
      mux(atOnce.when, constant(ring.sizes[0], ring.room.width), ring.room),
    );
    netlist.equation('fetch', start, mux(atOnce.when, atOnce.target, pc));
    design.define(first.valid, this.running);
    design.define(first.flush, any(...redirects.map(({ when }) => when)));
    first.flushFromAhead = first.flush;
    const isTaken = structure.sharesMemoryPort ? dataRequest : FALSE;
    const bus = new Handshake(first, 'fetch', {
      wants: TRUE,
      allowed: all(exceeds(room, 0), not(isTaken)),
      mayOutstay: false,
    });

    let goesOn = bus.transfer;
    const following = lanes.map((lane, at) => {
      this.read(lane, at, bus);
      design.define(lane.advance, at === 0 ? goesOn : all(goesOn, exceeds(room, at), this.isInBlock(lane)));
      const guess = guessIn(lane);
      goesOn = all(lane.advance, not(guess.taken));
      return {
        when: lane.advance,
        target: mux(guess.taken, guess.target, plus(lane.get(fields.pc), isa.instructionSize / 8)),
      };
    });
    netlist.update(
      scope,
      'fetch',
      [...redirects, ...following.toReversed(), atOnce].map(({ when, target }) => ({
        when,
        assignments: [{ target: pc, value: target }],
      })),
    );
    netlist.capture('fetch', this.running, FALSE, halts);
    netlist.capture(
      'queue',
      ring.tail,
      binary(
        'add',
        ring.tail,
        countOf(
          lanes.map(({ advance }) => advance),
          ring.tail.width,
        ),
      ),
    );
    ring.connect(lanes, leaving, (border) => mux(any(first.flush, atOnce.when), ring.tail, border));
  }

  private read(lane: Lane, number: number, { request, transfer }: Handshake): void {
    const { isa, fields, netlist } = this.design;
    const data = lane.net('data', isa.rowSize, DATA);
    const inputs = {
      ...(number === 0 && { request, transfer }),
      address: lane.ofInstruction(isa.fetch.address),
    };
    netlist.blocks.push({
      kind: 'port',
      unit: lane.scope,
      primitive: 'fetch',
      port: 'fetch',
      lane: number,
      inputs,
      results: { data },
    });
    const bits = slice(data, isa.littleEndian ? 0 : isa.rowSize - isa.instructionSize, isa.instructionSize);
    lane.set(fields.word, lane.signal('fetch', 'word', lane.ofInstruction(isa.fetch.word, bits), DATA));
  }

  /** Whether a lane's word lies in the same block as the one before. */
  private isInBlock(lane: Lane): Expr {
    const { isa, fields, structure } = this.design;
    const block = fetchBlock(structure, isa);
    if (block === Infinity) return TRUE;
    const place = slice(lane.get(fields.pc), Math.log2(isa.instructionSize / 8), Math.log2(block));
    return lane.signal('fetch', 'is_in_block', not(equal(place, 0)), DECISION);
  }
}

/** The cache that the fetch reaches with nothing between. It gives further words of the line that it has found. */
export function fetchCache({ hierarchy }: Structure): Part | undefined {
  return hierarchy?.parts.find(({ primitive, ups }) => primitive === 'cache' && ups[0] === hierarchy.fetch);
}

/** One fetch never crosses a multiple of so many instructions. Any other bus of a hierarchy carries one. */
export function fetchBlock(structure: Structure, { instructionSize }: InstructionSet): number {
  const line = fetchCache(structure)?.settings.lineBytes as number | undefined;
  const fromMemory = !structure.hierarchy ? Infinity : line ? (8 * line) / instructionSize : 1;
  return Math.min(structure.units[0].block ?? Infinity, fromMemory);
}

/** Where the fetch has gone after the operation in a lane. */
export function guessIn(lane: Lane): Course {
  const { isa, structure, forecaster, fields } = lane.pipeline;
  if (!forecaster || !structure.predictor!.targets || isa.pc.hasDelaySlot)
    return { taken: FALSE, target: lane.get(fields.pc) };
  const { guessedTaken, guessedTarget } = forecaster.fields;
  return {
    taken: lane.signal('predictor', 'follows_guess', lane.get(guessedTaken), DECISION),
    target: lane.get(guessedTarget),
  };
}
