import type { ProgramImage, ProgramTarget } from './image.js';
import { LIMITS, mebibytes } from './limits.js';
import { fs, path, util } from './platform.js';
import { readProgram } from './program.js';

const FILE_FAULTS: Partial<Record<string, string>> = {
  ENOENT: 'there is no such file or folder',
  EISDIR: 'it is a folder',
  ENOTDIR: 'a part of its path is not a folder',
  EEXIST: 'a file is in the way',
  EACCES: 'permission denied',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
  EPIPE: 'nothing reads it any more',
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
        const isPipeFull = (error as { code?: string }).code === 'EAGAIN';
        if (!isPipeFull) throw new FileError(`cannot write ${this.name}: ${fileFault(error)}`);
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
      }
    }
  }
}
