import { createHash } from 'node:crypto';
import { deserialize, serialize } from 'node:v8';
import { FileError, readBytes } from '../../templates/sim/runtime/files.js';
import { ProgramError } from '../../templates/sim/runtime/image.js';
import { UsageError } from '../adl/errors.js';
import { LIMITS } from '../adl/limits.js';
import { filesOfSpec } from '../adl/named-files.js';
import { readSource } from '../adl/parse.js';
import { loadSpec, type SpecOptions } from '../checks/check.js';
import type { Task } from '../jobs/executor.js';
import type { Machine } from '../model/machine.js';
import { randomProgram } from '../programs/random-program.js';
import type { NamedProgram, VerifyOptions } from './options.js';
import type { ProgramReport } from './reports.js';
import { readRtlTree, RtlError } from './rtl-build.js';
import { verifyProgram, type Bench } from './verify-program.js';
import { buildBench, disposeBench } from './verify.js';

/** A random program is made where it is run. */
export type PlannedProgram = NamedProgram | { readonly name: string; readonly seed: number };

/** How another process comes by the same bench. */
export interface Recipe extends Pick<SpecOptions, 'set' | 'templates'> {
  readonly spec: string;
  readonly options: Omit<VerifyOptions, 'onProgress' | 'onReport'>;
}

interface Input {
  readonly recipe: Recipe;
  readonly digest: string;
  readonly program: string;
}

type Thrown = Pick<NodeJS.ErrnoException, 'name' | 'message' | 'stack' | 'code' | 'syscall' | 'path'>;

type Output = { readonly report: ProgramReport } | { readonly thrown: Thrown };

export const PROGRAM_TASK: Task<Input, Output> = {
  name: 'verify',
  module: 'dist/generator/verify/program-task.js',
};

export function programOf(machine: Machine, planned: PlannedProgram): NamedProgram {
  return 'image' in planned ? planned : randomProgram(machine, planned.seed);
}

/** Of the spec with its includes, and of the model and the RTL if they are given. */
export function digestOf({ spec, options: { smv, rtl } }: Recipe): string {
  const hash = createHash('sha256');
  for (const path of filesOfSpec(spec)) hash.update(readSource(path).text);
  if (smv !== undefined) hash.update(readBytes(smv, LIMITS.fileBytes));
  if (rtl !== undefined) hash.update(JSON.stringify([...readRtlTree(rtl)]));
  return hash.digest('hex');
}

export function inputOf(recipe: Recipe, digest: string, program: PlannedProgram): Input {
  return { recipe, digest, program: serialize(program).toString('base64') };
}

/** Throws what the job threw, as the kind of error that it would have been here. */
export function reportOf(output: Output): ProgramReport {
  if ('report' in output) return output.report;
  const kind = [UsageError, FileError, ProgramError, RtlError].find(
    ({ name }) => name === output.thrown.name,
  );
  throw Object.assign(new (kind ?? Error)(), output.thrown);
}

let kept: { readonly key: string; readonly bench: Bench } | undefined;

async function benchFor(recipe: Recipe, digest: string): Promise<Bench> {
  const key = JSON.stringify([recipe, digest]);
  if (kept?.key === key) return kept.bench;
  if (kept) disposeBench(kept.bench);
  kept = undefined;
  if (digestOf(recipe) !== digest)
    throw new UsageError(`${recipe.spec}, or a file that goes with it, has changed since this run began`);
  kept = { key, bench: await buildBench(loadSpec(recipe.spec, recipe), recipe.options) };
  return kept.bench;
}

export default async function perform({ recipe, digest, program }: Input): Promise<Output> {
  try {
    const bench = await benchFor(recipe, digest);
    const planned = deserialize(Buffer.from(program, 'base64')) as PlannedProgram;
    return { report: await verifyProgram(bench, programOf(bench.machine, planned)) };
  } catch (error) {
    const { name, message, stack, code, syscall, path } = error as NodeJS.ErrnoException;
    return { thrown: { name, message, stack, code, syscall, path } };
  }
}
