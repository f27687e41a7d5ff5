import { basename } from 'node:path';
import type { CreateSimulator } from '../../templates/sim/runtime/command.js';
import type { Interrupt, Sample } from '../../templates/sim/runtime/control.js';
import { readBytes } from '../../templates/sim/runtime/files.js';
import type { ProgramImage } from '../../templates/sim/runtime/image.js';
import { registerNames, type Processor } from '../../templates/sim/runtime/processor.js';
import { describeOutcome, type Outcome, type Stats } from '../../templates/sim/runtime/records.js';
import type { SimulatorOptions, Translation } from '../../templates/sim/runtime/simulator.js';
import { decodeText, hex } from '../../templates/sim/runtime/text.js';
import { UsageError } from '../adl/errors.js';
import { LIMITS } from '../adl/limits.js';
import type { Machine } from '../model/machine.js';
import { processorOf } from '../targets/sim/generate.js';
import type { BusName } from '../targets/verilog/bus-view.js';
import { generateVerilog } from '../targets/verilog/generate.js';
import { placesOf, RecentStores, reordering } from './changed-code.js';
import { Comparison, OutputDigest, type Ending, type Mismatch, type Trace } from './compare.js';
import { GoldenError, goldenPath, readGolden, writeGolden } from './golden.js';
import {
  buildRtl,
  readRtlTree,
  RtlError,
  withBusTestbench,
  type RtlBuild,
  type RtlSimulator,
} from './rtl-build.js';
import { runRtl } from './rtl-engine.js';
import { checkInterrupts } from './run.js';
import { loadSimulator } from './simulators.js';
import { SmvError } from './smv/parse.js';
import { replaysOf, type StartReplay } from './smv/replays.js';
import { simulatorTrace } from './traces.js';
import { compareTranslated, stateDifferences } from './translated.js';

export interface NamedProgram {
  readonly name: string;
  readonly image: ProgramImage;
  /** In place of those of the options. */
  readonly interrupts?: readonly Interrupt[];
}

export interface VerifyOptions {
  /** What runs the RTL: `icarus` by default; `none` skips it. */
  readonly engine?: RtlSimulator | 'none';
  /** A project that `gen verilog` wrote, in place of fresh RTL. */
  readonly rtl?: string;
  /** A model that `gen smv` wrote, in place of a fresh one. */
  readonly smv?: string;
  /** The folder of golden traces. */
  readonly golden?: string;
  readonly update?: boolean;
  /** Runs the RTL once more, with random wait states from this seed. */
  readonly waitSeed?: number;
  /** Runs it once more in its wrapper for this bus, with random wait states. */
  readonly bus?: BusName;
  readonly maxCycles?: number;
  readonly interrupts?: readonly Interrupt[];
  readonly onProgress?: (message: string) => void;
  readonly onReport?: (report: ProgramReport) => void;
}

export interface Check {
  readonly name:
    | 'end'
    | 'cycle'
    | 'untraced'
    | 'translated'
    | 'smv'
    | RtlSimulator
    | 'rtl'
    | 'wait states'
    | BusName
    | 'golden';
  /** `inconclusive`: the engines differ where the architecture allows either result. */
  readonly status: 'passed' | 'failed' | 'skipped' | 'inconclusive' | 'updated';
  readonly mismatch?: Mismatch;
  readonly message?: string;
}

export interface ProgramReport {
  readonly name: string;
  readonly ok: boolean;
  /** Of the cycle engine. */
  readonly outcome: Outcome;
  readonly stats: Stats;
  readonly checks: readonly Check[];
}

export interface VerifyReport {
  readonly ok: boolean;
  readonly programs: readonly ProgramReport[];
}

export const DEFAULT_MAX_CYCLES = 10_000_000;

function verdict(name: Check['name'], mismatch: Mismatch | undefined): Check {
  return { name, status: mismatch ? 'failed' : 'passed', mismatch };
}

/** A fault in what is being checked is a finding, not an error of ours. */
async function guarded(name: Check['name'], check: () => Check | Promise<Check>): Promise<Check> {
  try {
    return await check();
  } catch (error) {
    if (![RtlError, SmvError, GoldenError].some((kind) => error instanceof kind)) throw error;
    const { message } = error as Error;
    const isForeign = error instanceof SmvError && message.startsWith('the model has no');
    const hint = isForeign ? '; if it is from another spec or an earlier adlgen, generate it again' : '';
    return { name, status: 'failed', message: message + hint };
  }
}

