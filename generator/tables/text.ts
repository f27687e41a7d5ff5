import { groupBy } from '../model/group-by.js';
import { wrapped } from '../targets/wrapped.js';
import { cellText, gridsOf, rangeText, type Grid } from './grid.js';
import type { ReservationTables } from './tables.js';
import type { Conflict, Delay, LatencyTable, OperandGroup, Trace } from './types.js';

const LINE = 100;

function traceText({ units, transfers }: Trace): string {
  const withTransfers = (unit: string): string => {
    const own = transfers.filter((transfer) => transfer.unit === unit);
    const list = own.map(({ resource, count }) => (count > 1 ? `${resource} × ${count}` : resource));
    return own.length > 0 ? `${unit} (${list.join(', ')})` : unit;
  };
  return units.map(withTransfers).join(' → ');
}

function aligned(lines: readonly string[][]): string[] {
  const widths = lines[0].map((_, at) => Math.max(2, ...lines.map((line) => line[at].length)));
  return lines.map((line) =>
    line.map((text, at) => (at === 0 ? text.padEnd(widths[at]) : text.padStart(widths[at]))).join(' '),
  );
}

function gridLines({ names, caption, columns, rows }: Grid): string[] {
  const lines = [
    ['', ...columns],
    ...rows.map(({ resource: { name, kind }, cells }) => [
      kind === 'unit' || kind === 'level' ? name : `  ${name}`,
      ...cells.map((cell) => cellText(cell) || '.'),
    ]),
  ];
  return [...wrapped(names, LINE), ...[caption, ...aligned(lines)].map((line) => `  ${line}`)];
}

function delayText({ distance, gaps }: Delay): string {
  return gaps.length > 0 ? `${distance} (not ${gaps.join(', ')})` : `${distance}`;
}

function groupLines(title: string, group: OperandGroup): string[] {
  const names = groupBy(group, ({ operation }) => operation).map(
    (own) => `${own[0].operation}(${own.map(({ operand }) => operand).join(' ')})`,
  );
  return wrapped(names, LINE - title.length - 4).map(
    (line, at) => `${at === 0 ? `${title}:` : ' '.repeat(title.length + 1)} ${line}`,
  );
}

function latencyLines({ file, results, sources, delays }: LatencyTable): string[] {
  const lines = [
    ...aligned([
      ['', ...sources.map((_, at) => ` source ${at}`)],
      ...delays.map((row, at) => [`result ${at}`, ...row.map(delayText)]),
    ]),
    ...results.flatMap((group, at) => groupLines(`result ${at}`, group)),
    ...sources.flatMap((group, at) => groupLines(`source ${at}`, group)),
  ];
  return [`latencies through ${file}`, ...lines.map((line) => `  ${line}`)];
}

export function omissionLines({ omissions }: ReservationTables): string[] {
  return omissions.map((omission) => `The tables leave out ${omission}.`);
}

/** The traces of some operations, their tables and the latencies among them. Operations that are alike share one. */
export function formatTables(tables: ReservationTables, operations = tables.operations): string {
  const numbers = new Set(operations.flatMap((operation) => operation.tables.map(({ trace }) => trace)));
  const traces = tables.traces.flatMap((trace, at) =>
    numbers.has(at) ? [`trace ${at}: ${traceText(trace)}`] : [],
  );
  const sections = [
    traces,
    ...gridsOf(tables, operations).map(gridLines),
    ...tables.latencyTables(operations).map(latencyLines),
    omissionLines(tables),
  ];
  return sections.flatMap((lines) => (lines.length > 0 ? [`${lines.join('\n')}\n`] : [])).join('\n');
}

function causeText({ cause, resource, isCertain }: Conflict): string {
  const text = {
    resource: `both need ${resource}`,
    order: `the second would reach ${resource} first`,
    serialize: `the second would act in ${resource} while the first may still discard it`,
    alone: `one of them runs alone, and the second waits in ${resource}`,
    group: `they go together, and one waits while the other is in ${resource}`,
  }[cause];
  return isCertain ? text : `for some bindings, ${text}`;
}

export function formatConflicts(tables: ReservationTables, first: string, second: string): string {
  const runs: { from: number; to: number; text: string }[] = [];
  for (const conflict of tables.conflicts(first, second)) {
    const [last, { distance }, text] = [runs.at(-1), conflict, causeText(conflict)];
    if (last?.text === text && last.to === distance - 1) last.to = distance;
    else runs.push({ from: distance, to: distance, text });
  }
  return [
    ...runs.map(({ from, to, text }) => `distance ${rangeText(from, to)}: ${text}`),
    `${second} can follow ${first} at any ${runs.length > 0 ? 'other ' : ''}distance`,
    ...omissionLines(tables),
    '',
  ].join('\n');
}
