import type { Argv } from 'yargs';
import { DEFAULT_DEVICE, DEVICE_NAMES } from '../synth/devices.js';
import { formatSynthesis } from '../synth/report.js';
import { synthesize } from '../synth/synthesize.js';
import { choiceOption, countOption, EXIT, machineOf, pathOption, printJson, withSpec } from './common.js';

export function addSynth(yargs: Argv): Argv {
  return yargs.command(
    'synth <spec>',
    'synthesize the core with Yosys, and report its cells, clock rate or area',
    (command) =>
      withSpec(command)
        .option('clock', {
          type: 'boolean',
          describe: 'place and route with nextpnr, for the clock rate and the critical path',
        })
        .option('device', choiceOption('device', `the iCE40, by default ${DEFAULT_DEVICE}`, DEVICE_NAMES))
        .option('seed', countOption('seed', "the placer's seed, by default 1; implies --clock", 0))
        .option('liberty', pathOption('liberty', 'also give the area in the cells of this Liberty file')),
    async (args) => {
      const { device, seed, liberty } = args;
      const clock = args.clock ?? seed !== undefined;
      const onProgress = process.stderr.isTTY ? console.error : undefined;
      const report = await synthesize(machineOf(args), { clock, device, seed, liberty, onProgress });
      if (args.json) printJson(report);
      else console.log(formatSynthesis(report));
      process.exitCode = report.ok ? EXIT.fine : EXIT.findings;
    },
  );
}
