import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { drawSpec } from '../../generator/index.js';
import { edited, gen, RV32IM, scratch, TINY } from '../helpers.js';

const tinyWith = (...edits) => edited(readFileSync(TINY, 'utf8'), ...edits);
const draw = (...edits) => drawSpec(TINY, { text: tinyWith(...edits) });
const listed = (edges, kind) =>
  edges.filter((edge) => edge.kind === kind).map(({ from, to }) => `${from} ${to}`);
const marked = ({ nodes, edges }) => [
  ...nodes.filter(({ marks }) => marks.length > 0).map(({ name }) => name),
  ...edges.filter(({ marks }) => marks.length > 0).map(({ kind, from, to }) => `${kind} ${from} ${to}`),
];

test('tiny is drawn with every unit, store, path and bypass of its spec', async () => {
  const graph = await draw();
  const { nodes, edges, text } = graph;
  expect(nodes.map(({ name }) => name)).toEqual([
    'reg',
    'pc',
    'M',
    'Fetch',
    'Decode',
    'ALU',
    'MEM',
    'WriteBack',
  ]);
  expect(listed(edges, 'pipeline')).toEqual(['Fetch Decode', 'Decode ALU', 'ALU MEM', 'MEM WriteBack']);
  expect(listed(edges, 'data')).toEqual(['pc Fetch', 'reg Decode', 'ALU pc', 'WriteBack reg']);
  expect(listed(edges, 'port')).toEqual(['Fetch M', 'MEM M']);
  expect(listed(edges, 'bypass')).toEqual(['ALU ALU', 'MEM ALU', 'WriteBack ALU']);
  expect(marked(graph)).toEqual([]);
  expect([text.match(/class="node"/g).length, text.match(/class="edge"/g).length]).toEqual([8, 13]);
});

test('storage from an included file is drawn, and a named part of the pipeline is opened', async () => {
  expect((await drawSpec(RV32IM)).nodes[0]).toMatchObject({
    name: 'x',
    details: ['RegisterFile', 'size 32', 'width 32'],
  });
  const { edges } = await draw([
    'Decode ALU MEM WriteBack)',
    'Decode Back) (Back (pipeline ALU MEM WriteBack))',
  ]);
  expect(listed(edges, 'pipeline')).toEqual(['Fetch Decode', 'Decode ALU', 'ALU MEM', 'MEM WriteBack']);
});

test.each([
  ['a misspelt unit', ['(MEM ALU)', '(MEN ALU)'], ['MEN', 'bypass MEN ALU'], 'red'],
  ['a unit that refuses operations', [/(MemoryUnit.*)opcodes all/, '$1opcodes memOps'], ['MEM'], 'red'],
  ['a path given twice', ['(MEM M)', '(MEM M) (MEM M)'], ['port MEM M', 'port MEM M'], 'red'],
  ['a bypass that nothing uses', ['(MEM ALU)', '(MEM ALU) (ALU MEM)'], ['bypass ALU MEM'], 'darkorange'],
])('%s is marked, and nothing else', async (_, edit, expected, color) => {
  const graph = await drawSpec(TINY, { text: tinyWith(edit), format: 'dot' });
  expect(marked(graph)).toEqual(expected);
  expect(graph.text).toContain(`color=${color}`);
  expect(graph.text).toContain(graph.diagnostics[0].message);
});

test('a part of the pipeline that contains itself is drawn, with its error', async () => {
  const { diagnostics } = await draw(['MEM WriteBack)', 'Back) (Back (pipeline MEM Back Back))']);
  expect(diagnostics[0].severity).toBe('error');
});

test("a spec's text stays text in the picture", async () => {
  const { text } = await drawSpec('a"b\\N <i>&lt;.adl', {
    text: tinyWith(['(MEM ALU)', '(<script>&amp;\\G ALU)']),
  });
  expect(text).not.toMatch(/<script|<i>/);
  expect(text).toContain('>&lt;script&gt;&amp;amp;\\G<');
  expect(text).toContain('>a&quot;b\\N &lt;i&gt;&amp;lt;.adl<');
});

test('gen graph writes the format that the name asks for, and still draws a faulty spec', async () => {
  const cwd = scratch();
  writeFileSync(join(cwd, 'bad.adl'), tinyWith(['(MEM ALU)', '(MEN ALU)']));
  expect(await gen(['graph', TINY, '-o', 'a b/tiny.dot'], { cwd })).toMatchObject({
    exitCode: 0,
    stdout: 'a b/tiny.dot: 8 nodes, 13 edges',
  });
  expect(readFileSync(join(cwd, 'a b/tiny.dot'), 'utf8')).toMatch(/^digraph/);
  expect(await gen(['graph', 'bad.adl', '-o', 'bad.svg'], { cwd })).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining("'MEN'"),
  });
  expect(readFileSync(join(cwd, 'bad.svg'), 'utf8')).toContain('<svg');
  expect((await gen(['graph', TINY, '-o', 'tiny.png'], { cwd })).exitCode).toBe(2);
});
