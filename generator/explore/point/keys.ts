import { createHash } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { extname, join } from 'node:path';
import { readBytes } from '../../../templates/sim/runtime/files.js';
import { LIMITS } from '../../../templates/sim/runtime/limits.js';
import { filesOfSpec } from '../../adl/named-files.js';
import { PACKAGE_ROOT } from '../../adl/package-root.js';
import { synthTools } from '../../synth/tools.js';
import type { Keys, PointInputs } from './job.js';

export function digestOf(value: unknown): string {
  return createHash('sha256')
    .update(value instanceof Uint8Array ? value : JSON.stringify(value))
    .digest('hex');
}

function fileDigest(path: string): string {
  return digestOf(readBytes(path, LIMITS.fileBytes));
}

function folderDigest(folder: string, wanted: RegExp): string {
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .map((name) => name.replaceAll('\\', '/'))
    .filter((name) => wanted.test(name))
    .sort();
  return digestOf(names.map((name) => [name, fileDigest(join(folder, name))]));
}

/** What generating reads of a template library. Editors keep their own files under names with a dot in front. */
const TEMPLATE_FILES = /^(sim|verilog)\/(.*\/)?[^./][^/]*\.(hbs|ts)$/;

/** Of adlgen itself. */
export function toolDigest(): string {
  return digestOf([
    fileDigest(join(PACKAGE_ROOT, 'package.json')),
    folderDigest(join(PACKAGE_ROOT, 'dist'), /\.js$/),
    folderDigest(join(PACKAGE_ROOT, 'templates'), TEMPLATE_FILES),
  ]);
}

/** The keys of points, by the content of their inputs at the time when each file is first asked about. */
export class Keyring {
  private readonly digests = new Map<string, Promise<string>>();

  constructor(private readonly tool = toolDigest()) {}

  async keysOf({ spec, set, templates, programs, settings, synth }: PointInputs): Promise<Keys> {
    const design = digestOf([
      this.tool,
      await this.once(`spec ${spec}`, () => digestOf(filesOfSpec(spec).map(fileDigest))),
      templates && (await this.once(`templates ${templates}`, () => folderDigest(templates, TEMPLATE_FILES))),
      Object.entries(set).sort(([a], [b]) => (a < b ? -1 : 1)),
    ]);
    const file = (path: string): Promise<string> => this.once(`file ${path}`, () => fileDigest(path));
    const runs = await Promise.all(
      // The end of its name says how a file is read.
      programs.map(async (path) =>
        digestOf([design, settings, extname(path).toLowerCase(), await file(path)]),
      ),
    );
    if (!synth) return { design, runs };
    const tools = await this.once('synthesis', () => synthTools(synth));
    const liberty = synth.liberty && (await file(synth.liberty));
    return { design, runs, synthesis: digestOf([design, tools, { ...synth, liberty }]) };
  }

  private once(name: string, digest: () => string | Promise<string>): Promise<string> {
    if (!this.digests.has(name)) this.digests.set(name, Promise.resolve(digest()));
    return this.digests.get(name)!;
  }
}
