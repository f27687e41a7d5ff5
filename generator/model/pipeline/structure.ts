import { duplicate, Mistake } from '../../adl/diagnostics.js';
import { asForm, asName, Attributes, exactly, flatten, isKeyword, type Form } from '../../adl/forms.js';
import { LIMITS } from '../../adl/limits.js';
import type { Node } from '../../adl/reader.js';
import type { Span } from '../../adl/source.js';
import { Namespace, type Context } from '../context.js';
import type { Operations } from '../isa/operations.js';
import type { Storage } from '../isa/storage.js';
import type { Action, Operation } from '../isa/types.js';
import { readSizes, SIZE_ATTRIBUTES, type Sizes } from './read-sizes.js';

export const UNIT_KEYWORDS = [
  'FetchUnit',
  'DecodeUnit',
  'IssueUnit',
  'ExecUnit',
  'MemoryUnit',
  'WriteBackUnit',
] as const;
export type UnitKind = (typeof UNIT_KEYWORDS)[number];

export interface DeclaredUnit extends Sizes {
  readonly name: string;
  readonly kind: UnitKind;
  readonly span: Span;
  readonly defaultCycles: number;
  readonly cycles: ReadonlyMap<string, number>;
  /** The entries of its `timing` other than `all`. */
  readonly timings: readonly { readonly opcodes: ReadonlySet<string>; readonly span: Span }[];
  /** The opcodes that it takes, where the spec lists them. */
  readonly opcodes?: { readonly names: ReadonlySet<string>; readonly span: Span };
  /** Opcodes whose result is finished here although another ExecUnit follows. */
  readonly finishes: ReadonlySet<string>;
  /** Its `(stall …)` and `(exceptions …)`, which are read once all units are known. */
  readonly stall?: Form;
  readonly exceptions?: Form;
}

export interface Unit extends DeclaredUnit {
  /** Its place in the list of units, from 0; it grows along every path. It is -1 if no operation passes the unit. */
  readonly position: number;
}

export function opcodeOf(action: Action): string {
  return (action as Partial<Operation>).opcode ?? '';
}

export function cyclesIn(unit: Unit, action: Action): number {
  return unit.cycles.get(opcodeOf(action)) ?? unit.defaultCycles;
}

/** The opcodes that a list of operations, classes and groups stands for. */
export function readOpcodes(nodes: readonly Node[], operations: Operations, context: Context): Set<string> {
  const { diagnostics } = context;
  return diagnostics.strictly(() => operations.opcodesInAll(flatten(nodes)));
}

function readCycles(entry: Form, context: Context): number {
  const { head, args, span } = entry;
  if (args.length > 0) return context.number(exactly(entry, 'cycles')[0], 'a timing', 1, LIMITS.cycles);
  throw new Mistake('missing', span, `(${head.text} …) needs a number of cycles`, {
    hint: `write (${head.text} 1), or as many as it takes`,
    check: 'finiteness',
  });
}

export function readTiming(form: Form | undefined, kind: UnitKind, operations: Operations, context: Context) {
  const cycles = new Map<string, number>();
  const timings: DeclaredUnit['timings'][number][] = [];
  let defaultCycles = form ? undefined : 1;
  const { diagnostics } = context;
  const before = diagnostics.failures;
  const given = new Map<string, Span>();
  diagnostics.each(form?.args ?? [], (node) => {
    const entry = asForm(node, 'a timing such as (all 1)');
    const count = diagnostics.attempt(() => readCycles(entry, context)) ?? 1;
    const opcodes = operations.opcodesIn(entry.head);
    const earlier = given.get(entry.head.text);
    if (earlier) throw duplicate(`the timing of ${entry.head.text}`, entry.head.span, earlier);
    given.set(entry.head.text, entry.head.span);
    if (isKeyword(entry.head, 'all')) {
      defaultCycles = count;
    } else if (kind === 'FetchUnit') {
      throw new Mistake(
        'bad-value',
        entry.head.span,
        'a FetchUnit has one timing for all: it has not decoded the operation',
      );
    } else {
      for (const opcode of opcodes) cycles.set(opcode, count);
      timings.push({ opcodes, span: entry.head.span });
    }
  });
  return { cycles, timings, defaultCycles, isSound: diagnostics.failures === before };
}

function readUnit(form: Form, operations: Operations, context: Context): DeclaredUnit {
  const { diagnostics } = context;
  const { text: name, span } = asName(form.args[0]);
  const kind = UNIT_KEYWORDS.find((keyword) => keyword.toLowerCase() === form.keyword)!;
  const single = [
    ...SIZE_ATTRIBUTES[kind],
    'timing',
    'opcodes',
    'stall',
    'exceptions',
    ...(kind === 'ExecUnit' ? ['finishes'] : []),
  ];
  const unbuilt = ['latches', 'ports'];
  const attributes = new Attributes(form, form.args.slice(1), { single, unbuilt }, diagnostics);
  const listed = (keyword: string): Set<string> | undefined => {
    const list = attributes.get(keyword);
    return list && diagnostics.attempt(() => readOpcodes(list.args, operations, context));
  };

  const sizes = readSizes(kind, attributes, context);
  const names = listed('opcodes');
  const timing = attributes.get('timing');
  const { cycles, timings, defaultCycles, isSound } = readTiming(timing, kind, operations, context);
  const untimed = operations.all.find(({ opcode }) => !cycles.has(opcode) && (names?.has(opcode) ?? true));
  const knowsOpcodes = !attributes.isIncomplete && (names !== undefined || !attributes.get('opcodes'));
  if (timing && isSound && knowsOpcodes && defaultCycles === undefined && untimed) {
    diagnostics.error('missing', timing.head.span, `${name} has no timing for ${untimed.opcode}`, {
      hint: 'add (all 1) for the operations that are not listed',
      check: 'finiteness',
    });
  }
  return {
    name,
    kind,
    span,
    ...sizes,
    cycles,
    timings,
    defaultCycles: defaultCycles ?? 1,
    opcodes: names && { names, span: attributes.get('opcodes')!.head.span },
    finishes: listed('finishes') ?? new Set(),
    stall: attributes.get('stall'),
    exceptions: attributes.get('exceptions'),
  };
}

export function readUnits(
  context: Context,
  storage: Storage,
  operations: Operations,
): Namespace<DeclaredUnit> {
  const units = new Namespace<DeclaredUnit>('unit', context);
  const keywords = UNIT_KEYWORDS.map((keyword) => keyword.toLowerCase());
  context.limitForms(keywords, LIMITS.units, 'units');
  context.eachForm(keywords, (form) => {
    const name = context.declaredName(form);
    units.declare(name, () => {
      if (name.text === storage.control?.name.text)
        throw duplicate(`the name '${name.text}'`, name.span, storage.control.name.span);
      if (storage.stores.has(name.text)) {
        throw new Mistake('duplicate', name.span, `'${name.text}' already names storage`);
      }
      return readUnit(form, operations, context);
    });
  });
  return units;
}
