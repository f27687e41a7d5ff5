import type { Outcome, Stats } from '../../templates/sim/runtime/records.js';
import type { BusName } from '../targets/verilog/bus-view.js';
import type { Mismatch } from './compare.js';
import type { RtlSimulator } from './rtl-build.js';

export interface Check {
  readonly name:
    | 'end'
    | 'cycle'
    | 'untraced'
    | 'translated'
    | 'smv'
    | RtlSimulator
    | 'rtl'
    | 'wait states'
    | BusName
    | 'golden';
  /** `inconclusive`: the engines differ where the architecture allows either result. */
  readonly status: 'passed' | 'failed' | 'skipped' | 'inconclusive' | 'updated';
  readonly mismatch?: Mismatch;
  readonly message?: string;
}

export interface ProgramReport {
  readonly name: string;
  readonly ok: boolean;
  /** Of the cycle engine. */
  readonly outcome: Outcome;
  readonly stats: Stats;
  readonly checks: readonly Check[];
}

export interface VerifyReport {
  readonly ok: boolean;
  readonly programs: readonly ProgramReport[];
}

export function verdict(name: Check['name'], mismatch: Mismatch | undefined): Check {
  return { name, status: mismatch ? 'failed' : 'passed', mismatch };
}
