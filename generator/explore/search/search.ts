import { UsageError } from '../../adl/errors.js';
import { Random } from '../../programs/random-source.js';
import type { StudyResults } from '../results.js';
import type { Genes } from '../space.js';
import { SEARCHES, type Study } from '../study.js';
import { evolve, type Search } from './evolve.js';
import { gridOf, Untried, type Searchable } from './untried.js';

const MOST_POINTS = 100_000;
/** Of a grid, before conditions thin it. */
const MOST_COMBINATIONS = 2_000_000;

export interface Plan {
  readonly about: StudyResults['search'];
  /** How many points it expects to try. */
  readonly total: number;
  readonly search: Search;
}

function* inOneBatch(points: readonly Genes[]): Search {
  if (points.length > 0) yield points;
}

function wholeGrid(space: Searchable, allows: (genes: Genes) => boolean): Genes[] {
  const tooLarge = new UsageError(
    `the grid has ${space.size.toLocaleString('en-US')} points; give a --budget, for a random or an evolutionary search`,
  );
  if (space.size > MOST_COMBINATIONS) throw tooLarge;
  const points: Genes[] = [];
  for (const genes of gridOf(space)) if (allows(genes) && points.push(genes) > MOST_POINTS) throw tooLarge;
  return points;
}

export function planSearch(
  {
    budget,
    search: kind = budget === undefined ? 'grid' : 'random',
    seed = 1,
  }: Pick<Study, 'search' | 'budget' | 'seed'>,
  space: Searchable,
  allows: (genes: Genes) => boolean,
): Plan {
  const { size } = space;
  if (!SEARCHES.includes(kind))
    throw new UsageError(`the search must be ${SEARCHES.join(', ')}, not '${kind}'`);
  if (budget !== undefined && !(Number.isInteger(budget) && budget >= 1 && budget <= MOST_POINTS))
    throw new UsageError(`the budget must be a whole number from 1 to ${MOST_POINTS}, not ${budget}`);
  if (kind === 'grid') {
    const points = wholeGrid(space, allows);
    if (budget !== undefined && points.length > budget)
      throw new UsageError(
        `the grid has ${points.length} points, and the budget is ${budget}; use --search random or evolve`,
      );
    return { about: { kind, size }, total: points.length, search: inOneBatch(points) };
  }
  if (budget === undefined) throw new UsageError(`--search ${kind} needs a --budget: the most points to try`);
  const random = new Random(seed);
  const untried = new Untried(space, allows, random);
  const about = { kind, size, seed };
  if (kind === 'evolve')
    return { about, total: Math.min(budget, size), search: evolve(space, untried, budget, random) };
  const points = untried.draw(budget);
  return { about, total: points.length, search: inOneBatch(points) };
}
