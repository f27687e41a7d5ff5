// Has the cycle engine of a wide pipeline run one or two operations, each fetched in a cycle of its own choice.
import { joinWords } from '../dist/templates/sim/runtime/bundles.js';
import { toBytes } from '../dist/templates/sim/runtime/bytes.js';
import { loadSimulator, programTarget } from '../dist/generator/index.js';
import { runsAlone } from '../dist/generator/model/wide/design.js';
import { withoutRuntime } from '../dist/generator/programs/bare.js';
import { Instructions } from '../dist/generator/schedule/instructions.js';

const LONGEST_RUN = 500;
/** Where the PC rests between fetches, so that a redirect shows. */
const NOWHERE = 0x7000;
const LONGEST_FETCH = 64;

const mayJump = ({ operation }) => operation.behaviour.jump;

/** The state of each scope that has any. Their names in the simulator may coincide, but their order is the same. */
function latchesOf(simulator, scopes) {
  const left = Object.entries(simulator.latches);
  const plain = (name) => name.replaceAll('.', '').toLowerCase();
  const isNext = (name) => left.length > 0 && left[0][0].replace(/_\d+$/, '').toLowerCase() === plain(name);
  return new Map(scopes.flatMap(({ name }) => (isNext(name) ? [[name, left.shift()[1]]] : [])));
}

/** The units whose lanes say what they hold. The others keep their operations in queues. */
export function watchedUnits({ units, layout, wide }) {
  if (!wide) return units;
  const { issuing, last, hasWindow } = wide.outline;
  return units.filter(
    (unit) => layout.precedes(issuing, unit) && !(hasWindow && (unit.kind === 'IssueUnit' || unit === last)),
  );
}

/**
 * A result with an exposed latency stays until enough bundles follow it, so fillers are fetched in all cycles behind it.
 * An operation that runs alone would wait for those too, and a slow memory leaves gaps between them: such a run `isUnfair`, as are those with the waits
 * in delay slots that the tables leave out.
 */
export async function wideRunnerOf(machine) {
  const { isa, pipeline } = machine;
  let onRetire;
  const simulator = (await loadSimulator(machine))('cycle', {
    onRetire: (retirement) => onRetire(retirement),
  });
  const latches = latchesOf(simulator, pipeline.wide.scopes);
  const latchOf = (scope) => latches.get(scope);
  const watched = watchedUnits(pipeline);
  const filler = isa.bundles && new Instructions(isa).filler(0).instruction.word;
  const isAlone = ({ operation }) => runsAlone(pipeline.plans.find(({ action }) => action === operation));
  const hasLatency = (one) => !isAlone(one) && one.operation.behaviour.writes.some(({ latency }) => latency);
  const addressOf = (at) => isa.pc.reset + (at * isa.instructionSize) / 8;
  const places =
    2 **
    [...pipeline.netlist.nets.keys()].find(
      ({ scope, name }) => scope === pipeline.units[0].name && name === 'tail',
    ).width;
  const scopes = pipeline.wide.scopes.filter(
    ({ name, unit }) => watched.includes(unit) && /^[^.]+(\.\d+)?$/.test(name),
  );

  return (instructions) => {
    const isTogether = instructions[1]?.cycle === 0;
    const own = instructions.map(({ word }) => word);
    const bundles = [...(isTogether ? [own] : own.map((word) => [word])), [filler]];
    const words = isa.bundles
      ? bundles.flatMap((one) => joinWords(programTarget(machine).syntax.bundles, one))
      : own;
    const bytes = Uint8Array.from(
      words.flatMap((word) => toBytes(word, isa.instructionSize / 8, isa.littleEndian)),
    );
    const segments = [{ address: addressOf(0), bytes, size: bytes.length, executable: true }];
    simulator.load({ entry: addressOf(0), segments, symbols: withoutRuntime(machine).symbols });
    const fetch = latchOf(pipeline.units[0].name);
    const lanes = scopes
      .map(({ name, unit }) => ({ unit, latch: latchOf(name) }))
      .filter(({ latch }) => latch);
    const [first, second] = instructions;
    const isUnfair =
      (instructions.some(hasLatency) && (pipeline.latencies.fetch > 1 || pipeline.sharesMemoryPort)) ||
      (second && isa.pc.hasDelaySlot && pipeline.wide.outline.decoded.length > 0 && mayJump(first)) ||
      (second?.cycle > 1 && hasLatency(first) && isAlone(second)) ||
      (second?.cycle > 0 && isa.pc.hasDelaySlot && !isa.bundles && instructions.every(mayJump));
    const run = { retired: [], held: [], redirect: -1, hasTrapped: false, isUnfair };
    const asking = latchOf(`${pipeline.units[0].name}.0`) ?? fetch;
    const idle = { ...asking };
    let [cycle, next, isFetching] = [0, 0, false];
    onRetire = ({ pc }) => (run.retired[instructions.findIndex((_, at) => addressOf(at) === pc)] = cycle);
    for (; instructions.some((_, at) => run.retired[at] === undefined) && cycle < LONGEST_RUN; cycle++) {
      const due = instructions.slice(next).filter((one) => one.cycle <= cycle).length;
      const fills = due === 0 && instructions.slice(0, next).some(hasLatency);
      const wanted = Math.min(due, isTogether ? 2 : 1) || Number(fills);
      const { tail } = fetch;
      if (!isFetching) Object.assign(asking, idle, asking === fetch && { tail });
      fetch.pc = wanted > 0 ? addressOf(fills ? own.length : next) : NOWHERE;
      const holders = lanes.filter(
        ({ latch }) => latch.valid && (!isa.bundles || latch.pc >>> 0 !== addressOf(own.length)),
      );
      run.held.push(holders.map(({ unit }) => unit.name));
      const outcome = simulator.step();
      if (outcome || (wanted === 0 && (fetch.pc - NOWHERE) >>> 0 > LONGEST_FETCH))
        run.redirect = outcome ? Infinity : cycle;
      // A bundle that is refused counts as one that is held up.
      run.hasTrapped = simulator.traps > 0 || (outcome?.exception ?? 'illegal_bundle') !== 'illegal_bundle';
      if (outcome) break;
      // What was fetched beyond that is taken back.
      const fetched = Math.min(wanted, (fetch.tail - tail + places) % places);
      fetch.tail = (tail + fetched) % places;
      isFetching = wanted > 0 && fetched === 0;
      if (!fills) next += fetched;
    }
    return run;
  };
}
