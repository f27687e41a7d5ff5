export interface RegisterWrite<Value = number> {
  readonly file: number;
  readonly index: number;
  readonly value: Value;
  /** The first bundle to see it comes so many after its own. */
  readonly latency: number;
}

/** Results that programs cannot see yet, in program order. */
export class PendingWrites<Value = number> {
  constructor(
    private waiting: { readonly write: RegisterWrite<Value>; readonly due: number }[] = [],
    private now = 0,
  ) {}

  copy(): PendingWrites<Value> {
    return new PendingWrites([...this.waiting], this.now);
  }

  add(write: RegisterWrite<Value>): void {
    this.waiting.push({ write, due: this.now + write.latency });
  }

  /** Ends a bundle. A write that lands takes the place of older ones to its register. */
  advance(land: (write: RegisterWrite<Value>) => void): void {
    let later: typeof this.waiting = [];
    this.now++;
    for (const entry of this.waiting) {
      const { file, index } = entry.write;
      if (entry.due > this.now) {
        later.push(entry);
        continue;
      }
      land(entry.write);
      if (later.length > 0) later = later.filter(({ write }) => write.file !== file || write.index !== index);
    }
    this.waiting = later;
  }

  /** Lands them all at once. */
  drain(land: (write: RegisterWrite<Value>) => void): void {
    for (const { write } of this.waiting.splice(0)) land(write);
  }
}
