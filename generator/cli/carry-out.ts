import { OWN_FAILURE } from '../../templates/sim/runtime/run.js';
import { reportFailure } from './failure.js';
import { commandIn, runCommand } from './parser.js';

export function fail(args: readonly string[], error: unknown, asJson: boolean): void {
  const status = reportFailure(
    error,
    asJson,
    args.some((word) => /^--templates(=|$)/.test(word)),
  );
  // Any other status could be the program's own.
  process.exitCode = commandIn(args) === 'run' ? OWN_FAILURE : status;
}

/** Runs a command line, reports any failure, and sets the exit status. */
export function carryOut(args: readonly string[]): Promise<void> {
  return runCommand(args).catch((error: unknown) =>
    fail(args, error, args.includes('--json') || args.includes('--json=true')),
  );
}
