import { posix } from 'node:path';
import type { Processor } from '../../../templates/sim/runtime/processor.js';
import { all } from '../../model/expr/build.js';
import type { Raise } from '../../model/isa/types.js';
import type { Machine } from '../../model/machine.js';
import { countersOf } from '../../model/pipeline/derive.js';
import { STALL_CAUSES } from '../../model/pipeline/stage.js';
import { programTarget } from '../../programs/target.js';
import { commentText, snakeCase } from '../names.js';
import { banner, missingTemplate, runtimeFiles, templatesOf, type FileTree } from '../templates.js';
import { bundleEngineView } from './bundle-engine-view.js';
import { bundle } from './bundle.js';
import { cycleViews } from './cycle-view.js';
import { decodeView } from './decode-view.js';
import { ARITHMETIC } from './expression.js';
import { FLOAT_FUNCTIONS } from './float.js';
import { handlersView } from './handlers-view.js';
import { hierarchyView, kernelsView } from './hierarchy-view.js';
import { instructionSetView } from './iss-view.js';
import { semanticsView } from './semantics-view.js';
import { Symbols } from './symbols.js';
import { withSharedLocals } from './wide/parts.js';

/** What the parts of a simulator that are the same for every processor need to know of this one. */
export function processorOf(machine: Machine): Processor {
  const { isa, decoder, pipeline } = machine;
  const { stack } = isa.abi;
  const { control } = isa;
  const [{ devices }] = isa.memories;
  const counters = countersOf(pipeline);
  // One that is thrown only while its handler is installed never stops a run.
  const mayStop = ({ exception, when }: Raise): boolean => {
    const installed = control?.handlers.find(({ causes }) => causes.has(exception))?.when;
    return !installed || all(when, installed) !== when;
  };
  const raises = decoder.actions.flatMap(({ behaviour }) => behaviour.raises).filter(mayStop);
  return {
    files: isa.files.map(({ name, size, width, zero }) => ({ name, size, width, zero })),
    stack: stack && { file: isa.files.indexOf(stack.file), index: stack.index, top: stack.top },
    exceptions: decoder.exceptions.map((name) => ({
      name,
      hasDetail: raises.some(({ exception, value }) => exception === name && value),
      isFromOutside: control?.requests.some(({ exception }) => exception === name) || undefined,
    })),
    control: control && {
      registers: control.registers.map(({ name, width, reset }) => ({ name, width, reset })),
      counters: control.counters.map(({ counts, parts }) => ({
        counts,
        parts: parts.map((part) => control.registers.indexOf(part)),
      })),
      inputs: control.inputs,
    },
    devices: devices && {
      console: devices.console?.base,
      timer: devices.timer?.base,
      timerInput: devices.timerInput,
    },
    counters: counters.length > 0 ? counters : undefined,
    stallCauses: STALL_CAUSES.map((name) => ({ name, isPossible: pipeline.stallCauses.includes(name) })),
    ...programTarget(machine),
  };
}

/** Plain data as TypeScript, a table's row to a line. Prettier would take long to do less well. */
function dataLiteral(value: unknown, indent = ''): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  const [open, close] = Array.isArray(value) ? ['[', ']'] : ['{ ', ' }'];
  const items = entries.map(
    ([key, item]) => `${Array.isArray(value) ? '' : `${key}: `}${dataLiteral(item, `${indent}  `)}`,
  );
  const line = `${open}${items.join(', ')}${close}`;
  if (indent.length + line.length <= 100 && !line.includes('\n')) return line;
  return `${open.trim()}\n${items.map((item) => `${indent}  ${item},\n`).join('')}${indent}${close.trim()}`;
}

