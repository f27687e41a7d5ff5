import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, scratch, TINY } from '../helpers.js';
import { read } from './helpers.js';
import { genHere } from './in-process.js';

test("prints the manual's table", async () => {
  const [shown] = read(ROOT, 'docs/tables.md').match(/^trace 0:[^`]*(?=\n```)/m);
  expect(await genHere(['tables', TINY, 'mul'])).toMatchObject({ exitCode: 0, stdout: shown, stderr: '' });
});

test('lists conflicts, as text and as JSON', async () => {
  const args = ['tables', TINY, 'mul', 'add', '--conflicts', '--set', 'mulTime=4'];
  expect((await genHere(args)).stdout).toBe(
    'distance 1-3: both need ALU\nadd can follow mul at any other distance',
  );
  const { conflicts, latencies } = JSON.parse((await genHere([...args, '--json'])).stdout);
  expect(conflicts.map(({ distance }) => distance)).toEqual([1, 2, 3]);
  expect(latencies[0]).toEqual({ file: 'reg', result: 'dst', source: 's1', distance: 4, gaps: [] });
});

test('writes JSON with a version, and a picture in which a name stays text', async () => {
  const cwd = scratch();
  copyFileSync(TINY, join(cwd, '<a> & b.adl'));
  for (const out of ['new/t.json', 't.svg'])
    expect((await genHere(['tables', '<a> & b.adl', 'load', '-o', out], { cwd })).exitCode).toBe(0);
  expect(JSON.parse(read(cwd, 'new/t.json'))).toMatchObject({
    version: 1,
    operations: [{ name: 'load', tables: [{ cycles: 5 }] }],
  });
  const picture = read(cwd, 't.svg');
  expect(picture).not.toContain('<a>');
  expect(picture).toMatch(/>(&lt;|&#60;)a(&gt;|&#62;) (&amp;|&#38;) b\.adl</);
  expect(picture.match(/<rect class="unit"/g)).toHaveLength(5);
});

test.each([
  [['mull'], /no operation 'mull'; did you mean 'mul'/],
  [['mul', '--conflicts'], /--conflicts needs two operations/],
  [['-o', 't.png'], /must end in \.txt, \.json or \.svg/],
])('refuses %j', async (args, message) => {
  const { exitCode, stdout, stderr } = await genHere(['tables', TINY, ...args], { cwd: scratch() });
  expect([exitCode, stdout]).toEqual([2, '']);
  expect(stderr).toMatch(message);
});
