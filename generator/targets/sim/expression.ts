import { isConstant, isShift, slice } from '../../model/expr/build.js';
import { nodesOf, ones, sharedNodes, type Expr, type FloatExpr, type Ref } from '../../model/expr/expr.js';
import { camelCase, type Scope } from '../names.js';
import { floatCall } from './float.js';
import { withoutWideValues } from './wide.js';

/** TypeScript for a value, and whether it is a boolean rather than a number. */
export interface Code {
  readonly text: string;
  readonly isBoolean?: boolean;
}

export interface Temporary {
  readonly name: string;
  readonly value: string;
}

/** A value as the result of one of the spec's functions. */
export interface Call {
  readonly args: readonly Expr[];
  /** Its identifier. Asking has the function written. */
  readonly callee: () => string;
}

export interface Callable {
  readonly callOf: (expr: Expr) => Call | undefined;
  /** The spec's name for a function that gives such a value, called or not. */
  readonly nameOf: (expr: Expr) => string | undefined;
  /** What stands before a function's identifier. */
  readonly prefix: string;
}

/** The functions of runtime/arithmetic.ts. */
export const ARITHMETIC = [
  'countBits',
  'highestBit',
  'lowestBit',
  'divide',
  'divideUnsigned',
  'divideWide',
  'multiplyHigh',
  'remainder',
  'remainderUnsigned',
];

export function literal(value: bigint | number): string {
  const signed = Number(value) | 0;
  if (Math.abs(signed) < 256) return signed < 0 ? `(${signed})` : `${signed}`;
  return signed < 0 ? `(0x${(signed >>> 0).toString(16)} | 0)` : `0x${signed.toString(16)}`;
}

const DEEPEST_UNNAMED = 16;

/** The nodes that would be printed twice, and enough others that no statement nests deeply. Operands come first. */
export function needingNames(roots: readonly Expr[], operandsOf = ({ args }: Expr) => args): Expr[] {
  const nodes = nodesOf(roots, operandsOf);
  const amounts = nodes.flatMap((node) =>
    node.kind === 'binary' && isShift(node.operator) && node.args[1].width > 5 ? [node.args[1]] : [],
  );
  // A call that gives a double is printed once for each of its words.
  const doubled = nodes
    .flatMap((node) => (node.kind === 'float' && node.width > 32 ? node.args : []))
    .flatMap((operand) => (operand.width > 32 ? operand.args : [operand]));
  const chosen = new Set([...sharedNodes(roots, operandsOf), ...amounts, ...doubled]);
  const heights = new Map<Expr, number>();
  return nodes.filter((node) => {
    const height = 1 + Math.max(0, ...operandsOf(node).map((arg) => heights.get(arg)!));
    const isNamed = chosen.has(node) || (height > DEEPEST_UNNAMED && node.width <= 32);
    heights.set(node, isNamed ? 0 : height);
    return isNamed;
  });
}

/**
 * Prints expressions as TypeScript. A 32-bit value is a signed integer and a narrower one is
 * non-negative, so none leaves V8's small-integer form. Prettier removes the surplus brackets.
 */
export class Printer {
  constructor(
    private readonly leaf: (leaf: Ref) => Code,
    private readonly named: ReadonlyMap<Expr, Code> = new Map(),
    private readonly functions?: Callable,
  ) {}

  /** Names what `roots` compute more than once, and returns a printer that uses those names. */
  sharing(roots: readonly Expr[], scope: Scope, hints: ReadonlyMap<Expr, string> = new Map()) {
    const named = new Map(this.named);
    const printer = new Printer(this.leaf, named, this.functions);
    const hinted = new Map(
      [...hints].filter(([{ width }]) => width <= 32).map(([expr, name]) => [withoutWideValues(expr), name]),
    );
    const isWorthNaming = (expr: Expr): boolean =>
      expr.width <= 32 && !named.has(expr) && (expr.depth > 2 || expr.kind === 'binary');
    const temporaries = needingNames(roots.map(withoutWideValues), (expr) =>
      this.named.has(expr) ? [] : (this.callOf(expr)?.args ?? expr.args),
    )
      .filter(isWorthNaming)
      .map((expr): Temporary => {
        const { text, isBoolean } = printer.code(expr);
        const name = scope.fresh(
          camelCase(
            hinted.get(expr) ?? this.functions?.nameOf(expr) ?? (expr.width === 1 ? 'holds' : 'shared'),
          ),
        );
        named.set(expr, { text: name, isBoolean });
        return { name, value: text };
      });
    return { printer, temporaries };
  }

