import { join } from 'node:path';
import { STANDARD_OUTPUT } from '../../templates/sim/runtime/files.js';
import { UsageError } from '../adl/errors.js';
import type { FileTree } from '../targets/templates.js';
import { writeTree } from '../targets/write-tree.js';
import { counted, printJson } from './common.js';

export function writeAndReport(
  target: string,
  tree: FileTree,
  { out, json }: { out: string; json?: boolean },
): void {
  if (out === STANDARD_OUTPUT)
    throw new UsageError(`gen ${target} writes several files, so -o must name a folder`);
  // With a listener, Ctrl-C waits until the tree is whole.
  process.once('SIGINT', () => process.kill(process.pid, 'SIGINT'));
  const report = writeTree(out, target, tree);
  for (const backup of report.backups)
    console.error(
      `warning: a generated file had been edited; the edited one is kept as ${join(out, backup)}`,
    );
  const { written, unchanged, removed } = report;
  if (json) printJson({ ok: true, out, ...report });
  else
    console.log(
      `${out}: ${counted(written.length, 'file')} written, ${unchanged.length} unchanged, ${removed.length} removed`,
    );
}
