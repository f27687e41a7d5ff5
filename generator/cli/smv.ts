import { basename, dirname } from 'node:path';
import type { Argv } from 'yargs';
import { generateSmv } from '../targets/smv/generate.js';
import { machineOf, printJson, pathOption, withSpec } from './common.js';
import { writeAndReport } from './write.js';

export function addSmv(yargs: Argv): Argv {
  return yargs.command(
    'smv <spec>',
    "write an SMV model of the pipeline's control",
    (command) =>
      withSpec(command).option('out', {
        ...pathOption('out', 'the folder or .smv file to write, or - to print the model'),
        alias: 'o',
        default: 'out/smv',
      }),
    ({ out, ...args }) => {
      const tree = generateSmv(machineOf(args));
      const [model] = tree.values();
      if (out === '-' && args.json) printJson({ ok: true, model });
      else if (out === '-') process.stdout.write(model);
      else if (out.endsWith('.smv'))
        writeAndReport(`smv -o ${basename(out)}`, new Map([[basename(out), model]]), {
          ...args,
          out: dirname(out),
        });
      else writeAndReport('smv', tree, { ...args, out });
    },
  );
}
