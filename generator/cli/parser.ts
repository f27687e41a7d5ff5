import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import yargs, { type Argv } from 'yargs';
import { nearestName } from '../../templates/sim/runtime/text.js';
import { UsageError } from '../adl/errors.js';
import { PACKAGE_ROOT } from '../adl/package-root.js';

/** Only the command that is asked for is loaded, so that it starts sooner. */
const COMMANDS = new Map<string, () => Promise<(parser: Argv) => Argv>>([
  ['check', async () => (await import('./check.js')).addCheck],
  ['sim', async () => (await import('./sim.js')).addSim],
  ['verilog', async () => (await import('./verilog.js')).addVerilog],
  ['smv', async () => (await import('./smv.js')).addSmv],
  ['graph', async () => (await import('./graph.js')).addGraph],
  ['tables', async () => (await import('./tables.js')).addTables],
  ['asm', async () => (await import('./asm.js')).addAsm],
  ['disasm', async () => (await import('./disasm.js')).addDisasm],
  ['run', async () => (await import('./run.js')).addRun],
  ['verify', async () => (await import('./verify.js')).addVerify],
  ['prove', async () => (await import('./prove.js')).addProve],
  ['synth', async () => (await import('./synth.js')).addSynth],
  ['explore', async () => (await import('./explore.js')).addExplore],
]);

const USAGE = `Generates a simulator, Verilog and an SMV model from one description of a processor.

Usage: gen <command> <spec> [options]`;

const EPILOGUE = `gen <command> --help lists a command's options.
Exit status: 0 fine, 1 findings, 2 wrong usage or a missing tool. gen run gives the program's, or 125.`;

const STRINGS = {
  'Not enough non-option arguments: got %s, need at least %s': {
    one: 'too few arguments: got %s, need %s',
    other: 'too few arguments: got %s, need %s',
  },
  'Unknown argument: %s': { one: 'unknown argument: %s', other: 'unknown arguments: %s' },
  'Missing required argument: %s': { one: '--%s is required', other: 'these options are required: %s' },
  'Not enough arguments following: %s': 'the option %s needs a value',
};

export function commandIn(args: readonly string[]): string | undefined {
  return args.find((word, at) => COMMANDS.has(word) && (at === 0 || args[0].startsWith('-')));
}

function unknownCommand(word: string): UsageError {
  const nearest = nearestName(word, COMMANDS.keys());
  const hint = nearest ? `did you mean '${nearest}'?` : `the commands are ${[...COMMANDS.keys()].join(', ')}`;
  return new UsageError(`there is no command '${word}'; ${hint}\nSee gen --help.`);
}

/** What follows `--` is files. Yargs would drop them, so they become plain words. */
function withoutSeparator(args: readonly string[]): string[] {
  const at = args.indexOf('--');
  if (at < 0) return [...args];
  return [...args.slice(0, at), ...args.slice(at + 1).map((file) => file.replace(/^-/, './-'))];
}

/** Yargs names an unknown `--max-cycles` twice, the second time as `maxCycles`. */
function withoutCamelCase(message: string): string {
  return message.replace(/^unknown arguments: (.*)/, (_, list: string) => {
    const names = list.split(', ');
    const twins = names.map((name) => name.replace(/-(.)/g, (__, letter: string) => letter.toUpperCase()));
    const given = names.filter((name, at) => twins.indexOf(name) < 0 || twins.indexOf(name) >= at);
    return `unknown argument${given.length > 1 ? 's' : ''}: ${given.join(', ')}`;
  });
}

/** Parses the arguments and carries out the command that they name. */
export async function runCommand(args: readonly string[]): Promise<void> {
  const [first, ...rest] = args;
  if (first === 'help') return runCommand([...rest, '--help']);
  const command = commandIn(args);
  if (!command && args.length > 0 && !first.startsWith('-')) throw unknownCommand(first);

  const loaders = command ? [COMMANDS.get(command)!] : [...COMMANDS.values()];
  const commands = await Promise.all(loaders.map((load) => load()));
  const { version } = JSON.parse(readFileSync(join(PACKAGE_ROOT, 'package.json'), 'utf8')) as {
    version: string;
  };
  const parser = yargs(withoutSeparator(args))
    .scriptName('gen')
    .parserConfiguration({ 'dot-notation': false, 'boolean-negation': false })
    .locale('en')
    .updateStrings(STRINGS as unknown as Record<string, string>)
    .usage(USAGE)
    .epilogue(EPILOGUE)
    .version(version)
    .alias('help', 'h')
    .wrap(Math.min(110, process.stdout.columns || 110))
    .demandCommand(1, `name a command: ${[...COMMANDS.keys()].join(', ')}`)
    .strict()
    .fail((message: string | null, error: Error | undefined) => {
      if (!message) throw error!;
      throw new UsageError(`${withoutCamelCase(message)}\nSee gen ${command ? `${command} ` : ''}--help.`);
    });
  await commands.reduce((all, add) => add(all), parser).parseAsync();
}
