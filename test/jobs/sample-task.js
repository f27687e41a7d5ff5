// A task that does as its input says, for better or worse.
import { spawn } from 'node:child_process';
import { appendFileSync, existsSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { setTimeout } from 'node:timers/promises';

const kept = [];

export default async function perform(input) {
  const { value, notes, keepMiB, once, act, awaits } = input;
  const about = { value, pid: process.pid, parent: process.ppid, temporary: tmpdir() };
  if (process.env.SLURM_JOB_ID)
    about.task = `${process.env.SLURM_ARRAY_JOB_ID}_${process.env.SLURM_ARRAY_TASK_ID}`;
  if (act === 'spin') about.tool = spawn('sleep', ['600'], { stdio: 'ignore' }).pid;
  if (notes) appendFileSync(notes, `${JSON.stringify(about)}\n`);
  if (keepMiB) kept.push(Buffer.alloc(keepMiB * 2 ** 20, 1));
  while (awaits && !existsSync(awaits)) await setTimeout(20);
  if (once && existsSync(once)) return about;
  if (once) writeFileSync(once, '');
  if (act) console.error(`about to ${act}`);
  if (act === 'throw') throw new Error(`no ${value}`);
  if (act === 'crash') process.kill(process.pid, 'SIGKILL');
  if (act === 'crash, then kill its parent') {
    const mark = `${notes}.${about.task}`;
    const victim = existsSync(mark) ? process.ppid : process.pid;
    writeFileSync(mark, '');
    process.kill(victim, 'SIGKILL');
  }
  if (act === 'return a bigint') return 1n;
  while (act === 'fill the heap') kept.push(new Array(1e5).fill(0.5));
  while (act === 'spin');
  return about;
}
