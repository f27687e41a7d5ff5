import { expect, test } from 'vitest';
import { addDspArcs } from '../../generator/synth/dsp-timing.js';
import { longestPath, readSdf } from '../../generator/synth/timing.js';

const delay = (picoseconds) => `(${picoseconds}:${picoseconds}:${picoseconds})`.repeat(2);

/** A register feeds a LUT and a DSP, which both feed a second register. nextpnr gives any DSP the times of a register. */
const SDF = `(DELAYFILE
  (CELL
    (INSTANCE )
        (INTERCONNECT c0_DFFLC/O c1\\$CARRY/I1 ${delay(1000)})
        (INTERCONNECT c1\\$CARRY/COUT c3_LC/I0 ${delay(2000)})
        (INTERCONNECT c0_DFFLC/O c2_DSP/A_0 ${delay(1500)})
        (INTERCONNECT c2_DSP/O_0 c3_LC/I1 ${delay(700)})
    (INSTANCE c0_DFFLC)
        (IOPATH CLK O ${delay(500)})
    (INSTANCE c1\\$CARRY)
        (IOPATH I1 COUT ${delay(300)})
    (INSTANCE c2_DSP)
        (IOPATH CLK O_0 ${delay(100)})
      (SETUPHOLD (posedge A_0) (posedge CLK) (100:100:100) (0:0:0))
    (INSTANCE c3_LC)
      (SETUPHOLD (posedge I0) (posedge CLK) (400:400:400) (0:0:0))
      (SETUPHOLD (negedge I1) (posedge CLK) (200:200:200) (0:0:0))
`;

test('the period is the slowest way from one register to the next', () => {
  const { period, pins } = longestPath(readSdf(SDF));
  expect(period).toBe(500 + 1000 + 300 + 2000 + 400);
  expect(pins.map(({ pin }) => pin)).toEqual(['c0_DFFLC/O', 'c1$CARRY/I1', 'c1$CARRY/COUT', 'c3_LC/I0']);
});

test.each([
  ['multiplies', { TOPOUTPUT_SELECT: '11' }, 500 + 1500 + 9050 + 700 + 200],
  ['multiplies and adds', { TOPOUTPUT_SELECT: '00' }, 500 + 1500 + 11230 + 700 + 200],
  ['keeps its factors', { TOPOUTPUT_SELECT: '11', A_REG: '1' }, 9050 + 700 + 200],
  ['keeps its sum', { TOPOUTPUT_SELECT: '01' }, 500 + 1500 + 6500],
])('a DSP that %s is on the path', (_, parameters, period) => {
  const graph = readSdf(SDF);
  addDspArcs(graph, (name) => (name === 'c2_DSP' ? { type: 'SB_MAC16', parameters } : undefined));
  expect(longestPath(graph).period).toBe(period);
});
