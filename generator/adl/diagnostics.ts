import { formatPlace, type Place } from '../../templates/sim/runtime/text.js';
import { LIMITS } from './limits.js';
import { placeOf, wordIn, type Span } from './source.js';
import { suggestion } from './spelling.js';

export { suggestion };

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
  | 'finiteness'
  | 'lost-jump'
  | 'unit-opcodes'
  | 'unused-bypass'
  | 'unconnected'
  | 'false-path'
  | 'false-data-path'
  | 'unused-unit'
  | 'unused-timing'
  | 'unused-ports'
  | 'narrow-fetch'
  | 'address-range'
  | 'runtime'
  | 'rule';

/** The properties of a well-formed architecture. A code says what is wrong, and this which of them it breaks. */
export type CheckName =
  'finiteness' | 'connectedness' | 'false-path' | 'completeness' | 'architecture' | 'rule';

export interface Diagnostic {
  readonly severity: 'error' | 'warning';
  readonly code: DiagnosticCode;
  readonly message: string;
  readonly place: Place;
  readonly hint?: string;
  /** The other side of a conflict. */
  readonly related?: { readonly message: string; readonly place: Place };
  /** Further places with the same cause, such as the other uses of an unknown name. */
  readonly alsoAt?: readonly Place[];
  readonly check?: CheckName;
  /** The units, in order, of the stretch of pipeline that it is about. */
  readonly path?: readonly string[];
}

export interface Details {
  readonly hint?: string;
  readonly related?: { readonly message: string; readonly span: Span };
  /** Mistakes about one subject most likely have one cause, and are listed as one. */
  readonly subject?: string;
  readonly check?: CheckName;
  readonly path?: readonly string[];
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

/** Ends the whole check, because a limit was passed. */
class Halted extends Error {}

export function unknownName(what: string, name: string, span: Span, known: Iterable<string>): Mistake {
  const shown = name.length > 128 ? `${name.slice(0, 40)}…` : name;
  return new Mistake('unknown-name', wordIn(span, name), `unknown ${what} '${shown}'`, {
    hint: suggestion(name, known),
    subject: name,
  });
}

export function duplicate(what: string, span: Span, first: Span): Mistake {
  return new Mistake('duplicate', span, `${what} is given twice`, {
    related: { message: 'first given here', span: first },
  });
}

export function unsupported(what: string, span: Span, hint?: string): Mistake {
  return new Mistake('unsupported', span, `${what} is not supported yet`, { hint });
}

export interface Finding extends Details {
  readonly severity: Diagnostic['severity'];
  readonly code: DiagnosticCode;
  readonly message: string;
  readonly span: Span;
  readonly alsoAt: Span[];
}

function toDiagnostic(finding: Finding): Diagnostic {
  const { severity, code, message, span, hint, related, alsoAt, check, path } = finding;
  return {
    severity,
    code,
    message,
    place: placeOf(span),
    hint,
    related: related && { message: related.message, place: placeOf(related.span) },
    alsoAt: alsoAt.length > 0 ? alsoAt.toSorted((a, b) => a.start - b.start).map(placeOf) : undefined,
    check,
    path,
  };
}

export class Diagnostics {
  private readonly findings: Finding[] = [];
  private readonly bySubject = new Map<string, Finding>();
  private readonly seen = new Set<string>();
  private readonly distrusted = new Set<DiagnosticCode>();
  /** Counts repeats too, so that a caller can tell whether its own part went wrong. */
  failures = 0;

  get all(): Diagnostic[] {
    const files = [...new Set(this.findings.map(({ span }) => span.file))];
    const rank = ({ code, span }: Finding): number =>
      code === 'limit' ? files.length : files.indexOf(span.file);
    return this.findings
      .toSorted((a, b) => rank(a) - rank(b) || a.span.start - b.span.start)
      .map(toDiagnostic);
  }

  /** Runs a whole check, which ends at the first limit that it passes. */
  withinLimits<T>(work: () => T): T | undefined {
    try {
      return this.attempt(work);
    } catch (error) {
      if (error instanceof Halted) return undefined;
      throw error;
    }
  }

  /** Stops listing some kinds of mistake, once what they are measured against is itself faulty. */
  distrust(...codes: DiagnosticCode[]): void {
    for (const code of codes) this.distrusted.add(code);
  }

  error(code: DiagnosticCode, span: Span, message: string, details: Details = {}): void {
    this.failures++;
    if (!this.distrusted.has(code)) this.add('error', code, span, message, details);
    if (code === 'limit') throw new Halted();
    if (this.findings.length > LIMITS.diagnostics || this.seen.size > LIMITS.faultyPlaces)
      this.error('limit', span, 'too many mistakes; the check stops here');
  }

  warning(code: DiagnosticCode, span: Span, message: string, details: Details = {}): void {
    this.add('warning', code, span, message, details);
  }

  /** Lets a rule that knows more add to what elaboration found, or withdraw it in favour of its own report. */
  revise(change: (finding: Finding) => Details | 'withdraw' | undefined): void {
    const kept = this.findings.filter((finding) => {
      const details = change(finding);
      return details !== 'withdraw' && Object.assign(finding, details);
    });
    this.findings.splice(0, Infinity, ...kept);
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
    details: Details,
  ): void {
    // What a class shares is elaborated once a member, so one mistake can arrive many times.
    const key = `${span.file.path}:${span.start}:${details.subject ?? message}`;
    if (this.seen.has(key)) return;
    this.seen.add(key);
    const first = details.subject === undefined ? undefined : this.bySubject.get(details.subject);
    if (first) return void first.alsoAt.push(span);
    const finding = { severity, code, span, message, ...details, alsoAt: [] };
    this.findings.push(finding);
    if (details.subject !== undefined) this.bySubject.set(details.subject, finding);
  }
}

const PLACES_LISTED = 8;

function formatOthers(first: Place, others: readonly Place[]): string {
  const listed = others
    .slice(0, PLACES_LISTED)
    .map(({ file, line, column }) => `${file === first.file ? '' : `${file}:`}${line}:${column}`);
  const more = others.length - listed.length;
  return `  also at ${listed.join(', ')}${more > 0 ? ` and ${more} more` : ''}`;
}

export function formatDiagnostic(diagnostic: Diagnostic): string {
  const { severity, message, place, hint, related, alsoAt, check } = diagnostic;
  return [
    formatPlace(place, `${severity}: ${message}${check ? ` [${check}]` : ''}`),
    related && formatPlace(related.place, `note: ${related.message}`),
    hint && `  hint: ${hint}`,
    alsoAt && formatOthers(place, alsoAt),
  ]
    .filter(Boolean)
    .join('\n');
}
