import { infixSpan, parseStatements, parseTerm } from '../../adl/behaviour-parser.js';
import type { Statement } from '../../adl/behaviour-syntax.js';
import { duplicate, Mistake } from '../../adl/diagnostics.js';
import { asForm, asName, Attributes, exactly, flatten, type Form } from '../../adl/forms.js';
import type { Atom, Node } from '../../adl/reader.js';
import { spanText, type Span } from '../../adl/source.js';
import { nearest } from '../../adl/spelling.js';
import { Namespace } from '../context.js';
import { FALSE, slice, TRUE } from '../expr/build.js';
import { bitsFor, refsOf, type Expr } from '../expr/expr.js';
import { usesDataPort } from './accesses.js';
import { BUILT_IN_EXCEPTIONS, checksIn, elaborateStatements } from './behaviour.js';
import { ILLEGAL_BUNDLE } from './bundles.js';
import type { ControlStorage } from './control-storage.js';
import { expressionsOf, needsLoadedData } from './effects.js';
import { namesIn } from './functions.js';
import type { Meaning, Names } from './names.js';
import type { Behaviour, ControlUnit, Handler, Raise, Request } from './types.js';
import { sized } from './values.js';

interface DeclaredHandler extends Omit<Handler, 'masks'> {
  readonly masks: readonly Atom[];
  readonly priority: number;
  readonly spans: ReadonlyMap<string, Span>;
}

/** The leaves that make a condition true by being true. */
function enablers(condition: Expr, isNegated = false): Expr[] {
  if (condition.kind === 'not' && condition.width === 1) return enablers(condition.args[0], !isNegated);
  const isGate = condition.width === 1 && (condition.kind === 'binary' || condition.kind === 'mux');
  if (isGate) return condition.args.flatMap((arg) => enablers(arg, isNegated));
  // Within arithmetic there is no telling, so any leaf there counts.
  const inner = condition.kind === 'slice' && condition.args[0].kind === 'ref' ? [] : condition.args;
  return [...(isNegated ? [] : [condition]), ...inner.flatMap((arg) => enablers(arg))];
}

/** Reads what a `ControlUnit` does: its handlers, and the exceptions that come from outside. */
export class ControlReader {
  private readonly handlers: DeclaredHandler[];
  private readonly requests: readonly (Raise & { span: Span })[];

  constructor(
    private readonly names: Names,
    private readonly storage: ControlStorage,
  ) {
    const { context } = names;
    const { diagnostics } = context;
    const declared = new Namespace<DeclaredHandler>('interrupt', context);
    this.handlers = diagnostics.each(storage.attributes.all('interrupt'), (form) =>
      declared.declare(context.declaredName(form), () => diagnostics.strictly(() => this.readHandler(form))),
    );
    const served = new Map<string, Span>();
    for (const { name, spans, when, masks } of this.handlers) {
      for (const [exception, span] of spans) {
        const earlier = served.get(exception);
        if (earlier) diagnostics.fail(duplicate(`the handler of ${exception}`, span, earlier));
        served.set(exception, span);
        names.handled.set(exception, when);
      }
      names.handlers.add(name);
      diagnostics.each(masks, (masked) => declared.get(masked));
    }
    const checks = storage.attributes.all('exceptions').flatMap(({ args }) => args);
    this.requests = diagnostics.each(checks, (node) => this.readRequests(node)).flat();
  }

  /** Raises in their order of priority. Those of equal priority keep their order. */
  ranked<T extends Raise>(raises: readonly T[]): T[] {
    const priorityOf = ({ exception }: Raise): number =>
      this.handlers.find(({ causes }) => causes.has(exception))?.priority ?? Number.MAX_SAFE_INTEGER;
    // What depends on loaded data means nothing if the load itself has raised.
    const isLate = ({ when }: Raise): number => Number(needsLoadedData(when, this.names.storage.leaves));
    const ranked = raises.toSorted((a, b) => priorityOf(a) - priorityOf(b));
    return ranked.every((raise, at) => raise === raises[at])
      ? ranked
      : ranked.sort((a, b) => isLate(a) - isLate(b));
  }

