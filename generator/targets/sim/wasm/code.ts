import { pushSigned, pushUnsigned, Type, Wasm } from '../../../../templates/sim/runtime/translation/wasm.js';

/** What this needs of WebAssembly beyond what translated code does. */
export enum More {
  Else = 0x05,
  LongConst = 0x42,
  LeadingZeros = 0x67,
  TrailingZeros = 0x68,
  CountOnes = 0x69,
  Long = 0x7e,
  Wrap = 0xa7,
  ExtendUnsigned = 0xad,
}

/** A place to branch to: the end of a block, or the start of a loop. */
export type Label = symbol;

/** The body of a function with branches by label. Values of over 32 bits are 64-bit integers. */
export class Code {
  readonly bytes: number[] = [];
  private readonly types: number[] = [];
  private readonly labels: Label[] = [];

  constructor(private readonly parameters: number) {}

  local(width = 32): number {
    return this.parameters + this.types.push(typeOf(width)) - 1;
  }

  op(opcode: Wasm | More, ...operands: number[]): void {
    this.bytes.push(opcode);
    for (const operand of operands) pushUnsigned(this.bytes, operand);
  }

  /** An operator of 32-bit integers, or its 64-bit twin. */
  typed(opcode: Wasm, width: number): void {
    this.bytes.push(width <= 32 ? opcode : opcode + (opcode < Wasm.Add ? 0x0b : 0x12));
  }

  constant(value: bigint | number, width = 32): void {
    if (width <= 32) {
      this.op(Wasm.Const);
      return pushSigned(this.bytes, Number(BigInt.asIntN(32, BigInt(value))));
    }
    this.op(More.LongConst);
    let rest = BigInt.asIntN(64, BigInt(value));
    for (; rest < -64n || rest >= 64n; rest >>= 7n) this.bytes.push(Number(rest & 0x7fn) | 0x80);
    this.bytes.push(Number(rest & 0x7fn));
  }

  /** A load or a store, at a fixed distance from the address on the stack. */
  access(opcode: Wasm, offset: number): void {
    this.op(opcode, 0, offset);
  }

  /** `width` is that of the value that it leaves, if any. */
  within(opcode: Wasm.Block | Wasm.Loop | Wasm.If, body: (label: Label) => void, width?: number): void {
    this.bytes.push(opcode, width === undefined ? Type.None : typeOf(width));
    this.labels.push(Symbol());
    body(this.labels.at(-1)!);
    this.labels.pop();
    this.op(Wasm.End);
  }

  /** Chooses by the condition on the stack. */
  either(then: () => void, otherwise: () => void, width?: number): void {
    this.within(Wasm.If, () => [then, () => this.op(More.Else), otherwise].forEach((part) => part()), width);
  }

  branch(opcode: Wasm.Branch | Wasm.BranchIf, label: Label): void {
    this.op(opcode, this.depthOf(label));
  }

  /** The last label takes every value beyond the others. */
  table(labels: readonly Label[]): void {
    this.op(Wasm.BranchTable, labels.length - 1, ...labels.map((label) => this.depthOf(label)));
  }

  /** With its locals declared. */
  finish(): number[] {
    const declared: number[] = [];
    pushUnsigned(declared, this.types.length);
    return [...declared, ...this.types.flatMap((type) => [1, type]), ...this.bytes, Wasm.End];
  }

  private depthOf(label: Label): number {
    return this.labels.length - 1 - this.labels.lastIndexOf(label);
  }
}

function typeOf(width: number): number {
  return width > 32 ? More.Long : Type.Word;
}
