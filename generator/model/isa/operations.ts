import type { NameSet } from '../../../templates/sim/runtime/syntax.js';
import { nearestName } from '../../../templates/sim/runtime/text.js';
import { infixSpan, parseStatements } from '../../adl/behaviour-parser.js';
import { AlreadyReported, duplicate, Mistake } from '../../adl/diagnostics.js';
import { argument, asForm, asName, flatten, isKeyword, type Form } from '../../adl/forms.js';
import { LIMITS } from '../../adl/limits.js';
import type { Atom, Node } from '../../adl/reader.js';
import { spanText, type Span } from '../../adl/source.js';
import { Namespace, type Context } from '../context.js';
import { readSyntax } from './assembly.js';
import { elaborateBehaviour } from './behaviour.js';
import { Encoder, standIn, type ChosenOperand } from './encoding.js';
import { readFormat } from './format.js';
import type { Names } from './names.js';
import { readOperand, type DeclaredOperand } from './operands.js';
import type { Encoding, Operation } from './types.js';

const SHARED_ATTRIBUTES = ['operands', 'format', 'syntax', 'behavior', 'exceptions'];

/** What an `opcode` or `opclass` states, with what it inherits. */
interface Statements {
  readonly attributes: ReadonlyMap<string, Form>;
  readonly fieldValues: ReadonlyMap<string, Form>;
}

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

/** Reads `opcode`, `opclass` and `opgroup`. */
export class Operations {
  readonly all: Operation[] = [];
  /** Includes operations whose behaviour is faulty, so that overlaps are found in the same run. */
  readonly encodings: EncodedName[] = [];
  readonly nameSets = new Map<string, NameSet>();
  /** An opcode stands for itself; a class or a group lists its members. */
  private readonly groups: Namespace<readonly Node[] | 'opcode'>;
  private readonly context: Context;
  private readonly expanded = new Map<string, ReadonlySet<string>>();

  constructor(private readonly names: Names) {
    const { context } = names;
    this.context = context;
    this.groups = new Namespace('operation or group', context);
    context.eachForm(['opcode', 'opclass'], (form) =>
      this.read(form, { attributes: new Map(), fieldValues: new Map() }),
    );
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
    if (isKeyword(node, 'all')) return new Set(this.all.map(({ opcode }) => opcode));
    const members = this.groups.get(node);
    const { text, span } = node as Atom;
    if (members === 'opcode') return new Set([text]);
    if (enclosing.includes(text)) throw new Mistake('bad-value', span, `the group '${text}' contains itself`);
    if (enclosing.length > LIMITS.nesting)
      throw new Mistake('limit', span, `groups nest more than ${LIMITS.nesting} deep`);
    let opcodes = this.expanded.get(text);
    if (!opcodes) {
      const parts = this.context.diagnostics.each(members, (member) => [
        ...this.opcodesIn(member, [...enclosing, text]),
      ]);
      this.expanded.set(text, (opcodes = new Set(parts.flat())));
    }
    return opcodes;
  }

  private nameOf(form: Form): Atom {
    const name = asName(argument(form, 0, 'a name'));
    if (isKeyword(name, 'all'))
      throw new Mistake('duplicate', name.span, "'all' already stands for every operation");
    return name;
  }

