import { formatDiagnostic, type Diagnostic } from './diagnostics.js';

/** A spec with mistakes in it. */
export class SpecError extends Error {
  override name = 'SpecError';

  constructor(readonly diagnostics: readonly Diagnostic[]) {
    super(diagnostics.map(formatDiagnostic).join('\n'));
  }
}

/** A request that cannot be carried out as made: a wrong argument, a missing file or a missing tool. */
export class UsageError extends Error {
  override name = 'UsageError';
}
