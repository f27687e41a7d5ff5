import { all, any, constant, equal, FALSE, mux, not, TRUE } from '../expr/build.js';
import type { Expr, Ref } from '../expr/expr.js';
import type { RegisterSlot } from '../isa/decoder.js';
import { CONTROL, FLAG } from '../netlist/builder.js';
import type { Choice } from '../netlist/netlist.js';
import type { PlanTest, Stage } from './stage.js';
import type { Plan } from './steps.js';
import { cyclesIn, type Unit } from './structure.js';

/** An older operation that may hold the newest value of a source. */
interface Producer {
  readonly stage: Stage;
  readonly slot: RegisterSlot;
  readonly matches: Expr;
}

interface SourceInReader {
  readonly stage: Stage;
  readonly slot: RegisterSlot;
  readonly producers: readonly Producer[];
  readonly inFile: Ref;
}

/** What a unit's result was in the cycle before, for a bypass into the reading unit itself. */
interface Echo {
  readonly value: Ref;
  readonly stayed: Ref;
  readonly left: Ref;
}

/** Hazards and forwarding: timing rules 3 to 5. */
export class Operands {
  private readonly finishedSignals = new Map<string, Expr>();
  private readonly echoes = new Map<string, Echo>();
  private readonly deferred: (() => void)[] = [];

  constructor(private readonly stages: readonly Stage[]) {
    const { pipeline } = stages[0];
    for (const slot of pipeline.decoder.sources) {
      const reader = pipeline.structure.readers.get(slot.file)!;
      if (this.lateUsers(slot, reader).length > 0)
        pipeline.declare(pipeline.fields.pending(slot), reader.position, CONTROL);
    }
  }

  /** Builds what `stage` does about each source, and returns whether it must wait for one. */
  gather(stage: Stage): Expr {
    const { structure, decoder } = stage.pipeline;
    const read = decoder.sources.filter(({ file }) => structure.readers.get(file) === stage.unit);
    const holding = this.holdOperands(stage, read);
    const waits = read.map((slot) => this.read(stage, slot, holding));
    stage.lacksOperand = any(...waits.map(({ now }) => now));
    const inTransit = decoder.sources.filter((slot) => {
      const reader = structure.readers.get(slot.file)!;
      const { position } = stage.unit;
      return (
        reader.position < position && this.lateUsers(slot, reader).some((user) => user.position > position)
      );
    });
    return any(
      stage.lacksOperand,
      ...waits.map(({ later }) => later),
      ...inTransit.map((slot) => this.catchUp(stage, slot)),
    );
  }

  /** The units beyond the next that first use a source and have a bypass of their own. */
  private lateUsers(slot: RegisterSlot, reader: Unit): Unit[] {
    const { plans, structure } = this.stages[0].pipeline;
    return structure.units.filter(
      (unit) =>
        unit.position > reader.position + 1 &&
        plans.some(({ firstUse }) => firstUse.get(slot) === unit) &&
        structure.bypasses.some(({ to }) => to === unit),
    );
  }

  private firstUsedIn(stage: Stage, slot: RegisterSlot, unit: Unit, among?: PlanTest): Expr {
    return stage.trait(
      `uses_${slot.name}_in_${unit.name}`,
      ({ firstUse }) => firstUse.get(slot) === unit,
      among,
    );
  }

  /** Youngest first, so the first match is the newest value. */
  private producers(stage: Stage, source: RegisterSlot): Producer[] {
    const { structure, decoder } = stage.pipeline;
    const writer = structure.writers.get(source.file);
    const slots = decoder.destinations.filter(({ file }) => file === source.file).reverse();
    return stage.ahead
      .filter(({ unit }) => writer && unit.position <= writer.position)
      .flatMap((older) =>
        slots.map((slot) => {
          const name = `${source.name}_in_${older.unit.name}${slots.length > 1 ? `_${slot.name}` : ''}`;
          const matches = all(equal(stage.index(source), older.index(slot)), older.valid, older.writes(slot));
          return { stage: older, slot, matches: stage.signal('register-file', name, matches) };
        }),
      );
  }

  private finishesBy(stage: Stage, slot: RegisterSlot, position: number): Expr {
    const name = `finishes_${slot.name}_by_${stage.pipeline.structure.units[position].name}`;
    return stage.trait(
      name,
      ({ finish }) => finish.get(slot)!.position <= position,
      ({ finish }) => finish.has(slot),
    );
  }

  /** Whether the result of the operation in `stage`, given that it has one, is finished. */
  private finished(stage: Stage, slot: RegisterSlot): Expr {
    const key = `${stage.unit.name} ${slot.name}`;
    if (!this.finishedSignals.has(key)) {
      const { position } = stage.unit;
      const earlier = stage.stall === FALSE ? FALSE : this.finishesBy(stage, slot, position - 1);
      const value = all(this.finishesBy(stage, slot, position), any(earlier, not(stage.stall)));
      const about = `Its ${slot.name} may go over a bypass.`;
      this.finishedSignals.set(
        key,
        stage.signal('controller', `${slot.name}_finished`, value, { ...CONTROL, about }),
      );
    }
    return this.finishedSignals.get(key)!;
  }

