import {
  all,
  binary,
  concat,
  constant,
  equal,
  extend,
  FALSE,
  isConstant,
  mux,
  not,
  resize,
  slice,
  TRUE,
} from '../../model/expr/build.js';
import { nodesOf, type BinaryOperator, type Expr } from '../../model/expr/expr.js';
import type { Action } from '../../model/isa/types.js';
import type { Machine } from '../../model/machine.js';
import { DATA, NetlistBuilder } from '../../model/netlist/builder.js';
import { outputsOf, type Netlist } from '../../model/netlist/netlist.js';
import { scopesOf } from '../../model/pipeline/derive.js';
import { cyclesIn } from '../../model/pipeline/structure.js';
import { shareFloatUnits } from './float-units.js';
import { narrowImmediates } from './immediates.js';
import { leanChoices } from './lean-choices.js';
import { shareOperators } from './operators.js';
import { SharedDispatch, SHORTEST_ITERATIVE_DIVIDE } from './shared-dispatch.js';

type Operation = Expr & { readonly kind: 'binary' };

const DIVISIONS: readonly BinaryOperator[] = ['udiv', 'sdiv', 'urem', 'srem'];

function find(values: readonly (Expr | undefined)[], operators: readonly BinaryOperator[]): Operation[] {
  const nodes = nodesOf(values.filter((value) => value !== undefined));
  return nodes.filter(
    (node): node is Operation => node.kind === 'binary' && operators.includes(node.operator),
  );
}

/** Builds the hardware that the operations of one unit share. */
class SharedUnits extends SharedDispatch {
  /** The operations that use the iterative divider. */
  readonly dividing = new Set<Action>();

  /** One multiplier, just wide enough for every signed and unsigned product. */
  shareMultiplier(): void {
    const products = new Map(
      this.dispatch.cases.flatMap(({ action, values }) => {
        const first = find(values, ['mul']).find(
          ({ args }) => !args.some(isConstant) && find(args, DIVISIONS).length === 0,
        );
        return first ? [[action, first]] : [];
      }),
    );
    if (new Set(products.values()).size < 2) return;
    const width = Math.max(...[...products.values()].map((product) => product.width));
    const needed = [...products.values()].flatMap(({ args }) =>
      args.map((factor) =>
        factor.kind === 'extend' ? factor.args[0].width + Number(!factor.signed) : factor.width,
      ),
    );
    const factorWidth = Math.max(...needed);
    const factors = this.select(
      ['factor_a', 'factor_b'],
      'The factors of the multiplier.',
      products,
      ({ args }) => args.map((factor) => resize(factor, factorWidth, true)),
    );
    const product = this.signal('product', this.productOf(factors, width));
    this.replace(
      products,
      (node) => [[node, resize(product, node.width)]],
      () => true,
    );
  }

  /** Factors of a word and a sign just overflow a whole number of 16-bit multipliers, so the signs are taken apart. */
  private productOf(factors: readonly Expr[], width: number): Expr {
    const size = factors[0].width - 1;
    if (size % 16 !== 0 || width !== 2 * size)
      return binary('mul', extend(factors[0], width, true), extend(factors[1], width, true));
    const [a, b] = factors.map((factor) => slice(factor, 0, size));
    const signed = this.signal(
      'signed_product',
      binary('mul', extend(a, width, true), extend(b, width, true)),
    );
    const corrected = (upper: Expr, at: number): Expr => {
      const isLarge = all(slice(factors[at], size - 1, 1), not(slice(factors[at], size, 1)));
      const about =
        at === 0
          ? 'An unsigned factor that was read as negative has left the upper half short of the other.'
          : undefined;
      return this.signal(
        `upper_half_for_${'ab'[at]}`,
        mux(isLarge, binary('add', upper, [b, a][at]), upper),
        about,
      );
    };
    return concat([0, 1].reduce(corrected, slice(signed, size, size)), slice(signed, 0, size));
  }

  /** An iterative divider, for the operations that stay long enough. */
  shareDivider(cyclesOf: (action: Action) => number, elapsed: Expr): void {
    const { netlist, isResult } = this;
    const { unit, outputs, cases } = this.dispatch;
    const divisions = new Map(
      cases.flatMap(({ action, values }) => {
        const first = find(
          values.filter((_, at) => isResult(outputs[at])),
          DIVISIONS,
        ).at(0);
        return first && cyclesOf(action) >= SHORTEST_ITERATIVE_DIVIDE ? [[action, first]] : [];
      }),
    );
    if (divisions.size === 0) return;
    for (const action of divisions.keys()) this.dividing.add(action);
    const width = Math.max(...[...divisions.values()].map((division) => division.width));
    const isSigned = ({ operator }: Operation): boolean => operator.startsWith('s');
    const [dividend, divisor, signed] = this.select(
      ['dividend', 'divisor', 'divides_signed'],
      'The operands of the divider.',
      divisions,
      (node) => [
        ...node.args.map((operand) => extend(operand, width, isSigned(node))),
        isSigned(node) ? TRUE : FALSE,
      ],
    );
    const [quotient, remainder] = ['quotient', 'remainder'].map((name) =>
      netlist.net(unit, name, width, DATA),
    );
    const cycles = constant(Math.min(...[...divisions.keys()].map(cyclesOf)), 16);
    const inputs = { start: equal(elapsed, 0), signed, dividend, divisor, cycles };
    netlist.blocks.push({
      kind: 'port',
      port: 'divide',
      primitive: 'execute',
      unit,
      inputs,
      results: { quotient, remainder },
    });
    this.replace(
      divisions,
      (node) => {
        const [a, b] = node.args;
        const [asQuotient, asRemainder] = (
          isSigned(node) ? (['sdiv', 'srem'] as const) : (['udiv', 'urem'] as const)
        ).map((operator) => binary(operator, a, b));
        return [
          [asQuotient, resize(quotient, node.width)],
          [asRemainder, resize(remainder, node.width)],
        ];
      },
      isResult,
    );
  }
}

/** Gives each unit one of each costly operator in place of one for each operation. */
export function withSharedArithmetic(netlist: Netlist, { pipeline }: Machine): Netlist {
  const shared = new NetlistBuilder(netlist);
  for (const block of netlist.blocks) {
    if (block.kind !== 'dispatch' || block.primitive !== 'execute') {
      shared.blocks.push(block);
      continue;
    }
    const { unit, elapsed } = scopesOf(pipeline).find(({ name }) => name === block.unit)!;
    const before = shared.blocks.length;
    const units = new SharedUnits(shared, block);
    if (elapsed) units.shareDivider((action) => cyclesIn(unit, action), elapsed);
    // Both kinds of divider start in the first cycle, so an operation cannot feed one from the other.
    shareFloatUnits(units, elapsed, (action) => (units.dividing.has(action) ? 1 : cyclesIn(unit, action)));
    units.shareMultiplier();
    const slowNets = new Set<Expr>(shared.blocks.slice(before).flatMap(outputsOf));
    narrowImmediates(units);
    shareOperators(units, slowNets);
    shared.blocks.push(...leanChoices(units));
  }
  return shared;
}
