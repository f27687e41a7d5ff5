import type { WideSymbols } from '../../targets/smv/wide/symbols.js';
import { exposure } from './expectation.js';
import { doubts, marks } from './marks.js';
import { groups, idling, loners, queues, slots, stays } from './structure.js';
import { files, operands, results, sightings } from './values.js';
import { WideVocabulary } from './vocabulary.js';
import { entries, pipes, renaming } from './window.js';

/** Beyond so many places the guesses, some of which speak of every pair, would take all the time there is. */
const MOST_PLACES = 24;

/** Guesses at the invariants of a wide pipeline, in layers. The induction keeps those that it can prove. */
export function wideLemmasOf(symbols: WideSymbols): string[][] {
  const say = new WideVocabulary(symbols);
  const layers = [
    [queues, stays, groups, loners, slots, entries, pipes],
    [marks, doubts],
    [renaming, results],
    [files, exposure, sightings, operands],
    [idling],
  ];
  return (say.seats.length > MOST_PLACES ? [[queues]] : layers).map((topics) => [
    ...new Set(topics.flatMap((topic) => [...topic(say)])),
  ]);
}
