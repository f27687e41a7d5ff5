import type { CreateSimulator } from '../../templates/sim/runtime/command.js';
import type { Machine } from '../model/machine.js';
import { simulatorModule } from '../targets/sim/generate.js';

const loaded = new WeakMap<Machine, Promise<CreateSimulator>>();

async function load(machine: Machine): Promise<CreateSimulator> {
  const code = Buffer.from(await simulatorModule(machine)).toString('base64');
  const module = (await import(`data:text/javascript;base64,${code}`)) as {
    createSimulator: CreateSimulator;
  };
  return module.createSimulator;
}

/** Generates a machine's simulator in memory, and returns its `createSimulator`. */
export function loadSimulator(machine: Machine): Promise<CreateSimulator> {
  if (!loaded.has(machine)) loaded.set(machine, load(machine));
  return loaded.get(machine)!;
}
