const MEBI = 1024 * 1024;

/** Bounds far above real use, so that no input can exhaust time, memory or the stack. */
export const LIMITS = {
  /** Bytes in a program file. */
  fileBytes: 256 * MEBI,
  /** Bytes that an image stores; zero-filled sections do not count. */
  imageBytes: 256 * MEBI,
  /** Bytes between two segments of a raw image. */
  gapBytes: 16 * MEBI,
  /** Separate runs of addresses in a `.hex` file. */
  hexRuns: 1_000_000,
  /** Characters of assembly source, before and after macros and repeats are expanded. */
  sourceCharacters: 64 * MEBI,
  statements: 2_000_000,
  statementCharacters: 4 * MEBI,
  sections: 50_000,
  expressionDepth: 200,
  expressionOperators: 1000,
  macroDepth: 200,
  macroParameters: 256,
  /** Pseudo-instructions within pseudo-instructions, and modifiers within modifiers. */
  pseudoDepth: 32,
  /** Forms tried for one statement. */
  pseudoSteps: 1000,
  layoutPasses: 64,
  problems: 1000,
} as const;

export function mebibytes(bytes: number): string {
  return `${Math.ceil(bytes / MEBI)} MiB`;
}