  number(expr: Expr): string {
    return this.asNumber(withoutWideValues(expr));
  }

  boolean(expr: Expr): string {
    return this.asBoolean(withoutWideValues(expr));
  }

  /** As a local variable holds it: a boolean if it has one bit. */
  local(expr: Expr): string {
    return expr.width === 1 ? this.boolean(expr) : this.number(expr);
  }

  /** Whether a value is printed as a name or a call, and not as its operator. */
  hasName(expr: Expr): boolean {
    return this.named.has(expr) || this.callOf(expr) !== undefined;
  }

  private callOf(expr: Expr): Call | undefined {
    return this.functions?.callOf(expr);
  }

  private asNumber(expr: Expr): string {
    if (isConstant(expr)) return literal(expr.value);
    const [condition, then, otherwise] = expr.args;
    if (expr.kind === 'mux' && !this.hasName(expr))
      return `(${this.asBoolean(condition)} ? ${this.asNumber(then)} : ${this.asNumber(otherwise)})`;
    const { text, isBoolean } = this.code(expr);
    return isBoolean ? `(${text} ? 1 : 0)` : text;
  }

  private asBoolean(expr: Expr, holds = true): string {
    if (isConstant(expr)) return String(expr.value > 0n === holds);
    if (!this.hasName(expr)) {
      if (expr.kind === 'not') return this.asBoolean(expr.args[0], !holds);
      if (expr.kind === 'compare') return this.comparison(expr, holds);
    }
    const { text, isBoolean } = this.code(expr);
    if (isBoolean && !holds && expr.kind === 'ref' && text.endsWith('!== 0)'))
      return text.replace(/!== 0\)$/, '=== 0)');
    if (isBoolean) return holds ? text : `(!${text})`;
    return `(${text} ${holds ? '!==' : '==='} 0)`;
  }

  private signed(expr: Expr): string {
    if (isConstant(expr)) return literal(BigInt.asIntN(expr.width, expr.value));
    const unused = 32 - expr.width;
    if (unused === 0) return this.asNumber(expr);
    if (expr.kind !== 'slice' || expr.args[0].width > 32 || this.hasName(expr))
      return `((${this.asNumber(expr)} << ${unused}) >> ${unused})`;
    const [whole, above] = [this.asNumber(expr.args[0]), unused - expr.low];
    return `(${above > 0 ? `(${whole} << ${above})` : whole} >> ${unused})`;
  }

  private unsigned(expr: Expr): string {
    if (isConstant(expr) && expr.value >= 256n) return `0x${expr.value.toString(16)}`;
    const isSmall = expr.width < 32 || isConstant(expr) || (expr.kind === 'extend' && !expr.signed);
    return isSmall ? this.asNumber(expr) : `(${this.asNumber(expr)} >>> 0)`;
  }

  private comparison(expr: Expr & { kind: 'compare' }, holds: boolean): string {
    const view = { eq: 'asNumber', ult: 'unsigned', slt: 'signed' } as const;
    const [a, b] = expr.args.map((side) => this[view[expr.operator]](side));
    return `(${a} ${expr.operator === 'eq' ? (holds ? '===' : '!==') : holds ? '<' : '>='} ${b})`;
  }

  private code(expr: Expr): Code {
    const named = this.named.get(expr);
    if (named) return named;
    const call = this.callOf(expr);
    if (call) {
      const args = call.args.map((arg) => this.asNumber(arg));
      return {
        text: `${this.functions!.prefix}${call.callee()}(${args.join(', ')})`,
        isBoolean: expr.width === 1,
      };
    }
    const [a, b, c] = expr.args;
    const condition = (text: string): Code => ({ text, isBoolean: true });
    switch (expr.kind) {
      case 'const':
        return { text: literal(expr.value) };
      case 'ref':
        return this.leaf(expr);
      case 'compare':
        return condition(this.comparison(expr, true));
      case 'not':
        return expr.width === 1
          ? condition(this.asBoolean(a, false))
          : { text: wrap(`~${this.asNumber(a)}`, expr.width, true) };
      case 'binary':
        if (expr.width > 1 || (expr.operator !== 'and' && expr.operator !== 'or'))
          return { text: this.arithmetic(expr) };
        return condition(
          `(${this.asBoolean(a)} ${expr.operator === 'and' ? '&&' : '||'} ${this.asBoolean(b)})`,
        );
      case 'float':
        return { text: this.float(expr) };
      case 'slice': {
        if (a.width > 32) return { text: this.fromWide(expr) };
        const shifted = expr.low > 0 ? `(${this.asNumber(a)} >>> ${expr.low})` : this.asNumber(a);
        return { text: expr.low + expr.width === a.width ? shifted : wrap(shifted, expr.width) };
      }
      case 'extend':
        return { text: expr.signed ? wrap(this.signed(a), expr.width, true) : this.asNumber(a) };
      case 'concat': {
        let below = expr.width;
        const parts = expr.args.flatMap((part) => {
          below -= part.width;
          if (isConstant(part)) return part.value === 0n ? [] : [literal(part.value << BigInt(below))];
          return [below > 0 ? `(${this.asNumber(part)} << ${below})` : this.asNumber(part)];
        });
        return { text: `(${parts.join(' | ')})` };
      }
      case 'mux':
        if (expr.width === 1)
          return condition(`(${this.asBoolean(a)} ? ${this.asBoolean(b)} : ${this.asBoolean(c)})`);
        return { text: `(${this.asBoolean(a)} ? ${this.asNumber(b)} : ${this.asNumber(c)})` };
    }
  }

  private arithmetic(expr: Expr & { kind: 'binary' }): string {
    const { operator, width } = expr;
    const [a, b] = expr.args;
    const infix = (symbol: string): string => `${this.asNumber(a)} ${symbol} ${this.asNumber(b)}`;
    const call = (name: string, view: 'asNumber' | 'signed' = 'asNumber'): string =>
      wrap(`${name}(${this[view](a)}, ${this[view](b)})`, width, true);
    const staysInRange = (isConstant(b) ? b.value : ones(b.width)) < 32n;
    const shifted = (text: string): string =>
      staysInRange ? text : `(${this.unsigned(b)} < 32 ? ${text} : 0)`;
    switch (operator) {
      case 'add':
        return wrap(infix('+'), width);
      case 'sub':
        return wrap(infix('-'), width);
      case 'mul':
        return call('Math.imul');
      case 'udiv':
        return call('divideUnsigned');
      case 'urem':
        return call('remainderUnsigned');
      case 'sdiv':
        return call('divide', 'signed');
      case 'srem':
        return call('remainder', 'signed');
      case 'and':
        return `(${infix('&')})`;
      case 'or':
        return `(${infix('|')})`;
      case 'xor':
        return `(${infix('^')})`;
      case 'shl':
        return shifted(wrap(infix('<<'), width, true));
      case 'lshr':
        return shifted(width < 32 || isConstant(b) ? `(${infix('>>>')})` : wrap(infix('>>>'), width));
      case 'ashr':
        return wrap(
          `${this.signed(a)} >> ${staysInRange ? this.asNumber(b) : `Math.min(${this.unsigned(b)}, 31)`}`,
          width,
          true,
        );
    }
  }

  private float(expr: FloatExpr): string {
    const words = expr.args.flatMap((arg) =>
      arg.width > 32 ? [slice(arg, 32, 32), slice(arg, 0, 32)] : [arg],
    );
    return floatCall(
      expr,
      words.map((word) => this.asNumber(word)),
    );
  }

  /** Bits of a double, or of a wide product or quotient: all that `withoutWideValues` leaves. */
  private fromWide({ args: [wide], low, width }: Expr & { kind: 'slice' }): string {
    const limb = low < 32 ? 0 : 32;
    const operator = wide.kind === 'binary' ? wide.operator : wide.kind;
    const words = (...lows: number[]): string =>
      wide.args.flatMap((side) => lows.map((from) => this.asNumber(slice(side, from, 32)))).join(', ');
    const part = `${operator.endsWith('div') ? 'quotient' : 'remainder'}${limb ? 'High' : 'Low'}`;
    const whole =
      wide.kind === 'float'
        ? `${this.float(wide)}.${limb ? 'high' : 'low'}`
        : operator === 'mul'
          ? `multiplyHigh(${words(0)})`
          : `divideWide(${words(32, 0)}, ${operator.startsWith('s')}).${part}`;
    return wrap(low > limb ? `${whole} >>> ${low - limb}` : whole, width, true);
  }
}

/** Reduces a result to its width. */
function wrap(text: string, width: number, isInt32 = false): string {
  if (width < 32) return `((${text}) & ${literal(ones(width))})`;
  return isInt32 ? `(${text})` : `((${text}) | 0)`;
}
