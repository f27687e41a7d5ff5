import { gunzipSync } from 'node:zlib';
import { readBytes } from '../../templates/sim/runtime/files.js';
import { UsageError } from '../adl/errors.js';

const MOST_BYTES = 2 ** 29 - 2 ** 10;

export interface Liberty {
  readonly path: string;
  readonly name: string;
  readonly text: string;
  readonly areas: ReadonlyMap<string, number>;
}

function textOf(path: string): string {
  const bytes = Buffer.from(readBytes(path, MOST_BYTES));
  if (bytes[0] !== 0x1f || bytes[1] !== 0x8b) return bytes.toString();
  try {
    return gunzipSync(bytes, { maxOutputLength: MOST_BYTES }).toString();
  } catch (error) {
    throw new UsageError(`cannot unpack ${path}: ${(error as Error).message}`);
  }
}

/** Reads no more than the library's name and each cell's area. Yosys reads the rest. */
export function readLiberty(path: string): Liberty {
  const text = textOf(path)
    .replace(/^\uFEFF/, '')
    .replaceAll('\r\n', '\n');
  const code = text.replace(/"[^"]*"|(\/\*[^]*?\*\/|\/\/.*)/g, (found, comment) => (comment ? ' ' : found));
  const name = /\blibrary\s*\(\s*"?([^")]*?)"?\s*\)/.exec(code)?.[1];
  if (name === undefined) throw new UsageError(`${path} is not a Liberty file: it has no library group`);
  const areas = new Map<string, number>();
  let cell: string | undefined;
  for (const [, named, area] of code.matchAll(/\bcell\s*\(\s*"?([^")\s]+)|\barea\s*:\s*"?([\d.eE+-]+)/g)) {
    if (cell !== undefined && area !== undefined) areas.set(cell, Number(area));
    cell = named;
  }
  if (areas.size === 0) throw new UsageError(`${path} has no cell with an area`);
  return { path, name, text, areas };
}
