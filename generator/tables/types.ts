/** Something that an operation holds for some cycles. */
export interface Resource {
  readonly name: string;
  readonly kind: 'unit' | 'read' | 'write' | 'memory' | 'level' | 'rule' | 'queue' | 'bus';
  /** How much of it there is, if that is limited. */
  readonly capacity?: number;
  /** Whether operations that are fetched in one cycle use it as one. */
  readonly isShared?: boolean;
}

/** Cycles count from 0, the operation's first in the first unit. `to` is included. */
export interface Use {
  readonly resource: string;
  readonly from: number;
  readonly to: number;
  readonly count: number;
}

/** A path through the pipeline, with the data-transfer paths that one format of operands takes along it. */
export interface Trace {
  readonly units: readonly string[];
  readonly transfers: readonly { readonly unit: string; readonly resource: string; readonly count: number }[];
}

/** What an operation uses if nothing holds it up, once everything is bound. */
export interface Table {
  /** What sets it apart from the operation's other tables, in words. */
  readonly binding: readonly string[];
  /** Its position among the traces. */
  readonly trace: number;
  readonly cycles: number;
  readonly uses: readonly Use[];
}

export interface OperationTables {
  readonly name: string;
  readonly tables: readonly Table[];
  /** What all of those tables use, and what any does. */
  readonly optimistic: readonly Use[];
  readonly conservative: readonly Use[];
}

/** Why an operation cannot follow another at some distance with neither held up. */
export interface Conflict {
  readonly distance: number;
  /**
   * Both need a resource; it would reach a join too soon; it would act before the other is certain; one of them runs
   * alone; they go together, but the quicker waits for the slower.
   */
  readonly cause: 'resource' | 'order' | 'serialize' | 'alone' | 'group';
  /** The resource, or the unit where it happens. */
  readonly resource: string;
  /** As the first operation counts. */
  readonly cycle: number;
  /** False if that depends on what is not bound. */
  readonly isCertain: boolean;
}

export type Clash = Pick<Conflict, 'cause' | 'resource' | 'cycle'>;

/** How far behind a result an operation must be fetched to use it without a wait. */
export interface Delay {
  /** The least distance. */
  readonly distance: number;
  /** Greater distances at which it waits all the same, for want of a bypass. */
  readonly gaps: readonly number[];
}

/** The operands have the names that their behaviours give them. */
export interface Latency extends Delay {
  readonly file: string;
  readonly result: string;
  readonly source: string;
}

export type OperandGroup = readonly { readonly operation: string; readonly operand: string }[];

/** The latencies through one register file. Operands that are alike share a row or a column. */
export interface LatencyTable {
  readonly file: string;
  readonly results: readonly OperandGroup[];
  readonly sources: readonly OperandGroup[];
  /** A row for each of `results`, with a column for each of `sources`. */
  readonly delays: readonly (readonly Delay[])[];
}
