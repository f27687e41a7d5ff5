import { all, constant, equal, isConstant, substitution, TRUE } from '../../model/expr/build.js';
import { refsOf, type Expr, type Ref } from '../../model/expr/expr.js';
import { isFixed, slotChoices, type RegisterSlot } from '../../model/isa/decoder.js';
import type { RegisterFile } from '../../model/isa/types.js';
import type { Machine } from '../../model/machine.js';
import { DATA, NetlistBuilder } from '../../model/netlist/builder.js';
import {
  inputsOf,
  portsOf,
  rewriteBlock,
  type Block,
  type Netlist,
  type Port,
} from '../../model/netlist/netlist.js';
import type { Plan } from '../../model/pipeline/steps.js';

/** A smaller file is no better off in a block of RAM. */
const FEWEST_REGISTERS_IN_RAM = 8;

/** Where a value comes from, as the bit that awaits it is named. */
type Arrival = 'in_file' | 'just_written';

export interface FilesInRam extends Netlist {
  /** The output registers of RAMs. Logic still reads each as if it had its value in the cycle of the read. */
  readonly lateReads: ReadonlyMap<Ref, Arrival>;
}

function writersOf({ writers }: Plan, file: RegisterFile) {
  return [...writers].flatMap(([slot, unit]) => (slot.file === file ? [unit] : []));
}

/**
 * A fixed register that only the last unit uses, such as an argument for the host, is read there. Every older operation
 * has written by then and no younger one has, so it needs neither bypasses nor latches. Its hazards stall as before.
 */
export function withReadsAtTheEnd(base: Netlist, { decoder, pipeline }: Machine): Netlist {
  const last = pipeline.control.at(-1);
  if (!last || last.elders.length > 0 || pipeline.statedStalls.size > 0) return base;
  const mayWait = (slot: RegisterSlot): boolean =>
    isFixed(slot) &&
    pipeline.readers.get(slot.file) !== last.unit &&
    pipeline.plans.every((plan) => {
      const [writer = last.unit, ...more] = writersOf(plan, slot.file);
      return (
        (plan.firstUse.get(slot) ?? last.unit) === last.unit && writer === last.unit && more.length === 0
      );
    });
  const netlist = new NetlistBuilder(base);
  const values = new Map<Expr, Expr>();
  for (const slot of decoder.sources.filter(mayWait)) {
    const latched = last.operands.get(slot);
    if (latched?.kind !== 'ref') continue;
    const { file, name } = slot;
    const value = netlist.net(last.unit.name, `file_${name}_value`, file.width, DATA);
    netlist.blocks.push({
      ...{ kind: 'port', port: 'read', primitive: 'register-file', unit: last.unit.name, file },
      ...{ inputs: { index: slotChoices(slot)[0].decoded }, results: { value } },
    });
    values.set(latched, value);
  }
  const rewrite = substitution(values);
  netlist.blocks.push(...base.blocks.map((block) => rewriteBlock(block, rewrite)));
  return netlist;
}

/** Whether some nets pass only through multiplexers into registers, so that their values may come a cycle late. */
function onlyLatched({ blocks }: Netlist, sources: readonly Ref[]): boolean {
  const late = new Set<Expr>(sources);
  const reads = (expr: Expr): boolean => refsOf([expr]).some((net) => late.has(net));
  const isChoice = (value: Expr): boolean =>
    value.kind === 'mux'
      ? !reads(value.args[0]) && value.args.slice(1).every(isChoice)
      : late.has(value) || !reads(value);
  const passes = (block: Block): boolean => {
    if (block.kind === 'update')
      return block.cases.every(
        ({ when, assignments }) => !reads(when) && assignments.every(({ value }) => isChoice(value)),
      );
    if (block.kind !== 'selection') return !inputsOf(block).some(reads);
    block.outputs.forEach(
      (output, at) => block.choices.some(({ values }) => reads(values[at])) && late.add(output),
    );
    return block.choices.every(({ when, values }) => !reads(when) && values.every(isChoice));
  };
  const isUpdate = (block: Block): number => Number(block.kind === 'update');
  return blocks.toSorted((a, b) => isUpdate(a) - isUpdate(b)).every(passes);
}

