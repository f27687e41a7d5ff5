import { all, any, FALSE, mux, not, plus, TRUE } from '../expr/build.js';
import type { Expr } from '../expr/expr.js';
import { buildSync } from '../pipeline/commands.js';
import {
  buildCompletion,
  buildRetirementPort,
  takesEffect,
  type Completion,
} from '../pipeline/completion.js';
import { load, type Jump, type Queue } from '../pipeline/delay-slots.js';
import { causeOf } from '../pipeline/seat.js';
import { runsAlone, type WideDesign } from './design.js';
import type { Lane } from './lane.js';
import { portLimit, sharePorts, type SharedPart } from './ports.js';

/** What the last unit does, whatever brings operations to it. */
export class Retirement {
  readonly completion: Completion;
  /** Whether the first lane has an operation that runs alone, and one that has raised an exception. */
  readonly isAlone: Expr;
  readonly isFaulted: Expr;
  private readonly retiring: Expr[];

  /** A lane after the first advances only if its operation retires. */
  constructor(
    private readonly design: WideDesign,
    readonly lanes: readonly Lane[],
  ) {
    const { fields } = design;
    const [first] = lanes;
    this.isAlone = first.control('is_alone', all(first.valid, first.trait('runs_alone', runsAlone)));
    this.isFaulted = first.control('is_faulted', all(first.valid, first.get(fields.faulted)));
    first.set(fields.faulted, this.isFaulted);
    first.work(this.isAlone);
    first.stallIf('memory', all(this.isAlone, buildSync(first)));
    this.completion = buildCompletion(first, first.continues, () => this.ownJump(), this.isAlone);
    this.retiring = [this.completion.retires, ...lanes.slice(1).map(({ advance }) => advance)];
    const ends = any(first.get(fields.faulted), first.get(fields.exits), first.get(fields.taken(first.unit)));
    design.define(design.restarts, all(first.advance, ends));
    design.define(first.flush, FALSE);
    for (const lane of lanes.slice(1)) buildRetirementPort(lane, lane.advance);
    this.write();
  }

  /** Where the fetch goes if the last unit restarts it. */
  get redirects(): Jump[] {
    const { isa, fields, restarts } = this.design;
    const { trap, jumps } = this.completion;
    const [first] = this.lanes;
    const own = first.get(fields.target(first.unit));
    const annulled = mux(first.get(fields.skips), plus(jumps?.resume ?? own, isa.instructionSize / 8), own);
    return [
      ...(trap.target ? [{ when: trap.taken, target: trap.target }] : []),
      { when: restarts, target: jumps ? mux(first.get(fields.annuls), annulled, jumps.resume) : own },
    ];
  }

  /** Why the operations behind it are discarded, if they are. */
  get cause(): Expr {
    const { isa, fields } = this.design;
    return mux(
      isa.control ? this.lanes[0].get(fields.faulted) : FALSE,
      causeOf('exception'),
      causeOf('refetch'),
    );
  }

  /** Counts the operations that retire, or else the cycle as lost to `idle`. */
  account(idle: Expr): void {
    const { design, lanes } = this;
    const [first] = lanes;
    const stalled = mux(
      first.stall,
      causeOf('memory'),
      mux(all(first.advance, first.continues), causeOf('busy'), idle),
    );
    lanes.forEach((lane, at) => {
      const retires = this.retiring[at];
      const { isBranch, mispredicted } = design.forecaster?.fields ?? {};
      lane.port('writeback', 'account', {
        retires,
        ...(isBranch && { branch: all(retires, lane.get(isBranch)), mispredicted: lane.get(mispredicted!) }),
        ...(at === 0 && {
          cause: mux(all(first.advance, first.get(design.fields.faulted)), causeOf('exception'), stalled),
        }),
      });
    });
  }

  /** Keeps the jumps whose delay slots have yet to retire. `after` gives them once this cycle's operations have. */
  keepJumps(after: (queue: Queue) => Queue): void {
    const { jumps, trap, retires } = this.completion;
    const [first] = this.lanes;
    if (!jumps) return;
    this.design.netlist.update(first.scope, 'writeback', [
      { when: all(retires, this.isAlone), assignments: load(jumps.queue, jumps.later) },
      { when: all(this.design.restarts, trap.retries), assignments: [] },
      { when: this.design.restarts, assignments: load(jumps.queue, []) },
      { when: all(this.isAlone, first.continues), assignments: [] },
      { when: TRUE, assignments: load(jumps.queue, after(jumps.queue)) },
    ]);
  }

  private ownJump(): Jump {
    const { fields, jumped, jumpTarget } = this.design;
    const [first] = this.lanes;
    const restarts = first.get(fields.jumpsOnRestart);
    return {
      when: any(restarts, first.get(jumped)),
      target: mux(restarts, first.get(fields.target(first.unit)), first.get(jumpTarget)),
    };
  }

  private write(): void {
    const { design, lanes } = this;
    const { isa, decoder, fields } = design;
    const acts = all(lanes[0].advance, not(lanes[0].get(fields.faulted)));
    for (const file of isa.files) {
      const claims = lanes.flatMap((lane, at) =>
        decoder.destinations
          .filter((slot) => slot.file === file && lane.writes(slot) !== FALSE)
          .map((slot) => ({
            when: lane.signal(
              'writeback',
              `write_${slot.name}`,
              all(at === 0 ? acts : lane.advance, lane.writes(slot), takesEffect(lane, slot)),
            ),
            values: [lane.index(slot), lane.get(fields.value(slot))],
          })),
      );
      const parts: SharedPart[] = [
        { name: 'index', net: { kind: 'index', file } },
        { name: 'value', net: { kind: 'value', file } },
      ];
      const { ports } = sharePorts(
        lanes[0],
        `${file.name}_write`,
        claims,
        portLimit(design, 'write', file),
        parts,
      );
      for (const {
        when: enable,
        values: [index, value],
      } of ports)
        lanes[0].port('register-file', 'write', { enable, index, value }, {}, file);
    }
  }
}
