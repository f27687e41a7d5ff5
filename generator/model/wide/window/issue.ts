import { all, any, constant, equal, FALSE, firstOf, not, TRUE } from '../../expr/build.js';
import type { Expr } from '../../expr/expr.js';
import { groupBy } from '../../group-by.js';
import type { RegisterSlot } from '../../isa/decoder.js';
import type { Choice } from '../../netlist/netlist.js';
import type { PlanTest } from '../../pipeline/seat.js';
import type { Unit } from '../../pipeline/structure.js';
import { Lane } from '../lane.js';
import { usesMemory } from './load-store-queue.js';
import type { Pipe, Pipes } from './pipes.js';
import { meetsOthers, type Renamed } from './renaming.js';
import { both, hasAny, onlyIf, union, without, type EntrySet } from './sets.js';
import type { EntryWindow } from './window.js';

/** The reservation stations: which operations are ready, which of those go, and what operands they take along. */
export class Issue {
  /** For each pipe, the lane that reads its next operation from the window. */
  readonly issued = new Map<Pipe, Lane>();
  private readonly woken = new Map<string, EntrySet>();

  constructor(
    private readonly window: EntryWindow,
    private readonly pipes: Pipes,
    private readonly renamed: readonly Renamed[],
  ) {
    for (const own of groupBy(pipes.all, ({ station }) => station)) this.select(own);
    for (const [lane, completes] of pipes.completes)
      for (const source of renamed) source.lacking.clear(onlyIf(completes, this.wokenBy(lane, source)));
  }

  /** The entries that wait for a lane's result as a source, if it offers one. */
  private wokenBy(lane: Lane, { slot, tag, results }: Renamed): EntrySet {
    const { design, decoded, sets } = this.window;
    const key = `${lane.scope} ${slot.name}`;
    if (!this.woken.has(key)) {
      const writes = all(
        this.pipes.offers.get(lane)!,
        any(...results.map((result) => lane.produces(result.slot))),
      );
      const found =
        writes === FALSE
          ? sets.none
          : decoded.search(lane, tag, sets.placeOf(lane.get(design.serial)), `tagged_${slot.name}`);
      this.woken.set(key, sets.named(lane.scope, `wakes_${slot.name}`, onlyIf(writes, found)));
    }
    return this.woken.get(key)!;
  }

  /** The lanes that have a bypass into a pipe for a source. */
  private bypassing({ lanes: [first] }: Pipe, { slot, results }: Renamed): Lane[] {
    if (!first.plans.some((plan) => plan.firstUse.has(slot) && meetsOthers(plan))) return [];
    return [...this.pipes.offers]
      .filter(
        ([lane, offers]) =>
          offers !== FALSE && results.some((result) => lane.produces(result.slot) !== FALSE),
      )
      .map(([lane]) => lane)
      .filter((lane) => this.window.design.useBypass(lane.unit, first.unit));
  }

  private readyFor(pipe: Pipe, waiting: EntrySet): EntrySet {
    const { window } = this;
    const [first] = pipe.lanes;
    const lacking = this.renamed
      .filter(({ slot }) => first.plans.some(({ firstUse }) => firstUse.has(slot)))
      .map((source) =>
        without(
          source.lacking.set,
          ...this.bypassing(pipe, source).map((lane) => this.wokenBy(lane, source)),
        ),
      );
    const takes = window.ofKind(`may_enter_${first.scope.replace('.', '_')}`, (plan) =>
      first.plans.includes(plan),
    );
    const held = first.plans.some(usesMemory) ? [this.pipes.memory!.held] : [];
    const name = `ready_for_${first.scope.replace('.', '_')}`;
    return window.sets.named(
      pipe.station.name,
      name,
      onlyIf(pipe.free, without(both(waiting, takes), ...lacking, ...held)),
    );
  }

