import { nearestName } from '../../templates/sim/runtime/text.js';

/** Whether one letter added, dropped, changed or swapped with its neighbour turns one word into the other. */
export function isSlipOf(word: string, meant: string): boolean {
  const [a, b] = [word.toLowerCase(), meant.toLowerCase()];
  if (a === b || Math.abs(a.length - b.length) > 1) return false;
  let at = 0;
  while (a[at] === b[at]) at++;
  const agreeFrom = (inA: number, inB: number): boolean => a.slice(at + inA) === b.slice(at + inB);
  const isSwap = a[at] === b[at + 1] && a[at + 1] === b[at] && agreeFrom(2, 2);
  return isSwap || agreeFrom(1, 0) || agreeFrom(0, 1) || agreeFrom(1, 1);
}

/** The keyword that a word is so close to that reading can go on as if it had been written. */
export function keywordMeant(word: string, keywords: readonly string[]): string | undefined {
  return keywords.find((keyword) => isSlipOf(word, keyword));
}

function sharedLetters(a: string, b: string): number {
  let rest = b.toLowerCase();
  for (const letter of a.toLowerCase()) rest = rest.replace(letter, '');
  return b.length - rest.length;
}

function sharedStart(a: string, b: string): number {
  let length = 0;
  while (length < a.length && a[length] === b[length]) length++;
  return length;
}

/** Of names that are equally near, prefers the one that keeps most of the letters typed, then of the start. */
export function nearest(name: string, known: Iterable<string>): string | undefined {
  const ranked = [...known]
    .filter((candidate) => candidate !== name)
    .map((candidate) => ({
      candidate,
      shared: sharedLetters(name, candidate),
      start: sharedStart(name, candidate),
    }))
    .sort((a, b) => b.shared - a.shared || b.start - a.start);
  return nearestName(
    name,
    ranked.map(({ candidate }) => candidate),
  );
}

export function suggestion(name: string, known: Iterable<string>): string | undefined {
  const names = [...new Set(known)];
  const meant = name.length > 200 ? undefined : nearest(name, names);
  if (meant !== undefined) return `did you mean '${meant}'?`;
  return names.length > 0 && names.length <= 12 ? `known here: ${names.join(', ')}` : undefined;
}
