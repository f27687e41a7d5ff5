import { format } from 'node:util';
import { vi } from 'vitest';
import { carryOut } from '../../generator/cli/carry-out.js';

/**
 * Like `gen`, but in this process, where the generator is warm. It is not for concurrent tests, signals, pipes,
 * or `gen run`, which writes to the descriptors themselves.
 */
export async function genHere(args, { cwd = '.', env = {} } = {}) {
  const output = { stdout: '', stderr: '' };
  const before = { cwd: process.cwd(), listeners: process.listeners('SIGINT') };
  const print = (stream, text) => Boolean((output[stream] += text));
  const spies = [
    vi.spyOn(console, 'log').mockImplementation((...words) => print('stdout', `${format(...words)}\n`)),
    vi.spyOn(console, 'error').mockImplementation((...words) => print('stderr', `${format(...words)}\n`)),
    vi.spyOn(process.stdout, 'write').mockImplementation((text) => print('stdout', text)),
    vi.spyOn(process.stderr, 'write').mockImplementation((text) => print('stderr', text)),
    // Yargs exits after --help.
    vi.spyOn(process, 'exit').mockImplementation((status) => (process.exitCode = status)),
  ];
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  try {
    process.chdir(cwd);
    await carryOut(args);
    const [stdout, stderr] = Object.values(output).map((text) => text.replace(/\n$/, ''));
    return { exitCode: process.exitCode ?? 0, stdout, stderr };
  } finally {
    process.exitCode = undefined;
    process.chdir(before.cwd);
    vi.unstubAllEnvs();
    for (const spy of spies) spy.mockRestore();
    for (const listener of process.listeners('SIGINT'))
      if (!before.listeners.includes(listener)) process.off('SIGINT', listener);
  }
}