function feed(trace: Trace, comparison: Comparison): Mismatch | undefined {
  for (let retirement; !comparison.mismatch && (retirement = trace.next());) comparison.retired(retirement);
  comparison.ended(trace.ending());
  return comparison.mismatch;
}

/** All the checks of one program. */
class Verification {
  private readonly processor: Processor;
  private readonly writeCounts = new Map<string, number>();
  /** Whether the program's result depends on when an instruction is fetched. */
  private isRacy = false;
  private readonly interrupts?: readonly Interrupt[];
  private readonly create: CreateSimulator;

  constructor(
    private readonly machine: Machine,
    create: CreateSimulator,
    private readonly program: NamedProgram,
    private readonly options: VerifyOptions,
  ) {
    this.processor = processorOf(machine);
    const interrupts = (this.interrupts = program.interrupts ?? options.interrupts);
    this.create = (engine, own) => create(engine, { interrupts: own?.replay ? [] : interrupts, ...own });
  }

  async run(
    startReplay: StartReplay,
    [build, busBuild]: readonly (RtlBuild | undefined)[],
  ): Promise<ProgramReport> {
    const { options, program } = this;
    const timed = this.create('cycle').load(program.image);
    const outcome = timed.run(options.maxCycles ?? DEFAULT_MAX_CYCLES);
    const { stats } = timed;
    const checks: Check[] = [];
    if (outcome.kind === 'limit') {
      // If the instruction-set engine ends within those instructions, the fault is the pipeline's.
      const ends = this.create('iss').load(program.image).run(stats.instructions).kind !== 'limit';
      const message = `the program does not end: ${describeOutcome(outcome, stats)}`;
      checks.push({ name: 'end', status: 'failed', message });
      if (ends) checks.push(this.againstInstructionSet(stats.cycles!));
      return { name: program.name, ok: false, outcome, stats, checks };
    }
    const cycles = stats.cycles!;
    checks.push(this.againstInstructionSet(cycles));
    checks.push(this.untraced(cycles));
    checks.push(
      verdict('translated', compareTranslated(this.create, program.image, this.mostSteps(cycles) + 1)),
    );
    checks.push(await guarded('smv', () => this.replay(startReplay, cycles)));
    const engine = options.engine ?? 'icarus';
    if (!build || engine === 'none') checks.push({ name: 'rtl', status: 'skipped' });
    else checks.push(await guarded(engine, () => this.rtl(engine, build, cycles)));
    const delayed = [
      ['wait states', options.waitSeed ? build : undefined],
      [options.bus!, busBuild],
    ] as const;
    for (const [name, built] of delayed) {
      if (!built) continue;
      const message = 'the program changes its own code with no fence, so wait states may change its result';
      checks.push(
        this.isRacy
          ? { name, status: 'skipped', message }
          : await guarded(name, () => this.rtl(name, built, cycles)),
      );
    }
    if (options.golden !== undefined)
      checks.push(await guarded('golden', () => this.golden(options.golden!, cycles, checks)));
    return {
      name: program.name,
      ok: checks.every(({ status }) => status !== 'failed'),
      outcome,
      stats,
      checks,
    };
  }

  /** Whether a program can tell the time. */
  private get isTimed(): boolean {
    return this.processor.control !== undefined || this.processor.devices?.timer !== undefined;
  }

  /** The most operations that can retire or trap in so many cycles. */
  private mostSteps(cycles: number): number {
    return cycles * this.machine.pipeline.units.at(-1)!.capacity;
  }

  private trace(engine: 'iss' | 'cycle', cycles: number, options?: SimulatorOptions): Trace {
    return simulatorTrace(
      this.create,
      engine,
      this.program.image,
      (engine === 'iss' ? this.mostSteps(cycles) : cycles) + 1,
      options,
    );
  }

