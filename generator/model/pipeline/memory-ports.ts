import { all, any, binary, constant, FALSE, mux, not, plus, slice, TRUE } from '../expr/build.js';
import type { Expr, Ref } from '../expr/expr.js';
import { transfersOf } from '../isa/accesses.js';
import { mixesLengths } from '../isa/lengths.js';
import type { InstructionSet } from '../isa/types.js';
import { CONTROL, DATA, FLAG } from '../netlist/builder.js';
import { portsOf } from '../netlist/netlist.js';
import { commandOf, vectorInputs } from './commands.js';
import type { PlanTest, Seat } from './seat.js';
import type { Stage } from './stage.js';
import type { Plan } from './steps.js';
import { buildSteps, loads, stores } from './work.js';

const accesses: PlanTest = ({ action }) => action.behaviour.accesses.length > 0;

interface Wish {
  readonly wants: Expr;
  readonly allowed: Expr;
  readonly mayOutstay: boolean;
  readonly isFinal?: Expr;
  /** Whether jumps beside the operation may wait for memory's answer. Only those ahead can then take its request back. */
  readonly holdsUpJumps?: boolean;
}

/** One request to memory for each transfer that an operation wants: timing rule 7. */
export class Handshake {
  readonly served: Expr;
  readonly request: Expr;
  readonly transfer: Expr;
  readonly waits: Expr;
  readonly open: Expr;

  constructor(
    private readonly stage: Seat,
    private readonly primitive: 'fetch' | 'memory',
    { wants, allowed, mayOutstay, isFinal = TRUE, holdsUpJumps = false }: Wish,
  ) {
    const { hierarchy } = stage.pipeline.structure;
    const ready = stage.net('ready', 1, CONTROL);
    const served = stage.net('served', 1, {
      ...FLAG,
      isOfStay: true,
      about: 'Memory has answered, but the operation is still here.',
    });
    if (!hierarchy) stage.port(primitive, 'ready', {}, { ready });
    this.served = mayOutstay ? served : FALSE;
    const open = (this.open = all(wants, not(this.served)));
    // A hierarchy's answer follows from the request, and a jump on another path may in turn follow from that answer.
    const flush = hierarchy || holdsUpJumps ? stage.flushFromAhead : stage.flush;
    this.request = stage.signal(primitive, 'request', all(stage.valid, open, allowed, not(flush)));
    if (hierarchy) this.connect(ready);
    this.transfer = stage.signal(primitive, 'transfer', all(this.request, ready));
    this.waits = all(open, not(all(ready, isFinal)));
    stage.afterControl.push(() => {
      const stays = all(any(served, all(this.transfer, isFinal)), not(stage.advance), not(stage.flush));
      if (mayOutstay) stage.pipeline.netlist.capture(primitive, served, stays);
    });
  }

  /** A value that comes with the transfer, kept for as long as the operation stays. */
  keep(carried: Ref, fresh: Expr): Expr {
    if (this.served === FALSE) return fresh;
    const held = this.stage.holderOf(carried);
    this.stage.pipeline.netlist.capture(this.primitive, held, fresh, not(this.served));
    return mux(this.served, held, fresh);
  }

  /** The ports of a hierarchy may share a part, and then data goes first. */
  private connect(ready: Ref): void {
    const { stage, primitive, request } = this;
    const { netlist, structure } = stage.pipeline;
    const rival = portsOf(netlist, 'ready').at(0)?.results.ready;
    const busy =
      primitive === 'memory' && structure.hierarchy!.coprocessor && stage.net('coprocessor_busy', 1, DATA);
    if (busy) stage.awaitsCoprocessor = busy;
    stage.port(primitive, 'ready', { request, ...(rival && { rival }) }, { ready, ...(busy && { busy }) });
  }
}

