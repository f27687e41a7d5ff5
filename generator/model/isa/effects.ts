import { Mistake, unsupported } from '../../adl/diagnostics.js';
import { LIMITS } from '../../adl/limits.js';
import type { Span } from '../../adl/source.js';
import {
  all,
  any,
  constant,
  equal,
  FALSE,
  isConstant,
  mux,
  not,
  ref,
  substitution,
  TRUE,
} from '../expr/build.js';
import { refsOf, type Expr } from '../expr/expr.js';
import { isMisaligned, isOutside, misusesDevice, rangeOf, secondAccess } from './accesses.js';
import { withEarlyWrites } from './early-registers.js';
import { guardedWrites, isSameRegister } from './guarded-writes.js';
import type { Tlb } from './tlb.js';
import type {
  Behaviour,
  ControlRegister,
  ControlWrite,
  Handler,
  HostCall,
  Immediate,
  InstructionSet,
  Leaves,
  MemoryAccess,
  MemoryCommand,
  NamedValue,
  Raise,
  RegisterAccess,
  Source,
  Write,
} from './types.js';

/** Every expression that a behaviour evaluates. */
export function expressionsOf(behaviour: Omit<Behaviour, 'sources' | 'immediates'>): Expr[] {
  const { raises, accesses, command, calls, writes, sets, jump, annuls } = behaviour;
  return [
    ...raises.flatMap(({ when, value }) => [when, value]),
    ...accesses.flatMap(({ when, address, stored, length }) => [when, address, stored, length]),
    ...(command ? commandExpressions(command) : []),
    ...calls.flatMap(({ when, args }) => [when, ...args]),
    ...writes.flatMap(({ when, value }) => [when, value]),
    ...sets.flatMap(({ when, value }) => [when, value]),
    jump?.when,
    jump?.target,
    annuls,
  ].filter((expr) => expr !== undefined);
}

export function commandExpressions({ when, address, vector }: MemoryCommand): Expr[] {
  return [when, address, ...(vector ? [vector.length, ...vector.sources, ...vector.scalars] : [])];
}

export function handlerExpressions({ sets, sources, writes, jump }: Handler): Expr[] {
  return [
    ...sources.map(({ index }) => index),
    ...[jump.when, jump.target],
    ...sets.flatMap(({ when, value }) => [when, value]),
    ...writes.flatMap(({ index, value }) => [index, value]),
  ];
}

/** Whether an operation may have younger ones fetched again. */
export function restarts({ refetches, sets }: Pick<Behaviour, 'refetches' | 'sets'>): boolean {
  return refetches || sets.some(({ isEarly }) => !isEarly);
}

/** The register that is meant, which for a view is one of another file. */
export function located<T extends RegisterAccess>(access: T): T {
  const { view } = access.file;
  if (!view) return access;
  return {
    ...access,
    file: view.file,
    index: substitution(new Map([[view.number, access.index]]))(view.index),
  };
}

/** The leaves that change with time: inputs and counters. */
export function timedLeaves({ leaves, control }: InstructionSet): Expr[] {
  return [
    leaves.inputs,
    ...(control?.counters ?? []).flatMap(({ parts }) => parts.map(({ value }) => value)),
  ];
}

export function readsTime(behaviour: Behaviour, isa: InstructionSet): boolean {
  const timed = timedLeaves(isa);
  return isa.control !== undefined && refsOf(expressionsOf(behaviour)).some((leaf) => timed.includes(leaf));
}

export function needsLoadedData(expr: Expr, { loaded, loadedFirst }: Leaves): boolean {
  return refsOf([expr]).some((leaf) => leaf === loaded || leaf === loadedFirst);
}

/** What the statements so far have done, on one way through their conditions. */
interface Branch {
  readonly writes: readonly Write[];
  readonly jump?: Behaviour['jump'];
  readonly hasCalled: boolean;
  readonly hasEnded: boolean;
}

/** Collects what a behaviour's statements do, as guarded effects. */
export class Effects {
  readonly names: NamedValue[] = [];
  refetches = false;
  fences = false;
  /** Whether a conditional write keeps its condition, and so does not read the register. */
  keepsConditions = false;
  /** What translates the addresses of loads and stores. */
  tlb?: Tlb;
  /** Turns a condition on register indices into one that a behaviour can test. */
  fromDecoder = (condition: Expr): Expr => condition;
  private readonly sources: Source[];
  private readonly sets = new Map<ControlRegister, ControlWrite>();
  private readonly raises: Raise[] = [];
  private readonly calls: HostCall[] = [];
  private access?: MemoryAccess;
  private command?: MemoryCommand;
  private branch: Branch = { writes: [], hasCalled: false, hasEnded: false };
  /** What the earlier instructions of a mapping wrote. */
  private settled: readonly Write[] = [];
  private path = TRUE;
  private exited = FALSE;
  private annuls = FALSE;

  constructor(
    private readonly leaves: Leaves,
    private readonly span: Span,
    alreadyRead: readonly Source[] = [],
  ) {
    this.sources = [...alreadyRead];
  }

