import { AlreadyReported, duplicate, Mistake, unsupported } from '../../adl/diagnostics.js';
import {
  argument,
  asForm,
  asName,
  Attributes,
  exactly,
  isKeyword,
  pairsIn,
  type Form,
} from '../../adl/forms.js';
import { LIMITS } from '../../adl/limits.js';
import type { Node } from '../../adl/reader.js';
import type { Span } from '../../adl/source.js';
import type { Context, Namespace } from '../context.js';
import type { Operations } from '../isa/operations.js';
import type { Storage, Store } from '../isa/storage.js';
import type { RegisterFile } from '../isa/types.js';
import type { Links } from '../memory/read-links.js';
import type { Component } from '../memory/types.js';
import { isWide } from '../wide/outline.js';
import { ConditionReader } from './conditions.js';
import type { Bypass, DataPath, Resolver, Structure } from './paths.js';
import { readLayout, refusePathName } from './read-layout.js';
import { mainRoute, Router, usedLayout } from './routes.js';
import { readOpcodes, readUnits, type DeclaredUnit, type Unit } from './structure.js';

type End = Store | { readonly kind: 'unit'; readonly unit: Unit };

/** Reads `dtpaths` and `bypass`. */
class Paths {
  readonly readers = new Map<RegisterFile, Unit>();
  readonly dataPaths: DataPath[] = [];
  readonly ports = new Map<'instruction' | 'data', Unit>();
  readonly resolvers: Resolver[] = [];
  readonly bypasses: Bypass[] = [];
  fetchesFromPc = false;
  private readonly seen = new Map<string, Span>();

  constructor(
    private readonly context: Context,
    private readonly storage: Storage,
    private readonly operations: Operations,
    private readonly declared: Namespace<DeclaredUnit>,
    private readonly units: readonly Unit[] | undefined,
    private readonly links: Links,
  ) {}

  addEdge(edge: Form): void {
    const [from, to] = this.ends([edge.head, argument(edge, 0, 'a second end')]);
    this.once('path', edge);
    if ('component' in from || 'component' in to) {
      const [component, other] =
        'component' in to
          ? [to.component, from]
          : [(from as typeof from & { component: Component }).component, to];
      if ('component' in other) return this.links.addBetween(other.component, component, edge);
      if (other.kind === 'unit') return this.addPort(other.unit, component, edge);
    }
    const single =
      to.kind === 'pc' ? ['opcodes'] : from.kind === 'file' || to.kind === 'file' ? ['ports'] : [];
    const attributes = new Attributes(edge, edge.args.slice(1), { single }, this.context.diagnostics);
    if (from.kind === 'unit' && to.kind === 'unit') {
      throw new Mistake('path', edge.span, 'a data-transfer path joins a unit and storage', {
        hint: 'a path from one unit to another is a (bypass …)',
      });
    }
    const unit = from.kind === 'unit' ? from.unit : to.kind === 'unit' ? to.unit : undefined;
    const store = from.kind === 'unit' ? to : from;
    if (!unit) throw unsupported('a path from a register to storage', edge.span);
    const isFetch = unit.kind === 'FetchUnit';
    const { span } = edge;

    if (store === from && store.kind === 'pc') {
      if (unit.position > 0)
        throw new Mistake(
          'path',
          edge.span,
          'only the first unit reads the PC: each operation carries its own address',
        );
      this.fetchesFromPc = true;
    } else if (isFetch) {
      throw new Mistake(
        'path',
        edge.span,
        `${unit.name} cannot use this path: it has not decoded the operation`,
      );
    } else if (store.kind === 'pc') {
      const opcodes = attributes.get('opcodes');
      this.dataPaths.push({ unit, use: 'jump', span });
      this.resolvers.push({
        unit,
        opcodes: opcodes && readOpcodes(opcodes.args, this.operations, this.context),
      });
    } else if (store.kind === 'file') {
      if (this.storage.views.has(store.file) && !store.file.view) throw new AlreadyReported();
      const [file, count] = [store.file.view?.file ?? store.file, attributes.value('ports')];
      const isShared = [unit, this.readers.get(file)].every((reader) => reader?.kind === 'IssueUnit');
      if (store === from && this.readers.has(file) && !isShared)
        throw unsupported(`a second unit that reads ${file.name}`, span);
      if (store === from) this.readers.set(file, unit);
      const most = file.ports?.[store === from ? 'read' : 'write'] ?? LIMITS.registerUses;
      const ports = count && this.context.number(count, `the ports of a path to ${file.name}`, 1, most);
      this.dataPaths.push({ unit, use: store === from ? 'read' : 'write', file, ports, span });
    } else {
      throw new Mistake('path', edge.span, 'an enum holds no data');
    }
  }

