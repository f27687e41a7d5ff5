import { Mistake, unsupported, type Diagnostics } from '../../adl/diagnostics.js';
import type { Span } from '../../adl/source.js';
import { mixesLengths } from '../isa/lengths.js';
import type { InstructionSet } from '../isa/types.js';
import type { Structure } from '../pipeline/paths.js';
import type { Unit } from '../pipeline/structure.js';

/** Whether a pipeline holds several operations in a unit, or lets them wait in queues. */
export function isWide(units: readonly Unit[], hasBundles: boolean): boolean {
  return (
    hasBundles ||
    units.some(
      ({ kind, capacity, buffer, queue }) => kind === 'IssueUnit' || capacity > 1 || buffer > 0 || queue,
    )
  );
}

/** The parts of a wide pipeline. */
export interface Outline {
  /** The units after the first, up to the one that decodes. */
  readonly fetching: readonly Unit[];
  /** Those after that, up to `issuing`. */
  readonly decoded: readonly Unit[];
  /** The last unit that all operations leave in order: it reads their registers, or renames them. */
  readonly issuing: Unit;
  readonly last: Unit;
  readonly hasWindow: boolean;
}

function misplaced(message: string, span: Span, hint: string): Mistake {
  return new Mistake('path', span, message, { hint });
}

/** A pipeline with a completion queue, or with anything that needs one. */
function hasWindow({ units }: Structure): boolean {
  return units.at(-1)!.queue !== undefined || units.some(({ kind }) => kind === 'IssueUnit');
}

export function outlineOf(structure: Structure): Outline {
  const { units, layout, decodeUnit } = structure;
  const beyond = units.findIndex(
    (unit) => !layout.isTrunk(unit) || (unit.kind !== 'FetchUnit' && unit.kind !== 'DecodeUnit'),
  );
  const end = Math.max(beyond, decodeUnit.position + 1);
  return {
    fetching: units.slice(1, decodeUnit.position + 1),
    decoded: units.slice(decodeUnit.position + 1, end),
    issuing: units[end - 1],
    last: units.at(-1)!,
    hasWindow: hasWindow(structure),
  };
}

function* faultsOfInstructionSet(isa: InstructionSet, { span }: Structure): Iterable<Mistake> {
  if (isa.modes.length > 1 || mixesLengths(isa))
    yield unsupported('a wide pipeline with modes or several lengths', span);
}

function* faultsOfEnds(structure: Structure, { fetching, decoded, last }: Outline): Iterable<Mistake> {
  const { units, decodeUnit, fetchPort, statedStalls, statedProperties } = structure;
  const [first] = units;
  if (decodeUnit.kind !== 'DecodeUnit')
    yield misplaced(
      'a wide pipeline needs a DecodeUnit',
      decodeUnit.span,
      `put one before ${decodeUnit.name}`,
    );
  if (last.kind !== 'WriteBackUnit')
    yield misplaced('a wide pipeline ends in a WriteBackUnit', last.span, `put one after ${last.name}`);
  if (fetchPort !== first)
    yield misplaced(
      'in a wide pipeline, the first unit fetches',
      fetchPort.span,
      `give ${first.name} the path to memory; later FetchUnits still add their cycles`,
    );
  for (const unit of [
    first,
    ...fetching,
    ...decoded,
    last,
    ...units.filter(({ kind }) => kind === 'IssueUnit'),
  ]) {
    if (Math.max(unit.defaultCycles, ...unit.cycles.values()) > 1)
      yield unsupported(
        `a timing above 1 in ${unit.name} of a wide pipeline`,
        unit.span,
        'add a unit for each further cycle',
      );
  }
  for (const { block, spans } of units.slice(1))
    if (block)
      yield misplaced('only the first unit fetches blocks', spans.get('block')!, `move it to ${first.name}`);
  if (first.block && !Number.isInteger(Math.log2(first.block)))
    yield new Mistake('bad-value', first.spans.get('block')!, 'block must be a power of two');
  for (const { span } of [...statedStalls.values(), ...statedProperties])
    yield unsupported('a stated condition in a wide pipeline', span);
}