  private canOffer(from: Stage, slot: RegisterSlot, to: Unit | undefined): boolean {
    const finishes = from.pipeline.plans.some(
      ({ finish }) => (finish.get(slot)?.position ?? Infinity) <= from.unit.position,
    );
    return finishes && from.pipeline.useBypass(from.unit, to);
  }

  private select(stage: Stage, outputs: readonly Ref[], choices: readonly Choice[], about: string): void {
    stage.pipeline.netlist.blocks.push({
      kind: 'selection',
      unit: stage.unit.name,
      primitive: 'register-file',
      outputs,
      choices,
      about,
    });
  }

  private read(stage: Stage, slot: RegisterSlot, holding: Expr): { now: Expr; later: Expr } {
    const { fields } = stage.pipeline;
    const carried = fields.value(slot);
    const index = stage.index(slot);
    const inFile = stage.netFor(carried, 'file_');
    stage.port('register-file', 'read', { index }, { value: inFile }, slot.file);
    const producers = this.producers(stage, slot);
    const isZero = slot.file.zero === undefined ? FALSE : equal(index, slot.file.zero);
    const isUsedHere = ({ firstUse }: Plan): boolean => firstUse.get(slot) === stage.unit;
    const usedNow = this.firstUsedIn(stage, slot, stage.unit);
    const usedLater = stage.trait(
      `reads_${slot.name}`,
      (plan) => plan.firstUse.has(slot) && !isUsedHere(plan),
    );

    const source = { stage, slot, producers, inFile };
    const now =
      usedNow === FALSE
        ? undefined
        : this.readNow(source, any(not(usedNow), isZero), holding, usedLater === FALSE ? '' : 'early_');
    const later =
      usedLater === FALSE
        ? undefined
        : this.readForLater(source, any(not(usedLater), isZero), now ? 'forwarded_' : '');
    // Steps here see only the early value: the forwarded one may be a result of this very cycle.
    if (now) stage.set(carried, now.value);
    if (later) {
      stage.afterControl.push(() => {
        const value = now
          ? stage.signal(
              'register-file',
              carried.name,
              mux(usedNow, now.value, later.value),
              stage.pipeline.netOf(carried),
            )
          : later.value;
        stage.set(carried, value);
      });
    }
    return { now: now?.waits ?? FALSE, later: later?.waits ?? FALSE };
  }

  /** A source that a later unit uses: from the file, or over a bypass into the next unit. */
  private readForLater({ stage, slot, producers, inFile }: SourceInReader, unneeded: Expr, prefix: string) {
    const { fields, structure } = stage.pipeline;
    const value = stage.netFor(fields.value(slot), prefix);
    const waits = stage.net(`${slot.name}_waits`, 1, CONTROL);
    const pending = stage.netFor(fields.pending(slot));
    const nothing = constant(0, value.width);
    const writer = structure.writers.get(slot.file);

    const choices = producers.map(({ stage: older, slot: result, matches }): Choice => {
      const isBypassed = this.canOffer(older, result, stage.ahead[0].unit);
      const offered = isBypassed ? this.finished(older, result) : FALSE;
      // If both move on together, the producer is at a bypass just as this operation is about to use the value.
      const servedLater = this.lateUsers(slot, stage.unit).map((user) => {
        const position = older.unit.position + user.position - 1 - stage.unit.position;
        if (position > writer!.position || !this.canOffer(this.stages[position], result, user)) return FALSE;
        return all(this.firstUsedIn(stage, slot, user), this.finishesBy(older, result, position));
      });
      return {
        when: matches,
        values: [
          isBypassed ? older.get(fields.value(result)) : nothing,
          not(any(offered, ...servedLater)),
          all(not(offered), any(...servedLater)),
        ],
        about: isBypassed ? `bypass from ${older.unit.name}` : `no bypass from ${older.unit.name}`,
      };
    });
    const ranked = [
      {
        when: unneeded,
        values: [nothing, FALSE, FALSE],
        about: slot.file.zero === undefined ? 'not read' : 'not read, or the zero register',
      },
      ...choices,
      { when: TRUE, values: [inFile, FALSE, FALSE] },
    ];
    this.select(stage, [value, waits, pending], ranked, `The newest value of ${slot.name}.`);
    stage.set(fields.pending(slot), pending);
    return { value, waits };
  }

