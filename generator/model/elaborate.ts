import { basename } from 'node:path';
import { Mistake, unknownName, type Diagnostics } from '../adl/diagnostics.js';
import { unexpected, type Form } from '../adl/forms.js';
import { keywordMeant } from '../adl/spelling.js';
import { checkBundles } from './bundle-limits.js';
import { withImpliedRules } from './bundle-rules.js';
import type { Configured } from './configuration/configure.js';
import { Context } from './context.js';
import { readAbi } from './isa/abi.js';
import { readModifiers, readPseudos } from './isa/assembly.js';
import { readBundles } from './isa/bundles.js';
import { ControlReader } from './isa/control-unit.js';
import { buildDecoder } from './isa/decoder.js';
import { readDialect } from './isa/dialect.js';
import { deriveFetch } from './isa/lengths.js';
import { Names } from './isa/names.js';
import { readNumberSets } from './isa/numbers.js';
import { Operations, type EncodedName } from './isa/operations.js';
import { actionsOf } from './isa/steps.js';
import { readArchitecture, Storage, STORAGE_KEYWORDS } from './isa/storage.js';
import type { Architecture, InstructionSet } from './isa/types.js';
import type { Machine } from './machine.js';
import { portsOf, withAddressMap } from './memory/attach.js';
import { ownKeywords, readOwnPrimitives } from './memory/own-primitives.js';
import type { Primitive } from './memory/primitives.js';
import { Links } from './memory/read-links.js';
import { derivePipeline } from './pipeline/derive.js';
import { checkLengths } from './pipeline/mixed-lengths.js';
import type { Structure } from './pipeline/paths.js';
import { isPathForm } from './pipeline/read-layout.js';
import { readStructure } from './pipeline/read-paths.js';
import { readPredictor } from './pipeline/read-predictor.js';
import { planSteps, type Plan } from './pipeline/steps.js';
import { UNIT_KEYWORDS } from './pipeline/structure.js';
import { withUnitExceptions } from './pipeline/unit-exceptions.js';
import { readRuntime } from './runtime-code.js';
import { deriveWidePipeline } from './wide/derive.js';
import { checkOutline } from './wide/outline.js';

/** As much as could be made of a spec. The checks run on whichever parts are there. */
export interface Elaboration {
  readonly context: Context;
  readonly architecture: Architecture;
  readonly operations: Operations;
  readonly encodings: readonly EncodedName[];
  readonly isa?: InstructionSet;
  /** The mnemonics, and the modifiers as `%name`, that `isa` lacks through a mistake. Absent if not known. */
  readonly lostSyntax?: ReadonlySet<string>;
  readonly structure?: Structure;
  readonly plans?: readonly Plan[];
  readonly machine?: Machine;
}

const KEYWORDS = [
  ...[
    'architecture',
    'include',
    'when',
    'param',
    'function',
    'procedure',
    'target',
    'generic',
    'opcode',
    'opclass',
    'opgroup',
    'family',
    'bundle',
    'pseudo',
    'modifier',
    'notation',
    'assembly',
  ],
  ...[
    'pipeline',
    'dtpaths',
    'bypass',
    'completion',
    'property',
    'rule',
    'numbers',
    'runtime',
    'primitive',
    'Predictor',
    ...STORAGE_KEYWORDS,
    ...UNIT_KEYWORDS,
  ],
];

function among(keywords: readonly string[], keyword: string): boolean {
  return keywords.some((known) => known.toLowerCase() === keyword);
}

/** Reports a keyword with a slip in it and reads on as if it had none, so that its form is still checked. */
function mendKeyword(form: Form, own: readonly string[], diagnostics: Diagnostics): Form {
  const { keyword, head, args } = form;
  // A path may have a name that is also a keyword.
  if (isPathForm(form)) return { ...form, keyword: 'named path' };
  if (among([...KEYWORDS, ...own], keyword)) return form;
  const meant = keywordMeant(keyword, [...KEYWORDS, ...own]);
  if (meant) {
    diagnostics.fail(unknownName('form', head.text, head.span, [meant]));
    return { ...form, keyword: meant.toLowerCase(), head: { ...head, text: meant } };
  }
  const [path] = args;
  if (args.length !== 1 || path.kind !== 'list') return form;
  const [word, ...parts] = path.items;
  const kind = word?.kind === 'atom' && keywordMeant(word.text, ['pipeline', 'parallel']);
  if (!kind) return form;
  diagnostics.fail(unknownName('form', word.text, word.span, [kind]));
  return { ...form, args: [{ ...path, items: [{ ...word, text: kind }, ...parts] }] };
}

