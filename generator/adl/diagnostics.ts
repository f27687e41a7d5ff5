import { formatPlace, nearestName, type Place } from '../../templates/sim/runtime/text.js';
import { LIMITS } from './limits.js';
import { placeOf, type Span } from './source.js';

export type DiagnosticCode =
  | 'syntax'
  | 'limit'
  | 'include'
  | 'unknown-name'
  | 'duplicate'
  | 'missing'
  | 'bad-value'
  | 'unsupported'
  | 'width'
  | 'signedness'
  | 'format-bits'
  | 'encoding-overlap'
  | 'assembly-syntax'
  | 'path'
  | 'unit-opcodes'
  | 'unused-bypass';

export interface Diagnostic {
  readonly severity: 'error' | 'warning';
  readonly code: DiagnosticCode;
  readonly message: string;
  readonly place: Place;
  readonly hint?: string;
  /** The other side of a conflict. */
  readonly related?: { readonly message: string; readonly place: Place };
}

export interface Details {
  readonly hint?: string;
  readonly related?: { readonly message: string; readonly span: Span };
}

/** Abandons the form being read. `Diagnostics.attempt` reports it and carries on with the next. */
export class Mistake extends Error {
  constructor(
    readonly code: DiagnosticCode,
    readonly span: Span,
    message: string,
    readonly details: Details = {},
  ) {
    super(message);
  }
}

/** Abandons a form because of a mistake elsewhere, which has been reported. */
export class AlreadyReported extends Error {}

export function suggestion(name: string, known: Iterable<string>): string | undefined {
  const names = [...known];
  const nearest = nearestName(name, names);
  if (nearest !== undefined) return `did you mean '${nearest}'?`;
  return names.length > 0 && names.length <= 12 ? `known here: ${names.join(', ')}` : undefined;
}

export function unknownName(what: string, name: string, span: Span, known: Iterable<string>): Mistake {
  return new Mistake('unknown-name', span, `unknown ${what} '${name}'`, { hint: suggestion(name, known) });
}

export function duplicate(what: string, span: Span, first: Span): Mistake {
  return new Mistake('duplicate', span, `${what} is given twice`, {
    related: { message: 'first given here', span: first },
  });
}

export function unsupported(what: string, span: Span, hint?: string): Mistake {
  return new Mistake('unsupported', span, `${what} is not supported yet`, { hint });
}

export class Diagnostics {
  private readonly found = new Map<string, Diagnostic>();
  /** Counts repeats too, so that a caller can tell whether its own part went wrong. */
  failures = 0;

  get all(): Diagnostic[] {
    const files = [...new Set([...this.found.values()].map(({ place }) => place.file))];
    return [...this.found.values()].sort(
      ({ place: a }, { place: b }) =>
        files.indexOf(a.file) - files.indexOf(b.file) || a.line - b.line || a.column - b.column,
    );
  }

  error(code: DiagnosticCode, span: Span, message: string, details: Details = {}): void {
    this.failures++;
    this.add('error', code, span, message, details);
  }

  warning(code: DiagnosticCode, span: Span, message: string, details: Details = {}): void {
    this.add('warning', code, span, message, details);
  }

  /** Records a mistake as if it had been thrown. Any other error is a fault of ours, and passes. */
  fail(error: unknown): void {
    if (error instanceof Mistake) this.error(error.code, error.span, error.message, error.details);
    else if (error instanceof AlreadyReported) this.failures++;
    else throw error;
  }

  attempt<T>(work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      this.fail(error);
      return undefined;
    }
  }

  /** Tries every item, and keeps the results of those that have no mistake. */
  each<T, R>(items: Iterable<T>, work: (item: T) => R): R[] {
    return [...items].flatMap((item) => this.attempt(() => [work(item)]) ?? []);
  }

  /** Runs `work` to its end, then gives up if it reported anything. */
  strictly<T>(work: () => T): T {
    const before = this.failures;
    const result = work();
    if (this.failures > before) throw new AlreadyReported();
    return result;
  }

  private add(
    severity: Diagnostic['severity'],
    code: DiagnosticCode,
    span: Span,
    message: string,
    { hint, related }: Details,
  ): void {
    // What a class shares is elaborated once a member, so one mistake can arrive many times.
    const key = `${span.file.path}:${span.start}:${message}`;
    if (this.found.has(key) || this.found.size > LIMITS.diagnostics) return;
    const place = placeOf(span);
    this.found.set(
      key,
      this.found.size === LIMITS.diagnostics
        ? {
            severity,
            code: 'limit',
            place,
            message: `more than ${LIMITS.diagnostics} mistakes; no more are listed`,
          }
        : {
            severity,
            code,
            message,
            place,
            hint,
            related: related && { message: related.message, place: placeOf(related.span) },
          },
    );
  }
}

export function formatDiagnostic({ severity, message, place, hint, related }: Diagnostic): string {
  return [
    formatPlace(place, `${severity}: ${message}`),
    related && formatPlace(related.place, `note: ${related.message}`),
    hint && `  hint: ${hint}`,
  ]
    .filter(Boolean)
    .join('\n');
}
