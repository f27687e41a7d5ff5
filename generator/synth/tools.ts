import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { execa } from 'execa';
import { UsageError } from '../adl/errors.js';
import type { FileTree } from '../targets/templates.js';
import { RtlError } from '../verify/rtl-build.js';
import { isOnPath, requireTools } from '../verify/tools.js';
import type { SynthOptions } from './types.js';
import type { Workspace } from './workspace.js';

export const NEXTPNR = 'nextpnr-ice40';

/** The package has only a function. In a process of its own it can be stopped, and it sees the folder's files. */
const PACKAGED_YOSYS = `
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
const [url, ...args] = process.argv.slice(1);
const read = (folder) => Object.fromEntries(readdirSync(folder, { withFileTypes: true }).map((entry) =>
  [entry.name, (entry.isDirectory() ? read : readFileSync)(folder + '/' + entry.name)]));
const { runYosys } = await import(url);
const print = (bytes) => bytes && process.stdout.write(Buffer.from(bytes));
try {
  const files = await runYosys(args, read('.'), { stdout: print, stderr: print });
  for (const name in files) if (name.endsWith('.json')) writeFileSync(name, files[name]);
} catch (error) {
  if (!error.files) console.log('ERROR: ' + error.message);
  process.exitCode = 1;
}`;

function packagedYosys(): string {
  try {
    return pathToFileURL(createRequire(import.meta.url).resolve('@yowasp/yosys')).href;
  } catch {
    throw new UsageError(
      'yosys is not on PATH, and the package @yowasp/yosys is not installed; on Debian or Ubuntu: apt-get install yosys',
    );
  }
}

async function versionOf(tool: string, flag: string): Promise<string> {
  const { failed, all, shortMessage } = await execa(tool, [flag], {
    all: true,
    reject: false,
    stdin: 'ignore',
  });
  if (failed) throw new UsageError(`${tool} is on PATH but does not run: ${all || shortMessage}`);
  return all.trim().split('\n')[0];
}

async function yosysVersion(): Promise<string> {
  if (isOnPath('yosys')) return versionOf('yosys', '-V');
  const { version } = (await import(packagedYosys())) as { version: string };
  return `@yowasp/yosys ${version}`;
}

/** The versions of the tools that these options use. A missing tool is a `UsageError`. */
export async function synthTools({ clock }: SynthOptions = {}): Promise<string> {
  const yosys = await yosysVersion();
  if (!clock) return yosys;
  requireTools([NEXTPNR], NEXTPNR);
  const nextpnr = await versionOf(NEXTPNR, '--version');
  return `${yosys}; ${NEXTPNR} ${/\((?:Version )?(.*)\)/.exec(nextpnr)?.[1] ?? nextpnr}`;
}

/** The lines of a tool's output that say why it failed. */
export function errorsIn(output: string): string {
  const lines = output.trim().split('\n');
  const errors = lines.filter((line) => line.includes('ERROR'));
  return (errors.length > 0 ? errors.slice(0, 10) : lines.slice(-10)).join('\n');
}

export async function runYosys(
  workspace: Workspace,
  script: readonly string[],
  sources: FileTree,
  failure = (errors: string): Error => new RtlError(`Yosys could not synthesize the RTL:\n${errors}`),
): Promise<void> {
  for (const [file, text] of sources) workspace.write(file, text);
  const command = isOnPath('yosys')
    ? ['yosys']
    : [process.execPath, '--input-type=module', '--eval', PACKAGED_YOSYS, '--', packagedYosys()];
  const { failed, output } = await workspace.run([
    ...command,
    '-q',
    '-p',
    script.join('; '),
    ...sources.keys(),
  ]);
  if (failed) throw failure(errorsIn(output));
}
