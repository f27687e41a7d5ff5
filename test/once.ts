// What the tests of one file share: a machine for each text, and compiled RTL for each machine.
import { generateVerilog } from '../generator/index.js';
import { buildRtl } from '../generator/verify/rtl-build.js';

const machines = new Map();
const builds = new Map();

/** The same machine also has the same simulator. */
export function machineOnce(inputs, make) {
  const key = JSON.stringify(inputs);
  if (!machines.has(key)) machines.set(key, make());
  return machines.get(key);
}

export function rtlOnce(machine, engine) {
  if (!builds.has(machine)) builds.set(machine, {});
  return (builds.get(machine)[engine] ??= buildRtl(machine, generateVerilog(machine), engine));
}

export async function forgetAll() {
  const all = await Promise.allSettled([...builds.values()].flatMap(Object.values));
  for (const { value } of all) value?.dispose();
  builds.clear();
  machines.clear();
}
