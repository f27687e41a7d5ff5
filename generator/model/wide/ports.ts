import { Mistake } from '../../adl/diagnostics.js';
import { all, any, FALSE, TRUE } from '../expr/build.js';
import type { Expr } from '../expr/expr.js';
import type { RegisterSlot } from '../isa/decoder.js';
import type { RegisterFile } from '../isa/types.js';
import type { Net } from '../netlist/netlist.js';
import type { DataPath } from '../pipeline/paths.js';
import type { Plan } from '../pipeline/steps.js';
import type { WideDesign } from './design.js';
import type { Lane } from './lane.js';
import { Ration } from './numbers.js';

/** A read or a write of a register, before it is given a port. */
export interface Claim {
  readonly when: Expr;
  readonly values: readonly Expr[];
}

export interface SharedPart {
  readonly name: string;
  readonly net: Net;
}

type Use = 'read' | 'write';

function pathOf({ structure }: WideDesign, use: Use, file: RegisterFile): DataPath | undefined {
  return structure.dataPaths.find((path) => path.use === use && path.file === file);
}

export function portLimit(design: WideDesign, use: Use, file: RegisterFile): number {
  return pathOf(design, use, file)?.ports ?? Infinity;
}

function slotsOf({ decoder }: WideDesign, use: Use, file: RegisterFile): RegisterSlot[] {
  return decoder[use === 'read' ? 'sources' : 'destinations'].filter((slot) => slot.file === file);
}

function has(plan: Plan, use: Use, slot: RegisterSlot): boolean {
  return (use === 'read' ? plan.firstUse : plan.writers).has(slot);
}

/** The ports of the files that have few, as the operations that move together take them. */
export class PortRations {
  private readonly rations: { readonly slots: readonly RegisterSlot[]; readonly ration: Ration }[];

  constructor(
    design: WideDesign,
    private readonly use: Use,
  ) {
    this.rations = design.isa.files.flatMap((file) => {
      const [most, slots] = [portLimit(design, use, file), slotsOf(design, use, file)];
      const needOf = (plan: Plan): number => slots.filter((slot) => has(plan, use, slot)).length;
      const greediest = design.plans.reduce((best, plan) => (needOf(plan) > needOf(best) ? plan : best));
      if (needOf(greediest) > most) {
        const { action } = greediest;
        throw new Mistake(
          'path',
          pathOf(design, use, file)!.span,
          `${action.name} needs ${needOf(greediest)} ${use} ports of ${file.name}`,
          {
            hint: 'in a wide pipeline an operation has all its ports at once',
            related: { message: `${action.name} is here`, span: action.span },
          },
        );
      }
      return most === Infinity
        ? []
        : [{ slots, ration: new Ration(`${file.name}_${use}_ports`, most, FALSE, slots.length) }];
    });
  }

  /** Whether enough are left for the operation in a lane. */
  take(lane: Lane): Expr {
    const { use } = this;
    const wants = (slot: RegisterSlot): Expr =>
      lane.trait(`${use}s_${slot.name}`, (plan) => has(plan, use, slot));
    return all(...this.rations.map(({ slots, ration }) => ration.take(lane, ...slots.map(wants))));
  }
}

/**
 * Gives the claims that hold a port each, in their order. No more than `most` ever do. With enough ports, each claim
 * has its own. `turns` says for each claim when it has which.
 */
export function sharePorts(
  lane: Lane,
  name: string,
  claims: readonly Claim[],
  most: number,
  parts: readonly SharedPart[],
): { ports: readonly Claim[]; turns: Expr[][] } {
  if (claims.length <= most)
    return {
      ports: claims,
      turns: claims.map((_, at) => claims.map((__, port) => (port === at ? TRUE : FALSE))),
    };
  const ration = new Ration(`${name}s`, most);
  const turns = claims.map(({ when }, at) => {
    const own = Array.from({ length: most }, (_, port) => (port > at ? FALSE : ration.is(port)));
    ration.take(lane, when);
    return own;
  });
  const ports = Array.from({ length: most }, (_, port): Claim => {
    const users = claims
      .map(({ when, values }, at) => ({ when: all(when, turns[at][port]), values }))
      .filter(({ when }) => when !== FALSE);
    const values = parts.map((part, at) =>
      lane.net(`${name}${port}_${part.name}`, claims[0].values[at].width, part.net),
    );
    lane.select(values, [...users.slice(0, -1), { when: TRUE, values: (users.at(-1) ?? claims[0]).values }]);
    return { when: lane.control(`${name}${port}`, any(...users.map(({ when }) => when))), values };
  });
  return { ports, turns };
}
