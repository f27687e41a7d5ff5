// The designs on which the area model is calibrated, and the others on which its error is measured.
import { loadSpec } from '../dist/generator/index.js';
import { Random } from '../dist/generator/programs/random-source.js';
import { withHierarchy } from './fuzz-hierarchies.js';
import { randomSpec } from './fuzz-specs.js';
import { randomWideSpec } from './fuzz-wide.js';
import { specPath } from './toolchains.js';

/** `base` is the label of a design that differs only by some settings. */
function shipped(spec, settings = '', base = undefined) {
  const set = Object.fromEntries(
    settings
      .split(' ')
      .filter(Boolean)
      .map((setting) => setting.split('=')),
  );
  return { label: `${spec} ${settings}`.trim(), base, load: () => loadSpec(specPath({ spec }), { set }) };
}

const varied = (spec, ...settings) => [shipped(spec), ...settings.map((one) => shipped(spec, one, spec))];

const KINDS = {
  pipeline: (random, isa) => randomSpec(random, isa),
  hierarchy: (random, isa) => withHierarchy(randomSpec(random, isa, true), random),
  in_order: (random, isa) => randomWideSpec(random, 'in_order', isa),
  out_of_order: (random, isa) => randomWideSpec(random, 'out_of_order', isa),
  bundles: (random) => randomWideSpec(random, 'bundles'),
};

function random(kind, isa, ...seeds) {
  return seeds.map((seed) => ({
    label: `random ${kind} of ${isa}, seed ${seed}`,
    load: () => loadSpec('random.adl', { text: KINDS[kind](new Random(seed), isa) }),
  }));
}

export const CALIBRATION = [
  ...varied('tiny', 'bypass.ALU.ALU=no bypass.MEM.ALU=no bypass.WriteBack.ALU=no'),
  ...varied('rv32im', 'divTime=6'),
  ...['rv32im-cached', 'rv32im-dual', 'coproc', 'dlx'].map((spec) => shipped(spec)),
  ...random('pipeline', 'awkward', 1, 2),
  ...random('pipeline', 'windows', 3),
  ...random('pipeline', 'traps', 4),
  ...random('hierarchy', 'tiny', 5, 6, 7),
  ...random('in_order', 'tiny', 8),
  ...random('out_of_order', 'tiny', 10, 12),
  ...random('bundles', 'bundles', 11),
];

/** Three of these instruction sets, and every seed, are absent from the calibration. */
export const HELD_OUT = [
  ...varied('mips32', 'divTime=10', 'bypass.MEM.ALU=no bypass.WriteBack.ALU=no'),
  shipped('arm7'),
  shipped('sparcv8', 'windows=3'),
  shipped('rv32im-cached', 'icacheWays=4 dcacheWays=4 dcacheSize=16384', 'rv32im-cached'),
  shipped('rv32im-cached', 'predictor=gshare counters=1024 btbEntries=0', 'rv32im-cached'),
  shipped('rv32im-dual', 'width=3', 'rv32im-dual'),
  shipped('r10k', 'width=2 activeList=8 integerQueue=4 addressQueue=4'),
  ...random('pipeline', 'tiny', 101),
  ...random('pipeline', 'awkward', 102),
  ...random('pipeline', 'annuls', 103),
  ...random('hierarchy', 'tiny', 104, 105),
  ...random('in_order', 'awkward', 106),
  ...random('out_of_order', 'tiny', 9),
  ...random('bundles', 'bundles', 108),
];
