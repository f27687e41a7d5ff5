import { isConstant } from '../../model/expr/build.js';
import { ones, type Expr, type Ref } from '../../model/expr/expr.js';
import { functionName, type Instance } from '../instances.js';
import { snakeCase, type Scope } from '../names.js';
import { Printer, range, type Signals } from './expression.js';

const NOUNS: Partial<Record<string, string>> = {
  add: 'plus',
  sub: 'minus',
  mul: 'times',
  shl: 'left',
  lshr: 'right',
  ashr: 'right',
  udiv: 'over',
  sdiv: 'over',
  urem: 'mod',
  srem: 'mod',
  ult: 'below',
  slt: 'less_than',
  eq: 'is',
};

/** A net's name as a part of other names. */
export function stemOf({ name }: Ref): string {
  return name.replace(/_now$/, '').replace(/_value$/, '');
}

/** A name that says what a small expression computes: `rs1_plus_imm`. */
function describe(expr: Expr): string | undefined {
  if (isConstant(expr)) return expr.value < 4096n ? `${expr.value}` : 'constant';
  if (expr.kind === 'ref') return stemOf(expr);
  if (expr.depth > 6) return undefined;
  if (expr.kind === 'extend' || expr.kind === 'slice') return describe(expr.args[0]);
  if (expr.kind !== 'binary' && expr.kind !== 'compare') return undefined;
  const [a, b] = expr.args.map(describe);
  const name = a && b && `${a}_${NOUNS[expr.operator] ?? expr.operator}_${b}`;
  return name && name.length <= 32 ? name : undefined;
}

/** The identifiers of one module, and which of their bits are read. */
export class ModuleSignals implements Signals {
  readonly printer = new Printer(this);
  /** What an expression that describes badly is named after: the operation being printed. */
  hint = 'shared';
  private readonly wires: { range: string; name: string; value: string }[] = [];
  private readonly names = new Map<Expr, string>();
  private readonly shared = new Set<Expr>();
  private readonly unread = new Map<string, { width: number; bits: bigint }>();

  constructor(
    private readonly scope: Scope,
    private readonly nameOf: (net: Ref) => string,
    private readonly functions: readonly Instance[] = [],
  ) {}

  /** Has a value computed once, on a wire. */
  share(expr: Expr): void {
    this.shared.add(expr);
  }

  /** Notes a signal that lint expects to be read whole. */
  expectRead(name: string, width: number): void {
    this.unread.set(name, { width, bits: ones(width) });
  }

  hasName(expr: Expr): boolean {
    return expr.kind === 'ref' || this.shared.has(expr) || this.names.has(expr);
  }

  bitsOf(expr: Expr, low: number, width: number): string {
    const name = expr.kind === 'ref' ? this.nameOf(expr) : (this.names.get(expr) ?? this.addWire(expr));
    const unread = this.unread.get(name);
    if (unread) unread.bits &= ~(ones(width) << BigInt(low));
    return select(name, expr.width, low, width);
  }

  /** The wires made since the last call, which must be declared before what was printed since. */
  takeWires(): object[] {
    return this.wires.splice(0);
  }

  unreadBits(): string[] {
    return [...this.unread].flatMap(([name, { width, bits }]) => {
      const digits = bits.toString(2).padStart(width, '0');
      return [...digits.matchAll(/1+/g)].map(({ 0: run, index }) =>
        select(name, width, width - index - run.length, run.length),
      );
    });
  }

  private addWire(expr: Expr): string {
    const value = this.printer.define(expr);
    const name = this.scope.fresh(
      snakeCase(
        functionName(this.functions, expr) ??
          describe(expr) ??
          `${this.hint}_${expr.width === 1 ? 'test' : 'part'}`,
      ),
    );
    this.names.set(expr, name);
    this.expectRead(name, expr.width);
    this.wires.push({ range: range(expr.width), name, value });
    return name;
  }
}

function select(name: string, whole: number, low: number, width: number): string {
  if (width === whole) return name;
  return width === 1 ? `${name}[${low}]` : `${name}[${low + width - 1}:${low}]`;
}
