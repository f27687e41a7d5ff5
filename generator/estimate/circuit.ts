import { ref } from '../model/expr/build.js';
import type { Expr, Ref } from '../model/expr/expr.js';
import { groupBy } from '../model/group-by.js';
import type { RegisterFile } from '../model/isa/types.js';
import {
  outputsOf,
  type Block,
  type Dispatch,
  type Netlist,
  type Port,
  type Selection,
  type Update,
} from '../model/netlist/netlist.js';
import { addTo, type Tally } from './elements.js';
import { isFixed, LOW, type Bit, type Word } from './gates.js';
import { Operators } from './operators.js';
import { isLargePort, portTally } from './ports.js';

/** Where the hardware of a block is counted. */
export interface Account {
  readonly small: Tally;
  readonly large: Tally;
}

/** Constants are followed back through registers, but only so far, which spares the stack. */
const DEEPEST = 300;
const RESET = ref('$circuit', 'reset', 1);

/** Takes a netlist down to bits, from its ports backwards, and counts what they need. */
export class Circuit {
  private readonly gates = new Operators();
  private readonly drivers = new Map<Expr, Block>();
  private readonly words = new Map<Expr, Word>();
  private readonly known = new Map<string, Word>();
  private readonly written = new Map<RegisterFile, number>();
  private readonly traced = new Set<Ref>();
  /** Registers whose flip-flops have no inputs yet. */
  private readonly open: Ref[] = [];
  private depth = 0;

  constructor(
    private readonly netlist: Netlist,
    private readonly operations: number,
    private readonly accountOf: (block: Block) => Account,
  ) {
    for (const block of netlist.blocks) for (const net of outputsOf(block)) this.drivers.set(net, block);
  }

  count(): void {
    const roots = this.netlist.blocks.flatMap((block) =>
      block.kind === 'port' ? this.buildPort(block) : [],
    );
    for (const register of this.open) this.connect(register);
    this.gates.count(roots);
  }

  private within<Result>(block: Block, build: () => Result): Result {
    const { gates } = this;
    const { tally, large } = gates;
    ({ small: gates.tally, large: gates.large } = this.accountOf(block));
    const result = build();
    Object.assign(gates, { tally, large });
    return result;
  }

  private bitsOf(expr: Expr): Word {
    let word = this.words.get(expr);
    if (word) return word;
    this.depth++;
    const block = this.drivers.get(expr);
    word = block
      ? this.within(block, () => this.output(block, expr as Ref))
      : this.gates.apply(
          expr,
          expr.args.map((arg) => this.bitsOf(arg)),
        );
    this.depth--;
    // A loop through a register may have led here meanwhile.
    if (!this.words.has(expr)) this.words.set(expr, word);
    return this.words.get(expr)!;
  }

  private output(block: Block, net: Ref): Word {
    if (block.kind === 'selection') return this.select(block, net);
    if (block.kind === 'dispatch') return this.dispatch(block, net);
    if (block.kind === 'update') return this.register(block, net);
    return block.port === 'read' ? this.read(block) : this.gates.unknown(net.width);
  }

  private once(key: readonly unknown[], build: () => Word): Word {
    const text = key.join();
    if (!this.known.has(text)) this.known.set(text, build());
    return this.known.get(text)!;
  }

  private firstOf(choices: readonly { when: Expr; value: Expr }[], otherwise: Word): Word {
    return choices.reduceRight((rest: Word, { when, value }) => {
      const [holds] = this.bitsOf(when);
      return this.bitsOf(value).map((bit, at) => this.gates.mux(holds, bit, rest[at]));
    }, otherwise);
  }

  private select({ outputs, choices }: Selection, net: Ref): Word {
    const own = choices.map(({ when, values }) => ({ when, value: values[outputs.indexOf(net)] }));
    return this.firstOf(own.slice(0, -1), this.bitsOf(own.at(-1)!.value));
  }

