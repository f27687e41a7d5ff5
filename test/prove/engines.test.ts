import { expect, test } from 'vitest';
import { checkedRun } from '../../generator/prove/counterexample/replay.js';
import { decideWithNusmv } from '../../generator/prove/engines/nusmv.js';
import { decideWithZ3 } from '../../generator/prove/engines/z3.js';
import { FlatModel } from '../../generator/verify/smv/flatten.js';
import { withoutNusmv } from '../targets/nusmv.js';

// Models small enough to decide by hand, which have nothing to do with pipelines.

/** `n` counts to 9 while `go` holds, and `twice` is always 2n. */
const COUNTER = `MODULE main
IVAR go : boolean;
VAR n : 0..9; twice : 0..18; light : {red, amber, green};
ASSIGN
  init(n) := 0;       next(n) := go & n < 9 ? n + 1 : n;
  init(twice) := 0;   next(twice) := go & twice < 17 ? twice + 2 : twice;
  init(light) := red; next(light) := n = 3 ? {red, amber} : light;
INVARSPEC NAME never_green := light != green;
INVARSPEC NAME ends_together := twice = 18 -> n = 9;
INVARSPEC NAME below_seven := n < 7;
INVARSPEC NAME never_amber := light != amber;
`;
const NO_TASTE = { manners: [], slack: 0, wishes: [] };

async function decide(text, { engine = decideWithZ3, lemmas = [], taste = NO_TASTE, ...rest } = {}) {
  const model = new FlatModel(text);
  const task = { text, properties: [...model.invariants.keys()], depth: 20, seconds: 30, ...rest };
  task.deadline = performance.now() + 1000 * task.seconds;
  return Object.fromEntries(await engine(model, task, [lemmas], taste));
}

test.for([
  ['z3', decideWithZ3],
  ['NuSMV', decideWithNusmv],
])(
  '%s proves what holds, and finds the shortest run that breaks the rest',
  async ([name, engine], { skip }) => {
    skip(name === 'NuSMV' && withoutNusmv, withoutNusmv);
    const verdicts = await decide(COUNTER, { engine });
    expect([verdicts.never_green.status, verdicts.ends_together.status]).toEqual(['proved', 'proved']);
    // Reset, then seven steps; and reset, three steps, and one in which the light changes.
    expect(checkedRun(new FlatModel(COUNTER), 'below_seven', verdicts.below_seven.run)).toHaveLength(8);
    expect(checkedRun(new FlatModel(COUNTER), 'never_amber', verdicts.never_amber.run)).toHaveLength(5);

    const stopped = await decide(COUNTER, {
      engine,
      assumption: 'n = 5 -> !go',
      properties: ['below_seven'],
    });
    expect(stopped.below_seven.status).toBe('proved');
  },
);

test('what is not inductive is proved by IC3, or by induction with the right lemma', async () => {
  expect((await decide(COUNTER)).ends_together.method).toBe('IC3');
  expect((await decide(COUNTER, { lemmas: ['twice = n + n'] })).ends_together.method).toBe('induction');
});

test('a false lemma proves nothing, even one that only a long run breaks', async () => {
  const text = `MODULE main VAR n : 0..255; ASSIGN init(n) := 0; next(n) := (n + 1) mod 256;
    INVARSPEC NAME small := n < 200;`;
  const lemmas = ['FALSE', 'n < 100', 'n < 199', 'n = 255', 'no_such_name'];
  expect((await decide(text, { lemmas })).small).toEqual({ status: 'unknown', depth: 20, limit: 'depth' });
  expect((await decide(text, { lemmas, depth: 201 })).small.run).toHaveLength(201);
});

test('a search that stops one cycle short, or runs out of time, is no proof', async () => {
  const only = { properties: ['below_seven'] };
  expect((await decide(COUNTER, { ...only, depth: 7 })).below_seven).toEqual({
    status: 'unknown',
    depth: 7,
    limit: 'depth',
  });
  expect((await decide(COUNTER, { ...only, seconds: 0 })).below_seven).toEqual({
    status: 'unknown',
    depth: 0,
    limit: 'time',
  });
});

test('random runs find a fault that lies too deep for the time', async () => {
  const text = `MODULE main IVAR go : boolean; VAR n : 0..511;
    ASSIGN init(n) := 0; next(n) := go ? (n + 1) mod 512 : n; INVARSPEC NAME small := n < 400;`;
  const { small } = await decide(text, { depth: 1000, seconds: 1 });
  expect(checkedRun(new FlatModel(text), 'small', small.run).length).toBeGreaterThan(400);
});

test('a longer run is preferred if it has better manners', async () => {
  const text = `MODULE main IVAR leap : boolean; VAR n : 0..7;
    ASSIGN init(n) := 0; next(n) := (leap ? n + 2 : n + 1) mod 8; INVARSPEC NAME low := n < 4;`;
  const lengthWith = async (slack) =>
    (await decide(text, { taste: { manners: ['!leap'], slack, wishes: [] } })).low.run.length;
  expect([await lengthWith(1), await lengthWith(2)]).toEqual([3, 5]);
});

test('a run that does not break the property is never reported', async () => {
  const { run } = (await decide(COUNTER)).below_seven;
  const idle = run.map((values) => ({ ...values, go: 0 }));
  expect(() => checkedRun(new FlatModel(COUNTER), 'below_seven', idle)).toThrow('does not replay');
});

test.each([
  ['go & n < 9 ? n + 1 : n', 'n + 1', 'n cannot be 10'],
  ['go & n < 9 ? n + 1 : n', 'case go : 0; esac', 'next(n): no condition of a case may hold'],
  ['light != green', 'light', 'never_green: expected TRUE or FALSE'],
  ['INVARSPEC NAME never_green := light != green', 'LTLSPEC G go', /^line 8: expected a section.*LTLSPEC/],
  ['IVAR go : boolean;', 'IVAR go : boolean; TRANS go = FALSE | TRUE', /^line 2: expected a section/],
  ['never_amber', 'never_green', /^line 11: expected a name that is not taken/],
])('a model with no meaning is refused: %s as %s', async (from, to, message) => {
  await expect(decide(COUNTER.replace(from, to))).rejects.toThrow(message);
});
