import { createHash } from 'node:crypto';
import {
  existsSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmdirSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { fileFault } from '../../templates/sim/runtime/files.js';
import { UsageError } from '../adl/errors.js';
import type { FileTree } from './templates.js';

const MANIFEST = '.adlgen-files.json';
const MANIFEST_VERSION = 1;

/** Paths are relative to the output folder. */
export interface WriteReport {
  readonly written: readonly string[];
  readonly unchanged: readonly string[];
  readonly removed: readonly string[];
  /** Copies of generated files that had been edited. */
  readonly backups: readonly string[];
}

type Hashes = Record<string, string>;

function hashOf(content: string | Buffer): string {
  return createHash('sha256').update(content).digest('hex');
}

/** What each target wrote here before. */
function readManifest(folder: string): Record<string, Hashes> {
  const path = join(folder, MANIFEST);
  if (!existsSync(path)) return {};
  try {
    const { version, targets } = JSON.parse(readFileSync(path, 'utf8')) as {
      version: number;
      targets: Record<string, Hashes>;
    };
    if (version !== MANIFEST_VERSION) throw new Error(`its version is ${version}`);
    const outside = Object.values(targets)
      .flatMap(Object.keys)
      .find((file) => /(^|[\\/])\.\.([\\/]|$)/.test(file));
    if (outside) throw new Error(`${outside} is outside the folder`);
    return targets;
  } catch (error) {
    throw new UsageError(
      `cannot use ${path}, the list of generated files: ${fileFault(error)}. Remove the folder, or choose another with -o`,
    );
  }
}

function backupName(folder: string, file: string): string {
  let name = `${file}.edited`;
  for (let count = 2; existsSync(join(folder, name)); count++) name = `${file}.edited${count}`;
  return name;
}

/** Moves files into place, and on any failure moves them all back. */
function commit(
  folder: string,
  contents: FileTree,
  displaced: ReadonlyMap<string, string | undefined>,
): void {
  const undo: (() => void)[] = [];
  const makeFolder = (path: string): void => {
    const first = mkdirSync(path, { recursive: true });
    if (first) undo.push(() => rmSync(first, { recursive: true }));
  };
  const move = (from: string, to: string): void => {
    renameSync(from, to);
    undo.push(() => renameSync(to, from));
  };
  try {
    makeFolder(folder);
    const staging = mkdtempSync(join(folder, '.adlgen-'));
    undo.push(() => rmSync(staging, { recursive: true }));
    [...contents.values()].forEach((text, number) => writeFileSync(join(staging, `new${number}`), text));
    [...displaced].forEach(([file, backup], number) =>
      move(join(folder, file), backup ? join(folder, backup) : join(staging, `old${number}`)),
    );
    [...contents.keys()].forEach((file, number) => {
      makeFolder(dirname(join(folder, file)));
      move(join(staging, `new${number}`), join(folder, file));
    });
    rmSync(staging, { recursive: true });
  } catch (error) {
    for (const step of undo.reverse()) step();
    throw error;
  }
}

function removeEmptyFolders(folder: string, file: string): void {
  for (let parent = dirname(file); parent !== '.'; parent = dirname(parent)) {
    const path = join(folder, parent);
    if (!lstatSync(path, { throwIfNoEntry: false })?.isDirectory() || readdirSync(path).length > 0) return;
    rmdirSync(path);
  }
}

function update(folder: string, target: string, tree: FileTree): WriteReport {
  const manifest = readManifest(folder);
  const before = new Map(Object.entries(manifest[target] ?? {}));
  const after = new Map([...tree].map(([file, text]) => [file, hashOf(text)]));
  const onDisk = new Map<string, string>();
  for (const file of new Set([...after.keys(), ...before.keys()])) {
    const status = lstatSync(join(folder, file), { throwIfNoEntry: false });
    if (status) onDisk.set(file, status.isFile() ? hashOf(readFileSync(join(folder, file))) : 'not a file');
  }

  const stale = [...onDisk.keys()].filter((file) => onDisk.get(file) !== after.get(file));
  const foreign = stale.filter((file) => !before.has(file));
  if (foreign.length > 0) {
    throw new UsageError(
      `${folder} holds files that gen ${target} did not write, and would overwrite: ${foreign.join(', ')}. Move them, or choose another folder with -o`,
    );
  }
  const displaced = new Map(
    stale.map((file) => [file, onDisk.get(file) === before.get(file) ? undefined : backupName(folder, file)]),
  );
  const written = [...after.keys()].filter((file) => onDisk.get(file) !== after.get(file));
  const contents = new Map(written.map((file) => [file, tree.get(file)!]));
  if (JSON.stringify([...before]) !== JSON.stringify([...after])) {
    const targets = { ...manifest, [target]: Object.fromEntries(after) };
    contents.set(MANIFEST, `${JSON.stringify({ version: MANIFEST_VERSION, targets }, null, 2)}\n`);
    if (existsSync(join(folder, MANIFEST))) displaced.set(MANIFEST, undefined);
  }
  if (contents.size + displaced.size > 0) commit(folder, contents, displaced);

  const removed = stale.filter((file) => !after.has(file));
  for (const file of removed) removeEmptyFolders(folder, file);
  const unchanged = [...after.keys()].filter((file) => !written.includes(file));
  return {
    written,
    unchanged,
    removed,
    backups: [...displaced.values()].filter((backup) => backup !== undefined),
  };
}

/**
 * Brings `folder` up to date with `tree`. It touches only what `target` wrote there before, keeps
 * a copy of any such file that was edited since, and changes nothing if it cannot change everything.
 */
export function writeTree(folder: string, target: string, tree: FileTree): WriteReport {
  try {
    return update(folder, target, tree);
  } catch (error) {
    if (error instanceof UsageError || !(error instanceof Error && 'code' in error)) throw error;
    throw new UsageError(`cannot write to ${folder}: ${fileFault(error)}`);
  }
}
