import type { CallTerm, Statement } from '../../adl/behaviour-syntax.js';
import { Mistake } from '../../adl/diagnostics.js';
import { asForm } from '../../adl/forms.js';
import { LIMITS } from '../../adl/limits.js';
import type { Node } from '../../adl/reader.js';
import { spanText, type Span } from '../../adl/source.js';
import { keywordMeant } from '../../adl/spelling.js';
import { mux } from '../expr/build.js';
import { Effects } from './effects.js';
import type { Encoded } from './encoding.js';
import type { Procedure } from './functions.js';
import type { Locals, Names } from './names.js';
import { ILLEGAL_INSTRUCTION, Terms } from './terms.js';
import type { Behaviour } from './types.js';
import { fit, type Value } from './values.js';

export const BUILT_IN_EXCEPTIONS = [
  ILLEGAL_INSTRUCTION,
  ...['fetch', 'load', 'store'].flatMap((access) => [`${access}_misaligned`, `${access}_fault`]),
];

export const NO_BEHAVIOUR: Behaviour = {
  sources: [],
  immediates: [],
  raises: [],
  accesses: [],
  calls: [],
  writes: [],
  sets: [],
  names: [],
  refetches: false,
};

/** Where the statements of each check in an `(exceptions …)` list stand. */
export function checksIn(nodes: readonly Node[]): Span[] {
  return nodes.map((node) => {
    const { span } = asForm(node, 'a check such as (if (s2 == 0) throw div_by_zero)');
    return { ...span, start: span.start + 1, end: span.end - 1 };
  });
}

/** Runs statements symbolically, and leaves what they read and what they change in `effects`. */
function runStatements(
  statements: readonly Statement[],
  scope: Locals,
  terms: Terms,
  effects: Effects,
  names: Names,
): void {
  const { diagnostics } = names.context;
  const { architecture } = names.storage;
  const running: Procedure[] = [];

  function perform(procedure: Procedure, { callee, args, span }: CallTerm, locals: Locals): void {
    const { parameters, body } = procedure;
    if (running.includes(procedure)) throw new Mistake('bad-value', span, `${callee.name} calls itself`);
    if (running.length > LIMITS.nesting || ++names.steps > LIMITS.specSteps)
      throw new Mistake('limit', span, 'procedures call each other too deeply or too often');
    if (args.length !== parameters.length)
      throw new Mistake(
        'syntax',
        span,
        `${callee.name} takes ${parameters.length} argument${parameters.length === 1 ? '' : 's'}, not ${args.length}`,
      );
    const bound = terms.arguments(args, locals).map((meaning, at) => [parameters[at], meaning] as const);
    running.push(procedure);
    run(body, new Map(bound));
    running.pop();
  }

  function assign({ target, value: term }: Statement & { kind: 'assign' }, locals: Locals): void {
    const value = diagnostics.attempt(() => terms.value(term, locals)) ?? 0n;
    const meaning = terms.storageOf(target, locals, true);
    const where = spanText(target.span);
    if (meaning?.kind === 'register') {
      const { register } = meaning;
      effects.write({ ...register, value: fit(value, register.file.width, term.span, where) });
    } else if (meaning?.kind === 'pair') {
      meaning.pair.write(effects, fit(value, meaning.pair.width, term.span, where));
    } else if (meaning?.kind === 'temporary') {
      const { temporary } = meaning;
      temporary.next = mux(
        effects.reached,
        fit(value, temporary.next.width, term.span, where),
        temporary.next,
      );
      temporary.isWritten = true;
    } else if (meaning?.kind === 'control') {
      effects.set(meaning.register, fit(value, meaning.register.width, term.span, where));
    } else if (meaning?.kind === 'pc') {
      effects.jump(fit(value, architecture.wordSize, term.span, where));
    } else if (meaning?.kind === 'memory') {
      const { memory, bits } = meaning;
      const stored = fit(value, bits, term.span, where);
      const [address, last] = [terms.address(target, locals), terms.rangeEnd(target, locals)];
      if (last && bits !== architecture.wordSize)
        throw new Mistake('width', target.span, `a range takes the bytes of a word: write ${memory.name}[…]`);
      effects.accessMemory({ memory, address, bytes: bits / 8, stored }, target.span, last);
    } else {
      throw new Mistake('bad-value', target.span, `cannot assign to ${where}`, {
        hint: names.storage.control?.inputs.includes(where)
          ? 'an input is set from outside, and cleared by a trap'
          : meaning?.kind === 'value'
            ? 'an immediate, a parameter and a name given by let never change'
            : 'only a whole register, the PC and memory can be assigned',
      });
    }
  }

  function run(block: readonly Statement[], outer: Locals): void {
    const locals = new Map(outer);
    diagnostics.each(block, (statement) => {
      switch (statement.kind) {
        case 'assign':
          return assign(statement, locals);
        case 'let': {
          const { name } = statement.name;
          const value: Value | undefined = diagnostics.attempt(() => terms.value(statement.value, locals));
          locals.set(name, value === undefined ? { kind: 'faulty' } : { kind: 'value', value });
          if (typeof value === 'object') effects.names.push({ name, value: value.expr });
          return;
        }
        case 'call': {
          const procedure = names.procedures.find(statement.call.callee.name);
          if (procedure) return perform(procedure, statement.call, locals);
          if (
            terms.call(statement.call, locals) === undefined ||
            statement.call.callee.name.toLowerCase() === 'write'
          )
            return;
          throw new Mistake('bad-value', statement.span, 'this value is not used');
        }
        case 'throw': {
          const { exception, value } = statement;
          const meant = keywordMeant(exception.name, BUILT_IN_EXCEPTIONS);
          if (meant)
            diagnostics.warning('unknown-name', exception.span, `'${exception.name}' is a new exception`, {
              hint: `did you mean '${meant}'?`,
            });
          const word = value && fit(terms.value(value, locals), architecture.wordSize, value.span, 'a word');
          return effects.raise(exception.name, word);
        }
        case 'if':
          return effects.either(
            terms.condition(statement.condition, locals),
            () => run(statement.then, locals),
            () => run(statement.otherwise, locals),
          );
      }
    });
  }

  diagnostics.strictly(() => run(statements, scope));
}

