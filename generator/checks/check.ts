import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Diagnostics, type Diagnostic } from '../adl/diagnostics.js';
import { SpecError, UsageError } from '../adl/errors.js';
import { readSource, type SyntaxTree } from '../adl/parse.js';
import { configure } from '../model/configuration/configure.js';
import type { Overrides } from '../model/context.js';
import { elaborate } from '../model/elaborate.js';
import type { Machine } from '../model/machine.js';
import { checkAddressRanges } from './address-ranges.js';
import { checkAssemblyForms } from './assembly-forms.js';
import { checkCompleteness } from './completeness.js';
import { checkConnectedStorage } from './connected-storage.js';
import { checkDistinctSyntax } from './distinct-syntax.js';
import { checkEncodingsOverlap } from './encodings-overlap.js';
import { checkEndlessStall } from './endless-stall.js';
import { runExternalRules, type ExternalRule } from './external-rules.js';
import { checkFalseDataPaths } from './false-data-paths.js';
import { checkFalsePipelinePaths } from './false-pipeline-paths.js';
import { checkForgottenCapacity } from './forgotten-capacity.js';
import { checkIdleBypass } from './idle-bypass.js';
import { checkIdlePorts } from './idle-ports.js';
import { checkIdleTiming } from './idle-timing.js';
import { checkLostJumps } from './lost-jumps.js';
import { checkMnemonicSlip } from './mnemonic-slip.js';
import { checkNarrowFetch } from './narrow-fetch.js';
import { checkRuntimeCode } from './runtime-code.js';
import { checkShadowedUnits } from './shadowed-units.js';
import { checkStatedRules } from './stated-rules.js';
import { checkUnitOpcodes } from './unit-opcodes.js';

const TEMPLATE_TARGETS = ['sim', 'verilog', 'smv'];

const RULES = [
  checkEncodingsOverlap,
  checkDistinctSyntax,
  checkMnemonicSlip,
  checkAssemblyForms,
  checkEndlessStall,
  checkConnectedStorage,
  checkFalsePipelinePaths,
  checkFalseDataPaths,
  checkIdleBypass,
  checkUnitOpcodes,
  checkCompleteness,
  checkAddressRanges,
  checkLostJumps,
  checkShadowedUnits,
  checkIdlePorts,
  checkNarrowFetch,
  checkForgottenCapacity,
  checkIdleTiming,
  checkStatedRules,
  checkRuntimeCode,
];

export interface SpecOptions {
  /** Values for parameters. */
  readonly set?: Overrides;
  /** The spec's text, to use in place of the file's. */
  readonly text?: string;
  /** Further rules, which run if the spec gives a machine. */
  readonly rules?: readonly ExternalRule[];
  /** A folder whose templates add to those of the library, or take their place. */
  readonly templates?: string;
}

export interface CheckResult {
  /** Absent if there are errors. */
  readonly machine?: Machine;
  readonly diagnostics: readonly Diagnostic[];
}

export function checkTemplateFolder(folder: string): void {
  if (TEMPLATE_TARGETS.some((target) => existsSync(join(folder, target, '.')))) return;
  throw new UsageError(
    `--templates ${folder}: expected a folder with ${TEMPLATE_TARGETS.join('/, ')}/ or some of those in it`,
  );
}

/** Like `checkSpec`, but also gives the syntax tree, unless a limit stopped the parser. */
export function examineSpec(
  path: string,
  { set = {}, text, rules = [], templates }: SpecOptions = {},
): CheckResult & { tree?: SyntaxTree } {
  if (templates !== undefined) checkTemplateFolder(templates);
  const diagnostics = new Diagnostics();
  const source =
    text === undefined
      ? readSource(path)
      : { path, text: text.replace(/^\ufeff/, '').replace(/\r\n?/g, '\n') };
  let tree: SyntaxTree | undefined;
  const machine = diagnostics.withinLimits(() => {
    const configured = configure(source, set, diagnostics);
    tree = configured.tree;
    const elaboration = elaborate(configured, diagnostics);
    for (const rule of RULES) rule(elaboration, diagnostics);
    runExternalRules(rules, elaboration, diagnostics);
    return elaboration.machine && templates !== undefined
      ? { ...elaboration.machine, templates: resolve(templates) }
      : elaboration.machine;
  });
  return {
    tree,
    machine: diagnostics.failures === 0 ? machine : undefined,
    diagnostics: diagnostics.all,
  };
}

export function checkSpec(path: string, options?: SpecOptions): CheckResult {
  const { machine, diagnostics } = examineSpec(path, options);
  return { machine, diagnostics };
}

/** Like `checkSpec`, but throws a `SpecError` if there are errors. */
export function loadSpec(path: string, options?: SpecOptions): Machine {
  const { machine, diagnostics } = checkSpec(path, options);
  if (!machine) throw new SpecError(diagnostics);
  return machine;
}
