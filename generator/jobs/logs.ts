import { closeSync, fstatSync, openSync, readSync } from 'node:fs';

const TAIL_BYTES = 16_384;
const TAIL_LINES = 10;

function endOf(path: string): string {
  try {
    const descriptor = openSync(path, 'r');
    const bytes = Buffer.alloc(TAIL_BYTES);
    const from = Math.max(0, fstatSync(descriptor).size - TAIL_BYTES);
    const length = readSync(descriptor, bytes, { position: from });
    closeSync(descriptor);
    return bytes.toString('utf8', 0, length);
  } catch {
    return '';
  }
}

/** The last words of a process, from its log, to follow the cause of its end. */
export function lastWords(log: string): string {
  const lines = endOf(log)
    .split('\n')
    .filter((line) => line.trim() !== '' && !/^\s+at /.test(line));
  // Node follows this line with a native stack trace.
  const fatal = lines.findLast((line) => line.startsWith('FATAL ERROR'));
  return (fatal ? [fatal] : lines.slice(-TAIL_LINES)).map((line) => `\n  ${line}`).join('');
}
