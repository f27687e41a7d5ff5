import type { CreateSimulator } from '../../templates/sim/runtime/command.js';
import type { Interrupt, Sample } from '../../templates/sim/runtime/control.js';
import { registerNames, type Processor } from '../../templates/sim/runtime/processor.js';
import type { SimulatorOptions, Translation } from '../../templates/sim/runtime/simulator.js';
import { hex } from '../../templates/sim/runtime/text.js';
import { LIMITS } from '../adl/limits.js';
import type { Machine } from '../model/machine.js';
import { processorOf } from '../targets/sim/generate.js';
import type { BusName } from '../targets/verilog/bus-view.js';
import { placesOf, RecentStores, reordering } from './changed-code.js';
import { Comparison, OutputDigest, type Ending, type Mismatch, type Trace } from './compare.js';
import type { NamedProgram, VerifyOptions } from './options.js';
import { verdict, type Check } from './reports.js';
import type { RtlBuild, RtlSimulator } from './rtl-build.js';
import { runRtl } from './rtl-engine.js';
import type { StartReplay } from './smv/replays.js';
import { simulatorTrace } from './traces.js';
import { compareTranslated, stateDifferences } from './translated.js';

/** Compares each engine with the cycle engine on one program. The instruction-set engine comes first. */
export class EngineChecks {
  readonly processor: Processor;
  private readonly writeCounts = new Map<string, number>();
  /** Whether the program's result depends on when an instruction is fetched. */
  isRacy = false;
  readonly interrupts?: readonly Interrupt[];
  readonly create: CreateSimulator;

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

  /** Whether a program can tell the time. */
  private get isTimed(): boolean {
    return this.processor.control !== undefined || this.processor.devices?.timer !== undefined;
  }

  /** The most operations that can retire or trap in so many cycles. */
  private mostSteps(cycles: number): number {
    return cycles * this.machine.pipeline.units.at(-1)!.capacity;
  }

  trace(engine: 'iss' | 'cycle', cycles: number, options?: SimulatorOptions): Trace {
    return simulatorTrace(
      this.create,
      engine,
      this.program.image,
      (engine === 'iss' ? this.mostSteps(cycles) : cycles) + 1,
      options,
    );
  }

  againstInstructionSet(cycles: number): Check {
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
  untraced(cycles: number): Check {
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

  translated(cycles: number): Check {
    return verdict(
      'translated',
      compareTranslated(this.create, this.program.image, this.mostSteps(cycles) + 1),
    );
  }

  replay(start: StartReplay, cycles: number): Check {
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

  async rtl(name: RtlSimulator | 'wait states' | BusName, build: RtlBuild, cycles: number): Promise<Check> {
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
}
