import type { RegisterFile } from '../../model/isa/types.js';
import type { Machine } from '../../model/machine.js';
import { smvModel } from '../../targets/smv/generate.js';
import { wideSmvModel } from '../../targets/smv/wide/generate.js';
import { FlatModel } from './flatten.js';
import { Replay } from './replay.js';
import { WideReplay, WideReplayer } from './wide-replay.js';

/** Starts the replay of a run of so many cycles, with one register of each file tracked. */
export type StartReplay = (
  tracked: ReadonlyMap<RegisterFile, number>,
  cycles: number,
) => Pick<Replay, 'take' | 'finish' | 'difference'>;

/** Replays through a machine's model, or through `text` in its place. A fault in that shows when one is started. */
export function replaysOf(machine: Machine, text?: string): StartReplay {
  if (!machine.pipeline.wide) {
    const model = smvModel(machine);
    return (tracked, cycles) =>
      new Replay(machine, model, text ?? model.text, tracked, Math.floor(cycles / 3));
  }
  const model = wideSmvModel(machine);
  let replayer: WideReplayer | undefined;
  return (tracked) =>
    new WideReplay((replayer ??= new WideReplayer(model, new FlatModel(text ?? model.text))), tracked);
}
