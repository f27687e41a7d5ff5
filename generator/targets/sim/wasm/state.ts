import type { Places } from '../../../../templates/sim/runtime/compiled-cycles.js';
import { Wasm } from '../../../../templates/sim/runtime/translation/wasm.js';
import { binary, constant, extend, FALSE, not, ref } from '../../../model/expr/build.js';
import type { Expr, Ref } from '../../../model/expr/expr.js';
import type { RegisterFile } from '../../../model/isa/types.js';
import type { Assignment, Port } from '../../../model/netlist/netlist.js';
import type { Schedule } from '../schedule.js';
import type { Symbols } from '../symbols.js';
import { indexUpdate, replacedValue } from '../wide/lookups.js';
import { Code, More } from './code.js';
import { Values } from './values.js';

/** Where the compiled loop keeps each net and table, and how it reads and writes them. */
export abstract class StateCompiler {
  protected readonly code = new Code(3);
  protected readonly values: Values;
  protected readonly locals = new Map<Expr, number>();
  /** As locals, values that a cycle may skip would be carried round the loop, and moved about wherever it branches. */
  protected readonly scratch = new Map<Expr, number>();

  constructor(
    protected readonly symbols: Symbols,
    protected readonly schedule: Schedule,
    protected readonly places: Places,
  ) {
    this.values = new Values(this.code, (net) => this.leaf(net), symbols.machine.pipeline.isWide);
  }

  /** Puts a net's value on the stack. */
  protected abstract leaf(net: Ref): void;

  protected when(when: Expr, run: () => void): void {
    if (when !== FALSE) this.values.firstOf([{ when, run }]);
  }

  protected localOf(net: Expr): number {
    if (!this.locals.has(net)) this.locals.set(net, this.code.local(net.width));
    return this.locals.get(net)!;
  }

  /** A value in a local of its own. */
  protected named(name: string, value: Expr): Ref {
    const target = ref('$local', `${name}${this.locals.size}`, value.width);
    this.assign({ target, value });
    return target;
  }

  /** Latches stay in memory. As locals there would be too many, and each would be moved about in every cycle. */
  protected placeOf(net: Ref): number | undefined {
    const at = this.schedule.registers.indexOf(net);
    return at < 0 ? this.scratch.get(net) : this.places.latches + 4 * at;
  }

  protected element(index: Expr): void {
    this.values.push(binary('shl', extend(index, 32), constant(2, 2)));
  }

  protected fileOf(file: RegisterFile): number {
    const { machine, tables } = this.symbols;
    return this.places.files[[...machine.isa.files, ...tables].indexOf(file)];
  }

  protected store(index: Expr, value: Expr, offset: number): void {
    this.element(index);
    this.values.push(value);
    this.code.access(Wasm.Store, offset);
  }

  protected assign({ target, value }: Assignment): void {
    this.set(target, () => this.values.push(value));
  }

  /** Gives a net what `push` leaves on the stack. */
  protected set(target: Ref, push: () => void): void {
    const place = this.placeOf(target);
    if (place !== undefined) this.code.constant(0);
    push();
    if (place !== undefined) this.code.access(Wasm.Store, place);
    else this.code.op(Wasm.LocalSet, this.localOf(target));
  }

  protected assignAll(targets: readonly Ref[], values: readonly Expr[]): void {
    targets.forEach((target, at) => this.assign({ target, value: values[at] }));
  }

  protected readTable({ inputs, results, file }: Port): void {
    this.set(results.value, () => {
      this.element(inputs.index);
      this.code.access(Wasm.Load, this.fileOf(file!));
    });
  }

  protected write(port: Port): void {
    const { code } = this;
    const { file, inputs } = port;
    const holders = this.symbols.lookups.indexOf(file!);
    if (holders) {
      const old = replacedValue(port);
      this.readTable({ ...port, results: { value: old } });
      const { bit, from, to } = indexUpdate(port, old);
      for (const [place, operator, operand] of [
        [from, Wasm.And, not(bit)],
        [to, Wasm.Or, bit],
      ] as const) {
        this.element(place);
        this.element(place);
        code.access(Wasm.Load, this.fileOf(holders));
        this.values.push(operand);
        code.op(operator);
        code.access(Wasm.Store, this.fileOf(holders));
      }
    }
    this.store(inputs.index, inputs.value, this.fileOf(file!));
  }

  protected ofBits({ port, inputs, results }: Port): void {
    const { code } = this;
    const { value } = results;
    this.set(value, () => {
      this.values.push(
        port === 'highest' ? binary('or', inputs.bits, constant(1, inputs.bits.width)) : inputs.bits,
      );
      code.op(
        port === 'lowest' ? More.TrailingZeros : port === 'highest' ? More.LeadingZeros : More.CountOnes,
      );
      if (port !== 'count') {
        code.constant(port === 'lowest' ? 2 ** value.width - 1 : 31);
        code.op(port === 'lowest' ? Wasm.And : Wasm.Xor);
      }
    });
  }

  protected count(index: Expr, offset: number): void {
    const { code } = this;
    this.element(index);
    this.element(index);
    code.access(Wasm.Load, offset);
    code.constant(1);
    code.op(Wasm.Add);
    code.access(Wasm.Store, offset);
  }
}
