export interface RegisterWrite {
  readonly file: number;
  readonly index: number;
  readonly value: number;
  /** The first bundle to see it comes so many after its own. */
  readonly latency: number;
}

/** Results that programs cannot see yet, in program order. */
export class PendingWrites<
  Write extends Omit<RegisterWrite, 'value'> & { readonly value: unknown } = RegisterWrite,
> {
  constructor(
    private waiting: { readonly write: Write; readonly due: number }[] = [],
    private now = 0,
  ) {}

  copy(): PendingWrites<Write> {
    return new PendingWrites([...this.waiting], this.now);
  }

  add(write: Write): void {
    this.waiting.push({ write, due: this.now + write.latency });
  }

  /** Ends a bundle. A write that lands takes the place of older ones to its register. */
  advance(land: (write: Write) => void): void {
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
  drain(land: (write: Write) => void): void {
    for (const { write } of this.waiting.splice(0)) land(write);
  }
}
