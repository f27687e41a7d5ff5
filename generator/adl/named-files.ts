import { realpathSync, statSync } from 'node:fs';
import { Diagnostics } from './diagnostics.js';
import { pathOfInclude, readSource } from './parse.js';
import { tokenize } from './tokens.js';

/** A spec, then every file that it may read, whatever its parameters are. */
export function filesOfSpec(root: string): string[] {
  const found = new Map<string, string>();
  function visit(path: string, isSpec: boolean): void {
    const identity = realpathSync(path);
    if (found.has(identity)) return;
    found.set(identity, path);
    if (!isSpec) return;
    const [source, ignored] = [readSource(path), new Diagnostics()];
    const tokens = ignored.withinLimits(() => tokenize(source, ignored)) ?? [];
    tokens.forEach(({ kind, text }, at) => {
      const keyword = kind === 'string' ? tokens[at - 1]?.text.toLowerCase() : undefined;
      const named = (keyword === 'include' || keyword === 'runtime') && pathOfInclude(text, path);
      // A folder is for the spec's check to report, with its place.
      if (named && !statSync(named).isDirectory()) visit(named, keyword === 'include');
    });
  }
  visit(root, true);
  return [...found.values()];
}
