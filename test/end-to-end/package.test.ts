import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { GREETING, read } from '../cli/helpers.js';
import { OPTIMIZE_LATE } from '../flags.js';
import { ROOT, scratch } from '../helpers.js';

test('the packed package does the main job with only its declared dependencies', async () => {
  const cwd = scratch();
  const home = join(cwd, 'node_modules/adlgen');
  const packed = await execa('npm', ['pack', '--json', '--ignore-scripts', '--pack-destination', cwd], {
    cwd: ROOT,
  });
  mkdirSync(home, { recursive: true });
  await execa('tar', ['-xzf', JSON.parse(packed.stdout)[0].filename, '--strip-components=1', '-C', home], {
    cwd,
  });
  // Links stand in for `npm install`, which would need the network.
  const { dependencies, bin } = JSON.parse(read(home, 'package.json'));
  for (const name of Object.keys(dependencies)) {
    mkdirSync(dirname(join(cwd, 'node_modules', name)), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules', name), join(cwd, 'node_modules', name));
  }
  // Away from the shipped specs, so that its include has to be found among them.
  writeFileSync(join(cwd, 'mine.adl'), read(home, 'specs/rv32im.adl'));
  const hello = join(home, 'examples/hello.s');
  const node = (...args) =>
    execa(process.execPath, [OPTIMIZE_LATE, ...args], { cwd, env: { FORCE_COLOR: '0' } });
  const gen = (...args) => node(join(home, bin.gen), ...args);

  for (const target of ['sim', 'verilog', 'smv']) await gen(target, 'mine.adl');
  expect((await node('out/sim', hello)).stdout).toBe(GREETING);
  const verified = await gen('verify', 'mine.adl', hello, '--rtl', 'out/rtl', '--smv', 'out/smv/rv32im.smv');
  expect(verified.stdout).toMatch(/agree: iss, cycle, .*smv, icarus/);
  const example = /```js\n(.*?)```/s.exec(read(home, 'docs/command-line.md'))[1];
  writeFileSync(join(cwd, 'example.mjs'), example.replace("'specs/", "'node_modules/adlgen/specs/"));
  // Two operations, four cycles to fill the pipeline, and four more for the multiplier.
  expect((await node('example.mjs')).stdout).toBe('0 10 true');
});