  private addPort(unit: Unit, component: Component, edge: Form): void {
    const [isFetch, { span }] = [unit.kind === 'FetchUnit', edge];
    const port = isFetch ? 'instruction' : 'data';
    const earlier = this.ports.get(port);
    if (earlier && earlier !== unit) throw unsupported(`a second ${port} port`, span);
    this.links.addPort({ master: isFetch ? 'fetch' : 'data', name: unit.name, span }, component, edge);
    this.ports.set(port, unit);
    if (!earlier) this.dataPaths.push({ unit, use: isFetch ? 'fetch' : 'access', span });
  }

  addBypass(edge: Form): void {
    const [from, to] = this.ends([edge.head, ...exactly(edge, 'a second unit')]);
    if (from.kind !== 'unit' || to.kind !== 'unit')
      throw new Mistake('path', edge.span, 'a bypass joins two units');
    this.once('bypass', edge);
    this.bypasses.push({ from: from.unit, to: to.unit, span: edge.span });
  }

  private once(what: string, { head, args, span }: Form): void {
    const key = `the ${what} (${head.text} ${asName(args[0]).text})`;
    const earlier = this.seen.get(key);
    if (earlier) throw duplicate(key, span, earlier);
    this.seen.set(key, span);
  }

  private ends(nodes: readonly Node[]): End[] {
    const { context, storage, declared } = this;
    const end = (node: Node): End => {
      const { text, span } = asName(node);
      const store = storage.stores.find(text);
      if (store) return store;
      if (!declared.has(text)) refusePathName(context, text, span);
      if (storage.control?.names.has(text) || storage.control?.name.text === text)
        throw new Mistake('path', span, `${text} needs no path: every unit reaches the ControlUnit`);
      const isPredictor = ({ keyword, args: [name] }: Form): boolean =>
        keyword === 'predictor' && name?.kind === 'atom' && name.text === text;
      if (!declared.has(text) && context.tree.forms.some(isPredictor))
        throw new Mistake(
          'path',
          span,
          `${text} needs no path: a Predictor works in the units that fetch, decode and jump`,
        );
      if (!declared.has(text) && storage.lacksEssentials) throw new AlreadyReported();
      if (!declared.find(text))
        throw context.unknown('unit or storage', text, span, [...declared.names, ...storage.stores.names]);
      const unit = this.units?.find(({ name }) => name === text);
      if (!unit) throw new AlreadyReported();
      return { kind: 'unit', unit };
    };
    return context.diagnostics.strictly(() => context.diagnostics.each(nodes, end));
  }
}

/** Shares out a file's own ports among its paths: evenly, or if they are too few, one to several paths. */
function withFileLimits(paths: readonly DataPath[]): DataPath[] {
  return paths.map((path) => {
    const limit = path.use === 'read' || path.use === 'write' ? path.file!.ports?.[path.use] : undefined;
    if (limit === undefined) return path;
    const peers = paths.filter(({ use, file }) => use === path.use && file === path.file);
    if (limit < peers.length) return { ...path, ports: 1, sharedPort: peers.indexOf(path) % limit };
    return { ...path, ports: Math.min(path.ports ?? Infinity, Math.floor(limit / peers.length)) };
  });
}

function readCompletion(context: Context): boolean {
  const form = context.soleForm('completion');
  const [order] = form ? exactly(form, 'in_order or any') : [];
  if (isKeyword(order, 'out_of_order') && !context.params.has('out_of_order'))
    throw new Mistake('bad-value', order.span, 'completion must be in_order or any', {
      hint: "did you mean 'any'?",
    });
  return !form || context.choice(order, 'completion', ['in_order', 'any']) === 'in_order';
}

