import { join } from 'node:path';
import { expect } from 'vitest';
import { generateSmv } from '../../generator/index.js';
import { ROOT, TINY, variant } from '../helpers.js';

export const WINDOW = `
(FetchUnit     Fetch   (capacity 2))
(DecodeUnit    Decode  (capacity 2))
(IssueUnit     Queue   (capacity 2) (stations 3))
(ExecUnit      ALU     (opcodes aluOps addi lui branchOps jalr hostOps) (timing (all 1) (mul mulTime)))
(ExecUnit      Address (opcodes memOps))
(MemoryUnit    MEM     (queue 2))
(WriteBackUnit Retire  (capacity 2) (queue 4))
(pipeline Fetch Decode Queue (parallel ALU (pipeline Address MEM)) Retire)
(dtpaths (pc Fetch) (Fetch M) (reg Queue) (ALU pc) (MEM M) (Retire reg))
(bypass (ALU ALU) (MEM ALU) (ALU Address))
`;

const PIPELINE = /^# Units[^]*^# Instruction set/m;

/** Tiny out of order, with some edits. */
export function windowed(...edits) {
  return variant(TINY, [[PIPELINE, WINDOW], ...edits]);
}

/** Small machines of each wide kind. */
export const SMALL = {
  dual: () => variant(TINY, [[/\(capacity 1\)/g, '(capacity 2)']]),
  slots: () =>
    variant(TINY, [
      [/\(capacity 1\)/g, '(capacity 2)'],
      ['(reset 0)', '(reset 0) (delay 2)'],
    ]),
  window: () => windowed(),
  anyOrder: () => windowed(['(queue 4)', '(queue 2)'], ['(pipeline F', '(completion any) $&']),
  bundles: () =>
    variant(join(ROOT, 'test/specs/bundles.adl'), [
      ['(longest 4)', '(longest 2)'],
      [/\(capacity 4\)/g, '(capacity 2)'],
    ]),
};

const models = new Map();

export function modelOf(kind) {
  if (!models.has(kind)) models.set(kind, [...generateSmv(SMALL[kind]()).values()][0]);
  return models.get(kind);
}

/** Gives a definition, or a next value, of one instance another value. `$&` there is the old one. */
export function mutated(text, instance, name, value) {
  const start = text.search(new RegExp(`^MODULE ${instance}_(logic|storage)\\b`, 'm'));
  const at = text.indexOf(`\n  ${name} := `, start) + `\n  ${name} := `.length;
  const end = text.indexOf('\nMODULE', start);
  expect(start > 0 && at > start && at < end, `${instance} should have ${name}`).toBe(true);
  const rest = text.slice(at).replace(text.startsWith('case', at) ? /^case[^]*?esac/ : /^[^;]*/, value);
  return text.slice(0, at) + rest;
}

/** What goes wrong, the machine, the edit, and a property that it must break. */
export const FAULTS = [
  ['a group holds a result and its use', 'dual', ['decode_1', 'clashes', 'FALSE'], 'no_stale_operand'],
  ['a product is forwarded too soon', 'dual', ['alu_0', 'dst_finished', 'TRUE'], 'no_stale_operand'],
  ['a jump spares the operation beside it', 'dual', ['alu_1', 'flush', 'FALSE'], 'no_wrong_path_operation'],
  ['a stalled group is overwritten', 'dual', ['alu', 'level_is_free', 'TRUE'], 'no_operation_lost'],
  ['a word is decoded twice', 'dual', ['decode', 'leaving', '($&) & 0ud2_1'], 'no_operation_duplicated'],
  ['the fetch ignores a full buffer', 'dual', ['fetch', 'room', '0ud2_1'], 'no_queue_overflow'],
  ['a host call blocks for ever', 'dual', ['decode', 'next(is_blocked)', 'is_blocked | ($&)'], 'progress'],
  ['a late jump is forgotten', 'slots', ['decode', 'due1', 'jumps_after_1'], 'no_wrong_path_operation'],
  ['a delay slot is discarded', 'slots', ['alu_0', 'has_slots', 'TRUE'], 'no_operation_lost'],
  [
    'an operation does not wait for its source',
    'window',
    ['decode_0', 'lacks_s1', 'FALSE'],
    'no_stale_operand',
  ],
  ['a source is always taken from the file', 'window', ['alu_entry', 'older', '0ud4_0'], 'no_stale_operand'],
  ['a store is made before its turn', 'window', ['mem', 'is_certain', 'TRUE'], 'no_wrong_path_operation'],
  ['a store is always parked', 'window', ['mem', 'is_certain', 'FALSE'], 'progress'],
  ['the stations take any number', 'window', ['decode_1', 'has_room', 'TRUE'], 'no_queue_overflow'],
  [
    'an operation is issued twice',
    'window',
    ['retire', 'next(waiting)', '($&) | live'],
    'no_operation_duplicated',
  ],
  ['the second lane skips an entry', 'window', ['retire_1', 'place', '($&) + 0ud2_1'], 'in_order_retirement'],
  [
    'a write graduates before an older one',
    'anyOrder',
    ['retire_0', 'is_refused', 'FALSE'],
    'safe_graduation',
  ],
];

/** Those that random runs take seconds to find. */
export const DEEP_FAULTS = [
  [
    'a store passes an exception',
    'dual',
    ['mem_port', 'stall_serialize', 'FALSE'],
    'no_wrong_path_operation',
  ],
  [
    'a hidden result reaches the file',
    'bundles',
    ['write_0', 'awaits_followers', 'FALSE'],
    'no_stale_operand',
  ],
  [
    'a write is forwarded though its condition failed',
    'bundles',
    ['x', 'shows_d', '($&) | valid & omits_d'],
    'no_stale_operand',
  ],
];
