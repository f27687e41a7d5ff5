import { readEarly } from './arguments.js';
import type { Cursor } from './cursor.js';
import { fail } from './errors.js';
import type { Layout } from './layout.js';
import type { Statement } from './statements.js';

type Test = (layout: Layout, statement: Statement, cursor: Cursor) => boolean;

const number =
  (holds: (value: bigint) => boolean): Test =>
  (...site) =>
    holds(readEarly(...site));
const not =
  (test: Test): Test =>
  (...site) =>
    !test(...site);

const nonZero = number((value) => value !== 0n);
const defined: Test = ({ symbols }, _statement, cursor) => symbols.has(cursor.name());
const blank: Test = (_layout, _statement, cursor) => cursor.match(/[^]+/y) === undefined;
const sameText: Test = (_layout, _statement, cursor) => {
  const first = cursor.match(/[^,]*/y)?.trim();
  cursor.expect(',');
  return first === cursor.match(/[^]*/y);
};

const TESTS = new Map<string, Test>([
  ['.if', nonZero],
  ['.ifne', nonZero],
  ['.ifeq', not(nonZero)],
  ['.ifgt', number((value) => value > 0n)],
  ['.ifge', number((value) => value >= 0n)],
  ['.iflt', number((value) => value < 0n)],
  ['.ifle', number((value) => value <= 0n)],
  ['.ifdef', defined],
  ['.ifndef', not(defined)],
  ['.ifb', blank],
  ['.ifnb', not(blank)],
  ['.ifc', sameText],
  ['.ifnc', not(sameText)],
]);

export const CONDITION_NAMES: ReadonlySet<string> = new Set([...TESTS.keys(), '.elseif', '.else', '.endif']);

interface Conditional {
  readonly statement: Statement;
  /** `waiting` for a branch to take, `taking` one, or `done` with all. */
  state: 'waiting' | 'taking' | 'done';
  hasElse: boolean;
}

/** The `.if` blocks that are open in one file, macro or repeat. */
export class Conditions {
  readonly #open: Conditional[] = [];

  get skipping(): boolean {
    return (this.#open.at(-1)?.state ?? 'taking') !== 'taking';
  }

  unclosed(): Statement[] {
    return this.#open.map(({ statement }) => statement);
  }

  /** Acts on one of `CONDITION_NAMES`. */
  handle(name: string, layout: Layout, statement: Statement, cursor: Cursor): void {
    const decide = (conditional: Conditional, test: Test) => {
      // If the test has a fault, no branch is taken: either might only add false errors.
      conditional.state = 'done';
      const holds = test(layout, statement, cursor);
      cursor.expectEnd();
      conditional.state = holds ? 'taking' : 'waiting';
    };
    const test = TESTS.get(name);
    if (test) {
      const { skipping } = this;
      const conditional: Conditional = { statement, state: 'done', hasElse: false };
      this.#open.push(conditional);
      if (!skipping) decide(conditional, test);
      return;
    }
    const conditional = this.#open.at(-1) ?? fail(`${name} without .if`);
    if (name === '.endif') {
      this.#open.pop();
      return;
    }
    if (conditional.hasElse) fail(`${name} after .else`);
    conditional.hasElse = name === '.else';
    if (conditional.state === 'waiting') decide(conditional, name === '.else' ? () => true : nonZero);
    else conditional.state = 'done';
  }
}
