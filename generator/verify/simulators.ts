import type { CreateSimulator } from '../../templates/sim/runtime/command.js';
import type { Machine } from '../model/machine.js';
import { link } from '../targets/sim/link.js';

const loaded = new WeakMap<Machine, Promise<CreateSimulator>>();

async function load(machine: Machine): Promise<CreateSimulator> {
  return (await link(machine)).createSimulator as CreateSimulator;
}

/** Generates a machine's simulator in memory, and returns its `createSimulator`. */
export function loadSimulator(machine: Machine): Promise<CreateSimulator> {
  if (!loaded.has(machine)) loaded.set(machine, load(machine));
  return loaded.get(machine)!;
}
