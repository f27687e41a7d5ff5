import type { Diagnostics } from '../adl/diagnostics.js';
import type { Elaboration } from '../model/elaborate.js';
import { transfersOver } from './transfers.js';

/** A unit holds one operation, so ports beyond what one operation uses are never busy. */
export function checkIdlePorts({ machine }: Elaboration, diagnostics: Diagnostics): void {
  if (!machine || machine.pipeline.isWide) return;
  for (const path of machine.pipeline.dataPaths) {
    const { unit, use, file, ports, span } = path;
    const used = ports === undefined || file!.ports ? 0 : transfersOver(path, machine);
    if (used === 0 || ports! <= used) continue;
    const message = `${unit.name} has ${ports} ${use} ports to ${file!.name}, but no operation uses more than ${used}`;
    diagnostics.warning('unused-ports', span, message, {
      hint: `write (ports ${used})`,
      check: 'architecture',
    });
  }
}
