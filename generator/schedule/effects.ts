import { constant, FALSE, isConstant, ref, rewriter, TRUE } from '../model/expr/build.js';
import { evaluator } from '../model/expr/evaluate.js';
import { refsOf, type Expr } from '../model/expr/expr.js';
import { expressionsOf, timedLeaves } from '../model/isa/effects.js';
import { offsetOf } from '../model/isa/lengths.js';
import type {
  Action,
  ControlRegister,
  InstructionSet,
  Operation,
  RegisterAccess,
} from '../model/isa/types.js';

/** In the expressions here, a leaf of this scope is a register as it was before the instruction. */
export const REGISTER = 'scheduled register';

export interface Result {
  readonly register: string;
  /** The first bundle to see it comes so many after its own. */
  readonly latency: number;
  readonly value?: Expr;
}

export interface Access {
  readonly isStore: boolean;
  readonly address?: Expr;
  readonly bytes: number;
}

/** The behaviour or a step of an instruction, with the register of each source and write but the zero register. */
export interface Part {
  readonly action: Action;
  readonly sources: readonly (string | undefined)[];
  readonly writes: readonly (string | undefined)[];
}

/** What one instruction word may do. */
export interface Effects {
  readonly parts: readonly Part[];
  readonly reads: readonly string[];
  readonly results: readonly Result[];
  readonly accesses: readonly Access[];
  readonly sets: readonly ControlRegister[];
  readonly mayRaise: boolean;
  /** Whether it acts on more than registers and memory, so that nothing may pass it. */
  readonly isBarrier: boolean;
  /** Whether it computes with its own address, other than for a direct jump or its link. */
  readonly readsPc: boolean;
  readonly jump?: {
    /** Of a direct jump, as a function of the PC. */
    readonly target?: Expr;
    readonly isCertain: boolean;
    readonly annuls: boolean;
    /** What it writes to registers as a function of the PC. */
    readonly links: readonly Expr[];
  };
}

export function doesNothing({ results, accesses, mayRaise, isBarrier, jump }: Effects): boolean {
  return results.length + accesses.length === 0 && !mayRaise && !isBarrier && !jump;
}

