/** Bounds that keep a runaway input from exhausting time, memory or the stack. See docs/language.md. */
export const LIMITS = {
  fileBytes: 4 << 20,
  includeDepth: 32,
  nesting: 200,
  behaviourSteps: 20_000,
  expressionDepth: 500,
  operations: 4096,
  registers: 1024,
  units: 64,
  cycles: 1024,
  diagnostics: 200,
} as const;
