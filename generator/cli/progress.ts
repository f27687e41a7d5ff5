const PERIOD_MS = { terminal: 100, log: 10_000 };

function duration(milliseconds: number): string {
  const seconds = Math.ceil(milliseconds / 1000);
  if (seconds < 100) return `${seconds} s`;
  return seconds < 6000 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** A count of work on standard error: one line that changes on a terminal, and a line now and then in a log. */
export class Progress {
  private readonly isLive = process.stderr.isTTY === true;
  private readonly started = performance.now();
  private shownAt = -Infinity;
  private readonly notes = new Map<string, number>();
  private done = 0;
  /** Those that took time, by which the rest are reckoned. */
  private worked = 0;
  private total = 0;

  constructor(private readonly noun: string) {}

  plan(total: number): void {
    this.total = total;
    this.show();
  }

  /** `notes` are counted too, such as `cached`. */
  advance(tookTime: boolean, notes: readonly string[]): void {
    this.done++;
    this.worked += Number(tookTime);
    for (const note of notes) this.notes.set(note, (this.notes.get(note) ?? 0) + 1);
    if (performance.now() - this.shownAt >= PERIOD_MS[this.isLive ? 'terminal' : 'log']) this.show();
  }

  say(message: string): void {
    this.write(`${message}\n`);
    if (this.isLive) this.show();
  }

  finish(): void {
    if (this.shownAt >= 0) this.write(`${this.counts} in ${duration(performance.now() - this.started)}\n`);
  }

  private get counts(): string {
    const notes = [...this.notes].map(([note, count]) => `${count} ${note}`).join(', ');
    return `${this.done} of ${this.total} ${this.noun}${notes && ` (${notes})`}`;
  }

  private show(): void {
    this.shownAt = performance.now();
    const left = ((this.shownAt - this.started) * (this.total - this.done)) / this.worked;
    const line = `${this.counts}${this.worked > 1 && left > 0 ? `, about ${duration(left)} left` : ''}`;
    this.write(this.isLive ? line.slice(0, (process.stderr.columns || 80) - 1) : `${line}\n`);
  }

  private write(text: string): void {
    process.stderr.write(`${this.isLive ? '\r\x1b[K' : ''}${text}`);
  }
}
