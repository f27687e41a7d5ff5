import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../adl/package-root.js';
import type { Estimate } from '../../estimate/types.js';
import { templatesOf } from '../../targets/templates.js';
import { metricOf, METRICS, metricsOf } from '../metrics.js';
import type { StudyResults } from '../results.js';
import { programsOf, shortNames } from '../study.js';
import { knobColumns, stallCausesOf, summaryOf } from './columns.js';
import type { PageData, Shares } from './page-data.js';

function escaped(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

function sharesOf(estimate: Estimate | undefined): Shares {
  return estimate?.shares.map(({ part, amount }) => [part, Math.round(amount)]) ?? [];
}

function pageData(results: StudyResults): PageData {
  const [knobs, metrics, stallCauses] = [
    knobColumns(results, true),
    metricsOf(results.study),
    stallCausesOf(results),
  ];
  return {
    knobs: knobs.map(({ name }) => name),
    metrics: metrics.map((name) => {
      const { label, digits = 0, moreIsBetter = false } = METRICS[name];
      return { name, label, digits, moreIsBetter };
    }),
    objectives: results.objectives.map((name) => metrics.indexOf(name)),
    stallCauses,
    points: results.points.map((point) => {
      const { id, status, pareto, cause, unmet, warnings, stalls, estimates, commands } = point;
      return {
        id,
        knobs: knobs.map((knob) => knob.of(point) ?? null),
        figures: metrics.map((name) => metricOf(point, name) ?? null),
        stalls: stallCauses.map((name) => stalls?.[name] ?? 0),
        cycles: point.cycles ?? 0,
        status,
        pareto,
        notes: [
          ...(cause === undefined ? [] : [cause]),
          ...unmet.map((text) => `It fails ${text}`),
          ...warnings,
        ],
        isExcluded: unmet.length > 0,
        runs: point.runs.map(({ program, cycles }) => [program, cycles] as const),
        area: sharesOf(estimates?.area),
        energy: sharesOf(estimates?.energy),
        criticalPath: point.synthesis?.criticalPath ?? [],
        commands,
      };
    }),
  };
}

async function bundled(file: string): Promise<string> {
  const { build } = await import('esbuild');
  const { outputFiles } = await build({
    entryPoints: [join(PACKAGE_ROOT, 'pages/study', file)],
    bundle: true,
    minify: true,
    write: false,
    target: 'es2022',
    logLevel: 'silent',
    tsconfigRaw: {},
  });
  return outputFiles[0].text.trim();
}

/** One page that needs no other file and no network. */
export async function studyHtml(results: StudyResults): Promise<string> {
  const { study, points, objectives, unfinished } = results;
  const [script, style] = await Promise.all([bundled('main.ts'), bundled('style.css')]);
  const specs = [...shortNames(points.map(({ spec }) => spec)).keys()].join(', ');
  const facts = [
    ['Spec', specs],
    ['Programs', [...programsOf(study).keys()].join(', ')],
    [
      'Set',
      Object.entries(study.set ?? {})
        .map(([name, value]) => `${name}=${value}`)
        .join(', '),
    ],
    ['Conditions', study.where?.join('; ') ?? ''],
    ['Objectives', objectives.join(', ')],
    ['Unfinished', unfinished ?? ''],
  ];
  return templatesOf('explore')('report.html', {
    title: escaped(study.title ?? `A study of ${specs}`),
    summary: escaped(summaryOf(results)),
    facts: facts.flatMap(([name, text]) => (text === '' ? [] : { name, text: escaped(text) })),
    // No name can then close the element that holds it.
    data: JSON.stringify(pageData(results)).replaceAll('<', '\\u003c'),
    script,
    scriptDigest: createHash('sha256').update(script).digest('base64'),
    style,
  });
}
