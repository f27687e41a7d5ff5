import { UsageError } from '../adl/errors.js';
import { suggestion } from '../adl/spelling.js';
import type { Point } from './results.js';
import { synthesizes, type Study } from './study.js';

export type Figures = Pick<Point, 'cycles' | 'instructions' | 'estimates' | 'synthesis'>;

export interface Metric {
  readonly label: string;
  readonly digits?: number;
  readonly isEstimate?: boolean;
  readonly moreIsBetter?: boolean;
  /** The option without which it is not measured. */
  readonly needs?: 'synth' | 'clock' | 'liberty';
  of(point: Figures): number | null | undefined;
}

function ratio(over: number | null | undefined, under: number | null | undefined): number | undefined {
  return typeof over === 'number' && under ? over / under : undefined;
}

const TABLE = {
  cycles: { label: 'cycles', of: ({ cycles }) => cycles },
  instructions: { label: 'instructions', of: ({ instructions }) => instructions },
  cpi: { label: 'CPI', digits: 3, of: ({ cycles, instructions }) => ratio(cycles, instructions) },
  area: { label: 'est. area, GE', isEstimate: true, of: ({ estimates }) => estimates?.area.total },
  energy: { label: 'est. energy, pJ', isEstimate: true, of: ({ estimates }) => estimates?.energy.total },
  luts: { label: 'LUT4', needs: 'synth', of: ({ synthesis }) => synthesis?.luts },
  flipFlops: { label: 'flip-flops', needs: 'synth', of: ({ synthesis }) => synthesis?.flipFlops },
  rams: { label: 'RAMs', needs: 'synth', of: ({ synthesis }) => synthesis?.rams },
  dsps: { label: 'DSPs', needs: 'synth', of: ({ synthesis }) => synthesis?.dsps },
  cellArea: { label: 'cell area', needs: 'liberty', of: ({ synthesis }) => synthesis?.cellArea },
  megahertz: {
    label: 'MHz',
    digits: 1,
    needs: 'clock',
    moreIsBetter: true,
    of: ({ synthesis }) => synthesis?.megahertz,
  },
  microseconds: {
    label: 'time, µs',
    digits: 1,
    needs: 'clock',
    of: ({ cycles, synthesis }) => ratio(cycles, synthesis?.megahertz),
  },
} satisfies Record<string, Metric>;

export type MetricName = keyof typeof TABLE;
export const METRICS: Readonly<Record<MetricName, Metric>> = TABLE;
const NAMES = Object.keys(METRICS) as MetricName[];

export function isMetric(name: string): name is MetricName {
  return Object.hasOwn(METRICS, name);
}

export function metricOf(point: Figures, name: MetricName): number | undefined {
  return METRICS[name].of(point) ?? undefined;
}

/** Those that a study measures. */
export function metricsOf(study: Study): MetricName[] {
  const has = { synth: synthesizes(study), clock: study.clock, liberty: study.liberty !== undefined };
  return NAMES.filter((name) => !METRICS[name].needs || has[METRICS[name].needs]);
}

export function metricNamed(name: string): MetricName {
  if (isMetric(name)) return name;
  const hint = suggestion(name, NAMES)?.match(/^did you mean.*/)?.[0];
  throw new UsageError(`there is no figure '${name}'; ${hint ?? `the figures are ${NAMES.join(', ')}`}`);
}

export function requireMeasured(name: MetricName, study: Study): void {
  if (!metricsOf(study).includes(name))
    throw new UsageError(`${name} is measured only with --${METRICS[name].needs}`);
}

/** By default, what was measured takes the place of what is only estimated. */
export function objectivesOf(study: Study): readonly MetricName[] {
  if (!study.objectives?.length) {
    const size = study.liberty !== undefined ? 'cellArea' : synthesizes(study) ? 'luts' : 'area';
    return [study.clock ? 'microseconds' : 'cycles', size, 'energy'];
  }
  for (const name of study.objectives) requireMeasured(metricNamed(name), study);
  return [...new Set(study.objectives)];
}

export function formatMetric(name: MetricName, value: number | undefined): string {
  const { digits = 0 } = METRICS[name];
  return (
    value?.toLocaleString('en-US', { minimumFractionDigits: digits, maximumFractionDigits: digits }) ?? ''
  );
}
