// These scripts run before any package is installed, so they use Node alone.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

export const ROOT = join(import.meta.dirname, '..');

export function isOnPath(tool) {
  const file = process.platform === 'win32' ? `${tool}.exe` : tool;
  return (process.env.PATH ?? '').split(delimiter).some((folder) => existsSync(join(folder, file)));
}

/** Runs a command in the project's root. Its output is progress, so by default it goes to standard error. */
export function succeeds([command, ...args], options = {}) {
  return spawnSync(command, args, { cwd: ROOT, stdio: ['ignore', 2, 2], ...options }).status === 0;
}

export function fail(message) {
  console.error(message);
  process.exit(1);
}
