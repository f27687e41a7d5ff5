import { all, any, constant, equal, FALSE, firstOf, not, TRUE } from '../../expr/build.js';
import { bitsFor, type Expr, type Ref } from '../../expr/expr.js';
import { usesDataPort } from '../../isa/accesses.js';
import type { RegisterSlot } from '../../isa/decoder.js';
import type { Action } from '../../isa/types.js';
import { isPredictable } from '../../pipeline/branch-facts.js';
import type { PlanTest } from '../../pipeline/seat.js';
import type { Unit } from '../../pipeline/structure.js';
import { routesInOrder, runsAlone, type WideDesign } from '../design.js';
import type { Lane } from '../lane.js';
import { Ration } from '../numbers.js';
import { PortRations } from '../ports.js';
import type { Segment, Stop } from './levels.js';

/** Which operations of the issuing lanes can go together, and where each then goes. Timing rules W3 and W4. */
export class Grouping {
  /** For each issuing lane, whether it and those before it have units and ports. */
  readonly fits: Expr[] = [];
  /** For each, whether it must not go with one of those before it. */
  readonly clashes: Expr[];
  readonly rank: Ref;
  private readonly places = new Map<Segment, Ref>();
  private readonly choices = new Map<Segment, Expr[][]>();

  constructor(
    private readonly design: WideDesign,
    private readonly lanes: readonly Lane[],
    private readonly stops: readonly Stop[],
    width: number,
  ) {
    const { issuing } = design.outline;
    const segments = [...new Set(stops.flatMap(({ segment }) => segment ?? []))];
    const rations = new Map(segments.map((segment) => [segment, new Ration(segment.name, segment.lanes)]));
    const ports = (['read', 'write'] as const).map((use) => new PortRations(design, use));
    this.rank = design.share(design.controlField('rank', bitsFor(width)), issuing);
    for (const segment of segments) {
      this.places.set(
        segment,
        design.share(design.controlField(`lane_in_${segment.name}`, bitsFor(segment.lanes + 1)), issuing),
      );
      this.choices.set(segment, []);
    }
    lanes.forEach((lane, at) => {
      const taken = this.choosePath(lane, rations);
      const hasUnits = any(...taken.map(({ when }) => when));
      const hasPorts = all(...ports.map((kind) => kind.take(lane)), this.isOnlyOfKind(at));
      const fits = at >= width ? FALSE : at === 0 ? TRUE : all(this.fits[at - 1], hasUnits, hasPorts);
      this.fits.push(lane.control('fits', all(lane.valid, fits)));
      lane.set(this.rank, constant(at, this.rank.width));
      for (const [segment, ration] of rations) {
        const enters = any(...taken.flatMap(({ through, when }) => (through.includes(segment) ? when : [])));
        const choices = Array.from({ length: segment.lanes }, (_, number) =>
          all(enters, number > at ? FALSE : ration.is(number)),
        );
        const place = this.places.get(segment)!;
        const numbers = choices.map((when, number) => ({ when, value: constant(number + 1, place.width) }));
        lane.carry(
          'controller',
          place,
          firstOf([...numbers, { when: TRUE, value: constant(0, place.width) }]),
        );
        this.choices.get(segment)!.push(choices);
        ration.take(lane, enters);
      }
    });
    this.clashes = lanes.map((lane, at) =>
      design.isa.bundles
        ? FALSE
        : lane.control(
            'clashes',
            this.dependsOnGroup(at),
            'It reads or writes what an older operation of its group writes.',
          ),
    );
  }

  /** The issuing lanes that may enter a lane of a first stop, and when each would. */
  candidates({ segment }: Stop, number: number): { lane: Lane; when: Expr }[] {
    const chosen = (at: number): Expr =>
      segment ? this.choices.get(segment)![at][number] : at === number ? TRUE : FALSE;
    return this.lanes
      .map((lane, at) => ({ lane, when: all(this.fits[at], chosen(at)) }))
      .filter(({ when }) => when !== FALSE);
  }