export function readStructure(
  context: Context,
  storage: Storage,
  operations: Operations,
  links: Links,
): Structure {
  const { diagnostics } = context;
  const declared = readUnits(context, storage, operations);
  const declaredLayout = diagnostics.attempt(() => readLayout(context, declared));
  const units = declaredLayout?.units;
  const paths = new Paths(context, storage, operations, declared, units, links);
  const edges = (keyword: string, add: (edge: Form) => void): unknown =>
    context.eachForm([keyword], ({ args }) =>
      diagnostics.each(keyword === 'bypass' ? args.flatMap(pairsIn) : args, (node) =>
        add(asForm(node, 'a pair such as (From To)')),
      ),
    );
  edges('bypass', (edge) => paths.addBypass(edge));
  const completesInOrder = diagnostics.attempt(() => readCompletion(context)) ?? true;
  const conditions = declaredLayout && new ConditionReader(context, operations, declared, declaredLayout);
  const stating = units?.filter(({ stall }) => stall) ?? [];
  const statedStalls = new Map(
    diagnostics.each(stating, (unit) => [unit, conditions!.stallOf(unit, unit.stall!)]),
  );
  const statedProperties = conditions?.properties() ?? [];
  diagnostics.strictly(() => edges('dtpaths', (edge) => paths.addEdge(edge)));
  if (!units || !context.isUnderstood) throw new AlreadyReported();

  const span = context.forms('dtpaths').at(0)?.head.span;
  if (!span)
    throw context.lacks('data-transfer paths', `(dtpaths (${storage.pc().name} ${units[0].name}) …)`);
  const first = units[0].name;
  const lacks = (what: string, edge: string): void =>
    diagnostics.error('path', span, what, { hint: `add ${edge} to dtpaths`, check: 'connectedness' });
  const fetchPort = paths.ports.get('instruction');
  if (!paths.fetchesFromPc) lacks(`${first} has no path from the PC`, `(${storage.pc().name} ${first})`);
  if (!fetchPort) lacks('no FetchUnit has a path to memory', `(${first} ${storage.memory().name})`);

  const router = new Router(declaredLayout, paths.dataPaths, operations.all);
  const hasBundles = context.forms('bundle').length > 0;
  const wide = isWide(units, hasBundles);
  const routes = new Map(
    operations.all.map((operation) => [
      operation,
      wide && !hasBundles ? router.choicesOf(operation) : router.routesOf(operation),
    ]),
  );
  const main = mainRoute(
    declaredLayout,
    [...routes.values()].map(([first]) => first),
  );
  const layout = usedLayout(declaredLayout, [main, ...[...routes.values()].flat()]);
  const isBuilt = (unit: Unit): boolean => unit.position >= 0;
  const dataPaths = withFileLimits(paths.dataPaths.filter(({ unit }) => isBuilt(unit)));
  const writing = dataPaths
    .filter(({ use }) => use === 'write')
    .sort((a, b) => a.unit.position - b.unit.position);
  const latency = diagnostics.attempt(() => storage.memory().latency) ?? 1;
  return {
    units: layout.units,
    layout,
    declaredLayout,
    routes,
    mainRoute: main,
    dataPaths,
    declaredDataPaths: paths.dataPaths,
    sharesMemoryPort: diagnostics.attempt(() => storage.memory().ports === 1) ?? false,
    latencies: { fetch: latency, data: latency },
    completesInOrder,
    isWide: wide,
    statedStalls: new Map([...statedStalls].filter(([unit]) => isBuilt(unit))),
    statedProperties,
    fetchPort: fetchPort ?? units[0],
    dataPort: dataPaths.find(({ use }) => use === 'access')?.unit,
    decodeUnit: units.find(({ kind }) => kind !== 'FetchUnit')!,
    readers: new Map([...paths.readers].filter(([, unit]) => isBuilt(unit))),
    writers: new Map(writing.map(({ file, unit }) => [file!, unit])),
    resolvers: paths.resolvers
      .filter(({ unit }) => isBuilt(unit))
      .sort((a, b) => a.unit.position - b.unit.position),
    bypasses: paths.bypasses.filter(({ from, to }) => isBuilt(from) && isBuilt(to)),
    span,
  };
}