function refuseStrayForms(context: Context, own: readonly Primitive[]): void {
  const declared = ownKeywords(context.tree);
  context.diagnostics.each(context.tree.forms, (form) => {
    const { keyword, head } = form;
    if (among([...KEYWORDS, ...own.map((one) => one.keyword)], keyword) || isPathForm(form)) return;
    context.disregard(form);
    if (among(declared, keyword)) return;
    if (keyword === 'parallel') {
      throw new Mistake('path', head.span, 'a parallel path must lie within the pipeline', {
        hint: 'write it inside (pipeline …), or name it: (Execute (parallel …))',
      });
    }
    if (keyword === 'interrupt' || keyword === 'exceptions')
      throw new Mistake('syntax', head.span, `(${head.text} …) belongs inside a (ControlUnit …)`);
    throw /^\w/.test(keyword)
      ? unknownName('form', head.text, head.span, KEYWORDS)
      : unexpected(head, 'a keyword');
  });
}

export function elaborate({ tree, overrides, switches }: Configured, diagnostics: Diagnostics): Elaboration {
  const declared = ownKeywords(tree);
  const forms = tree.forms.map((form) => mendKeyword(form, declared, diagnostics));
  const context = new Context({ ...tree, forms }, diagnostics, overrides);
  const primitives = readOwnPrimitives(context, KEYWORDS);
  refuseStrayForms(context, primitives);
  context.checkOverrides(overrides);
  const architecture = readArchitecture(context);
  const storage = new Storage(context, architecture, primitives);
  const names = new Names(context, storage);
  const controlReader = storage.control && new ControlReader(names, storage.control);
  const operations = new Operations(names);
  const links = new Links(context, storage);
  const failures = diagnostics.failures;
  const units = diagnostics.attempt(() => readStructure(context, storage, operations, links));
  const knowsLinks = diagnostics.failures === failures;
  const predictor = diagnostics.attempt(() => readPredictor(context, storage));
  for (const operation of operations.all) {
    const route = units?.routes.get(operation)?.[0] ?? [];
    for (const action of [operation, ...operation.steps.map((step) => step.action)]) {
      const behaviour = withUnitExceptions(action, route, names, operations);
      // The structure already knows the operation by its identity.
      Object.assign(action, {
        behaviour: { ...behaviour, raises: controlReader?.ranked(behaviour.raises) ?? behaviour.raises },
      });
    }
  }
  const thrown = operations.all
    .flatMap(actionsOf)
    .flatMap(({ behaviour }) => behaviour.raises.map(({ exception }) => exception));
  const bundles = readBundles(names, operations);
  const control = controlReader?.finish(new Set(thrown));
  const lost = new Set(operations.lostMnemonics);
  const pseudos = readPseudos(context, storage, lost);
  const numberSets = readNumberSets(context, lost);
  const modifiers = readModifiers(context, lost);
  const abi = readAbi(storage, context);
  const pc = diagnostics.attempt(() => storage.pc());
  const memory = diagnostics.attempt(() => storage.memory());
  const lostSyntax = context.isUnderstood && !storage.registersInDoubt ? lost : undefined;

  const { files, enums, rowSize, leaves } = storage;
  const nameSets = [
    ...new Map([
      ...[...files, ...storage.views.keys(), ...enums].map((set) => [set.name, set] as const),
      ...operations.nameSets,
    ]).values(),
  ];
  const stated = pc &&
    memory && {
      ...architecture,
      files,
      pc,
      memories: [memory],
      rowSize,
      leaves,
      ...deriveFetch(storage.modes.names, operations.all, architecture, leaves),
      operations: operations.all,
      control,
      abi,
      nameSets,
      numberSets,
      notations: operations.syntax.notations.all,
      dialect: readDialect(context, pc.delaySlots),
      pseudos,
      modifiers,
    };
  const hierarchy =
    stated && units && knowsLinks ? diagnostics.attempt(() => links.finish(stated, operations)) : undefined;
  const mapped = stated && hierarchy ? withAddressMap(stated, hierarchy, context) : stated;
  const structure = units && { ...units, ...(hierarchy && portsOf(hierarchy)), predictor };
  const isa =
    mapped && bundles ? { ...mapped, bundles: withImpliedRules(bundles, mapped, structure) } : mapped;
  const fitsBundles = !isa || !bundles || checkBundles(isa, bundles, structure, context);
  const parts = {
    context,
    architecture,
    operations,
    encodings: operations.encodings,
    isa,
    lostSyntax,
    structure,
  };
  const runtime = isa && diagnostics.attempt(() => readRuntime(context, isa));
  if (!isa || !structure) return parts;

  if (fitsBundles) {
    checkLengths(isa, structure, diagnostics);
    checkOutline(isa, structure, diagnostics);
  }
  const decoder = buildDecoder(isa, tree.start);
  const plans = diagnostics.attempt(() => planSteps(isa, decoder, structure, diagnostics));
  if (!plans || diagnostics.failures > 0) return { ...parts, plans };
  const params = { ...context.paramTexts, ...switches };
  const pipeline = diagnostics.attempt(() =>
    (structure.isWide ? deriveWidePipeline : derivePipeline)(isa, decoder, structure, plans),
  );
  const source = basename(tree.start.file.path);
  return { ...parts, plans, machine: pipeline && { source, params, isa, decoder, pipeline, runtime } };
}