/** Reads the instruction. Returns whether the unit waits for memory, or for the port that it shares with data. */
export function buildFetch(stage: Stage): { waits: Expr; lacksPort: Expr } {
  const { isa, fields, structure, stages } = stage.pipeline;
  // A one-cycle fetch loses nothing by asking only when the word can move on, and then needs no buffer.
  const mayOutstay =
    structure.latencies.fetch > 1 || stage.unit.defaultCycles > 1 || structure.statedStalls.has(stage.unit);
  const isTaken = structure.sharesMemoryPort ? any(...stages.map(({ dataRequest }) => dataRequest)) : FALSE;
  const bus = new Handshake(stage, 'fetch', {
    wants: TRUE,
    allowed: all(mayOutstay ? TRUE : stage.nextIsFree, not(isTaken)),
    mayOutstay,
  });
  const data = stage.net('data', isa.rowSize, DATA);
  stage.port(
    'fetch',
    'fetch',
    { request: bus.request, transfer: bus.transfer, address: stage.ofInstruction(isa.fetch.address) },
    { data },
  );
  const bits = slice(data, isa.littleEndian ? 0 : isa.rowSize - isa.instructionSize, isa.instructionSize);
  const word = stage.signal('fetch', 'fetched_word', stage.ofInstruction(isa.fetch.word, bits), DATA);
  stage.set(fields.word, bus.keep(fields.word, word));
  if (mixesLengths(isa)) {
    const following = stage.ofInstruction(binary('add', isa.leaves.pc, isa.fetch.length), bits);
    stage.set(
      fields.following,
      bus.keep(fields.following, stage.signal('fetch', 'following_address', following, DATA)),
    );
  }
  const lacksPort = all(not(bus.served), isTaken);
  return { waits: all(bus.waits, not(isTaken)), lacksPort };
}

function isDouble({ action }: Plan, isa: InstructionSet): boolean {
  return action.behaviour.accesses.some((access) => transfersOf(access, isa).length > 1);
}

/** Whether the operation in `stage` loads or stores two words. */
export function accessesTwice(stage: Seat): Expr {
  return stage.trait('accesses_twice', (plan) => isDouble(plan, stage.pipeline.isa));
}

/** The bytes in each transfer of the operation in `stage`. */
export function accessBytes(stage: Seat): Expr {
  const sizeOf = ({ action }: Plan): number =>
    transfersOf(action.behaviour.accesses[0], stage.pipeline.isa)[0].bytes;
  const [largest, ...smaller] = [...new Set(stage.pipeline.plans.filter(accesses).map(sizeOf))].sort(
    (a, b) => b - a,
  );
  const isRange = stage.trait('stores_range', ({ action }) => action.behaviour.accesses[0].length, accesses);
  const fixed = smaller.reduce(
    (others, bytes) =>
      mux(
        stage.trait(`accesses_${bytes * 8}_bits`, (plan) => sizeOf(plan) === bytes, accesses),
        constant(bytes, 3),
        others,
      ),
    constant(largest ?? 1, 3),
  );
  return isRange === FALSE ? fixed : mux(isRange, stage.get(stage.pipeline.fields.length), fixed);
}

/** Whether the operation in `stage`, given that it has an access, makes it. */
export function makesAccess(stage: Seat): Expr {
  const isGuarded = stage.pipeline.plans.some(({ action: { behaviour } }) =>
    [...behaviour.accesses, behaviour.command].some((use) => use && use.when !== TRUE),
  );
  return isGuarded ? stage.get(stage.pipeline.fields.accesses) : TRUE;
}

/** Notes the first transfer of two. Returns the data that it brought. */
function buildFirstWord(stage: Seat, isSecond: Ref, transfers: Expr, data: Ref): Ref {
  const { netlist, fields, isa } = stage.pipeline;
  const arriving = stage.net('arriving_word', data.width, DATA);
  const kept = stage.net('first_word', data.width, { ...DATA, isOfStay: true });
  const loading = new Set(
    stage.plans.filter((plan) => loads(plan) && isDouble(plan, isa)).map(({ action }) => action),
  );
  netlist.blocks.push({
    kind: 'dispatch',
    unit: stage.scope,
    primitive: 'memory',
    action: stage.get(fields.action),
    when: transfers,
    settled: transfers,
    outputs: [arriving],
    defaults: [constant(0, data.width)],
    cases: [...loading].map((action) => ({ action, values: [data] })),
  });
  netlist.capture('memory', kept, arriving, transfers);
  stage.afterControl.push(() =>
    netlist.capture('memory', isSecond, all(any(isSecond, transfers), not(stage.advance), not(stage.flush))),
  );
  return kept;
}

