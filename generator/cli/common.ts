import type { Argv } from 'yargs';
import { isBinary } from '../../templates/sim/runtime/file-kinds.js';
import { checkOutputs, OutputFile, readBytes } from '../../templates/sim/runtime/files.js';
import { formatDiagnostic } from '../adl/diagnostics.js';
import { SpecError, UsageError } from '../adl/errors.js';
import { LIMITS } from '../adl/limits.js';
import { checkSpec, type CheckResult } from '../checks/check.js';
import type { ExternalRule } from '../checks/external-rules.js';
import type { Overrides } from '../model/context.js';
import type { Machine } from '../model/machine.js';

export const EXIT = { fine: 0, findings: 1, usage: 2 } as const;

const PROGRAM_NAME = /\.(s|asm|c|elf|bin|hex)$/i;

export interface SpecArguments {
  readonly spec: string;
  readonly set?: readonly string[];
  readonly templates?: string;
  readonly json?: boolean;
}

export function withSpec(yargs: Argv) {
  return withSettings(yargs).positional('spec', {
    type: 'string',
    demandOption: true,
    describe: 'the processor: an .adl file',
  });
}

/** The options that every command takes. */
export function withSettings(yargs: Argv) {
  return yargs
    .option('set', {
      type: 'string',
      array: true,
      nargs: 1,
      describe: 'override a parameter, as name=value; may be repeated',
    })
    .option(
      'templates',
      pathOption('templates', 'a folder whose templates add to the primitives, or take their place'),
    )
    .option('json', { type: 'boolean', describe: 'print the report as JSON' });
}

/** An option with one value. If it is given twice, the last stands. */
function valueOption<Value>(describe: string, parse: (text: string) => Value) {
  const coerce = (given: unknown): Value => parse(String([given].flat().at(-1)));
  return { type: 'string', requiresArg: true, describe, coerce } as const;
}

export function pathOption(name: string, describe: string) {
  return valueOption(describe, (text) => {
    if (text === '') throw new UsageError(`--${name} needs a path`);
    return text;
  });
}

export function choiceOption<Choice extends string>(
  name: string,
  describe: string,
  choices: readonly Choice[],
) {
  const list = `${choices.slice(0, -1).join(', ')} or ${choices.at(-1)}`;
  return valueOption(`${describe}: ${list}`, (text) => {
    const choice = choices.find((known) => known === text);
    if (!choice) throw new UsageError(`--${name} must be ${list}, not '${text}'`);
    return choice;
  });
}

export function countOption(name: string, describe: string, least = 1) {
  return valueOption(describe, (text) => {
    const count = text.trim() === '' ? NaN : Number(text);
    if (Number.isSafeInteger(count) && count >= least) return count;
    throw new UsageError(`--${name} must be a whole number from ${least} up, not '${text}'`);
  });
}

export function overridesOf({ set = [] }: Pick<SpecArguments, 'set'>): Overrides {
  return Object.fromEntries(
    set.map((setting) => {
      const [, name, value] = /^([^=]+)=(.*)$/s.exec(setting) ?? [];
      if (!name) throw new UsageError(`--set takes name=value, not '${setting}'`);
      return [name.trim(), value];
    }),
  );
}

/** A program given as the spec gets one message, in place of an error for each of its words. */
export function refuseProgramAsSpec(spec: string): void {
  if (!/\.adl$/i.test(spec) && (PROGRAM_NAME.test(spec) || isBinary(readBytes(spec, LIMITS.fileBytes)))) {
    throw new UsageError(`${spec} is not a processor description; the .adl file comes first`);
  }
}

export function checkedSpec(args: SpecArguments, rules?: readonly ExternalRule[]): CheckResult {
  const result = checkSpec(args.spec, { set: overridesOf(args), rules, templates: args.templates });
  if (!result.machine) refuseProgramAsSpec(args.spec);
  return result;
}

/** Loads the spec, and shows its warnings. */
export function machineOf(args: SpecArguments): Machine {
  const { machine, diagnostics } = checkedSpec(args);
  if (!machine) throw new SpecError(diagnostics);
  for (const warning of diagnostics) console.error(formatDiagnostic(warning));
  return machine;
}

export function printJson(report: object): void {
  console.log(JSON.stringify(report, null, 2));
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** Writes what a command made of a spec, but never over the spec. */
export function writeOutput(path: string, text: string, spec: string): void {
  checkOutputs([path], [spec]);
  const file = OutputFile.create(path);
  file.write(Buffer.from(text));
  file.close();
}