  private read(form: Form, inherited: Statements): void {
    const name = this.nameOf(form);
    const own = new Map<string, Form>();
    const members: Form[] = [];
    this.context.diagnostics.each(form.args.slice(1), (node) => {
      const part = asForm(node, 'an attribute such as (format …)');
      if (
        form.keyword === 'opclass' &&
        ['opcode', 'opclass'].includes(part.keyword) &&
        part.args.length !== 1
      ) {
        members.push(part);
      } else if (
        form.keyword === 'opclass' &&
        part.args.slice(1).some(({ kind }) => kind === 'list') &&
        !SHARED_ATTRIBUTES.includes(part.keyword)
      ) {
        this.context.disregard(part);
        throw new Mistake('unknown-name', part.head.span, `unknown attribute '${part.head.text}'`, {
          hint: `did you mean '${nearestName(part.keyword, SHARED_ATTRIBUTES) ?? 'opcode'}'?`,
        });
      } else {
        const key = SHARED_ATTRIBUTES.includes(part.keyword) ? part.keyword : part.head.text;
        const earlier = own.get(key);
        if (earlier) throw duplicate(`(${key} …)`, part.head.span, earlier.head.span);
        own.set(key, part);
      }
    });
    const isAttribute = ([key]: [string, Form]): boolean => SHARED_ATTRIBUTES.includes(key);
    const statements = {
      attributes: new Map([...inherited.attributes, ...[...own].filter(isAttribute)]),
      fieldValues: new Map([...inherited.fieldValues, ...[...own].filter((entry) => !isAttribute(entry))]),
    };
    this.groups.declare(name, () =>
      form.keyword === 'opcode' ? 'opcode' : members.flatMap(({ args }) => args.slice(0, 1)),
    );
    if (form.keyword === 'opcode') this.readOpcode(name, statements);
    else this.context.diagnostics.each(members, (member) => this.read(member, statements));
  }

  private readOpcode(opcode: Atom, { attributes, fieldValues }: Statements): void {
    const { context, names } = this;
    const { diagnostics } = context;
    const { storage } = names;
    for (const { head } of fieldValues.values()) {
      const meant = nearestName(head.text, SHARED_ATTRIBUTES);
      if (meant && !attributes.has(meant) && head.text.length > 4) {
        throw context.unknown('attribute', head.text, head.span, SHARED_ATTRIBUTES);
      }
    }
    const required = (keyword: string): Form => {
      const form = attributes.get(keyword);
      if (!form) throw new Mistake('missing', opcode.span, `${opcode.text} has no (${keyword} …)`);
      return form;
    };

    const declared = new Namespace<DeclaredOperand>('operand', context);
    const operands = diagnostics.attempt(() =>
      diagnostics.strictly(() =>
        diagnostics.each(attributes.get('operands')?.args ?? [], (node) =>
          declared.declare(asForm(node, 'an operand such as (dst reg)').head, () =>
            readOperand(node, storage, context),
          ),
        ),
      ),
    );
    const format = diagnostics.attempt(() =>
      readFormat(required('format'), storage.architecture.instructionSize, diagnostics),
    );
    const syntax = diagnostics.attempt(() =>
      readSyntax(attributes.get('syntax'), opcode.text, declared.names, context),
    );
    const body = diagnostics.attempt(() => infixSpan(required('behavior')));
    const checks = (attributes.get('exceptions')?.args ?? []).map((node) => {
      const { span } = asForm(node, 'a check such as (if (s2 == 0) throw div_by_zero)');
      return { ...span, start: span.start + 1, end: span.end - 1 };
    });
    const statements = body && diagnostics.attempt(() => [...checks, body].flatMap(parseStatements));
    if (!operands) throw new AlreadyReported();
    if (this.encodings.length + 2 ** operands.filter(({ selector }) => selector).length > LIMITS.operations) {
      throw new Mistake(
        'limit',
        this.encodings.at(-1)?.span ?? opcode.span,
        `more than ${LIMITS.operations} operations`,
      );
    }

    for (const chosen of variantsOf(operands)) {
      const name = [
        opcode.text,
        ...chosen.filter(({ choice }) => choice > 0).map(({ selector }) => selector!.text),
      ].join('.');
      const encoded =
        format &&
        diagnostics.attempt(() =>
          diagnostics.strictly(() =>
            new Encoder(format, storage, context).encode(opcode.span, chosen, fieldValues),
          ),
        );
      if (encoded && format.isSound)
        this.encodings.push({ name, span: opcode.span, encoding: encoded.encoding });
      if (!statements) continue;
      const behaviour = elaborateBehaviour(statements, encoded ?? standIn(chosen, storage), body, names);
      if (!encoded || !syntax) continue;
      for (const set of encoded.nameSets) this.nameSets.set(set.name, set);
      const { encoding } = encoded;
      const text = [...checks, body].map(oneLine).filter(Boolean).join('; ');
      this.all.push({
        name,
        opcode: opcode.text,
        span: opcode.span,
        text,
        behaviour,
        encoding,
        operands: encoded.operands,
        ...syntax,
      });
    }
  }
}
