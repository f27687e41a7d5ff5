import type { PageData, PagePoint } from '../../generator/explore/report/page-data.js';
import { html } from '../dom.js';

export type Cell = string | number | null;

const PALETTE = [
  ...['#0072b2', '#e69f00', '#009e73', '#cc79a7', '#56b4e9', '#d55e00', '#8c6bb1'],
  ...['#a6761d', '#b2df8a', '#666666', '#f0e442', '#17becf', '#800000'],
];

export function colour(at: number): string {
  // Beyond the palette, the golden angle keeps neighbours apart.
  return PALETTE[at] ?? `hsl(${(at * 137.5) % 360} 60% ${35 + 15 * (at % 3)}%)`;
}

export function legend(entries: readonly (readonly [name: string, colour: string])[]): HTMLElement {
  const items = entries.map(([name, fill]) =>
    html('li', {}, [html('i', { style: `background:${fill}` }), name]),
  );
  return html('ul', { class: 'legend' }, items);
}

export function formatted(value: number | null, digits = 0): string {
  return (
    value?.toLocaleString('en-US', { minimumFractionDigits: digits, maximumFractionDigits: digits }) ?? ''
  );
}

export function compareCells(one: string | number, other: string | number): number {
  if (typeof one === 'number' && typeof other === 'number') return one - other;
  return String(one).localeCompare(String(other), 'en', { numeric: true });
}

/** The data, and what the reader has chosen. It fires `choose` and `list`. */
export class View extends EventTarget {
  chosen?: PagePoint;
  /** The points of the table, in its order. */
  listed: readonly PagePoint[] = [];

  constructor(readonly data: PageData) {
    super();
  }

  choose(point: PagePoint | undefined): void {
    this.chosen = point;
    this.dispatchEvent(new Event('choose'));
  }

  list(points: readonly PagePoint[]): void {
    this.listed = points;
    this.dispatchEvent(new Event('list'));
  }

  /** Makes an element stand for a point: a click chooses it, and it is marked while it is chosen. */
  bind<Made extends Element>(element: Made, point: PagePoint): Made {
    element.setAttribute('data-point', String(point.id));
    element.classList.toggle('chosen', point === this.chosen);
    element.addEventListener('click', () => this.choose(point));
    return element;
  }

  settingsOf({ knobs }: PagePoint): string {
    return knobs.flatMap((value, at) => (value === null ? [] : `${this.data.knobs[at]}=${value}`)).join(', ');
  }
}
