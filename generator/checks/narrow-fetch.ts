import type { Diagnostics } from '../adl/diagnostics.js';
import type { Elaboration } from '../model/elaborate.js';
import { fetchBlock, fetchCache } from '../model/wide/fetch.js';

/** Lanes of the first unit that can never deliver a word are not built. */
export function checkNarrowFetch({ machine }: Elaboration, diagnostics: Diagnostics): void {
  if (!machine?.pipeline.isWide) return;
  const { pipeline, isa } = machine;
  const [{ name, capacity, buffer, spans }, next] = pipeline.units;
  const warn = (limit: string, hint: string): void =>
    diagnostics.warning(
      'narrow-fetch',
      spans.get('capacity')!,
      `${name} has ${capacity} lanes, but ${limit}`,
      {
        hint,
        check: 'architecture',
      },
    );
  const [room, block] = [buffer + next.capacity + next.buffer, fetchBlock(pipeline, isa)];
  if (capacity > 1 && pipeline.hierarchy && !fetchCache(pipeline))
    warn('its bus carries one word a cycle', `give ${name} one path, to a cache that nothing else uses`);
  else if (capacity > block)
    warn(
      `a block or a cache's line has only ${block} word${block > 1 ? 's' : ''}`,
      `write (capacity ${block})`,
    );
  else if (capacity > room)
    warn(`${next.name} holds only ${room}`, `give ${next.name} (buffer ${next.buffer + capacity - room})`);
}
