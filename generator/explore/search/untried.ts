import type { Random } from '../../programs/random-source.js';
import type { Genes } from '../space.js';

/** What a search needs of a design space. */
export interface Searchable {
  readonly axes: readonly number[];
  readonly size: number;
  axesOf(base: number): readonly number[];
  identityOf(genes: Genes): string;
}

/** Up to this size a space is listed whole, so that the last few points that conditions allow are found. */
const LISTABLE = 1 << 18;
const MOST_MISSES = 100_000;

export function* gridOf(space: Searchable): Generator<Genes> {
  for (let base = 0; base < space.axes[0]; base++) {
    const axes = space.axesOf(base);
    const choices = axes.map(() => 0);
    for (let turned = 0; turned >= 0;) {
      yield [base, ...choices];
      turned = choices.findLastIndex((choice, at) => choice + 1 < axes[at]);
      if (turned >= 0) choices.fill(0, turned + 1)[turned]++;
    }
  }
}

/** The points of a space that are allowed and have not been tried. */
export class Untried {
  private readonly seen = new Set<string>();
  private listed?: Genes[];

  constructor(
    private readonly space: Searchable,
    private readonly allows: (genes: Genes) => boolean,
    private readonly random: Random,
  ) {}

  /** Whether these genes are such a point. If so, they now count as tried. */
  take(genes: Genes): boolean {
    const identity = this.space.identityOf(genes);
    if (this.seen.has(identity)) return false;
    this.seen.add(identity);
    return this.allows(genes);
  }

  /** Up to `count` of them, each as likely as any other. */
  draw(count: number): Genes[] {
    const drawn: Genes[] = [];
    for (let misses = 0; drawn.length < count && (this.listed || misses < MOST_MISSES);) {
      const genes = this.space.size <= LISTABLE ? this.fromList() : this.anywhere();
      if (!genes) break;
      misses = this.take(genes) ? 0 : misses + 1;
      if (misses === 0) drawn.push(genes);
    }
    return drawn;
  }

  private fromList(): Genes | undefined {
    const list = (this.listed ??= [...gridOf(this.space)]);
    if (list.length === 0) return undefined;
    const at = this.random.below(list.length);
    [list[at], list[list.length - 1]] = [list[list.length - 1], list[at]];
    return list.pop();
  }

  private anywhere(): Genes {
    const { space, random } = this;
    let [base, share] = [0, (random.word() / 2 ** 32) * space.size];
    for (; base + 1 < space.axes[0]; base++) {
      share -= space.axesOf(base).reduce((product, count) => product * count, 1);
      if (share < 0) break;
    }
    return [base, ...space.axesOf(base).map((count) => random.below(count))];
  }
}
