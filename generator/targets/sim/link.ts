import { compileFunction } from 'node:vm';
import type { Machine } from '../../model/machine.js';
import { runtimeFiles } from '../templates.js';
import { bundle } from './bundle.js';
import { simulatorModule, simulatorSources } from './generate.js';

type Exports = Readonly<Record<string, unknown>>;

const RUNTIME = 'src/runtime/';
const SHARED = 'shared-runtime';

let sharedRuntime: Promise<Readonly<Record<string, Exports>>> | undefined;

/** Unlike an imported module, this is freed once nothing uses it. */
function evaluated(code: string, runtime?: object): Exports {
  const module = { exports: {} };
  const run = compileFunction(`'use strict';${code}`, ['module', 'require'], { filename: 'simulator.js' });
  (run as (own: object, require: () => unknown) => void)(module, () => runtime);
  return module.exports;
}

/** The exports of each file of the library's runtime, by its path in a simulator. */
async function loadRuntime(): Promise<Record<string, Exports>> {
  const sources = new Map([...runtimeFiles()].map(([file, text]) => [RUNTIME + file, text]));
  const files = [...sources.keys()];
  const entry = files.map((file, at) => `export * as file${at} from './${file.replace(/ts$/, 'js')}';`);
  const loaded = evaluated(
    await bundle({}, sources.set('all.ts', entry.join('\n')), 'all.ts', { format: 'cjs' }),
  );
  return Object.fromEntries(files.map((file, at) => [file, loaded[`file${at}`] as Exports]));
}

/**
 * Makes a machine's simulator a module of this process. Simulators share one copy of the library's runtime, which is
 * most of their text, so it is built and optimised only once.
 */
export async function link(machine: Machine): Promise<Exports> {
  if (machine.templates !== undefined) {
    // A user's files may import whatever a module can. Without a name, a stack trace would quote all of it.
    const code = `${await simulatorModule(machine)}\n//# sourceURL=simulator.js`;
    return (await import(`data:text/javascript;base64,${Buffer.from(code).toString('base64')}`)) as Exports;
  }
  const runtime = await (sharedRuntime ??= loadRuntime());
  const standIns = Object.entries(runtime).map(([file, exports]): [string, string] => [
    file,
    `export const { ${Object.keys(exports).join(', ')} } = require('${SHARED}')['${file}'];`,
  ]);
  const code = await bundle({}, new Map([...simulatorSources(machine), ...standIns]), 'src/index.ts', {
    format: 'cjs',
    external: SHARED,
  });
  return evaluated(code, runtime);
}
