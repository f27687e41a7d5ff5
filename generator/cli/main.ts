#!/usr/bin/env node
import { FileError, fileFault } from '../../templates/sim/runtime/files.js';
import { carryOut, fail } from './carry-out.js';

const args = process.argv.slice(2);

// A reader such as `head` may close the pipe early. The command goes on, so that its status is true.
process.stderr.on('error', () => {});
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code === 'EPIPE') return;
  fail(args, new FileError(`cannot write standard output: ${fileFault(error)}`), false);
  process.exit();
});

await carryOut(args);
