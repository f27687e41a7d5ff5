import type { Run } from './bounded-search.js';

/** What an engine found out about one property. */
export type Verdict =
  | { readonly status: 'proved'; readonly method: 'induction' | 'IC3' | 'BDD reachability' }
  /** The property fails in the last cycle of the run. */
  | { readonly status: 'refuted'; readonly run: Run }
  /** It holds in the first `depth` cycles of every run. Of later ones nothing is known. */
  | { readonly status: 'unknown'; readonly depth: number; readonly limit: 'depth' | 'time' | 'memory' };

/** What an engine is asked. Conditions are expressions that the model's `main` could hold. */
export interface Task {
  readonly text: string;
  readonly properties: readonly string[];
  /** Only runs in which this holds in every cycle count. */
  readonly assumption?: string;
  readonly depth: number;
  /** The time limit, and when it ends on the clock of `performance.now`. */
  readonly seconds: number;
  readonly deadline: number;
  /** Once a property is refuted, the rest get no longer than this after the latest refutation. */
  readonly secondsOnceRefuted?: number;
  readonly onProgress?: (message: string) => void;
}

/** How to choose among the counterexamples of a property. */
export interface Taste {
  /** Conditions for every cycle, the best first. A longer run that meets one is preferred. */
  readonly manners: readonly string[];
  /** How many cycles longer it may be. */
  readonly slack: number;
  /** Conditions that are to hold in as many cycles as they can, the most important first. */
  readonly wishes: readonly string[];
}
