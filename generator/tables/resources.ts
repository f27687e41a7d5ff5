import { groupBy } from '../model/group-by.js';
import type { Machine } from '../model/machine.js';
import type { Bus, Hierarchy } from '../model/memory/types.js';
import type { DataPath } from '../model/pipeline/paths.js';
import { fetchBlock } from '../model/wide/fetch.js';
import type { Binding } from './bindings.js';
import { levelsIn, stayIn, turnsOf, type Passage, type Stay, type Transfer } from './passage.js';
import { poolsOf, type Pool } from './queues.js';
import { slotRulesOf } from './slot-rules.js';
import type { Resource, Trace, Use } from './types.js';
import { joined } from './uses.js';

const PLUMBING = ['router', 'splitter'];

const levelName = (level: number): string => `level ${level}`;

/** The parts that a port's requests reach before any that may answer them. */
function firstPartsOf({ parts }: Hierarchy, port: Bus | undefined): Set<unknown> {
  const below = (bus: Bus): unknown[] => {
    const part = parts.find(({ ups }) => ups.includes(bus))!;
    if (PLUMBING.includes(part.primitive)) return part.downs.flatMap(below);
    return part.primitive === 'arbiter' ? [part] : [];
  };
  return new Set(port && below(port));
}

function hasOneMemoryPort({ pipeline: { hierarchy, sharesMemoryPort } }: Machine): boolean {
  if (!hierarchy) return sharesMemoryPort;
  const ofFetches = firstPartsOf(hierarchy, hierarchy.fetch);
  return [...firstPartsOf(hierarchy, hierarchy.data)].some((arbiter) => ofFetches.has(arbiter));
}

/** Names what operations compete for, and finds what a passage takes of it. */
export class Resources {
  /** Each unit, and then its ports. */
  readonly all: readonly Resource[];
  private readonly ofPaths = new Map<DataPath, Resource>();
  private readonly fetch: Resource;
  private readonly data: Resource;
  private readonly pools: readonly Pool[];
  private readonly rules: readonly Resource[];

  constructor(private readonly machine: Machine) {
    const { units, dataPaths, fetchPort, dataPort, decodeUnit, wide } = machine.pipeline;
    const memoryPort = (port: string): Resource => ({
      name: `${machine.isa.memories[0].name}.${hasOneMemoryPort(machine) ? 'port' : port}`,
      kind: 'memory',
      capacity: 1,
      ...(wide && port === 'fetch' && { isShared: true }),
    });
    this.fetch = memoryPort('fetch');
    this.data = memoryPort('data');
    for (const path of dataPaths) {
      const { unit, use, file, ports, sharedPort } = path;
      if (use !== 'read' && use !== 'write') continue;
      const hasPeers = dataPaths.some((other) => other !== path && other.use === use && other.file === file);
      const suffix = sharedPort ?? (hasPeers ? `.${unit.name}` : '');
      this.ofPaths.set(path, { name: `${file!.name}.${use}${suffix}`, kind: use, capacity: ports });
    }
    this.rules = slotRulesOf(machine).map(({ name, most }) => ({ name, kind: 'rule', capacity: most }));
    this.pools = poolsOf(machine);
    const levels = [...new Set(levelsIn(machine).values())].sort((a, b) => a - b);
    const inOrder = units.flatMap((unit): Resource[] => [
      {
        name: unit.name,
        kind: 'unit',
        capacity: Math.min(
          unit.capacity,
          wide && unit === fetchPort ? fetchBlock(machine.pipeline, machine.isa) : Infinity,
        ),
      },
      ...(unit === decodeUnit ? this.rules : []),
      ...this.pools.filter((pool) => pool.unit === unit).map(({ resource }) => resource),
      ...(unit === fetchPort ? [this.fetch] : []),
      ...(unit === dataPort ? [this.data] : []),
      ...[...this.ofPaths].filter(([path]) => path.unit === unit).map(([, resource]) => resource),
    ]);
    inOrder.push(
      ...levels.map((level): Resource => ({
        name: levelName(level),
        kind: 'level',
        capacity: 1,
        isShared: true,
      })),
    );
    this.all = groupBy(inOrder, ({ name }) => name).map(([first]) => first);
  }

  usesOf({ passages, demand }: Binding): Use[] {
    const { leaves } = stayIn(passages[0], this.machine.pipeline.decodeUnit)!;
    const ofRules = this.rules.map(({ name }, at) => ({
      resource: name,
      from: leaves,
      to: leaves,
      count: demand[at],
    }));
    const uses = passages.flatMap(({ stays }) => stays.flatMap((stay) => this.usesIn(stay)));
    const ofPools = passages.flatMap((passage) => this.pools.flatMap((pool) => pool.usesOf(passage)));
    return joined(this.all, [[...uses, ...ofRules, ...ofPools]], ([count]) => count);
  }

  traceOf(passages: readonly Passage[]): Trace {
    const transfers = passages.flatMap((passage) =>
      passage.stays.flatMap(({ unit, fetchCycles, accessCycles, reads, writes }) =>
        [
          { resource: this.fetch.name, count: Math.sign(fetchCycles) },
          ...reads.map(({ path, count }) => ({ resource: this.ofPaths.get(path)!.name, count })),
          { resource: this.data.name, count: Math.sign(accessCycles) },
          ...writes.map(({ path, count }) => ({ resource: this.ofPaths.get(path)!.name, count })),
        ].map((transfer) => ({ unit: unit.name, ...transfer })),
      ),
    );
    const widest = groupBy(
      transfers.filter(({ count }) => count > 0),
      ({ unit, resource }) => `${unit} ${resource}`,
    ).map((alike) => alike.toSorted((a, b) => b.count - a.count)[0]);
    return { units: passages[0].plan.route.map(({ name }) => name), transfers: widest };
  }

  private usesIn(stay: Stay): Use[] {
    const { unit, enters, starts, finishes, leaves, fetchCycles, accessCycles, reads, writes } = stay;
    const reading = this.machine.pipeline.wide ? starts : enters;
    return [
      ...(stay.isPadding ? [] : [{ resource: unit.name, from: enters, to: leaves, count: 1 }]),
      ...(stay.level ? [{ resource: levelName(stay.level), from: enters, to: leaves, count: 1 }] : []),
      { resource: this.fetch.name, from: starts, to: starts + fetchCycles - 1, count: 1 },
      { resource: this.data.name, from: starts, to: starts + accessCycles - 1, count: 1 },
      ...reads.flatMap((transfer) => this.turnsFrom(reading, reading, transfer)),
      ...writes.flatMap((transfer) => this.turnsFrom(finishes, leaves, transfer)),
    ].filter(({ from, to }) => from <= to);
  }

  /** The last turn comes no sooner than `last`. */
  private turnsFrom(first: number, last: number, transfer: Transfer): Use[] {
    const { name: resource, capacity = Infinity } = this.ofPaths.get(transfer.path)!;
    const turns = turnsOf(transfer);
    return Array.from({ length: turns }, (_, turn) => {
      const cycle = turn === turns - 1 ? Math.max(first + turn, last) : first + turn;
      const left = turn === 0 ? transfer.count : transfer.count - turn * capacity;
      return { resource, from: cycle, to: cycle, count: Math.min(capacity, left) };
    });
  }
}
