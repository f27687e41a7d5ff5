import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import type { BuildFailure, Plugin } from 'esbuild';
import { UsageError } from '../../adl/errors.js';
import type { Machine } from '../../model/machine.js';
import type { FileTree } from '../templates.js';

function treePlugin(sources: FileTree, external?: string): Plugin {
  return {
    name: 'tree',
    setup(plugin) {
      plugin.onResolve({ filter: /./ }, ({ path, importer }) => {
        if (path === external) return { path, external: true };
        const file = posix.join(posix.dirname(importer), path).replace(/\.js$/, '.ts');
        if (sources.has(file)) return { path: file, namespace: 'source' };
        return { errors: [{ text: `cannot import '${path}': name a file of the runtime, ending in .js` }] };
      });
      plugin.onLoad({ filter: /./ }, ({ path }) => ({ contents: sources.get(path), loader: 'ts' }));
    },
  };
}

/** Speaks of the user's own files by their real paths. */
function blamed({ errors: [{ location, text }] }: BuildFailure, templates: string): UsageError {
  const place = location ? `${location.file}:${location.line}:${location.column + 1}: ` : '';
  const message = `${place}${text}`.replace(/source:src\/([\w/.-]+\.ts)/g, (_, file: string) => {
    const own = join(templates, 'sim', file);
    return existsSync(own) ? own : `the generated src/${file}`;
  });
  return new UsageError(`the simulator does not build with these templates: ${message}`);
}

/** A tree of TypeScript as one JavaScript module. */
export async function bundle(
  { templates }: Pick<Machine, 'templates'>,
  sources: FileTree,
  entry: string,
  { external, format = 'esm' }: { external?: string; format?: 'esm' | 'cjs' } = {},
): Promise<string> {
  const { build } = await import('esbuild');
  const { outputFiles } = await build({
    entryPoints: [entry],
    bundle: true,
    write: false,
    format,
    target: 'node20',
    logLevel: 'silent',
    tsconfigRaw: {},
    plugins: [treePlugin(sources, external)],
  }).catch((error: BuildFailure) => {
    throw templates !== undefined && error.errors?.length ? blamed(error, templates) : error;
  });
  return outputFiles[0].text;
}
