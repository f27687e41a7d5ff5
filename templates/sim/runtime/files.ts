import type { ProgramImage, ProgramTarget } from './image.js';
import { LIMITS, mebibytes } from './limits.js';
import { fs, path, util } from './platform.js';
import { readProgram } from './program.js';

/** Stands for standard output where a file is to be named. */
export const STANDARD_OUTPUT = '-';

const FILE_FAULTS: Partial<Record<string, string>> = {
  ENOENT: 'there is no such file or folder',
  EISDIR: 'it is a folder',
  ENOTDIR: 'a part of its path is not a folder',
  EEXIST: 'a file is in the way',
  EACCES: 'permission denied',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
  ENAMETOOLONG: 'its name is too long',
  ELOOP: 'its links form a loop',
};

/** Why a file operation failed, in plain words. */
export function fileFault(error: unknown): string {
  const { code, message } = error as { code?: string; message: string };
  return FILE_FAULTS[code ?? ''] ?? message;
}

/** A file that cannot be read or written. The message is complete and meant for the user. */
export class FileError extends Error {
  override name = 'FileError';
}

/** Whatever read the output has gone, as `head` does. */
export class ClosedPipeError extends FileError {}

function isSameFile(one: string, other: string): boolean {
  if (!fs.existsSync(one) || !fs.existsSync(other)) return path.resolve(one) === path.resolve(other);
  const [first, second] = [fs.statSync(one), fs.statSync(other)];
  return first.isFile() && first.dev === second.dev && first.ino === second.ino;
}

/** Refuses an output that would overwrite an input or another output. */
export function checkOutputs(outputs: readonly (string | undefined)[], inputs: readonly string[]): void {
  const files = outputs.filter((file): file is string => file !== undefined && file !== STANDARD_OUTPUT);
  files.forEach((file, at) => {
    if (inputs.some((input) => isSameFile(file, input)))
      throw new FileError(`${file} is an input; choose another name`);
    if (files.slice(0, at).some((other) => isSameFile(file, other)))
      throw new FileError(`${file} is named for two outputs`);
  });
}

export function readBytes(file: string, limit: number): Uint8Array {
  try {
    const status = fs.statSync(file);
    if (status.isCharacterDevice()) throw new Error('it is a device');
    if (status.size > limit) throw new Error(`it is over the limit of ${mebibytes(limit)}`);
    return fs.readFileSync(file);
  } catch (error) {
    throw new FileError(`cannot read ${file}: ${fileFault(error)}`);
  }
}

/** Reads a program of any kind. Throws a `FileError` or a `ProgramError`. */
export function readProgramFile(file: string, target: ProgramTarget): ProgramImage {
  return readProgram(readBytes(file, LIMITS.fileBytes), file, target);
}

const BUFFER_BYTES = 1 << 16;
const encoder = new util.TextEncoder();

/** Writes as it goes, so memory stays flat however long the run. */
export class OutputFile {
  private readonly buffer = new Uint8Array(BUFFER_BYTES);
  private used = 0;
  private text = '';

  constructor(
    private readonly descriptor: number,
    private readonly name: string,
  ) {}

  static create(file: string): OutputFile {
    try {
      fs.mkdirSync(path.dirname(file), { recursive: true });
      return new OutputFile(fs.openSync(file, 'w'), file);
    } catch (error) {
      throw new FileError(`cannot write ${file}: ${fileFault(error)}`);
    }
  }

  write(bytes: Uint8Array): void {
    if (this.text || this.used + bytes.length > BUFFER_BYTES) this.flush();
    if (bytes.length > BUFFER_BYTES) return this.send(bytes);
    this.buffer.set(bytes, this.used);
    this.used += bytes.length;
  }

  writeLine(line: string): void {
    this.text += `${line}\n`;
    if (this.text.length > BUFFER_BYTES) this.flush();
  }

  flush(): void {
    const [bytes, text] = [this.buffer.subarray(0, this.used), this.text];
    [this.used, this.text] = [0, ''];
    this.send(bytes);
    this.send(encoder.encode(text));
  }

  close(): void {
    this.flush();
    fs.closeSync(this.descriptor);
  }

  private send(bytes: Uint8Array): void {
    for (let sent = 0; sent < bytes.length;) {
      try {
        sent += fs.writeSync(this.descriptor, bytes, sent);
      } catch (error) {
        const { code } = error as { code?: string };
        if (code === 'EPIPE' || code === 'ECONNRESET')
          throw new ClosedPipeError(`nothing reads ${this.name} any more`);
        if (code !== 'EAGAIN') throw new FileError(`cannot write ${this.name}: ${fileFault(error)}`);
        // The pipe is full: give its reader a millisecond.
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
      }
    }
  }
}
