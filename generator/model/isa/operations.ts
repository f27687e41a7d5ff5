import type { NameSet } from '../../../templates/sim/runtime/syntax.js';
import { infixSpan, parseStatements } from '../../adl/behaviour-parser.js';
import { AlreadyReported, duplicate, Mistake, unsupported } from '../../adl/diagnostics.js';
import { argument, asForm, asName, flatten, isKeyword, type Form } from '../../adl/forms.js';
import { LIMITS } from '../../adl/limits.js';
import type { Atom, Node } from '../../adl/reader.js';
import { spanText, type Span } from '../../adl/source.js';
import { keywordMeant } from '../../adl/spelling.js';
import { Namespace, type Context } from '../context.js';
import { checksIn, elaborateBehaviour, NO_BEHAVIOUR, type Body } from './behaviour.js';
import { Encoder, standIn, type ChosenOperand, type Encoded } from './encoding.js';
import { readFamilies, readTypeNames, usageOf, withTypes, type Usage } from './families.js';
import { readFormat, type Format } from './format.js';
import { readGuard } from './guard.js';
import { readLatency, withLatency } from './latency.js';
import { readPlacement } from './lengths.js';
import { mappedBody, readMappings, type Generic, type Mapping } from './mappings.js';
import type { Names } from './names.js';
import { ATTRIBUTES, NOTHING_STATED, readStatements, type Statements } from './statements.js';
import { readOperand, type DeclaredOperand } from './operands.js';
import { mnemonicsMeant, SyntaxReader } from './operation-syntax.js';
import { elaborateSteps, readStep, stepAfter } from './steps.js';
import type { Encoding, Operation } from './types.js';
import { vectorBody } from './vectors.js';

export interface EncodedName {
  readonly name: string;
  readonly span: Span;
  readonly encoding: Encoding;
}