function effectsOfPart(isa: InstructionSet, action: Action, word: number, step: number): Effects {
  const { behaviour } = action;
  const { leaves, control } = isa;
  const known = new Map<Expr, Expr>([
    [leaves.word, constant(word, leaves.word.width)],
    [leaves.step, constant(step, leaves.step.width)],
  ]);
  // Nothing passes a write to a control register, so any one window or bank tells the registers apart.
  const atReset = new Map<Expr, number>(control?.registers.map(({ value, reset }) => [value, reset]));
  const decode = evaluator((leaf) =>
    BigInt(leaf === leaves.word ? word : leaf === leaves.step ? step : atReset.get(leaf)!),
  );
  const nameOf = ({ file, index }: RegisterAccess): string | undefined =>
    Number(decode(index)) === file.zero ? undefined : `${file.name} ${decode(index)}`;
  const part = { action, sources: behaviour.sources.map(nameOf), writes: behaviour.writes.map(nameOf) };
  behaviour.sources.forEach(({ value }, at) => {
    const name = part.sources[at];
    known.set(value, name ? ref(REGISTER, name, value.width) : constant(0, value.width));
  });
  const decoded = new Map<Expr, Expr>(behaviour.immediates.map(({ value, decoded }) => [value, decoded]));
  const bound = rewriter((expr, rewrite) =>
    decoded.has(expr) ? rewrite(decoded.get(expr)!) : known.get(expr),
  );
  const mayHold = ({ when = TRUE }: { readonly when?: Expr }): boolean => bound(when) !== FALSE;

  const writes = behaviour.writes.filter((write, at) => {
    const [name, value] = [part.writes[at], bound(write.value)];
    // A write whose condition the word rules out puts the old value back.
    const isIdle = name && value === ref(REGISTER, name, value.width) && part.writes.indexOf(name) === at;
    return name && mayHold(write) && !isIdle;
  });
  const raises = behaviour.raises.filter(mayHold);
  const accesses = behaviour.accesses.filter(mayHold);
  const calls = behaviour.calls.filter(mayHold);
  const sets = behaviour.sets.filter(mayHold);
  const command = behaviour.command && mayHold(behaviour.command) ? behaviour.command : undefined;
  const annuls = bound(behaviour.annuls ?? FALSE) !== FALSE;
  const jump = behaviour.jump && (annuls || mayHold(behaviour.jump)) ? behaviour.jump : undefined;
  const live = { ...behaviour, writes, raises, accesses, calls, sets, command, jump };
  const leavesOf = (parts: typeof live): Expr[] => refsOf(expressionsOf(parts).map(bound));
  const used = leavesOf(live);
  const isOfPc = (expr: Expr): boolean => refsOf([expr]).every((leaf) => leaf === leaves.pc);
  const target = jump && bound(jump.target);

  return {
    parts: [part],
    reads: refsOf(used).flatMap(({ scope, name }) => (scope === REGISTER ? name : [])),
    results: writes.map((write) => ({
      register: nameOf(write)!,
      latency: write.latency ?? 1,
      value: bound(write.when ?? TRUE) === TRUE ? bound(write.value) : undefined,
    })),
    accesses: accesses.map(({ stored, address, bytes }) => ({
      isStore: stored !== undefined,
      address: bound(address),
      bytes,
    })),
    sets: sets.map(({ register }) => register),
    mayRaise: raises.length > 0,
    isBarrier:
      calls.length + sets.length > 0 ||
      command !== undefined ||
      behaviour.refetches ||
      raises.some(({ when }) => bound(when) === TRUE) ||
      timedLeaves(isa).some((leaf) => used.includes(leaf)),
    readsPc: target
      ? !isOfPc(target) && refsOf([target]).includes(leaves.pc)
      : leavesOf({ ...live, raises: [], sets: [], jump: undefined }).includes(leaves.pc),
    jump: jump && {
      target: isOfPc(target!) ? target : undefined,
      isCertain: bound(jump.when) === TRUE,
      annuls,
      links: writes.map(({ value }) => bound(value)).filter((value) => !isConstant(value) && isOfPc(value)),
    },
  };
}

/** What several do one after another. Values and addresses are then unknown, as each may change the next one's registers. */
export function inSequence(list: readonly Effects[]): Effects {
  if (list.length === 1) return list[0];
  return {
    parts: list.flatMap(({ parts }) => parts),
    reads: list.flatMap(({ reads }) => reads),
    results: list.flatMap(({ results }) => results.map(({ register, latency }) => ({ register, latency }))),
    accesses: list.flatMap(({ accesses }) => accesses.map(({ isStore, bytes }) => ({ isStore, bytes }))),
    sets: list.flatMap(({ sets }) => sets),
    mayRaise: list.some(({ mayRaise }) => mayRaise),
    isBarrier: list.some(({ isBarrier }) => isBarrier),
    readsPc: list.some(({ readsPc }) => readsPc),
    jump: list.findLast(({ jump }) => jump)?.jump,
  };
}

/** Specializes an operation's behaviour and steps to one word. */
export function effectsOf(isa: InstructionSet, operation: Operation, instruction: number): Effects {
  const word = (instruction << offsetOf(operation.encoding.bytes, isa)) >>> 0;
  const decode = evaluator(() => BigInt(word));
  const steps = operation.steps.flatMap(({ action, first, enabled }) =>
    Array.from({ length: enabled.width }, (_, bit) => bit)
      .filter((bit) => (decode(enabled) >> BigInt(bit)) & 1n)
      .map((bit) => effectsOfPart(isa, action, word, first + bit)),
  );
  return inSequence([effectsOfPart(isa, operation, word, 0), ...steps]);
}

/** The address that a function of the PC gives, without its mode. */
export function addressAt({ modes }: InstructionSet, expr: Expr, pc: number): number {
  const address = Number(evaluator(() => BigInt(pc))(expr));
  return address - (address % modes.length);
}
