import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { execa } from 'execa';

const ENDING_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export interface ToolResult {
  readonly failed: boolean;
  /** Standard output and standard error. */
  readonly output: string;
}

/** Yosys runs ABC through a shell, and neither ends when Yosys does. Only Linux lists them. */
function killWithDescendants(pid: number): void {
  let children: string[] = [];
  try {
    process.kill(pid, 'SIGSTOP');
    children = readdirSync(`/proc/${pid}/task`).flatMap(
      (task) => readFileSync(`/proc/${pid}/task/${task}/children`, 'utf8').match(/\d+/g) ?? [],
    );
  } catch {
    // It has ended, or the system has no such list.
  }
  for (const child of children) killWithDescendants(Number(child));
  try {
    process.kill(pid, 'SIGKILL');
  } catch {
    // It has ended.
  }
}

/** A temporary folder in which tools run. They see only relative names of our own, so nothing needs quoting. */
export class Workspace {
  constructor(
    private readonly folder: string,
    private readonly signal: AbortSignal,
  ) {}

  write(file: string, content: string | Uint8Array): void {
    mkdirSync(dirname(join(this.folder, file)), { recursive: true });
    writeFileSync(join(this.folder, file), content);
  }

  read(file: string): string {
    return readFileSync(join(this.folder, file), 'utf8');
  }

  async run([tool, ...args]: readonly string[]): Promise<ToolResult> {
    const { folder, signal } = this;
    signal.throwIfAborted();
    const child = execa(tool, args, {
      cwd: folder,
      env: { TMPDIR: folder },
      stdin: 'ignore',
      all: true,
      reject: false,
    });
    const kill = (): void => void (child.pid && killWithDescendants(child.pid));
    signal.addEventListener('abort', kill);
    const result = await child;
    signal.removeEventListener('abort', kill);
    signal.throwIfAborted();
    const ending = result.signal ? `\nERROR: it was ended by ${result.signal}; memory may have run out` : '';
    return { failed: result.failed, output: (result.all ?? result.shortMessage ?? '') + ending };
  }
}

/** Gives `work` a workspace, and leaves no file or process of it however the work ends. */
export async function inWorkspace<Result>(
  signal: AbortSignal | undefined,
  work: (workspace: Workspace) => Promise<Result>,
): Promise<Result> {
  signal?.throwIfAborted();
  const stop = new AbortController();
  let received: NodeJS.Signals | undefined;
  const interrupt = (name: NodeJS.Signals): void => {
    received = name;
    stop.abort();
  };
  // Yosys hands the folder's path to a shell and to ABC as it is.
  const parent = process.platform !== 'win32' && /[^\w/.+-]/.test(tmpdir()) ? '/tmp' : tmpdir();
  const folder = mkdtempSync(join(parent, 'adlgen-synth-'));
  for (const name of ENDING_SIGNALS) process.on(name, interrupt);
  try {
    return await work(new Workspace(folder, AbortSignal.any([stop.signal, ...(signal ? [signal] : [])])));
  } finally {
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
    for (const name of ENDING_SIGNALS) process.off(name, interrupt);
    if (received && process.listenerCount(received) === 0) process.kill(process.pid, received);
  }
}