/** What an operation does: it runs statements, with its operands in `scope`. */
export type Body = (on: {
  scope: Locals;
  effects: Effects;
  terms: Terms;
  run: (statements: readonly Statement[], scope: Locals) => void;
}) => void;

export function elaborateBehaviour(
  bodies: readonly Body[],
  { operands, reserved }: Pick<Encoded, 'operands' | 'reserved'>,
  faultyOperands: readonly string[],
  span: Span,
  names: Names,
): Behaviour {
  const effects = new Effects(names.storage.leaves, span);
  effects.keepsConditions = names.storage.hasBundles;
  const terms = new Terms(names, effects, operands);
  for (const name of faultyOperands) terms.operandScope.set(name, { kind: 'faulty' });
  for (const condition of reserved) effects.raiseIf(condition, ILLEGAL_INSTRUCTION);
  const run = (statements: readonly Statement[], scope: Locals): void =>
    runStatements(statements, scope, terms, effects, names);
  for (const body of bodies) body({ scope: terms.operandScope, effects, terms, run });
  return effects.finish(terms.immediates, span);
}

/** The same for statements that have no operands: a handler, or a check that is added to an `operation`. */
export function elaborateStatements(
  statements: readonly Statement[],
  scope: Locals,
  span: Span,
  names: Names,
  operation?: Behaviour,
): Behaviour {
  const effects = new Effects(names.storage.leaves, span, operation?.sources);
  const terms = new Terms(names, effects, [], operation !== undefined);
  terms.immediates.push(...(operation?.immediates ?? []));
  runStatements(statements, scope, terms, effects, names);
  return effects.finish(operation && terms.immediates, span);
}
