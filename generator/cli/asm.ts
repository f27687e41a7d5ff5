import type { Argv } from 'yargs';
import { checkOutputs } from '../../templates/sim/runtime/files.js';
import { loadProgram, saveProgram } from '../programs/files.js';
import { counted, machineOf, printJson, pathOption, withSpec } from './common.js';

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
          ...pathOption('out', 'the file to write: .bin, .hex or .elf'),
          alias: 'o',
          demandOption: true,
        }),
    (args) => {
      const { file, out } = args;
      const machine = machineOf(args);
      const image = loadProgram(machine, file);
      checkOutputs([out], [file, args.spec]);
      const bytes = saveProgram(machine, image, out);
      if (args.json)
        printJson({ ok: true, out, bytes, entry: image.entry, symbols: Object.fromEntries(image.symbols) });
      else console.log(`${out}: ${counted(bytes, 'byte')}`);
    },
  );
}