function oneLine(span: Span): string {
  return spanText(span)
    .replace(/#.*/g, '')
    .replace(/[\s\u200b]+/g, ' ')
    .trim();
}

/** Every way to pick one type for each operand. */
function variantsOf(operands: readonly DeclaredOperand[]): ChosenOperand[][] {
  return operands.reduce<ChosenOperand[][]>(
    (variants, operand) =>
      variants.flatMap((chosen) => operand.types.map((_, choice) => [...chosen, { ...operand, choice }])),
    [[]],
  );
}

/** Reads `opcode`, `opclass`, `family` and `opgroup`. */
export class Operations {
  /** One whose behaviour is faulty is here as doing nothing, so that the checks still cover the rest of it. */
  readonly all: Operation[] = [];
  readonly encodings: EncodedName[] = [];
  /** In lower case, those of the operations that a mistake kept out of `all`. */
  readonly lostMnemonics = new Set<string>();
  private count = 0;
  private everyOpcode?: ReadonlySet<string>;
  readonly nameSets = new Map<string, NameSet>();
  readonly syntax: SyntaxReader;
  /** By opcode. */
  readonly formats = new Map<string, Format>();
  private readonly families: Namespace<Form>;
  /** For each name within a family, what it has become in the classes that use that. */
  private readonly copies = new Map<string, Atom[]>();
  /** An opcode stands for itself; a class or a group lists its members. */
  private readonly groups: Namespace<readonly Node[] | 'opcode'>;
  private readonly context: Context;
  private readonly mappings: Namespace<Mapping>;
  private readonly generics = new Map<string, Generic>();
  /** Operations with a mapping, which are read once those that they use are. */
  private readonly deferred: (() => void)[] = [];
  private readonly expanded = new Map<string, ReadonlySet<string>>();

  constructor(private readonly names: Names) {
    const { context } = names;
    this.context = context;
    this.groups = new Namespace('operation or group', context);
    context.limitForms(['opgroup'], LIMITS.groups, 'groups');
    this.syntax = new SyntaxReader(names.storage, context);
    this.mappings = readMappings(context);
    this.families = readFamilies(context);
    context.eachForm(['opcode', 'opclass'], (form) => this.read(form, NOTHING_STATED));
    context.diagnostics.each(this.deferred, (read) => read());
    context.diagnostics.each(this.mappings.values, ({ target: { head } }) => {
      if (this.groups.find(head.text) === 'opcode') return;
      throw new Mistake('missing', head.span, `${head.text} has a mapping, but no encoding`, {
        hint: `add (opcode ${head.text} (operands …) (format …))`,
      });
    });
    const declared = context.eachForm(['opgroup'], (form) => {
      const name = this.nameOf(form);
      this.groups.declare(name, () => flatten(form.args.slice(1)));
      return name;
    });
    context.diagnostics.each(declared, (name) => this.opcodesIn(name));
    if (context.forms('opcode', 'opclass').length === 0) {
      context.diagnostics.fail(
        context.lacks('operations', 'an (opcode …) form, or include an instruction set'),
      );
    }
  }

  /** The opcodes that a name stands for: `all`, a group, a class or one opcode. */
  opcodesIn(node: Node, enclosing: readonly string[] = []): ReadonlySet<string> {
    if (isKeyword(node, 'all')) return (this.everyOpcode ??= new Set(this.all.map(({ opcode }) => opcode)));
    const { text, span } = asName(node, 'an operation or a group');
    const members = this.groups.find(text);
    if (!members) throw this.context.unknown('operation or group', text, span, ['all', ...this.groups.names]);
    if (members === 'opcode') return new Set([text]);
    if (enclosing.includes(text)) throw new Mistake('bad-value', span, `the group '${text}' contains itself`);
    if (enclosing.length > LIMITS.nesting)
      throw new Mistake('limit', span, `groups nest more than ${LIMITS.nesting} deep`);
    let opcodes = this.expanded.get(text);
    if (!opcodes) this.expanded.set(text, (opcodes = this.opcodesInAll(members, [...enclosing, text])));
    return opcodes;
  }

  opcodesInAll(nodes: readonly Node[], enclosing: readonly string[] = []): Set<string> {
    const parts = this.context.diagnostics.each(nodes, (node) => this.opcodesIn(node, enclosing));
    const opcodes = new Set<string>();
    for (const part of new Set(parts)) for (const opcode of part) opcodes.add(opcode);
    return opcodes;
  }

  private nameOf(form: Form): Atom {
    const name = asName(argument(form, 0, 'a name'));
    if (isKeyword(name, 'all'))
      throw new Mistake('duplicate', name.span, "'all' already stands for every operation");
    return name;
  }

  /** A name within a family, as one class has it. The plain name becomes a group of all such copies. */
  private copyOf(name: Atom, { suffix }: Usage): Atom {
    const copy = { ...name, text: name.text + suffix };
    if (!this.copies.has(name.text)) {
      const copies: Atom[] = [];
      this.copies.set(name.text, copies);
      this.context.diagnostics.attempt(() => this.groups.declare(name, () => copies));
    }
    this.copies.get(name.text)!.push(copy);
    if (this.copies.get(name.text)!.length > LIMITS.groups)
      throw new Mistake('limit', name.span, `a family is used more than ${LIMITS.groups} times`);
    return copy;
  }

  private read(form: Form, inherited: Statements, usage?: Usage): void {
    const { context } = this;
    const { diagnostics } = context;
    const given = diagnostics.attempt(() => this.nameOf(form));
    if (!given) return context.disregard(form);
    const name = usage ? this.copyOf(given, usage) : given;
    const { statements, members: parts } = readStatements(form, inherited, context);
    const members = parts.flatMap((part) => {
      if (part.keyword !== 'use') return [{ member: part, usage }];
      return diagnostics.each(part.args.length > 0 ? part.args : [argument(part, 0, 'a family')], (node) => {
        const member = this.families.get(node);
        return { member, usage: usageOf(member, node, name, usage) };
      });
    });
    const memberNames = members.flatMap(({ member: { args }, usage }) =>
      args[0]?.kind === 'atom' ? [{ ...args[0], text: args[0].text + (usage?.suffix ?? '') }] : [],
    );
    diagnostics.attempt(() =>
      this.groups.declare(name, () => (form.keyword === 'opcode' ? 'opcode' : memberNames)),
    );
    if (form.keyword === 'opcode' && this.mappings.has(name.text))
      return void this.deferred.push(() => this.readOpcode(name, statements, usage?.suffix));
    if (form.keyword === 'opcode') return this.readOpcode(name, statements, usage?.suffix);
    if (parts.length === 0 && statements.isWhole)
      throw new Mistake('missing', name.span, `the class ${name.text} has no (opcode …)`);
    diagnostics.each(members, ({ member, usage }) => this.read(member, statements, usage));
  }

  private genericOf({ text, span }: Atom): Generic {
    const generic = this.generics.get(text);
    if (generic) return generic;
    if (this.mappings.has(text))
      throw new Mistake('bad-value', span, `${text} is a mapping itself; write out its instructions`);
    if (this.all.some(({ opcode, steps }) => opcode === text && steps.length > 0))
      throw new Mistake('bad-value', span, `${text} has several steps, and a mapping is one`);
    if (this.groups.find(text) === 'opcode') throw new AlreadyReported();
    throw this.context.unknown('operation', text, span, this.generics.keys());
  }

  private readOpcode(
    opcode: Atom,
    { attributes, fieldValues: givenValues, isWhole }: Statements,
    suffix?: string,
  ): void {
    const { context, names } = this;
    const { diagnostics } = context;
    const { storage } = names;
    const { latency, values } = readLatency(attributes, givenValues);
    const { size, mode, fieldValues } = readPlacement(
      values,
      attributes.get('format'),
      storage.architecture,
      storage.modes,
      context,
    );
    const required = (keyword: string): Form => {
      const form = attributes.get(keyword);
      if (form) return form;
      if (!isWhole) throw new AlreadyReported();
      const slip = [...fieldValues.values()].find(({ head }) => keywordMeant(head.text, [keyword]));
      if (slip) throw context.unknown('attribute', slip.head.text, slip.head.span, ATTRIBUTES);
      throw new Mistake('missing', opcode.span, `${opcode.text} has no (${keyword} …)`);
    };

    const declared = new Namespace<DeclaredOperand>('operand', context);
    const types = readTypeNames(attributes.get('types'), context);
    const operandNodes = (attributes.get('operands')?.args ?? []).map((node) => withTypes(node, types));
    const operands = diagnostics.each(operandNodes, (node) =>
      declared.declare(asForm(node, 'an operand such as (dst reg)').head, () =>
        readOperand(node, storage, context),
      ),
    );
    const knowsOperands =
      declared.names.length === operandNodes.length && (isWhole || attributes.has('operands'));
    const faulty = declared.names.filter((name) => !operands.some((operand) => operand.name === name));
    const format = diagnostics.attempt(() => readFormat(required('format'), size, context));
    if (format) this.formats.set(opcode.text, format);
    const [prefix, secondPrefix] = operands.filter(({ isPrefix }) => isPrefix);
    if (secondPrefix) throw duplicate('a prefix', secondPrefix.span, prefix.span);
    const stem = opcode.text.slice(0, opcode.text.length - (suffix?.length ?? 0));
    const written = declared.names.filter((name) => name !== prefix?.name);
    const syntax = knowsOperands
      ? diagnostics.attempt(() => this.syntax.read(attributes.get('syntax'), stem, written, operands))
      : undefined;
    const checks = diagnostics
      .each(attributes.get('exceptions')?.args ?? [], (node) => checksIn([node]))
      .flat();
    const mapping = this.mappings.find(opcode.text);
    const stated = attributes.get('behavior');
    if (mapping && stated)
      throw duplicate(`the behaviour of ${opcode.text}`, mapping.target.span, stated.head.span);
    const body = mapping ? undefined : diagnostics.attempt(() => infixSpan(required('behavior')));
    const parts = body ? [...checks, body] : checks;
    const only = attributes.get('only');
    if (only && mapping) throw unsupported('(only if …) on an operation with a mapping', only.span);
    const guarded = diagnostics.attempt(() => readGuard(only)) ?? readGuard(undefined);
    const statements = guarded(diagnostics.each(parts, parseStatements).flat());
    const statedSteps = diagnostics
      .each(attributes.get('steps')?.args ?? [], (node) => readStep(node, context))
      .map((step) => ({ ...step, statements: guarded(step.statements) }));
    const bodies: Body[] = [({ run, scope }) => run(statements, scope)];
    const vectors = operands.filter(({ isMemory }) => isMemory).map(({ name }) => name);
    if (vectors.length > 0 && (mapping ?? only ?? statedSteps[0]))
      throw unsupported('a memory operand with a mapping, steps or (only if …)', opcode.span);
    if (vectors.length > 0) bodies[0] = vectorBody(bodies[0], vectors, body ?? opcode.span, names);
    else if (mapping) bodies.push(mappedBody(mapping, declared.names, (name) => this.genericOf(name), names));
    else if (knowsOperands && faulty.length === 0 && statedSteps.length === 0)
      this.generics.set(opcode.text, { operands, statements });

    this.count += 2 ** operands.filter(({ selector }) => selector).length;
    if (this.count > LIMITS.operations)
      throw new Mistake('limit', opcode.span, `more than ${LIMITS.operations} operations`);

    const canEncode = format && knowsOperands && faulty.length === 0 && isWhole;
    for (const chosen of variantsOf(operands)) {
      const selectors = chosen.filter(({ choice }) => choice > 0).map(({ selector }) => selector!.text);
      const name = [opcode.text, ...selectors].join('.');
      const encode = (): Encoded =>
        new Encoder(format!, storage, context).encode(opcode.span, chosen, fieldValues);
      const encoded = canEncode ? diagnostics.attempt(() => diagnostics.strictly(encode)) : undefined;
      const encoding = encoded && { ...encoded.encoding, ...(mode > 0 && { mode }) };
      if (encoding && format?.isSound) this.encodings.push({ name, span: opcode.span, encoding });
      const behaviour =
        knowsOperands &&
        diagnostics.attempt(() =>
          withLatency(
            elaborateBehaviour(
              bodies,
              encoded ?? standIn(chosen, storage),
              faulty,
              body ?? opcode.span,
              names,
            ),
            latency,
            opcode.text,
            names,
          ),
        );
      if (!encoded || !syntax) {
        for (const mnemonic of [opcode.text, stem, ...mnemonicsMeant(attributes.get('syntax'))])
          this.lostMnemonics.add(mnemonic.toLowerCase());
        continue;
      }
      if (encoded.operands.length === chosen.length)
        diagnostics.attempt(() => this.syntax.checkEncoded(syntax, encoded, name));
      for (const set of encoded.nameSets) this.nameSets.set(set.name, set);
      const opening = {
        name,
        opcode: opcode.text,
        behaviour: behaviour || NO_BEHAVIOUR,
        span: body ?? opcode.span,
      };
      const steps =
        diagnostics.attempt(() => elaborateSteps(statedSteps, opening, encoded, oneLine, names)) ?? [];
      this.all.push({
        name,
        opcode: opcode.text,
        span: opcode.span,
        text: [...(only ? [only.span] : []), ...parts, ...(mapping?.steps ?? []).map(({ span }) => span)]
          .map(oneLine)
          .filter(Boolean)
          .join('; '),
        behaviour: behaviour || NO_BEHAVIOUR,
        encoding: encoding!,
        steps,
        nextStep: stepAfter(steps, storage.leaves),
        operands: encoded.operands,
        ...syntax.written,
        ...(suffix && { suffix }),
        ...(prefix && { prefix: prefix.name }),
      });
    }
  }
}
