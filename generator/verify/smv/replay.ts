import type { Expr, Ref } from '../../model/expr/expr.js';
import type { RegisterFile } from '../../model/isa/types.js';
import type { Machine } from '../../model/machine.js';
import { probedNets } from '../../targets/sim/schedule.js';
import type { SmvModel } from '../../targets/smv/generate.js';
import { SmvSimulation, type Value } from './simulation.js';

/** What the cycle engine's `onCycle` gives. */
export type Sample = Readonly<Record<string, number>>;

export interface ControlDifference {
  readonly cycle: number;
  readonly signal: string;
  readonly expected: string;
  readonly actual: string;
}

/**
 * Drives the text of a model with the inputs of a real run, and compares its control with the cycle
 * engine's. The observer follows the operations fetched from `markAt` on, so its properties are checked too.
 */
export class Replay {
  difference?: ControlDifference;
  cycles = 0;
  private readonly simulation: SmvSimulation;
  private readonly compared: readonly Ref[];
  private readonly alwaysCompared: ReadonlySet<Expr>;
  private previous?: Sample;

  constructor(
    private readonly machine: Machine,
    private readonly model: SmvModel,
    text: string,
    private readonly tracked: ReadonlyMap<RegisterFile, number>,
    private readonly markAt: number,
  ) {
    this.simulation = new SmvSimulation(text);
    for (const [file, name] of model.trackedNumbers) this.simulation.set(name, tracked.get(file)!);
    this.compared = probedNets(machine).filter((net) => model.nets.has(net));
    const signals = machine.pipeline.control.flatMap(({ advance, flush }) => [advance, flush]);
    this.alwaysCompared = new Set([
      ...signals,
      ...this.compared.filter((net) => model.nets.get(net)!.initial),
    ]);
  }

  /** A cycle is replayed once the next is known, since that shows which operation arrived. */
  take(sample: Sample): void {
    if (this.previous && !this.difference) this.replay(this.previous, sample);
    this.previous = sample;
  }

  finish(): void {
    if (this.previous) this.take(this.previous);
  }

  private replay(now: Sample, next: Sample): void {
    const { simulation, model } = this;
    const cycle = ++this.cycles;
    for (const { name, net, isNext } of model.inputs)
      simulation.set(name, this.abstract(net, isNext ? next : now));
    for (const { name, sides } of model.oracles)
      simulation.set(name, Number(concrete(sides[0], now) === concrete(sides[1], now)));
    simulation.set(model.markInput, Number(cycle >= this.markAt));

    for (const net of this.compared) {
      // The other fields of an empty unit mean nothing.
      if (!this.alwaysCompared.has(net) && !now[`${net.scope}.valid`]) continue;
      const { name } = model.nets.get(net)!;
      const [expected, actual] = [this.abstract(net, now), simulation.get(name)];
      if (expected !== actual)
        this.difference ??= { cycle, signal: name, expected: `${expected}`, actual: `${actual}` };
    }
    for (const property of simulation.violations())
      this.difference ??= { cycle, signal: `the property ${property}`, expected: '1', actual: '0' };
    simulation.step();
  }

  private abstract(net: Ref, sample: Sample): Value {
    const { kind, file } = this.model.nets.get(net)!;
    const value = concrete(net, sample);
    if (kind === 'action') return this.model.classOf(this.machine.decoder.actions[value], net.scope);
    if (kind !== 'index') return value;
    return value === file!.zero ? 'zero' : value === this.tracked.get(file!) ? 'tracked' : 'other';
  }
}

function concrete(expr: Expr, sample: Sample): number {
  return expr.kind === 'const' ? Number(expr.value) : sample[`${(expr as Ref).scope}.${(expr as Ref).name}`];
}
