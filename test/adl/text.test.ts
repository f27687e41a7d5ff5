import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { checkSpec, describeMachine, formatDiagnostic, programTarget } from '../../generator/index.js';
import { scratch } from '../helpers.js';
import { accepted, check, expectRefused, RV32IM_TEXT, TINY_TEXT, tinyWith } from './helpers.js';

const meaningOf = (machine) => [describeMachine(machine), programTarget(machine).syntax];

function checkFiles(files) {
  const folder = scratch();
  mkdirSync(join(folder, 'isa'));
  for (const [name, contents] of Object.entries(files)) writeFileSync(join(folder, name), contents);
  return checkSpec(join(folder, 'cpu.adl'));
}

describe('a spec means the same', () => {
  const utf16 = (text) => Buffer.from(text, 'utf16le');
  it.each([
    ['with a byte-order mark', (text) => `\ufeff${text}`],
    ['as UTF-16', (text) => utf16(`\ufeff${text}`)],
    ['as big-endian UTF-16 without a mark', (text) => utf16(text).swap16()],
    ['with CRLF', (text) => text.replaceAll('\n', '\r\n')],
    ['with CR', (text) => text.replaceAll('\n', '\r')],
    ['with tabs', (text) => text.replaceAll(' ', '\t')],
    ['with non-breaking spaces', (text) => text.replaceAll(' ', '\u00a0')],
    ['with Latin-1 in comments', (text) => Buffer.from(text.replaceAll('# ', '# Größe à 5 µm '), 'latin1')],
  ])('%s', (_, save) => {
    expect(meaningOf(checkFiles({ 'cpu.adl': save(RV32IM_TEXT) }).machine)).toEqual(
      meaningOf(accepted(RV32IM_TEXT)),
    );
  });

  it('with keywords in any case', () => {
    const keywords =
      /\b(architecture|wordsize|endian|little|param|RegisterFile|size|zero|SRAM|\w+Unit|timing|all|opcodes?|opclass|opgroup|operands|format|behavior|syntax|pipeline|dtpaths|bypass|u?int16|relative|if|signed|exit)\b/g;
    const shouted = accepted(TINY_TEXT.replace(keywords, (word) => word.toUpperCase()));
    const lowered = (machine) => describeMachine(machine).toLowerCase();
    expect(lowered(shouted)).toBe(lowered(accepted(TINY_TEXT)));
  });

  it('with and without commas', () => {
    const text = tinyWith(
      ['load, store', 'load store'],
      ['Fetch Decode ALU', 'Fetch, Decode,ALU,'],
      ['(dst reg) (s1', '(dst, reg), (s1'],
    );
    expect(meaningOf(accepted(text))).toEqual(meaningOf(accepted(TINY_TEXT)));
  });
});

describe('brackets and quotes', () => {
  it('finds the line that lacks a bracket', () => {
    const { diagnostics } = check(tinyWith(['dst = s1 - s2))', 'dst = s1 - s2)']));
    expect(diagnostics).toMatchObject([
      { message: "this '(' is never closed", place: { line: 30, column: 3 } },
    ]);
  });

  it('shows where a bracket too many ended the form', () => {
    const { diagnostics } = check(tinyWith(['dst = s1 - s2))', 'dst = s1 - s2)))']));
    expect(diagnostics).toMatchObject([
      { message: "this ')' closes nothing", related: { place: { line: 30 } } },
    ]);
  });

  it('goes on checking the other forms', () => {
    expectRefused(
      tinyWith(['(zero r0))', '(zero r0)'], ['mul mulTime', 'mul mulTim'], ['({s1})")', '({s1}))']),
      'never closed',
      "did you mean 'mulTime'",
      'string is not closed',
    );
  });

  it.each([
    ['; a comment (of Lisp)', "a comment starts with '#'"],
    ['// a comment :)', "a comment starts with '#'"],
    ['param depth 3', 'param: expected a form'],
    ['(include “isa/rv32im.adl”)', 'plain double quotes'],
  ])('explains %s', (line, message) => expectRefused(`${line}\n${TINY_TEXT}`, message));

  it('says when a file is something else', () => {
    expectRefused('#include <stdio.h>\nint main(void) {\n  return f(1, 2);\n}\n', 'this is not a spec');
    expectRefused('\x7fELF\0\0', 'this is a binary file');
    expectRefused('# to do\n', 'the spec is empty');
  });
});

describe('include', () => {
  it('looks beside the file before the shipped specs', () => {
    const { machine } = checkFiles({ 'cpu.adl': '(include "isa/rv32im.adl")', 'isa/rv32im.adl': TINY_TEXT });
    expect(machine.isa.name).toBe('tiny');
  });

  it('names the files of a cycle', () => {
    const { diagnostics } = checkFiles({ 'cpu.adl': '(include "a.adl")', 'a.adl': '(include "./cpu.adl")' });
    expect(diagnostics).toMatchObject([
      { message: expect.stringMatching(/cycle: .*cpu.adl -> .*a.adl -> .*cpu.adl/) },
    ]);
  });

  it('offers the nearest file, and does not fault the names that it would declare', () => {
    expectRefused('(include "isa/rv23im.adl")\n(pipeline Fetch)', "did you mean 'isa/rv32im.adl'?");
    expect(checkFiles({ 'cpu.adl': '(include "unit.adl")', 'units.adl': '' }).diagnostics).toMatchObject([
      { hint: "did you mean 'units.adl'?" },
    ]);
  });

  it('reports a mistake in the file that has it', () => {
    const { diagnostics } = checkFiles({
      'cpu.adl': '(include "a.adl")',
      'a.adl': tinyWith(['r0)', 'r00)']),
    });
    expect(formatDiagnostic(diagnostics[0])).toMatch(
      /a\.adl:7:57: error: unknown register 'r00'\n +\(RegisterFile.*\n {60}\^{3}\n {2}hint: did you mean 'r0'\?$/,
    );
  });
});
