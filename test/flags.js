/** Most code that a test generates or loads runs too briefly to repay V8 for optimizing it. */
export const OPTIMIZE_LATE = '--interrupt-budget=700000';
