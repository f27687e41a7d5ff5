import type { Argv } from 'yargs';
import { generateVerilog } from '../targets/verilog/generate.js';
import { machineOf, pathOption, withSpec } from './common.js';
import { writeAndReport } from './write.js';

export function addVerilog(yargs: Argv): Argv {
  return yargs.command(
    'verilog <spec>',
    'write a Verilog project with a testbench',
    (command) =>
      withSpec(command)
        .option('out', { ...pathOption('out', 'the folder to write'), alias: 'o', default: 'out/rtl' })
        .option('no-retirement-port', {
          type: 'boolean',
          describe: 'leave out the port that reports each retired operation',
        }),
    (args) =>
      writeAndReport(
        'verilog',
        generateVerilog(machineOf(args), { retirementPort: !args.noRetirementPort }),
        args,
      ),
  );
}
