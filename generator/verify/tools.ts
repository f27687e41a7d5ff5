import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';
import { UsageError } from '../adl/errors.js';

export function isOnPath(tool: string): boolean {
  return (process.env.PATH ?? '').split(delimiter).some((folder) => {
    try {
      accessSync(join(folder, process.platform === 'win32' ? `${tool}.exe` : tool), constants.X_OK);
      return true;
    } catch {
      return false;
    }
  });
}

export function requireTools(tools: readonly string[], debianPackages: string): void {
  const missing = tools.find((tool) => !isOnPath(tool));
  if (missing)
    throw new UsageError(`${missing} is not on PATH; on Debian or Ubuntu: apt-get install ${debianPackages}`);
}