  /** Conditions pile up across statements, beyond the depth of any one term. */
  private shallow(expr: Expr): Expr {
    if (expr.depth <= LIMITS.expressionDepth) return expr;
    throw new Mistake(
      'limit',
      this.span,
      `this behaviour is more than ${LIMITS.expressionDepth} operators deep`,
    );
  }

  private checkCount(uses: readonly RegisterAccess[]): void {
    if (uses.length <= LIMITS.registerUses) return;
    throw new Mistake(
      'limit',
      this.span,
      `this behaviour reads or writes more than ${LIMITS.registerUses} registers`,
    );
  }

  get reached(): Expr {
    return this.branch.hasEnded ? FALSE : all(this.path, not(this.exited));
  }

  /** Runs `work` as code that is reached only if `condition` holds. */
  under<T>(condition: Expr, work: () => T): T {
    const outer = this.path;
    this.path = this.shallow(all(outer, condition));
    try {
      return work();
    } finally {
      this.path = outer;
    }
  }

  either(condition: Expr, then: () => void, otherwise: () => void): void {
    const before = this.branch;
    this.under(condition, then);
    const taken = this.branch;
    this.branch = before;
    this.under(not(condition), otherwise);
    this.branch = this.merge(condition, taken, this.branch);
    const { writes, jump } = this.branch;
    for (const { when = TRUE, value } of writes) [when, value].forEach((expr) => this.shallow(expr));
    if (jump) [jump.when, jump.target].forEach((expr) => this.shallow(expr));
  }

  read(access: RegisterAccess): Expr {
    const { file, index, label } = located(access);
    if (isConstant(index) && Number(index.value) === file.zero) return constant(0, file.width);
    let source = this.sources.find((known) => known.file === file && known.index === index);
    if (!source) {
      const isTaken = this.sources.some(({ value }) => value.name === label);
      const value = ref('$source', isTaken ? `${label}_${this.sources.length}` : label, file.width);
      this.sources.push((source = { file, index, label, value }));
      this.checkCount(this.sources);
    }
    const isZero = file.zero === undefined ? FALSE : equal(index, file.zero);
    return this.settled
      .filter((write) => write.file === file)
      .reduce(
        (value: Expr, write) =>
          mux(
            all(this.fromDecoder(all(equal(write.index, index), not(isZero))), write.when ?? TRUE),
            write.value,
            value,
          ),
        source.value,
      );
  }

  /** Lets later reads see the writes so far. Returns false if something has happened that only the end can do. */
  endStep(): boolean {
    const { writes, jump, hasCalled } = this.branch;
    this.settled = writes;
    return !jump && !hasCalled && this.sets.size === 0 && this.annuls === FALSE;
  }

  write(named: Write): void {
    const write = located(named);
    const others = this.branch.writes.filter((earlier) => !isSameRegister(earlier, write));
    this.branch = { ...this.branch, writes: [...others, write] };
    this.checkCount(this.branch.writes);
  }

  set(register: ControlRegister, value: Expr): void {
    const [{ reached }, earlier] = [this, this.sets.get(register)];
    if (reached === FALSE) return;
    const when = this.shallow(any(earlier?.when ?? FALSE, reached));
    this.sets.set(register, {
      register,
      when,
      value: this.shallow(mux(reached, value, earlier?.value ?? value)),
    });
  }

  jump(target: Expr): void {
    this.branch = { ...this.branch, jump: { when: TRUE, target } };
  }

  annul(): void {
    this.annuls = this.shallow(any(this.annuls, this.reached));
  }

  raiseIf(condition: Expr, exception: string, value?: Expr): void {
    const when = all(this.reached, condition);
    if (when !== FALSE) this.raises.push({ exception, when, value });
  }

  raise(exception: string, value?: Expr): void {
    this.raiseIf(TRUE, exception, value);
    this.branch = { ...this.branch, hasEnded: true };
  }

  call({ service, args }: Omit<HostCall, 'when'>, span: Span): void {
    const when = this.reached;
    if (when === FALSE) return;
    if (this.branch.hasCalled) throw unsupported('a second host service in one operation', span);
    this.calls.push({ service, when, args });
    this.refetches ||= service === 'write';
    if (service === 'exit') this.exited = this.shallow(any(this.exited, this.path));
    this.branch = { ...this.branch, hasCalled: true, hasEnded: service === 'exit' };
  }

