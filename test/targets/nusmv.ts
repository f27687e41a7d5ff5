import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect } from 'vitest';
import { isOnPath } from '../../generator/verify/tools.js';
import { scratch } from '../helpers.js';

/** Why a test is skipped, or false. */
export const withoutNusmv = !isOnPath('NuSMV') && 'NuSMV is not on PATH';

/** Runs NuSMV's commands on a model, and gives the verdict on each property that was checked. */
export async function nusmv(text, commands) {
  const cwd = scratch();
  writeFileSync(join(cwd, 'model.smv'), text);
  writeFileSync(
    join(cwd, 'commands'),
    ['set on_failure_script_quits', ...commands, 'show_property', 'quit'].join('\n'),
  );
  const { stdout, stderr } = await execa('NuSMV', ['-source', 'commands', 'model.smv'], {
    cwd,
    stdin: 'ignore',
  });
  expect(stderr).toBe('');
  expect(stdout).toContain('PROPERTY LIST');
  const verdicts = stdout.matchAll(/\[Invar +(True|False) +\S+ +(\w+)/g);
  return Object.fromEntries([...verdicts].map(([, verdict, name]) => [name, verdict === 'True']));
}
