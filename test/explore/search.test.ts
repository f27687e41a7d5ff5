import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Conditions } from '../../generator/explore/conditions.js';
import { fittest, paretoFront } from '../../generator/explore/pareto.js';
import { planSearch } from '../../generator/explore/search/search.js';
import { Space } from '../../generator/explore/space.js';
import { parseValues } from '../../generator/explore/values.js';
import { join } from 'node:path';
import { folderWith } from '../cli/helpers.js';
import { tinyText } from './helpers.js';
import { ROOT, RV32IM, TINY } from '../helpers.js';

const CACHED = join(ROOT, 'specs/rv32im-cached.adl');

function box(...axes) {
  const size = axes.reduce((product, count) => product * count);
  return { axes: [1, ...axes], size, axesOf: () => axes, identityOf: (genes) => genes.join() };
}

/** The points that a search tries, without the gene that picks the spec. */
function tried(study, space, { allows = () => true, costs = () => [0], unmet = () => 0 } = {}) {
  const { search } = planSearch(study, space, ([, ...genes]) => allows(genes));
  const points = [];
  for (let next = search.next(); !next.done;) {
    const batch = next.value.map(([, ...genes]) => genes);
    points.push(...batch);
    next = search.next(batch.map((genes) => ({ costs: costs(genes), unmet: unmet(genes) })));
  }
  return points;
}

const distinct = (points) => new Set(points.map(String)).size;
const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);

describe('values', () => {
  it.each([
    ['1,2, 3,', [1, 2, 3]],
    ['lru,fifo', ['lru', 'fifo']],
    ['0x10,1_000,-1,2.0', [16, 1000, -1, 2]],
    ['1..4', [1, 2, 3, 4]],
    ['0, 256..2048:x2', [0, 256, 512, 1024, 2048]],
    ['0..25:10', [0, 10, 20]],
    ['0x10..0x30:0x10', [16, 32, 48]],
  ])('%s', (text, values) => expect(parseValues(text)).toEqual(values));

  it.each([
    ['', /no values/],
    ['1 2', /put commas between/],
    ['1;2', /put commas between/],
    ['8..1', /smaller end comes first/],
    ['0..8:x2', /never ends/],
    ['1..8:0', /never ends/],
    ['a..z', /is no range/],
    ['1..99999999999', /more than 100000 values/],
  ])("'%s' is refused", (text, message) => expect(() => parseValues(text)).toThrow(message));
});

describe('the Pareto front', () => {
  it('is the points that no other dominates', () => {
    const cost = fc.nat(6);
    const holds = (points) => {
      const beats = (a, b) => a.every((value, at) => value <= b[at]) && sum(a) < sum(b);
      const expected = points.filter((point) => !points.some((other) => beats(other, point)));
      expect(paretoFront(points, (point) => point).sort()).toEqual(expected.sort());
    };
    fc.assert(fc.property(fc.array(fc.tuple(cost, cost, cost), { maxLength: 40 }), holds), { seed: 1 });
  });

  it('keeps its ends and its loneliest points when it must be thinned', () => {
    const points = [
      [5, 9],
      [1, 9],
      [2, 8],
      [0, 10],
      [6, 4],
      [10, 0],
    ];
    expect(fittest(points, (point) => point, 3).sort()).toEqual([
      [0, 10],
      [10, 0],
      [6, 4],
    ]);
  });
});

