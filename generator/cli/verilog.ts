import type { Argv } from 'yargs';
import { generateVerilog } from '../targets/verilog/generate.js';
import { machineOf, textOption, withSpec, writeAndReport } from './common.js';

export function addVerilog(yargs: Argv): Argv {
  return yargs.command(
    'verilog <spec>',
    'write a Verilog project with a testbench',
    (command) =>
      withSpec(command)
        .option('out', { ...textOption('the folder to write'), alias: 'o', default: 'out/rtl' })
        .option('retirement-port', {
          type: 'boolean',
          default: true,
          describe: 'report each retired operation; --no-retirement-port leaves the port out',
        }),
    (args) =>
      writeAndReport(
        'verilog',
        generateVerilog(machineOf(args), { retirementPort: args.retirementPort }),
        args,
      ),
  );
}
