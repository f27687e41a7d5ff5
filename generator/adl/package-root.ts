import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';

function findRoot(folder: string): string {
  return existsSync(join(folder, 'package.json')) ? folder : findRoot(dirname(folder));
}

/** The folder that holds `specs/` and `templates/`, whether this runs from source or from `dist/`. */
export const PACKAGE_ROOT = findRoot(import.meta.dirname);
