import { TRUE } from '../../model/expr/build.js';
import type { Ref } from '../../model/expr/expr.js';
import type { RegisterFile } from '../../model/isa/types.js';
import type { Signal } from '../../targets/smv/wide/control.js';
import type { WideSmvModel } from '../../targets/smv/wide/generate.js';
import { keyOf, probesOf } from '../../targets/smv/wide/probes.js';
import { OBSERVER } from '../../targets/smv/symbols.js';
import { CompiledModel } from './compiled.js';
import type { FlatModel, Value } from './flatten.js';
import type { ControlDifference, Sample } from './replay.js';

/** The furthest that the second mark is put behind the first. */
const REACH = 6;

interface Probe {
  readonly name: string;
  readonly place: number;
  readonly key: string;
  /** For an operation, the code of each one's class. */
  readonly codes?: readonly number[];
}

/** What the replays of one model share. */
export class WideReplayer {
  readonly compiled: CompiledModel;
  readonly inputs: readonly Probe[];
  readonly compared: readonly (Probe & { readonly when?: string })[];
  /** The observer's state, and the marks and bits of values that operations carry. */
  readonly ghosts: readonly number[];

  constructor(
    readonly model: WideSmvModel,
    flat: FlatModel,
  ) {
    const { symbols } = model;
    const { machine, control } = symbols;
    const { inputs, compared } = probesOf(machine);
    const compiled = (this.compiled = new CompiledModel(flat));
    const probeOf = ({ net, sort }: Signal): Probe => {
      const name = symbols.net(net, '');
      const codes =
        sort === 'class'
          ? machine.decoder.actions.map((action) => compiled.codeOf(symbols.classOf(action)))
          : undefined;
      return { name, place: compiled.placeOf(name), key: keyOf(net), codes };
    };
    this.inputs = inputs.map(probeOf);
    this.compared = compared.map(({ signal, when }) => ({
      ...probeOf(signal),
      when: when === TRUE ? undefined : keyOf(when as Ref),
    }));

    const isGhost = ({ sort }: Pick<Signal, 'sort'>): boolean => sort === 'mark' || sort === 'value';
    const nets = new Set(
      [...control.signals.values()].filter(isGhost).map(({ net }) => symbols.net(net, '')),
    );
    const owners = new Set([
      OBSERVER,
      ...[...control.tables].flatMap(([table, facts]) => (isGhost(facts) ? symbols.instance(table) : [])),
    ]);
    this.ghosts = [...flat.variables.values()]
      .filter(({ name, next }) => next && (nets.has(name) || owners.has(name.split('.')[0])))
      .map(({ name }) => compiled.placeOf(name));
  }
}

/**
 * Drives the text of a wide pipeline's model with the inputs of a real run, and compares its control with the cycle
 * engine's. The observer marks two operations, and starts afresh once they are gone, so it checks pairs all along the run.
 */
export class WideReplay {
  difference?: ControlDifference;
  cycles = 0;
  /** How many pairs have been marked. */
  pairs = 0;
  private readonly state: Int32Array;
  private readonly blank: Int32Array;
  private readonly isOver: number;
  private readonly marks: readonly { readonly place: number; readonly advance: string }[];
  /** How many words have been fetched since the observer started. */
  private fetched = 0;

  constructor(
    private readonly replayer: WideReplayer,
    private readonly tracked: ReadonlyMap<RegisterFile, number>,
  ) {
    const { compiled, model } = replayer;
    const { fetching } = model.symbols.control.watch;
    this.isOver = compiled.placeOf(`${OBSERVER}.is_over`);
    this.blank = compiled.start();
    this.state = this.blank.slice();
    this.marks = fetching.map(({ advance }, at) => ({
      place: compiled.placeOf(`${OBSERVER}.marks_${at}`),
      advance: keyOf(advance as Ref),
    }));
    this.restart();
  }

  take(sample: Sample): void {
    if (this.difference) return;
    const { state } = this;
    const { compiled, inputs, compared } = this.replayer;
    const cycle = ++this.cycles;
    for (const { place, key, codes } of inputs) state[place] = codes ? codes[sample[key]] : sample[key];
    this.mark(sample);
    compiled.evaluate(state);
    for (const { name, place, key, codes, when } of compared) {
      const expected = codes ? codes[sample[key]] : sample[key] | 0;
      if (expected === state[place] || (when !== undefined && !sample[when])) continue;
      const shown = (code: number): string => `${codes ? compiled.symbols[code] : code >>> 0}`;
      this.difference = { cycle, signal: name, expected: shown(expected), actual: shown(state[place]) };
      return;
    }
    this.check(cycle);
    compiled.step(state);
    if (state[this.isOver]) this.restart();
  }

  /** The observer shows a fault of the last cycle only after it. */
  finish(): void {
    this.replayer.compiled.evaluate(this.state);
    this.check(this.cycles + 1);
  }

  private check(cycle: number): void {
    const property = this.replayer.compiled.violation(this.state);
    if (property) this.difference ??= { cycle, signal: property, expected: '1', actual: '0', property };
  }

  private mark(sample: Sample): void {
    const second = 1 + (this.pairs % REACH);
    for (const { place, advance } of this.marks) {
      this.state[place] = Number(this.fetched === 0 || this.fetched === second);
      this.fetched += Number(sample[advance]);
    }
  }

  /** Every operation in flight counts as earlier again, and no value as the first one's. */
  private restart(): void {
    const { state, blank } = this;
    const { compiled, ghosts, model } = this.replayer;
    const { symbols } = model;
    const { destinations } = symbols.machine.decoder;
    const set = (name: string, value: Value): void =>
      void (state[compiled.placeOf(name)] = compiled.codeOf(value));
    for (const place of ghosts) state[place] = blank[place];
    for (const [file, number] of this.tracked) set(`${symbols.instance(file)}.tracked_number`, number);
    const turn = Math.floor(++this.pairs / REACH);
    if (destinations.length > 1)
      set(`${OBSERVER}.tracked_result`, symbols.result(destinations[turn % destinations.length]));
    this.fetched = 0;
  }
}
