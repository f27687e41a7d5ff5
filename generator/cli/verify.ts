import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Argv } from 'yargs';
import { describeOutcome } from '../../templates/sim/runtime/records.js';
import { loadProgram } from '../programs/files.js';
import { randomProgram } from '../programs/random-program.js';
import { BUSES } from '../targets/verilog/bus-view.js';
import { formatMismatch } from '../verify/compare.js';
import { DEFAULT_MAX_CYCLES } from '../verify/options.js';
import { runRegression } from '../verify/regression.js';
import type { Check, ProgramReport } from '../verify/reports.js';
import {
  choiceOption,
  counted,
  countOption,
  EXIT,
  machineOf,
  overridesOf,
  printJson,
  pathOption,
  withSpec,
} from './common.js';
import { executorOptionsOf, interruptible, withExecutor } from './executor.js';
import { INTERRUPT_OPTION } from './interrupts.js';

function indented(text: string): string {
  return text.replace(/^/gm, '      ');
}

function formatReport({ name, ok, outcome, stats, checks }: ProgramReport): string {
  const listed = (status: Check['status']): string =>
    checks.flatMap((check) => (check.status === status ? [check.name] : [])).join(', ');
  const agreeing = listed('passed').replace(/^cycle/, 'iss, cycle');
  const notes = [
    agreeing && `agree: ${agreeing}`,
    ...(['skipped', 'updated'] as const).map((status) => listed(status) && `${status}: ${listed(status)}`),
  ];
  return [
    `${ok ? 'ok  ' : 'FAIL'}  ${name}: ${[`${describeOutcome(outcome, stats)}, ${counted(stats.instructions, 'instruction')}`, ...notes].filter(Boolean).join('; ')}`,
    ...checks
      .flatMap(({ name: check, mismatch, message }) =>
        mismatch ? [formatMismatch(mismatch)] : message ? [`${check}: ${message}`] : [],
      )
      .map(indented),
  ].join('\n');
}

export function addVerify(yargs: Argv): Argv {
  return yargs.command(
    'verify <spec> [programs..]',
    'compare the engines, the SMV model and golden traces',
    (command) =>
      withExecutor(withSpec(command))
        .positional('programs', {
          type: 'string',
          array: true,
          describe: 'with none, random ones are made from the spec',
        })
        .option('engine', {
          ...choiceOption('engine', 'what runs the RTL', ['icarus', 'verilator', 'none'] as const),
          default: 'icarus',
        })
        .option('rtl', pathOption('rtl', 'check the project in this folder in place of fresh RTL'))
        .option('smv', pathOption('smv', 'check this model in place of a fresh one'))
        .option('golden', pathOption('golden', 'compare with the golden traces in this folder'))
        .option('update', { type: 'boolean', describe: 'write the golden traces, where the engines agree' })
        .option('interrupt', INTERRUPT_OPTION)
        .option('wait-states', { type: 'boolean', describe: 'also run the RTL with random wait states' })
        .option(
          'bus',
          choiceOption('bus', 'also run the RTL in its wrapper for this bus, with random wait states', BUSES),
        )
        .option('seed', {
          ...countOption('seed', 'the seed of the first random program, and of wait states', 0),
          default: 1,
        })
        .option('count', { ...countOption('count', 'how many random programs'), default: 10 })
        .option('max-cycles', {
          ...countOption('max-cycles', 'give up on a program after this many cycles'),
          default: DEFAULT_MAX_CYCLES,
        }),
    async (args) => {
      const executorOptions = executorOptionsOf(args);
      const machine = machineOf(args);
      const named = (args.programs ?? []).map((name) => ({ name, image: loadProgram(machine, name) }));
      const random = Array.from({ length: named.length > 0 ? 0 : args.count }, (_, offset) => {
        const seed = args.seed + offset;
        return { name: `random-${seed}`, seed };
      });
      const { spec, templates, engine, rtl, smv, golden, update, bus, maxCycles } = args;
      const options = {
        ...{ engine, rtl, smv, golden, update, bus, maxCycles },
        interrupts: args.interrupt,
        waitSeed: args.waitStates ? args.seed + 1 : undefined,
      };
      const programs = [...named, ...random];
      const print = (text: string): void => void (args.json || console.log(text));
      const report = await runRegression(
        machine,
        { spec, set: overridesOf(args), templates, options },
        programs,
        {
          ...executorOptions,
          onReport: (one) => print(formatReport(one)),
          onLost: ({ name, cause }) => print(`FAIL  ${name}: not verified\n${indented(cause)}`),
          cancellable: interruptible,
        },
      );

      const failed = report.programs.filter(({ ok }) => !ok);
      const failedRandom = random.find(({ name }) => name === failed.at(0)?.name);
      if (failedRandom) {
        const { name, seed } = failedRandom;
        const path = join(mkdtempSync(join(tmpdir(), 'adlgen-')), `${name}.s`);
        writeFileSync(path, randomProgram(machine, seed).source);
        console.error(`--seed ${seed} --count 1 repeats the first failure; its program is in ${path}`);
      }
      const cancelled = programs.length - report.programs.length - (report.lost?.length ?? 0);
      if (cancelled > 0) console.error(`gen: interrupted, with ${counted(cancelled, 'program')} left`);
      if (args.json) printJson(report);
      else
        console.log(
          `${report.programs.length - failed.length} of ${counted(programs.length, 'program')} verified`,
        );
      process.exitCode ??= report.ok ? EXIT.fine : EXIT.findings;
    },
  );
}
