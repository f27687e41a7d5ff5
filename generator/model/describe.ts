import { hex } from '../../templates/sim/runtime/text.js';
import { TRUE } from './expr/build.js';
import type { Expr, Ref } from './expr/expr.js';
import { printExpr } from './expr/print.js';
import type { Machine } from './machine.js';
import type { Part } from './memory/types.js';
import type { Block } from './netlist/netlist.js';
import { scopesOf } from './pipeline/derive.js';
import type { Plan } from './pipeline/steps.js';

function describePlan({ action, steps }: Plan, { isa }: Machine): string[] {
  const encoding = isa.operations.find((operation) => operation === action)?.encoding;
  const heading = encoding
    ? `${action.name}: word & ${hex(encoding.mask)} == ${hex(encoding.match)}`
    : `${action.name}:`;
  return [
    `  ${heading}`,
    ...steps.map(({ unit, field, value }) => `    ${unit.name}: ${field.name} = ${printExpr(value)}`),
  ];
}

function describeBlock(block: Block): string[] {
  const print = (expr: Expr): string => printExpr(expr, block.unit);
  const guarded = (when: Expr, parts: readonly string[]): string =>
    `${when === TRUE ? '' : `if ${print(when)}: `}${parts.join(', ')}`;
  const names = (nets: readonly Ref[]): string => nets.map(({ name }) => name).join(', ');
  switch (block.kind) {
    case 'selection':
      return block.choices.map(({ when, values }) =>
        guarded(
          when,
          values.map((value, at) => `${block.outputs[at].name} = ${print(value)}`),
        ),
      );
    case 'dispatch':
      return [`${names(block.outputs)} = by operation`];
    case 'port': {
      const inputs = Object.entries(block.inputs).map(([name, value]) => `${name}: ${print(value)}`);
      const results = names(Object.values(block.results));
      return [`${results && `${results} = `}${block.port}(${inputs.join(', ')})`];
    }
    case 'update':
      return block.cases.map(({ when, assignments }) =>
        guarded(
          when,
          assignments.map(({ target, value }) => `${target.name} <- ${print(value)}`),
        ),
      );
  }
}

function describePart({ keyword, name, settings, ups, downs }: Part): string[] {
  const plain = Object.entries(settings).filter(
    ([, value]) => value !== undefined && typeof value !== 'object',
  );
  return [
    `${keyword} ${name}`,
    ...plain.map(([setting, value]) => `  ${setting} = ${String(value)}`),
    ...ups.map(({ from }) => `  from ${from}`),
    ...downs.map(({ to }) => `  to ${to}`),
  ];
}

/** A machine as text: each operation's steps, then each unit's equations and latch. */
export function describeMachine(machine: Machine): string {
  const { isa, pipeline } = machine;
  return [
    `${isa.name}: ${isa.wordSize}-bit words, ${isa.littleEndian ? 'little' : 'big'}-endian`,
    'operations',
    ...pipeline.plans.flatMap((plan) => describePlan(plan, machine)),
    ...scopesOf(pipeline).flatMap(({ unit: { kind }, name }) => [
      `${kind} ${name}`,
      ...pipeline.netlist.blocks
        .filter(({ unit }) => unit === name)
        .flatMap(describeBlock)
        .map((line) => `  ${line}`),
    ]),
    ...(pipeline.hierarchy?.parts.flatMap(describePart) ?? []),
    '',
  ].join('\n');
}
