import type { Argv } from 'yargs';
import { generateSim } from '../targets/sim/generate.js';
import { machineOf, pathOption, withSpec } from './common.js';
import { writeAndReport } from './write.js';

export function addSim(yargs: Argv): Argv {
  return yargs.command(
    'sim <spec>',
    'write a standalone simulator package',
    (command) =>
      withSpec(command).option('out', {
        ...pathOption('out', 'the folder to write'),
        alias: 'o',
        default: 'out/sim',
      }),
    async (args) => writeAndReport('sim', await generateSim(machineOf(args)), args),
  );
}
