import type { Attributes } from '../../adl/forms.js';
import { LIMITS } from '../../adl/limits.js';
import type { Span } from '../../adl/source.js';
import type { Context } from '../context.js';
import type { UnitKind } from './structure.js';

/** How many operations a unit works on, and how many wait in it. What the spec leaves out is absent. */
export interface Sizes {
  readonly capacity: number;
  /** Further operations that wait their turn, in order. */
  readonly buffer: number;
  /** Of the first unit: it never fetches past a multiple of this many instructions. */
  readonly block?: number;
  /** Of an IssueUnit: its reservation stations, and whether only the oldest operation in them may leave. */
  readonly stations?: number;
  readonly issuesInOrder: boolean;
  /** The entries of the load/store queue in the unit with the data port, and of the completion queue in the last. */
  readonly queue?: number;
  /** Of a completion queue: the results that it holds for each register file, and those that it takes in a cycle. */
  readonly renames?: number;
  readonly buses?: number;
  /** Where each is written. */
  readonly spans: ReadonlyMap<string, Span>;
}

export const SIZE_ATTRIBUTES: Record<UnitKind, readonly string[]> = {
  FetchUnit: ['capacity', 'buffer', 'block'],
  DecodeUnit: ['capacity', 'buffer'],
  IssueUnit: ['capacity', 'stations', 'order'],
  ExecUnit: ['capacity', 'queue'],
  MemoryUnit: ['capacity', 'queue'],
  WriteBackUnit: ['capacity', 'queue', 'renames', 'buses'],
};

export function readSizes(kind: UnitKind, attributes: Attributes, context: Context): Sizes {
  const { diagnostics } = context;
  const number = (keyword: string, least: number, most: number): number | undefined =>
    diagnostics.attempt(() => {
      const isRequired = keyword === 'stations' && kind === 'IssueUnit';
      const node = isRequired ? attributes.required(keyword) : attributes.value(keyword);
      return node && context.number(node, keyword, least, most);
    });
  const order = diagnostics.attempt(() => {
    const node = attributes.value('order');
    return node && context.choice(node, 'order', ['any', 'in_order']);
  });
  return {
    capacity: number('capacity', 1, LIMITS.capacity) ?? 1,
    buffer: number('buffer', 0, LIMITS.queueEntries) ?? 0,
    block: number('block', 1, LIMITS.queueEntries),
    stations: number('stations', 1, LIMITS.queueEntries),
    issuesInOrder: order === 'in_order',
    queue: number('queue', 1, LIMITS.queueEntries),
    renames: number('renames', 1, LIMITS.queueEntries),
    buses: number('buses', 1, LIMITS.capacity),
    spans: new Map(
      SIZE_ATTRIBUTES[kind].flatMap((keyword) => {
        const form = attributes.get(keyword);
        return form ? [[keyword, form.span] as const] : [];
      }),
    ),
  };
}
