export { AssemblyError } from '../templates/sim/runtime/assembler/errors.js';
export type { Interrupt, Sample } from '../templates/sim/runtime/control.js';
export { FileError } from '../templates/sim/runtime/files.js';
export { ProgramError, type ProgramImage } from '../templates/sim/runtime/image.js';
export type { Outcome, Retirement, RunResult, Stats } from '../templates/sim/runtime/records.js';
export type { Simulator, SimulatorOptions, Translation } from '../templates/sim/runtime/simulator.js';
export { formatDiagnostic, type Diagnostic } from './adl/diagnostics.js';
export { SpecError, UsageError } from './adl/errors.js';
export { checkSpec, loadSpec, type CheckResult, type SpecOptions } from './checks/check.js';
export type { ExternalRule, RuleReport } from './checks/external-rules.js';
export { sampleActivity, type Activity } from './estimate/activity.js';
export { estimateArea } from './estimate/area.js';
export { estimateEnergy } from './estimate/energy.js';
export type { Estimate, Share } from './estimate/types.js';
export { explore, type ExploreOptions } from './explore/explore.js';
export type { MetricName } from './explore/metrics.js';
export { studyCsv } from './explore/report/csv.js';
export { studyHtml } from './explore/report/html.js';
export { formatStudy } from './explore/report/text.js';
export type { Point, Run, StudyResults, Synthesis } from './explore/results.js';
export { loadStudy } from './explore/study-file.js';
export type { Configuration, Study } from './explore/study.js';
export { drawSpec, type Graph, type GraphOptions } from './graph/draw.js';
export type { ExecutorOptions } from './jobs/create.js';
export { describeMachine } from './model/describe.js';
export type { Machine } from './model/machine.js';
export { likeWords, whyNoBundle } from './programs/bundles.js';
export { assemble, disassemble, loadProgram, saveProgram } from './programs/files.js';
export { randomProgram, type RandomProgram } from './programs/random-program.js';
export { programTarget } from './programs/target.js';
export { formatDiagram, type Diagram } from './prove/counterexample/diagram.js';
export type { FaultProgram } from './prove/counterexample/program.js';
export {
  prove,
  type Counterexample,
  type ProofReport,
  type PropertyReport,
  type ProveOptions,
} from './prove/prove.js';
export { formatProof } from './prove/report.js';
export type { Measurement } from './schedule/measure.js';
export { schedule, type Schedule, type ScheduleOptions } from './schedule/schedule.js';
export { formatSynthesis } from './synth/report.js';
export { synthesize, synthTools } from './synth/synthesize.js';
export type { SynthOptions, SynthReport } from './synth/types.js';
export { drawTables } from './tables/picture.js';
export { ReservationTables } from './tables/tables.js';
export { formatTables } from './tables/text.js';
export type {
  Conflict,
  Delay,
  Latency,
  LatencyTable,
  OperationTables,
  Resource,
  Table,
  Trace,
  Use,
} from './tables/types.js';
export { generateSim } from './targets/sim/generate.js';
export { generateSmv } from './targets/smv/generate.js';
export type { FileTree } from './targets/templates.js';
export type { BusName } from './targets/verilog/bus-view.js';
export { generateVerilog, type VerilogOptions } from './targets/verilog/generate.js';
export { writeTree, type WriteReport } from './targets/write-tree.js';
export { formatMismatch, type Mismatch } from './verify/compare.js';
export { RtlError } from './verify/rtl-build.js';
export { runProgram, type EngineName, type RunProgramOptions } from './verify/run.js';
export { loadSimulator } from './verify/simulators.js';
export {
  verify,
  type Check,
  type NamedProgram,
  type ProgramReport,
  type VerifyOptions,
  type VerifyReport,
} from './verify/verify.js';
