import { dirname, join, relative, resolve } from 'node:path';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';
import { ROOT } from './scripts/shell.js';
import { DIST, isStale } from './scripts/stale.js';
import { OPTIMIZE_LATE } from './test/flags.js';

/** Tests import the sources, but where dist/ is up to date they get that, which Node runs faster than Vitest does. */
const builtSources = {
  name: 'built-sources',
  enforce: 'pre',
  resolveId(name, importer) {
    const path = importer && name.startsWith('.') && relative(ROOT, resolve(dirname(importer), name));
    return /^(generator|templates)\b.*\.js$/.test(path) ? join(DIST, path) : undefined;
  },
};

/** These folders have short files that take long. The rest follow by size, so that the workers end together. */
const FIRST = ['jobs', 'end-to-end', 'cli', 'tables', 'prove', 'explore', 'synth', 'adl'];

class SlowFirst extends BaseSequencer {
  async sort(files) {
    const rank = ({ moduleId }) => FIRST.findIndex((folder) => moduleId.includes(`/test/${folder}/`)) >>> 0;
    return (await super.sort(files)).sort((one, other) => rank(one) - rank(other));
  }
}

// What Verilator builds in this way is slow, and so stays out of the user's cache.
const CACHE = join(ROOT, 'node_modules/.cache/adlgen-tests');
const quoted = (path) => `'${path.replaceAll("'", `'\\''`)}'`;
const QUICK_VERILATOR = {
  XDG_CACHE_HOME: CACHE,
  OBJCACHE: `sh ${quoted(join(ROOT, 'test/compile-quickly.sh'))} ${quoted(CACHE)}`,
};

export default defineConfig({
  plugins: process.argv.includes('run') && !isStale() ? [builtSources] : [],
  test: {
    include: ['test/**/*.test.ts'],
    setupFiles: ['test/setup.ts'],
    testTimeout: 300_000,
    hookTimeout: 300_000,
    maxWorkers: 2,
    // A worker keeps the generator loaded and optimized from one file to the next.
    isolate: false,
    execArgv: [OPTIMIZE_LATE],
    env: process.env.ADLGEN_THOROUGH ? {} : QUICK_VERILATOR,
    sequence: { sequencer: SlowFirst },
    server: { deps: { external: [/\/dist\/(generator|templates)\//] } },
  },
});
