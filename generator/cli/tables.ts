import { extname } from 'node:path';
import type { Argv } from 'yargs';
import { UsageError } from '../adl/errors.js';
import { drawTables } from '../tables/picture.js';
import { ReservationTables } from '../tables/tables.js';
import { formatConflicts, formatTables } from '../tables/text.js';
import type { OperationTables } from '../tables/types.js';
import { counted, machineOf, pathOption, printJson, withSpec, writeOutput } from './common.js';

const FORMAT_VERSION = 1;

function reportOf(tables: ReservationTables, operations: readonly OperationTables[]) {
  const { resources, traces, omissions } = tables;
  const latencies = tables.latencyTables(operations);
  return { version: FORMAT_VERSION, resources, traces, operations, latencies, omissions };
}

const FORMATS = new Map<
  string,
  (tables: ReservationTables, operations: readonly OperationTables[]) => string
>([
  ['.txt', formatTables],
  ['.json', (tables, operations) => `${JSON.stringify(reportOf(tables, operations), null, 2)}\n`],
  ['.svg', drawTables],
]);

function showConflicts(tables: ReservationTables, names: readonly string[], asJson?: boolean): void {
  if (names.length !== 2)
    throw new UsageError('--conflicts needs two operations: the first, and the one that follows it');
  const [first, second] = names;
  if (!asJson) return void process.stdout.write(formatConflicts(tables, first, second));
  printJson({
    ok: true,
    first,
    second,
    conflicts: tables.conflicts(first, second),
    latencies: tables.latencies(first, second),
    omissions: tables.omissions,
  });
}

export function addTables(yargs: Argv): Argv {
  return yargs.command(
    'tables <spec> [operations..]',
    'derive the reservation tables of the operations',
    (command) =>
      withSpec(command)
        .positional('operations', { type: 'string', array: true, describe: 'only these; by default all' })
        .option('conflicts', {
          type: 'boolean',
          describe: 'list the distances at which the second of two operations cannot follow the first',
        })
        .option('out', { ...pathOption('out', 'the file to write: .txt, .json or .svg'), alias: 'o' }),
    ({ operations: names = [], conflicts, out = '-', ...args }) => {
      if (conflicts && out !== '-') throw new UsageError('--conflicts prints its answer, and takes no --out');
      const format = FORMATS.get(out === '-' ? '.txt' : extname(out).toLowerCase());
      if (!format)
        throw new UsageError(`cannot tell the format of ${out}: its name must end in .txt, .json or .svg`);
      const tables = new ReservationTables(machineOf(args));
      if (conflicts) return showConflicts(tables, names, args.json);
      const operations =
        names.length > 0 ? [...new Set(names.flatMap((name) => tables.find(name)))] : tables.operations;
      if (out === '-' && args.json) return printJson({ ok: true, ...reportOf(tables, operations) });
      const text = format(tables, operations);
      if (out === '-') return void process.stdout.write(text);
      writeOutput(out, text, args.spec);
      if (args.json) printJson({ ok: true, out });
      else console.log(`${out}: the tables of ${counted(operations.length, 'operation')}`);
    },
  );
}
