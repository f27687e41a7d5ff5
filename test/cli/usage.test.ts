import { existsSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { edited, gen, ROOT, scratch, TINY } from '../helpers.js';
import { folderWith, read, SUM } from './helpers.js';
import { genHere } from './in-process.js';

const COMMANDS = [
  'check',
  'sim',
  'verilog',
  'smv',
  'graph',
  'tables',
  'asm',
  'disasm',
  'run',
  'verify',
  'prove',
  'synth',
  'explore',
];

describe('help', () => {
  test('lists every command, on standard output', async () => {
    const { exitCode, stdout, stderr } = await gen(['--help']);
    expect([exitCode, stderr]).toEqual([0, '']);
    expect(stdout.match(/(?<=^ {2}gen )\w+/gm)).toEqual(COMMANDS);
  });

  test.each(COMMANDS)(
    'on %s shows --set, --json, and only options that the docs describe',
    async (command) => {
      const { exitCode, stdout } = await genHere(['help', command]);
      const options = stdout.match(/(?<=^ +(-\w, )?)--[a-z-]+/gm);
      expect(exitCode).toBe(0);
      expect(options).toEqual(expect.arrayContaining(['--set', '--json']));
      const manual = readdirSync(join(ROOT, 'docs'))
        .flatMap((page) => (page.endsWith('.md') ? [read(ROOT, 'docs', page)] : []))
        .filter((text) => text.startsWith('# The command line') || text.includes(`gen ${command}`))
        .join('');
      for (const option of options) expect(manual).toContain(option);
    },
  );

  test("--version is the package's", async () => {
    expect((await genHere(['--version'])).stdout).toBe(JSON.parse(read(ROOT, 'package.json')).version);
  });
});

describe('wrong usage gives status 2 and one message, and writes nothing', () => {
  test.each([
    ['no command', [], /name a command/],
    ['a misspelt command', ['chek', TINY], /no command 'chek'; did you mean 'check'/],
    ['no spec', ['check'], /too few arguments.*\nSee gen check --help/],
    ['a missing spec', ['check', 'none.adl'], /cannot read none.adl: there is no such file/],
    ['a program as the spec', ['disasm', SUM, TINY], /sum.s is not a processor description/],
    ['an option of another command', ['check', TINY, '--max-cycles', '3'], /unknown argument: max-cycles\n/],
    ['a negated path', ['smv', TINY, '--no-out'], /unknown argument: no-out\n/],
    ['a dotted option', ['check', TINY, '--set.mulTime=1'], /unknown argument: set.mulTime/],
    ['--set with no value', ['check', TINY, '--set', 'mulTime'], /name=value/],
    ['an unknown parameter', ['sim', TINY, '--set', 'multime=2'], /multime.*mulTime/],
    ['an empty path', ['smv', TINY, '-o', ''], /--out needs a path/],
    ['a tree to standard output', ['verilog', TINY, '-o', '-'], /must name a folder/],
    ['asm with no output', ['asm', TINY, SUM], /--out is required/],
    ['an unknown format', ['asm', TINY, SUM, '-o', 'sum.o'], /\.bin, \.hex or \.elf/],
    ['an unknown engine', ['verify', TINY, '--engine', 'vcs'], /icarus, verilator or none, not 'vcs'/],
    ['--update with no folder', ['verify', TINY, '--update'], /needs --golden/],
  ])('%s', async (_, args, message) => {
    const cwd = scratch();
    const { exitCode, stdout, stderr } = await genHere(args, { cwd });
    expect(stderr).toMatch(/^gen: .*(\nSee gen .*)?$/);
    expect(stderr).toMatch(message);
    expect([exitCode, stdout, readdirSync(cwd)]).toEqual([2, '', []]);
  });
});

describe('findings give status 1', () => {
  const files = {
    'my spec.adl': edited(read(TINY), ['(bypass (ALU', '(bypass (ALX']),
    'my program.s': 'halt r0\n  hlat r0\n',
  };
  const line = files['my spec.adl'].split('\n').findIndex((text) => text.includes('ALX')) + 1;

  test.each(['check', 'sim', 'verify'])('%s shows the place of a mistake, also as JSON', async (command) => {
    const cwd = folderWith(files);
    const plain = await genHere([command, 'my spec.adl'], { cwd });
    expect(plain.stderr).toContain(`my spec.adl:${line}:10: error:`);
    const json = await genHere([command, 'my spec.adl', '--json'], { cwd });
    expect(JSON.parse(json.stdout)).toMatchObject({
      ok: false,
      diagnostics: [{ place: { line, column: 10 } }],
    });
    expect([plain.exitCode, json.exitCode, existsSync(join(cwd, 'out'))]).toEqual([1, 1, false]);
  });

  test('asm reports a mistake in the same form', async () => {
    const args = ['asm', TINY, 'my program.s', '-o', 'a.bin', '--json'];
    const { exitCode, stdout } = await genHere(args, { cwd: folderWith(files) });
    expect(exitCode).toBe(1);
    expect(JSON.parse(stdout).diagnostics).toMatchObject([
      { severity: 'error', place: { file: 'my program.s', line: 2, column: 3 } },
    ]);
  });

  test('even if nothing reads the report', async () => {
    const child = gen(['verify', TINY, SUM, SUM, '--engine', 'none', '--max-cycles', '54']);
    child.stdout.destroy();
    expect(await child).toMatchObject({ exitCode: 1, stderr: '' });
  });
});

describe('reports', () => {
  test.each([
    ['check', [], { diagnostics: [] }],
    ['verilog', [], { out: 'out/rtl', written: expect.arrayContaining(['Makefile']) }],
    ['sim', [], { out: 'out/sim', written: expect.arrayContaining(['package.json']) }],
    ['smv', ['-o', '-'], { model: expect.stringContaining('MODULE main') }],
    ['asm', [SUM, '-o', 'sum.bin'], { bytes: 6 * 4, symbols: { loop: 8 } }],
    ['disasm', [SUM], { entry: 0, lines: { length: 6 } }],
    ['verify', [SUM], { programs: [{ ok: true, stats: { cycles: 55 } }] }],
    ['prove', ['--property', 'progress'], { properties: [{ name: 'progress', status: 'proved' }] }],
  ])('%s --json prints one JSON value', async (command, args, report) => {
    const { exitCode, stdout, stderr } = await gen([command, TINY, ...args, '--json'], { cwd: scratch() });
    expect([exitCode, stderr]).toEqual([0, '']);
    expect(JSON.parse(stdout)).toMatchObject({ ok: true, ...report });
  });

  test('smv -o - prints the model that it would write, and writes nothing', async () => {
    const cwd = scratch();
    const { stdout } = await gen(['smv', TINY, '-o', '-'], { cwd, stripFinalNewline: false });
    expect(readdirSync(cwd)).toEqual([]);
    await genHere(['smv', TINY], { cwd });
    await genHere(['smv', TINY, '-o', 'my model.smv'], { cwd });
    expect([read(cwd, 'out/smv/tiny.smv'), read(cwd, 'my model.smv')]).toEqual([stdout, stdout]);
  });

  test('what asm writes, disasm turns into a source for the same program', async () => {
    const cwd = scratch();
    await genHere(['asm', TINY, SUM, '-o', 'new folder/sum.hex'], { cwd });
    await gen(['disasm', TINY, 'new folder/sum.hex'], { cwd, stdout: { file: join(cwd, 'again.s') } });
    expect((await gen(['run', TINY, 'again.s'], { cwd })).exitCode).toBe(55);
  });

  test('files may follow --, whatever their names', async () => {
    const cwd = folderWith({ '-sum.s': read(SUM) });
    const { stdout } = await genHere(['verify', '--engine', 'none', '--', TINY, '-sum.s'], { cwd });
    expect(stdout).toMatch(/^ok .*-sum.s: exited with status 55.*\n1 of 1 program verified$/);
  });

  test('--no-retirement-port leaves the port out', async () => {
    const cwd = scratch();
    await genHere(['verilog', TINY, '-o', 'with'], { cwd });
    await genHere(['verilog', TINY, '-o', 'without', '--no-retirement-port'], { cwd });
    expect(read(cwd, 'with/rtl/tiny_core.v')).toContain('retire_valid_o');
    expect(read(cwd, 'without/rtl/tiny_core.v')).not.toContain('retire_valid_o');
  });
});

describe('the surroundings', () => {
  test.each([
    ['verify', 'icarus', 2, 'iverilog'],
    ['verify', 'verilator', 2, 'verilator'],
    ['run', 'icarus', 125, 'iverilog'],
  ])(
    '%s without %s gives status %i and the command that installs it',
    async (command, engine, status, name) => {
      const { exitCode, stderr } = await genHere([command, TINY, SUM, '--engine', engine], {
        env: { PATH: scratch() },
      });
      expect(exitCode).toBe(status);
      expect(stderr).toContain(`apt-get install ${name}`);
    },
  );

  test('a missing temporary folder is named', async () => {
    const missing = join(scratch(), 'gone');
    const { exitCode, stderr } = await genHere(['verify', TINY, SUM], { env: { TMPDIR: missing } });
    expect(exitCode).toBe(2);
    expect(stderr).toContain(`gen: cannot use ${missing}`);
  });

  test.skipIf(!existsSync('/dev/full'))('a full disk behind standard output is a failure', async () => {
    const { exitCode, stderr } = await execa(
      'sh',
      [
        '-c',
        '"$@" >/dev/full',
        'sh',
        process.execPath,
        join(ROOT, 'dist/generator/cli/main.js'),
        'smv',
        TINY,
        '-o',
        '-',
      ],
      { reject: false },
    );
    expect([exitCode, stderr]).toEqual([2, 'gen: cannot write standard output: the disk is full']);
  });

  test('asm does not overwrite its input, even by another name', async () => {
    const cwd = folderWith({ 'sum.s': read(SUM) });
    symlinkSync('sum.s', join(cwd, 'sum.bin'));
    const { exitCode } = await genHere(['asm', TINY, 'sum.s', '-o', 'sum.bin'], { cwd });
    expect([exitCode, read(cwd, 'sum.s')]).toEqual([2, read(SUM)]);
  });
});
