import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { fileFault } from '../../../templates/sim/runtime/files.js';
import { UsageError } from '../../adl/errors.js';
import { PACKAGE_ROOT } from '../../adl/package-root.js';
import type { Settled } from '../executor.js';
import { shellWord } from '../shell-word.js';

/** What one Slurm task is to do. */
export interface Order {
  readonly module: string;
  readonly jobs: readonly (readonly [index: number, input: unknown])[];
}

const TASK_MAIN = join(PACKAGE_ROOT, 'dist/generator/jobs/slurm/task-main.js');

/** A node that lacks a file can tell of it only by its exit status. */
const LACKS = { folder: 97, package: 98, node: 99 };

/** One batch's files, in a folder that the nodes share: `ARRAY-TASK.json` and `.log`, and `results/JOB.json`. */
export class BatchFolder {
  readonly path: string;
  private readonly results: string;
  private arrays = 0;

  constructor(private readonly parent: string) {
    try {
      mkdirSync(parent, { recursive: true });
      this.path = mkdtempSync(join(resolve(parent), 'adlgen-jobs-'));
    } catch (error) {
      throw new UsageError(`cannot keep Slurm's files in ${resolve(parent)}: ${fileFault(error)}`);
    }
    mkdirSync((this.results = join(this.path, 'results')));
  }

  /** Letters and digits that tell this batch from others. */
  get id(): string {
    return basename(this.path).slice(-6);
  }

  /** Writes the orders of an array's tasks. Gives the batch script, and where each task's log will be. */
  write(orders: readonly Order[], isArray: boolean): { script: string; logs: string[] } {
    const stem = join(this.path, `${this.arrays++}-`);
    orders.forEach((order, task) => writeFileSync(`${stem}${task}.json`, JSON.stringify(order)));
    const script = `#!/bin/sh
task=${shellWord(stem)}${isArray ? '$SLURM_ARRAY_TASK_ID' : '0'}
results=${shellWord(this.results)}
main=${shellWord(TASK_MAIN)}
node=${shellWord(process.execPath)}
[ -r "$task.json" ] && [ -w "$results" ] || exit ${LACKS.folder}
[ -r "$main" ] || exit ${LACKS.package}
[ -x "$node" ] || node=$(command -v node) || exit ${LACKS.node}
exec "$node" "$main" "$task.json" "$results" >>"$task.log" 2>&1
`;
    return { script, logs: orders.map((_, task) => `${stem}${task}.log`) };
  }

  /** What a node lacked, if its task ended with this status and left no log. */
  lackOf(exitStatus: number, log: string): string | undefined {
    if (existsSync(log)) return undefined;
    return {
      [LACKS.folder]: `the node cannot write in ${resolve(this.parent)}; name a folder that all nodes share with --shared-folder`,
      [LACKS.package]: `the node cannot read ${PACKAGE_ROOT}; install adlgen in a folder that all nodes share`,
      [LACKS.node]: `the node has neither ${process.execPath} nor a node on its PATH`,
    }[exitStatus];
  }

  /** Takes away the results that have arrived. */
  *takeResults(): Generator<[index: number, settled: Settled<unknown>]> {
    for (const name of readdirSync(this.results)) {
      if (!/^\d+\.json$/.test(name)) continue;
      const path = join(this.results, name);
      const settled = JSON.parse(readFileSync(path, 'utf8')) as Settled<unknown>;
      rmSync(path);
      yield [parseInt(name), settled];
    }
  }

  /** Tasks that are just ending may still write. */
  remove(): void {
    rmSync(this.path, { recursive: true, force: true, maxRetries: 5 });
  }
}
