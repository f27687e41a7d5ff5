import { infixSpan, parseTerm } from '../../adl/behaviour-parser.js';
import type { Term } from '../../adl/behaviour-syntax.js';
import { AlreadyReported, duplicate, Mistake } from '../../adl/diagnostics.js';
import { argument, asForm, asString, Attributes, type Form } from '../../adl/forms.js';
import { LIMITS } from '../../adl/limits.js';
import type { Node } from '../../adl/reader.js';
import type { Span } from '../../adl/source.js';
import { concat, constant, FALSE, not, slice, TRUE } from '../expr/build.js';
import { bitsRead } from '../expr/exhaust.js';
import { refsOf, type Expr } from '../expr/expr.js';
import { Effects } from './effects.js';
import { bitRange, type FormatField } from './format.js';
import { namesIn } from './functions.js';
import type { Meaning, Names } from './names.js';
import type { Operations } from './operations.js';
import { Terms } from './terms.js';
import type { Bundles, Operation, SlotRule } from './types.js';
import { sized, truth } from './values.js';

export const ILLEGAL_BUNDLE = 'illegal_bundle';

/** What a `bundle` form says, and where. */
export interface StatedBundles extends Bundles {
  readonly span: Span;
  readonly longestSpan: Span;
}

/** The bit of the word that `continues` tests, and the value with which the bundle goes on. */
export function continuationBit(continues: Expr): { bit: number; value: number } | undefined {
  const tested = continues.kind === 'not' ? not(continues) : continues;
  if (tested.kind !== 'slice' || tested.args[0].kind !== 'ref') return undefined;
  return { bit: tested.low, value: Number(tested === continues) };
}

class BundleReader {
  constructor(
    private readonly names: Names,
    private readonly operations: Operations,
  ) {}

  read(form: Form): StatedBundles {
    const { context } = this.names;
    const { diagnostics } = context;
    const rules = { single: ['longest', 'continues'], repeated: ['slot'] };
    const attributes = new Attributes(form, form.args, rules, diagnostics);
    const longest = diagnostics.attempt(() =>
      context.number(attributes.required('longest'), 'longest', 1, LIMITS.capacity),
    );
    const continues = diagnostics.attempt(() => {
      const stated = attributes.get('continues');
      if (stated) return this.readContinues(stated);
      if (attributes.isIncomplete) throw new AlreadyReported();
      throw new Mistake('missing', form.head.span, 'bundle needs (continues …)', {
        hint: 'write (continues word[0]) if that bit says that the next word is in the same bundle',
      });
    });
    const given = new Map<string, Span>();
    const slots = diagnostics.each(attributes.all('slot'), (slot) => {
      const { text, span } = asString(argument(slot, 0, 'a quoted name'), 'a quoted name');
      if (given.has(text)) throw duplicate(`the slot "${text}"`, span, given.get(text)!);
      given.set(text, span);
      return this.readSlot(text, slot);
    });
    if (!longest || !continues) throw new AlreadyReported();
    return {
      longest,
      continues,
      rules: slots,
      span: form.head.span,
      longestSpan: attributes.get('longest')!.span,
    };
  }

  private readContinues(form: Form): Expr {
    const term = parseTerm(infixSpan(form));
    const continues = this.condition(term, { word: this.names.storage.leaves.word });
    const { bit } = continuationBit(continues) ?? {};
    if (bit === undefined)
      throw new Mistake('bad-value', term.span, 'one bit of the word says whether a bundle continues', {
        hint: 'write word[N], or !word[N] for a bit that ends it',
      });
    const taken = this.operations.all.find(
      ({ encoding, operands }) =>
        (encoding.mask >>> bit) & 1 ||
        operands.some(({ fields, copies = [] }) =>
          [...fields, ...copies].some(({ at, width }) => bitRange(at, width).includes(bit)),
        ),
    );
    if (!taken) return continues;
    throw new Mistake('format-bits', taken.span, `${taken.opcode} uses bit ${bit}, which joins bundles`, {
      hint: 'write x there in every format',
      related: { message: 'the bit is chosen here', span: term.span },
    });
  }

