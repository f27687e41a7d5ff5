import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ROOT, scratch } from '../helpers.js';

/** For tiny: exits with 55 after 33 instructions and 55 cycles, as its header works out. */
export const SUM = join(ROOT, 'examples/sum.s');
/** For rv32im. */
export const HELLO = join(ROOT, 'examples/hello.s');
export const GREETING = `Hello from RV32IM! 10! = ${2 * 3 * 4 * 5 * 6 * 7 * 8 * 9 * 10}`;

/** A scratch folder that holds `files`. */
export function folderWith(files) {
  const folder = scratch();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export function read(...path) {
  return readFileSync(join(...path), 'utf8');
}

/** Everything below a folder, by relative path: by default each file's text, and null for a folder. */
export function snapshot(folder, describe = read) {
  return Object.fromEntries(
    readdirSync(folder, { recursive: true }).map((name) => {
      const path = join(folder, name);
      return [name, statSync(path).isFile() ? describe(path) : null];
    }),
  );
}
