import { all, constant, equal, FALSE, not, TRUE } from '../../expr/build.js';
import type { Expr, Ref } from '../../expr/expr.js';
import type { RegisterSlot } from '../../isa/decoder.js';
import { CONTROL } from '../../netlist/builder.js';
import type { Choice } from '../../netlist/netlist.js';
import type { PlanTest } from '../../pipeline/seat.js';
import { runsAlone } from '../design.js';
import type { Lane } from '../lane.js';
import { both, hasAny, union } from './sets.js';
import { Flags, type EntryWindow } from './window.js';

/** A source that an operation in the window may have to take from an older one. */
export interface Renamed {
  readonly slot: RegisterSlot;
  /** The fields that say whether it does, and that one's place. */
  readonly isRenamed: Ref;
  readonly tag: Ref;
  /** The slots by which that one may write the register, each with the field that says so; the last needs none. */
  readonly results: readonly { readonly slot: RegisterSlot; readonly isIt?: Ref }[];
  /** The entries whose producer has not completed. */
  readonly lacking: Flags;
}

/** An operation that runs alone finds every register in its file. */
export const meetsOthers: PlanTest = (plan) => !runsAlone(plan);

/**
 * A result is named by its operation's entry. The newest writer of a register is found by searching the window, so
 * discarding entries is all that it takes to undo renaming.
 */
export function buildRenaming(window: EntryWindow): Renamed[] {
  const { design, sets, issuing } = window;
  const { decoder, outline } = design;
  const plans = design.plans.filter(meetsOthers);
  return decoder.sources.flatMap((slot) => {
    const writers = decoder.destinations
      .filter((one) => one.file === slot.file && plans.some((plan) => plan.writers.has(one)))
      .reverse();
    if (writers.length === 0 || !plans.some(({ firstUse }) => firstUse.has(slot))) return [];
    const fieldFor = (name: string, width = 1): Ref =>
      design.share(design.controlField(`${slot.name}_${name}`, width), outline.issuing);
    const [isRenamed, tag] = [fieldFor('is_renamed'), fieldFor('tag', sets.placeBits)];
    const results = writers.map((writer, at) => ({
      slot: writer,
      isIt: at < writers.length - 1 ? fieldFor(`is_${writer.name}`) : undefined,
    }));
    design.neededIf.set(tag, (lane) => lane.get(isRenamed));
    const lacks = new Map<Lane, Expr>();

    issuing.forEach((lane, at) => {
      const [reads, index] = [lane.reads(slot, meetsOthers), lane.index(slot)];
      const found = writers.map((writer) =>
        both(window.naming(lane, writer, index, `${slot.name}_as_${writer.name}`), window.producing(writer)),
      );
      const inWindow = sets.named(
        lane.scope,
        `${slot.name}_writers`,
        both(union(sets.none, ...found), window.live.set),
      );
      const newest = sets.youngest(lane.scope, `newest_${slot.name}`, inWindow);
      const isComplete = sets.has(union(window.done.set, window.completing), newest);
      const valuesFor = (place: Expr, isLacking: Expr, isIt: (writer: number) => Expr): Expr[] => [
        TRUE,
        place,
        isLacking,
        ...results.slice(0, -1).map((_, writer) => isIt(writer)),
      ];
      const inGroup = issuing
        .slice(0, at)
        .reverse()
        .flatMap((older) =>
          writers.flatMap((writer, which): Choice[] =>
            older.produces(writer) === FALSE
              ? []
              : [
                  {
                    when: all(older.produces(writer), equal(index, older.index(writer))),
                    values: valuesFor(sets.placeOf(older.get(design.serial)), TRUE, (other) =>
                      other === which ? TRUE : FALSE,
                    ),
                    about: `written in ${older.scope}`,
                  },
                ],
          ),
        );
      const carried = [isRenamed, tag, ...results.flatMap(({ isIt }) => isIt ?? [])];
      const outputs = carried.map((one) => lane.netFor(one, ''));
      carried.forEach((one, place) => lane.set(one, outputs[place]));
      lacks.set(lane, lane.net(`lacks_${slot.name}`, 1, CONTROL));
      outputs.splice(2, 0, lacks.get(lane) as Ref);
      const inFile = outputs.map(({ width }) => constant(0, width));
      lane.select(
        outputs,
        [
          { when: not(reads), values: inFile, about: 'not read' },
          ...inGroup,
          {
            when: hasAny(inWindow),
            values: valuesFor(newest, not(isComplete), (writer) => sets.has(found[writer], newest)),
            about: 'written in the window',
          },
          { when: TRUE, values: inFile },
        ],
        `Renames ${slot.name}.`,
      );
    });
    const lacking = new Flags(
      window,
      `lacking_${slot.name}`,
      `The entries whose ${slot.name} has yet to be completed.`,
      (lane) => lacks.get(lane)!,
    );
    return [{ slot, isRenamed, tag, results, lacking }];
  });
}
