import { extname } from 'node:path';
import type { Argv } from 'yargs';
import { isElf } from '../../templates/sim/runtime/elf.js';
import { checkOutputs, readBytes } from '../../templates/sim/runtime/files.js';
import type { ProgramImage } from '../../templates/sim/runtime/image.js';
import { LIMITS } from '../../templates/sim/runtime/limits.js';
import { decodeText } from '../../templates/sim/runtime/text.js';
import { UsageError } from '../adl/errors.js';
import { isAssembly, loadProgram, saveProgram } from '../programs/files.js';
import { formatSchedule } from '../schedule/report.js';
import { DEFAULT_MAX_CYCLES, schedule } from '../schedule/schedule.js';
import {
  counted,
  countOption,
  machineOf,
  printJson,
  pathOption,
  withSpec,
  writeOutput,
  type SpecArguments,
} from './common.js';

interface AsmArguments extends SpecArguments {
  readonly file: string;
  readonly out: string;
  readonly sequential?: boolean;
  readonly maxCycles?: number;
}

function report(
  { out, json }: AsmArguments,
  bytes: number,
  { entry, symbols }: ProgramImage,
  more = {},
): void {
  if (json) printJson({ ok: true, out, bytes, entry, symbols: Object.fromEntries(symbols), ...more });
  else console.log(`${out}: ${counted(bytes, 'byte')}`);
}

function convert(args: AsmArguments): void {
  const { file, out, sequential, maxCycles } = args;
  if (sequential || maxCycles !== undefined)
    throw new UsageError(`--${sequential ? 'sequential' : 'max-cycles'} needs --schedule`);
  const machine = machineOf(args);
  const image = loadProgram(machine, file);
  checkOutputs([out], [file, args.spec]);
  report(args, saveProgram(machine, image, out), image);
}

async function scheduleFile(args: AsmArguments): Promise<void> {
  const { file, out, sequential, maxCycles = DEFAULT_MAX_CYCLES } = args;
  if (!isAssembly(out) && !/^\.(bin|hex|elf)$/i.test(extname(out)))
    throw new UsageError(`cannot tell the format of ${out}: its name must end in .s, .bin, .hex or .elf`);
  const machine = machineOf(args);
  const bytes = readBytes(file, LIMITS.fileBytes);
  if (!isAssembly(file) || isElf(bytes))
    throw new UsageError(
      `--schedule needs assembly (.s or .asm), whose labels say where code is entered; ${file} is not`,
    );
  // This refuses what is no program, in the same words as without --schedule.
  loadProgram(machine, file);
  checkOutputs([out], [file, args.spec]);
  const result = await schedule(machine, decodeText(bytes), { fileName: file, sequential, maxCycles });
  const { source, image, blocks, changed, slots, estimate, measured } = result;
  if (isAssembly(out)) writeOutput(out, source, args.spec);
  const size = isAssembly(out) ? Buffer.byteLength(source) : saveProgram(machine, image, out);
  console.error(formatSchedule(result, maxCycles));
  report(args, size, image, { schedule: { blocks, changed, slots, estimate, measured } });
}

export function addAsm(yargs: Argv): Argv {
  return yargs.command(
    'asm <spec> <file>',
    'assemble a program',
    (command) =>
      withSpec(command)
        .positional('file', {
          type: 'string',
          demandOption: true,
          describe: 'assembly, or a program to convert',
        })
        .option('out', {
          ...pathOption('out', 'the file to write: .bin, .hex or .elf; with --schedule also .s'),
          alias: 'o',
          demandOption: true,
        })
        .option('schedule', {
          type: 'boolean',
          describe: 'reorder the instructions, fill delay slots and pack bundles',
        })
        .option('sequential', {
          type: 'boolean',
          describe: 'with --schedule: the source has no delay slots, although the assembler expects them',
        })
        .option(
          'max-cycles',
          countOption(
            'max-cycles',
            `with --schedule: how long it may run to measure the gain; ${DEFAULT_MAX_CYCLES} by default, 0 for no run`,
            0,
          ),
        ),
    (args) => (args.schedule ? scheduleFile(args) : convert(args)),
  );
}
