import { basename } from 'node:path';
import type { CreateSimulator } from '../../templates/sim/runtime/command.js';
import { describeOutcome } from '../../templates/sim/runtime/records.js';
import type { Machine } from '../model/machine.js';
import { Comparison, type Mismatch, type Trace } from './compare.js';
import { EngineChecks } from './engine-checks.js';
import { GoldenError, goldenPath, readGolden, writeGolden } from './golden.js';
import { DEFAULT_MAX_CYCLES, type NamedProgram, type VerifyOptions } from './options.js';
import { verdict, type Check, type ProgramReport } from './reports.js';
import { RtlError, type RtlBuild } from './rtl-build.js';
import { SmvError } from './smv/parse.js';
import type { StartReplay } from './smv/replays.js';

/** What is generated and built once, for any number of programs. */
export interface Bench {
  readonly machine: Machine;
  readonly options: VerifyOptions;
  readonly create: CreateSimulator;
  readonly startReplay: StartReplay;
  /** The RTL, and then the RTL in its wrapper, as far as the options ask for them. */
  readonly builds: readonly RtlBuild[];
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

function checkGolden(
  { machine, options }: Bench,
  program: NamedProgram,
  engines: EngineChecks,
  cycles: number,
  checks: readonly Check[],
): Check {
  const path = goldenPath(options.golden!, program.name);
  if (!options.update) {
    const trace = readGolden(path);
    try {
      return verdict(
        'golden',
        feed(engines.trace('cycle', cycles), new Comparison(engines.processor, trace, 'cycle')),
      );
    } finally {
      trace.close();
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
    processor: engines.processor.name,
    params: machine.params,
    program: basename(program.name),
    interrupts: engines.interrupts,
    agreed: ['iss', ...checks.flatMap(({ name, status }) => (status === 'passed' ? [name] : []))],
  };
  writeGolden(path, engines.processor, engines.trace('cycle', cycles), about);
  return { name: 'golden', status: 'updated' };
}

/** All the checks of one program. */
export async function verifyProgram(bench: Bench, program: NamedProgram): Promise<ProgramReport> {
  const { options, startReplay } = bench;
  const [build, busBuild] = [bench.builds.at(0), bench.builds.at(1)];
  const engines = new EngineChecks(bench.machine, bench.create, program, options);
  const timed = engines.create('cycle').load(program.image);
  const outcome = timed.run(options.maxCycles ?? DEFAULT_MAX_CYCLES);
  const { stats } = timed;
  const checks: Check[] = [];
  if (outcome.kind === 'limit') {
    // If the instruction-set engine ends within those instructions, the fault is the pipeline's.
    const ends = engines.create('iss').load(program.image).run(stats.instructions).kind !== 'limit';
    const message = `the program does not end: ${describeOutcome(outcome, stats)}`;
    checks.push({ name: 'end', status: 'failed', message });
    if (ends) checks.push(engines.againstInstructionSet(stats.cycles!));
    return { name: program.name, ok: false, outcome, stats, checks };
  }
  const cycles = stats.cycles!;
  checks.push(engines.againstInstructionSet(cycles));
  checks.push(engines.untraced(cycles));
  checks.push(engines.translated(cycles));
  checks.push(await guarded('smv', () => engines.replay(startReplay, cycles)));
  const engine = options.engine ?? 'icarus';
  if (!build || engine === 'none') checks.push({ name: 'rtl', status: 'skipped' });
  else checks.push(await guarded(engine, () => engines.rtl(engine, build, cycles)));
  const delayed = [
    ['wait states', options.waitSeed ? build : undefined],
    [options.bus!, busBuild],
  ] as const;
  for (const [name, built] of delayed) {
    if (!built) continue;
    const message = 'the program changes its own code with no fence, so wait states may change its result';
    checks.push(
      engines.isRacy
        ? { name, status: 'skipped', message }
        : await guarded(name, () => engines.rtl(name, built, cycles)),
    );
  }
  if (options.golden !== undefined)
    checks.push(await guarded('golden', () => checkGolden(bench, program, engines, cycles, checks)));
  return {
    name: program.name,
    ok: checks.every(({ status }) => status !== 'failed'),
    outcome,
    stats,
    checks,
  };
}
