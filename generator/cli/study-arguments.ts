import type { Interrupt } from '../../templates/sim/runtime/control.js';
import { UsageError } from '../adl/errors.js';
import { metricNamed } from '../explore/metrics.js';
import { loadStudy, STUDY_FILE } from '../explore/study-file.js';
import { type Study, type Value } from '../explore/study.js';
import { parseValues } from '../explore/values.js';
import { overridesOf } from './common.js';

/** The options that are the same in a study file. */
const PLAIN = [
  'search',
  'budget',
  'seed',
  'maxCycles',
  'schedule',
  'sequential',
  'templates',
  'synth',
  'clock',
  'device',
  'liberty',
] as const;

export interface StudyArguments extends Pick<Study, (typeof PLAIN)[number]> {
  readonly files: readonly string[];
  readonly set?: readonly string[];
  readonly vary?: readonly string[];
  readonly where?: readonly string[];
  readonly objectives?: readonly string[];
  readonly interrupt?: readonly Interrupt[];
}

/** A knob that is named twice gets the values of both. */
function knobsOf(settings: readonly string[]): Record<string, Value[]> {
  const knobs = new Map<string, Value[]>();
  for (const setting of settings) {
    const [, name, list] = /^\s*([^=]*[^=\s])\s*=(.*)$/s.exec(setting) ?? [];
    if (!name) throw new UsageError(`--vary takes name=a,b,c, not '${setting}'`);
    if (/\.adl\s*(,|$)/i.test(list))
      throw new UsageError(`--vary ${name}: to compare specs, name them all before the programs`);
    try {
      knobs.set(name, [...(knobs.get(name) ?? []), ...parseValues(list)]);
    } catch (error) {
      throw new UsageError(`--vary ${name}: ${(error as Error).message}`);
    }
  }
  return Object.fromEntries(knobs);
}

function less<Item>(table: Readonly<Record<string, Item>> = {}, other: object): Record<string, Item> {
  return Object.fromEntries(Object.entries(table).filter(([name]) => !Object.hasOwn(other, name)));
}

/** The study that a command line describes. With a study file, what the line says takes the place of what that does. */
export function studyOf(args: StudyArguments): Study {
  const [file, second] = args.files.filter((path) => STUDY_FILE.test(path));
  if (second !== undefined) throw new UsageError(`${file} and ${second} are both studies; name one`);
  const specs = args.files.filter((path) => /\.adl$/i.test(path));
  const programs = args.files.filter((path) => path !== file && !specs.includes(path));
  const stated: Study = file === undefined ? { programs: [] } : loadStudy(file);
  const [set, vary] = [overridesOf(args), knobsOf(args.vary ?? [])];
  const plain = PLAIN.flatMap((name) => (args[name] === undefined ? [] : [[name, args[name]] as const]));
  return {
    ...stated,
    ...Object.fromEntries(plain),
    ...(specs.length > 0 && { specs }),
    ...(programs.length > 0 && { programs }),
    set: { ...less(stated.set, vary), ...set },
    vary: { ...less(stated.vary, set), ...vary },
    where: [...(stated.where ?? []), ...(args.where ?? [])],
    objectives:
      args.objectives?.flatMap((list) =>
        list
          .trim()
          .split(/\s*,\s*/)
          .map(metricNamed),
      ) ?? stated.objectives,
    interrupts: args.interrupt ?? stated.interrupts,
  };
}
