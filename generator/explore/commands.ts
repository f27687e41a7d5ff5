import { shellWord } from '../jobs/shell-word.js';
import { isAssembly } from '../programs/files.js';
import type { Status } from './results.js';
import type { Design } from './space.js';
import { DEFAULT_MAX_CYCLES, synthesizes, type Study } from './study.js';

function file(path: string): string {
  return path.replace(/^-/, './-');
}

function option(name: string, value: string | boolean | undefined): string[] {
  return typeof value === 'string' ? [`--${name}`, file(value)] : value ? [`--${name}`] : [];
}

/** The commands that give a point's figures again, and its trees. */
export function commandsOf(
  id: number,
  { spec, params, programs }: Design,
  status: Status,
  study: Study,
): string[] {
  const settings = [
    ...Object.entries(params).flatMap(([name, value]) => ['--set', `${name}=${value}`]),
    ...option('templates', study.templates),
  ];
  const gen = (command: string, ...words: string[]): string =>
    ['gen', command, file(spec), ...words, ...settings].map(shellWord).join(' ');
  const folder = `out/point-${id}`;
  const interrupts = (study.interrupts ?? []).flatMap(({ input, cycle }) => [
    '--interrupt',
    `${input}@${cycle}`,
  ]);
  // `gen run` has no limit of its own.
  const maxCycles =
    study.maxCycles ?? (status === 'endless' || status === 'wrong' ? DEFAULT_MAX_CYCLES : undefined);
  const limit = option('max-cycles', maxCycles?.toString());
  const run = (path: string): string => gen('run', file(path), '--stats', '-', ...limit, ...interrupts);
  const runs = [...programs.values()].flatMap((path, at) => {
    if (!study.schedule || !isAssembly(path)) return [run(path)];
    const scheduled = `${folder}/program-${at + 1}.elf`;
    const how = ['--schedule', ...option('sequential', study.sequential), '--max-cycles', '0'];
    return [gen('asm', file(path), '-o', scheduled, ...how), run(scheduled)];
  });
  const synthOptions = (['clock', 'device', 'liberty'] as const).flatMap((name) => option(name, study[name]));
  return [
    ...runs,
    gen('sim', '-o', `${folder}/sim`),
    gen('verilog', '-o', `${folder}/rtl`),
    ...(synthesizes(study) ? [gen('synth', ...synthOptions)] : []),
  ];
}
