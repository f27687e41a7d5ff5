import { fork, type ChildProcess } from 'node:child_process';
import { closeSync, mkdtempSync, openSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../adl/package-root.js';
import type { Settled } from './executor.js';
import { lastWords } from './logs.js';

export interface Request {
  readonly module: string;
  readonly input: unknown;
}

export interface Reply {
  readonly settled: Settled<unknown>;
  /** The worker's resident memory after the job. */
  readonly bytes: number;
}

export interface Death {
  readonly death: string;
}

/** Windows has no process groups, and itself ends children with their parent. */
const HAS_GROUPS = process.platform !== 'win32';

/**
 * A process, not a thread: running out of memory or crashing then costs only its own job, and all its
 * memory comes back when it ends. It leads a process group, so that its tools end with it.
 */
export class Worker {
  hasEnded = false;
  private readonly child: ChildProcess;
  private readonly ended: Promise<void>;
  private answer?: (answer: Reply | Death) => void;

  constructor() {
    // Its temporary files go here, since a killed job cannot remove them.
    const folder = mkdtempSync(join(tmpdir(), 'adlgen-worker-'));
    const logPath = join(folder, 'log');
    const log = openSync(logPath, 'a');
    const main = join(PACKAGE_ROOT, 'dist/generator/jobs/worker-main.js');
    this.child = fork(main, [String(process.pid), folder], {
      execArgv: [],
      env: { ...process.env, TMPDIR: folder },
      stdio: ['ignore', log, log, 'ipc'],
      detached: HAS_GROUPS,
    });
    closeSync(log);
    this.child.on('message', (reply: Reply) => this.answer?.(reply));
    this.ended = new Promise<string>((resolve) => {
      this.child.on('error', ({ message }) => resolve(`could not start: ${message}`));
      this.child.on('exit', (status, signal) =>
        resolve(signal ? `was killed by ${signal}` : `ended with status ${status}`),
      );
    }).then((how) => {
      this.kill();
      this.hasEnded = true;
      this.answer?.({ death: `its worker ${how}${lastWords(logPath)}` });
      rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
    });
  }

  async perform(request: Request): Promise<Reply | Death> {
    this.holdParent(true);
    const answer = await new Promise<Reply | Death>((resolve) => {
      this.answer = resolve;
      // A failure to send shows as the worker's end.
      if (this.child.connected) this.child.send(request, () => {});
    });
    this.holdParent(false);
    return answer;
  }

  stop(): Promise<void> {
    this.holdParent(true);
    this.kill();
    return this.ended;
  }

  /** An idle worker does not keep a script from ending. */
  private holdParent(holds: boolean): void {
    for (const handle of [this.child, this.child.channel]) handle?.[holds ? 'ref' : 'unref']();
  }

  private kill(): void {
    const { pid } = this.child;
    if (pid === undefined || this.hasEnded) return;
    try {
      process.kill(HAS_GROUPS ? -pid : pid, 'SIGKILL');
    } catch {
      // Nothing is left of it.
    }
  }
}
