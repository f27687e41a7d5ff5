import { Wasm } from '../../../../templates/sim/runtime/translation/wasm.js';
import { isConstant, termsOf } from '../../../model/expr/build.js';
import { nodesOf, ones, sharedNodes, type Expr, type Ref } from '../../../model/expr/expr.js';
import type { Nested } from '../wide/gates.js';
import { More, type Code, type Label } from './code.js';

/** The loop has something that only its TypeScript form can do. */
export class NotCompiled extends Error {}

export interface Case {
  readonly when: Expr;
  readonly run: () => void;
}

const PLAIN = {
  add: Wasm.Add,
  sub: Wasm.Subtract,
  mul: Wasm.Multiply,
  and: Wasm.And,
  or: Wasm.Or,
  xor: Wasm.Xor,
};
const DIVISIONS = {
  udiv: Wasm.DivideUnsigned,
  sdiv: Wasm.Divide,
  urem: Wasm.RemainderUnsigned,
  srem: Wasm.Remainder,
};
const SHIFTS = { shl: Wasm.ShiftLeft, lshr: Wasm.ShiftRight, ashr: Wasm.ShiftRightSigned };

const LONG_CONDITION = 12;

const roomFor = (width: number): number => (width > 32 ? 64 : 32);

/** Puts expressions on the stack. The bits above a value's width are 0. */
export class Values {
  /** The locals that hold values which are used several times. */
  private kept: ReadonlyMap<Expr, number> = new Map();

  constructor(
    private readonly code: Code,
    private readonly leaf: (leaf: Ref) => void,
    /** Whether a long condition is left as soon as it is decided. That pays where most lanes are idle. */
    private readonly isLazy = false,
  ) {}

  isKept(expr: Expr): boolean {
    return this.kept.has(expr);
  }

  /** Works out once what `roots` have in common, for the time of `work`. */
  sharing(roots: readonly Expr[], work: () => void): void {
    const outer = this.kept;
    const kept = (this.kept = new Map(outer));
    for (const node of sharedNodes(roots, (expr) => (outer.has(expr) ? [] : expr.args))) {
      if (kept.has(node) || (node.depth <= 2 && node.kind !== 'binary')) continue;
      this.push(node);
      kept.set(node, this.code.local(node.width));
      this.code.op(Wasm.LocalSet, kept.get(node)!);
    }
    work();
    this.kept = outer;
  }

  /** Branches if a condition is as `wanted`, and tests no more of it than it must. */
  branchIf(condition: Expr, wanted: boolean, label: Label): void {
    const { code } = this;
    const isJunction =
      condition.kind === 'binary' && (condition.operator === 'and' || condition.operator === 'or');
    if (isConstant(condition)) {
      if (condition.value > 0n === wanted) code.branch(Wasm.Branch, label);
    } else if (condition.kind === 'not' && !this.isKept(condition)) {
      this.branchIf(condition.args[0], !wanted, label);
    } else if (isJunction && !this.isKept(condition)) {
      const terms = termsOf(condition.operator, condition);
      if ((condition.operator === 'or') === wanted)
        return terms.forEach((term) => this.branchIf(term, wanted, label));
      code.within(Wasm.Block, (decided) => {
        for (const term of terms.slice(0, -1)) this.branchIf(term, !wanted, decided);
        this.branchIf(terms.at(-1)!, wanted, label);
      });
    } else {
      this.push(condition);
      if (!wanted) code.op(Wasm.IsZero);
      code.branch(Wasm.BranchIf, label);
    }
  }

  /** Runs the first case whose condition holds. */
  firstOf(cases: readonly Nested<Case>[]): void {
    const { code } = this;
    const attempt = (one: Nested<Case>, done: Label): void =>
      code.within(Wasm.Block, (next) => {
        this.branchIf(one.when, false, next);
        if ('within' in one) return one.within.forEach((inner) => attempt(inner, done));
        one.run();
        code.branch(Wasm.Branch, done);
      });
    code.within(Wasm.Block, (done) => cases.forEach((one) => attempt(one, done)));
  }

  push(expr: Expr): void {
    const { code } = this;
    const { width, args } = expr;
    const [a, b, c] = args;
    if (this.isKept(expr)) return code.op(Wasm.LocalGet, this.kept.get(expr)!);
    switch (expr.kind) {
      case 'const':
        return code.constant(expr.value, width);
      case 'ref':
        return this.leaf(expr);
      case 'float':
        throw new NotCompiled();
      case 'not':
        this.push(a);
        return width === 1 ? code.op(Wasm.IsZero) : this.withConstant(Wasm.Xor, ones(width), width);
      case 'binary':
        return this.binary(expr);
      case 'compare':
        for (const side of args) this[expr.operator === 'slt' ? 'signed' : 'push'](side);
        return code.typed({ eq: Wasm.Equal, ult: Wasm.Below, slt: Wasm.Less }[expr.operator], a.width);
      case 'slice':
        this.push(a);
        if (expr.low > 0) this.withConstant(Wasm.ShiftRight, expr.low, a.width);
        this.convert(a.width, width);
        return expr.low + width < a.width ? this.reduce(width) : undefined;
      case 'extend':
        this.push(a);
        this.convert(a.width, width);
        if (!expr.signed) return;
        this.copySign(a.width, width);
        return this.reduce(width);
      case 'concat':
        return args.forEach((part, at) => {
          if (at > 0) this.withConstant(Wasm.ShiftLeft, part.width, width);
          this.push(part);
          this.convert(part.width, width);
          if (at > 0) code.typed(Wasm.Or, width);
        });
      case 'mux':
        if (![b, c].every((side) => this.isCheap(side))) {
          this.push(a);
          return code.either(
            () => this.push(b),
            () => this.push(c),
            width,
          );
        }
        for (const operand of [b, c, a]) this.push(operand);
        return code.op(Wasm.Select);
    }
  }

