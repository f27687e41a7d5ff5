import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { UsageError } from '../../adl/errors.js';
import type { FlatModel, Value } from '../../verify/smv/flatten.js';
import { SmvError } from '../../verify/smv/parse.js';
import { allows, firstValueOf } from '../../verify/smv/simulation.js';
import { isOnPath } from '../../verify/tools.js';
import type { Run } from './bounded-search.js';
import type { Task, Verdict } from './verdict.js';

/** The longest delay that a timer of Node's takes. */
const LONGEST_MS = 2 ** 31 - 1;

export function requireNusmv(): void {
  if (!isOnPath('NuSMV'))
    throw new UsageError('NuSMV is not on PATH; get it from https://nusmv.fbk.eu, or use --engine z3');
}

function valueOf(printed: string): Value {
  const text = printed.replace(/^0ud\d+_/, '');
  return text === 'TRUE' ? 1 : text === 'FALSE' ? 0 : /^\d+$/.test(text) ? Number(text) : text;
}

/** A trace lists only what changes, and gives the inputs of each cycle after its state. */
function runOf(model: FlatModel, trace: string): Run {
  const variables = [...model.variables.values()];
  const run: Record<string, Value>[] = [];
  let values = Object.fromEntries(variables.map(({ name, domain }) => [name, firstValueOf(domain)]));
  for (const [, heading, name, value] of trace.matchAll(/^ *(?:-> (State|Input):.*|(\S+) = (\S+))\s*$/gm)) {
    if (heading === 'State') run.push((values = { ...values }));
    else if (model.variables.has(name)) values[name] = valueOf(value);
  }
  for (const { name, domain, chooses } of variables) {
    for (const [cycle, following] of chooses ? run.slice(1).entries() : [])
      if (allows(domain, following[chooses!])) run[cycle][name] = following[chooses!];
  }
  return run;
}

async function outputOf({ text, assumption, properties, deadline }: Task) {
  const cwd = mkdtempSync(join(tmpdir(), 'adlgen-'));
  const stop = new AbortController();
  // NuSMV takes Ctrl-C for the end of one command only.
  const interrupt = (): void => {
    stop.abort();
    rmSync(cwd, { recursive: true, force: true });
  };
  process.on('SIGINT', interrupt);
  try {
    const assuming = assumption ? text.replace(/^\s*MODULE\s+main\b/m, `$& TRANS ${assumption};`) : text;
    const checks = properties.map((name, at) => `check_invar -o ${at}.txt -P "${name}"`);
    writeFileSync(join(cwd, 'model.smv'), assuming);
    writeFileSync(
      join(cwd, 'commands'),
      ['set on_failure_script_quits', 'go', ...checks, 'quit\n'].join('\n'),
    );
    const { stderr, timedOut } = await execa('NuSMV', ['-source', 'commands', 'model.smv'], {
      cwd,
      stdin: 'ignore',
      reject: false,
      timeout: Math.min(Math.max(Math.ceil(deadline - performance.now()), 1), LONGEST_MS),
      cancelSignal: stop.signal,
      killSignal: 'SIGKILL',
    });
    const read = (file: string): string => (existsSync(file) ? readFileSync(file, 'utf8') : '');
    return { answers: properties.map((_, at) => read(join(cwd, `${at}.txt`))), stderr, timedOut };
  } finally {
    rmSync(cwd, { recursive: true, force: true });
    process.off('SIGINT', interrupt);
    if (stop.signal.aborted) process.kill(process.pid, 'SIGINT');
  }
}

/** NuSMV finds every reachable state, so it has no use for a depth or for lemmas. */
export async function decideWithNusmv(model: FlatModel, task: Task): Promise<Map<string, Verdict>> {
  const { answers, stderr, timedOut } = await outputOf(task);
  const verdictOf = (answer: string): Verdict => {
    const [, result] = /^-- invariant .* is (true|false)$/m.exec(answer) ?? [];
    if (result === 'true') return { status: 'proved', method: 'BDD reachability' };
    if (result === 'false') return { status: 'refuted', run: runOf(model, answer) };
    if (timedOut) return { status: 'unknown', depth: 0, limit: 'time' };
    throw new SmvError(
      `NuSMV gave no verdict: ${stderr.trim().split('\n').slice(0, 4).join(' ') || 'it was stopped'}`,
    );
  };
  return new Map(task.properties.map((name, at) => [name, verdictOf(answers[at])]));
}