  /** `thrown` has every exception that an operation can raise. */
  finish(thrown: ReadonlySet<string>): ControlUnit {
    const { storage, handlers } = this;
    const { diagnostics } = this.names.context;
    const { inputs: lines } = this.names.storage.leaves;
    for (const { exception, span } of this.requests.filter((request) => thrown.has(request.exception)))
      diagnostics.error(
        'duplicate',
        span,
        `${exception} is raised by an operation too; give this one a name of its own`,
      );
    const builtIn = [...BUILT_IN_EXCEPTIONS, ...(this.names.storage.hasBundles ? [ILLEGAL_BUNDLE] : [])];
    const known = [...thrown, ...builtIn, ...this.requests.map(({ exception }) => exception)];
    for (const [exception, span] of handlers.flatMap(({ spans, when }) =>
      when === FALSE ? [] : [...spans],
    )) {
      if (known.includes(exception) || diagnostics.failures > 0) continue;
      const meant = nearest(exception, known);
      diagnostics.warning('unknown-name', span, `nothing throws '${exception}'`, {
        hint: meant && `did you mean '${meant}'?`,
      });
    }

    const inputsOf = (exceptions: (exception: string) => boolean): number[] => {
      const enabling = this.requests.flatMap(({ exception, when }) =>
        exceptions(exception) ? enablers(when) : [],
      );
      return storage.inputs.flatMap((_, number) =>
        enabling.includes(slice(lines, number, 1)) ? [number] : [],
      );
    };
    return {
      name: storage.name.text,
      registers: storage.registers,
      counters: storage.counters,
      inputs: storage.inputs,
      requests: this.ranked(this.requests).map(({ exception, when }): Request => ({
        exception,
        when,
        inputs: inputsOf((one) => one === exception),
      })),
      handlers: handlers.map(({ name, causes, when, sets, sources, writes, jump, span, masks }) => {
        const masked = handlers.filter((other) => masks.some(({ text }) => text === other.name));
        return {
          name,
          causes,
          when,
          sets,
          sources,
          writes,
          jump,
          span,
          masks: inputsOf((one) => masked.some((other) => other.causes.has(one))),
        };
      }),
    };
  }

  private get delaySlots(): number {
    return this.names.storage.stores.values.find((store) => store.kind === 'pc')?.pc.delaySlots ?? 0;
  }

  /** Runs statements that belong to no operation, and so may use only what the control unit has. */
  private run(
    statements: readonly Statement[],
    span: Span,
    locals: Record<string, Expr>,
    leaves: readonly Expr[],
    what: string,
    isHandler = false,
  ): Behaviour {
    const meanings = Object.entries(locals).map(([name, value]): [string, Meaning] => [
      name,
      { kind: 'value', value: sized(value, name === 'delayed' ? bitsFor(this.delaySlots + 1) : value.width) },
    ]);
    const behaviour = elaborateStatements(statements, new Map(meanings), span, this.names);
    const { sources, writes, calls, refetches, sets } = behaviour;
    const allowed = [
      ...leaves,
      ...(isHandler ? sources.map(({ value }) => value) : []),
      ...this.storage.registers
        .filter(({ isCounter, isEarly }) => !isCounter && (isHandler || !isEarly))
        .map(({ value }) => value),
    ];
    const strays = refsOf(expressionsOf(behaviour)).filter((leaf) => !allowed.includes(leaf));
    const actsElsewhere =
      (isHandler ? 0 : writes.length) + calls.length > 0 ||
      usesDataPort(behaviour) ||
      refetches ||
      behaviour.annuls;
    if (strays.length === 0 && !actsElsewhere && !sets.some(({ register }) => register.isCounter))
      return behaviour;
    throw new Mistake('bad-value', span, what, {
      hint: `counters, ${isHandler ? '' : 'early registers, register files, '}memory and the host are for operations`,
    });
  }

  /** Without an `inputs` list, as in the thesis, a condition that is a lone unknown name declares an input. */
  private declareInputs(statements: readonly Statement[]): void {
    if (this.storage.attributes.get('inputs')) return;
    for (const statement of statements) {
      const term = statement.kind === 'if' ? statement.condition : undefined;
      const unknown = term && namesIn(term).find(({ name }) => !this.names.isKnown(name));
      if (!unknown) continue;
      if (unknown !== term)
        throw new Mistake('unknown-name', unknown.span, `unknown name '${unknown.name}'`, {
          hint: `if it is an input, add (inputs ${unknown.name})`,
        });
      this.storage.addInput({ kind: 'atom', text: unknown.name, span: unknown.span });
    }
  }

