import { FALSE, isConstant, ref, TRUE } from '../expr/build.js';
import type { Expr, Ref } from '../expr/expr.js';
import type { Block, Net, Netlist, Primitive, Update } from './netlist.js';

export const CONTROL: Net = { kind: 'control' };
export const DATA: Net = { kind: 'data' };
/** A control register that reset clears. */
export const FLAG: Net = { kind: 'control', initial: FALSE };

export function equationBlock(primitive: Primitive, output: Ref, value: Expr): Block {
  const choices = [{ when: TRUE, values: [value] }];
  return { kind: 'selection', unit: output.scope, primitive, outputs: [output], choices };
}

export class NetlistBuilder implements Netlist {
  readonly nets: Map<Ref, Net>;
  readonly blocks: Block[] = [];
  private readonly names: Set<string>;

  /** Starts with the nets of `base`, but none of its blocks. */
  constructor(base?: Netlist) {
    this.nets = new Map(base?.nets);
    this.names = new Set([...this.nets.keys()].map(({ scope, name }) => `${scope} ${name}`));
  }

  net(unit: string, wanted: string, width: number, net: Net): Ref {
    let name = wanted;
    for (let count = 2; this.names.has(`${unit} ${name}`); count++) name = `${wanted}${count}`;
    this.names.add(`${unit} ${name}`);
    const created = ref(unit, name, width);
    this.nets.set(created, net);
    return created;
  }

  /** Gives a value a name, unless it is a constant. */
  signal(unit: string, primitive: Primitive, name: string, value: Expr, net: Net = CONTROL): Expr {
    if (isConstant(value)) return value;
    const output = this.net(unit, name, value.width, net);
    this.equation(primitive, output, value);
    return output;
  }

  equation(primitive: Primitive, output: Ref, value: Expr): void {
    this.blocks.push(equationBlock(primitive, output, value));
  }

  update(unit: string, primitive: Primitive, cases: Update['cases'], about?: string): void {
    this.blocks.push({ kind: 'update', unit, primitive, cases, about });
  }

  /** A register that takes `value` in every cycle in which `when` holds. */
  capture(primitive: Primitive, target: Ref, value: Expr, when: Expr = TRUE): void {
    this.update(target.scope, primitive, [{ when, assignments: [{ target, value }] }]);
  }
}
