import { placesOf, type Places } from '../../../../templates/sim/runtime/compiled-cycles.js';
import { CALLS } from '../../../../templates/sim/runtime/parts/compiled-ports.js';
import { moduleOf, Wasm } from '../../../../templates/sim/runtime/translation/wasm.js';
import {
  all,
  any,
  constant,
  equal,
  extend,
  FALSE,
  not,
  ref,
  slice,
  substitution,
  TRUE,
} from '../../../model/expr/build.js';
import type { Expr, Ref } from '../../../model/expr/expr.js';
import { groupBy } from '../../../model/group-by.js';
import type { Machine } from '../../../model/machine.js';
import {
  outputsOf,
  rewriteBlock,
  type Assignment,
  type Block,
  type Dispatch,
  type Port,
  type Update,
} from '../../../model/netlist/netlist.js';
import { STALL_CAUSES } from '../../../model/pipeline/stage.js';
import { branchesOf, type Branches } from '../branches.js';
import { cacheLayout, type CacheLayout } from '../decode-cache.js';
import { casesOf } from '../dispatch.js';
import { isTableRead, type Schedule, type ScheduledEdge } from '../schedule.js';
import type { Symbols } from '../symbols.js';
import { Gates, type Nested } from '../wide/gates.js';
import { escaping, regionsOf, type Region } from '../wide/guards.js';
import type { Label } from './code.js';
import { HierarchyPorts, wordsOfPorts } from './hierarchy.js';
import { PagedMemory } from './memory.js';
import { StateCompiler } from './state.js';
import { NotCompiled, type Case } from './values.js';

const [BUDGET, HAS_TOHOST, TOHOST] = [0, 1, 2];

/** The stalls, and a predictor's two counts. */
function countsIn({ pipeline }: Machine): number {
  return STALL_CAUSES.length + (pipeline.predictor ? 2 : 0);
}

/** Prints the schedule of an ordinary cycle as WebAssembly, statement for statement as cycle-view.ts does as TypeScript. */
class CycleCompiler extends StateCompiler {
  private readonly memory: PagedMemory;
  private readonly hierarchy?: HierarchyPorts;
  private readonly gates?: Gates;
  private readonly cache: CacheLayout;
  private readonly access?: Port;
  /** The ports whose value is looked up where it is used. */
  private readonly lookups = new Map<Expr, Port>();
  /** Leaves the loop before the cycle has had any effect. */
  private stop!: Label;

  constructor(symbols: Symbols, schedule: Schedule, places: Places) {
    super(symbols, schedule, places);
    if (symbols.machine.pipeline.wide) this.gates = new Gates(schedule.logic);
    this.memory = new PagedMemory(this.code, places, symbols.machine.isa.littleEndian);
    this.cache = cacheLayout(symbols);
    const emitter = { code: this.code, values: this.values, localOf: (net: Expr) => this.localOf(net) };
    if (symbols.machine.pipeline.hierarchy)
      this.hierarchy = new HierarchyPorts(emitter, symbols.machine, places.ports);
    this.access = schedule.effects.find(
      (block): block is Port => block.kind === 'port' && block.port === 'access',
    );
    for (const block of schedule.logic)
      if (block.kind === 'port' && !isTableRead(block) && (block.port === 'read' || block.port === 'control'))
        this.lookups.set(block.results.value, block);
  }

  /** The function takes a budget and `tohost`, and gives the cycles that it has run. */
  body(): number[] {
    const { code, values } = this;
    const { logic, holds, effects, edges } = this.schedule;
    const cycle = code.local();
    code.within(Wasm.Block, (stop) => {
      this.stop = stop;
      code.within(Wasm.Loop, (again) => {
        code.op(Wasm.LocalGet, cycle);
        code.op(Wasm.LocalGet, BUDGET);
        code.op(Wasm.NotLess);
        code.branch(Wasm.BranchIf, stop);
        code.within(Wasm.Block, (end) => {
          if (this.gates) this.regions(this.gates);
          else
            for (const block of logic) {
              this.block(block);
              for (const hold of holds.filter(({ after }) => after === block)) {
                this.when(hold.when, () => {
                  for (const effect of hold.effects) this.block(effect);
                  this.edge(hold);
                  code.branch(Wasm.Branch, end);
                });
              }
            }
          this.effects(effects);
          values.firstOf(edges.map((edge) => ({ when: edge.when, run: () => this.edge(edge) })));
        });
        code.op(Wasm.LocalGet, cycle);
        code.constant(1);
        code.op(Wasm.Add);
        code.op(Wasm.LocalSet, cycle);
        this.hierarchy?.rest(cycle, BUDGET);
        code.branch(Wasm.Branch, again);
      });
    });
    code.op(Wasm.LocalGet, cycle);
    return code.finish();
  }

