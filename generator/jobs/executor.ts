/**
 * Work that another thread, process or machine can do. Its input and output are plain JSON values.
 * The module's default export is a `Perform<Input, Output>`.
 */
export interface Task<Input, Output> {
  /** Shown in a scheduler's queue. */
  readonly name: string;
  /** The compiled module, from the package's root, such as `dist/generator/explore/point-task.js`. */
  readonly module: string;
  /** Never set: it ties the two types to the task. */
  readonly types?: Perform<Input, Output>;
}

export type Perform<Input, Output> = (input: Input) => Promise<Output>;

/** A job has `failed` if it threw, or if whatever ran it was lost too often. */
export type Settled<Output> =
  { readonly kind: 'done'; readonly output: Output } | { readonly kind: 'failed'; readonly cause: string };

export interface Batch<Input, Output> {
  readonly inputs: readonly Input[];
  /** Called once for each input, in any order, as soon as its job has settled. */
  readonly onSettled: (index: number, settled: Settled<Output>) => void;
  /** Cancels the jobs that have not settled. `run` then resolves, without calling `onSettled` for them. */
  readonly signal?: AbortSignal;
}

export interface Executor {
  /** One job's failure does not stop the rest. It may be called again, but not while a batch runs. */
  run<Input, Output>(task: Task<Input, Output>, batch: Batch<Input, Output>): Promise<void>;
  close(): Promise<void>;
}