function* faultsOfPaths(
  structure: Structure,
  { issuing, last, hasWindow }: Outline,
  isa: InstructionSet,
): Iterable<Mistake> {
  const { layout, dataPaths } = structure;
  for (const { unit, use, file, ports, span } of dataPaths) {
    const isWorking = layout.precedes(issuing, unit) && unit !== last && unit.kind !== 'IssueUnit';
    if (use === 'read' && hasWindow && unit.kind !== 'IssueUnit')
      yield misplaced(
        'out of order, IssueUnits read the registers',
        span,
        `give each that needs it a path from ${file!.name}`,
      );
    else if (use === 'read' && hasWindow && ports !== undefined)
      yield unsupported('a limit on read ports out of order', span, 'limit the capacity of the IssueUnit');
    else if (use === 'read' && !hasWindow && unit !== issuing)
      yield misplaced(
        `in a wide pipeline, ${issuing.name} reads every register`,
        span,
        `write (${file!.name} ${issuing.name})`,
      );
    else if (use === 'write' && unit !== last)
      yield misplaced(
        `in a wide pipeline, ${last.name} writes every register`,
        span,
        `write (${last.name} ${file!.name})`,
      );
    else if ((use === 'jump' || use === 'access') && !isWorking)
      yield misplaced(
        `in a wide pipeline, ${unit.name} cannot reach ${(use === 'jump' ? isa.pc : isa.memories[0]).name}`,
        span,
        'give this path to an ExecUnit or a MemoryUnit',
      );
  }
}

function* faultsOfWindow(structure: Structure, { issuing, last }: Outline): Iterable<Mistake> {
  const { layout, units, dataPort } = structure;
  if (!last.spans.has('queue'))
    yield misplaced('IssueUnits need a completion queue', last.span, `add (queue 16) to ${last.name}`);
  // Without a DecodeUnit, which is reported too, it is not known where the paths begin.
  if (issuing.kind !== 'DecodeUnit') return;
  for (const unit of units.filter((one) => layout.precedes(issuing, one) && one !== last)) {
    const [previous, next] = [layout.previous(unit), layout.next(unit)];
    const isFirst = previous.includes(issuing);
    if (isFirst !== (unit.kind === 'IssueUnit'))
      yield misplaced(
        isFirst
          ? `with a completion queue, ${unit.name} needs an IssueUnit before it`
          : `${unit.name} must follow ${issuing.name}`,
        unit.span,
        `each path has one IssueUnit, right after ${issuing.name}`,
      );
    else if (isFirst ? next.includes(last) : previous.length > 1 || next.length > 1)
      yield misplaced(
        `the paths through ${unit.name} must lead straight from an IssueUnit to ${last.name}`,
        unit.span,
        `only ${issuing.name} and IssueUnits fork, and each path has units of its own`,
      );
    if (unit.queue !== undefined && unit !== dataPort)
      yield misplaced(
        `${unit.name} has no path to memory, and so no load/store queue`,
        unit.spans.get('queue')!,
        `give ${unit.name} that path, or remove (queue …)`,
      );
  }
}

/** What only a completion queue gives a meaning. */
function* faultsWithoutWindow({ units, completesInOrder, isWide: wide, span }: Structure): Iterable<Mistake> {
  const hint = `that takes IssueUnits, and (queue …) on ${units.at(-1)!.name}`;
  for (const { spans } of units)
    for (const keyword of ['queue', 'renames', 'buses'].filter((one) => spans.has(one)))
      yield misplaced(`(${keyword} …) is for pipelines that issue out of order`, spans.get(keyword)!, hint);
  if (wide && !completesInOrder)
    yield misplaced('a wide pipeline needs a completion queue for (completion any)', span, hint);
}

/** Reports what keeps a wide pipeline from being built. */
export function checkOutline(isa: InstructionSet, structure: Structure, diagnostics: Diagnostics): void {
  const outline = outlineOf(structure);
  const faults = [
    ...(outline.hasWindow ? faultsOfWindow(structure, outline) : faultsWithoutWindow(structure)),
  ];
  if (structure.isWide)
    faults.push(
      ...faultsOfInstructionSet(isa, structure),
      ...faultsOfEnds(structure, outline),
      ...faultsOfPaths(structure, outline, isa),
    );
  if (isa.bundles && outline.hasWindow)
    faults.push(unsupported('issuing bundles out of order', outline.last.span));
  if (isa.bundles && outline.decoded.length > 0)
    faults.push(
      unsupported(
        'a second DecodeUnit with bundles',
        outline.issuing.span,
        'a further FetchUnit adds the same cycle',
      ),
    );
  for (const fault of faults) diagnostics.fail(fault);
}
