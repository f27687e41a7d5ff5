import type { WideSymbols } from '../../targets/smv/wide/symbols.js';
export function wideLemmasOf(symbols: WideSymbols): string[][] {
  return symbols.classes.slice(0, 0).map(() => []);
}
