import { readBytes } from '../../templates/sim/runtime/files.js';
import { decodeText, nearestName } from '../../templates/sim/runtime/text.js';
import { UsageError } from '../adl/errors.js';
import { LIMITS } from '../adl/limits.js';
import type { Machine } from '../model/machine.js';
import { smvModel, type SmvModel } from '../targets/smv/generate.js';
import { STANDARD_PROPERTIES } from '../targets/smv/observer-view.js';
import { OBSERVER } from '../targets/smv/symbols.js';
import { wideSmvModel, type WideSmvModel } from '../targets/smv/wide/generate.js';
import { FlatModel } from '../verify/smv/flatten.js';
import { SmvError } from '../verify/smv/parse.js';
import { diagramOf, explain, type Diagram } from './counterexample/diagram.js';
import type { FaultProgram, ProgramFinder } from './counterexample/program.js';
import { checkedRun } from './counterexample/replay.js';
import { Story } from './counterexample/story.js';
import { latencyOf, tasteFor } from './counterexample/taste.js';
import type { Run } from './engines/bounded-search.js';
import type { Task, Taste, Verdict } from './engines/verdict.js';
import { decideWithZ3, type Lemmas } from './engines/z3.js';
import { lemmasOf } from './lemmas/lemmas.js';
import { WideStory, wideTaste } from './wide/counterexample.js';
import { wideLemmasOf } from './wide/lemmas.js';

export const PROOF_ENGINES = ['z3', 'nusmv'] as const;
const DEFAULT_SECONDS = 60;
/** With one fault found, its report should not wait long for the properties that it has made hard. */
const SECONDS_ONCE_REFUTED = 8;

export interface ProveOptions {
  /** `z3` by default. */
  readonly engine?: (typeof PROOF_ENGINES)[number];
  /** A model that `gen smv` wrote, in place of a fresh one. */
  readonly smv?: string;
  /** By default, all. */
  readonly properties?: readonly string[];
  /** The cycles that z3 searches. By default, enough for the slowest operation to run twice. */
  readonly depth?: number;
  /** Seconds for the model and the verdicts. By default 60, but only 8 after a property is refuted. */
  readonly timeLimit?: number;
  /** Assumes that memory has no wait states. */
  readonly fixedLatency?: boolean;
  readonly onProgress?: (message: string) => void;
}

export interface Counterexample {
  /** The property fails in the last of these. */
  readonly cycles: number;
  readonly explanation: string;
  /** Absent if an edited model no longer has the signals of its units. */
  readonly diagram?: Diagram;
  /** The cycles in which memory does not keep to its declared latency, which no program can bring about. */
  readonly waitStates: readonly number[];
  readonly program?: FaultProgram;
  /** Set if no program was looked for, as with a wide pipeline. */
  readonly isModelOnly?: true;
}

export type PropertyReport = { readonly name: string } & (
  | Exclude<Verdict, { status: 'refuted' }>
  | { readonly status: 'refuted'; readonly counterexample: Counterexample }
);

export interface ProofReport {
  /** Whether every property is proved. */
  readonly ok: boolean;
  readonly engine: (typeof PROOF_ENGINES)[number];
  readonly fixedLatency: boolean;
  readonly properties: readonly PropertyReport[];
}

type Model = SmvModel | WideSmvModel;

function isWide(model: Model): model is WideSmvModel {
  return model.symbols.machine.pipeline.wide !== undefined;
}

/** The name of each invariant in reports: the spec's own for its properties, unless that is taken. */
function reportedNames(model: Model, flat: FlatModel): Map<string, string> {
  const names = new Map([...flat.invariants.keys()].map((name) => [name, name]));
  if (isWide(model)) return names;
  const { symbols } = model;
  for (const property of symbols.machine.pipeline.properties) {
    const invariant = symbols.property(property);
    if (names.has(invariant) && !names.has(property.name)) names.set(invariant, property.name);
  }
  return names;
}

function chosen(names: ReadonlyMap<string, string>, wanted: readonly string[] = []): string[] {
  const known = [...names.values()];
  if (known.length === 0) throw new SmvError('the model has no INVARSPEC');
  const stranger = wanted.find((name) => !known.includes(name));
  if (stranger === undefined)
    return [...names].flatMap(([invariant, name]) =>
      wanted.length === 0 || wanted.includes(name) ? invariant : [],
    );
  const nearest = nearestName(stranger, known);
  const hint = nearest ? `did you mean '${nearest}'?` : `the properties are ${known.join(', ')}`;
  throw new UsageError(`there is no property '${stranger}'; ${hint}`);
}

