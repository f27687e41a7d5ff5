import { decodeText } from './text.js';

const SAMPLE_BYTES = 8192;

/** Long enough that no raw image starts with one by chance. */
const SIGNATURES: readonly [RegExp, string][] = [
  [/^!<arch>\n/, 'a library archive'],
  [/^MZ[^]*This program cannot be run/, 'a Windows executable'],
  [/^[\xce\xcf]\xfa\xed\xfe/, 'a macOS (Mach-O) executable'],
  [/^PK\p{Cc}\p{Cc}[^]\0/u, 'a zip archive'],
  [/^%PDF-/, 'a PDF document'],
  [/^\x89PNG\r\n/, 'a PNG image'],
];

const TEXT_KINDS: readonly [RegExp, string][] = [
  [/^:[0-9A-F]{10,}(\s|$)/i, 'an Intel HEX file; convert it with objcopy -I ihex -O binary'],
  [/^S[0-3][0-9A-F]{8,}(\s|$)/, 'a Motorola S-record file; convert it with objcopy -I srec -O binary'],
  [/^[ \t]*\((architecture|opcode|opclass|registerfile)\s/im, 'an architecture description, not a program'],
  [
    /^(static |unsigned |extern )*(int|void|char|long) [ *]*\w+ ?\([^()\n]*\)\s*[{;]|^#include *<std\w+\.h>/m,
    'C source; compile and link it for this processor first',
  ],
];

function sampleText(bytes: Uint8Array): string {
  return decodeText(bytes.subarray(0, SAMPLE_BYTES));
}

/** Whether a file has control characters that no editor would leave in text. */
export function isBinary(bytes: Uint8Array): boolean {
  const text = sampleText(bytes);
  const controls = text.replace(/[\t-\r -\uffff]/g, '');
  return controls.includes('\0') || controls.length > text.length / 20;
}

/** What a file is, where its content shows it to be something other than a program. */
export function foreignKind(bytes: Uint8Array): string | undefined {
  const raw = String.fromCharCode(...bytes.subarray(0, 256));
  const signed = SIGNATURES.find(([signature]) => signature.test(raw));
  if (signed || isBinary(bytes)) return signed?.[1];
  // Assembly often quotes the C that it was written from.
  const text = sampleText(bytes)
    .replace(/\/\*[^]*?(\*\/|$)/g, '')
    .trimStart();
  return TEXT_KINDS.find(([pattern]) => pattern.test(text))?.[1];
}
