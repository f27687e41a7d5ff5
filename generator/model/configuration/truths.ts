/** The words for yes and no. A switch, a `when` and a study's condition all take the same. */
export const TRUTHS: ReadonlyMap<string, boolean> = new Map([
  ...['yes', 'on', 'true'].map((word) => [word, true] as const),
  ...['no', 'off', 'false'].map((word) => [word, false] as const),
]);

/** A value in one spelling, which for those words is `1` or `0`. */
export function spelt(value: string | number): string {
  const text = String(value).trim().toLowerCase();
  return TRUTHS.has(text) ? String(Number(TRUTHS.get(text))) : text;
}

const COMPARISONS = [
  ['<', '<=', '>', '>='],
  ['==', '!='],
];

export const CHAIN = 'comparisons do not chain; for a < b < c, write a < b && b < c';

/** Whether an operator and those of its operands make a chain like `1 < size < 4`, which C's rules would find always true. */
export function isChain(operator: string, left: string | undefined, right: string | undefined): boolean {
  return COMPARISONS.some(
    (kind) =>
      kind.includes(operator) && kind.includes(left ?? '') && !COMPARISONS.flat().includes(right ?? ''),
  );
}
