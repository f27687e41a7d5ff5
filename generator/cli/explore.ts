import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { Argv } from 'yargs';
import {
  checkOutputs,
  FileError,
  fileFault,
  OutputFile,
  STANDARD_OUTPUT,
} from '../../templates/sim/runtime/files.js';
import { UsageError } from '../adl/errors.js';
import { explore } from '../explore/explore.js';
import { studyCsv } from '../explore/report/csv.js';
import { studyHtml } from '../explore/report/html.js';
import { formatStudy } from '../explore/report/text.js';
import type { StudyResults } from '../explore/results.js';
import { DEFAULT_MAX_CYCLES, filesOf, SEARCHES } from '../explore/study.js';
import { DEVICE_NAMES } from '../synth/devices.js';
import { choiceOption, countOption, EXIT, pathOption, printJson, withSettings } from './common.js';
import { executorOptionsOf, interruptible, withExecutor, type ExecutorArguments } from './executor.js';
import { INTERRUPT_OPTION } from './interrupts.js';
import { Progress } from './progress.js';
import { studyOf, type StudyArguments } from './study-arguments.js';

interface ExploreArguments extends StudyArguments, ExecutorArguments {
  readonly json?: boolean;
  readonly csv?: string;
  readonly html?: string;
  readonly all?: boolean;
  readonly cache?: string;
  readonly noCache?: boolean;
  readonly fresh?: boolean;
}

function repeated(describe: string) {
  return { type: 'string', array: true, nargs: 1, describe } as const;
}

function flag(describe: string) {
  return { type: 'boolean', describe } as const;
}

/** A study may take hours, so this is found out first, and with no harm to an earlier report. */
function checkWritable(file: string): void {
  const whole = resolve(file);
  let nearest = whole;
  while (!existsSync(nearest) && nearest !== dirname(nearest)) nearest = dirname(nearest);
  try {
    const isFolder = statSync(nearest).isDirectory();
    if (nearest === whole ? isFolder : file.endsWith('/')) throw new Error('it is a folder');
    if (nearest !== whole && !isFolder) throw new Error(`${nearest} is not a folder`);
    accessSync(nearest, constants.W_OK);
  } catch (error) {
    throw new FileError(`cannot write ${file}: ${fileFault(error)}`);
  }
}

async function report(results: StudyResults, { json, csv, html, all }: ExploreArguments): Promise<void> {
  if (json) printJson(results);
  else if (csv !== STANDARD_OUTPUT && html !== STANDARD_OUTPUT && results.points.length > 0)
    console.log(formatStudy(results, { all }));
  for (const [path, format] of [
    [csv, studyCsv],
    [html, studyHtml],
  ] as const) {
    if (path === undefined || (results.unfinished !== undefined && results.points.length === 0)) continue;
    const text = await format(results);
    if (path === STANDARD_OUTPUT) {
      process.stdout.write(text);
      continue;
    }
    const file = OutputFile.create(path);
    file.write(Buffer.from(text));
    file.close();
  }
  if (results.unfinished !== undefined) console.error(`gen: the study is unfinished: ${results.unfinished}`);
}

async function runStudy(args: ExploreArguments): Promise<void> {
  const { csv, html, json, cache, noCache, fresh } = args;
  if ([json, csv === STANDARD_OUTPUT, html === STANDARD_OUTPUT].filter(Boolean).length > 1)
    throw new UsageError('only one report can go to standard output; name a file for the others');
  const study = studyOf(args);
  checkOutputs([csv, html], [...args.files, ...filesOf(study)]);
  for (const file of [csv, html]) if (file !== undefined && file !== STANDARD_OUTPUT) checkWritable(file);
  const progress = new Progress('points');
  await interruptible(async (signal) => {
    const results = await explore(study, {
      ...executorOptionsOf(args),
      cache: noCache ? false : cache,
      fresh,
      signal,
      onMessage: (message) => progress.say(message),
      onPlan: (total) => progress.plan(total),
      onPoint: ({ cached, status }) =>
        progress.advance(!cached, [...(cached ? ['cached'] : []), ...(status === 'ok' ? [] : [status])]),
    }).finally(() => progress.finish());
    await report(results, args);
    process.exitCode = results.ok ? EXIT.fine : EXIT.findings;
  });
}

export function addExplore(yargs: Argv): Argv {
  return yargs.command(
    'explore <files..>',
    'run programs on many variants of a processor, and report the trade-off',
    (command) =>
      withExecutor(withSettings(command))
        .positional('files', {
          type: 'string',
          array: true,
          demandOption: true,
          describe: 'specs (.adl) and programs, or a study (.yaml, .json)',
        })
        .option(
          'vary',
          repeated('a knob and its values, as name=a,b,c or name=256..8192:x2; may be repeated'),
        )
        .option('where', repeated("a condition on knobs or figures, such as 'area < 90000'; may be repeated"))
        .option('objectives', repeated('the figures of the Pareto front; cycles,area,energy by default'))
        .option('search', choiceOption('search', 'how points are chosen', SEARCHES))
        .option(
          'budget',
          countOption('budget', 'the most points to try; the search is then random by default'),
        )
        .option('seed', countOption('seed', 'the seed of the search; 1 by default', 0))
        .option(
          'max-cycles',
          countOption('max-cycles', `give up on a program after this many; ${DEFAULT_MAX_CYCLES} by default`),
        )
        .option('interrupt', INTERRUPT_OPTION)
        .option('schedule', flag('schedule assembly for each point, as gen asm does'))
        .option('sequential', flag('with --schedule: the source has no delay slots'))
        .option('synth', flag('also synthesize each point with Yosys'))
        .option('clock', flag('also place and route it with nextpnr, for its clock rate'))
        .option('device', choiceOption('device', 'the iCE40 for those', DEVICE_NAMES))
        .option('liberty', pathOption('liberty', 'also give its area in the cells of this Liberty file'))
        .option('all', flag('list every point and every cause, however many'))
        .option('csv', pathOption('csv', 'write the points to this file (or -), as CSV'))
        .option('html', pathOption('html', 'write a report to this file (or -), as one page'))
        .option(
          'cache',
          pathOption('cache', 'the folder that keeps results; by default ~/.cache/adlgen/studies'),
        )
        .option('no-cache', flag('neither use nor keep results'))
        .option('fresh', flag('measure every point again'))
        .conflicts('cache', 'no-cache'),
    (args) => runStudy(args),
  );
}
