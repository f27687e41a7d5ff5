import type { Span } from '../../adl/source.js';
import {
  any,
  concat,
  constant,
  extend,
  FALSE,
  mux,
  plus,
  resize,
  slice,
  substitution,
  TRUE,
  type Rewrite,
} from '../expr/build.js';
import { bitsFor, refsOf, type Expr } from '../expr/expr.js';
import { isWithinAny } from '../memory/ranges.js';
import { isMisaligned, isOutside } from './accesses.js';
import { NO_BEHAVIOUR } from './behaviour.js';
import { ILLEGAL_BUNDLE } from './bundles.js';
import { commonest, groupBy } from '../group-by.js';
import { byMode, modeOf, placed } from './lengths.js';
import { actionsOf, stepAfter } from './steps.js';
import { ILLEGAL_INSTRUCTION } from './terms.js';
import type { Action, ControlRegister, InstructionSet, Operation, Raise, RegisterFile } from './types.js';

export type DecodeTree =
  /** Try each in turn; `mask` covers the bits that the way here has not tested. */
  | {
      readonly kind: 'leaves';
      readonly leaves: readonly { readonly operation: Operation; readonly mask: number }[];
    }
  | {
      readonly kind: 'switch';
      readonly low: number;
      readonly width: number;
      readonly cases: readonly { readonly value: number; readonly tree: DecodeTree }[];
    };

/** An output of the decoder, which operations share: a register's index or an immediate. */
export interface Slot {
  readonly name: string;
  readonly width: number;
  /** For each action that uses it: its value as a function of the word, and its place in the behaviour's list. */
  readonly uses: ReadonlyMap<Action, { readonly decoded: Expr; readonly position: number }>;
}

export interface RegisterSlot extends Slot {
  readonly file: RegisterFile;
}

export interface Decoder {
  /** An action's position here is its number in every target. */
  readonly actions: readonly Action[];
  readonly actionBits: number;
  /** Of the first mode, and of each. They test the word as it is fetched. */
  readonly tree: DecodeTree;
  readonly trees: readonly DecodeTree[];
  /** What the decoder sees besides the word, the highest bits first. Each part is the low `width` bits of a leaf. */
  readonly context: readonly { readonly leaf: Expr; readonly width: number }[];
  /** The position of the step that follows, or 0. Absent if no operation has steps. */
  readonly nextStep?: Slot;
  /** Stands in for a word that is no operation. */
  readonly illegal: Action;
  /** Stand in for a word that cannot be fetched; the conditions are on the PC. */
  readonly fetchFaults: readonly { readonly when: Expr; readonly action: Action }[];
  readonly sources: readonly RegisterSlot[];
  readonly destinations: readonly RegisterSlot[];
  readonly immediates: readonly (Slot & { readonly becomes?: ControlRegister })[];
  /** An exception's position here is its number in every target. */
  readonly exceptions: readonly string[];
}

function buildTree(operations: readonly Operation[], untested: number, isa: InstructionSet): DecodeTree {
  const fixedInAll = operations.reduce((mask, { encoding }) => mask & placed(encoding, isa).mask, untested);
  let best: { low: number; width: number; groups: Map<number, Operation[]> } | undefined;
  for (const { 0: run, index: low } of [...(fixedInAll >>> 0).toString(2)]
    .reverse()
    .join('')
    .matchAll(/1{1,16}/g)) {
    const groups = new Map<number, Operation[]>();
    for (const operation of operations) {
      const value = (placed(operation.encoding, isa).match >>> low) & (2 ** run.length - 1);
      groups.set(value, [...(groups.get(value) ?? []), operation]);
    }
    if (groups.size > (best?.groups.size ?? 1)) best = { low, width: run.length, groups };
  }
  if (!best) {
    const leaves = operations.map((operation) => ({
      operation,
      mask: (placed(operation.encoding, isa).mask & untested) >>> 0,
    }));
    return { kind: 'leaves', leaves };
  }
  const { low, width, groups } = best;
  const rest = untested & ~((2 ** width - 1) << low);
  const cases = [...groups]
    .sort(([a], [b]) => a - b)
    .map(([value, group]) => ({ value, tree: buildTree(group, rest, isa) }));
  return { kind: 'switch', low, width, cases };
}

