// Compiles everything into dist/, and leaves nothing else there.
// With --if-stale it compiles only after an edit: npm runs `prepare` before every `npx gen`.
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fail, ROOT, succeeds } from './shell.js';

const DIST = join(ROOT, 'dist');

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

function isStale() {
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

if (!process.argv.includes('--if-stale') || isStale()) {
  if (!succeeds([process.execPath, 'node_modules/typescript/bin/tsc'])) fail('The build failed');
}
for (const built of readdirSync(DIST, { recursive: true })) {
  const source = join(ROOT, built.replace(/\.(js|d\.ts)$/, '.ts'));
  if (!existsSync(source)) rmSync(join(DIST, built), { recursive: true, force: true });
}
chmodSync(join(DIST, 'generator/cli/main.js'), 0o755);
