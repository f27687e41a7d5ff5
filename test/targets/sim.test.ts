import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { generateSim, writeTree } from '../../generator/index.js';
import { ROOT, RV32IM, scratch, variant } from '../helpers.js';

test("the manual's example of the simulator's API prints what it says", async () => {
  const folder = scratch();
  writeTree(join(folder, 'out/sim'), 'sim', await generateSim(variant(RV32IM)));
  const [, example] = /```js\n([^]*?)```/.exec(
    readFileSync(join(ROOT, 'docs/generated-projects.md'), 'utf8'),
  );
  writeFileSync(join(folder, 'example.mjs'), example);
  const { stdout } = await execa(process.execPath, ['example.mjs'], {
    cwd: folder,
    env: { FORCE_COLOR: '0' },
  });
  expect(`// ${stdout}`).toBe(example.trim().split('\n').at(-1));
});

test('the engines use no BigInt, and the loop for ordinary cycles creates nothing', async () => {
  const tree = await generateSim(variant(RV32IM));
  for (const file of [
    'cycle-engine',
    'ordinary-cycles',
    'instruction-set-engine',
    'runtime/arithmetic',
    'runtime/memory',
  ]) {
    expect(tree.get(`src/${file}.ts`)).not.toMatch(/BigInt|\b\d+n\b/);
  }
  const [loop] = /loop: for[^]*?\n {4}\}/.exec(tree.get('src/ordinary-cycles.ts'));
  expect(loop).toContain('Op.Mulh');
  expect(loop.replace(/\/\/.*/g, '')).not.toMatch(/\bnew\b|=>|[=(,] *[[{]/);
});