class Proof {
  private finder?: ProgramFinder;

  constructor(
    private readonly model: Model,
    private readonly text: string,
    private readonly options: ProveOptions,
    private readonly start: number,
    private readonly flat = new FlatModel(text),
  ) {}

  async report(): Promise<ProofReport> {
    const { model, flat, options } = this;
    const { engine = 'z3', fixedLatency = false, timeLimit: seconds = DEFAULT_SECONDS } = options;
    const { machine } = model.symbols;
    const names = reportedNames(model, flat);
    const task: Task = {
      text: this.text,
      properties: chosen(names, options.properties),
      assumption: fixedLatency ? `${OBSERVER}.on_time` : undefined,
      depth:
        options.depth ??
        2 * Math.max(...machine.decoder.actions.map((action) => latencyOf(machine, action))) + 4,
      seconds,
      deadline: this.start + 1000 * seconds,
      secondsOnceRefuted: options.timeLimit === undefined ? SECONDS_ONCE_REFUTED : undefined,
      onProgress: options.onProgress,
    };
    const verdicts =
      engine === 'z3'
        ? await decideWithZ3(flat, task, ...this.hints())
        : await (await import('./engines/nusmv.js')).decideWithNusmv(flat, task);

    const properties: PropertyReport[] = [];
    try {
      for (const invariant of task.properties) {
        const [name, verdict] = [names.get(invariant)!, verdicts.get(invariant)!];
        if (verdict.status !== 'refuted') properties.push({ name, ...verdict });
        else {
          const run = checkedRun(flat, invariant, verdict.run, task.assumption);
          properties.push({
            name,
            status: 'refuted',
            counterexample: await this.counterexample(invariant, name, run),
          });
        }
      }
    } finally {
      this.finder?.dispose();
    }
    return { ok: properties.every(({ status }) => status === 'proved'), engine, fixedLatency, properties };
  }

  private hints(): [Lemmas, Taste] {
    const { model } = this;
    return isWide(model)
      ? [wideLemmasOf(model.symbols), wideTaste(model.symbols)]
      : [lemmasOf(model), tasteFor(model)];
  }

  private async counterexample(property: string, name: string, run: Run): Promise<Counterexample> {
    const { model, flat } = this;
    const cycles = run.length;
    let story: Story;
    try {
      if (isWide(model)) {
        const wide = new WideStory(model.symbols, flat, run);
        const { diagram, waitStates } = wide;
        return { cycles, explanation: wide.explain(property), diagram, waitStates, isModelOnly: true };
      }
      story = new Story(model, flat, run);
    } catch (error) {
      if (!(error instanceof SmvError)) throw error;
      return {
        cycles,
        explanation: `It fails in cycle ${cycles}. There is no diagram: ${error.message}.`,
        waitStates: [],
        ...(isWide(model) && { isModelOnly: true }),
      };
    }
    const { symbols } = model;
    const isClaim = symbols.machine.pipeline.properties.some((claim) => symbols.property(claim) === property);
    // Loaded here, since a proof that succeeds needs no simulator.
    this.finder ??= await (await import('./counterexample/program.js')).ProgramFinder.for(model, flat);
    const found = await this.finder.find({
      property,
      name,
      story,
      isClaim: isClaim || !STANDARD_PROPERTIES.includes(property),
    });
    return {
      cycles,
      explanation: explain(story, property, isClaim),
      diagram: diagramOf(story, found?.texts ?? new Map()),
      waitStates: story.offTime.map((cycle) => cycle + 1),
      program: found?.program,
    };
  }
}

/** Decides the properties of a machine's SMV model. */
export async function prove(machine: Machine, options: ProveOptions = {}): Promise<ProofReport> {
  const start = performance.now();
  const { smv, engine } = options;
  if (engine === 'nusmv') {
    if (options.depth !== undefined) throw new UsageError('--depth is for z3; NuSMV searches every depth');
    (await import('./engines/nusmv.js')).requireNusmv();
  }
  const model = machine.pipeline.wide ? wideSmvModel(machine) : smvModel(machine);
  const text = smv === undefined ? model.text : decodeText(readBytes(smv, LIMITS.fileBytes));
  try {
    return await new Proof(model, text, options, start).report();
  } catch (error) {
    throw error instanceof SmvError && smv !== undefined ? new UsageError(`${smv}: ${error.message}`) : error;
  }
}