function fitsRam(netlist: Netlist, file: RegisterFile, { isa, pipeline }: Machine): boolean {
  const [reads, writes] = (['read', 'write'] as const).map((name) =>
    portsOf(netlist, name).filter((port) => port.file === file),
  );
  const indexed = reads.filter(({ inputs }) => !isConstant(inputs.index));
  const reader = pipeline.readers.get(file)!;
  // A write is then by an operation that is older than any that reads, which so takes a bypass or waits.
  const isWrittenAhead = (plan: Plan): boolean =>
    writersOf(plan, file).every((writer) => plan.route.slice(0, plan.route.indexOf(writer)).includes(reader));
  // A loader sets the stack pointer in the array alone.
  const { stack } = isa.abi;
  const isLoaded = ({ inputs: { index } }: Port): boolean =>
    stack?.file === file && index === constant(stack.index, index.width);
  return (
    file.size >= FEWEST_REGISTERS_IN_RAM &&
    file.width > 1 &&
    writes.length === 1 &&
    indexed.length > 0 &&
    !reads.some(isLoaded) &&
    pipeline.plans.every(isWrittenAhead) &&
    onlyLatched(
      netlist,
      indexed.map(({ results }) => results.value),
    )
  );
}

/** Builds the ports of one file that is in RAM, in place of those in `blocks`. */
function inRam(
  file: RegisterFile,
  blocks: readonly Block[],
  netlist: NetlistBuilder,
  lateReads: Map<Ref, Arrival>,
): Block[] {
  const portsNamed = (name: string): Port[] =>
    blocks.filter(
      (block): block is Port => block.kind === 'port' && block.file === file && block.port === name,
    );
  const [[write], reads] = ['write', 'read'].map(portsNamed);
  const capture = (target: Ref, value: Expr, when = TRUE): Block => ({
    ...{ kind: 'update', unit: target.scope, primitive: 'register-file', file },
    cases: [{ when, assignments: [{ target, value }] }],
  });
  const readPort = (port: Port): Block[] => {
    const [{ index }, { value: target }] = [port.inputs, port.results];
    if (isConstant(index)) {
      netlist.nets.set(target, { ...DATA, startsAsZero: true, about: `A copy of register ${index.value}.` });
      return [
        capture(target, write.inputs.value, all(write.inputs.enable, equal(write.inputs.index, index))),
      ];
    }
    const value = netlist.net(port.unit, target.name.replace(/^file_/, 'addressed_'), target.width, DATA);
    lateReads.set(target, 'in_file');
    return [{ ...port, results: { value } }, capture(target, value)];
  };

  // A bypass of the value that is being written comes from a register beside the RAM, and so arrives with its data.
  const about = 'What the write port had in the cycle before.';
  const written = netlist.net(write.unit, `${file.name}_written`, file.width, { ...DATA, about });
  const indexed = reads.flatMap(({ inputs, results }) => (isConstant(inputs.index) ? [] : [results.value]));
  const withWritten = (block: Block): Block => {
    if (block.kind !== 'selection') return block;
    const at = block.choices.at(-1)!.values.findIndex((value) => indexed.some((read) => read === value));
    const choices = block.choices.map((choice) =>
      at >= 0 && choice.values[at] === write.inputs.value
        ? { ...choice, values: choice.values.with(at, written) }
        : choice,
    );
    return { ...block, choices };
  };
  const built = blocks.flatMap((block) =>
    reads.some((read) => read === block) ? readPort(block as Port) : withWritten(block),
  );
  lateReads.set(written, 'just_written');
  return [...built, capture(written, write.inputs.value)];
}

/**
 * Reads a file as synchronous RAM is read, if it has one write port and nothing uses its values in the cycle of the read.
 * A fixed register is read from a copy in flip-flops, which saves a port.
 */
export function withFilesInRam(base: Netlist, machine: Machine): FilesInRam {
  const netlist = new NetlistBuilder(base);
  const lateReads = new Map<Ref, Arrival>();
  const files = machine.pipeline.wide ? [] : machine.isa.files.filter((file) => fitsRam(base, file, machine));
  const blocks = files.reduce((before, file) => inRam(file, before, netlist, lateReads), base.blocks);
  return { nets: netlist.nets, blocks, lateReads };
}
