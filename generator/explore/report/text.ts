import { groupBy } from '../../model/group-by.js';
import { formatMetric, metricOf, METRICS, type MetricName } from '../metrics.js';
import type { Point, StudyResults } from '../results.js';
import { knobColumns, summaryOf } from './columns.js';

/** Beyond so many points, only the front is listed. */
const MOST_ROWS = 40;
const MOST_CAUSES = 10;
const MOST_IDS = 12;

interface Column {
  readonly heading: string;
  readonly isText?: boolean;
  cell(point: Point): string;
}

/** A name must not move the cursor. */
function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n]/gu, '?');
}

function chiefStalls({ stalls, cycles }: Point): string {
  return Object.entries(stalls ?? {})
    .filter(([, lost]) => lost >= cycles! / 200)
    .sort(([, a], [, b]) => b - a)
    .slice(0, 2)
    .map(([cause, lost]) => `${cause} ${Math.round((100 * lost) / cycles!)}%`)
    .join(', ');
}

function figuresOf({ objectives, study }: StudyResults): MetricName[] {
  const usual: MetricName[] = ['cycles', 'cpi', ...(study.clock ? (['megahertz'] as const) : [])];
  return [...new Set([...usual, ...objectives])];
}

function tableOf(results: StudyResults, rows: readonly Point[]): string[] {
  const columns: Column[] = [
    { heading: '', cell: ({ pareto }) => (pareto ? '*' : '') },
    { heading: '#', cell: ({ id }) => `${id}` },
    ...knobColumns(results, true).map((knob) => ({
      heading: knob.name,
      isText: rows.some((point) => typeof knob.of(point) === 'string'),
      cell: (point: Point) => `${knob.of(point) ?? '-'}`,
    })),
    ...figuresOf(results).map((name) => ({
      heading: METRICS[name].label,
      cell: (point: Point) => formatMetric(name, metricOf(point, name)),
    })),
    {
      heading: 'chief stalls',
      isText: true,
      cell: (point) =>
        point.status !== 'ok'
          ? point.status
          : point.unmet.length > 0
            ? `fails ${point.unmet.join('; ')}`
            : chiefStalls(point),
    },
  ];
  const lines = [
    columns.map(({ heading }) => heading),
    ...rows.map((point) => columns.map((column) => column.cell(point))),
  ];
  const widths = columns.map((_, at) =>
    lines.reduce((widest, cells) => Math.max(widest, cells[at].length), 0),
  );
  return lines.map((cells) =>
    cells
      .map((cell, at) => (columns[at].isText ? cell.padEnd(widths[at]) : cell.padStart(widths[at])))
      .join('  ')
      .trimEnd(),
  );
}

/** Each message once, with the points that have it. */
function listed(messages: readonly { id: number; kind: string; text: string }[], all: boolean): string[] {
  const groups = groupBy(messages, ({ kind, text }) => `${kind} ${text}`);
  const shown = all ? groups : groups.slice(0, MOST_CAUSES);
  return [
    ...shown.map((group) => {
      const ids = group
        .slice(0, MOST_IDS)
        .map(({ id }) => id)
        .join(', ');
      const more = group.length > MOST_IDS ? ` and ${group.length - MOST_IDS} more` : '';
      return `\n${group[0].kind}: point${group.length > 1 ? 's' : ''} ${ids}${more}\n${group[0].text.replace(/^/gm, '  ')}`;
    }),
    ...(shown.length < groups.length ? [`\n--all lists ${groups.length - shown.length} more.`] : []),
  ];
}

/** A table with the front first, then the cause of each point that has no figures. */
export function formatStudy(results: StudyResults, { all = false } = {}): string {
  const { study, points, objectives, front } = results;
  const [chief] = objectives;
  const cost = (point: Point): number => {
    const value = metricOf(point, chief);
    return value === undefined ? Number.MAX_VALUE : METRICS[chief].moreIsBetter ? -value : value;
  };
  const sorted = points.toSorted((a, b) => Number(b.pareto) - Number(a.pareto) || cost(a) - cost(b));
  const rows = all || points.length <= MOST_ROWS ? sorted : sorted.slice(0, front.length || MOST_ROWS);
  // An invalid point is an ordinary thing in a grid, and must not push a worse fault off the list.
  const faults = points
    .flatMap(({ id, status, cause }) => (cause === undefined ? [] : { id, kind: status, text: cause }))
    .sort((a, b) => Number(a.kind === 'invalid') - Number(b.kind === 'invalid'));
  const warnings = points.flatMap(({ id, warnings }) =>
    warnings.map((text) => ({ id, kind: 'warning', text })),
  );
  const hasEstimates = figuresOf(results).some((name) => METRICS[name].isEstimate);
  return printable(
    [
      ...(study.title === undefined ? [] : [study.title, '']),
      ...tableOf(results, rows),
      '',
      summaryOf(results),
      `* No other point beats it in one of ${objectives.join(', ')} without losing in another.`,
      ...(hasEstimates ? ['est. Estimated by a model, not measured. GE are gate equivalents.'] : []),
      ...(rows.length < points.length
        ? [`--all lists the other ${points.length - rows.length} points.`]
        : []),
      ...listed(faults, all),
      ...listed(warnings, all),
    ].join('\n'),
  );
}
