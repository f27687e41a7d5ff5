import { CELL_KINDS } from './ice40.js';
import type { AreaCounts, CellArea, CellCounts, Clock, PathStep, Placement, SynthReport } from './types.js';

const NOUNS: Record<keyof CellCounts, readonly [string, string]> = {
  luts: ['LUT4', 'LUT4'],
  carries: ['carry', 'carries'],
  flipFlops: ['flip-flop', 'flip-flops'],
  rams: ['RAM', 'RAMs'],
  dsps: ['DSP', 'DSPs'],
};

function number(value: number): string {
  return value.toLocaleString('en-US', { maximumFractionDigits: 1 });
}

/** The columns of `textual` are aligned to the left, and the others to the right. */
function table(rows: readonly (readonly string[])[], textual = [0]): string[] {
  const widths = rows[0].map((_, at) => Math.max(...rows.map((row) => row[at].length)));
  return rows.map((row) =>
    `  ${row.map((text, at) => (textual.includes(at) ? text.padEnd(widths[at]) : text.padStart(widths[at]))).join('  ')}`.trimEnd(),
  );
}

function cellLines(report: SynthReport): string[] {
  const row = (name: string, counts: CellCounts): string[] => [
    name,
    ...CELL_KINDS.map((kind) => number(counts[kind])),
  ];
  return [
    `${report.top}: ${number(report.luts)} LUT4 with ${report.flow} (${report.tools})`,
    ...table([
      ['module', ...CELL_KINDS.map((kind) => NOUNS[kind][1])],
      ...report.modules.map((module) => row(module.name, module)),
      row('total', report),
    ]),
  ];
}

function areaLines(area: CellArea): string[] {
  const row = (name: string, { total, cells, memoryBits }: AreaCounts): string[] => [
    name,
    ...[total, cells, ...(area.memoryBits > 0 ? [memoryBits] : [])].map(number),
  ];
  return [
    `Cell area in ${area.library}: ${number(area.total)}${area.memoryBits > 0 ? `, and ${number(area.memoryBits)} bits of RAM` : ''}`,
    ...table([
      ['module', 'area', 'cells', ...(area.memoryBits > 0 ? ['RAM bits'] : [])],
      ...area.modules.map((module) => row(module.name, module)),
      row('total', area),
    ]),
  ];
}

function stepRow({ nanoseconds, part, signal, cells }: PathStep): string[] {
  const passed = CELL_KINDS.flatMap((kind) =>
    cells[kind] ? `${cells[kind]} ${NOUNS[kind][Number(cells[kind] > 1)]}` : [],
  );
  return [nanoseconds.toFixed(2), part, signal ?? '', passed.join(', ')];
}

function clockLines({ device, seed, resources, problem }: Placement, clock?: Clock): string[] {
  if (!clock) return [`No clock rate: ${problem}`];
  const { megahertz, nextpnrMegahertz, path } = clock;
  const used = resources.map(
    ({ name, used, available }) => `${number(used)} of ${number(available)} ${name}`,
  );
  return [
    `Clock rate on the ${device}, seed ${seed}: ${megahertz.toFixed(2)} MHz, with ${used.join(', ')}`,
    ...(nextpnrMegahertz > 1.01 * megahertz
      ? [`nextpnr says ${nextpnrMegahertz.toFixed(2)} MHz, since it does not follow paths through DSPs.`]
      : []),
    'Critical path:',
    ...table([['ns', 'module', 'to signal', 'through'], ...path.map(stepRow)], [1, 2, 3]),
  ];
}

export function formatSynthesis(report: SynthReport): string {
  const { area, placement, clock } = report;
  return [cellLines(report), area && areaLines(area), placement && clockLines(placement, clock)]
    .flatMap((lines) => lines?.join('\n') ?? [])
    .join('\n\n');
}
