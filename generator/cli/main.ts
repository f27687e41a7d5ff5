#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import yargs from 'yargs';
import { AssemblyError } from '../../templates/sim/runtime/assembler/errors.js';
import { FileError } from '../../templates/sim/runtime/files.js';
import { ProgramError } from '../../templates/sim/runtime/image.js';
import { OWN_FAILURE } from '../../templates/sim/runtime/run.js';
import { SpecError, UsageError } from '../adl/errors.js';
import { PACKAGE_ROOT } from '../adl/package-root.js';
import { RtlError } from '../verify/rtl-build.js';
import { addAsm } from './asm.js';
import { addCheck } from './check.js';
import { EXIT, printJson } from './common.js';
import { addDisasm } from './disasm.js';
import { addRun } from './run.js';
import { addSim } from './sim.js';
import { addSmv } from './smv.js';
import { addVerify } from './verify.js';
import { addVerilog } from './verilog.js';

const COMMANDS = [addCheck, addSim, addVerilog, addSmv, addAsm, addDisasm, addRun, addVerify];

/** Says what went wrong, never as a stack trace, and returns the exit status. */
function report(error: unknown, args: readonly string[]): number {
  const isFinding = [SpecError, ProgramError, RtlError].some((kind) => error instanceof kind);
  const isUsage = error instanceof UsageError || error instanceof FileError;
  const { message } = error as Error;
  if (error instanceof SpecError || error instanceof AssemblyError) console.error(message);
  else if (isFinding || isUsage) console.error(`gen: ${message}`);
  else
    console.error(
      `gen: internal error: ${process.env.ADLGEN_DEBUG ? (error as Error).stack : `${message}\nPlease report it. ADLGEN_DEBUG=1 shows where it happened.`}`,
    );
  if (args.includes('--json'))
    printJson({
      ok: false,
      error: message,
      diagnostics: error instanceof SpecError ? error.diagnostics : undefined,
    });
  // Any other status could be the program's own.
  if (args[0] === 'run') return OWN_FAILURE;
  return isUsage ? EXIT.usage : EXIT.findings;
}

const args = process.argv.slice(2);
// A reader such as `head` may close the pipe early; that is no failure of ours.
process.stdout.on('error', () => process.exit());
try {
  const { version } = JSON.parse(readFileSync(join(PACKAGE_ROOT, 'package.json'), 'utf8')) as {
    version: string;
  };
  await COMMANDS.reduce((parser, add) => add(parser), yargs(args))
    .scriptName('gen')
    .usage(
      'Generates a simulator, Verilog and an SMV model from one description of a processor.\n\nUsage: gen <command> <spec> [options]',
    )
    .locale('en')
    .version(version)
    .alias('help', 'h')
    .wrap(Math.min(110, process.stdout.columns || 110))
    .demandCommand(1, 'name a command')
    .recommendCommands()
    .strict()
    .fail((message: string | null, error: Error | undefined) => {
      throw message
        ? new UsageError(`${message}\nSee gen ${args.length > 1 ? `${args[0]} ` : ''}--help.`)
        : error!;
    })
    .parseAsync();
} catch (error) {
  process.exitCode = report(error, args);
}