  /** `(slot "name" MOST OPS… (when CONDITION)?)`. */
  private readSlot(name: string, form: Form): SlotRule {
    const { operations } = this;
    const { context } = this.names;
    const most = context.number(argument(form, 1, 'a number of operations'), 'a slot', 1, LIMITS.capacity);
    const isGuard = (node: Node): boolean => node.kind === 'list' && asForm(node).keyword === 'when';
    const [guard, second] = form.args.slice(2).filter(isGuard);
    if (second) throw duplicate('(when …)', second.span, guard.span);
    const listed = form.args.slice(2).filter((node) => node !== guard);
    if (listed.length === 0)
      throw new Mistake('missing', form.span, '(slot …) needs the operations that use it');
    const opcodes = context.diagnostics.strictly(() => operations.opcodesInAll(listed));
    const users = operations.all.filter(({ opcode }) => opcodes.has(opcode));
    const term = guard && parseTerm(infixSpan(asForm(guard)));
    const fields = new Set(users.flatMap((user) => this.fieldsOf(user).map((field) => field.name)));
    const needed = term ? namesIn(term).filter((used) => fields.has(used.name)) : [];
    const uses = users.map((user): [Operation, Expr] => {
      if (!term) return [user, TRUE];
      const scope = this.scopeOf(user);
      return [
        user,
        needed.every((field) => Object.hasOwn(scope, field.name)) ? this.slotCondition(term, scope) : FALSE,
      ];
    });
    return { name, most, uses: new Map(uses.filter(([, use]) => use !== FALSE)) };
  }

  private fieldsOf({ opcode }: Operation): readonly FormatField[] {
    return this.operations.formats.get(opcode)?.fields ?? [];
  }

  /** The word and the fields of its format. Bits that the operation fixes are constants. */
  private scopeOf(operation: Operation): Record<string, Expr> {
    const { word } = this.names.storage.leaves;
    const { mask, match } = operation.encoding;
    const bitsAt = ({ at, width }: Pick<FormatField, 'at' | 'width'>): Expr[] =>
      bitRange(at, width)
        .reverse()
        .map((bit) => ((mask >>> bit) & 1 ? constant((match >>> bit) & 1, 1) : slice(word, bit, 1)));
    const fields = this.fieldsOf(operation).toSorted((a, b) => (b.from ?? 0) - (a.from ?? 0));
    return Object.fromEntries([
      ['word', concat(...bitsAt({ at: 0, width: word.width }))] as const,
      ...fields.map(
        ({ name }) =>
          [name, concat(...fields.filter((piece) => piece.name === name).flatMap(bitsAt))] as const,
      ),
    ]);
  }

  private slotCondition(term: Term, scope: Record<string, Expr>): Expr {
    const condition = this.condition(term, scope);
    if (bitsRead(condition).length <= LIMITS.slotBits) return condition;
    throw new Mistake('limit', term.span, `a slot's condition may test at most ${LIMITS.slotBits} bits`);
  }

  private condition(term: Term, scope: Record<string, Expr>): Expr {
    const { leaves } = this.names.storage;
    const locals = Object.entries(scope).map(([name, value]): [string, Meaning] => [
      name,
      { kind: 'value', value: sized(value) },
    ]);
    const terms = new Terms(this.names, new Effects(leaves, term.span), []);
    const condition = truth(terms.value(term, new Map(locals)));
    if (refsOf([condition]).every((leaf) => leaf === leaves.word)) return condition;
    throw new Mistake('bad-value', term.span, 'what a bundle may hold can depend only on its words');
  }
}

/** Reads `(bundle (longest N) (continues BIT) (slot …)…)`. */
export function readBundles(names: Names, operations: Operations): StatedBundles | undefined {
  const form = names.context.soleForm('bundle');
  return form && names.context.diagnostics.attempt(() => new BundleReader(names, operations).read(form));
}