describe('a search', () => {
  it('of a grid turns the last knob fastest', () => {
    expect(tried({}, box(2, 3)).join(' ')).toBe('0,0 0,1 0,2 1,0 1,1 1,2');
  });

  describe.each(['random', 'evolve'])('by %s', (search) => {
    const costs = (genes) => [sum(genes), -genes[0]];

    it.each([[box(9, 9, 9)], [box(1000, 1000, 1000, 1000)]])('keeps to its budget and its seed', (space) => {
      const run = (seed) =>
        tried({ search, budget: 50, seed }, space, { costs, allows: ([a, b]) => a !== b });
      expect(distinct(run(1))).toBe(50);
      expect(run(1).filter(([a, b]) => a === b)).toEqual([]);
      expect(run(1)).toEqual(run(1));
      expect(run(2)).not.toEqual(run(1));
    });

    it('finds the few points that conditions allow, and then ends', () => {
      const points = tried({ search, budget: 500 }, box(30, 30, 30), {
        costs,
        allows: (genes) => sum(genes) < 2,
      });
      expect(points.map(String).sort()).toEqual(['0,0,0', '0,0,1', '0,1,0', '1,0,0']);
    });

    it('goes on when no point runs, and ends when none is allowed', () => {
      expect(tried({ search, budget: 30 }, box(9, 9), { costs: () => undefined })).toHaveLength(30);
      expect(tried({ search, budget: 30 }, box(1000, 1000), { allows: () => false })).toEqual([]);
    });
  });

  it('by evolution comes much nearer to a known front than one at random', () => {
    // As in ZDT1, the front is where every knob but the first is 0.
    const away = ([, ...others]) => sum(others);
    const costs = (genes) => [genes[0] + away(genes), 9 - genes[0] + away(genes)];
    const nearest = (search, seed) =>
      Math.min(...tried({ search, budget: 300, seed }, box(10, 10, 10, 10, 10, 10, 10), { costs }).map(away));
    for (const seed of [1, 2, 3]) expect(nearest('evolve', seed)).toBeLessThan(nearest('random', seed) / 2);
  });

  it('by evolution seeks points that meet the conditions on results', () => {
    const fares = {
      costs: (genes) => [sum(genes)],
      unmet: (genes) => genes.filter((gene) => gene < 5).length,
    };
    const last = tried({ search: 'evolve', budget: 200 }, box(10, 10, 10, 10, 10), fares).slice(100);
    // At random, one point in 32 does.
    expect(last.filter((genes) => fares.unmet(genes) === 0).length).toBeGreaterThan(25);
  });

  it.each([
    [{}, box(1000, 1000), /1,000,000 points; give a --budget/],
    [{ search: 'grid', budget: 3 }, box(4), /4 points, and the budget is 3/],
    [{ search: 'evolve' }, box(4), /needs a --budget/],
  ])('refuses %j', (study, space, message) => expect(() => tried(study, space)).toThrow(message));
});