  /** The logic of a wide pipeline, of which a cycle runs only what it needs. */
  private regions(gates: Gates): void {
    const { effects, edges, alarms } = this.schedule;
    const [{ snapshots, updates }] = edges;
    const copies: Update = {
      kind: 'update',
      unit: '',
      primitive: 'latch',
      cases: [{ when: TRUE, assignments: snapshots }],
    };
    const alarmsOf = (block: Block): Ref[] => outputsOf(block).filter((net) => alarms.includes(net));
    const mustRun = (block: Block): boolean =>
      alarmsOf(block).length > 0 || (block.kind === 'port' && block.port === 'ready');
    const users = [...effects, copies, ...updates];
    const regions = regionsOf(gates.logic, users, mustRun);
    for (const net of escaping(regions, users).filter((one) => !this.lookups.has(one)))
      this.scratch.set(net, this.places.scratch + 4 * this.scratch.size);
    const emit = (one: Nested<Region & { when: Expr }>): void =>
      this.when(one.when, () => {
        if ('within' in one) return one.within.forEach(emit);
        const assumed = substitution(new Map(one.guard.map((literal) => [literal, TRUE])));
        for (const block of one.blocks) {
          this.block(block.kind === 'selection' ? rewriteBlock(block, assumed) : block);
          for (const alarm of alarmsOf(block)) this.values.branchIf(alarm, true, this.stop);
        }
      });
    gates.nest(regions.map((region) => ({ ...region, when: all(...region.guard) }))).forEach(emit);
  }

  /** Writes that go together share one test. */
  private effects(effects: readonly Block[]): void {
    const enableOf = (block?: Block): Expr | undefined =>
      block?.kind === 'port' && block.port === 'write' ? block.inputs.enable : undefined;
    let run = 0;
    for (const group of groupBy(effects.entries(), ([at, block]) =>
      enableOf(block) && enableOf(block) === enableOf(effects[at - 1]) ? run : ++run,
    )) {
      const blocks = group.map(([, block]) => block);
      if (blocks.length === 1) this.block(blocks[0]);
      else this.when(enableOf(blocks[0])!, () => blocks.forEach((block) => this.write(block as Port)));
    }
  }

  private controlOf({ register }: Port): number {
    if (!register || register.isCounter) throw new NotCompiled();
    return this.places.controls + 4 * this.symbols.machine.isa.control!.registers.indexOf(register);
  }

  protected leaf(net: Ref): void {
    const { code, values } = this;
    const { machine, packed } = this.symbols;
    const [holder, lookup, place] = [
      packed.holderOf(net, this.schedule.nets),
      this.lookups.get(net),
      this.placeOf(net),
    ];
    if (net.scope === '$load') {
      values.push(this.access!.inputs.address);
      this.memory.load(net.width / 8, machine.isa.memories[0].misaligned === 'perform' ? 1 : net.width / 8);
    } else if (holder !== net) {
      this.leaf(holder);
      code.constant(2 ** packed.places.get(net.name)!.bit);
      code.op(Wasm.And);
      code.constant(0);
      code.op(Wasm.NotEqual);
    } else if (lookup?.port === 'read') {
      this.element(lookup.inputs.index);
      code.access(Wasm.Load, this.fileOf(lookup.file!));
    } else if (lookup || place !== undefined) {
      code.constant(0);
      code.access(Wasm.Load, place ?? this.controlOf(lookup!));
    } else if (this.locals.has(net)) {
      code.op(Wasm.LocalGet, this.localOf(net));
    } else {
      throw new Error(`${net.scope}.${net.name} is used before it is worked out`);
    }
  }

