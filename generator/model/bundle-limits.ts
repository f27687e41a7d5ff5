import { Mistake, unsupported } from '../adl/diagnostics.js';
import type { Span } from '../adl/source.js';
import { largestUse } from './bundle-rules.js';
import type { Context } from './context.js';
import { refsOf } from './expr/expr.js';
import type { StatedBundles } from './isa/bundles.js';
import { handlerExpressions } from './isa/effects.js';
import type { InstructionSet } from './isa/types.js';
import type { Structure } from './pipeline/paths.js';

/** Refuses the parts of an instruction set that do not go with bundles. */
function checkFeatures(isa: InstructionSet, stated: StatedBundles, context: Context): void {
  const refuse = (what: string, span: Span | undefined, hint?: string): void =>
    span && context.diagnostics.fail(unsupported(`${what} with bundles`, span, hint));
  const { operations, control, leaves } = isa;
  const early = control?.registers.find(({ isEarly }) => isEarly);
  const follower = control?.handlers.find((one) =>
    refsOf(handlerExpressions(one)).includes(leaves.following),
  );
  refuse(
    'annul()',
    operations.find(({ behaviour }) => behaviour.annuls)?.span,
    'predicate the slots instead',
  );
  refuse('an operation with steps', operations.find(({ steps }) => steps.length > 0)?.span);
  refuse('a second mode', context.forms('mode').at(1)?.span);
  refuse(
    'a shorter instruction',
    operations.find(({ encoding }) => 8 * encoding.bytes < isa.instructionSize)?.span,
  );
  refuse(`the early register ${early?.name}`, early && stated.span);
  refuse('a Predictor', context.forms('predictor').at(0)?.head.span, 'delay slots hide the time of a jump');
  refuse("a handler's following", follower?.span);
  refuse('(slots …)', isa.dialect?.slots && stated.span, 'programs fill their own delay slots');
}

function checkWidth(stated: StatedBundles, { decodeUnit, units }: Structure, { diagnostics }: Context): void {
  for (const { name, capacity, span, spans } of new Set([decodeUnit, units.at(-1)!])) {
    if (capacity >= stated.longest) continue;
    const message = `a bundle may have ${stated.longest} operations, but ${name} takes only ${capacity}`;
    diagnostics.error('bad-value', spans.get('capacity') ?? span, message, {
      hint: `give ${name} (capacity ${stated.longest}), or write (longest ${capacity})`,
      related: { message: 'the bundle is declared here', span: stated.longestSpan },
      check: 'architecture',
    });
  }
}

function checkOperations(isa: InstructionSet, { routes, decodeUnit, span }: Structure): void {
  const depth = Math.max(
    ...[...routes.values()].flat().map((route) => route.length - 1 - route.indexOf(decodeUnit)),
  );
  for (const operation of isa.operations) {
    const { name, behaviour } = operation;
    const latency = Math.max(1, ...behaviour.writes.map((write) => write.latency ?? 1));
    if (latency > depth) {
      const message = `${name} has a latency of ${latency}, but no path has more than ${depth} units after ${decodeUnit.name}`;
      throw new Mistake('path', operation.span, message, {
        hint: 'a result waits in the pipeline until it is due: add units to a path, or lower the latency',
      });
    }
    const rule = isa.bundles!.rules.find((one) => largestUse(one, operation) > one.most);
    if (rule) {
      const message = `${name} needs ${largestUse(rule, operation)} of ${rule.name}, and a bundle has ${rule.most}`;
      throw new Mistake('path', span, message, {
        hint: 'the operations of a bundle cannot take turns: add ports',
        related: { message: `${name} is here`, span: operation.span },
      });
    }
  }
}

/** Refuses what a processor with bundles cannot have. False if that is a feature of the instruction set, which others would refuse again. */
export function checkBundles(
  isa: InstructionSet,
  stated: StatedBundles,
  structure: Structure | undefined,
  context: Context,
): boolean {
  const { failures } = context.diagnostics;
  checkFeatures(isa, stated, context);
  const fits = context.diagnostics.failures === failures;
  if (!structure) return fits;
  checkWidth(stated, structure, context);
  context.diagnostics.attempt(() => checkOperations(isa, structure));
  return fits;
}
