import type { PagePoint, Shares } from '../../generator/explore/report/page-data.js';
import { button, html } from '../dom.js';
import { formatted, type View } from './view.js';

const MOST_SHARES = 8;

function sharesOf(heading: string, shares: Shares): HTMLElement | undefined {
  if (shares.length === 0) return undefined;
  const sum = (some: Shares): number => some.reduce((total, [, amount]) => total + amount, 0);
  const sorted = shares.toSorted(([, a], [, b]) => b - a);
  const rest = sorted.length > MOST_SHARES ? sorted.splice(MOST_SHARES - 1) : [];
  const rows = [...sorted, ...(rest.length > 0 ? [[`${rest.length} others`, sum(rest)] as const] : [])];
  const row = ([name, amount]: Shares[number]): HTMLElement =>
    html('li', { style: `--share:${(100 * amount) / sum(shares)}%` }, [
      html('span', { title: name }, [name]),
      html('span', { class: 'number' }, [formatted(amount)]),
    ]);
  return html('div', {}, [html('h3', {}, [heading]), html('ul', {}, rows.map(row))]);
}

function commandsOf({ commands }: PagePoint): HTMLElement[] {
  const text = html('pre', { id: 'commands' }, [commands.join('\n')]);
  const copy = button('Copy', () => {
    // The selection serves where the browser refuses the clipboard.
    getSelection()?.selectAllChildren(text);
    navigator.clipboard?.writeText(commands.join('\n')).catch(() => {});
  });
  return [html('h3', {}, ['To run and generate it again ', copy]), text];
}

export function showDetails(view: View, section: Element): void {
  view.addEventListener('choose', () => {
    const point = view.chosen;
    if (!point) return section.replaceChildren();
    const { id, pareto, status, notes, criticalPath } = point;
    const standing = pareto ? ', on the front' : status === 'ok' ? '' : `: ${status}`;
    section.replaceChildren(
      html('h2', {}, [`Point ${id}${standing}`]),
      html('p', {}, [view.settingsOf(point)]),
      ...notes.map((note) => html('pre', { class: 'fault' }, [note])),
      html('div', { class: 'shares' }, [
        sharesOf('cycles', point.runs),
        sharesOf('est. area, GE', point.area),
        sharesOf('est. energy, pJ', point.energy),
      ]),
      ...(criticalPath.length > 0 ? [html('p', {}, [`Critical path: ${criticalPath.join(' → ')}`])] : []),
      ...commandsOf(point),
    );
  });
}
