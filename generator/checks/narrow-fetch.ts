import type { Diagnostics } from '../adl/diagnostics.js';
import type { Elaboration } from '../model/elaborate.js';
import { fetchCache } from '../model/wide/fetch.js';

/** A bus of a hierarchy carries one word a cycle, so only a cache right at the port can feed several lanes. */
export function checkNarrowFetch({ machine }: Elaboration, diagnostics: Diagnostics): void {
  if (!machine?.pipeline.hierarchy || fetchCache(machine.pipeline)) return;
  const [{ name, capacity, spans }] = machine.pipeline.units;
  if (capacity === 1) return;
  diagnostics.warning(
    'narrow-fetch',
    spans.get('capacity')!,
    `${name} has ${capacity} lanes, but its bus carries one word a cycle`,
    {
      hint: `give ${name} one path, to a cache that nothing else uses`,
      check: 'architecture',
    },
  );
}