  private readRequests(node: Node): (Raise & { span: Span })[] {
    const [span] = checksIn([node]);
    const statements = parseStatements(span);
    this.declareInputs(statements);
    const what = 'an exception from outside depends only on inputs and control registers';
    const { raises, sets, jump } = this.run(statements, span, {}, [this.names.storage.leaves.inputs], what);
    if (sets.length > 0 || jump)
      throw new Mistake('bad-value', span, 'a check only throws; assign in the handler');
    if (raises.some(({ value }) => value))
      throw new Mistake(
        'bad-value',
        span,
        'an exception from outside has the raised inputs as its value, and takes no other',
      );
    return raises.map((raise) => ({ ...raise, span }));
  }

  private readHandler(form: Form): DeclaredHandler {
    const { context, storage } = this.names;
    const { leaves, architecture } = storage;
    const single = ['exceptions', 'masks', 'priority', 'when', 'behavior'];
    const attributes = new Attributes(form, form.args.slice(1), { single }, context.diagnostics);
    const name = asName(form.args[0]);
    const [listed, guard, body] = ['exceptions', 'when', 'behavior'].map((keyword) =>
      attributes.get(keyword),
    );
    if (!listed?.args.length && !attributes.isIncomplete)
      throw new Mistake('missing', name.span, `${name.text} needs (exceptions …), those that it handles`);

    const [causes, spans] = [new Map<string, number>(), new Map<string, Span>()];
    context.diagnostics.each(listed?.args ?? [], (node) => {
      const coded =
        node.kind === 'list' ? asForm(node, 'an exception and its cause, such as (overflow 12)') : undefined;
      const { text, span } = asName(coded?.head ?? node, 'an exception');
      if (spans.has(text)) throw duplicate(`the handler of ${text}`, span, spans.get(text)!);
      const cause =
        coded && context.number(exactly(coded, 'a cause')[0], 'a cause', 0, 2 ** architecture.wordSize - 1);
      causes.set(text, cause ?? causes.size);
      spans.set(text, span);
    });

    const locals = {
      ...{ cause: leaves.cause, value: leaves.detail, delayed: leaves.delayed },
      ...(!this.names.isKnown('following') && { following: leaves.following }),
    };
    const span = body ? infixSpan(body) : name.span;
    const what = 'a handler reads only registers, the PC, cause, value, delayed and following';
    const behaviour = this.run(
      body ? parseStatements(span) : [],
      span,
      locals,
      [leaves.pc, ...Object.values(locals)],
      what,
      true,
    );
    if (behaviour.raises.length > 0) throw new Mistake('bad-value', span, 'a handler cannot throw');
    const priority = attributes.value('priority');
    return {
      name: name.text,
      causes,
      spans,
      when: guard ? this.readGuard(guard) : TRUE,
      sets: behaviour.sets,
      sources: behaviour.sources,
      writes: behaviour.writes,
      jump: behaviour.jump ?? { when: FALSE, target: leaves.pc },
      span: name.span,
      masks: flatten(attributes.get('masks')?.args ?? []).map((node) => asName(node, 'an interrupt')),
      priority: priority ? context.number(priority, 'priority', 0, 2 ** 16) : Number.MAX_SAFE_INTEGER,
    };
  }

  private readGuard(form: Form): Expr {
    const span = infixSpan(form);
    if (/\bhandled\s*\(/i.test(spanText(span)))
      throw new Mistake('bad-value', span, 'whether a handler is installed cannot depend on handled(…)');
    const then: Statement[] = [{ kind: 'throw', exception: { kind: 'name', name: 'installed', span }, span }];
    const test: Statement = { kind: 'if', condition: parseTerm(span), then, otherwise: [], span };
    const { raises } = this.run(
      [test],
      span,
      {},
      [],
      'whether a handler is installed depends only on control registers',
    );
    return raises.at(0)?.when ?? FALSE;
  }
}
