import { constant, isConstant, TRUE } from './expr/build.js';
import { bitsFor } from './expr/expr.js';
import { groupBy } from './group-by.js';
import { usesDataPort } from './isa/accesses.js';
import { readsTime, restarts } from './isa/effects.js';
import type { Action, Bundles, InstructionSet, Operation, SlotRule } from './isa/types.js';
import type { Structure } from './pipeline/paths.js';

function rule(
  name: string,
  most: number,
  { operations }: InstructionSet,
  amountOf: (operation: Operation) => number | boolean,
): SlotRule {
  const amounts = operations.map((operation) => [operation, Number(amountOf(operation))] as const);
  const users = amounts.filter(([, amount]) => amount > 0);
  return {
    name,
    most,
    uses: new Map(users.map(([user, amount]) => [user, constant(amount, bitsFor(amount + 1))])),
  };
}

function seating(one: SlotRule): SlotRule {
  return { ...one, isSeating: true };
}

/** The most of a rule that one operation can take. */
export function largestUse({ uses }: SlotRule, action: Action): number {
  const use = uses.get(action);
  return !use ? 0 : isConstant(use) ? Number(use.value) : 2 ** use.width - 1;
}

export function mustBeAlone({ behaviour }: Action, isa: InstructionSet): boolean {
  return (
    behaviour.calls.length + behaviour.sets.length > 0 || restarts(behaviour) || readsTime(behaviour, isa)
  );
}

function behaviourRules(isa: InstructionSet, longest: number): SlotRule[] {
  return [
    rule('a bundle of its own', longest, isa, (operation) => (mustBeAlone(operation, isa) ? longest : 1)),
    rule('the path to the PC', 1, isa, ({ behaviour }) => behaviour.jump !== undefined),
    seating(rule('the data port', 1, isa, ({ behaviour }) => usesDataPort(behaviour))),
  ];
}

/** An operation with twin routes takes any one of a pool of units. */
function unitRules(isa: InstructionSet, { routes, decodeUnit }: Structure): SlotRule[] {
  const poolsOf = (operation: Operation) => {
    const twins = routes.get(operation)!;
    return twins[0].flatMap((unit, at) =>
      unit.position > decodeUnit.position
        ? [[...new Set(twins.map((route) => route[at]))].sort((a, b) => a.position - b.position)]
        : [],
    );
  };
  const pools = new Map(isa.operations.map((operation) => [operation, poolsOf(operation)]));
  return groupBy([...pools.values()].flat(), (pool) => pool.map(({ name }) => name).join())
    .map(([pool]) => pool)
    .sort((a, b) => a[0].position - b[0].position)
    .map((pool) =>
      rule(
        `${pool.length > 1 ? 'one of the units' : 'the unit'} ${pool.map(({ name }) => name).join(', ')}`,
        pool.reduce((sum, { capacity }) => sum + capacity, 0),
        isa,
        (operation) => pools.get(operation)!.some((own) => own.every((unit) => pool.includes(unit))),
      ),
    );
}

function portRules(isa: InstructionSet, { dataPaths, routes }: Structure): SlotRule[] {
  return dataPaths.flatMap(({ unit, use, file, ports }) => {
    if (!file || ports === undefined) return [];
    const isShared = dataPaths.some(
      (other) => other.file === file && other.use === use && other.unit !== unit,
    );
    const name = `the ${use} ports of ${file.name}${isShared ? ` in ${unit.name}` : ''}`;
    return rule(name, ports, isa, (operation) => {
      const registers = operation.behaviour[use === 'read' ? 'sources' : 'writes'];
      return routes.get(operation)![0].includes(unit) && registers.filter((one) => one.file === file).length;
    });
  });
}

/** Whether some bundle might break a rule and none of the others. In doubt, it might. */
function mayBind(candidate: SlotRule, others: readonly SlotRule[], longest: number): boolean {
  let users = [...candidate.uses.keys()];
  const largest = Math.max(0, ...users.map((user) => largestUse(candidate, user)));
  if (largest * longest <= candidate.most) return false;
  // Other rules bound the number of its users, if each of those surely counts for one of them.
  for (let count = 0; users.length > 0;) {
    const [best] = others
      .map(({ uses, most }) => ({ most, left: users.filter((user) => uses.get(user) !== TRUE) }))
      .filter(({ most, left }) => left.length < users.length && (count + most) * largest <= candidate.most)
      .sort((a, b) => a.left.length - b.left.length);
    if (!best) return true;
    [count, users] = [count + best.most, best.left];
  }
  return false;
}

/** The spec's own rules, and after them those that follow from its behaviours, units and ports. */
export function withImpliedRules(
  { longest, continues, rules: stated }: Bundles,
  isa: InstructionSet,
  structure: Structure | undefined,
): Bundles {
  const own = [...stated, ...behaviourRules(isa, longest).filter((one) => mayBind(one, [], longest))];
  const structural: SlotRule[] = [];
  for (const one of structure
    ? [...unitRules(isa, structure).map(seating), ...portRules(isa, structure)]
    : []) {
    // The search for a bound is greedy, so it may find one among fewer rules.
    if (mayBind(one, structural, longest) && mayBind(one, [...own, ...structural], longest))
      structural.push(one);
  }
  return { longest, continues, rules: [...own, ...structural] };
}
