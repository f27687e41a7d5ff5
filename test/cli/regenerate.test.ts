import { renameSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { writeTree } from '../../generator/index.js';
import { gen, scratch, TINY } from '../helpers.js';
import { folderWith, read, snapshot } from './helpers.js';
import { genHere } from './in-process.js';

const MANIFEST = '.adlgen-files.json';
const write = (folder, files, target = 'sim') => writeTree(folder, target, new Map(Object.entries(files)));
const stamps = (folder) => snapshot(folder, (path) => `${statSync(path).ino} ${statSync(path).mtimeMs}`);

function contents(folder) {
  return { ...snapshot(folder), [MANIFEST]: undefined };
}

describe.each(['sim', 'verilog', 'smv'])('gen %s', (target) => {
  test('writes the same bytes from any folder and locale, and touches nothing the second time', async () => {
    const [one, other] = [scratch(), folderWith({ 'tiny.adl': read(TINY) })];
    await genHere([target, TINY, '-o', join(one, 'my tree')]);
    await gen([target, 'tiny.adl', '-o', 'out'], {
      cwd: other,
      env: { LC_ALL: 'tr_TR.UTF-8', TZ: 'Asia/Tokyo' },
    });
    expect(snapshot(join(one, 'my tree'))).toEqual(snapshot(join(other, 'out')));

    const before = stamps(other);
    const { stdout } = await genHere([target, TINY, '-o', 'out'], { cwd: other });
    expect(stdout).toMatch(/^out: 0 files written, [1-9]\d* unchanged, 0 removed$/);
    expect(stamps(other)).toEqual(before);
  });
});

test('a spec with a mistake leaves the old tree whole', async () => {
  const cwd = folderWith({ 'tiny.adl': `${read(TINY)}(unfinished` });
  await genHere(['verilog', TINY], { cwd });
  const before = snapshot(cwd);
  expect((await genHere(['verilog', 'tiny.adl'], { cwd })).exitCode).toBe(1);
  expect(snapshot(cwd)).toEqual(before);
});

test("a user's file in the way is named, with status 2, and nothing is written", async () => {
  const cwd = folderWith({ Makefile: 'mine' });
  const { exitCode, stderr } = await genHere(['verilog', TINY, '-o', '.'], { cwd });
  expect(stderr).toContain('would overwrite: Makefile');
  expect([exitCode, snapshot(cwd)]).toEqual([2, { Makefile: 'mine' }]);
});

describe('writing a tree again', () => {
  test('rewrites only what changed, and removes only its own files and the folders that they leave empty', () => {
    const folder = folderWith({ 'shared/notes': 'mine' });
    write(folder, { same: '1', changed: '1', 'shared/old': '1', 'own/deep/old': '1' });
    const before = stamps(folder);
    expect(write(folder, { same: '1', changed: '2', added: '2' })).toEqual({
      written: ['changed', 'added'],
      unchanged: ['same'],
      removed: ['shared/old', 'own/deep/old'],
      backups: [],
    });
    expect(contents(folder)).toEqual({
      same: '1',
      changed: '2',
      added: '2',
      shared: null,
      'shared/notes': 'mine',
    });
    expect(stamps(folder).same).toBe(before.same);
  });

  test('restores a deleted file, and keeps each edit of a generated one', () => {
    const folder = scratch();
    write(folder, { a: '1', b: '1', c: '1' });
    for (const edit of ['first', 'second']) {
      writeFileSync(join(folder, 'a'), edit);
      write(folder, { a: '1', b: '1', c: '1' });
    }
    rmSync(join(folder, 'b'));
    writeFileSync(join(folder, 'c'), 'third');
    write(folder, { a: '1', b: '1' });
    expect(contents(folder)).toEqual({
      a: '1',
      'a.edited': 'first',
      'a.edited2': 'second',
      b: '1',
      'c.edited': 'third',
    });
  });

  test("leaves another target's files alone", () => {
    const folder = scratch();
    write(folder, { model: '1' }, 'smv');
    write(folder, { source: '1' });
    expect(() => write(folder, { model: '2' })).toThrow(/would overwrite: model/);
    write(folder, {});
    expect(contents(folder)).toEqual({ model: '1' });
  });

  test('puts everything back if a late step fails', () => {
    const folder = scratch();
    write(folder, { changed: '1', old: '1', edited: '1' });
    writeFileSync(join(folder, 'edited'), 'mine');
    const before = snapshot(folder);
    // The last file needs a folder where the one before it has just gone.
    const impossible = { changed: '2', edited: '2', 'new/file': '2', clash: '2', 'clash/file': '2' };
    expect(() => write(folder, impossible)).toThrow(/^cannot write to /);
    expect(snapshot(folder)).toEqual(before);
  });

  test('keeps a link that stands in for one of its folders', () => {
    const [folder, elsewhere] = [scratch(), join(scratch(), 'moved')];
    write(folder, { 'sub/old': '1' });
    renameSync(join(folder, 'sub'), elsewhere);
    symlinkSync(elsewhere, join(folder, 'sub'));
    expect(write(folder, {}).removed).toEqual(['sub/old']);
    expect(contents(folder)).toEqual({ sub: null });
  });

  test.each([
    ['is cut short', '{"version": 1, "targ'],
    ['is from a later version', '{"version": 2, "targets": {}}'],
    ['names a file outside', '{"version": 1, "targets": {"sim": {"../mine": ""}}}'],
  ])('changes nothing if the list of generated files %s', (_, manifest) => {
    const folder = folderWith({ mine: 'mine', [`out/${MANIFEST}`]: manifest });
    const before = snapshot(folder);
    expect(() => write(join(folder, 'out'), { a: '1' })).toThrow(/the list of generated files/);
    expect(snapshot(folder)).toEqual(before);
  });
});
