import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect } from 'vitest';
import { generateVerilog, writeTree } from '../../generator/index.js';
import { scratch } from '../helpers.js';

export function writeRtl(machine, options) {
  const folder = scratch();
  writeTree(folder, 'verilog', generateVerilog(machine, options));
  return folder;
}

export function sources(folder, part) {
  return readdirSync(join(folder, part))
    .filter((file) => file.endsWith('.v'))
    .map((file) => `${part}/${file}`);
}

/** All that Icarus and Verilator have to say about a project, warnings included. */
export async function lint(folder) {
  const [rtl, tb] = [sources(folder, 'rtl'), sources(folder, 'tb')];
  const runs = [
    ['iverilog', '-g2005', '-Wall', '-t', 'null', ...rtl, ...tb],
    ['verilator', '--lint-only', '-Wall', ...rtl],
  ].map(([tool, ...args]) => execa(tool, args, { cwd: folder, all: true, reject: false }));
  return (await Promise.all(runs))
    .map(({ all, failed, shortMessage }) => all || (failed ? shortMessage : ''))
    .join('');
}

/** The number of cells of each type after a Yosys script. */
export async function cells(folder, script) {
  const { all } = await execa(
    'yosys',
    ['-q', '-p', `${script}; tee -q -o cells.txt stat`, ...sources(folder, 'rtl')],
    { cwd: folder, all: true },
  );
  expect(all).toBe('');
  const rows = readFileSync(join(folder, 'cells.txt'), 'utf8').matchAll(/^ +(\$\w+|SB_\w+) +(\d+)$/gm);
  return Object.fromEntries([...rows].map(([, type, count]) => [type, Number(count)]));
}
