// nextpnr times every port of a DSP as if it were a register, so it misses each path through a multiplier.
import { indexBy } from './index-by.js';
import { numberParameter, type Cell } from './netlist.js';
import { addArc, type Pin, type TimingGraph } from './timing.js';

/** The slowest arcs of SB_MAC16's modes in IceStorm's timings_up5k.txt, in picoseconds. */
const DELAYS = { multiply: 9050, multiplyAdd: 11230, add: 5120, factorSetup: 6500, clockToOutput: 2010 };
const OUTPUT_SELECT = { sum: 0, registeredSum: 1 };

function retime(graph: TimingGraph, name: string, cell: Cell, inputs: Pin[], outputs: Pin[]): void {
  const has = (parameter: string): boolean => numberParameter(cell, parameter) !== 0;
  const selected = numberParameter(cell, 'TOPOUTPUT_SELECT');
  const adds = selected === OUTPUT_SELECT.sum;
  const holdsSum = selected === OUTPUT_SELECT.registeredSum;
  const holdsProduct = holdsSum || has('PIPELINE_16x16_MULT_REG1') || has('PIPELINE_16x16_MULT_REG2');
  const inside = `${name}/inside`;
  const launch = (delay: number): void =>
    void graph.launches.set(inside, Math.max(delay, graph.launches.get(inside) ?? 0));

  for (const pin of inputs) {
    const operand = /\/([A-D])_\d+$/.exec(pin)?.[1];
    const isFactor = operand === 'A' || operand === 'B';
    const delay = isFactor ? (adds ? DELAYS.multiplyAdd : DELAYS.multiply) : DELAYS.add;
    if (isFactor ? holdsProduct : holdsSum) {
      if (isFactor && !has(`${operand}_REG`)) graph.setups.set(pin, DELAYS.factorSetup);
      launch(DELAYS.clockToOutput + (adds ? DELAYS.add : 0));
    } else if (operand && has(`${operand}_REG`)) launch(delay);
    else if (isFactor || (adds && (operand || pin.endsWith('CI')))) addArc(graph, pin, inside, delay);
  }
  for (const pin of outputs) {
    graph.launches.delete(pin);
    addArc(graph, inside, pin, 0);
  }
}

/** Gives each DSP the arcs of the mode that it is in. */
export function addDspArcs(graph: TimingGraph, cellOf: (placedName: string) => Cell | undefined): void {
  const byCell = (pins: Iterable<Pin>) => indexBy([...pins], (pin) => pin.split('/')[0]);
  const inputs = byCell(graph.setups.keys());
  for (const [name, outputs] of byCell(graph.launches.keys())) {
    const cell = cellOf(name);
    if (cell?.type === 'SB_MAC16') retime(graph, name, cell, inputs.get(name) ?? [], outputs);
  }
}
