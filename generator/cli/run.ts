import type { Argv } from 'yargs';
import { runAsProcess } from '../../templates/sim/runtime/run.js';
import { loadProgram } from '../programs/files.js';
import { processorOf } from '../targets/sim/generate.js';
import { ENGINES, runProgram } from '../verify/run.js';
import { countOption, machineOf, textOption, withSpec } from './common.js';

export function addRun(yargs: Argv): Argv {
  return yargs.command(
    'run <spec> <program>',
    'run a program, with its output and exit status',
    (command) =>
      withSpec(command)
        .positional('program', {
          type: 'string',
          demandOption: true,
          describe: 'a static ELF file, assembly (.s) or a raw image (.bin, .hex)',
        })
        .option('engine', { choices: ENGINES, default: 'cycle' as const, describe: 'what runs it' })
        .option('max-cycles', countOption('max-cycles', 'stop after this many cycles (instructions, on iss)'))
        .option('trace', textOption('write each retired operation to this file, as JSON Lines'))
        .option('stats', textOption('write instructions, cycles and stalls to this file, as JSON')),
    async (args) => {
      const machine = machineOf(args);
      const onProgress = process.stderr.isTTY ? console.error : undefined;
      process.exitCode = await runAsProcess(
        (image, options) => runProgram(machine, image, { ...options, engine: args.engine, onProgress }),
        processorOf(machine),
        loadProgram(machine, args.program),
        args,
      );
    },
  );
}
