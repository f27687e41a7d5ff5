import {
  binary,
  equal,
  extend,
  FALSE,
  isConstant,
  mux,
  not,
  slice,
  TRUE,
  type Rewrite,
} from '../../model/expr/build.js';
import { MAX_WIDTH, type Expr } from '../../model/expr/expr.js';
import type { Sharing, Use } from './operators.js';
import type { SharedDispatch } from './shared-dispatch.js';
import { stemOf } from './signals.js';

const BITWISE = ['and', 'or', 'xor'] as const;
/** In the order in which they are given a place: those that need an adder first. */
const OPERATORS = ['add', 'sub', 'ult', 'slt', 'eq', ...BITWISE] as const;
type Operator = (typeof OPERATORS)[number];

/** What an ALU is given, to work out one node. */
interface Setting {
  readonly operator: Operator;
  readonly a: Expr;
  readonly b: Expr;
  /** Whether `b` is inverted, and the sum gets a carry in: which subtracts. */
  readonly inverts: boolean;
}

function isBitwise(operator: Operator): operator is (typeof BITWISE)[number] {
  return BITWISE.some((one) => one === operator);
}

/** Masks and comparisons with constants are cheaper alone. */
export function fitsAlu(node: Expr): boolean {
  if (!('operator' in node) || !OPERATORS.some((operator) => operator === node.operator)) return false;
  const isSum = node.operator === 'add' || node.operator === 'sub';
  return node.args[0].width < MAX_WIDTH && (isSum || !node.args.some(isConstant));
}

function settingOf({ node }: Use): Setting {
  const { operator } = node as { operator: Operator };
  const [a, b] = node.args;
  if (isBitwise(operator) && b.kind === 'not') return { operator, a, b: b.args[0], inverts: true };
  return { operator, a, b, inverts: operator === 'sub' || operator === 'ult' || operator === 'slt' };
}

/** Whether an operation would need two settings of one ALU. */
function clash(one: Use, other: Use): boolean {
  if (!one.actions.some((action) => other.actions.includes(action))) return false;
  const [x, y] = [one, other].map(settingOf);
  const bothBitwise = isBitwise(x.operator) && isBitwise(y.operator);
  return x.a !== y.a || x.b !== y.b || x.inverts !== y.inverts || bothBitwise;
}

/**
 * An input of a multiplexer costs about what an adder does, so a use joins an ALU only if one of its operands is there.
 * The commonest sums go first: where they share an adder, its result needs no choosing either.
 */
export function aluUses(uses: readonly Use[]): Sharing[] {
  const alus: Use[][] = [];
  const rankOf = (use: Use): number => OPERATORS.indexOf(settingOf(use).operator);
  for (const use of uses.toSorted((x, y) => rankOf(x) - rankOf(y) || y.actions.length - x.actions.length)) {
    const own = settingOf(use);
    const present = (alu: Sharing): number =>
      (['a', 'b'] as const).filter((side) => alu.some((other) => settingOf(other)[side] === own[side]))
        .length;
    const free = alus.filter((alu) => !alu.some((other) => clash(use, other)));
    const best = free.find((alu) => present(alu) === 2) ?? free.findLast((alu) => present(alu) === 1);
    if (best) best.push(use);
    else alus.push([use]);
  }
  return alus;
}

/** One adder, comparator and row of gates on two chosen operands. Returns what takes the place of each node. */
export function buildAlu(steps: SharedDispatch, sharing: Sharing, rewrite: Rewrite): [Expr, Expr][] {
  const settings = sharing.map(settingOf);
  const has = (...wanted: Operator[]): boolean => settings.some(({ operator }) => wanted.includes(operator));
  const byAction = (kept: (setting: Setting) => boolean) =>
    new Map(
      sharing.flatMap(({ actions }, at) =>
        kept(settings[at]) ? actions.map((action) => [action, settings[at]] as const) : [],
      ),
    );
  const adds = has('add', 'sub', 'ult', 'slt');
  const [{ a: first }] = settings;
  // A unit's second ALU is named after its first operand.
  const owner = steps.hasAlu && first.kind === 'ref' ? `${stemOf(first)}_` : '';
  steps.hasAlu = true;
  const signal = (name: string, value: Expr): Expr => steps.signal(owner + name, value);
  const [a, chosen, inverts] = steps.choose(
    ['operand_a', 'operand_b', adds ? 'subtracts' : 'inverts_b'].map((name) => owner + name),
    `The operands of ${adds ? 'an adder' : 'bitwise logic'} that operations share.`,
    byAction(() => true),
    (setting) => [rewrite(setting.a), rewrite(setting.b), setting.inverts ? TRUE : FALSE],
  );
  const b = inverts === FALSE ? chosen : signal('second_term', mux(inverts, not(chosen), chosen));

  const { width } = a;
  const sumWidth = width + Number(has('ult', 'slt'));
  const terms = [a, b, inverts].map((term) => extend(term, sumWidth));
  const sum = adds
    ? signal(
        'sum',
        terms.reduce((x, y) => binary('add', x, y)),
      )
    : undefined;
  const below = (): Expr => not(slice(sum!, width, 1));
  const [signA, signB] = [a, chosen].map((operand) => slice(operand, width - 1, 1));

  const bitwise = (): Expr => {
    const [usual, ...others] = BITWISE.filter((operator) => has(operator));
    const flags = steps.choose(
      others.map((operator) => `${owner}is_${operator}`),
      undefined,
      byAction(({ operator }) => isBitwise(operator)),
      (setting) => others.map((operator) => (setting.operator === operator ? TRUE : FALSE)),
    );
    const value = others.reduce(
      (rest, operator, at) => mux(flags[at], binary(operator, a, b), rest),
      binary(usual, a, b),
    );
    return signal('bitwise', value);
  };
  const gates = has(...BITWISE) ? bitwise() : undefined;
  const compared = {
    ult: has('ult') && signal('is_below', below()),
    slt: has('slt') && signal('is_less', mux(binary('xor', signA, signB), signA, below())),
    eq: has('eq') && signal('is_equal', equal(a, b)),
  };
  return settings.map(({ operator }, at) => [
    sharing[at].node,
    isBitwise(operator)
      ? gates!
      : operator === 'add' || operator === 'sub'
        ? slice(sum!, 0, width)
        : (compared[operator] as Expr),
  ]);
}
