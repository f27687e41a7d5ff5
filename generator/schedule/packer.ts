import { fillerOf, placed, type Arrangement } from './arrangement.js';
import type { Block } from './blocks.js';
import { dependencesOf, latencyOf, type Cautions, type Edge } from './dependences.js';
import { doesNothing } from './effects.js';
import type { Item } from './items.js';
import type { Units } from './units.js';

type Priority = (a: number, b: number) => number;

/**
 * Puts a block into bundles, for a processor on which the program must wait for results. Every result has arrived
 * when the block ends, so that no block needs to know which ran before.
 */
export class Packer {
  /** The body without its fillers, and then the jump. */
  private readonly items: readonly Item[];
  private readonly bodySize: number;
  private readonly edges: readonly Edge[];

  constructor(
    private readonly block: Block,
    cautions: Cautions,
    private readonly units: Units,
  ) {
    const body = block.body.filter(({ effects }) => !doesNothing(effects));
    this.items = block.jump ? [...body, block.jump] : body;
    this.bodySize = body.length;
    this.edges = dependencesOf(this.items, cautions);
  }

  /** One item a bundle, in the order of the source. */
  inOrder(): Arrangement {
    const times: number[] = [];
    const into = this.edgesBy('to', this.edges);
    this.items.forEach(
      (_, at) => (times[at] = Math.max((times[at - 1] ?? -1) + 1, this.readyAt(into[at], times))),
    );
    if (this.block.jump) times[this.bodySize] = Math.max(times[this.bodySize], this.earliestJump(times));
    return this.bundlesOf(times).map((items) =>
      items.length > 0 ? items.map(placed) : [fillerOf(this.block)],
    );
  }

  /** Some tight packings. `stallsWithin` says how soon one item can follow another without the processor waiting. */
  candidates(stallsWithin: (from: Item, to: Item) => number): Arrangement[] {
    const { items, units, block } = this;
    const relaxed = this.edges.map((edge) => ({
      ...edge,
      distance: Math.max(edge.distance, stallsWithin(items[edge.from], items[edge.to])),
    }));
    const stalls = relaxed.some(({ distance }, at) => distance > this.edges[at].distance);
    return [this.edges, ...(stalls ? [relaxed] : [])].flatMap((edges) => {
      const heights = this.heightsOf(edges);
      const priorities: Priority[] = [
        (a, b) => heights[b] - heights[a] || units.freedomOf(items[a]) - units.freedomOf(items[b]) || a - b,
        (a, b) => a - b,
      ];
      return priorities.map((priority) =>
        this.bundlesOf(this.withoutIdleBundles(this.timesOf(edges, priority))).map((bundle) =>
          bundle.length > 0 ? units.assign(bundle) : [fillerOf(block)],
        ),
      );
    });
  }

  private edgesBy(end: 'from' | 'to', edges: readonly Edge[]): Edge[][] {
    const lists = this.items.map((): Edge[] => []);
    for (const edge of edges) lists[edge[end]].push(edge);
    return lists;
  }

  /** NaN while something that it follows has no time. */
  private readyAt(into: readonly Edge[], times: readonly number[]): number {
    return into.reduce((time, { from, distance }) => Math.max(time, times[from] + distance), 0);
  }

  /** The bundles until the body's last result is seen. */
  private lengthOfBody(times: readonly number[]): number {
    return Math.max(0, ...times.slice(0, this.bodySize).map((time, at) => time + latencyOf(this.items[at])));
  }

  /** So that the body is over when the slots are. */
  private earliestJump(times: readonly number[]): number {
    return this.lengthOfBody(times) - 1 - this.block.openSlots;
  }

  private bundlesOf(times: readonly number[]): Item[][] {
    const length = this.block.jump
      ? times[this.bodySize] + 1 + this.block.openSlots
      : this.lengthOfBody(times);
    const bundles = Array.from({ length }, (): Item[] => []);
    this.items.forEach((item, at) => bundles[times[at]].push(item));
    return bundles;
  }

  private heightsOf(edges: readonly Edge[]): number[] {
    const heights: number[] = [];
    const outOf = this.edgesBy('from', edges);
    for (let at = this.items.length - 1; at >= 0; at--) {
      const own = at === this.bodySize ? 1 + this.block.openSlots : latencyOf(this.items[at]);
      heights[at] = Math.max(own, ...outOf[at].map(({ to, distance }) => distance + heights[to]));
    }
    return heights;
  }

  /** The jump gets its bundle first, and as early as the rest then allows. */
  private timesOf(edges: readonly Edge[], priority: Priority): number[] {
    const into = this.edgesBy('to', edges);
    const free = this.listed(into, priority);
    if (!this.block.jump) return free;
    const dueAfter = (times: readonly number[]): number =>
      Math.max(this.readyAt(into[this.bodySize], times), this.earliestJump(times));
    for (let jumpAt = dueAfter(free); ; jumpAt++) {
      const times = this.listed(into, priority, jumpAt);
      if (dueAfter(times) <= jumpAt) return [...times, jumpAt];
    }
  }

  /** Fills one bundle after another with the first items of the body that are ready and fit. */
  private listed(into: readonly Edge[][], priority: Priority, jumpAt?: number): number[] {
    const times = Array<number>(this.bodySize).fill(NaN);
    const left = times.map((_, at) => at).sort(priority);
    for (let time = 0; left.length > 0; time++) {
      const bundle = time === jumpAt ? [this.block.jump!] : [];
      const mayJoin = (at: number): boolean =>
        this.readyAt(into[at], times) <= time && this.units.fit([...bundle, this.items[at]]);
      for (let next = left.findIndex(mayJoin); next >= 0; next = left.findIndex(mayJoin)) {
        const [at] = left.splice(next, 1);
        times[at] = time;
        bundle.push(this.items[at]);
      }
    }
    return times;
  }

  /** Drops the empty bundles that only stand for a wait that the processor makes by itself. */
  private withoutIdleBundles(times: readonly number[]): readonly number[] {
    const isLegal = (moved: readonly number[]): boolean =>
      this.edges.every(({ from, to, distance }) => moved[to] - moved[from] >= distance) &&
      (!this.block.jump || moved[this.bodySize] >= this.earliestJump(moved));
    let kept = times;
    for (let time = Math.max(0, ...times) - 1; time >= 0; time--) {
      if (kept.includes(time)) continue;
      const moved = kept.map((own) => (own > time ? own - 1 : own));
      if (isLegal(moved)) kept = moved;
    }
    return kept;
  }
}
