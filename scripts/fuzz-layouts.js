// Random series-parallel arrangements of units, for scripts/fuzz-specs.js.

export const [SHALLOWEST, DEEPEST] = [2, 16];

/** Builds a pipeline whose parallel paths share out some groups of operations. */
export class RandomLayout {
  /** Each has `name`, `kind`, and `groups`: those that pass it. */
  units = [];

  constructor(random, groups, { isLinear, needsWriteBack, depth, isEmpty }) {
    this.random = random;
    this.groups = groups;
    if (isEmpty) return;
    if (depth === SHALLOWEST) {
      this.text = `(pipeline ${['FetchUnit', 'ExecUnit'].map((kind) => this.chain(kind, 1, groups)).join(' ')})`;
      return;
    }
    const isDeep = random.chance(0.15);
    const run = (kind, counts) =>
      this.chain(kind, random.pick(counts) + (isDeep ? random.below(3) : 0), groups);
    const decoders = isLinear ? [0, 1, 1, 1, 2] : [1, 1, 1, 2];
    const front = [...run('FetchUnit', [1, 1, 1, 2]), ...run('DecodeUnit', decoders)];
    const room = DEEPEST - front.length - 5;
    const middle = isLinear ? run('ExecUnit', [1, 1, 2, 3]) : this.sections(Math.min(room, isDeep ? 8 : 4));
    const memory = this.chain(
      'MemoryUnit',
      random.pick([0, 1, 1, 2]) + (isDeep ? random.below(2) : 0),
      groups,
    );
    const longest = Math.max(...groups.map((group) => this.routeOf(group).length));
    if (depth) memory.push(...this.chain('MemoryUnit', depth - longest - 1, groups));
    const needsEnd = needsWriteBack || depth || (!isLinear && memory.length === 0);
    const back = this.chain('WriteBackUnit', needsEnd ? 1 : random.pick([0, 1, 1]), groups);
    this.text = `(pipeline ${[...front, ...middle, ...memory, ...back].join(' ')})`;
  }

  /** The units that a group passes, in order. */
  routeOf(group) {
    return this.units.filter(({ groups, isTwin }) => groups.includes(group) && !isTwin);
  }

  chain(kind, length, groups) {
    return Array.from({ length }, () => {
      const name = `${kind.slice(0, -'Unit'.length)}${this.units.length}`;
      this.units.push({ name, kind, groups, isTrunk: groups === this.groups });
      return name;
    });
  }

  /** One parallel section, or two: in a row, or with a unit between. */
  sections(room) {
    if (room < 3 || this.random.chance(0.75)) return [this.parallel(this.groups, room, true)];
    const half = Math.floor((room - 1) / 2);
    const first = this.parallel(this.groups, half, false);
    const between = this.chain('ExecUnit', this.random.below(2), this.groups);
    return [first, ...between, this.parallel(this.groups, half, false)];
  }

  parallel(groups, room, mayNest) {
    const { random } = this;
    const shares = Array.from({ length: Math.min(groups.length, 2 + random.below(3)) }, () => []);
    const shuffled = groups.map((group) => [random.below(1000), group]).sort(([a], [b]) => a - b);
    shuffled.forEach(([, group], at) => (shares[at] ?? random.pick(shares)).push(group));
    return `(parallel ${shares.map((share) => this.branch(share, room, mayNest)).join(' ')})`;
  }

  branch(groups, room, mayNest) {
    const { random } = this;
    if (mayNest && groups.length > 1 && room >= 3 && random.chance(0.3)) {
      const before = this.chain('ExecUnit', random.below(2), groups);
      const inner = this.parallel(groups, room - 2, false);
      return `(pipeline ${[...before, inner, ...this.chain('ExecUnit', random.below(2), groups)].join(' ')})`;
    }
    const names = this.chain('ExecUnit', random.chance(0.4) ? 1 : 1 + random.below(room), groups);
    if (names.length > 1 || !random.chance(0.2)) return `(pipeline ${names.join(' ')})`;
    const original = this.units.at(-1);
    const [twin] = this.chain('ExecUnit', 1, groups);
    Object.assign(this.units.at(-1), { isTwin: true, original });
    return `${original.name} ${twin}`;
  }
}
