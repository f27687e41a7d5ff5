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

export interface FilesInRam extends Netlist {
  /** The output registers of RAMs. Logic still reads each as if it had its value in the cycle of the read. */
  readonly lateReads: readonly Ref[];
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

/**
 * Reads a file as synchronous RAM is read, if it has one write port and nothing uses its values in the cycle of the read.
 * A fixed register is read from a copy in flip-flops, which saves a port.
 */
export function withFilesInRam(base: Netlist, machine: Machine): FilesInRam {
  const netlist = new NetlistBuilder(base);
  const lateReads: Ref[] = [];
  const files = machine.pipeline.wide ? [] : machine.isa.files.filter((file) => fitsRam(base, file, machine));
  for (const block of base.blocks) {
    if (block.kind !== 'port' || block.port !== 'read' || !files.includes(block.file!)) {
      netlist.blocks.push(block);
      continue;
    }
    const { unit, primitive, file, inputs, results } = block;
    const target = results.value;
    const capture = (when: Expr, value: Expr): unknown =>
      netlist.blocks.push({
        kind: 'update',
        unit,
        primitive,
        file,
        cases: [{ when, assignments: [{ target, value }] }],
      });
    if (isConstant(inputs.index)) {
      const write = portsOf(base, 'write').find((port) => port.file === file)!.inputs;
      netlist.nets.set(target, {
        ...DATA,
        startsAsZero: true,
        about: `A copy of register ${inputs.index.value}.`,
      });
      capture(all(write.enable, equal(write.index, inputs.index)), write.value);
    } else {
      const value = netlist.net(unit, target.name.replace(/^file_/, 'addressed_'), target.width, DATA);
      netlist.blocks.push({ ...block, results: { value } });
      capture(TRUE, value);
      lateReads.push(target);
    }
  }
  return { nets: netlist.nets, blocks: netlist.blocks, lateReads };
}