  private edge({ snapshots, updates }: ScheduledEdge): void {
    for (const snapshot of snapshots) this.assign(snapshot);
    for (const update of updates) this.block(update);
  }

  private firstOf(cases: readonly Case[]): void {
    this.values.firstOf(this.gates?.nest(cases) ?? cases);
  }

  private block(block: Block): void {
    switch (block.kind) {
      case 'selection':
        return this.firstOf(
          block.choices.map(({ when, values: chosen }) => ({
            when,
            run: () => this.assignAll(block.outputs, chosen),
          })),
        );
      case 'update':
        return this.firstOf(
          block.cases.map(({ when, assignments }) => ({
            when,
            run: () => assignments.forEach((one) => this.assign(one)),
          })),
        );
      case 'dispatch':
        return this.dispatch(block);
      case 'port':
        return block.inputs.enable === FALSE ? undefined : this.port(block);
    }
  }

  private branches({ plain, tests }: Branches): void {
    for (const assignment of plain) this.assign(assignment);
    for (const { when, then, otherwise } of tests) {
      this.values.firstOf([
        { when, run: () => this.branches(then) },
        { when: TRUE, run: () => this.branches(otherwise) },
      ]);
    }
  }

  private dispatch(dispatch: Dispatch): void {
    const { code, values } = this;
    const { decoder } = this.symbols.machine;
    const cases = casesOf(dispatch, this.symbols, this.access && outputsOf(this.access).at(0));
    const isAlarm = ({ target }: Assignment): boolean => this.schedule.alarms.includes(target);
    // Each case follows the end of a block of its own, and the innermost block has the table.
    const nest = (labels: readonly Label[], done: Label): void => {
      if (labels.length === cases.length) {
        this.leaf(dispatch.action as Ref);
        code.constant(2 ** decoder.actionBits - 1);
        code.op(Wasm.And);
        const labelOf = (action: (typeof decoder.actions)[number]): Label =>
          labels[cases.findIndex(({ actions }) => actions.includes(action))] ?? done;
        return code.table([...decoder.actions.map(labelOf), done]);
      }
      code.within(Wasm.Block, (label) => nest([...labels, label], done));
      const { steps } = cases[labels.length];
      values.sharing(
        steps.map(({ value }) => value),
        () => {
          for (const { value } of steps.filter(isAlarm)) values.branchIf(value, true, this.stop);
          this.branches(
            branchesOf(
              steps.filter((step) => !isAlarm(step)),
              (value) => values.isKept(value),
            ),
          );
        },
      );
      code.branch(Wasm.Branch, done);
    };
    this.assignAll(dispatch.outputs, dispatch.defaults);
    this.when(dispatch.when, () => code.within(Wasm.Block, (done) => nest([], done)));
  }

  private port(port: Port): void {
    const { inputs } = port;
    switch (port.port) {
      case 'control':
        return;
      case 'read':
        return isTableRead(port) ? this.readTable(port) : undefined;
      case 'lowest':
      case 'highest':
      case 'count':
        return this.ofBits(port);
      case 'sync':
        return port.results.ready && this.assign({ target: port.results.ready, value: FALSE });
      case 'ready':
        return this.hierarchy!.ask(port);
      case 'clock':
        return this.hierarchy!.clock();
      case 'fetch':
        return this.fetch(port);
      case 'decode':
        return this.decode(port);
      case 'access':
        if (!this.hierarchy) return this.when(inputs.store, () => this.storeToMemory(port));
        this.when(inputs.at_device, () => this.code.branch(Wasm.Branch, this.stop));
        return this.when(inputs.store, () => this.stopAtTohost(inputs.address));
      case 'write':
        return this.when(inputs.enable, () => this.write(port));
      case 'set':
        return this.when(inputs.enable, () => this.store(FALSE, inputs.value, this.controlOf(port)));
      case 'account':
        return this.account(port);
      default:
        throw new NotCompiled();
    }
  }

