import { chmodSync, mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach } from 'vitest';
import { startSlurm, whyNoSlurm } from '../../scripts/slurm.js';
import { OPTIMIZE_LATE } from '../flags.js';
import { ROOT } from '../helpers.js';

/**
 * Gives the tests around it a real Slurm, or skips them and says why. `run` and `gen` run a command in it,
 * as another user, who can write in a `scratch()` folder of this Slurm's.
 */
export function oneNodeSlurm(settings) {
  const obstacle = whyNoSlurm();
  let slurm;
  beforeAll(async () => {
    if (obstacle) console.warn(`The tests on Slurm are skipped: ${obstacle}`);
    else slurm = await startSlurm(settings);
  });
  beforeEach(({ skip }) => skip(obstacle !== undefined, obstacle));
  afterAll(() => slurm?.stop());
  return {
    run: (command, args, options) => slurm.run(command, args, options),
    gen: (args, options) =>
      slurm.run(
        process.execPath,
        [OPTIMIZE_LATE, join(ROOT, 'dist/generator/cli/main.js'), ...args],
        options,
      ),
    signalController: (signal) => process.kill(slurm.controller.pid, signal),
    scratch() {
      const folder = mkdtempSync(join(slurm.folder, `a 'b' "c" %j \\ $HOME \`d\` `));
      chmodSync(folder, 0o777);
      return folder;
    },
  };
}