  /** A source that the reading unit uses itself: from the file, or a result of the cycle before. */
  private readNow(
    { stage, slot, producers, inFile }: SourceInReader,
    unneeded: Expr,
    holding: Expr,
    prefix: string,
  ) {
    const carried = stage.pipeline.fields.value(slot);
    const value = stage.netFor(carried, prefix);
    const held = stage.netFor(carried, 'held_');
    const waits = stage.net(`${prefix}${slot.name}_waits`, 1, CONTROL);
    const nothing = constant(0, value.width);

    const choices = producers.map(({ stage: older, slot: result, matches }): Choice => {
      const [here, before] = [older, this.stages[older.unit.position - 1]].map((from) =>
        this.canOffer(from, result, stage.unit) ? this.echo(from, result) : undefined,
      );
      const [stayed, left] = [here?.stayed ?? FALSE, before?.left ?? FALSE];
      const echoed = here && before ? mux(stayed, here.value, before.value) : (here ?? before)?.value;
      return {
        when: matches,
        values: [echoed ?? nothing, not(any(stayed, left))],
        about: `the producer is in ${older.unit.name}`,
      };
    });
    this.select(
      stage,
      [value, waits],
      [
        { when: unneeded, values: [nothing, FALSE], about: 'not needed here' },
        { when: holding, values: [held, FALSE] },
        ...choices,
        { when: TRUE, values: [inFile, FALSE] },
      ],
      `The newest value of ${slot.name}, for use in this unit.`,
    );
    stage.pipeline.netlist.capture('register-file', held, value);
    return { value, waits };
  }

  /** Work of several cycles in the reading unit must keep the operands that it started with. */
  private holdOperands(stage: Stage, slots: readonly RegisterSlot[]): Expr {
    const { unit, pipeline } = stage;
    const isLong = stage.trait(
      `works_long_in_${unit.name}`,
      ({ action, firstUse }) =>
        slots.some((slot) => firstUse.get(slot) === unit) &&
        (cyclesIn(unit, action) > 1 ||
          (pipeline.structure.dataPort === unit && action.behaviour.accesses.length > 0)),
    );
    if (isLong === FALSE) return FALSE;
    const holding = stage.net('holds_operands', 1, FLAG);
    stage.afterControl.push(() => {
      const keeps = all(stage.valid, isLong, not(stage.lacksOperand), not(stage.advance), not(stage.flush));
      pipeline.netlist.capture('controller', holding, keeps);
    });
    return holding;
  }

  private echo(stage: Stage, slot: RegisterSlot): Echo {
    const key = `${stage.unit.name} ${slot.name}`;
    const carried = stage.pipeline.fields.value(slot);
    if (!this.echoes.has(key)) {
      const echo = {
        value: stage.netFor(carried, 'last_'),
        stayed: stage.net(`${slot.name}_stayed`, 1, {
          ...FLAG,
          about: 'A result finished in the cycle before is still here.',
        }),
        left: stage.net(`${slot.name}_left`, 1, {
          ...FLAG,
          about: 'A result finished in the cycle before has moved on.',
        }),
      };
      this.echoes.set(key, echo);
      this.deferred.push(() => {
        const { netlist } = stage.pipeline;
        const finished = all(stage.valid, this.finished(stage, slot));
        netlist.capture('register-file', echo.value, stage.get(carried));
        netlist.capture('controller', echo.stayed, all(finished, not(stage.advance)));
        netlist.capture('controller', echo.left, all(finished, stage.advance));
      });
    }
    return this.echoes.get(key)!;
  }

  /** A source that left the reading unit without its value takes it from a bypass into the unit that uses it. */
  private catchUp(stage: Stage, slot: RegisterSlot): Expr {
    const { fields, structure } = stage.pipeline;
    const carried = [fields.value(slot), fields.pending(slot)];
    const [value, pending] = carried.map((one) => stage.get(one));
    const outputs = carried.map((one) => stage.netFor(one));
    const users = this.lateUsers(slot, structure.readers.get(slot.file)!).filter(
      ({ position }) => position > stage.unit.position,
    );
    const isLate: PlanTest = ({ firstUse }) => users.includes(firstUse.get(slot)!);

    const choices = this.producers(stage, slot).map(({ stage: older, slot: result, matches }): Choice => {
      const served = users.filter((user) => this.canOffer(older, result, user));
      if (served.length === 0)
        return { when: matches, values: [value, TRUE], about: `no bypass from ${older.unit.name}` };
      const offered = all(
        any(...served.map((user) => this.firstUsedIn(stage, slot, user, isLate))),
        this.finished(older, result),
      );
      return {
        when: matches,
        values: [older.get(fields.value(result)), not(offered)],
        about: `bypass from ${older.unit.name}`,
      };
    });
    const unchanged = [value, FALSE];
    this.select(
      stage,
      outputs,
      [{ when: not(pending), values: unchanged }, ...choices, { when: TRUE, values: unchanged }],
      `Takes ${slot.name} if it was not finished when it was read.`,
    );
    stage.refreshed.push(...carried);
    stage.afterControl.push(() => carried.forEach((one, position) => stage.set(one, outputs[position])));
    return all(outputs[1], this.firstUsedIn(stage, slot, stage.ahead[0].unit, isLate));
  }

  /** Completes what had to wait until every stage was built. */
  finish(): void {
    for (const work of this.deferred) work();
  }
}