  /** With `last`, it is a store to a range. */
  accessMemory(access: Omit<MemoryAccess, 'when'>, span: Span, last?: Expr): void {
    const { memory, address: virtual, bytes, stored } = access;
    const [when, earlier] = [this.reached, this.access];
    if (when === FALSE) return;
    const { address, misses } = this.tlb?.translate(virtual) ?? { address: virtual, misses: FALSE };
    const range = last && rangeOf(virtual, last, bytes);
    const isAsLong = earlier?.bytes === bytes && earlier.length === range?.length;
    const repeats = isAsLong && earlier.address === address && !earlier.stored === !stored;
    if (this.command || (earlier && !repeats)) throw secondAccess(span);
    // A load whose condition needs the loaded value has happened already.
    if (needsLoadedData(when, this.leaves)) return;
    this.access = {
      ...access,
      address,
      length: range?.length,
      when: this.shallow(any(earlier?.when ?? FALSE, when)),
      stored: stored && mux(when, stored, earlier?.stored ?? stored),
    };
    if (earlier && this.access.when === earlier.when) return;
    const kind = stored ? 'store' : 'load';
    const isBroken =
      memory.misaligned === 'trap'
        ? isMisaligned(virtual, bytes)
        : (this.tlb?.crossesPage(virtual, bytes) ?? FALSE);
    this.raiseIf(range?.isBroken ?? isBroken, `${kind}_misaligned`, virtual);
    if (this.tlb) this.raiseIf(misses, this.tlb.raises[stored ? 1 : 0], virtual);
    this.raiseIf(isOutside(memory, address, range ? 1 : bytes), `${kind}_fault`, virtual);
    this.raiseIf(misusesDevice(this.access), `${kind}_fault`, virtual);
  }

  /** An operation on a cache never faults: without a translation it does nothing. */
  commandMemory(command: Omit<MemoryCommand, 'when'>, span: Span): void {
    if (this.reached === FALSE) return;
    if (this.access ?? this.command) throw secondAccess(span);
    const { address, misses } = (command.vector ? undefined : this.tlb?.translate(command.address)) ?? {
      ...command,
      misses: FALSE,
    };
    this.command = { ...command, address, when: all(this.reached, not(misses)) };
  }

  /** Without immediates, these are the effects of a handler, which no decoder sees. */
  finish(given: readonly Immediate[] | undefined, span: Span): Behaviour {
    const writes = [...this.sets.values()];
    const { sets, immediates } = given ? withEarlyWrites(writes, given) : { sets: writes, immediates: [] };
    const { raises, calls, refetches, fences, names, access, command, branch } = this;
    const annuls = branch.hasEnded || this.annuls === FALSE ? undefined : this.annuls;
    const jump = branch.hasEnded || branch.jump?.when === FALSE ? undefined : branch.jump;
    const effects = {
      annuls,
      raises,
      calls,
      refetches,
      ...(fences && { fences }),
      ...(command && { command }),
      names,
      accesses: access ? [access] : [],
      writes: branch.hasEnded ? [] : branch.writes,
      sets: branch.hasEnded ? [] : sets,
      jump: jump ?? (annuls && { when: FALSE, target: this.leaves.pc }),
    };
    const beforeTheHost = expressionsOf({ ...effects, writes: [], jump: undefined });
    if (refsOf(beforeTheHost).includes(this.leaves.hostResult)) {
      throw new Mistake('bad-value', span, "a host service's result can go only to registers and the PC");
    }
    if ((access?.stored ?? command?.vector) && calls.some(({ service }) => service === 'write')) {
      throw unsupported('a store and a host write in one operation', span);
    }
    const used = refsOf(expressionsOf(effects));
    if (used.some(({ scope }) => scope === '$element'))
      throw new Mistake('bad-value', span, 'the elements of a vector can go only to a memory operand');
    return {
      ...effects,
      sources: this.sources.filter(({ value }) => used.includes(value)),
      immediates: immediates.filter(({ value }) => used.includes(value)),
    };
  }

  /** A register that only one side writes keeps its value on the other, and so becomes a source. */
  private chosenWrites(condition: Expr, a: Branch, b: Branch): Write[] {
    const firstChange = a.writes.findIndex((write, position) => write !== b.writes[position]);
    const kept = firstChange < 0 ? a.writes : a.writes.slice(0, firstChange);
    const written = [...a.writes.slice(kept.length), ...b.writes.slice(kept.length)].filter(
      (write, position, list) => list.findIndex((other) => isSameRegister(other, write)) === position,
    );
    // Two indices may name one register. If the other is written later, that write has the last word anyway.
    const valueAfter = ({ writes }: Branch, register: Write, later: readonly Write[]): Expr =>
      writes
        .filter((write) => write.file === register.file && !later.some((one) => isSameRegister(one, write)))
        .reduce(
          (value, write) => mux(this.fromDecoder(equal(write.index, register.index)), write.value, value),
          this.read(register),
        );
    const changed = written.map((write, position) => {
      const [then, otherwise] = [a, b].map((branch) =>
        valueAfter(branch, write, written.slice(position + 1)),
      );
      return { ...write, value: mux(condition, then, otherwise) };
    });
    return [...kept, ...changed];
  }

  private merge(condition: Expr, a: Branch, b: Branch): Branch {
    if (condition === TRUE || (b.hasEnded && condition !== FALSE)) return a;
    if (condition === FALSE || a.hasEnded) return b;
    const anyJump = a.jump ?? b.jump;
    return {
      writes: this.keepsConditions
        ? guardedWrites(condition, a.writes, b.writes)
        : this.chosenWrites(condition, a, b),
      jump: anyJump && {
        when: mux(condition, a.jump?.when ?? FALSE, b.jump?.when ?? FALSE),
        target: mux(condition, anyJump.target, (b.jump ?? anyJump).target),
      },
      hasCalled: a.hasCalled || b.hasCalled,
      hasEnded: false,
    };
  }
}
