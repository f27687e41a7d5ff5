import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ROOT, run } from '../helpers.js';
import { accepted } from './helpers.js';

const MANUAL = readFileSync(join(ROOT, 'docs/language.md'), 'utf8');
const examples = (language) =>
  [...MANUAL.matchAll(new RegExp(`\`\`\`${language}\n([^]*?)\`\`\``, 'g'))].map(([, text]) => text);

it('has complete specs that pass without a warning', () => {
  expect(examples('adl').map((text) => accepted(text).isa.name)).toEqual(['mini', 'deep', 'flags']);
});

it('has a first program that sums 1 to 10', async () => {
  const { outcome } = await run(accepted(examples('adl')[0]), examples('asm')[0]);
  expect(outcome).toEqual({ kind: 'exit', status: 55 });
});

it('has a processor whose carry steers a jump', async () => {
  const doublings = 'adc r1, r1;'.repeat(9);
  const program = `mov r1, 128; ${doublings} jump cs, over; halt; over: mov r0, 7; adc r0, 1; halt`;
  expect((await run(accepted(examples('adl')[2]), program)).outcome).toEqual({
    kind: 'exit',
    status: 7 + 1 + 1,
  });
});
