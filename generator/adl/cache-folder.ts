import { homedir } from 'node:os';
import { join } from 'node:path';

/** Where results of one kind are kept between runs, in the user's cache. */
export function cacheFolder(kind: string): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'adlgen', kind);
}
