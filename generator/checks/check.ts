import { Diagnostics, type Diagnostic } from '../adl/diagnostics.js';
import { SpecError } from '../adl/errors.js';
import { parseSpec, readSource } from '../adl/parse.js';
import type { Overrides } from '../model/context.js';
import { elaborate } from '../model/elaborate.js';
import type { Machine } from '../model/machine.js';
import { checkAssemblyForms } from './assembly-forms.js';
import { checkDistinctSyntax } from './distinct-syntax.js';
import { checkEncodingsOverlap } from './encodings-overlap.js';
import { checkIdleBypass } from './idle-bypass.js';
import { checkMnemonicSlip } from './mnemonic-slip.js';
import { checkUnitOpcodes } from './unit-opcodes.js';

const RULES = [
  checkEncodingsOverlap,
  checkDistinctSyntax,
  checkMnemonicSlip,
  checkAssemblyForms,
  checkUnitOpcodes,
  checkIdleBypass,
];

export interface SpecOptions {
  /** Values for parameters. */
  readonly set?: Overrides;
  /** The spec's text, to use in place of the file's. */
  readonly text?: string;
}

export interface CheckResult {
  /** Absent if there are errors. */
  readonly machine?: Machine;
  readonly diagnostics: readonly Diagnostic[];
}

export function checkSpec(path: string, { set = {}, text }: SpecOptions = {}): CheckResult {
  const diagnostics = new Diagnostics();
  const source =
    text === undefined
      ? readSource(path)
      : { path, text: text.replace(/^\ufeff/, '').replace(/\r\n?/g, '\n') };
  const machine = diagnostics.withinLimits(() => {
    const elaboration = elaborate(parseSpec(source, diagnostics), set, diagnostics);
    for (const rule of RULES) rule(elaboration, diagnostics);
    return elaboration.machine;
  });
  return {
    machine: diagnostics.failures === 0 ? machine : undefined,
    diagnostics: diagnostics.all,
  };
}

/** Like `checkSpec`, but throws a `SpecError` if there are errors. */
export function loadSpec(path: string, options?: SpecOptions): Machine {
  const { machine, diagnostics } = checkSpec(path, options);
  if (!machine) throw new SpecError(diagnostics);
  return machine;
}