  private againstInstructionSet(cycles: number): Check {
    const replay: Sample[] = [];
    const timerReads: number[] = [];
    const reference = this.trace('iss', cycles, { replay, timerReads });
    const comparison = new Comparison(this.processor, reference, 'cycle', true, reordering(this.machine));
    const stores = new RecentStores(this.machine);
    const trace = this.trace('cycle', cycles, {
      onSample: (sample) => replay.push(sample),
      onTimerRead: (time) => timerReads.push(time),
    });
    let raced: number | undefined;
    for (let retirement; (retirement = trace.next());) {
      const expected = comparison.retired(retirement);
      const racing = stores.racesOf(retirement);
      this.isRacy ||= racing.length > 0;
      if (comparison.mismatch) {
        raced = racing.find((pc) => !expected || placesOf(expected).includes(pc));
        break;
      }
      stores.note(retirement);
      for (const { register } of retirement.writes)
        this.writeCounts.set(register, (this.writeCounts.get(register) ?? 0) + 1);
    }
    const { outcome } = trace.ending();
    const isAgreed = !comparison.mismatch;
    // Whether a program ends may depend on time, which is replayed only this far.
    if (outcome.kind !== 'limit' || !this.isTimed) comparison.ended(trace.ending());
    const { mismatch } = comparison;
    if (isAgreed && outcome.kind === 'exception' && stores.mayRace(outcome.pc)) {
      this.isRacy = true;
      if ((mismatch?.instruction?.pc ?? outcome.pc) === outcome.pc) raced = outcome.pc;
    }
    const fetchedAnother = mismatch?.differences.some(({ what }) =>
      ['traps before it', 'word', 'run', 'end'].includes(what),
    );
    if (!fetchedAnother || raced === undefined) return verdict('cycle', mismatch);
    const message = `the program overwrites the instruction at ${hex(raced)} before it runs, with no instruction fence between. The old and the new one are both legal, so iss and cycle are not compared from there on`;
    return { name: 'cycle', status: 'inconclusive', message };
  }

  /** Untraced, the cycle engine takes most cycles through a faster loop, in TypeScript or in WebAssembly. */
  private untraced(cycles: number): Check {
    const run = (options: SimulatorOptions) => {
      const output = new OutputDigest();
      const simulator = this.create('cycle', { ...options, onOutput: output.add }).load(this.program.image);
      return {
        simulator,
        ending: { outcome: simulator.run(cycles + 1), stats: simulator.stats, output: output.value },
      };
    };
    const traced = run({ onRetire: () => {} });
    const mismatchWith = (translation: Translation): Mismatch | undefined => {
      const { simulator, ending } = run({ translation });
      const comparison = new Comparison(
        this.processor,
        { name: 'cycle', next: () => undefined, ending: () => traced.ending },
        'untraced',
      );
      comparison.ended(ending);
      const differences = stateDifferences(traced.simulator, simulator);
      return (
        comparison.mismatch ??
        (differences.length > 0 ? { engines: ['cycle', 'untraced'], differences } : undefined)
      );
    };
    return verdict('untraced', mismatchWith('off') ?? mismatchWith('eager'));
  }

  private replay(start: StartReplay, cycles: number): Check {
    const { machine, processor, writeCounts } = this;
    const busiest = (file: Machine['isa']['files'][number]): number => {
      const counts = registerNames(processor, file.name).map(([name], index) =>
        index === file.zero ? -1 : (writeCounts.get(name) ?? 0),
      );
      return counts.indexOf(Math.max(...counts));
    };
    const replay = start(new Map(machine.isa.files.map((file) => [file, busiest(file)])), cycles);
    const trace = simulatorTrace(this.create, 'cycle', this.program.image, cycles, {
      onCycle: (sample) => replay.take(sample),
    });
    while (!replay.difference && trace.next());
    replay.finish();
    const { difference } = replay;
    if (difference?.property !== undefined) {
      const message = `this run breaks the property ${difference.property} in cycle ${difference.cycle}`;
      return { name: 'smv', status: 'failed', message };
    }
    const differences = difference && [
      {
        what: `${difference.signal} in cycle ${difference.cycle}`,
        expected: difference.expected,
        actual: difference.actual,
      },
    ];
    return verdict('smv', differences && { engines: ['cycle', 'smv'], differences });
  }

