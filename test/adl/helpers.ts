import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { checkSpec, formatDiagnostic } from '../../generator/index.js';
import { edited, ROOT, RV32IM, TINY } from '../helpers.js';
import { machineOnce } from '../once.js';

export const TINY_TEXT = readFileSync(TINY, 'utf8');

/** RV32IM with its instruction set in place of the include. */
export const RV32IM_TEXT = readFileSync(RV32IM, 'utf8').replace(/\(include .*/, () =>
  readFileSync(join(ROOT, 'specs/isa/rv32im.adl'), 'utf8'),
);

export function check(text, set = {}) {
  return checkSpec('cpu.adl', { text, set });
}

export function tinyWith(...edits) {
  return edited(TINY_TEXT, ...edits);
}

/** Tiny with another behaviour for `addi`, whose operands are dst, s1 and k. */
export function behaving(behaviour, declarations = '') {
  return `${tinyWith(['dst = s1 + k)', () => `${behaviour})`])}\n${declarations}`;
}

export function underlined({ place }) {
  return place.sourceLine.slice(place.column - 1, place.column - 1 + place.length);
}

function finding(diagnostic) {
  return `${underlined(diagnostic)}: ${diagnostic.message}${diagnostic.hint ? `; ${diagnostic.hint}` : ''}`;
}

/** Each diagnostic as `underlined text: message; hint`. */
export function findings(text, set = {}) {
  return check(text, set).diagnostics.map(finding);
}

/** Asserts that the spec is refused with just these diagnostics, each given by a part of its text. */
export function expectRefused(text, ...expected) {
  const { machine, diagnostics } = check(text);
  expect(diagnostics.map(finding)).toEqual(expected.map((part) => expect.stringContaining(part)));
  expect(machine).toBeUndefined();
}

export function accepted(text, set = {}) {
  return machineOnce([text, set], () => {
    const { machine, diagnostics } = check(text, set);
    expect(diagnostics.map(formatDiagnostic)).toEqual([]);
    return machine;
  });
}
