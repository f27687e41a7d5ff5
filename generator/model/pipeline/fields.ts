import { ref } from '../expr/build.js';
import { bitsFor, type Ref } from '../expr/expr.js';
import type { Decoder, RegisterSlot, Slot } from '../isa/decoder.js';
import { HOST_SERVICES, type ControlRegister, type InstructionSet, type RegisterFile } from '../isa/types.js';
import { vectorOperations } from '../isa/vectors.js';
import type { Structure } from './paths.js';
import type { Unit } from './structure.js';

export function field(name: string, width: number): Ref {
  return ref('$field', name, width);
}

/** The values that an operation carries from unit to unit. Step values are functions of these. */
export function fieldsOf(isa: InstructionSet, decoder: Decoder, { resolvers, units }: Structure) {
  // The last unit may assign the PC without a path to it, to have younger operations fetched again.
  const jumpName = (unit: Unit, name: string, restartName: string): string => {
    if (!resolvers.some((resolver) => resolver.unit === unit))
      return unit === units.at(-1) ? restartName : `no_${name}`;
    return resolvers.length > 1 ? `${name}_in_${unit.name}` : name;
  };
  const { wordSize } = isa;
  return {
    pc: field('pc', wordSize),
    word: field('word', isa.instructionSize),
    action: field('op', decoder.actionBits),
    index: (slot: RegisterSlot) => field(`${slot.name}_index`, slot.width),
    value: (slot: Slot & { file?: RegisterFile }) =>
      field(`${slot.name}_value`, slot.file?.width ?? slot.width),
    /** Whether a step follows this one, and its position. */
    continues: field('continues', 1),
    nextStep: field('next_step', decoder.nextStep?.width ?? 1),
    /** The address after its own, where that depends on the instruction. */
    following: field('following', wordSize),
    pending: (slot: RegisterSlot) => field(`${slot.name}_pending`, 1),
    /** Whether the condition of a write has failed. */
    omits: (slot: RegisterSlot) => field(`omits_${slot.name}`, 1),
    address: field('address', wordSize),
    accesses: field('accesses', 1),
    length: field('range_bytes', 3),
    storeData: field('store_data', wordSize),
    secondStoreData: field('second_store_data', wordSize),
    /** Of a vector operation, whose result goes to `address`. */
    kernel: field('kernel', bitsFor(vectorOperations(isa).length)),
    vectorLength: field('vector_length', bitsFor((isa.memories[0].longestVector ?? 0) + 1)),
    vectorSource: (position: number) => field(`vector_source${position}`, wordSize),
    scalar: (position: number) => field(`scalar${position}`, wordSize),
    loaded: field('load_data', isa.rowSize),
    loadedFirst: field('first_load_data', isa.rowSize),
    sets: ({ name }: ControlRegister) => field(`sets_${name}`, 1),
    setting: ({ name, width }: ControlRegister) => field(`${name}_setting`, width),
    taken: (unit: Unit) => field(jumpName(unit, 'jumps', 'restarts'), 1),
    target: (unit: Unit) => field(jumpName(unit, 'target', 'restart_address'), wordSize),
    /** Whether its delay slot does not run, and whether it then goes on after the slot rather than at its target. */
    annuls: field('annuls', 1),
    skips: field('skips_slot', 1),
    /** With delay slots: whether an operation that restarts also jumps. */
    jumpsOnRestart: field('jumps_on_restart', 1),
    faulted: field('faulted', 1),
    exception: field('exception', bitsFor(decoder.exceptions.length)),
    detail: field('exception_detail', wordSize),
    calls: field('calls_host', 1),
    exits: field('exits', 1),
    service: field('service', bitsFor(HOST_SERVICES.length)),
    argument: (position: number) => field(`argument${position}`, wordSize),
  };
}

export type Fields = ReturnType<typeof fieldsOf>;