/** What a load/store queue has to say about an access. */
export interface Diversion {
  /** Whether it does not go to memory now. */
  readonly isDiverted: Expr;
  /** What a load then gets in place of memory's data. */
  readonly data: Expr;
}

/** Loads and stores. Returns whether the unit waits for memory. */
export function buildAccess(
  stage: Seat,
  mayLinger: boolean,
  { diversion, holdsUpJumps }: { diversion?: Diversion; holdsUpJumps?: boolean } = {},
): Expr {
  const { isa, fields } = stage.pipeline;
  const [isLoad, isStore] = [stage.trait('loads', loads), stage.trait('stores', stores)];
  const commands = stage.trait('commands_memory', ({ action }) => action.behaviour.command);
  if (any(isLoad, isStore, commands) === FALSE) return FALSE;
  const wants = all(
    any(isLoad, isStore, commands),
    makesAccess(stage),
    not(stage.get(fields.faulted)),
    not(diversion?.isDiverted ?? FALSE),
  );
  const otherStalls = [...stage.stalls].filter(([cause]) => cause !== 'serialize');
  const isTwice = accessesTwice(stage);
  const about = 'The first of two words has been transferred.';
  const isSecond =
    isTwice === FALSE ? FALSE : stage.net('second_word', 1, { ...FLAG, isOfStay: true, about });
  const isFinal = any(not(isTwice), isSecond);
  const bus = new Handshake(stage, 'memory', {
    isFinal,
    holdsUpJumps,
    wants,
    allowed: not(any(stage.lacksOperand, stage.stalls.get('serialize') ?? FALSE)),
    mayOutstay: mayLinger || stage.nextIsFree !== TRUE || otherStalls.length > 0,
  });
  stage.dataRequest = bus.request;
  stage.isAccessOpen = bus.open;
  const data = stage.net('data', isa.rowSize, DATA);
  const { request, transfer } = bus;
  const first = stage.get(fields.address);
  const address = mux(isSecond, plus(first, isa.wordSize / 8), first);
  const stored = mux(isSecond, stage.get(fields.secondStoreData), stage.get(fields.storeData));
  stage.port(
    'memory',
    'access',
    {
      request,
      transfer,
      write: isStore,
      address,
      bytes: accessBytes(stage),
      data: stored,
      ...(commands !== FALSE && { command: commandOf(stage, isStore) }),
      ...vectorInputs(stage),
    },
    { data },
  );
  const firstWord =
    isSecond.kind === 'ref' ? buildFirstWord(stage, isSecond, all(transfer, not(isFinal)), data) : data;

  const loaded = buildSteps(stage, 'load', {
    when: all(stage.valid, isLoad, not(bus.served)),
    settled: any(all(transfer, isFinal), not(wants)),
    prefix: 'loaded_',
    leaves: [
      [isa.leaves.loaded, diversion ? mux(diversion.isDiverted, diversion.data, data) : data],
      [isa.leaves.loadedFirst, firstWord],
    ],
  });
  for (const [carried, fresh] of loaded) {
    const takesIt: PlanTest = ({ steps }) =>
      steps.some(({ field, phase }) => field === carried && phase === 'load');
    const byLoad = all(isLoad, stage.trait(`loads_${carried.name}`, takesIt, loads));
    const value = mux(byLoad, bus.keep(carried, fresh), stage.get(carried));
    stage.set(carried, stage.signal('memory', `final_${carried.name}`, value, stage.pipeline.netOf(carried)));
  }
  return bus.waits;
}