  private account({ inputs, lane }: Port): void {
    const { counts } = this.places;
    const retired = constant(countsIn(this.symbols.machine), 32);
    this.values.firstOf([
      { when: inputs.retires, run: () => this.count(retired, counts) },
      ...(lane ? [] : [{ when: TRUE, run: () => this.count(this.named('cause', inputs.cause), counts) }]),
    ]);
    if (inputs.branch)
      this.when(inputs.branch, () => this.count(inputs.mispredicted, counts + 4 * STALL_CAUSES.length));
  }

  private fetch({ inputs, results }: Port): void {
    const { code } = this;
    const { instructionSize, rowSize, littleEndian, modes } = this.symbols.machine.isa;
    if (this.hierarchy) return this.set(results.data, () => this.hierarchy!.fetchBeside(inputs));
    this.set(results.data, () => {
      this.values.push(inputs.address);
      this.memory.load(instructionSize / 8, Math.min(...modes.map(({ alignment }) => alignment)));
      code.constant(littleEndian ? 0 : rowSize - instructionSize);
      code.op(Wasm.ShiftLeft);
    });
  }

  private decode({ inputs, results }: Port): void {
    const { code, values, cache } = this;
    const { machine, packed } = this.symbols;
    const entry = this.named('entry', constant(cache.empty, 32));
    const read = (name: string, target = ref('$entry', name, 32)): Ref => {
      this.set(target, () => {
        this.element(entry);
        code.access(Wasm.Load, this.places.decoded + 4 * cache.fields.indexOf(name));
      });
      return target;
    };
    const { control, decodeUnit } = machine.pipeline;
    this.when(inputs.valid ?? this.schedule.resolve(control[decodeUnit.position].valid), () => {
      const context = inputs.context && this.named('context', extend(inputs.context, 32));
      values.branchIf(cache.isFault(inputs.pc), true, this.stop);
      this.assign({ target: entry, value: cache.entryOf(inputs.pc, context) });
      const isKnown = all(
        equal(read('word'), extend(inputs.word, 32)),
        context ? equal(read('context'), context) : TRUE,
      );
      values.branchIf(any(not(isKnown), slice(read('op'), machine.decoder.actionBits, 1)), true, this.stop);
    });
    for (const [name, net] of Object.entries(results)) if (!packed.places.has(name)) read(name, net);
  }

  private stopAtTohost(address: Expr): void {
    const { code } = this;
    this.values.push(address);
    code.op(Wasm.LocalGet, TOHOST);
    code.op(Wasm.Equal);
    code.op(Wasm.LocalGet, HAS_TOHOST);
    code.op(Wasm.And);
    code.branch(Wasm.BranchIf, this.stop);
  }

  private storeToMemory({ inputs }: Port): void {
    const { code, values, stop } = this;
    const [address, bytes, data] = ['address', 'bytes', 'data'].map((name) => this.named(name, inputs[name]));
    this.stopAtTohost(address);
    const sizes = [4, 2, 1].filter((size) => size < 2 ** bytes.width);
    values.firstOf([
      ...sizes.map((size) => ({
        when: equal(bytes, size),
        run: () => this.memory.store(this.localOf(address), size, this.localOf(data), stop),
      })),
      { when: TRUE, run: () => code.branch(Wasm.Branch, stop) },
    ]);
  }
}

/** The loop of ordinary cycles as a WebAssembly module, unless it has floating point. */
export function compileCycles(
  symbols: Symbols,
  schedule: Schedule,
): { module: Uint8Array; places: Places } | undefined {
  const { files, control } = symbols.machine.isa;
  const [{ tables }, { hierarchy }] = [symbols, symbols.machine.pipeline];
  const places = placesOf({
    latches: schedule.registers.length,
    files: [...files, ...tables].map(({ size }) => size),
    controls: control?.registers.length ?? 0,
    counts: countsIn(symbols.machine),
    ports: hierarchy ? wordsOfPorts(symbols.machine) : [],
    scratch: symbols.machine.pipeline.isWide ? schedule.logic.flatMap(outputsOf).length : 0,
    decoded: cacheLayout(symbols).words,
  });
  try {
    return {
      module: moduleOf(new CycleCompiler(symbols, schedule, places).body(), 3, hierarchy && CALLS),
      places,
    };
  } catch (error) {
    if (error instanceof NotCompiled) return undefined;
    throw error;
  }
}
