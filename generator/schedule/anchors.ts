import { Mistake } from '../../templates/sim/runtime/assembler/errors.js';
import {
  parseExpression,
  subexpressions,
  type Expression,
} from '../../templates/sim/runtime/assembler/expression.js';
import { LABEL, type Layout, type Site } from '../../templates/sim/runtime/assembler/layout.js';
import type { InstructionSet } from '../model/isa/types.js';
import { addressAt } from './effects.js';
import { valueAt } from './expansion.js';
import { isRelocatable, type Item } from './items.js';
import type { Line } from './listing.js';

/** How scheduling changes the size of code: not at all, by filling slots that are there, or by adding some. */
export type Resizing = 'none' | 'shrinks' | 'grows';

/** Where a direct jump goes. */
export function targetOf(
  isa: InstructionSet,
  { instructions, address, size, site }: Item,
): number | undefined {
  const last = instructions.at(-1);
  const target = last?.effects.jump?.target;
  const pc = address + size - (last?.operation.encoding.bytes ?? 0) + site.piece.setting.mode;
  return target && addressAt(isa, target, pc);
}

/** The arguments of a directive or an assignment, as far as they are expressions. */
function argumentsOf({ cursor }: Site): Expression[] {
  const expressions: Expression[] = [];
  try {
    cursor.take('=');
    do expressions.push(parseExpression(cursor));
    while (cursor.take(','));
  } catch (error) {
    if (!(error instanceof Mistake)) throw error;
  }
  return expressions;
}

/** Finds the code that a program refers to by counting bytes, which must then stay as it is. */
export class Anchors {
  /** Those that may be jumped to, although they have no label. */
  readonly entries = new Set<Item>();
  readonly fixed = new Set<Item>();
  private readonly inOrder: readonly Item[];

  constructor(
    private readonly isa: InstructionSet,
    private readonly layout: Layout,
    program: ReadonlyMap<Line, readonly Item[]>,
    private readonly resizing: Resizing,
  ) {
    this.inOrder = [...program.values()].flat().sort((a, b) => a.address - b.address);
    const counting = new Set<unknown>();
    for (const [line, items] of program) {
      const { section } = line.pieces.at(0) ?? {};
      if (line.statement.isLabel) counting.delete(section);
      for (const piece of items.length > 0 ? [] : line.pieces) {
        const site = layout.siteOf(piece);
        if (piece.behaviour !== LABEL) this.noteOffsets(line, site, argumentsOf(site));
      }
      for (const item of items) {
        this.noteOffsets(line, item.site, item.expressions, item.address);
        this.noteTarget(item);
        if (this.usesOwnAddress(item)) counting.add(section);
        // What it does with its address is unknown, but a label would be the way to name anything further on.
        if (counting.has(section)) this.fixed.add(item);
      }
    }
  }

  /** The position of the first item that ends after an address. */
  private indexAt(address: number): number {
    let [low, high] = [0, this.inOrder.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.inOrder[middle].address + this.inOrder[middle].size <= address) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** The items from one address up to another. */
  between(from: number, to: number): Item[] {
    const end = this.indexAt(to);
    return this.inOrder.slice(this.indexAt(from), end + Number(this.inOrder[end]?.address < to));
  }

  private refuse({ statement }: Line, message: string): void {
    this.layout.problems.report(statement, {
      message,
      hint: () => 'put a label at the place that is meant, and name that',
    });
  }

  private usesOwnAddress(item: Item): boolean {
    const { readsPc, jump } = item.effects;
    const namesHere = item.expressions.flatMap(subexpressions).some(({ kind }) => kind === 'here');
    const uses = (readsPc && !isRelocatable(item)) || (namesHere && !jump);
    if (this.resizing === 'grows' && (uses || (this.isa.bundles && jump?.links.length)))
      this.refuse(item.line, 'this computes with its own address, and scheduling moves the code around it');
    return uses;
  }

  private noteTarget(item: Item): void {
    const target = targetOf(this.isa, item);
    if (target === undefined || item.namesAddress || item.instructions.length > 1) return;
    const isRelative = item.effects.jump!.target!.kind !== 'const' && !isRelocatable(item);
    this.noteDistance(item.line, isRelative ? item.address : 0, target);
  }

  private noteOffsets(
    line: Line,
    site: Site,
    expressions: readonly Expression[],
    here = site.scope.here,
  ): void {
    const own = { ...site, scope: { ...site.scope, here } };
    const addressOf = (node: Expression): number[] => {
      const value = valueAt(own, node);
      return value?.labels === 1 ? [Number(value.number)] : [];
    };
    for (const node of expressions.flatMap(subexpressions)) {
      if (node.kind !== 'binary') continue;
      const [[address], [base]] = [addressOf(node), [node.left, node.right].flatMap(addressOf)];
      const isNearCode = base !== undefined && this.between(Math.min(base, address), base + 1).length > 0;
      if (address !== undefined && isNearCode && !this.isData(base)) this.noteDistance(line, base, address);
    }
  }

  private isData(address: number): boolean {
    return this.layout.sections
      .inOrder()
      .some(
        ({ kind, address: start, size }) => kind !== 'code' && start <= address && address < start + size,
      );
  }

  private noteDistance(line: Line, from: number, to: number): void {
    const [reached] = this.between(to, to + 1);
    if (reached) this.entries.add(reached);
    const isBeyond = !reached && this.between(to - this.isa.instructionSize / 4, to).length === 0;
    const crossed = this.between(Math.min(from, to), Math.max(from, to));
    if (this.resizing === 'none' || isBeyond || crossed.length === 0) return;
    if (this.resizing === 'grows')
      this.refuse(line, 'this counts bytes across instructions, and scheduling changes how many there are');
    for (const item of crossed) this.fixed.add(item);
  }
}
