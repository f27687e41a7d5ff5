import type { Random } from '../../programs/random-source.js';
import { fittest, type Costs } from '../pareto.js';
import type { Genes } from '../space.js';
import type { Searchable, Untried } from './untried.js';

/** How a point fared. Without costs it did not run, or lacks a figure. */
export interface Fitness {
  readonly costs?: Costs;
  /** The conditions that it does not meet. */
  readonly unmet: number;
}

/** Gives the points to try next, in return for how the last ones fared. */
export type Search = Generator<readonly Genes[], void, readonly Fitness[]>;

interface Individual extends Fitness {
  readonly genes: Genes;
}

const TRIES_FOR_A_CHILD = 30;
const CROSSOVER = 0.7;
/** Values are mostly sizes in order, so a neighbour is the likeliest improvement. */
const SMALL_STEP = 0.7;

/** It depends on the budget alone, so that a seed gives the same points on any number of workers. */
function generationSize(budget: number): number {
  return Math.min(64, Math.max(6, 2 * Math.round(Math.sqrt(budget) / 2)));
}

/** Best first. A point that meets more conditions beats any that meets fewer. */
function survivors(individuals: readonly Individual[], count: number): Individual[] {
  const measured = individuals.filter(({ costs }) => costs);
  return [...new Set(measured.map(({ unmet }) => unmet))]
    .sort((a, b) => a - b)
    .flatMap((unmet) =>
      fittest(
        measured.filter((one) => one.unmet === unmet),
        ({ costs }) => costs!,
        count,
      ),
    )
    .slice(0, count);
}

function mutated(choice: number, count: number, random: Random): number {
  if (!random.chance(SMALL_STEP)) return (choice + 1 + random.below(count - 1)) % count;
  const goesUp = choice === 0 || (choice < count - 1 && random.chance(0.5));
  return choice + (goesUp ? 1 : -1);
}

function childOf(parents: readonly Individual[], axes: readonly number[], random: Random): Genes {
  // The better of two, since they are in order.
  const parent = (): Genes =>
    parents[Math.min(random.below(parents.length), random.below(parents.length))].genes;
  const first = parent();
  const second = random.chance(CROSSOVER) ? parent() : first;
  const rate = 1 / axes.filter((count) => count > 1).length;
  return axes.map((count, at) => {
    const choice = (random.chance(0.5) ? first : second)[at];
    return count > 1 && random.chance(rate) ? mutated(choice, count, random) : choice;
  });
}

/** NSGA-II, with no point tried twice. Where breeding finds nothing new, random points take its place. */
export function* evolve({ axes }: Searchable, untried: Untried, budget: number, random: Random): Search {
  const size = generationSize(budget);
  let population: Individual[] = [];
  for (let left = budget; left > 0;) {
    const wanted = Math.min(left, left === budget ? 2 * size : size);
    const generation: Genes[] = [];
    const tries = population.length > 0 ? TRIES_FOR_A_CHILD * wanted : 0;
    for (let tried = 0; tried < tries && generation.length < wanted; tried++) {
      const child = childOf(population, axes, random);
      if (untried.take(child)) generation.push(child);
    }
    generation.push(...untried.draw(wanted - generation.length));
    if (generation.length === 0) return;
    const fitness = yield generation;
    left -= generation.length;
    population = survivors(
      [...population, ...generation.map((genes, at) => ({ genes, ...fitness[at] }))],
      2 * size,
    );
  }
}
