import type { Layout } from '../../templates/sim/runtime/assembler/layout.js';
import type { InstructionSet } from '../model/isa/types.js';
import { Anchors, targetOf, type Resizing } from './anchors.js';
import { addressAt, doesNothing } from './effects.js';
import type { Filler, Instructions } from './instructions.js';
import { itemsOf, type Item } from './items.js';
import { codeOf, type Line, type Listing } from './listing.js';

/** Code that is entered only at its start and left only at its end. */
export interface Block {
  /** All of it, as the source has it. */
  readonly items: readonly Item[];
  /** What precedes the jump. */
  readonly body: readonly Item[];
  readonly jump?: Item;
  /** The delay slots that the source does not have, or has a filler in. */
  readonly openSlots: number;
  readonly mayFill: boolean;
  /** The slots after those, which stay as they are. */
  readonly keptSlots: readonly Item[];
  readonly filler?: Filler;
  /** Statements that have no effect, and go before it. */
  readonly remarks: readonly Line[];
}

export interface Program {
  readonly parts: readonly (Line | Block)[];
  readonly blocks: readonly Block[];
  /** The items that nothing may pass. */
  readonly fixed: ReadonlySet<Item>;
  readonly resizing: Resizing;
}

export const isBlock = (part: Line | Block): part is Block => 'items' in part;

/** A longer one is cut, since the work grows with the square. */
const LONGEST_BLOCK = 256;

const isRemark = ({ statement: { text, isLabel } }: Line): boolean =>
  !isLabel && /^\.(loc\b|cfi_)/i.test(text);

/** Cuts a program into blocks. */
class Cutter {
  readonly parts: (Line | Block)[] = [];
  private items: Item[] = [];
  private remarks: Line[] = [];

  constructor(
    private readonly decoder: Instructions,
    private readonly anchors: Anchors,
    /** The items that are written in a delay slot. */
    private readonly inSlots: ReadonlySet<Item>,
    private readonly lacksSlots: boolean,
  ) {}

  add(line: Line, items: readonly Item[]): void {
    if (items.length === 0) {
      if (isRemark(line) && this.items.length > 0) return void this.remarks.push(line);
      this.close();
      this.parts.push(line);
    }
    for (const item of items) {
      const isOver = this.items.length >= LONGEST_BLOCK || this.items.some(({ effects }) => effects.jump);
      if (this.anchors.entries.has(item) || (isOver && !this.inSlots.has(item))) this.close();
      this.items.push(item);
    }
  }

  close(): void {
    const { items, remarks, decoder } = this;
    if (items.length === 0) return;
    [this.items, this.remarks] = [[], []];
    const filler = decoder.filler(items[0].site.piece.setting.mode);
    const at = items.findIndex(({ effects }) => effects.jump);
    if (at < 0)
      return void this.parts.push({
        items,
        body: items,
        openSlots: 0,
        mayFill: false,
        keptSlots: [],
        filler,
        remarks,
      });
    const [body, jump, written] = [items.slice(0, at), items[at], items.slice(at + 1)];
    const { delaySlots } = decoder.isa.pc;
    const mayFill = this.mayFill(jump);
    const isUseful = (item: Item): boolean =>
      !doesNothing(item.effects) || item.instructions.length > 1 || this.anchors.fixed.has(item);
    const useful = written.findIndex(isUseful);
    const fillers = !mayFill || !filler ? 0 : useful < 0 ? written.length : useful;
    const openSlots = jump.getsSlots || this.lacksSlots ? delaySlots : fillers;
    this.parts.push({
      items,
      body,
      jump,
      openSlots,
      mayFill,
      keptSlots: written.slice(fillers),
      filler,
      remarks,
    });
  }

  private mayFill(jump: Item): boolean {
    const { isa } = this.decoder;
    const { annuls, links } = jump.effects.jump!;
    const end = jump.address + jump.size;
    const pc = end - jump.instructions.at(-1)!.operation.encoding.bytes;
    const returnsToSlot = links
      .map((link) => addressAt(isa, link, pc))
      .some((to) => to >= end && to < end + isa.pc.delaySlots * (end - pc));
    const hasInnerJump = jump.instructions.slice(0, -1).some(({ effects }) => effects.jump);
    return (
      !annuls && !returnsToSlot && !hasInnerJump && !this.anchors.fixed.has(jump) && !this.inSlots.has(jump)
    );
  }
}

/** The items that the source itself puts in delay slots. */
function writtenSlots(
  isa: InstructionSet,
  program: ReadonlyMap<Line, readonly Item[]>,
  anchors: Anchors,
): Set<Item> {
  const { delaySlots } = isa.pc;
  const inSlots = new Set<Item>();
  const open = new Map<unknown, { count: number; jump?: Item }>();
  for (const [{ pieces }, items] of program) {
    // Data among the code may be a jump.
    for (const { section, size, behaviour } of items.length > 0 ? [] : pieces)
      if (size > 0 && !behaviour.isPadding) open.set(section, { count: delaySlots });
    for (const item of items) {
      const { section } = item.site.piece;
      const { count = 0, jump } = open.get(section) ?? {};
      if (count > 0) inSlots.add(item);
      open.set(section, { count: count - item.instructions.length, jump });
      const last = item.instructions.findLastIndex(({ effects }) => effects.jump);
      if (last < 0) continue;
      // The slots of a jump in a slot run on into the first jump's target.
      const target = count > 0 && jump ? targetOf(isa, jump) : undefined;
      if (target !== undefined)
        for (const slot of anchors.between(target, target + (delaySlots * isa.instructionSize) / 8))
          anchors.fixed.add(slot);
      if (!item.getsSlots)
        open.set(section, { count: delaySlots - (item.instructions.length - 1 - last), jump: item });
    }
  }
  return inSlots;
}

function checkSequential({ joins, problems }: Layout, items: readonly Item[]): void {
  for (const join of [...joins.values()].slice(0, 1))
    problems.report(join, {
      message: 'this program has bundles already, and only a sequential one can be scheduled',
      hint: () => 'write it as if each instruction ended before the next began, or assemble it as it is',
    });
  for (const { line } of items.filter(({ instructions }) => instructions.length !== 1))
    problems.report(line.statement, {
      message:
        'this stands for several instructions that depend on their addresses, so they cannot be spread over bundles',
      hint: () => 'write them out',
    });
}

/** `isSequential` says that the source has no delay slots, although the assembler adds none. */
export function readProgram(
  { lines, layout }: Listing,
  decoder: Instructions,
  isSequential: boolean,
): Program {
  const { isa } = decoder;
  const lacksSlots =
    isa.bundles !== undefined || (isSequential && isa.pc.hasDelaySlot && !isa.dialect?.slots);
  const resizing = lacksSlots ? 'grows' : isa.pc.hasDelaySlot ? 'shrinks' : 'none';
  const program = new Map(
    lines.map((line) => {
      const piece = codeOf(line);
      return [line, piece ? itemsOf(layout, line, piece, decoder) : []];
    }),
  );
  if (isa.bundles) checkSequential(layout, [...program.values()].flat());
  const anchors = new Anchors(isa, layout, program, resizing);
  const inSlots = lacksSlots ? new Set<Item>() : writtenSlots(isa, program, anchors);

  const cutter = new Cutter(decoder, anchors, inSlots, lacksSlots);
  for (const [line, items] of program) cutter.add(line, items);
  cutter.close();
  const { parts } = cutter;
  return { parts, blocks: parts.filter(isBlock), fixed: new Set([...anchors.fixed, ...inSlots]), resizing };
}
