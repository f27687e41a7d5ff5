import { templatesOf } from '../targets/templates.js';
import { wrapped } from '../targets/wrapped.js';
import { cellText, gridsOf, type Grid } from './grid.js';
import type { ReservationTables } from './tables.js';
import { omissionLines } from './text.js';

/** In pixels. The font is monospaced, so text needs no measuring. */
const CHARACTER = 7.3;
const ROW = 18;
const GAP = 24;
const PAGE = 1200;
const NARROWEST = 36;

function escaped(text: string): string {
  return text.replace(/\p{C}/gu, ' ').replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

function widthOf(...texts: string[]): number {
  return Math.ceil(CHARACTER * Math.max(...texts.map(({ length }) => length)));
}

function viewOf({ names, caption, columns, rows }: Grid) {
  const widths = columns.map(
    (column, at) => widthOf('00', column, ...rows.map(({ cells }) => cellText(cells[at]))) + 6,
  );
  const lefts = [widthOf(...rows.map(({ resource }) => resource.name)) + 20];
  for (const width of widths) lefts.push(lefts.at(-1)! + width);
  const title = wrapped(names, Math.max(NARROWEST, lefts.at(-1)! / CHARACTER));
  const top = ROW * (title.length + 2);
  const placed = (at: number) => ({ x: lefts[at], width: widths[at], middle: lefts[at] + widths[at] / 2 });
  return {
    width: Math.max(lefts.at(-1)!, widthOf(caption, ...title)),
    height: top + ROW * rows.length,
    title: title.map((text, at) => ({ text: escaped(text), y: ROW * at })),
    caption: { text: caption, y: ROW * title.length },
    heading: { y: top - ROW, columns: columns.map((text, at) => ({ text, ...placed(at) })) },
    rows: rows.map(({ resource: { name, kind }, cells }, row) => ({
      name: escaped(name),
      indent: kind === 'unit' || kind === 'level' ? 0 : 12,
      y: top + ROW * row,
      cells: cells.map((cell, at) => ({
        ...placed(at),
        style: cell.most === 0 ? 'free' : cell.least < cell.most ? `${kind} open` : kind,
        text: cellText(cell).replace('x', ''),
      })),
    })),
  };
}

/** The tables of some operations as SVG, side by side as far as a page goes. */
export function drawTables(tables: ReservationTables, operations = tables.operations): string {
  const { source, templates } = tables.machine;
  const notes = [source, ...omissionLines(tables)];
  let [x, y] = [GAP, GAP + ROW * (notes.length + 1)];
  let [right, bottom] = [GAP + widthOf(...notes), y];
  const grids = gridsOf(tables, operations).map((grid) => {
    const view = viewOf(grid);
    if (x > GAP && x + view.width > PAGE) [x, y] = [GAP, bottom + GAP];
    const placed = { ...view, x, y };
    [right, bottom] = [Math.max(right, x + view.width), Math.max(bottom, y + view.height)];
    x += view.width + GAP;
    return placed;
  });
  return templatesOf('tables', templates)('tables.svg', {
    width: right + GAP,
    height: bottom + GAP,
    rowHeight: ROW,
    notes: notes.map((text, at) => ({ text: escaped(text), x: GAP, y: GAP + ROW * at })),
    grids,
  });
}