describe('a space', () => {
  function designs(study) {
    const whole = { programs: ['a.s'], ...study };
    const space = new Space(whole);
    const conditions = new Conditions(whole, space);
    const plan = planSearch(whole, space, (genes) => conditions.allow(space.designOf(genes)));
    return (plan.search.next().value ?? []).map((genes) => space.designOf(genes));
  }
  const paramsOf = (study) => designs(study).map(({ params }) => Object.values(params).join());

  it('gives a spec only the knobs that it has, and each value once', () => {
    const study = { specs: [TINY, RV32IM], vary: { mulTime: [1, '0x1', 2], divTime: [8, 34] } };
    expect(paramsOf(study)).toEqual(['1', '2', '1,8', '1,34', '2,8', '2,34']);
  });

  it('lets a configuration pin a knob, and bring its own spec and programs', () => {
    const configurations = [
      { name: 'a' },
      { name: 'b', spec: RV32IM, set: { mulTime: 9 }, programs: { 'a.s': 'b.s' } },
    ];
    const all = designs({ specs: [TINY], configurations, vary: { mulTime: [1, 2] } });
    expect(all.map(({ spec, params, programs }) => [spec, params.mulTime, programs.get('a.s')])).toEqual([
      [TINY, 1, 'a.s'],
      [TINY, 2, 'a.s'],
      [RV32IM, 9, 'b.s'],
    ]);
  });

  it.each([
    ['bypass.ALU.ALU', ['1,on', '1,off']],
    ['has.Twin && has.A', ['1,on']],
    ['!bypass.A.ALU', ['0,on', '1,off']],
    ['has.Twin == off', ['1,off']],
  ])('reads %s from the spec as the settings make it', (where, kept) => {
    const text = tinyText([
      /\(bypass .*/,
      '(param big 0) (when big (ExecUnit A) (Twin (pipeline A)) (bypass (ALU ALU) (A ALU)))',
    ]);
    const specs = [join(folderWith({ 'cpu.adl': text }), 'cpu.adl')];
    const vary = { big: [0, 1], 'has.Twin': ['on', 'off'] };
    expect(paramsOf({ specs, vary, where: [where, 'big || has.Twin'] })).toEqual(kept);
  });

  it('takes a part that one of the specs lacks for absent', () => {
    const kept = designs({ specs: [RV32IM, CACHED], where: ['has.L1Data'] });
    expect(kept.map(({ spec }) => spec)).toEqual([CACHED]);
  });

  it('does not choose between a parameter and a figure of one name', () => {
    const specs = [join(folderWith({ 'cpu.adl': `${tinyText()} (param area 1) (param dsps 1)` }), 'cpu.adl')];
    expect(() => designs({ specs, where: ['area < 9'] })).toThrow(/both a parameter and a figure/);
    expect(designs({ specs, where: ['dsps < 9'] })).toHaveLength(1);
  });

  const VARY = { dcacheSize: [1024, 8192], dcachePolicy: ['lru', 'random'], 'has.Branches': ['yes', 'no'] };

  it.each([
    [
      'dcacheSize + icacheSize <= 0x2000',
      ['1024,lru,yes', '1024,lru,no', '1024,random,yes', '1024,random,no'],
    ],
    ['dcachePolicy == LRU && !has.Branches', ['1024,lru,no', '8192,lru,no']],
    ['dcacheSize / 1_024 > 1.5 && has.Branches == yes && dcachePolicy != "lru"', ['8192,random,yes']],
    // What depends on results cannot be told yet, unless the knobs settle it.
    ['cpi < 2 && dcacheSize > 1024 && has.Branches', ['8192,lru,yes', '8192,random,yes']],
  ])('keeps only the points where %s', (where, kept) => {
    expect(paramsOf({ specs: [CACHED], vary: VARY, where: [where] })).toEqual(kept);
  });

  it.each([
    [{ vary: { dcachSize: [1] } }, /cannot vary dcachSize: .*did you mean 'dcacheSize'/],
    [{ vary: { 'has.L2': ['no'] } }, /cannot vary has.L2: the spec has no unit, path or component/],
    [{ vary: { mulTime: [1] }, set: { mulTime: 2 } }, /both set and varied/],
    [{ configurations: [{ name: 'big', set: { size: 1 } }] }, /big cannot set size/],
    [{ configurations: [{ name: 'big', programs: { b: 'c.s' } }] }, /big replaces b, but .* are a.s/],
    [{ where: ['dcachSize > 1'] }, /'dcachSize' is no knob, value or figure.*'dcacheSize'/],
    [{ where: ['mulTime = 1'] }, /the condition 'mulTime = 1'.*write ==/],
    [{ where: ['predictor > 1'] }, /'twobit' is a word, not a number/],
    [{ where: ['luts < 3000'] }, /luts is measured only with --synth/],
    [{ where: ['1 < mulTime <= 4'] }, /do not chain/],
    [{ configurations: [{ name: 'a', spec: TINY }] }, /no point would use .*cached.adl/],
    [
      { configurations: [{ name: 'a', set: { mulTime: 1 } }], set: { mulTime: 2 } },
      /cannot set mulTime: every/,
    ],
    [
      { configurations: [{ name: 'a', set: { mulTime: 1 } }], vary: { mulTime: [2] } },
      /cannot vary mulTime: every/,
    ],
    [{ where: ['mulTime(1)'] }, /expected one comparison/],
  ])('refuses %j', (study, message) => expect(() => designs({ specs: [CACHED], ...study })).toThrow(message));
});