  /** Whether the operation in lane `number` of a stop goes to lane `wanted` of the next. */
  goesTo(lane: Lane, from: Stop, number: number, to: Stop, wanted: number): Expr {
    if (from.segment === to.segment) return number === wanted ? TRUE : FALSE;
    if (to.segment) return equal(lane.get(this.places.get(to.segment)!), wanted + 1);
    return wanted < number ? FALSE : equal(lane.get(this.rank), wanted);
  }

  /** An operation takes the first of its routes that has a lane left in every unit. */
  private choosePath(
    lane: Lane,
    rations: ReadonlyMap<Segment, Ration>,
  ): { through: Segment[]; when: Expr }[] {
    const taken: { through: Segment[]; when: Expr; actions: Set<Action> }[] = [];
    for (const route of routesInOrder(this.design)) {
      const plans = this.design.plans.filter((plan) => plan.route === route);
      const through = [...rations.keys()].filter((segment) => segment.plans.includes(plans[0]));
      const actions = new Set(plans.map(({ action }) => action));
      const name = through.at(0)?.name ?? 'trunk';
      const isOpen = all(...through.map((segment) => rations.get(segment)!.hasRoom));
      const rivals = taken.filter((other) => plans.some(({ action }) => other.actions.has(action)));
      const takes = lane.trait(`takes_path_${name}`, (plan) => plan.route === route);
      taken.push({
        through,
        actions,
        when: lane.control(
          `goes_to_${name}`,
          all(takes, isOpen, not(any(...rivals.map(({ when }) => when)))),
        ),
      });
    }
    return taken;
  }

  /** A group has one jump and one access, and no access behind an operation that may still discard it at the data port. */
  private isOnlyOfKind(at: number): Expr {
    const { design, lanes, stops } = this;
    const { isa, structure, fields } = design;
    const levelOf = (unit?: Unit): number => stops.find((stop) => stop.unit === unit)?.level ?? 0;
    const port = levelOf(structure.dataPort);
    const accesses: PlanTest = ({ action }) => usesDataPort(action.behaviour);
    const isUndecided: PlanTest = ({ resolver, steps }) =>
      levelOf(resolver) >= port ||
      steps.some((step) => step.field === fields.faulted && levelOf(step.unit) > port);
    const clash = (name: string, own: PlanTest, olderName = name, older = own): Expr =>
      all(lanes[at].trait(name, own), any(...lanes.slice(0, at).map((lane) => lane.trait(olderName, older))));
    return not(
      any(
        clash('may_jump', isPredictable),
        clash('uses_memory', accesses),
        isa.bundles ? FALSE : clash('uses_memory', accesses, 'decides_late', isUndecided),
      ),
    );
  }

  private dependsOnGroup(at: number): Expr {
    const { sources, destinations } = this.design.decoder;
    const lane = this.lanes[at];
    const isShared: PlanTest = (plan) => !runsAlone(plan);
    const uses = [
      ...sources.map((slot) => ({ slot, when: at > 0 ? lane.reads(slot, isShared) : FALSE })),
      ...destinations.map((slot) => ({
        slot,
        when:
          at > 0 && lane.produces(slot) !== FALSE ? all(lane.produces(slot), not(lane.isZero(slot))) : FALSE,
      })),
    ].filter(({ when }) => when !== FALSE);
    const isWritten = (own: RegisterSlot): Expr =>
      any(
        ...this.lanes
          .slice(0, at)
          .flatMap((older) =>
            destinations
              .filter((slot) => slot.file === own.file && older.produces(slot) !== FALSE)
              .map((slot) => all(older.produces(slot), equal(lane.index(own), older.index(slot)))),
          ),
      );
    return any(...uses.map(({ slot, when }) => all(when, isWritten(slot))));
  }
}
