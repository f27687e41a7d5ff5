export { checkSpec, loadSpec, type CheckResult, type SpecOptions } from './checks/check.js';
export { describeMachine } from './model/describe.js';
export { programTarget } from './programs/target.js';
export { generateSim } from './targets/sim/generate.js';
export { writeTree } from './targets/write-tree.js';
