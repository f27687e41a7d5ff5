import { cpSync, existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { OPTIMIZE_LATE } from '../flags.js';
import { gen, ROOT, RV32IM, scratch, TINY } from '../helpers.js';
import { GREETING, HELLO, read, SUM } from './helpers.js';
import { genHere } from './in-process.js';

const TSC = join(ROOT, 'node_modules/typescript/bin/tsc');
const node = (args, cwd) => execa(process.execPath, [OPTIMIZE_LATE, ...args], { cwd, reject: false });

describe('a generated simulator, copied elsewhere', () => {
  let original;
  beforeAll(async () => {
    original = mkdtempSync(join(tmpdir(), 'adlgen-sim-'));
    await gen(['sim', RV32IM, '-o', original], { reject: true });
  });
  afterAll(() => rmSync(original, { recursive: true }));

  function copy(name = 'my sim') {
    const cwd = scratch();
    cpSync(original, join(cwd, name), { recursive: true });
    return cwd;
  }

  test.each(['iss', 'cycle'])('runs on %s with the flags and results of gen run', async (engine) => {
    const cwd = copy();
    const flags = (name) => [
      HELLO,
      '--engine',
      engine,
      '--max-cycles',
      '10000',
      '--trace',
      `${name}.trace`,
      '--stats',
      `${name}.stats`,
    ];
    expect(await node(['my sim', ...flags('own')], cwd)).toMatchObject({
      exitCode: 0,
      stdout: GREETING,
      stderr: '',
    });
    await gen(['run', RV32IM, ...flags('gen')], { cwd });
    for (const kind of ['trace', 'stats']) expect(read(cwd, `own.${kind}`)).toBe(read(cwd, `gen.${kind}`));
  });

  test.each([
    ['no program', [], /expected one program\n\nUsage/],
    ['an unknown option', [HELLO, '--fast'], /Unknown option '--fast'\n\nUsage/],
    ['an engine that it lacks', [HELLO, '--engine', 'icarus'], /must be iss or cycle/],
    ['a missing program', ['none.s'], /cannot read none.s/],
    [
      'too few cycles',
      [HELLO, '--max-cycles', '5'],
      /stopped by --max-cycles at pc 0x00010004 after 5 cycles/,
    ],
  ])('gives 125 and a report for %s', async (_, args, message) => {
    const { exitCode, stdout, stderr } = await node(['my sim', ...args, '--json'], copy());
    expect(stderr).toMatch(message);
    expect([exitCode, JSON.parse(stdout).ok]).toEqual([125, false]);
  });

  test('builds again under tsc --strict with nothing installed, and still runs', async () => {
    const cwd = copy();
    rmSync(join(cwd, 'my sim/dist'), { recursive: true });
    expect(await node([TSC, '--strict', '-p', 'my sim'], cwd)).toMatchObject({ exitCode: 0, stdout: '' });
    expect((await node(['my sim', HELLO], cwd)).stdout).toBe(GREETING);
  });

  test("runs its README's example", async () => {
    const cwd = join(copy(), 'my sim');
    writeFileSync(join(cwd, 'example.js'), /```js\n(.*?)```/s.exec(read(cwd, 'README.md'))[1]);
    cpSync(HELLO, join(cwd, 'program.s'));
    const { stdout, stderr } = await node(['example.js'], cwd);
    expect(stderr).toBe('');
    expect(stdout).toContain('3628800\n');
    expect(stdout).toContain("{ kind: 'exit', status: 0 }");
  });

  test('is a typed dependency of another project', async () => {
    const cwd = copy('node_modules/rv32im-sim');
    writeFileSync(
      join(cwd, 'user.mts'),
      `import { assemble, createSimulator, type Outcome } from 'rv32im-sim';
      const simulator = createSimulator('iss').load(assemble('lw t0, 0x100(zero); add a0, a0, t0; li a7, 93; ecall'));
      simulator.setRegister('a0', 40);
      simulator.memory.write(0x100, Uint8Array.of(2, 0, 0, 0));
      simulator.step();
      const loaded: number = simulator.getRegister('t0');
      const outcome: Outcome = simulator.run();
      // @ts-expect-error: there is no such engine
      () => createSimulator('icarus');
      console.log(JSON.stringify([loaded, outcome]));`,
    );
    expect(
      (await node([TSC, '--strict', '--module', 'nodenext', '--skipLibCheck', 'user.mts'], cwd)).stdout,
    ).toBe('');
    expect(JSON.parse((await node(['user.mjs'], cwd)).stdout)).toEqual([2, { kind: 'exit', status: 42 }]);
  });
});

test('every target of the generated Makefile works in a folder with a space', async () => {
  const cwd = join(scratch(), 'my rtl');
  const program = join(cwd, '../my sum.hex');
  await genHere(['verilog', TINY, '-o', cwd]);
  await genHere(['asm', TINY, SUM, '-o', program]);
  const make = (...args) => execa('make', ['--silent', '--no-print-directory', ...args], { cwd });

  for (const target of ['run', 'run-verilator'])
    expect((await make(target, `PROGRAM=${program}`)).stdout).toContain(
      'status 55 after 55 cycles and 33 instructions',
    );
  expect(await make('lint')).toMatchObject({ stdout: '', stderr: '' });
  expect((await make('synth')).stdout).toContain('SB_LUT4');
  await make('clean');
  expect(existsSync(join(cwd, 'build'))).toBe(false);
});