/** The runtime, with only those parts of a hierarchy that the machine has. */
function runtimeSources(machine: Machine): [string, string][] {
  const { hierarchy } = machine.pipeline;
  const sources = runtimeFiles(machine.templates);
  const used = new Set(
    hierarchy && ['system', 'compiled-ports', ...hierarchy.parts.map(({ primitive }) => primitive)],
  );
  for (const name of used) {
    const source = sources.get(`parts/${name}.ts`);
    if (source === undefined) throw missingTemplate(`sim/runtime/parts/${name}.ts`, machine);
    for (const [, imported] of source.matchAll(/ from ['"]\.\/([\w-]+)\.js['"]/g))
      if (sources.has(`parts/${imported}.ts`)) used.add(imported);
  }
  return [...sources]
    .filter(([file]) => !file.startsWith('parts/') || used.has(posix.basename(file, '.ts')))
    .map(([file, text]) => [`src/runtime/${file}`, text]);
}

/** Drops the imported names that a file does not use. */
function trimImports(source: string): string {
  const body = source.replace(/^import .*$/gm, '').replace(/\/\/.*$|\.\.\./gm, ' ');
  const unused = /^import \* as spec .*\n/m;
  return (/(?<![.\w])spec\./.test(body) ? source : source.replace(unused, '')).replace(
    /^import \{ (.*) \} from (.*)\n/gm,
    (_, list: string, from: string) => {
      const used = list
        .split(', ')
        .filter((name) => new RegExp(`(?<![.\\w])${name.split(' ').at(-1)}\\b`).test(body));
      return used.length > 0 ? `import { ${used.join(', ')} } from ${from}\n` : '';
    },
  );
}

function generatedSources(machine: Machine): [string, string][] {
  const render = templatesOf('sim', machine.templates);
  const symbols = new Symbols(machine);
  const { control } = machine.isa;
  const { hierarchy, predictor, wide } = machine.pipeline;
  const { tables } = symbols;
  const storesRanges = machine.decoder.actions.some(({ behaviour }) => behaviour.accesses.at(0)?.length);
  const common = {
    banner: banner(machine),
    name: machine.isa.name,
    storesRanges,
    storeMethod:
      storesRanges || machine.isa.memories[0].misaligned === 'perform' ? 'storeUnaligned' : 'store',
    arithmetic: ARITHMETIC.join(', '),
    float: FLOAT_FUNCTIONS.join(', '),
    files: machine.isa.files.map((file) => symbols.file(file)).join(', '),
    arrays: [...machine.isa.files, ...tables].map((file) => symbols.file(file)).join(', '),
    tables,
    isWide: wide !== undefined,
    hasBundles: machine.isa.bundles !== undefined,
    hasHierarchy: hierarchy !== undefined,
    hasPredictor: predictor !== undefined,
    hasCounters: countersOf(machine.pipeline).length > 0,
    hasDevices: machine.isa.memories[0].devices !== undefined,
    hasVectors: hierarchy?.coprocessor !== undefined,
    exceptions: machine.decoder.exceptions.map((name) => symbols.exception(name)),
    hasControl: control !== undefined,
    hasInputs: Boolean(control?.inputs.length),
    controls: control?.registers.map((register) => symbols.control(register)),
  };
  const { anyCycle, ordinaryCycle, compiled } = cycleViews(symbols);
  const views: Record<string, object> = {
    index: {},
    main: {},
    processor: { description: dataLiteral(processorOf(machine)) },
    decoder: decodeView(symbols),
    ...(machine.isa.bundles
      ? { 'bundle-engine': bundleEngineView(symbols) }
      : { 'instruction-set-engine': instructionSetView(symbols), semantics: semanticsView(symbols) }),
    ...(control && { handlers: handlersView(symbols, control) }),
    ...(hierarchy && { hierarchy: hierarchyView(symbols, hierarchy) }),
    ...(hierarchy?.coprocessor && { kernels: kernelsView(machine) }),
    latches: anyCycle,
    'cycle-engine': {
      ...anyCycle,
      isCompiled: compiled !== undefined,
      isNeverOrdinary: wide && !compiled,
      changingTables: wide && tables.filter(({ contents }) => !contents).length,
    },
    ...(!wide && { 'ordinary-cycles': ordinaryCycle }),
    ...(compiled && { 'compiled-cycles': { ...ordinaryCycle, ...compiled } }),
  };
  const functions = symbols.functions.view();
  if (functions.length > 0) views.functions = { functions };
  return Object.entries(views).map(([file, view]) => [
    `src/${file}.ts`,
    trimImports(
      withSharedLocals(
        render(`${file}.ts`, { ...common, ...view }),
        (file === 'cycle-engine' && anyCycle.shared) || [],
      ),
    ),
  ]);
}

async function prettified(sources: readonly [string, string][]): Promise<[string, string][]> {
  const [{ format }, ...plugins] = await Promise.all([
    import('prettier/standalone'),
    import('prettier/plugins/babel'),
    import('prettier/plugins/estree'),
  ]);
  const options = { parser: 'babel-ts', plugins: plugins as object[], singleQuote: true, printWidth: 110 };
  return Promise.all(
    sources.map(async ([path, text]): Promise<[string, string]> => [
      path,
      path === 'src/processor.ts' ? text : await format(text, options),
    ]),
  );
}

const rendered = new WeakMap<Machine, FileTree>();

/** A simulator's TypeScript, unformatted. */
export function simulatorSources(machine: Machine): FileTree {
  if (!rendered.has(machine))
    rendered.set(machine, new Map([...generatedSources(machine), ...runtimeSources(machine)]));
  return rendered.get(machine)!;
}

/** The simulator's library as one JavaScript module. */
export function simulatorModule(machine: Machine): Promise<string> {
  return bundle(machine, simulatorSources(machine), 'src/index.ts');
}

/** A standalone package: TypeScript in `src/`, built in `dist/`. */
export async function generateSim(machine: Machine): Promise<FileTree> {
  const render = templatesOf('sim', machine.templates);
  const [generated, runtime] = [generatedSources(machine), runtimeSources(machine)];
  const sources = new Map([...generated, ...runtime]);
  const [library, main] = await Promise.all([
    bundle(machine, sources, 'src/index.ts'),
    bundle(machine, sources, 'src/main.ts', { external: './index.js' }),
  ]);
  const readable = await prettified(generated);
  const { isa, pipeline } = machine;
  const view = {
    name: isa.name,
    packageName: `${snakeCase(isa.name).replaceAll('_', '-')}-sim`,
    source: commentText(machine.source),
    units: pipeline.units.map(({ name }) => name).join(', '),
    hasHierarchy: pipeline.hierarchy !== undefined,
    hasBundles: isa.bundles !== undefined,
    register: isa.files.at(0)?.spellings.at(-1)?.[0],
  };
  return new Map([
    ...['package.json', 'tsconfig.json', 'README.md'].map((file): [string, string] => [
      file,
      render(file, view),
    ]),
    ...readable,
    ...runtime,
    ['dist/index.js', library],
    ['dist/main.js', main],
  ]);
}
