// Runs one batch of the sample task, and prints how each job settles. Slurm is in reach only of a new process.
import { interruptible } from '../../dist/generator/cli/executor.js';
import { createExecutor } from '../../dist/generator/jobs/create.js';

const { task, inputs, options } = JSON.parse(process.argv[2]);
const onSettled = (index, settled) => console.log(JSON.stringify({ index, ...settled }));
try {
  const executor = createExecutor({ ...options, onMessage: console.error });
  await interruptible((signal) => executor.run(task, { inputs, onSettled, signal }));
} catch ({ name, message }) {
  console.error(`${name}: ${message}`);
  process.exitCode = 2;
}
