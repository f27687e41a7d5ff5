import type { Argv } from 'yargs';
import { formatDiagnostic } from '../adl/diagnostics.js';
import { SpecError, UsageError } from '../adl/errors.js';
import { checkSpec } from '../checks/check.js';
import type { Overrides } from '../model/context.js';
import type { Machine } from '../model/machine.js';
import type { FileTree } from '../targets/templates.js';
import { writeTree } from '../targets/write-tree.js';

export const EXIT = { fine: 0, findings: 1, usage: 2 } as const;

export interface SpecArguments {
  readonly spec: string;
  readonly set?: readonly string[];
  readonly json?: boolean;
}

export function withSpec(yargs: Argv) {
  return yargs
    .positional('spec', { type: 'string', demandOption: true, describe: 'the processor: an .adl file' })
    .option('set', { type: 'string', array: true, nargs: 1, describe: 'override a parameter, as name=value' })
    .option('json', { type: 'boolean', describe: 'print the report as JSON' });
}

/** An option with one value. If it is given twice, the last stands. */
export function textOption(describe: string) {
  return {
    type: 'string',
    requiresArg: true,
    describe,
    coerce: (value: string | string[]): string => [value].flat().at(-1)!,
  } as const;
}

export function countOption(name: string, describe: string, least = 1) {
  const coerce = (given: string | string[]): number => {
    const text = [given].flat().at(-1)!;
    const count = text.trim() === '' ? NaN : Number(text);
    if (Number.isSafeInteger(count) && count >= least) return count;
    throw new UsageError(`--${name} must be a whole number from ${least} up, not '${text}'`);
  };
  return { type: 'string', requiresArg: true, describe, coerce } as const;
}

export function overridesOf({ set = [] }: SpecArguments): Overrides {
  return Object.fromEntries(
    set.map((setting) => {
      const [, name, value] = /^([^=]+)=(.*)$/s.exec(setting) ?? [];
      if (!name) throw new UsageError(`--set takes name=value, not '${setting}'`);
      return [name.trim(), value];
    }),
  );
}

/** Loads the spec, and shows its warnings. */
export function machineOf(args: SpecArguments): Machine {
  const { machine, diagnostics } = checkSpec(args.spec, { set: overridesOf(args) });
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

export function writeAndReport(
  target: string,
  tree: FileTree,
  { out, json }: { out: string; json?: boolean },
): void {
  const report = writeTree(out, target, tree);
  for (const backup of report.backups)
    console.error(`warning: a generated file had been edited; the edited one is kept as ${out}/${backup}`);
  const { written, unchanged, removed } = report;
  if (json) printJson({ ok: true, out, ...report });
  else
    console.log(
      `${out}: ${counted(written.length, 'file')} written, ${unchanged.length} unchanged, ${removed.length} removed`,
    );
}
