import { assemble } from '../../templates/sim/runtime/assembler/assembler.js';
import { AssemblyError } from '../../templates/sim/runtime/assembler/errors.js';
import { writeProgram } from '../../templates/sim/runtime/program.js';

export const toHex = (bytes) => Buffer.from(bytes).toString('hex');

/** The bytes of a source from the reset address on, in hexadecimal. */
export function bytesOf(source, target) {
  return toHex(writeProgram({ ...assemble(source, target), entry: target.resetAddress }, 'bin', target));
}

export function problemsOf(source, target, file = 'test.s') {
  try {
    assemble(source, target, file);
  } catch (error) {
    if (error instanceof AssemblyError) return error.problems;
    throw error;
  }
  return [];
}

export const messagesOf = (source, target) => problemsOf(source, target).map(({ message }) => message);
