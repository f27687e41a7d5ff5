import type { AssemblySyntax } from '../syntax.js';
import type { Statement } from './statements.js';

const escaped = (text: string) => text.replace(/[^\w\s]/g, '\\$&');

/** Text in which nothing ends a statement or starts a comment or a literal. */
function ordinaryText(comments: readonly string[]): RegExp {
  return new RegExp(
    `[^\\0-\\x1f\\x7f-\\uffff"#'/;${comments.map((mark) => escaped(mark[0])).join('')}]+`,
    'y',
  );
}

/** How a processor's assembly differs from the usual, by its operands and by what its spec says. */
export class Dialect {
  /** The marks that start a comment anywhere, besides `//`. */
  readonly comments: readonly string[];
  /** Where `#` starts a comment, besides the start of a line. */
  readonly hashComments: 'anywhere' | 'before a space' | 'nowhere';
  readonly semicolonInOperands: boolean;
  readonly hasBundles: boolean;
  readonly ordinary: RegExp;
  /** The longest first. An ignored directive has no replacement. */
  readonly #rewrites: { start: RegExp; replacement?: string }[];

  constructor({ instructions, pseudos, notations = [], nameSets, dialect, bundles }: AssemblySyntax) {
    const texts = [
      ...[...instructions, ...pseudos].map((form) => form.pattern),
      ...[...instructions, ...notations].flatMap(({ alternatives = [] }) =>
        alternatives.map(({ text }) => text),
      ),
      ...nameSets.flatMap((set) => set.spellings.flat()),
    ];
    const uses = (mark: string) => texts.some((text) => text.includes(mark));
    this.comments = dialect?.comments ?? [];
    this.hashComments = this.comments.length > 0 ? 'nowhere' : uses('#') ? 'before a space' : 'anywhere';
    this.semicolonInOperands = uses(';');
    this.hasBundles = bundles !== undefined;
    this.ordinary = ordinaryText(this.comments);
    this.#rewrites = [
      ...(dialect?.directives ?? []),
      ...(dialect?.ignored ?? []).map((words) => [words] as const),
    ]
      .sort(([a], [b]) => b.length - a.length)
      .map(([words, replacement]) => ({
        start: new RegExp(`^${escaped(words).replaceAll(' ', ' +')}(?![\\w.$])`, 'i'),
        replacement,
      }));
  }

  /** The statements that a directive of the dialect stands for; undefined for any other statement. */
  rewrite(statement: Statement): Statement[] | undefined {
    const { text } = statement;
    const rule = text.startsWith('.') ? this.#rewrites.find(({ start }) => start.test(text)) : undefined;
    if (!rule) return undefined;
    const directives = rule.replacement?.split(';') ?? [];
    return directives.map((directive, at) => ({
      ...statement,
      text: directive.trim() + (at === directives.length - 1 ? text.replace(rule.start, '') : ''),
      written: text,
    }));
  }
}

/** The mark with which a listing starts its comments. */
export function commentMark({ dialect }: AssemblySyntax): string {
  return dialect?.comments.at(0) ?? '#';
}

/** The number of the variant that listings use. */
export function listedVariant({ dialect }: AssemblySyntax): number {
  return Math.max(0, (dialect?.variants.length ?? 0) - 1);
}

/** One of the assembler's own directives, in the dialect's words if it has any for just that. */
export function inDialect({ dialect }: AssemblySyntax, directive: string): string {
  return dialect?.directives.find(([, replacement]) => replacement === directive)?.[0] ?? directive;
}