  private dispatch({ outputs, defaults, cases, action }: Dispatch, net: Ref): Word {
    const { gates } = this;
    const at = outputs.indexOf(net);
    const own = cases.filter(({ values }) => values[at] && values[at] !== defaults[at]);
    const op = this.bitsOf(action);
    const arms = groupBy(own, ({ values }) => values[at]).map((group) => ({
      when: this.once([...op, ...group.map((one) => one.action.name)], () => [
        gates.node('decoding', op, group.length),
      ])[0],
      word: this.bitsOf(group[0].values[at]!),
    }));
    return this.bitsOf(defaults[at]).map((usual, position) => {
      const whens = new Map<Bit, Bit>();
      for (const { when, word } of arms)
        if (word[position] !== usual)
          whens.set(word[position], gates.or(whens.get(word[position]) ?? LOW, when));
      return [...whens].reduce((rest, [bit, when]) => gates.mux(when, bit, rest, 'choice'), usual);
    });
  }

  private assignmentsTo({ cases }: Update, net: Ref): { when: Expr; value: Expr }[] {
    const { initial } = this.netlist.nets.get(net) ?? {};
    const own = cases.flatMap(({ when, assignments }) =>
      assignments.flatMap(({ target, value }) => (target === net ? [{ when, value }] : [])),
    );
    return initial ? [{ when: RESET, value: initial }, ...own] : own;
  }

  /** A bit that is always given one constant needs no flip-flop, and bits that are always equal share one. */
  private register(block: Update, net: Ref): Word {
    const mayTrace = !this.traced.has(net) && this.depth < DEEPEST;
    this.traced.add(net);
    const values = mayTrace ? this.assignmentsTo(block, net).map(({ value }) => this.bitsOf(value)) : [];
    if (this.words.has(net)) return this.words.get(net)!;
    this.open.push(net);
    const flipFlops = new Map<string, Bit>();
    return Array.from({ length: net.width }, (_, at) => {
      const given = values.map((word) => word[at]);
      if (given.length > 0 && given.every((bit) => isFixed(bit) && bit === given[0])) return given[0];
      const key = mayTrace ? given.join() : `${at}`;
      if (!flipFlops.has(key)) flipFlops.set(key, this.gates.node('flipFlop', []));
      return flipFlops.get(key)!;
    });
  }

  private connect(net: Ref): void {
    const block = this.drivers.get(net) as Update;
    const word = this.bitsOf(net);
    const next = this.within(block, () => this.firstOf(this.assignmentsTo(block, net), word));
    word.forEach((bit, at) => isFixed(bit) || this.gates.feed(bit, next[at]));
  }

  /** How many registers of a file an index can name. The Verilog rounds a file up to a power of two. */
  private reach({ size }: RegisterFile, index: Word): number {
    return Math.min(2 ** Math.ceil(Math.log2(size)), 2 ** new Set(index.filter((bit) => !isFixed(bit))).size);
  }

  private read({ file, inputs }: Port): Word {
    const index = inputs.index ? this.bitsOf(inputs.index) : [];
    return this.once([file!.name, ...index], () =>
      Array.from({ length: file!.width }, () =>
        this.gates.node('tableRead', index, this.reach(file!, index) - 1),
      ),
    );
  }

  /** Gives the bits that the port uses. */
  private buildPort(port: Port): Word {
    const { file, inputs } = port;
    if (port.port === 'read') return [];
    const { small, large } = this.accountOf(port);
    const used = this.within(port, () => Object.values(inputs).flatMap((input) => this.bitsOf(input)));
    if (!file) addTo(isLargePort(port) ? large : small, portTally(port, this.operations));
    else if (port.port === 'search') addTo(small, { search: file.size * file.width });
    else {
      // The first port that reaches a register brings its flip-flops, and each further one a multiplexer.
      const reached = this.reach(file, inputs.index ? this.bitsOf(inputs.index) : []);
      const before = this.written.get(file) ?? 0;
      const fresh = Math.min(reached, 2 ** Math.ceil(Math.log2(file.size)) - before);
      const width = new Set(this.bitsOf(inputs.value).filter((bit) => !isFixed(bit))).size || 1;
      this.written.set(file, before + fresh);
      addTo(small, { tableBit: fresh * width, tableWrite: (reached - fresh) * width, gate: 2 * reached });
    }
    return used;
  }
}
