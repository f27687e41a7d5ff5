import type { Point, StudyResults } from '../results.js';
import { shortNames, type Value } from '../study.js';

/** Something in which the points of a study differ. */
export interface KnobColumn {
  readonly name: string;
  /** Nothing, where the point leaves it as the spec has it. */
  of(point: Point): Value | undefined;
}

/** With `brief`, a configuration's name stands for its spec and its settings. */
export function knobColumns(results: StudyResults, brief: boolean): KnobColumn[] {
  const { points, knobs, study } = results;
  const specs = new Map([...shortNames(points.map(({ spec }) => spec))].map(([name, path]) => [path, name]));
  const isConfigured = points.some(({ configuration }) => configuration !== undefined);
  const showsSpec = specs.size > 1 && !(brief && isConfigured && (study.specs?.length ?? 0) < 2);
  const names = new Set([...Object.keys(study.vary ?? {}), ...(brief ? [] : knobs)]);
  return [
    ...(isConfigured ? [{ name: 'configuration', of: (point: Point) => point.configuration }] : []),
    ...(showsSpec ? [{ name: 'spec', of: (point: Point) => specs.get(point.spec) }] : []),
    ...[...names].map((name) => ({
      name,
      of: ({ params }: Point) => (Object.hasOwn(params, name) ? params[name] : undefined),
    })),
  ];
}

/** The causes of stalls that some point has, the costliest first. */
export function stallCausesOf({ points }: StudyResults): string[] {
  const totals = new Map<string, number>();
  for (const [cause, cycles] of points.flatMap(({ stalls }) => Object.entries(stalls ?? {})))
    if (cycles > 0) totals.set(cause, (totals.get(cause) ?? 0) + cycles);
  return [...totals].sort(([, a], [, b]) => b - a).map(([cause]) => cause);
}

/** What a study did, in a sentence. */
export function summaryOf({ points, search, front }: StudyResults): string {
  const count = (number: number): string => number.toLocaleString('en-US');
  const how = { grid: 'of a grid', random: 'drawn at random', evolve: 'by evolution' }[search.kind];
  const whole = search.size > points.length ? ` of ${count(search.size)}` : '';
  const seed = search.seed === undefined ? '' : ` with seed ${search.seed}`;
  const statuses = [...new Set(points.map(({ status }) => status))]
    .filter((status) => status !== 'ok')
    .map((status) => `, ${count(points.filter((point) => point.status === status).length)} ${status}`);
  const noun = points.length === 1 && !whole ? 'point' : 'points';
  return `${count(points.length)}${whole} ${noun} ${how}${seed}: ${count(front.length)} on the Pareto front${statuses.join('')}.`;
}
