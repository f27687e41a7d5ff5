import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { studyOf } from '../../generator/cli/study-arguments.js';
import { loadStudy } from '../../generator/index.js';
import { folderWith } from '../cli/helpers.js';
import { TINY } from '../helpers.js';

const STUDY = `# A comment
version: 1
title: Größe
spec: tiny.adl
programs: [a.s, "sub\\\\b c.s"]
set: { order: no }
vary:
  mulTime: 1..3
  size: [0x10, 1_000, 2..8:x2]
  has.L2: yes, no
where: mulTime < 3
max-cycles: 1e6
synth: yes
`;

function saved(content, name = 'study.yaml') {
  return join(folderWith({ [name]: content }), name);
}

describe('a study file', () => {
  it.each([
    ['as it is', STUDY],
    ['with CRLF and a byte-order mark', `\ufeff${STUDY.replaceAll('\n', '\r\n')}`],
    ['in UTF-16', Buffer.from(`\ufeff${STUDY}`, 'utf16le')],
    ['in Latin-1', Buffer.from(STUDY, 'latin1')],
  ])('is read %s', (_, content) => {
    const path = saved(content);
    expect(loadStudy(path)).toEqual({
      version: 1,
      title: 'Größe',
      specs: [TINY],
      programs: [join(path, '../a.s'), join(path, '../sub/b c.s')],
      set: { order: 'no' },
      vary: { mulTime: [1, 2, 3], size: [16, 1000, 2, 4, 8], 'has.L2': ['yes', 'no'] },
      where: ['mulTime < 3'],
      maxCycles: 1_000_000,
      synth: true,
    });
  });

  it('may be JSON, with tabs and nulls', () => {
    const study = {
      specs: [TINY],
      programs: { sum: '/sum.s' },
      vary: { mulTime: [1, 2] },
      budget: 5,
      clock: false,
    };
    expect(loadStudy(saved(JSON.stringify({ ...study, title: null }, null, '\t'), 'study.json'))).toEqual(
      study,
    );
  });

  it.each([
    ['', /:1:1: the study is empty/],
    ['- a', /:1:1: expected names with values/],
    ['spec: a.adl\nvarry: {}', /:2:1: unknown key 'varry'; did you mean 'vary'\?\n {4}varry/],
    ['vary:\n  mulTime: 8..1', /:2:12: the range 8..1 is empty/],
    ['vary:\n  mulTime:', /:2:\d+: a value is missing/],
    ['vary:\n  a: 1\n  a: 2', /:3:3: .*unique/],
    ['budget: many', /:1:9: expected a whole number/],
    ['objectives: [cycle]', /:1:14: .*did you mean 'cycles'/],
    ['where: !fast || big', /:1:8: a value that starts with '!' must stand in quotes/],
    ['programs: [a.s', /:1:\d+: /],
    ['novel: 1\nversion: 2', /:2:10: this adlgen reads studies of version 1/],
  ])('%j gets its place and cause', (text, message) => {
    expect(() => loadStudy(saved(text))).toThrow(message);
  });

  it('gives way to the command line', () => {
    const study = studyOf({
      files: [saved(STUDY), 'other.s'],
      set: ['mulTime=7'],
      vary: ['order=a,b', 'order=c'],
      where: ['cpi < 2'],
      maxCycles: 5,
    });
    expect(study).toMatchObject({ specs: [TINY], programs: ['other.s'], maxCycles: 5, synth: true });
    expect([study.set, Object.keys(study.vary), study.vary.order, study.where]).toEqual([
      { mulTime: '7' },
      ['size', 'has.L2', 'order'],
      ['a', 'b', 'c'],
      ['mulTime < 3', 'cpi < 2'],
    ]);
  });
});