interface Claim {
  readonly label: string;
  readonly decoded: Expr;
  readonly position: number;
}

/**
 * Gives each action's claims distinct slots. Where order is free, a claim goes to the slot that is
 * most often taken from the same bits, which keeps the decoder's multiplexers small.
 */
function allocate(
  actions: readonly Action[],
  claimsOf: (action: Action) => Claim[],
  keepOrder: boolean,
  taken: Set<string>,
): Slot[] {
  const slots: { claims: Map<Action, Claim> }[] = [];
  const wanted = actions.map((action) => ({ action, claims: claimsOf(action) }));
  const namesRegisters = ({ claims }: (typeof wanted)[number]): number =>
    Number(claims.some(({ decoded }) => decoded.kind === 'const'));
  for (const { action, claims } of wanted.sort((a, b) => namesRegisters(a) - namesRegisters(b))) {
    const free = (): typeof slots => slots.filter((slot) => !slot.claims.has(action));
    const homeless = claims.filter((claim) => {
      const having = (part: 'decoded' | 'label') =>
        free().find((slot) => [...slot.claims.values()].some((other) => other[part] === claim[part]));
      const home = having('decoded') ?? having('label');
      return keepOrder || !home?.claims.set(action, claim);
    });
    for (const claim of homeless) {
      if (free().length === 0) slots.push({ claims: new Map() });
      free()[0].claims.set(action, claim);
    }
  }
  return slots.map(({ claims }) => {
    const labels = [...claims.values()].map(({ label }) => label.replaceAll('.', '_'));
    let name = commonest(labels);
    if (taken.has(name.toLowerCase()) && keepOrder) name = `new_${name}`;
    while (taken.has(name.toLowerCase())) name += '2';
    taken.add(name.toLowerCase());
    return { name, width: [...claims.values()][0].decoded.width, uses: claims };
  });
}

/** Whether every action that uses a slot means the same register by it, whatever the word. */
export function isFixed(slot: Slot): boolean {
  const choices = slotChoices(slot);
  return choices.length === 1 && choices[0].decoded.kind === 'const';
}

/** The ways in which a slot is decoded. The commonest is last, and serves every action not listed. */
export function slotChoices({ uses }: Slot): { decoded: Expr; actions: Action[] }[] {
  return groupBy(uses, ([, { decoded }]) => decoded)
    .map((group) => ({ decoded: group[0][1].decoded, actions: group.map(([action]) => action) }))
    .sort((a, b) => a.actions.length - b.actions.length);
}

function faultAction(exception: string, span: Span): Action {
  const behaviour = { ...NO_BEHAVIOUR, raises: [{ exception, when: TRUE }] };
  return { name: exception, text: `throw ${exception}`, span, behaviour };
}

/** Takes an expression over the leaves of the decoder's context to one over a single value that holds them all. */
export function inContext({ context }: Decoder, value: Expr): Rewrite {
  let low = value.width;
  return substitution(
    new Map(
      context.map(({ leaf, width }) => [leaf, extend(slice(value, (low -= width), width), leaf.width)]),
    ),
  );
}

/** That value, from the value of each leaf. */
export function contextOf({ context }: Decoder, valueOf: (leaf: Expr) => Expr): Expr | undefined {
  return context.length > 0
    ? concat(...context.map(({ leaf, width }) => resize(valueOf(leaf), width)))
    : undefined;
}

function nextStepSlot(isa: InstructionSet, actions: readonly Action[]): Slot | undefined {
  const last = Math.max(
    0,
    ...isa.operations.flatMap(({ steps }) => steps.map(({ first, enabled }) => first + enabled.width - 1)),
  );
  if (last === 0) return undefined;
  const width = bitsFor(last + 1);
  const uses = new Map(actions.map((action) => [action, { decoded: constant(0, width), position: 0 }]));
  for (const operation of isa.operations) {
    const { steps } = operation;
    for (const { action, first, enabled } of [{ action: operation, first: 0, enabled: TRUE }, ...steps]) {
      const next = stepAfter(steps, isa.leaves, first, first + enabled.width - 1);
      uses.set(action, { decoded: narrowed(next, width), position: 0 });
    }
  }
  return { name: 'next_step', width, uses };
}