  /** Picks the oldest operation that a free pipe can take, gives it the first such pipe, and so on. */
  private select(pipes: readonly Pipe[]): void {
    const { window } = this;
    const { sets, design } = window;
    const [{ station }] = pipes;
    const scope = station.name;
    let left = sets.named(
      scope,
      'waiting',
      both(window.waiting.set, window.live.set, inStation(window, station)),
    );
    let ready = pipes.map((pipe) => this.readyFor(pipe, left));
    const picks = pipes.map((): { when: Expr; value: Expr }[] => []);
    let goesOn = TRUE;
    for (let turn = 0; turn < Math.min(station.capacity, pipes.length); turn++) {
      const among = sets.named(
        scope,
        `candidates${turn}`,
        station.issuesInOrder ? left : union(sets.none, ...ready),
      );
      const place = sets.oldest(scope, `pick${turn}`, among);
      const exists = design.signal(scope, `picks${turn}`, all(goesOn, hasAny(among)));
      const picked = sets.named(scope, `picked${turn}`, sets.one(place, exists));
      const chosen: Expr[] = [];
      ready = ready.map((own, at) => {
        const suits = pipes.length === 1 && !station.issuesInOrder ? exists : hasAny(both(own, picked));
        const when = design.signal(scope, `pick${turn}_takes_pipe${at}`, all(suits, not(any(...chosen))));
        chosen.push(when);
        picks[at].push({ when, value: place });
        return sets.named(scope, `left${turn}_for_pipe${at}`, onlyIf(not(when), without(own, picked)));
      });
      left = without(left, picked);
      goesOn = any(...chosen);
    }
    pipes.forEach((pipe, at) => this.read(pipe, picks[at]));
  }

  private read(pipe: Pipe, picks: readonly { when: Expr; value: Expr }[]): void {
    const { window } = this;
    const { design, sets, decoded } = window;
    const [first] = pipe.lanes;
    const scope = `${first.scope}.entry`;
    const place = design.signal(scope, 'place', firstOf(picks));
    const lane = new Lane(design, pipe.station, {
      scope,
      title: `The operation that ${pipe.station.name} issues to ${first.scope}, and its operands.`,
      plans: first.plans,
      source: (carried, self) =>
        self.receives(carried) ? decoded.read(self, carried, place) : constant(0, carried.width),
    });
    lane.set(design.serial, lane.control('serial', sets.serialAt(place)));
    design.define(lane.valid, any(...picks.map(({ when }) => when)));
    this.pipes.discard(lane);
    design.define(lane.advance, all(lane.valid, not(lane.flush)));
    window.waiting.clear(sets.one(place, lane.valid));
    const older = sets.named(scope, 'older', window.olderThan(place));
    for (const slot of design.decoder.sources)
      if (lane.reads(slot) !== FALSE) this.gather(pipe, lane, slot, older);
    this.issued.set(pipe, lane);
  }

  /** A producer that has graduated has left its result in the file, and its entry to another. */
  private gather(pipe: Pipe, lane: Lane, slot: RegisterSlot, older: EntrySet): void {
    const { design, sets, results } = this.window;
    const { fields } = design;
    const value = lane.netFor(fields.value(slot), '');
    const inFile = lane.netFor(fields.value(slot), 'file_');
    lane.port('register-file', 'read', { index: lane.index(slot) }, { value: inFile }, slot.file);
    const source = this.renamed.find((one) => one.slot === slot && lane.reads(slot, meetsOthers) !== FALSE);
    const choices: Choice[] = [
      { when: not(lane.reads(slot)), values: [constant(0, value.width)], about: 'not read' },
    ];
    if (source) {
      const tag = lane.get(source.tag);
      const bySlot = (valueOf: (result: RegisterSlot) => Expr | undefined): Expr =>
        firstOf(
          source.results.flatMap(({ slot: result, isIt }) => {
            const one = valueOf(result);
            return one ? [{ when: isIt ? lane.get(isIt) : TRUE, value: one }] : [];
          }),
        );
      choices.push(
        {
          when: not(all(lane.get(source.isRenamed), sets.has(older, tag))),
          values: [inFile],
          about: 'in the file',
        },
        ...this.bypassing(pipe, source).map((from) => ({
          when: all(this.pipes.offers.get(from)!, equal(tag, sets.placeOf(from.get(design.serial)))),
          values: [
            bySlot((result) =>
              from.produces(result) === FALSE ? undefined : from.get(fields.value(result)),
            ),
          ],
          about: `bypass from ${from.scope}`,
        })),
        {
          when: TRUE,
          values: [
            bySlot((result) =>
              results.read(lane, fields.value(result), tag, `${slot.name}_as_${result.name}`),
            ),
          ],
          about: 'in the window',
        },
      );
    } else {
      choices.push({ when: TRUE, values: [inFile] });
    }
    lane.select([value], choices, `The newest value of ${slot.name}.`);
    lane.set(fields.value(slot), value);
  }
}

export function goesThrough(station: Unit): PlanTest {
  return ({ route }) => route.includes(station);
}

export function inStation(window: EntryWindow, station: Unit): EntrySet {
  return window.ofKind(`goes_to_${station.name}`, goesThrough(station));
}
