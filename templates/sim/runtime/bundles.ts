import type { AssemblySyntax, BundleSyntax, InstructionSyntax } from './syntax.js';

/** Why some words cannot form a bundle. */
export interface BundleConflict {
  /** The position of the first word that does not fit, and those of the earlier words that are in its way. */
  readonly at: number;
  readonly others: readonly number[];
  /** The rule that it breaks. Without one, the bundle is too long. */
  readonly rule?: BundleSyntax['rules'][number];
  /** The position of a word that takes all of that rule by itself, if any does. */
  readonly greedy?: number;
}

/** A bound on the search for a legal choice of encodings. */
const MOST_TRIES = 20_000;

/** Whether the word after this one is in the same bundle. */
export function continues({ continues: { bit, value } }: BundleSyntax, word: number): boolean {
  return ((word >>> bit) & 1) === value;
}

export function withContinuation(bundles: BundleSyntax, word: number, goesOn: boolean): number {
  return (continues(bundles, word) === goesOn ? word : word ^ (1 << bundles.continues.bit)) >>> 0;
}

/** The words with their bits set so that they form one bundle. */
export function joinWords(bundles: BundleSyntax, words: readonly number[]): number[] {
  return words.map((word, at) => withContinuation(bundles, word, at < words.length - 1));
}

export function instructionOf({ instructions }: AssemblySyntax, word: number): InstructionSyntax | undefined {
  return instructions.find(({ mask, match }) => (word & mask) >>> 0 === match);
}

/** How much of each rule a word takes. One that is no instruction takes none. */
export function demandOf(syntax: AssemblySyntax, word: number): number[] {
  const demand = syntax.bundles!.rules.map(() => 0);
  const { uses = [] } = instructionOf(syntax, word) ?? {};
  for (const { rule, amount, when } of uses)
    if (!when || when.values.includes((word & when.mask) >>> 0)) demand[rule] += amount;
  return demand;
}

/** Why these words may not form a bundle; undefined if they may. Their continuation bits play no part. */
export function bundleConflict(syntax: AssemblySyntax, words: readonly number[]): BundleConflict | undefined {
  const { longest, rules } = syntax.bundles!;
  const demands = words.slice(0, longest).map((word) => demandOf(syntax, word));
  const taken = rules.map(() => 0);
  for (const [at, demand] of demands.entries()) {
    const broken = rules.findIndex(({ most }, rule) => (taken[rule] += demand[rule]) > most);
    if (broken < 0) continue;
    const [rule, amounts] = [rules[broken], demands.slice(0, at + 1).map((each) => each[broken])];
    const others = amounts.flatMap((amount, other) => (amount > 0 && other < at ? [other] : []));
    const greedy = amounts.findIndex(
      (amount) => amount === rule.most && amounts.some((less) => less && less < amount),
    );
    return { at, others, rule, ...(greedy >= 0 && { greedy }) };
  }
  return words.length > longest ? { at: longest, others: [] } : undefined;
}

/** A conflict in words. `nameOf` says what to call the word at a position. */
export function describeConflict(
  { at, others, rule, greedy }: BundleConflict,
  nameOf: (position: number) => string,
): string {
  if (!rule) return `a bundle may have at most ${at} operation${at === 1 ? '' : 's'}`;
  const rivals = others.map(nameOf).join(' and ');
  if (greedy !== undefined)
    return `${nameOf(greedy)} needs ${rule.name}, and cannot be with ${greedy === at ? rivals : nameOf(at)}`;
  if (rule.most === 1) return `${nameOf(at)} needs ${rule.name}, which ${rivals} has`;
  return `${nameOf(at)} needs ${rule.name}, but ${rivals} leave${others.length > 1 ? '' : 's'} too few of the ${rule.most}`;
}

/** One word from each list, such that they may form a bundle; earlier ones are preferred. Undefined if there is no way. */
export function chooseWords(
  syntax: AssemblySyntax,
  choices: readonly (readonly number[])[],
): number[] | undefined {
  const { longest, rules } = syntax.bundles!;
  if (choices.length > longest) return undefined;
  const options = choices.map((words) => words.map((word) => ({ word, demand: demandOf(syntax, word) })));
  const hopeless = new Set<string>();
  const from = (at: number, taken: readonly number[]): number[] | undefined => {
    if (at === options.length) return [];
    const key = `${at} ${taken.join()}`;
    if (hopeless.has(key) || hopeless.size > MOST_TRIES) return undefined;
    for (const { word, demand } of options[at]) {
      const sum = taken.map((amount, rule) => amount + demand[rule]);
      const rest = rules.every(({ most }, rule) => sum[rule] <= most) && from(at + 1, sum);
      if (rest) return [word, ...rest];
    }
    hopeless.add(key);
    return undefined;
  };
  return from(
    0,
    rules.map(() => 0),
  );
}