  private isCheap(expr: Expr): boolean {
    const nodes = nodesOf([expr], (node) => (this.isKept(node) ? [] : node.args));
    return nodes.length <= 3 && !nodes.some((node) => node.kind === 'ref' && node.scope === '$load');
  }

  private withConstant(operator: Wasm, value: bigint | number, width: number): void {
    this.code.constant(value, width);
    this.code.typed(operator, width);
  }

  private reduce(width: number): void {
    if (width < roomFor(width)) this.withConstant(Wasm.And, ones(width), width);
  }

  private convert(from: number, to: number): void {
    if (roomFor(from) !== roomFor(to)) this.code.op(to > 32 ? More.ExtendUnsigned : More.Wrap);
  }

  /** Fills the integer that holds `width` bits with the sign of its lowest `bits`. */
  private copySign(bits: number, width: number): void {
    if (bits === roomFor(width)) return;
    for (const shift of [Wasm.ShiftLeft, Wasm.ShiftRightSigned])
      this.withConstant(shift, roomFor(width) - bits, width);
  }

  private signed(expr: Expr): void {
    this.push(expr);
    this.copySign(expr.width, expr.width);
  }

  /** A condition as a value, found by branches. */
  private decide(condition: Expr): void {
    const { code } = this;
    const choose = (done: Label): void => {
      code.within(Wasm.Block, (fails) => {
        this.branchIf(condition, false, fails);
        code.constant(1);
        code.branch(Wasm.Branch, done);
      });
      code.constant(0);
    };
    code.within(Wasm.Block, choose, 1);
  }

  private binary(expr: Expr & { kind: 'binary' }): void {
    const { operator, width, args } = expr;
    const [a, b] = args;
    const isJunction = width === 1 && (operator === 'and' || operator === 'or');
    if (this.isLazy && isJunction && nodesOf(args).length > LONG_CONDITION) return this.decide(expr);
    if (operator === 'shl' || operator === 'lshr' || operator === 'ashr') return this.shift(operator, a, b);
    if (operator === 'udiv' || operator === 'sdiv' || operator === 'urem' || operator === 'srem')
      return this.divide(operator, a, b);
    this.push(a);
    this.push(b);
    this.code.typed(PLAIN[operator], width);
    if (['add', 'sub', 'mul'].includes(operator)) this.reduce(width);
  }

  /** WebAssembly keeps only the low bits of an amount. */
  private shift(operator: keyof typeof SHIFTS, value: Expr, amount: Expr): void {
    const { code } = this;
    const { width } = value;
    const room = roomFor(width);
    const staysInRange = (isConstant(amount) ? amount.value : ones(amount.width)) < room;
    const local = code.local(amount.width);
    const orElse = (beyond: number, type: number): void => {
      code.constant(beyond, type);
      code.op(Wasm.LocalGet, local);
      this.withConstant(Wasm.Below, room, amount.width);
      code.op(Wasm.Select);
    };
    this[operator === 'ashr' ? 'signed' : 'push'](value);
    this.push(amount);
    if (!staysInRange) code.op(Wasm.LocalTee, local);
    this.convert(amount.width, width);
    if (!staysInRange && operator === 'ashr') orElse(room - 1, width);
    code.typed(SHIFTS[operator], width);
    if (!staysInRange && operator !== 'ashr') orElse(0, width);
    if (operator !== 'lshr') this.reduce(width);
  }

  /** WebAssembly traps on division by zero, and on a quotient that overflows. */
  private divide(operator: keyof typeof DIVISIONS, ...operands: Expr[]): void {
    const { code } = this;
    const { width } = operands[0];
    const [dividend, divisor] = operands.map((operand) => {
      const local = code.local(width);
      this[operator.startsWith('s') ? 'signed' : 'push'](operand);
      code.op(Wasm.LocalSet, local);
      return () => code.op(Wasm.LocalGet, local);
    });
    const unless = (value: number, special: () => void, usual: () => void) => (): void => {
      divisor();
      this.withConstant(Wasm.Equal, value, width);
      code.either(special, usual, width);
    };
    const apply = (first: () => void, second: () => void, opcode: Wasm) => (): void => {
      first();
      second();
      code.typed(opcode, width);
    };
    const plain = apply(dividend, divisor, DIVISIONS[operator]);
    const negated = apply(() => code.constant(0, width), dividend, Wasm.Subtract);
    const byZero = operator.endsWith('div') ? () => code.constant(-1, width) : dividend;
    unless(0, byZero, operator === 'sdiv' ? unless(-1, negated, plain) : plain)();
    this.reduce(width);
  }
}
