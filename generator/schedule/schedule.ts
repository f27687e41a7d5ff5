import type { ProgramImage } from '../../templates/sim/runtime/image.js';
import { UsageError } from '../adl/errors.js';
import type { Machine } from '../model/machine.js';
import { programTarget } from '../programs/target.js';
import { ReservationTables } from '../tables/tables.js';
import { inOrder, type Arrangement } from './arrangement.js';
import { readProgram, type Block } from './blocks.js';
import { cyclesOf, Timing } from './clock.js';
import { cautionsOf } from './dependences.js';
import { Instructions } from './instructions.js';
import { readListing, type Listing } from './listing.js';
import { measure, type Measurement } from './measure.js';
import { pack } from './pack.js';
import { printProgram } from './print.js';
import { rebuild, type Built, type Misfit } from './rebuild.js';
import { reorder } from './reorder.js';

export interface ScheduleOptions {
  /** For messages. */
  readonly fileName?: string;
  /** The source has no delay slots, although the assembler of this processor expects them. */
  readonly sequential?: boolean;
  /** How long each version may run on the cycle engine. With 0, neither does. */
  readonly maxCycles?: number;
}

export interface Cycles {
  readonly before: number;
  readonly after: number;
}

export interface Schedule {
  /** Assembly that gives `image`. */
  readonly source: string;
  readonly image: ProgramImage;
  /** The program in its own order, with fillers wherever the processor needs them. */
  readonly unscheduled: ProgramImage;
  readonly blocks: number;
  /** The blocks that changed, each with its line in the source and an estimate for one pass through it. */
  readonly changed: readonly (Cycles & { readonly line: number })[];
  /** Of the delay slots that held only a filler. */
  readonly slots: { readonly open: number; readonly filled: number };
  /** From the tables, for one pass through every block. */
  readonly estimate: Cycles;
  readonly measured?: Measurement;
}

export const DEFAULT_MAX_CYCLES = 10_000_000;
/** How often blocks are put back because their new order does not assemble, before all are. */
const MOST_RETREATS = 8;

const scheduling = new WeakMap<Machine, { decoder: Instructions; timing: Timing }>();

function refuse({ layout, lines }: Listing, misfits: readonly Misfit[]): void {
  for (const { line = lines[0], message } of misfits)
    layout.problems.report(line.statement, { message: `once fillers are added, ${message}` });
  layout.problems.throwIfAny();
}

function filledSlots({ jump, openSlots }: Block, arrangement: Arrangement): number {
  const at = arrangement.findIndex((bundle) => bundle.some(({ item }) => item === jump));
  return arrangement.slice(at + 1, at + 1 + openSlots).filter(([{ item }]) => item).length;
}

/** Reorders sequential assembly for a processor. Throws an `AssemblyError` for mistakes in it. */
export async function schedule(
  machine: Machine,
  source: string,
  options: ScheduleOptions = {},
): Promise<Schedule> {
  const { fileName = '<input>', sequential = false, maxCycles = DEFAULT_MAX_CYCLES } = options;
  const { isa } = machine;
  const target = programTarget(machine);
  if (!scheduling.has(machine))
    scheduling.set(machine, {
      decoder: new Instructions(isa),
      timing: new Timing(new ReservationTables(machine)),
    });
  const { decoder, timing } = scheduling.get(machine)!;

  const listing = readListing(source, target, fileName);
  const { problems } = listing.layout;
  const program = readProgram(listing, decoder, sequential);
  problems.throwIfAny();
  const { blocks, resizing } = program;
  if (resizing === 'grows' && blocks.some(({ filler }) => !filler))
    throw new UsageError(
      `${machine.source} has no instruction that does nothing, which scheduling needs; add a nop`,
    );
  const cautions = cautionsOf(isa, program, listing.image.symbols);
  const build = (arrangements: ReadonlyMap<Block, Arrangement>) =>
    rebuild(printProgram(program, arrangements, target.syntax), target);

  const packing = isa.bundles && pack(cautions, decoder, timing);
  const original = packing?.original ?? new Map(blocks.map((block) => [block, inOrder(block, block.body)]));
  const plain = build(original);
  if (!plain.built || isa.bundles) refuse(listing, plain.misfits);
  const unscheduled = { ...plain.built!, arrangements: original };

  let best: Built & { arrangements: ReadonlyMap<Block, Arrangement> } = unscheduled;
  const improved = packing?.improved ?? reorder(original, cautions, timing);
  for (let retreats = 0; retreats < MOST_RETREATS; retreats++) {
    const { built, misfits } = build(improved);
    const blamed = misfits.flatMap(({ block }) =>
      block && improved.get(block) !== original.get(block) ? block : [],
    );
    if (built && misfits.length === 0) best = { ...built, arrangements: improved };
    if (blamed.length === 0) break;
    for (const block of blamed) improved.set(block, original.get(block)!);
  }

  const measured =
    maxCycles > 0 ? await measure(machine, unscheduled.image, best.image, maxCycles) : undefined;
  if (measured?.isDiscarded) best = unscheduled;

  const estimates = blocks.map((block) => {
    const { statement } = block.items[0].line;
    const [before, after] = [original, best.arrangements].map((all) => cyclesOf(all.get(block)!, timing));
    return { line: problems.lineOf(statement.call ?? statement), before, after };
  });
  const sum = (numbers: readonly number[]): number => numbers.reduce((a, b) => a + b, 0);
  return {
    source: best.source,
    image: best.image,
    unscheduled: unscheduled.image,
    blocks: blocks.length,
    changed: estimates.filter((_, at) => best.arrangements.get(blocks[at]) !== original.get(blocks[at])),
    slots: {
      open: sum(blocks.map(({ openSlots }) => openSlots)),
      filled: sum(blocks.map((block) => filledSlots(block, best.arrangements.get(block)!))),
    },
    estimate: {
      before: sum(estimates.map(({ before }) => before)),
      after: sum(estimates.map(({ after }) => after)),
    },
    measured,
  };
}
