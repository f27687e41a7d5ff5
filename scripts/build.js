// Compiles everything into dist/, and leaves nothing else there.
// With --if-stale it compiles only after an edit: npm runs `prepare` before every `npx gen`.
import { chmodSync, existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fail, ROOT, succeeds } from './shell.js';
import { DIST, isStale } from './stale.js';

if (!process.argv.includes('--if-stale') || isStale()) {
  if (!succeeds([process.execPath, 'node_modules/typescript/bin/tsc'])) fail('The build failed');
}
for (const built of readdirSync(DIST, { recursive: true })) {
  const source = join(ROOT, built.replace(/\.(js|d\.ts)$/, '.ts'));
  if (!existsSync(source)) rmSync(join(DIST, built), { recursive: true, force: true });
}
chmodSync(join(DIST, 'generator/cli/main.js'), 0o755);
