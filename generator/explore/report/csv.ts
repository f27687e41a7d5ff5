import { stringify } from 'csv-stringify/sync';
import { metricOf, METRICS, metricsOf } from '../metrics.js';
import type { Point, StudyResults } from '../results.js';
import { programsOf, type Value } from '../study.js';
import { knobColumns, stallCausesOf } from './columns.js';

type Column = readonly [heading: string, cell: (point: Point) => Value | undefined];

/** A row a point. Text that a spreadsheet would take for a formula gets an apostrophe in front. */
export function studyCsv(results: StudyResults): string {
  const programs = [...programsOf(results.study).keys()];
  const figures: Column[] = [
    ['status', ({ status }) => status],
    ['pareto', ({ pareto }) => (pareto ? 'yes' : 'no')],
    ...metricsOf(results.study).map((name): Column => [
      METRICS[name].isEstimate ? `estimated ${name}` : name,
      (point) => metricOf(point, name),
    ]),
    ...stallCausesOf(results).map((cause): Column => [
      `stalls: ${cause}`,
      ({ stalls }) => (stalls ? (stalls[cause] ?? 0) : undefined),
    ]),
    ...(programs.length > 1 ? programs : []).map((name): Column => [
      `cycles: ${name}`,
      ({ status, runs }) =>
        status === 'ok' ? runs.find(({ program }) => program === name)?.cycles : undefined,
    ]),
    ['unmet', ({ unmet }) => unmet.join('; ')],
    ['cause', ({ cause }) => cause],
    ['warnings', ({ warnings }) => warnings.join('\n')],
    ['command', ({ commands }) => commands.filter((line) => /^gen (asm|run) /.test(line)).join('; ')],
  ];
  const taken = ['point', ...figures.map(([heading]) => heading)];
  const knobs = knobColumns(results, false).map((knob): Column => {
    const heading = taken.includes(knob.name) ? `param: ${knob.name}` : knob.name;
    taken.push(heading);
    return [heading, (point) => knob.of(point)];
  });
  const columns: Column[] = [['point', ({ id }) => id], ...knobs, ...figures];
  const rows = [
    columns.map(([heading]) => heading),
    ...results.points.map((point) => columns.map(([, cell]) => cell(point))),
  ];
  const guarded = (text: string): string => text.replace(/^(?=[\s]*[=+\-@＝＋－＠]|[\t\r])/, "'");
  const text = stringify(rows, { cast: { string: guarded } });
  // Without the mark, Excel reads anything but ASCII in the system's own encoding.
  return /\P{ASCII}/u.test(text) ? `\ufeff${text}` : text;
}
