import type { Argv } from 'yargs';
import { disassemble as listLines } from '../../templates/sim/runtime/disassembler.js';
import { disassemble, loadProgram } from '../programs/files.js';
import { programTarget } from '../programs/target.js';
import { machineOf, printJson, withSpec } from './common.js';

export function addDisasm(yargs: Argv): Argv {
  return yargs.command(
    'disasm <spec> <file>',
    'print a program as assembly',
    (command) =>
      withSpec(command).positional('file', {
        type: 'string',
        demandOption: true,
        describe: 'an ELF file or a raw image',
      }),
    (args) => {
      const machine = machineOf(args);
      const image = loadProgram(machine, args.file);
      if (!args.json) return void process.stdout.write(disassemble(machine, image));
      const lines = listLines(image, programTarget(machine)).map((line) => ({
        ...line,
        bytes: Buffer.from(line.bytes).toString('hex'),
      }));
      printJson({ ok: true, entry: image.entry, lines });
    },
  );
}
