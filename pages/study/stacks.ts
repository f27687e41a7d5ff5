import type { PagePoint } from '../../generator/explore/report/page-data.js';
import { html } from '../dom.js';
import { colour, formatted, legend, type View } from './view.js';

const MOST_STACKS = 24;
const RETIRING = '#b8c0c8';

/** A bar for each of the table's first points: its cycles, by what they went to. */
export function showStacks(view: View, section: Element): void {
  const kinds = [
    ['retiring', RETIRING] as const,
    ...view.data.stallCauses.map((cause, at) => [cause, colour(at)] as const),
  ];
  const [bars, note] = [html('div', { class: 'stacks' }), html('p', { class: 'note' })];

  function stack(point: PagePoint, longest: number): HTMLElement {
    const { id, cycles, stalls, pareto } = point;
    const parts = [stalls.reduce((rest, lost) => rest - lost, cycles), ...stalls].map((count, at) => {
      const [name, fill] = kinds[at];
      const title = `${name}: ${formatted(count)} cycles, ${formatted((100 * count) / cycles, 1)}%`;
      return count > 0 && html('i', { title, style: `width:${(100 * count) / longest}%;background:${fill}` });
    });
    const name = `${pareto ? '★ ' : ''}${id}: ${point.knobs.map((value) => value ?? '-').join(' ')}`;
    const row = html('div', {}, [
      html('span', { title: view.settingsOf(point) }, [name]),
      html('span', { class: 'bar' }, parts),
      html('span', { class: 'number' }, [formatted(cycles)]),
    ]);
    return view.bind(row, point);
  }

  view.addEventListener('list', () => {
    const measured = view.listed.filter(({ status }) => status === 'ok');
    const shown = measured.slice(0, MOST_STACKS);
    const longest = Math.max(...shown.map(({ cycles }) => cycles));
    bars.replaceChildren(...shown.map((point) => stack(point, longest)));
    note.textContent = `${shown.length < measured.length ? `The first ${shown.length} points` : 'The points'} of the table, in its order.`;
  });
  section.append(html('h2', {}, ['Where the cycles go']), legend(kinds), bars, note);
}
