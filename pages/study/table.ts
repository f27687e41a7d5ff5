import type { PagePoint } from '../../generator/explore/report/page-data.js';
import { button, checkbox, classes, html } from '../dom.js';
import { compareCells, formatted, type Cell, type View } from './view.js';

const ROWS_AT_A_TIME = 500;

interface Column {
  readonly heading: string;
  readonly of: (point: PagePoint) => Cell;
  readonly digits?: number;
}

function standingOf({ status, pareto, isExcluded }: PagePoint): string {
  return pareto ? '★ front' : isExcluded ? 'fails a condition' : status;
}

function columnsOf({ data }: View): Column[] {
  return [
    { heading: 'point', of: ({ id }) => id },
    { heading: 'status', of: standingOf },
    ...data.knobs.map((heading, at): Column => ({ heading, of: ({ knobs }) => knobs[at] })),
    ...data.metrics.map(({ label, digits }, at): Column => ({
      heading: label,
      digits,
      of: ({ figures }) => figures[at],
    })),
  ];
}

export function showTable(view: View, section: Element): void {
  const { points, metrics, objectives } = view.data;
  const columns = columnsOf(view);
  const [chief] = objectives;
  let order = {
    column: columns[columns.length - metrics.length + chief],
    sign: metrics[chief].moreIsBetter ? -1 : 1,
  };
  let [onlyFront, rows] = [false, ROWS_AT_A_TIME];
  const body = html('tbody');
  const more = button('Show more', () => {
    rows += ROWS_AT_A_TIME;
    refresh();
  });
  const isNumeric = columns.map((column) => points.every((point) => typeof column.of(point) !== 'string'));
  const headings = columns.map((column, at) => {
    const sort = button(column.heading, () => {
      order = { column, sign: order.column === column ? -order.sign : 1 };
      refresh();
    });
    return html('th', { scope: 'col', class: classes({ number: isNumeric[at] }) }, [sort]);
  });

  /** An empty cell goes last, whichever way the column is sorted. */
  function compare(one: PagePoint, other: PagePoint): number {
    const [first, second] = [order.column.of(one), order.column.of(other)];
    if (first === null || second === null) return Number(first === null) - Number(second === null);
    return order.sign * compareCells(first, second);
  }

  function rowOf(point: PagePoint): HTMLElement {
    const cells = columns.map((column, at) => {
      const value = column.of(point);
      const text =
        typeof value === 'number' && column.digits !== undefined
          ? formatted(value, column.digits)
          : `${value ?? ''}`;
      // The button is there for the keyboard; the row takes the click.
      return html('td', { class: classes({ number: isNumeric[at] }) }, [
        at === 0 ? html('button', { type: 'button' }, [text]) : text,
      ]);
    });
    return view.bind(
      html('tr', { class: classes({ front: point.pareto, faulty: point.status !== 'ok' }) }, cells),
      point,
    );
  }

  function refresh(): void {
    const listed = points.filter(({ pareto }) => pareto || !onlyFront).sort(compare);
    body.replaceChildren(...listed.slice(0, rows).map(rowOf));
    more.hidden = listed.length <= rows;
    headings.forEach((heading, at) => {
      const way = order.sign > 0 ? 'ascending' : 'descending';
      heading.setAttribute('aria-sort', columns[at] === order.column ? way : 'none');
    });
    view.list(listed);
  }

  const filter = checkbox('only the front', (isOn) => {
    onlyFront = isOn;
    refresh();
  });
  section.append(
    html('h2', {}, ['All points']),
    html('div', { class: 'controls' }, [filter]),
    html('div', { class: 'scrolls' }, [
      html('table', {}, [html('thead', {}, [html('tr', {}, headings)]), body]),
      more,
    ]),
  );
  refresh();
}
