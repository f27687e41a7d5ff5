import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './shell.js';

export const DIST = join(ROOT, 'dist');

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** Whether a source is newer than what was built from it. */
export function isStale() {
  const settings = join(ROOT, 'tsconfig.json');
  return JSON.parse(readFileSync(settings, 'utf8'))
    .include.flatMap((top) =>
      readdirSync(join(ROOT, top), { recursive: true }).map((file) => join(top, file)),
    )
    .filter((source) => source.endsWith('.ts'))
    .some(
      (source) =>
        changedAt(join(DIST, source.replace(/\.ts$/, '.js'))) <=
        Math.max(changedAt(join(ROOT, source)), changedAt(settings)),
    );
}
