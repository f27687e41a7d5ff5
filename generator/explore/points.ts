import { sep } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { Estimate } from '../estimate/types.js';
import type { Evaluation } from './point/job.js';
import type { Point, Run } from './results.js';
import type { Design } from './space.js';

export type Findings = Omit<Point, 'id' | 'unmet' | 'pareto' | 'cached' | 'commands'>;

function summed(rows: readonly (readonly [string, number])[]): Map<string, number> {
  const sums = new Map<string, number>();
  for (const [name, amount] of rows) sums.set(name, (sums.get(name) ?? 0) + amount);
  return sums;
}

function totalOf(estimates: readonly Estimate[]): Estimate {
  const parts = summed(
    estimates.flatMap(({ shares }) => shares.map(({ part, amount }) => [part, amount] as const)),
  );
  return {
    total: estimates.reduce((sum, { total }) => sum + total, 0),
    shares: [...parts].map(([part, amount]) => ({ part, amount })),
  };
}

/** Workers know files by their whole paths. */
function withShortPaths(message: string): string {
  const here = process.cwd() + sep;
  return message.replace(/^.*$/gm, (line) => (line.startsWith(here) ? line.slice(here.length) : line));
}

/** What the steps of a point come to. */
export function findingsOf(
  { spec, configuration, params, programs }: Design,
  { design, runs: measured, synthesis }: Evaluation,
): Findings {
  const names = [...programs.keys()];
  const runs = measured.flatMap(({ run }, at) => (run ? [{ program: names[at], ...run }] : []));
  const warnings = [
    ...design.warnings.map(withShortPaths),
    ...measured.flatMap(({ warning }, at) => (warning ? `${names[at]}: ${warning}` : [])),
    ...(synthesis?.problem ? [`synthesis: ${synthesis.problem}`] : []),
  ];
  const about = { spec, configuration, params };
  const fault = design.fault ?? measured.at(-1)?.fault;
  if (fault) {
    const isOfRun = !design.fault && fault.status !== 'invalid';
    const cause = `${isOfRun ? `${names[measured.length - 1]}: ` : ''}${withShortPaths(fault.cause)}`;
    return {
      ...about,
      status: fault.status,
      cause,
      warnings,
      cycles: null,
      instructions: null,
      stalls: null,
      runs,
    };
  }
  const sum = (count: (run: Run) => number): number => runs.reduce((total, run) => total + count(run), 0);
  return {
    ...about,
    status: 'ok',
    warnings,
    cycles: sum(({ cycles }) => cycles),
    instructions: sum(({ instructions }) => instructions),
    stalls: Object.fromEntries(summed(runs.flatMap(({ stalls = {} }) => Object.entries(stalls)))),
    estimates: { area: design.area!, energy: totalOf(measured.map(({ energy }) => energy!)) },
    synthesis,
    runs,
  };
}

/**
 * A knob may change the instruction set, and so what a program computes, with both engines agreeing.
 * This warns of each run that does not end as most runs of its program do.
 */
export function withOddEndings(points: readonly Point[]): Point[] {
  const endingOf = ({ program, outcome, output }: Run): string => JSON.stringify([program, outcome, output]);
  const all = points.flatMap(({ id, status, runs }) =>
    status === 'ok' ? runs.map((run) => ({ id, run })) : [],
  );
  const counts = summed(all.map(({ run }) => [endingOf(run), 1]));
  const usual = new Map<string, (typeof all)[number]>();
  for (const one of all) {
    const best = usual.get(one.run.program);
    if (!best || counts.get(endingOf(one.run))! > counts.get(endingOf(best.run))!)
      usual.set(one.run.program, one);
  }
  return points.map((point) => {
    const odd = (point.status === 'ok' ? point.runs : []).flatMap((run) => {
      const { id, run: other } = usual.get(run.program)!;
      if (endingOf(run) === endingOf(other)) return [];
      const what = isDeepStrictEqual(run.outcome, other.outcome)
        ? 'prints something else'
        : 'exits with another status';
      return `${run.program} ${what} than on point ${id}`;
    });
    return odd.length > 0 ? { ...point, warnings: [...point.warnings, ...odd] } : point;
  });
}
