// Installs the npm packages, and with --tools the Debian packages that tests and benchmarks need.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DEBIAN_PACKAGES, installCommand, installDebianPackages } from './debian.js';
import { fail, ROOT, succeeds } from './shell.js';

function readJson(...path) {
  const file = join(ROOT, ...path);
  return existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : undefined;
}

function hasLockedPackages() {
  return Object.entries(readJson('package-lock.json').packages).every(
    ([folder, { version, optional }]) => optional || readJson(folder, 'package.json')?.version === version,
  );
}

if (!hasLockedPackages()) {
  console.error('Installing npm packages');
  // The npm that runs this script passes its own settings on, such as --global or --dry-run.
  const here = ['--include=dev', '--no-global', '--no-dry-run', '--no-save', '--ignore-scripts'];
  const command = ['npm', 'install', ...here, '--no-audit', '--no-fund'];
  if (!succeeds(command, { shell: process.platform === 'win32' })) fail('npm install failed');
}

if (process.argv.includes('--tools')) {
  const missing = installDebianPackages(Object.keys(DEBIAN_PACKAGES));
  if (missing.length > 0) fail(`Some tools are missing. On Debian or Ubuntu:\n  ${installCommand(missing)}`);
}