  private async rtl(
    name: RtlSimulator | 'wait states' | BusName,
    build: RtlBuild,
    cycles: number,
  ): Promise<Check> {
    const waits = name !== 'icarus' && name !== 'verilator';
    // Faulty RTL may never end; it gets enough cycles to show where it differs.
    const maxCycles = (waits ? 20 : 1) * cycles + LIMITS.cycles;
    // Wait states move interrupts and change counters, and only the instruction-set engine can follow that.
    const replay: Sample[] | undefined = waits && this.isTimed ? [] : undefined;
    const timerReads: number[] = [];
    const comparison = new Comparison(
      this.processor,
      replay ? this.trace('iss', maxCycles, { replay, timerReads }) : this.trace('cycle', cycles),
      waits ? `rtl with ${name}` : name,
      !waits,
      waits ? reordering(this.machine) : 0,
    );
    const output = new OutputDigest();
    let lastSample = -Infinity;
    const result = await runRtl(this.machine, build, this.program.image, {
      maxCycles,
      interrupts: this.interrupts,
      onSample: (sample) => {
        replay?.push(sample);
        lastSample = sample.cycle;
      },
      onTimerRead: (time) => replay && timerReads.push(time),
      waitSeed: waits ? (this.options.waitSeed ?? 1) : undefined,
      onRetire: (retirement) => comparison.retired(retirement),
      onOutput: output.add,
      isInterrupted: () => comparison.mismatch !== undefined,
    }).catch((error: unknown) => {
      if (!comparison.mismatch) throw error;
    });
    const isStillGoing = result?.outcome.kind === 'limit' && lastSample > maxCycles / 2;
    if (replay && isStillGoing && !comparison.mismatch) {
      const message = `wait states move its interrupts, and the program then runs on past ${maxCycles} cycles. The engines agree up to there`;
      return { name, status: 'inconclusive', message };
    }
    if (result) comparison.ended({ ...result, output: output.value } satisfies Ending);
    return verdict(name, comparison.mismatch);
  }

  private golden(folder: string, cycles: number, checks: readonly Check[]): Check {
    const { machine, processor, program } = this;
    const path = goldenPath(folder, program.name);
    if (!this.options.update) {
      const golden = readGolden(path);
      try {
        return verdict(
          'golden',
          feed(this.trace('cycle', cycles), new Comparison(processor, golden, 'cycle')),
        );
      } finally {
        golden.close();
      }
    }
    if (checks.some(({ status }) => status === 'failed' || status === 'inconclusive')) {
      return {
        name: 'golden',
        status: 'failed',
        message: `${path} is not written: the engines do not agree`,
      };
    }
    const about = {
      processor: processor.name,
      params: machine.params,
      program: basename(program.name),
      interrupts: this.interrupts,
      agreed: ['iss', ...checks.flatMap(({ name, status }) => (status === 'passed' ? [name] : []))],
    };
    writeGolden(path, processor, this.trace('cycle', cycles), about);
    return { name: 'golden', status: 'updated' };
  }
}

/** Runs programs on every engine and through the SMV model, and compares. */
export async function verify(
  machine: Machine,
  programs: readonly NamedProgram[],
  options: VerifyOptions = {},
): Promise<VerifyReport> {
  const { engine = 'icarus', golden, bus } = options;
  if (options.update && golden === undefined) throw new UsageError('--update needs --golden DIR');
  if (engine === 'none' && options.rtl !== undefined) throw new UsageError('--rtl needs an engine to run it');
  if (engine === 'none' && bus) throw new UsageError('--bus needs an engine to run the wrapper');
  const paths = golden === undefined ? [] : programs.map(({ name }) => goldenPath(golden, name));
  const shared = paths.find((path, at) => paths.indexOf(path) < at);
  if (shared) throw new UsageError(`two programs would share the golden trace ${shared}; rename one`);

  for (const { interrupts } of [options, ...programs]) checkInterrupts(machine, interrupts);

  const smvText =
    options.smv === undefined ? undefined : decodeText(readBytes(options.smv, LIMITS.fileBytes));
  const startReplay = replaysOf(machine, smvText);
  const create = await loadSimulator(machine);
  const tree = options.rtl === undefined ? generateVerilog(machine, { bus }) : readRtlTree(options.rtl);
  const builds: RtlBuild[] = [];
  try {
    for (const sources of engine === 'none'
      ? []
      : [tree, ...(bus ? [withBusTestbench(machine, tree, bus)] : [])])
      builds.push(await buildRtl(machine, sources, engine as RtlSimulator, options.onProgress));
    const reports: ProgramReport[] = [];
    for (const program of programs) {
      reports.push(await new Verification(machine, create, program, options).run(startReplay, builds));
      options.onReport?.(reports.at(-1)!);
    }
    return { ok: reports.every(({ ok }) => ok), programs: reports };
  } finally {
    for (const build of builds) build.dispose();
  }
}