/** A choice among numbers, each cut to `width` bits. */
function narrowed(choice: Expr, width: number): Expr {
  if (choice.kind !== 'mux') return resize(choice, width);
  return mux(choice.args[0], narrowed(choice.args[1], width), narrowed(choice.args[2], width));
}

export function buildDecoder(isa: InstructionSet, span: Span): Decoder {
  const { leaves, modes } = isa;
  const illegal = faultAction(ILLEGAL_INSTRUCTION, span);
  const { address } = isa.fetch;
  const fetchFaults = [
    {
      when: byMode(leaves, modes, ({ alignment }) =>
        modes.length > 1
          ? isMisaligned(slice(leaves.pc, 1, 2), alignment / 2)
          : isMisaligned(address, alignment),
      ),
      action: faultAction('fetch_misaligned', span),
    },
    {
      when: byMode(leaves, modes, ({ longest, alignment }) => {
        const [memory] = isa.memories;
        const ends = alignment < longest ? [address, plus(address, longest - 1)] : [address];
        return any(
          isOutside(memory, address, longest),
          ...ends.map((end) => isWithinAny(memory.unfetchable ?? [], end)),
        );
      }),
      action: faultAction('fetch_fault', span),
    },
  ].filter(({ when }) => when !== FALSE);
  const actions = [illegal, ...fetchFaults.map(({ action }) => action), ...isa.operations.flatMap(actionsOf)];
  const nextStep = nextStepSlot(isa, actions);
  const early = (isa.control?.registers ?? []).filter(({ isEarly }) => isEarly);
  const seen = refsOf(
    actions.flatMap(({ behaviour: { sources, writes, immediates } }) => [
      ...[...sources, ...writes].map(({ index }) => index),
      ...immediates.map(({ decoded }) => decoded),
    ]),
  );
  const trees = modes.map((_, number) =>
    buildTree(
      isa.operations.filter(({ encoding }) => (encoding.mode ?? 0) === number),
      -1,
      isa,
    ),
  );

  const taken = new Set(['op', 'pc', 'word']);
  const registerSlots = (list: 'sources' | 'writes'): RegisterSlot[] =>
    isa.files.flatMap((file) => {
      const claimsOf = ({ behaviour }: Action): Claim[] =>
        behaviour[list].flatMap((use, position) =>
          use.file === file ? [{ label: use.label, decoded: use.index, position }] : [],
        );
      return allocate(actions, claimsOf, list === 'writes', taken).map((slot) => ({ ...slot, file }));
    });
  // An early register's new value has a slot of its own, from which younger operations take it.
  const immediateSlots = (register?: ControlRegister): Decoder['immediates'] => {
    const claimsOf = ({ behaviour }: Action): Claim[] =>
      behaviour.immediates.flatMap(({ value, decoded, becomes }, position) =>
        becomes === register ? [{ label: value.name, decoded, position }] : [],
      );
    return allocate(actions, claimsOf, false, taken).map((slot) => ({
      ...slot,
      ...(register && { becomes: register }),
    }));
  };

  // What a control unit brings comes last, so that adding one leaves the other exceptions' numbers as they are.
  const needsControl = ({ when }: Raise): number =>
    Number(refsOf([when]).some(({ scope }) => scope === '$control'));
  const raises = [
    ...actions.flatMap(({ behaviour }) => behaviour.raises).sort((a, b) => needsControl(a) - needsControl(b)),
    ...(isa.bundles ? [{ exception: ILLEGAL_BUNDLE }] : []),
    ...(isa.control?.requests ?? []),
  ];

  return {
    actions,
    actionBits: bitsFor(actions.length),
    tree: trees[0],
    trees,
    context: [
      ...early
        .filter(({ value }) => seen.includes(value))
        .map(({ value, width }) => ({ leaf: value, width })),
      ...(nextStep ? [{ leaf: leaves.step, width: nextStep.width }] : []),
      ...(modes.length > 1 ? [{ leaf: modeOf(leaves, modes), width: 1 }] : []),
    ],
    nextStep,
    illegal,
    fetchFaults,
    sources: registerSlots('sources'),
    destinations: registerSlots('writes'),
    immediates: [undefined, ...early].flatMap(immediateSlots),
    exceptions: [...new Set(raises.map(({ exception }) => exception))],
  };
}
