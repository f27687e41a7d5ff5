import { createHash } from 'node:crypto';
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileFault } from '../../templates/sim/runtime/files.js';
import { cacheFolder } from '../adl/cache-folder.js';
import { UsageError } from '../adl/errors.js';
import type { Machine } from '../model/machine.js';
import type { FileTree } from '../targets/templates.js';
import type { BusName } from '../targets/verilog/bus-view.js';
import { moduleNames, VERILATOR_FLAGS } from '../targets/verilog/generate.js';
import { requireTools } from './tools.js';

export type RtlSimulator = 'icarus' | 'verilator';

/** RTL that does not compile, or that goes wrong in a way that leaves nothing to compare. */
export class RtlError extends Error {
  override name = 'RtlError';
}

/** A compiled testbench, in a folder of its own. */
export interface RtlBuild {
  readonly folder: string;
  readonly command: readonly string[];
  dispose(): void;
}

/** The sources of a project that `gen verilog` wrote, as they are now. */
export function readRtlTree(folder: string): FileTree {
  try {
    const files = ['rtl', 'tb'].flatMap((part) =>
      readdirSync(join(folder, part), { recursive: true, encoding: 'utf8' })
        .sort()
        .map((file) => `${part}/${file}`),
    );
    return new Map(
      files
        .filter((file) => /\.(v|vh|cpp)$/.test(file))
        .map((file) => [file, readFileSync(join(folder, file), 'utf8')]),
    );
  } catch (error) {
    throw new UsageError(`cannot read rtl/ and tb/ in ${folder}: ${fileFault(error)}`);
  }
}

/** The same sources, with the testbench that drives the wrapper for a bus in place of the usual one. */
export function withBusTestbench(machine: Machine, tree: FileTree, bus: BusName): FileTree {
  const { testbench } = moduleNames(machine);
  const text = tree.get(`tb/bus/${testbench}.v`);
  if (!text?.includes(` u_${bus} (`)) throw new UsageError(`the RTL was not generated with --bus ${bus}`);
  return new Map([...tree, [`tb/${testbench}.v`, text]]);
}

async function compile(tool: string, args: readonly string[], cwd: string): Promise<string> {
  const { execa } = await import('execa');
  const { failed, stdout, stderr } = await execa(tool, args, { cwd, reject: false, stdin: 'ignore' });
  if (failed)
    throw new RtlError(
      `${tool} could not compile the RTL:\n${(stderr || stdout).split('\n').slice(0, 20).join('\n')}`,
    );
  return stdout;
}

/** Verilator takes seconds, so its programs are kept by the hash of all that went into them. */
async function verilate(
  args: readonly string[],
  tree: FileTree,
  folder: string,
  onProgress: (message: string) => void,
): Promise<string> {
  const version = await compile('verilator', ['--version'], folder);
  const hash = createHash('sha256')
    .update(JSON.stringify([version, args, [...tree]]))
    .digest('hex');
  const cached = join(cacheFolder('verilator'), hash);
  if (existsSync(cached)) return cached;
  onProgress('building with Verilator');
  await compile('verilator', args, folder);
  const built = join(folder, 'obj_dir', 'Vtestbench');
  try {
    mkdirSync(dirname(cached), { recursive: true });
    copyFileSync(built, `${cached}.${process.pid}`);
    renameSync(`${cached}.${process.pid}`, cached);
  } catch {
    // Without a cache, the next run builds again.
  }
  return built;
}

export async function buildRtl(
  machine: Machine,
  tree: FileTree,
  simulator: RtlSimulator,
  onProgress: (message: string) => void = () => {},
): Promise<RtlBuild> {
  if (simulator === 'icarus') requireTools(['iverilog', 'vvp'], 'iverilog');
  else requireTools(['verilator', 'make', 'g++'], 'verilator make g++');
  const { main, testbench } = moduleNames(machine);
  if (!tree.has(`tb/${testbench}.v`))
    throw new UsageError(`the RTL has no tb/${testbench}.v, so it was not generated from ${machine.source}`);

  // Verilator cannot build in a folder whose path has a space.
  const parent = simulator === 'verilator' && /\s/.test(tmpdir()) ? '/tmp' : tmpdir();
  const folder = mkdtempSync(join(parent, 'adlgen-'));
  const dispose = (): void => rmSync(folder, { recursive: true, force: true });
  try {
    for (const [file, text] of tree) {
      mkdirSync(dirname(join(folder, file)), { recursive: true });
      writeFileSync(join(folder, file), text);
    }
    const sources = [...tree.keys()].filter(
      (file) => file.endsWith('.v') && file !== `tb/${main}.v` && !file.startsWith('tb/bus/'),
    );
    if (simulator === 'verilator') {
      const args = [...VERILATOR_FLAGS, '-Irtl', '--top-module', testbench, ...sources, `tb/${main}.cpp`];
      return { folder, command: [await verilate(args, tree, folder, onProgress)], dispose };
    }
    await compile(
      'iverilog',
      ['-g2005', '-Irtl', '-s', main, '-o', 'testbench.vvp', ...sources, `tb/${main}.v`],
      folder,
    );
    return { folder, command: ['vvp', '-n', 'testbench.vvp'], dispose };
  } catch (error) {
    dispose();
    throw error;
  }
}
