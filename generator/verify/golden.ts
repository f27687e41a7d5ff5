import { closeSync, existsSync, openSync, readSync, renameSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileFault, FileError, OutputFile } from '../../templates/sim/runtime/files.js';
import type { Processor } from '../../templates/sim/runtime/processor.js';
import { traceFormatter, type Retirement } from '../../templates/sim/runtime/records.js';
import { utf16Order } from '../../templates/sim/runtime/text.js';
import type { Ending, Trace } from './compare.js';

const FORMAT = 'adlgen golden trace';
const VERSION = 1;
const CHUNK_BYTES = 1 << 16;
const LONGEST_LINE = 1 << 20;

/** A golden trace that is not there, or is not whole. */
export class GoldenError extends Error {
  override name = 'GoldenError';
}

export function goldenPath(folder: string, program: string): string {
  return join(folder, `${basename(program)}.jsonl`);
}

function* linesOf(path: string): Generator<string> {
  const descriptor = openSync(path, 'r');
  try {
    const buffer = new Uint8Array(CHUNK_BYTES);
    let decoder: InstanceType<typeof TextDecoder> | undefined;
    let rest = '';
    for (let count; (count = readSync(descriptor, buffer)) > 0;) {
      const bytes = buffer.subarray(0, count);
      decoder ??= new TextDecoder(utf16Order(bytes) ?? 'utf-8');
      const lines = (rest + decoder.decode(bytes, { stream: true })).split('\n');
      rest = lines.pop()!;
      yield* lines;
      if (rest.length > LONGEST_LINE) break;
    }
    yield rest;
  } finally {
    closeSync(descriptor);
  }
}

function isRetirement(record: Partial<Retirement>): record is Retirement {
  const { seq, pc, word, writes, stores } = record;
  const areNumbers = (...values: unknown[]): boolean => values.every(Number.isInteger);
  return (
    areNumbers(seq, pc, word) &&
    Array.isArray(writes) &&
    Array.isArray(stores) &&
    (writes as Partial<Retirement['writes'][0] | null>[]).every((write) => areNumbers(write?.value)) &&
    (stores as Partial<Retirement['stores'][0] | null>[]).every((store) =>
      areNumbers(store?.address, store?.bytes, store?.value),
    )
  );
}

/** Reads a golden trace as far as it is asked to. Throws a `GoldenError` at the first line that is wrong. */
export function readGolden(path: string): Trace & { close(): void } {
  if (!existsSync(path)) throw new GoldenError(`there is no golden trace ${path}; --update writes it`);
  const lines = linesOf(path);
  let number = 0;
  let ending: Ending | undefined;
  const fault = (cause: string): GoldenError => new GoldenError(`${path}:${number}: ${cause}`);
  const record = (): Record<string, unknown> => {
    for (;;) {
      const line = lines.next();
      if (line.done) throw fault('the trace is cut short: it has no "end" line');
      number++;
      if (line.value.trim() === '') continue;
      try {
        return { ...(JSON.parse(line.value) as object) };
      } catch {
        throw fault('this line is not JSON');
      }
    }
  };

  try {
    const { format, version } = record();
    if (format !== FORMAT) throw fault('this is not a golden trace');
    if (version !== VERSION)
      throw fault(`its version is ${JSON.stringify(version)}, and this adlgen reads version ${VERSION}`);
  } catch (error) {
    lines.return(undefined);
    throw error instanceof GoldenError ? error : new GoldenError(`cannot read ${path}: ${fileFault(error)}`);
  }
  return {
    name: 'golden',
    next() {
      if (ending) return undefined;
      const read = record();
      if (isRetirement(read)) return read;
      const end = read.end as Partial<Ending> | undefined;
      if (!end?.outcome?.kind || !end.stats || typeof end.output?.sha256 !== 'string')
        throw fault('this line is neither a retirement nor the end');
      ending = end as Ending;
      return undefined;
    },
    ending: () => ending!,
    close: () => lines.return(undefined),
  };
}

/** Writes a whole trace, and only then puts it in the place of the old one. */
export function writeGolden(path: string, processor: Processor, trace: Trace, about: object): void {
  const partial = `${path}.${process.pid}.partial`;
  const file = OutputFile.create(partial);
  try {
    const line = traceFormatter(processor);
    file.writeLine(JSON.stringify({ format: FORMAT, version: VERSION, ...about }));
    for (let retirement; (retirement = trace.next());) file.writeLine(line(retirement));
    file.writeLine(JSON.stringify({ end: trace.ending() }));
    file.close();
    renameSync(partial, path);
  } catch (error) {
    rmSync(partial, { force: true });
    throw error instanceof FileError ? error : new FileError(`cannot write ${path}: ${fileFault(error)}`);
  }
}
