import { not } from '../../targets/smv/formulas.js';
import { OBSERVER } from '../../targets/smv/symbols.js';
import { WideGhost } from '../../targets/smv/wide/ghost.js';
import type { WideSymbols } from '../../targets/smv/wide/symbols.js';
import type { FlatModel } from '../../verify/smv/flatten.js';
import type { SmvSimulation } from '../../verify/smv/simulation.js';
import type { Diagram } from '../counterexample/diagram.js';
import { replayed } from '../counterexample/replay.js';
import type { Run } from '../engines/bounded-search.js';
import type { Taste } from '../engines/verdict.js';

/** A word that is fetched in a run, with the mark that the run gives it. */
interface Fetched {
  readonly cycle: number;
  readonly lane: number;
  readonly mark: string;
}

/** A run is easiest to read with memory on time and no exception. */
export function wideTaste(symbols: WideSymbols): Taste {
  const faults = [...symbols.control.signals.values()].filter(({ facts }) => facts.isFault);
  return {
    manners: [`${OBSERVER}.on_time`],
    slack: 1,
    wishes: faults.map(({ net }) => not(symbols.net(net, ''))),
  };
}

/** What happens in a run of a wide pipeline's model. */
export class WideStory {
  /** The cycles in which memory does not keep to its latency, from 1. */
  readonly waitStates: number[] = [];
  readonly diagram: Diagram;
  private readonly ghost: WideGhost;
  private readonly marks: readonly string[];

  constructor(
    symbols: WideSymbols,
    private readonly model: FlatModel,
    private readonly run: Run,
  ) {
    const ghost = (this.ghost = new WideGhost(symbols, ''));
    const words: Fetched[] = [];
    let cycle = 0;
    for (const state of replayed(model, run)) {
      ghost.watch.fetching.forEach(({ advance, pc }, lane) => {
        if (state.get(ghost.print(advance)))
          words.push({ cycle, lane, mark: `${state.get(ghost.print(pc, 'mark'))}` });
      });
      // The inputs of the last cycle have no part in the fault.
      if (++cycle < run.length && !state.get(`${OBSERVER}.on_time`)) this.waitStates.push(cycle);
    }
    const rows = words
      .map((word) => ({ ...word, ...this.follow(word) }))
      .filter(({ operation, mark }) => operation ?? ['first', 'second'].includes(mark));
    this.marks = rows.map(({ mark }) => mark);
    this.diagram = {
      cycles: run.length,
      rows: rows.map(({ operation = 'any operation', cells }) => ({ operation, cells })),
    };
  }

  /** What goes wrong, in a sentence. Operations go by their rows in the diagram. */
  explain(property: string): string {
    const [first, second] = ['first', 'second'].map((mark) => this.marks.indexOf(mark) + 1);
    const { cycles } = this.diagram;
    const sentences = new Map([
      [
        'no_operation_lost',
        `Operation ${first} is gone after cycle ${cycles - 1}, though no older one has discarded it.`,
      ],
      [
        'no_operation_duplicated',
        `In cycle ${cycles}, operation ${first} is in two places, or in one that it has left.`,
      ],
      [
        'no_wrong_path_operation',
        `An older operation discards operation ${first}, which stays, retires or has stored.`,
      ],
      [
        'no_stale_operand',
        `Operation ${second} has had the result of operation ${first} where it should not, or not where it should.`,
      ],
      [
        'in_order_retirement',
        `A later operation retires in cycle ${cycles - 1}, and operation ${first} has not.`,
      ],
      [
        'safe_graduation',
        `A later operation graduates in cycle ${cycles - 1}, though it should wait for operation ${first}.`,
      ],
      ['no_queue_overflow', `In cycle ${cycles}, a buffer, a station or a queue holds more than it can.`],
      [
        'progress',
        `Up to cycle ${cycles - 1}, nothing has got further for too long, with no timer or memory to wait for.`,
      ],
    ]);
    return sentences.get(property) ?? `The invariant fails in cycle ${cycles}.`;
  }

  /** Control reads no mark, so the same run with the first mark on another word shows the way of that one. */
  private follow({ cycle, lane }: Fetched): { operation?: string; cells: string[] } {
    const { ghost } = this;
    const { fetching } = ghost.watch;
    const marked = this.run.map((values, at) => ({
      ...values,
      ...Object.fromEntries(
        fetching.map((_, own) => [`${OBSERVER}.marks_${own}`, Number(at === cycle && own === lane)]),
      ),
    }));
    const [homes, pipes] = [ghost.homes, ghost.pipes];
    const cells: string[] = [];
    let operation: string | undefined;
    let wasHere = false;
    for (const state of replayed(this.model, marked)) {
      const [running, here] = [pipes, homes].map((places) =>
        places
          .filter(({ name }) => state.get(name) === 'first')
          .map(({ units }) => (units.find(({ when }) => state.get(when)) ?? units[0]).unit.name),
      );
      const status = state.get(`${OBSERVER}.first_status`);
      const end =
        wasHere && status !== 'retired'
          ? `(${['doomed', 'discarded'].includes(`${status}`) ? 'discarded' : 'lost'})`
          : '';
      cells.push(
        cells.length === cycle
          ? fetching[0].unit.name
          : (running.length > 0 ? running : here).join('+') || end,
      );
      wasHere = here.length > 0 || cells.length === cycle + 1;
      operation ??= this.decoded(state);
    }
    return { operation, cells };
  }

  /** The class and the registers of the first operation, if it leaves the decoding unit now. */
  private decoded(state: SmvSimulation): string | undefined {
    const { ghost } = this;
    const { symbols } = ghost;
    const lane = ghost.watch.decoding.find((one) => state.get(ghost.leaves(one, 'first')));
    if (!lane) return undefined;
    const name = state.get(ghost.print(lane.op, 'class'));
    const [action] = symbols.classes.find(([first]) => symbols.classOf(first) === name)!;
    const registers = [...lane.writes, ...lane.reads]
      .filter(({ when }) => state.get(ghost.print(when)))
      .map(({ slot, index }) => `${slot.name}=${state.get(ghost.print(index))}`);
    return [action.name, ...registers].join(' ');
  }
}
