// Compiles everything into dist/, and leaves nothing else there.
import { chmodSync, existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fail, ROOT, succeeds } from './shell.js';

const DIST = join(ROOT, 'dist');

if (!succeeds([process.execPath, 'node_modules/typescript/bin/tsc'])) fail('The build failed');
for (const built of readdirSync(DIST, { recursive: true })) {
  const source = join(ROOT, built.replace(/\.(js|d\.ts)$/, '.ts'));
  if (!existsSync(source)) rmSync(join(DIST, built), { recursive: true, force: true });
}
chmodSync(join(DIST, 'generator/cli/main.js'), 0o755);
